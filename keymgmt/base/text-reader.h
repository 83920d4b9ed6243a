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
} McxText;

static inline gsize
mcx_text_size (McxText text)
{
  return (gsize) (text.end - text.start);
}

/* The byte at @index, or NUL past the end. */
static inline gchar
mcx_text_at (McxText text, gsize index)
{
  return (gchar) (index < mcx_text_size (text) ? text.start[index] : 0);
}

static inline McxReader
mcx_text_to_reader (McxText text)
{
  return (McxReader){ (const guint8 *) text.start, mcx_text_size (text) };
}

/* A view of @bytes, whose first line has the number @line. */
McxText mcx_text_from_bytes (GBytes *bytes, guint line);

/* Passes over @count bytes, or as many as there are. */
void mcx_text_advance (McxText *text, gsize count);

void mcx_text_skip_space (McxText *text);

/* @text without the white space at its ends. */
McxText mcx_text_trim (McxText text);

/* Takes all before the first of @stops, or NUL. */
McxText mcx_text_take_until (McxText *text, const gchar *stops);

/* Takes a line, and gives it without its end; FALSE where none is left. */
gboolean mcx_text_take_line (McxText *text, McxText *line);

/* Takes @prefix if @text begins with it. */
gboolean mcx_text_take_prefix (McxText *text, const gchar *prefix);

gboolean mcx_text_has_prefix (McxText text, const gchar *prefix);
gboolean mcx_text_has_suffix (McxText text, const gchar *suffix);
gboolean mcx_text_is (McxText text, const gchar *string);
gboolean mcx_text_contains (McxText text, const gchar *part);

/* Whether @test holds for any line of @text, once that is trimmed. */
gboolean mcx_text_has_line (McxText text, gboolean (*test) (McxText line));
