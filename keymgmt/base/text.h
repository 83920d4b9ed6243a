/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Text: its encodings, and bytes, lists and times written as text. */
#pragma once

#include "reader.h"

#define MCX_BOM "\xef\xbb\xbf"

/* @content without a BOM, and in UTF-8 if it is in UTF-16 or UTF-32. Other
 * bytes stay as they are, so the result need not be text. It is a view of
 * @content, or else a copy that wipes itself. */
GBytes *mcx_text_to_utf8 (McxReader content);

/* The same as a string; NULL unless it is valid UTF-8 without a NUL. Not for
 * secrets: the result is not wiped. */
MCX_CHECKED gchar *mcx_text_decode (GBytes *bytes, GError **error);

/* Lower-case hex. Assign it to an McxSecretText where @data is secret. */
gchar *mcx_hex_encode (gconstpointer data, gsize size);

/* Hex in either case; white space is passed over. NULL on any other character
 * or an odd count of digits. The result wipes itself. */
MCX_CHECKED GBytes *mcx_hex_decode (const gchar *text, gsize size);

/* Base64, padded or not; white space is passed over. NULL on any other
 * character or an impossible length. The result wipes itself. */
MCX_CHECKED GBytes *mcx_base64_decode (const gchar *text, gsize size);

/* A key ID: one to eight hex digits, with or without "0x". */
MCX_CHECKED gboolean mcx_key_id_parse (
    const gchar *text, guint32 *id, GError **error);

/* A list's items are parted by commas or white space; NULL has none. */

/* Moves *@list to its next item, and returns the size of that; 0 at the end. */
gsize mcx_text_next_item (const gchar **list);

/* A copy of each item. */
GStrv mcx_text_split_list (const gchar *list);

/* Fails with limit where @size is past MCX_MAX_URI_SIZE. */
MCX_CHECKED gboolean mcx_text_check_uri_size (gsize size, GError **error);

/* The same for each item, and where there are more than @limit of them. */
MCX_CHECKED gboolean mcx_text_check_uri_list (
    const gchar *list, guint limit, GError **error);

/* Unix seconds as "2026-01-01T00:00:00Z"; as "@SECONDS" past the year 9999. */
gchar *mcx_time_format (gint64 seconds);

/* ISO 8601 or xs:dateTime to Unix seconds. A time without a zone is UTC, and
 * a date alone is its midnight. */
MCX_CHECKED gboolean mcx_time_parse (const gchar *text, gint64 *seconds);
