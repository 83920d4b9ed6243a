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
  gboolean nai_slip; /* it prints ID type 0, and calls that a URI */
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
