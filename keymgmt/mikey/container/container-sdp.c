/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The attribute a=key-mgmt (RFC 4567 3.1): read from a file, and taken out of
 * an application's SDP. */
#include <mcx/mcx-sdp.h>
#include <string.h>

#include "container-form.h"

/* Takes the attribute's name. GStreamer passes over white space before the line
 * and before the name, and needs no colon; this takes all that it does. */
static gboolean
take_name (McxText *line)
{
  mcx_text_skip_space (line);
  if (!mcx_text_take_prefix (line, "a="))
    return FALSE;
  mcx_text_skip_space (line);
  if (!mcx_text_take_prefix (line, "key-mgmt"))
    return FALSE;
  mcx_text_skip_space (line);
  return mcx_text_size (*line) == 0 || mcx_text_take_prefix (line, ":");
}

/* Leaves the data of @value if its protocol is MIKEY, or is left out. */
static gboolean
take_protocol (McxText *value)
{
  *value = mcx_text_trim (*value);
  if (mcx_base64_has_header (*value))
    return TRUE;
  gboolean mikey = mcx_text_is (mcx_text_take_until (value, " \t"), "mikey");

  mcx_text_skip_space (value);
  return mikey;
}

/* Base64 may end in "c=" or "w==", but goes on with no letter or digit. */
static gboolean
is_field (McxText line)
{
  return g_ascii_islower (mcx_text_at (line, 0)) &&
      mcx_text_at (line, 1) == '=' && !strchr ("=,\"'", mcx_text_at (line, 2));
}

/* Lines of MIKEY alone are also a list, which may hold more. */
static gboolean
is_only_in_sdp (McxText line)
{
  gboolean field = is_field (line) && g_ascii_isalnum (mcx_text_at (line, 2));

  if (!take_name (&line))
    return field;
  /* Another protocol's name, and then its data. */
  return !take_protocol (&line) && mcx_text_size (line) > 0;
}

gboolean
mcx_container_is_sdp (McxText content)
{
  return mcx_text_has_line (content, is_only_in_sdp);
}

/* Extends @data over the lines that a mail or an editor wrapped it onto. */
static void
take_wrapped (McxText *text, McxText *data)
{
  McxText line;

  for (McxText rest = *text; mcx_text_take_line (&rest, &line); *text = rest) {
    line = mcx_text_trim (line);
    if (is_field (line) || mcx_text_is (line, "s=") ||
        !mcx_base64_is_word (line))
      return;
    if (mcx_text_size (line) > 0)
      data->end = line.end;
  }
}

void
mcx_container_unpack_sdp (McxText text, McxPlaces *places)
{
  McxText line;

  while (!mcx_places_overflow (places) && mcx_text_take_line (&text, &line)) {
    McxText data = line;

    if (!take_name (&data))
      data = line;
    if (!take_protocol (&data))
      continue;
    take_wrapped (&text, &data);
    if (mcx_text_size (data) > 0)
      mcx_container_unpack_base64 (data, places);
    else
      mcx_places_fail (places, line.line, "a=key-mgmt:mikey has no data");
  }
}

/* A peer's stray characters stay damage, and never become syntax. */
static void
append_once (GString *list, GTree *seen, McxText data)
{
  gchar *text = g_strcanon (g_strndup (data.start, mcx_text_size (data)),
      G_CSET_A_2_Z G_CSET_a_2_z G_CSET_DIGITS "+/= ", '?');

  if (*text && !g_tree_lookup (seen, text))
    g_string_append_printf (list, "%s%s", list->len > 0 ? "," : "", text);
  g_tree_replace (seen, text, text);
}

static gint
compare_text (gconstpointer a, gconstpointer b, gpointer user_data)
{
  return strcmp (a, b);
}

gchar *
mcx_sdp_take_mikey (const gchar *sdp, gchar **mikey)
{
  g_return_val_if_fail (sdp != NULL, NULL);

  g_autoptr (GTree) seen = g_tree_new_full (compare_text, NULL, g_free, NULL);
  g_autoptr (GString) list = g_string_new (NULL);
  GString *kept = g_string_new (NULL);
  McxText text = { sdp, sdp + strlen (sdp) }, line;

  while (mcx_text_take_line (&text, &line)) {
    McxText data = line;

    if (!take_name (&data))
      g_string_append_len (kept, line.start, text.start - line.start);
    else if (take_protocol (&data))
      append_once (list, seen, data);
  }
  if (mikey)
    *mikey = list->len > 0 ? g_strdup (list->str) : NULL;
  return g_string_free (kept, FALSE);
}
