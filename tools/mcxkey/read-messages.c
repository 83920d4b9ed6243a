/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "read-messages.h"

#include <unistd.h>

#include "base/file.h"
#include "base/input-limits.h"
#include "cli/input.h"
#include "mikey/container/container.h"

static void
item_free (gpointer data)
{
  McxFileMessage *item = data;

  g_free (item->file);
  g_clear_pointer (&item->message, g_bytes_unref);
  g_clear_error (&item->error);
  g_free (item);
}

static void
add_item (GPtrArray *items, const gchar *file, const McxContained *place)
{
  McxFileMessage *item = g_new (McxFileMessage, 1);

  *item = (McxFileMessage){
    .file = g_strdup (file),
    .line = place->line,
    .message = place->message ? g_bytes_ref (place->message) : NULL,
    .error = place->error ? g_error_copy (place->error) : NULL,
  };
  g_ptr_array_add (items, item);
}

static void
add_file (GPtrArray *items, const gchar *file, gboolean in_folder)
{
  g_autoptr (GError) error = NULL;
  g_autoptr (GBytes) content = mcx_input_read (file, MCX_MAX_FILE_SIZE, &error);
  g_autoptr (GPtrArray) places = content
      ? mcx_container_unpack (mcx_reader_from_bytes (content), &error)
      : NULL;

  if (content && !places && in_folder &&
      mcx_container_is_identity (mcx_reader_from_bytes (content)))
    return;
  if (!places)
    add_item (items, file, &(McxContained){ .error = error });
  for (guint i = 0; places && i < places->len; i++)
    add_item (items, file, places->pdata[i]);
}

static void
add_folder (GPtrArray *items, const gchar *folder)
{
  g_autoptr (GError) error = NULL;
  g_autoptr (GPtrArray) files = mcx_file_list (folder, &error);
  guint before = items->len;

  for (guint i = 0; files && i < files->len; i++)
    add_file (items, files->pdata[i], TRUE);
  if (files && items->len == before)
    mcx_set_error (&error, MCX_ERROR_FILE,
        "the folder %s has no files of messages", folder);
  if (error)
    add_item (items, folder, &(McxContained){ .error = error });
}

GPtrArray *
mcxkey_read_messages (GStrv paths)
{
  GPtrArray *items = g_ptr_array_new_with_free_func (item_free);

  for (; *paths; paths++) {
    if (!g_str_equal (*paths, "-") && g_file_test (*paths, G_FILE_TEST_IS_DIR))
      add_folder (items, *paths);
    else
      add_file (items, *paths, FALSE);
  }
  return items;
}

void
mcxkey_begin_message (const McxFileMessage *item, McxOutput *output)
{
  mcx_output_begin_record (output, NULL);
  mcx_output_string (output, "file", item->file, NULL);
  if (item->line > 0)
    mcx_output_number (output, "line", item->line, NULL);
}

void
mcxkey_end_message (const McxFileMessage *item, McxOutput *output)
{
  if (item->error) {
    mcx_output_refusal (output, item->error);
    /* Text that goes to a file or pipe must not take the reason with it. */
    if (!mcx_output_has_flag (output, MCX_OUTPUT_JSON) &&
        !isatty (STDOUT_FILENO))
      mcx_console_warn ("%s: %s", item->file, item->error->message);
  }
  mcx_output_end (output);
}

gboolean
mcxkey_find_key (
    GStrv paths, McxKeySearch search, McxFoundKey *found, GError **error)
{
  g_autoptr (GPtrArray) messages = paths ? mcxkey_read_messages (paths) : NULL;
  g_autoptr (GError) cause = NULL;

  search.messages = messages;
  if (mcx_key_search_run (&search, found, &cause))
    return found->key.owner ||
        mcx_fail (error, MCX_ERROR_RECIPIENT,
            "this identity has kept no copy of the key, and opens no message "
            "of "
            "it: give one that is addressed to it, or was made with --to-self");
  if (g_error_matches (cause, MCX_ERROR, MCX_ERROR_AMBIGUOUS))
    return mcx_fail (error, MCX_ERROR_AMBIGUOUS, "%s: name one with --key-id",
        cause->message);
  g_propagate_error (error, g_steal_pointer (&cause));
  return FALSE;
}
