/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* JSON from servers and files: the one way into Jansson's parser. */
#pragma once

#include <jansson.h>

#include "base/reader.h"

#define MCX_JSON_LAST_SECOND G_GINT64_CONSTANT (253402300799) /* of 9999 */

G_DEFINE_AUTOPTR_CLEANUP_FUNC (json_t, json_decref)

/* The object that @content is, by RFC 8259, in any encoding that
 * mcx_text_to_utf8() knows. Fails with malformed or limit, and quotes nothing;
 * @name is for the message. */
MCX_CHECKED json_t *mcx_json_parse (
    McxReader content, const gchar *name, GError **error);

#define mcx_json_has(object, name) (json_object_get (object, name) != NULL)

/* The member @name of @object if it is a string, else NULL. */
const gchar *mcx_json_get_string (json_t *object, const gchar *name);

/* Whether the member is a number from 0 up, or digits in a string. *@seconds is
 * its whole part, cut off at the year 9999 so that sums cannot overflow. */
MCX_CHECKED gboolean mcx_json_get_seconds (
    json_t *object, const gchar *name, gint64 *seconds);

/* Whether the member is the string @item, or an array that holds it. */
gboolean mcx_json_has_item (
    json_t *object, const gchar *name, const gchar *item);
