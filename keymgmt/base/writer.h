/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The one writer behind every wire format. Integers are big-endian. Its
 * buffer moves as it grows and is not wiped: write no secret through it. */
#pragma once

#include "reader.h"

typedef struct {
  GByteArray *bytes;
  gboolean overflow; /* a value did not fit its field */
} McxWriter;

/* g_auto (McxWriter) writer = MCX_WRITER_INIT; */
#define MCX_WRITER_INIT ((McxWriter){ g_byte_array_new (), FALSE })

void mcx_writer_clear (McxWriter *writer);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC (McxWriter, mcx_writer_clear)

void mcx_writer_put (McxWriter *writer, gconstpointer data, gsize size);

/* Puts @value in @size bytes, from 1 to 8. */
void mcx_writer_put_uint (McxWriter *writer, gsize size, guint64 value);

/* Puts @size in @length_size bytes, and then @data. */
void mcx_writer_put_prefixed (
    McxWriter *writer, gsize length_size, gconstpointer data, gsize size);

/* A view of what was written, until more is. */
static inline McxReader
mcx_writer_view (const McxWriter *writer)
{
  return (McxReader){ writer->bytes->data, writer->bytes->len };
}

/* A copy of what was written; NULL, with an error that names @what, if any
 * value did not fit its field. */
MCX_CHECKED GBytes *mcx_writer_finish (
    const McxWriter *writer, const gchar *what, GError **error);
