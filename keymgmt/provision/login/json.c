/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "json.h"

#include "base/text.h"
#include "json-check.h"

#define LAST_SECOND G_GINT64_CONSTANT (253402300799)

JsonObject *
mcx_json_parse (McxReader content, const gchar *name, GError **error)
{
  g_autoptr (GBytes) narrow = mcx_text_to_utf8 (content);
  g_autoptr (JsonParser) parser = json_parser_new ();
  McxReader text = mcx_reader_from_bytes (narrow);

  if (!mcx_json_check (text, name, error))
    return NULL;
  if (!json_parser_load_from_data (
          parser, (const gchar *) text.data, (gssize) text.size, NULL))
    return mcx_fail_null (
        error, MCX_ERROR_MALFORMED, "%s is not JSON that can be read", name);
  return json_node_dup_object (json_parser_get_root (parser));
}

static const gchar *
as_string (JsonNode *node)
{
  return node && json_node_get_value_type (node) == G_TYPE_STRING
      ? json_node_get_string (node)
      : NULL;
}

const gchar *
mcx_json_get_string (JsonObject *object, const gchar *name)
{
  return as_string (json_object_get_member (object, name));
}

JsonArray *
mcx_json_get_array (JsonObject *object, const gchar *name)
{
  JsonNode *node = json_object_get_member (object, name);

  return node && JSON_NODE_HOLDS_ARRAY (node) ? json_node_get_array (node)
                                              : NULL;
}

JsonObject *
mcx_json_get_object (JsonObject *object, const gchar *name)
{
  JsonNode *node = json_object_get_member (object, name);

  return node && JSON_NODE_HOLDS_OBJECT (node) ? json_node_get_object (node)
                                               : NULL;
}

gboolean
mcx_json_get_seconds (JsonObject *object, const gchar *name, gint64 *seconds)
{
  JsonNode *node = json_object_get_member (object, name);
  GType type = node ? json_node_get_value_type (node) : G_TYPE_INVALID;

  if (type == G_TYPE_STRING)
    return g_ascii_string_to_signed (
        as_string (node), 10, 0, LAST_SECOND, seconds, NULL);
  if (type != G_TYPE_INT64 && type != G_TYPE_DOUBLE)
    return FALSE;
  gdouble value = json_node_get_double (node);
  /* Also what json-glib makes of an integer above 63 bits. */
  if (value < 0)
    return FALSE;
  *seconds = (gint64) MIN (value, (gdouble) LAST_SECOND);
  return TRUE;
}

gboolean
mcx_json_has_item (JsonObject *object, const gchar *name, const gchar *item)
{
  JsonArray *array = mcx_json_get_array (object, name);

  for (guint i = 0; array && i < json_array_get_length (array); i++)
    if (g_strcmp0 (as_string (json_array_get_element (array, i)), item) == 0)
      return TRUE;
  return g_strcmp0 (mcx_json_get_string (object, name), item) == 0;
}
