/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "recipients.h"

#include "base/encoding.h"
#include "base/file.h"
#include "base/input-limits.h"
#include "cli/command.h"
#include "mikey/uri.h"

#include <string.h>
#include <unistd.h>

static gboolean
add (GStrvBuilder *list, GHashTable *seen, const gchar *uri, GError **error)
{
  if (g_hash_table_add (seen, g_strdup (uri)))
    g_strv_builder_add (list, uri);
  return g_hash_table_size (seen) <= MCX_MAX_MEMBERS ||
      mcx_fail (error, MCX_ERROR_LIMIT,
          "more than the limit of %u recipients; split them up",
          MCX_MAX_MEMBERS);
}

static gboolean
add_line (GStrvBuilder *list, GHashTable *seen, gchar *line, GError **error)
{
  const gchar *uri = g_strstrip (line);

  if (!*uri || *uri == '#')
    return TRUE;
  if (strpbrk (uri, " \t\r"))
    return mcx_fail (
        error, MCX_ERROR_MALFORMED, "write one URI a line, and nothing else");
  return mcx_uri_check (uri, "recipient", error) &&
      add (list, seen, uri, error);
}

static gboolean
add_file (
    GStrvBuilder *list, GHashTable *seen, const gchar *path, GError **error)
{
  gboolean piped = g_str_equal (path, "-");
  const gchar *name = piped ? "standard input" : path;
  g_autoptr (GBytes) bytes = piped
      ? mcx_file_read_fd (STDIN_FILENO, name, MCX_MAX_LIST_SIZE, error)
      : mcx_file_read (path, MCX_MAX_LIST_SIZE, error);
  if (!bytes)
    return FALSE;

  g_autofree gchar *text = mcx_text_decode (bytes, error);
  if (!text) {
    mcx_prefix_error (error, "%s: ", name);
    return FALSE;
  }

  const gchar *line_end = strchr (text, '\n') ? "\n" : "\r";
  gchar *rest = text;
  for (gsize number = 1; rest; number++) {
    if (!add_line (list, seen, strsep (&rest, line_end), error)) {
      mcx_prefix_error (error, "%s, line %zu: ", name, number);
      return FALSE;
    }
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
    if (!add (list, seen, to[i], error))
      return NULL;
  if (path && !add_file (list, seen, path, error))
    return NULL;
  if (g_hash_table_size (seen) == 0) {
    (void) mcx_usage_fail (error, "--to or --to-file must name a recipient");
    return NULL;
  }
  return g_strv_builder_end (list);
}
