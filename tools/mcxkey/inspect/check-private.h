/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What the files behind check-table.h share. */
#pragma once

#include "check-table.h"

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

/* The first payload of @type, or NULL. */
const McxPayload *mcx_check_find (const McxMessage *message, guint8 type);

/* The extension with the key parameters, or NULL. */
const McxPayload *mcx_check_find_parameters (const McxMessage *message);

/* The common header and its map. */
void mcx_check_header (McxComparison *comparison);

/* Which payloads there are, their order, and their fields. */
void mcx_check_payloads (McxComparison *comparison);

/* The fields of an SP payload. */
void mcx_check_policy (McxComparison *comparison, const McxPayload *payload);

/* The clear fields of the key parameters. */
void mcx_check_envelope (McxComparison *comparison, const McxPayload *payload);
