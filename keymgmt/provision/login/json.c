/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "json.h"

#include "base/input-limits.h"
#include "base/text.h"

static gboolean
is_too_deep (McxReader text)
{
  gboolean quoted = FALSE;
  guint depth = 0;

  for (guint8 c; depth <= MCX_MAX_JSON_DEPTH && mcx_reader_take_u8 (&text, &c);)
    if (c == '"')
      quoted = !quoted;
    else if (c == '\\' && !mcx_reader_take (&text, 1, NULL))
      break;
    else if (!quoted && (c == '{' || c == '['))
      depth++;
    else if (!quoted && (c == '}' || c == ']') && depth > 0)
      depth--;
  return depth > MCX_MAX_JSON_DEPTH;
}

/* Jansson refuses \u0000, at which one user's ID would read as another's. It
 * keeps the last of two members with one name, as RFC 7519, 4 allows. */
json_t *
mcx_json_parse (McxReader content, const gchar *name, GError **error)
{
  g_autoptr (GBytes) narrow = mcx_text_to_utf8 (content);
  McxReader text = mcx_reader_from_bytes (narrow);
  json_error_t fault;

  if (text.size > MCX_MAX_JSON_SIZE || is_too_deep (text))
    return mcx_fail_null (error, MCX_ERROR_LIMIT,
        "%s is past the limit of %u bytes or %u levels of JSON", name,
        MCX_MAX_JSON_SIZE, MCX_MAX_JSON_DEPTH);

  g_autoptr (json_t) root =
      json_loadb (text.size > 0 ? (const char *) text.data : "", text.size,
          JSON_DECODE_INT_AS_REAL, &fault);
  if (!root)
    return mcx_fail_null (error, MCX_ERROR_MALFORMED,
        "%s is not JSON (line %d, column %d)", name, fault.line, fault.column);
  if (!json_is_object (root))
    return mcx_fail_null (
        error, MCX_ERROR_MALFORMED, "%s is not a JSON object", name);
  return g_steal_pointer (&root);
}

const gchar *
mcx_json_get_string (json_t *object, const gchar *name)
{
  return json_string_value (json_object_get (object, name));
}

gboolean
mcx_json_get_seconds (json_t *object, const gchar *name, gint64 *seconds)
{
  const json_t *member = json_object_get (object, name);
  gdouble value = json_number_value (member);

  if (json_is_string (member))
    return g_ascii_string_to_signed (
        json_string_value (member), 10, 0, MCX_JSON_LAST_SECOND, seconds, NULL);
  if (!json_is_number (member) || value < 0)
    return FALSE;
  *seconds = (gint64) MIN (value, (gdouble) MCX_JSON_LAST_SECOND);
  return TRUE;
}

gboolean
mcx_json_has_item (json_t *object, const gchar *name, const gchar *item)
{
  const json_t *array = json_object_get (object, name);

  for (gsize i = 0; i < json_array_size (array); i++)
    if (g_strcmp0 (json_string_value (json_array_get (array, i)), item) == 0)
      return TRUE;
  return g_strcmp0 (mcx_json_get_string (object, name), item) == 0;
}
