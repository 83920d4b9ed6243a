/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "recipients.h"

#include "base/encoding.h"
#include "base/file.h"
#include "cli/command.h"
#include "mikey/uri.h"

#include <string.h>
#include <unistd.h>

#define MAX_FILE_SIZE ((gsize) 4 << 20)

static void
add (GStrvBuilder *list, GHashTable *seen, const gchar *uri)
{
  if (g_hash_table_add (seen, g_strdup (uri)))
    g_strv_builder_add (list, uri);
}

static gboolean
add_file (
    GStrvBuilder *list, GHashTable *seen, const gchar *path, GError **error)
{
  gboolean piped = g_str_equal (path, "-");
  const gchar *name = piped ? "standard input" : path;
  g_autoptr (GBytes) bytes = piped
      ? mcx_file_read_fd (STDIN_FILENO, name, MAX_FILE_SIZE, error)
      : mcx_file_read (path, MAX_FILE_SIZE, error);
  if (!bytes)
    return FALSE;

  g_autofree gchar *text = mcx_text_decode (bytes, error);
  if (!text) {
    mcx_prefix_error (error, "%s: ", name);
    return FALSE;
  }

  g_auto (GStrv) lines =
      g_strsplit (text, strchr (text, '\n') ? "\n" : "\r", 0);
  for (guint i = 0; lines[i]; i++) {
    const gchar *uri = g_strstrip (lines[i]);

    if (!*uri || *uri == '#')
      continue;
    if (strpbrk (uri, " \t\r"))
      return mcx_fail (error, MCX_ERROR_MALFORMED,
          "%s, line %u: write one URI a line, and nothing else", name, i + 1);
    if (!mcx_uri_check (uri, "recipient", error)) {
      mcx_prefix_error (error, "%s, line %u: ", name, i + 1);
      return FALSE;
    }
    add (list, seen, uri);
  }
  return TRUE;
}

GStrv
mcx_recipients_gather (GStrv to, const gchar *path, GError **error)
{
  g_autoptr (GStrvBuilder) list = g_strv_builder_new ();
  g_autoptr (GHashTable) seen =
      g_hash_table_new_full (g_str_hash, g_str_equal, g_free, NULL);

  for (guint i = 0; to && to[i]; i++)
    add (list, seen, to[i]);
  if (path && !add_file (list, seen, path, error))
    return NULL;
  if (g_hash_table_size (seen) == 0) {
    (void) mcx_usage_fail (error, "--to or --to-file must name a recipient");
    return NULL;
  }
  return g_strv_builder_end (list);
}
