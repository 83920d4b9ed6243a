/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* JSON from servers and files: the one way into json-glib's parser. */
#pragma once

#include <json-glib/json-glib.h>

#include "base/reader.h"

/* The object that @content is, by RFC 8259, in any encoding that
 * mcx_text_to_utf8() knows. Fails with malformed or limit, and quotes nothing;
 * @name is for the message. */
MCX_CHECKED JsonObject *mcx_json_parse (
    McxReader content, const gchar *name, GError **error);

/* The member @name of @object if it is a string, else NULL. */
const gchar *mcx_json_get_string (JsonObject *object, const gchar *name);

/* Likewise for an array, and an object. */
JsonArray *mcx_json_get_array (JsonObject *object, const gchar *name);
JsonObject *mcx_json_get_object (JsonObject *object, const gchar *name);

/* Whether the member is a number from 0 up, or digits in a string. *@seconds is
 * its whole part, cut off at the year 9999 so that sums cannot overflow. */
MCX_CHECKED gboolean mcx_json_get_seconds (
    JsonObject *object, const gchar *name, gint64 *seconds);

/* Whether the member is the string @item, or an array that holds it. */
gboolean mcx_json_has_item (
    JsonObject *object, const gchar *name, const gchar *item);
