/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "output.h"

#include <string.h>

#include "base/secret.h"
#include "base/text.h"

#define INDENT 2
/* In text, a longer run of hex digits is broken into lines of this many. */
#define HEX_PER_LINE 64

typedef enum {
  FIELD_STRING,
  FIELD_LITERAL, /* a number or boolean, as it is printed */
  FIELD_RECORD,
  FIELD_LIST,
} OutputFieldKind;

/* The data of each GNode; a record or list has its members as children. */
typedef struct {
  OutputFieldKind kind;
  gchar *name; /* NULL in a list */
  gchar *value; /* any bytes, or NULL */
  gchar *meaning; /* may be NULL */
} OutputField;

struct McxOutput {
  McxOutputFlags flags;
  GNode *root; /* of OutputField */
  GNode *open; /* the record or list that takes the next field */
  FILE *stream;
  gboolean refused;
  gboolean flushed; /* some of the list is printed */
  gboolean printed; /* all of it is */
};

static GNode *
add (McxOutput *output, OutputFieldKind kind, const gchar *name,
    const gchar *value, const gchar *meaning)
{
  OutputField *field = g_new (OutputField, 1);

  *field = (OutputField){ kind, g_strdup (name), g_strdup (value),
    g_strdup (meaning) };
  /* Appending walks all the children; mcx_output_end() restores the order. */
  return output->open ? g_node_prepend_data (output->open, field)
                      : g_node_new (field);
}

McxOutput *
mcx_output_new (McxOutputFlags flags)
{
  McxOutput *output = g_new0 (McxOutput, 1);

  output->flags = flags;
  output->stream = stdout;
  output->root = output->open = add (output,
      flags & MCX_OUTPUT_LIST ? FIELD_LIST : FIELD_RECORD, NULL, NULL, NULL);
  return output;
}

static gboolean
free_field (GNode *node, gpointer user_data)
{
  OutputField *field = node->data;

  g_free (field->name);
  g_free (field->meaning);
  g_clear_pointer (&field->value, mcx_secret_text_free);
  g_free (field);
  return FALSE;
}

static void
free_tree (GNode *root)
{
  g_node_traverse (root, G_PRE_ORDER, G_TRAVERSE_ALL, -1, free_field, NULL);
  g_node_destroy (root);
}

void
mcx_output_free (McxOutput *output)
{
  free_tree (output->root);
  g_free (output);
}

gboolean
mcx_output_has_flag (const McxOutput *output, McxOutputFlags flag)
{
  return (output->flags & flag) != 0;
}

void
mcx_output_begin_record (McxOutput *output, const gchar *name)
{
  output->open = add (output, FIELD_RECORD, name, NULL, NULL);
}

void
mcx_output_begin_list (McxOutput *output, const gchar *name)
{
  output->open = add (output, FIELD_LIST, name, NULL, NULL);
}

void
mcx_output_end (McxOutput *output)
{
  g_node_reverse_children (output->open);
  output->open = output->open->parent;
}

void
mcx_output_string (McxOutput *output, const gchar *name, const gchar *value,
    const gchar *meaning)
{
  add (output, FIELD_STRING, name, value, meaning);
}

void
mcx_output_number (
    McxOutput *output, const gchar *name, gint64 value, const gchar *meaning)
{
  g_autofree gchar *digits = g_strdup_printf ("%" G_GINT64_FORMAT, value);

  add (output, FIELD_LITERAL, name, digits, meaning);
}

void
mcx_output_boolean (McxOutput *output, const gchar *name, gboolean value)
{
  if (output->flags & MCX_OUTPUT_JSON)
    add (output, FIELD_LITERAL, name, value ? "true" : "false", NULL);
  else
    add (output, FIELD_LITERAL, name, value ? "yes" : "no", NULL);
}

void
mcx_output_time (McxOutput *output, const gchar *name, gint64 seconds,
    const gchar *zero_meaning)
{
  g_autofree gchar *date = mcx_time_format (seconds);

  mcx_output_number (
      output, name, seconds, !seconds && zero_meaning ? zero_meaning : date);
}

void
mcx_output_id (McxOutput *output, const gchar *name, guint32 id)
{
  guint32 bytes = GUINT32_TO_BE (id);

  mcx_output_hex (output, name, &bytes, sizeof bytes);
}

void
mcx_output_hex (
    McxOutput *output, const gchar *name, gconstpointer data, gsize size)
{
  g_autoptr (McxSecretText) hex = mcx_hex_encode (data, size);

  mcx_output_string (output, name, hex, NULL);
}

void
mcx_output_secret (
    McxOutput *output, const gchar *name, gconstpointer data, gsize size)
{
  if (mcx_output_has_flag (output, MCX_OUTPUT_SHOW_KEYS))
    mcx_output_hex (output, name, data, size);
}

void
mcx_output_strings (
    McxOutput *output, const gchar *name, gpointer values, gsize count)
{
  mcx_output_begin_list (output, name);
  for (gsize i = 0; i < count; i++)
    mcx_output_string (output, NULL, ((const gchar **) values)[i], NULL);
  mcx_output_end (output);
}

void
mcx_output_refusal (McxOutput *output, const GError *refusal)
{
  output->refused = TRUE;
  mcx_output_string (output, "refuse", mcx_error_nick (refusal), NULL);
  mcx_output_string (output, "message", refusal->message, NULL);
}

void
mcx_output_set_refused (McxOutput *output)
{
  output->refused = TRUE;
}

gboolean
mcx_output_has_refusal (const McxOutput *output)
{
  return output->refused;
}

void
mcx_output_step_aside (McxOutput *output)
{
  output->stream = stderr;
}

/* Text: "name: value" lines, in the manner of YAML but for people. */

static void append_record (GString *text, const GNode *record, int indent);

static gboolean
is_record (const GNode *node)
{
  return ((const OutputField *) node->data)->kind == FIELD_RECORD;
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
  const OutputField *field = node->data;

  if (node->children) {
    for (const GNode *item = node->children; item; item = item->next) {
      g_string_append_printf (text, "%*s", item->prev ? column : 0, "");
      append_value (text, item, column);
    }
    return;
  }
  append_string (text, field->value ? field->value : "-", column);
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
    width = MAX (width, (int) strlen (((OutputField *) node->data)->name));

  for (const GNode *node = record->children; node; node = node->next) {
    const gchar *name = ((OutputField *) node->data)->name;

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

/* JSON. A library would leave the C1 controls and direction marks as they are,
 * and they can steer a terminal. */

static gboolean
is_printable (gunichar c)
{
  gchar text[8] = { 0 };

  if (c < 0x80)
    return g_ascii_isprint (c);
  g_unichar_to_utf8 (c, text);
  g_autofree gchar *printable = mcx_text_printable (text);
  return g_str_equal (text, printable);
}

static void
append_json_string (GString *text, const gchar *string)
{
  static const gchar plain[] = "\"\\\b\f\n\r\t", escaped[] = "\"\\bfnrt";
  /* JSON cannot hold the stray bytes that a file's name may have. */
  g_autoptr (McxSecretText) valid = g_utf8_make_valid (string, -1);

  g_string_append_c (text, '"');
  for (const gchar *p = valid; *p; p = g_utf8_next_char (p)) {
    const gchar *special = strchr (plain, *p);
    gunichar c = g_utf8_get_char (p);

    if (special) {
      g_string_append_printf (text, "\\%c", escaped[special - plain]);
    } else if (is_printable (c)) {
      g_string_append_unichar (text, c);
    } else {
      g_autofree gunichar2 *units = g_ucs4_to_utf16 (&c, 1, NULL, NULL, NULL);

      for (gsize i = 0; units[i]; i++)
        g_string_append_printf (text, "\\u%04x", units[i]);
    }
  }
  g_string_append_c (text, '"');
}

static void
append_json (GString *text, const GNode *node, int indent)
{
  const OutputField *field = node->data;
  gboolean record = field->kind == FIELD_RECORD;

  if (field->kind == FIELD_STRING && field->value) {
    append_json_string (text, field->value);
    return;
  }
  if (!record && field->kind != FIELD_LIST) {
    g_string_append (text, field->value ? field->value : "null");
    return;
  }
  g_string_append_c (text, record ? '{' : '[');
  for (const GNode *child = node->children; child; child = child->next) {
    g_string_append_printf (text, "\n%*s", indent + INDENT, "");
    if (record) {
      append_json_string (text, ((const OutputField *) child->data)->name);
      g_string_append (text, " : ");
    }
    append_json (text, child, indent + INDENT);
    if (child->next)
      g_string_append_c (text, ',');
    else
      g_string_append_printf (text, "\n%*s", indent, "");
  }
  g_string_append_c (text, record ? '}' : ']');
}

/* Writes @node between @before and @after. */
static void
print_node (const McxOutput *output, const gchar *before, const GNode *node,
    const gchar *after)
{
  GString *text = g_string_new (before);

  if (output->flags & MCX_OUTPUT_JSON)
    append_json (text, node, 0);
  else
    (is_record (node) ? append_record : append_records) (text, node, 0);

  g_autoptr (McxSecretText) whole =
      g_string_free (g_string_append (text, after), FALSE);
  mcx_console_write (output->stream, whole);
}

void
mcx_output_flush (McxOutput *output)
{
  gboolean json = mcx_output_has_flag (output, MCX_OUTPUT_JSON);
  const gchar *first = json ? "[\n" : "", *between = json ? ",\n" : "\n";

  g_node_reverse_children (output->root);
  for (GNode *record; (record = output->root->children); free_tree (record)) {
    print_node (output, output->flushed ? between : first, record, "");
    output->flushed = TRUE;
  }
}

void
mcx_output_print (McxOutput *output)
{
  gboolean json = mcx_output_has_flag (output, MCX_OUTPUT_JSON);

  if (output->printed)
    return;
  output->printed = TRUE;
  while (output->open != output->root)
    mcx_output_end (output);
  if (output->flushed) {
    mcx_output_flush (output);
    mcx_console_write (output->stream, json ? "\n]\n" : "");
  } else {
    mcx_output_end (output);
    print_node (output, "", output->root, json ? "\n" : "");
  }
}
