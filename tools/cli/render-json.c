/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include <json-glib/json-glib.h>

#include "base/text.h"
#include "render.h"

static void
build_string (JsonBuilder *builder, const gchar *string)
{
  if (!string) {
    json_builder_add_null_value (builder);
    return;
  }
  /* JSON cannot hold the stray bytes that a file's name may have. */
  g_autofree gchar *valid = g_utf8_make_valid (string, -1);
  json_builder_add_string_value (builder, valid);
}

static void
build (JsonBuilder *builder, const GNode *node)
{
  const McxField *field = node->data;

  if (field->name)
    json_builder_set_member_name (builder, field->name);
  if (field->kind == MCX_FIELD_STRING) {
    build_string (builder, field->string);
  } else if (field->kind == MCX_FIELD_NUMBER) {
    json_builder_add_int_value (builder, field->number);
  } else if (field->kind == MCX_FIELD_BOOLEAN) {
    json_builder_add_boolean_value (builder, field->number != 0);
  } else {
    gboolean list = field->kind == MCX_FIELD_LIST;

    (list ? json_builder_begin_array : json_builder_begin_object) (builder);
    for (const GNode *child = node->children; child; child = child->next)
      build (builder, child);
    (list ? json_builder_end_array : json_builder_end_object) (builder);
  }
}

static gboolean
is_harmless (gunichar c)
{
  gchar text[8] = { 0 };

  if (c < 0x80)
    return c == '\n' || g_ascii_isprint (c);
  g_unichar_to_utf8 (c, text);
  g_autofree gchar *printable = mcx_text_printable (text);
  return g_str_equal (text, printable);
}

/* JSON-GLib leaves U+001F, the C1 controls and direction marks as they are.
 * They occur only inside strings, where an escape means the same. */
static void
append_escaped (GString *text, const gchar *json)
{
  for (; *json; json = g_utf8_next_char (json)) {
    gunichar c = g_utf8_get_char (json);

    if (is_harmless (c)) {
      g_string_append_unichar (text, c);
      continue;
    }
    g_autofree gunichar2 *units = g_ucs4_to_utf16 (&c, 1, NULL, NULL, NULL);
    for (gsize i = 0; units[i]; i++)
      g_string_append_printf (text, "\\u%04x", units[i]);
  }
}

gchar *
mcx_render_json (const GNode *root)
{
  g_autoptr (JsonBuilder) builder = json_builder_new ();
  GString *text = g_string_new (NULL);

  build (builder, root);
  g_autoptr (JsonNode) whole = json_builder_get_root (builder);
  g_autofree gchar *json = json_to_string (whole, TRUE);
  append_escaped (text, json);
  return g_string_free (g_string_append_c (text, '\n'), FALSE);
}
