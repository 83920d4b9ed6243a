/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "inbox.h"

#include <unistd.h>

#include "base/file.h"
#include "base/input-limits.h"
#include "cli/input.h"
#include "mikey/container/container.h"

static void
item_free (gpointer data)
{
  McxInboxItem *item = data;

  g_free (item->file);
  g_clear_pointer (&item->message, g_bytes_unref);
  g_clear_error (&item->error);
  g_free (item);
}

static void
add_item (GPtrArray *items, const gchar *file, const McxContained *place)
{
  McxInboxItem *item = g_new (McxInboxItem, 1);

  *item = (McxInboxItem){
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
mcx_inbox_read (GStrv paths)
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
mcx_inbox_begin_record (const McxInboxItem *item, McxOutput *output)
{
  mcx_output_begin_record (output, NULL);
  mcx_output_string (output, "file", item->file, NULL);
  if (item->line > 0)
    mcx_output_number (output, "line", item->line, NULL);
}

void
mcx_inbox_end_record (const McxInboxItem *item, McxOutput *output)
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
