/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "recipients.h"

#include "base/file.h"
#include "base/input-limits.h"
#include "base/text.h"
#include "identity/uri.h"

#include <string.h>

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
add_lines (GStrvBuilder *list, GHashTable *seen, GBytes *bytes,
    const gchar *name, GError **error)
{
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
mcx_recipients_parse (
    GStrv first, GBytes *list, const gchar *name, GError **error)
{
  g_autoptr (GStrvBuilder) uris = g_strv_builder_new ();
  g_autoptr (GHashTable) seen =
      g_hash_table_new_full (g_str_hash, g_str_equal, g_free, NULL);

  for (; first && *first; first++)
    if (!add (uris, seen, *first, error))
      return NULL;
  if (list && !add_lines (uris, seen, list, name, error))
    return NULL;
  return g_strv_builder_end (uris);
}

GStrv
mcx_recipients_read (GStrv first, const gchar *path, GError **error)
{
  g_autoptr (GBytes) list =
      path ? mcx_file_read (path, MCX_MAX_LIST_SIZE, error) : NULL;

  return path && !list ? NULL : mcx_recipients_parse (first, list, path, error);
}
