/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "span.h"

#include <string.h>

McxSpan
mcx_span_from_bytes (GBytes *bytes, guint line)
{
  gsize size = g_bytes_get_size (bytes);
  const gchar *start = size > 0 ? g_bytes_get_data (bytes, NULL) : "";

  return (McxSpan){ start, start + size, line };
}

/* The size of the line end that @span begins with, or 0. */
static gsize
measure_line_end (McxSpan span)
{
  gsize returns = 0;

  while (returns < 2 && mcx_span_at (span, returns) == '\r')
    returns++;
  return mcx_span_at (span, returns) == '\n' ? returns + 1 : MIN (returns, 1);
}

void
mcx_span_advance (McxSpan *span, gsize count)
{
  for (; count > 0 && span->start < span->end; count--, span->start++)
    span->line += measure_line_end (*span) == 1;
}

void
mcx_span_skip_space (McxSpan *span)
{
  while (g_ascii_isspace (mcx_span_at (*span, 0)))
    mcx_span_advance (span, 1);
}

McxSpan
mcx_span_trim (McxSpan span)
{
  mcx_span_skip_space (&span);
  while (span.start < span.end && g_ascii_isspace (span.end[-1]))
    span.end--;
  return span;
}

McxSpan
mcx_span_take_until (McxSpan *span, const gchar *stops)
{
  McxSpan part = *span;

  while (!strchr (stops, mcx_span_at (*span, 0)))
    mcx_span_advance (span, 1);
  part.end = span->start;
  return part;
}

gboolean
mcx_span_take_line (McxSpan *span, McxSpan *line)
{
  if (span->start == span->end)
    return FALSE;
  *line = *span;
  while (
      span->start < span->end && *span->start != '\r' && *span->start != '\n')
    span->start++;
  line->end = span->start;
  mcx_span_advance (span, measure_line_end (*span));
  return TRUE;
}

gboolean
mcx_span_has_prefix (McxSpan span, const gchar *prefix)
{
  for (gsize i = 0; prefix[i]; i++)
    if (g_ascii_tolower (mcx_span_at (span, i)) != g_ascii_tolower (prefix[i]))
      return FALSE;
  return TRUE;
}

gboolean
mcx_span_take_prefix (McxSpan *span, const gchar *prefix)
{
  if (!mcx_span_has_prefix (*span, prefix))
    return FALSE;
  mcx_span_advance (span, strlen (prefix));
  return TRUE;
}

gboolean
mcx_span_has_suffix (McxSpan span, const gchar *suffix)
{
  gsize size = strlen (suffix);

  return mcx_span_size (span) >= size &&
      mcx_span_has_prefix ((McxSpan){ span.end - size, span.end }, suffix);
}

gboolean
mcx_span_is (McxSpan span, const gchar *text)
{
  return mcx_span_size (span) == strlen (text) &&
      mcx_span_has_prefix (span, text);
}

gboolean
mcx_span_contains (McxSpan span, const gchar *part)
{
  for (; span.start < span.end; span.start++)
    if (mcx_span_has_prefix (span, part))
      return TRUE;
  return FALSE;
}

gboolean
mcx_span_has_line (McxSpan span, gboolean (*test) (McxSpan line))
{
  McxSpan line;

  for (mcx_span_skip_space (&span); mcx_span_take_line (&span, &line);
       mcx_span_skip_space (&span))
    if (test (mcx_span_trim (line)))
      return TRUE;
  return FALSE;
}
