/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "output.h"

#include "base/secret.h"
#include "base/text.h"
#include "render.h"

struct McxOutput {
  McxOutputFlags flags;
  GNode *root; /* of McxField */
  GNode *open; /* the record or list that takes the next field */
  FILE *stream;
  gboolean refused;
  gboolean flushed; /* some of the list is printed */
  gboolean printed; /* all of it is */
};

static GNode *
add (McxOutput *output, McxFieldKind kind, const gchar *name,
    const gchar *meaning)
{
  McxField *field = g_new0 (McxField, 1);

  *field = (McxField){ kind, g_strdup (name), g_strdup (meaning) };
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
      flags & MCX_OUTPUT_LIST ? MCX_FIELD_LIST : MCX_FIELD_RECORD, NULL, NULL);
  return output;
}

static gboolean
free_field (GNode *node, gpointer user_data)
{
  McxField *field = node->data;

  g_free (field->name);
  g_free (field->meaning);
  g_clear_pointer (&field->string, mcx_secret_text_free);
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
  output->open = add (output, MCX_FIELD_RECORD, name, NULL);
}

void
mcx_output_begin_list (McxOutput *output, const gchar *name)
{
  output->open = add (output, MCX_FIELD_LIST, name, NULL);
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
  McxField *field = add (output, MCX_FIELD_STRING, name, meaning)->data;

  field->string = g_strdup (value);
}

void
mcx_output_number (
    McxOutput *output, const gchar *name, gint64 value, const gchar *meaning)
{
  McxField *field = add (output, MCX_FIELD_NUMBER, name, meaning)->data;

  field->number = value;
}

void
mcx_output_boolean (McxOutput *output, const gchar *name, gboolean value)
{
  McxField *field = add (output, MCX_FIELD_BOOLEAN, name, NULL)->data;

  field->number = value;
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

static McxSecretText *
render (const McxOutput *output, const GNode *node)
{
  return mcx_output_has_flag (output, MCX_OUTPUT_JSON) ? mcx_render_json (node)
                                                       : mcx_render_text (node);
}

void
mcx_output_flush (McxOutput *output)
{
  gboolean json = mcx_output_has_flag (output, MCX_OUTPUT_JSON);

  g_node_reverse_children (output->root);
  for (GNode *record; (record = output->root->children); free_tree (record)) {
    g_autoptr (McxSecretText) text = render (output, record);

    if (json)
      mcx_console_write (output->stream, output->flushed ? ",\n" : "[\n");
    else if (output->flushed)
      mcx_console_write (output->stream, "\n");
    mcx_console_write (output->stream, json ? g_strchomp (text) : text);
    output->flushed = TRUE;
  }
}

void
mcx_output_print (McxOutput *output)
{
  if (output->printed)
    return;
  output->printed = TRUE;
  while (output->open != output->root)
    mcx_output_end (output);
  if (output->flushed) {
    mcx_output_flush (output);
    if (mcx_output_has_flag (output, MCX_OUTPUT_JSON))
      mcx_console_write (output->stream, "\n]\n");
    return;
  }
  mcx_output_end (output);

  g_autoptr (McxSecretText) text = render (output, output->root);
  mcx_console_write (output->stream, text);
}
