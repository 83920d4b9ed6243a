/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include <string.h>

#include "base/text.h"
#include "render.h"

#define INDENT 2
/* A longer run of hex digits is broken into lines of this many. */
#define HEX_PER_LINE 64

static void append_record (GString *text, const GNode *record, int indent);

static gboolean
is_record (const GNode *node)
{
  return ((const McxField *) node->data)->kind == MCX_FIELD_RECORD;
}

static void
append_string (GString *text, const gchar *string, int column)
{
  g_autofree gchar *printable = mcx_text_printable (*string ? string : "\"\"");
  const gchar *rest = printable;

  if (!rest[strspn (rest, "0123456789abcdef")]) {
    for (; strnlen (rest, HEX_PER_LINE + 1) > HEX_PER_LINE;
         rest += HEX_PER_LINE)
      g_string_append_printf (
          text, "%.*s\n%*s", HEX_PER_LINE, rest, column, "");
  }
  g_string_append (text, rest);
}

/* Ends a line, which has reached @column, with a value or a list of them. */
static void
append_value (GString *text, const GNode *node, int column)
{
  const McxField *field = node->data;

  if (node->children) {
    for (const GNode *item = node->children; item; item = item->next) {
      g_string_append_printf (text, "%*s", item->prev ? column : 0, "");
      append_value (text, item, column);
    }
    return;
  }
  if (field->kind == MCX_FIELD_NUMBER)
    g_string_append_printf (text, "%" G_GINT64_FORMAT, field->number);
  else if (field->kind == MCX_FIELD_BOOLEAN)
    g_string_append (text, field->number ? "yes" : "no");
  else
    append_string (text, field->string ? field->string : "-", column);
  if (field->meaning) {
    g_autofree gchar *meaning = mcx_text_printable (field->meaning);
    g_string_append_printf (text, " (%s)", meaning);
  }
  g_string_append_c (text, '\n');
}

/* The records of @list, with an empty line between them. */
static void
append_records (GString *text, const GNode *list, int indent)
{
  for (const GNode *item = list->children; item; item = item->next) {
    if (item->prev)
      g_string_append_c (text, '\n');
    append_record (text, item, indent);
  }
}

static void
append_record (GString *text, const GNode *record, int indent)
{
  int width = 0;

  for (const GNode *node = record->children; node; node = node->next)
    width = MAX (width, (int) strlen (((McxField *) node->data)->name));

  for (const GNode *node = record->children; node; node = node->next) {
    const gchar *name = ((McxField *) node->data)->name;

    g_string_append_printf (text, "%*s%s:", indent, "", name);
    if (is_record (node)) {
      append_record (g_string_append_c (text, '\n'), node, indent + INDENT);
    } else if (node->children && is_record (node->children)) {
      append_records (g_string_append_c (text, '\n'), node, indent + INDENT);
    } else {
      g_string_append_printf (text, "%*s", width + 1 - (int) strlen (name), "");
      append_value (text, node, indent + width + 2);
    }
  }
}

gchar *
mcx_render_text (const GNode *root)
{
  GString *text = g_string_new (NULL);

  (is_record (root) ? append_record : append_records) (text, root, 0);
  return g_string_free (text, FALSE);
}
