/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "text-reader.h"

#include <string.h>

McxText
mcx_text_from_bytes (GBytes *bytes, guint line)
{
  gsize size = g_bytes_get_size (bytes);
  const gchar *start = size > 0 ? g_bytes_get_data (bytes, NULL) : "";

  return (McxText){ start, start + size, line };
}

/* The size of the line end that @text begins with, or 0. */
static gsize
measure_line_end (McxText text)
{
  gsize returns = 0;

  while (returns < 2 && mcx_text_at (text, returns) == '\r')
    returns++;
  return mcx_text_at (text, returns) == '\n' ? returns + 1 : MIN (returns, 1);
}

void
mcx_text_advance (McxText *text, gsize count)
{
  for (; count > 0 && text->start < text->end; count--, text->start++)
    text->line += measure_line_end (*text) == 1;
}

void
mcx_text_skip_space (McxText *text)
{
  while (g_ascii_isspace (mcx_text_at (*text, 0)))
    mcx_text_advance (text, 1);
}

McxText
mcx_text_trim (McxText text)
{
  mcx_text_skip_space (&text);
  while (text.start < text.end && g_ascii_isspace (text.end[-1]))
    text.end--;
  return text;
}

McxText
mcx_text_take_until (McxText *text, const gchar *stops)
{
  McxText part = *text;

  while (!strchr (stops, mcx_text_at (*text, 0)))
    mcx_text_advance (text, 1);
  part.end = text->start;
  return part;
}

gboolean
mcx_text_take_line (McxText *text, McxText *line)
{
  if (text->start == text->end)
    return FALSE;
  *line = *text;
  while (
      text->start < text->end && *text->start != '\r' && *text->start != '\n')
    text->start++;
  line->end = text->start;
  mcx_text_advance (text, measure_line_end (*text));
  return TRUE;
}

gboolean
mcx_text_has_prefix (McxText text, const gchar *prefix)
{
  for (gsize i = 0; prefix[i]; i++)
    if (g_ascii_tolower (mcx_text_at (text, i)) != g_ascii_tolower (prefix[i]))
      return FALSE;
  return TRUE;
}

gboolean
mcx_text_take_prefix (McxText *text, const gchar *prefix)
{
  if (!mcx_text_has_prefix (*text, prefix))
    return FALSE;
  mcx_text_advance (text, strlen (prefix));
  return TRUE;
}

gboolean
mcx_text_has_suffix (McxText text, const gchar *suffix)
{
  gsize size = strlen (suffix);

  return mcx_text_size (text) >= size &&
      mcx_text_has_prefix ((McxText){ text.end - size, text.end }, suffix);
}

gboolean
mcx_text_is (McxText text, const gchar *string)
{
  return mcx_text_size (text) == strlen (string) &&
      mcx_text_has_prefix (text, string);
}

gboolean
mcx_text_contains (McxText text, const gchar *part)
{
  for (; text.start < text.end; text.start++)
    if (mcx_text_has_prefix (text, part))
      return TRUE;
  return FALSE;
}

gboolean
mcx_text_has_line (McxText text, gboolean (*test) (McxText line))
{
  McxText line;

  for (mcx_text_skip_space (&text); mcx_text_take_line (&text, &line);
       mcx_text_skip_space (&text))
    if (test (mcx_text_trim (line)))
      return TRUE;
  return FALSE;
}
