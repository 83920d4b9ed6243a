/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* An I_MESSAGE beside the tables of TS 36.579-1 5.5.9.1.
 *
 * A field that lacks the value which its row requires is a departure. What the
 * standards allow and the table only leaves out, or fills with the test
 * system's own choice, is a remark. */
#pragma once

#include "identity/identity.h"
#include "mikey/codec/message.h"
#include "mikey/key-data.h"

/* What sets one table apart from the others. */
typedef struct {
  const gchar *name; /* "2A"; NULL for the rows that all tables share */
  const gchar *title;
  McxKeyType type;
  gboolean any_order; /* it has NOTE 1 */
  gboolean may_map; /* #CS may be 1, with an SP payload */
  gboolean bars_policy; /* it lists the SP payload as not present */
  gboolean longer_rand; /* "at least 16 bytes" */
  gboolean nai_as_uri; /* it prints ID type 0, and calls that a URI */
  gboolean parameters; /* it lists key parameters */
} McxTable;

/* The tables in the order of the standard; NULL past the last. */
const McxTable *mcx_table_get (guint index);

typedef struct {
  gchar *field;
  gchar *found;
  gchar *expected;
  gchar *clause;
} McxDeparture;

typedef struct {
  const McxMessage *message;
  const McxTable *table;
  GPtrArray *departures; /* McxDeparture */
  GPtrArray *remarks; /* strings */
  gboolean signature_checked;
  gboolean key_checked;
  gboolean parameters_checked;
} McxComparison;

/* Compares all that needs no key. Without @table it takes the closest one for
 * the purpose tag, or else the shared rows. @message must outlive the result.
 */
McxComparison *mcx_comparison_new (
    const McxMessage *message, const McxTable *table);

/* Adds the signature and what is encrypted. Fails as mcx_message_open() does
 * where that is no departure of these fields, but keeps them from a check. */
MCX_CHECKED gboolean mcx_comparison_open (
    McxComparison *comparison, const McxIdentity *identity, GError **error);

void mcx_comparison_free (McxComparison *comparison);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (McxComparison, mcx_comparison_free)

/* For the checks of the rows. */

/* No row is compared yet. Without @table, it has the shared rows. */
McxComparison *mcx_comparison_new_empty (
    const McxMessage *message, const McxTable *table);

/* Adds a departure of the row @field in @part, such as "IDRi" and "ID Type".
 * @field is NULL for the part as a whole. @found is a format. */
void mcx_check_depart (McxComparison *comparison, const gchar *part,
    const gchar *field, const gchar *expected, const gchar *found, ...)
    G_GNUC_PRINTF (5, 6);

/* Adds one unless the numbers are equal, and tells whether they are. */
gboolean mcx_check_number (McxComparison *comparison, const gchar *part,
    const gchar *field, guint64 found, guint64 expected);

/* The same, with each number's name in the registry @names. */
gboolean mcx_check_named (McxComparison *comparison, const gchar *part,
    const gchar *field, guint64 found, guint64 expected, McxNames names);

void mcx_check_remark (McxComparison *comparison, const gchar *format, ...)
    G_GNUC_PRINTF (2, 3);

/* The first payload of @type and, unless that is negative, @kind; or NULL. */
const McxPayload *mcx_check_find (
    const McxMessage *message, guint8 type, gint kind);
