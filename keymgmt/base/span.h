/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The bounded reader of text: a stretch of bytes that knows its line. A line
 * ends in LF, CRLF, CR, or the CRCRLF of a file that was converted twice.
 * Letters are compared without regard to case. */
#pragma once

#include "reader.h"

typedef struct {
  const gchar *start;
  const gchar *end;
  guint line; /* of start */
} McxSpan;

static inline gsize
mcx_span_size (McxSpan span)
{
  return (gsize) (span.end - span.start);
}

/* The byte at @index, or NUL past the end. */
static inline gchar
mcx_span_at (McxSpan span, gsize index)
{
  return (gchar) (index < mcx_span_size (span) ? span.start[index] : 0);
}

static inline McxReader
mcx_span_to_reader (McxSpan span)
{
  return (McxReader){ (const guint8 *) span.start, mcx_span_size (span) };
}

/* A view of @bytes, whose first line has the number @line. */
McxSpan mcx_span_from_bytes (GBytes *bytes, guint line);

/* Passes over @count bytes, or as many as there are. */
void mcx_span_advance (McxSpan *span, gsize count);

void mcx_span_skip_space (McxSpan *span);

/* @span without the white space at its ends. */
McxSpan mcx_span_trim (McxSpan span);

/* Takes all before the first of @stops, or NUL. */
McxSpan mcx_span_take_until (McxSpan *span, const gchar *stops);

/* Takes a line, and gives it without its end; FALSE where none is left. */
gboolean mcx_span_take_line (McxSpan *span, McxSpan *line);

/* Takes @prefix if @span begins with it. */
gboolean mcx_span_take_prefix (McxSpan *span, const gchar *prefix);

gboolean mcx_span_has_prefix (McxSpan span, const gchar *prefix);
gboolean mcx_span_has_suffix (McxSpan span, const gchar *suffix);
gboolean mcx_span_is (McxSpan span, const gchar *text);
gboolean mcx_span_contains (McxSpan span, const gchar *part);

/* Whether @test holds for any line of @span, once that is trimmed. */
gboolean mcx_span_has_line (McxSpan span, gboolean (*test) (McxSpan line));
