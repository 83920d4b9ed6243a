/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "writer.h"

void
mcx_writer_clear (McxWriter *writer)
{
  g_clear_pointer (&writer->bytes, g_byte_array_unref);
}

void
mcx_writer_put (McxWriter *writer, gconstpointer data, gsize size)
{
  if (size > G_MAXUINT - writer->bytes->len)
    writer->overflow = TRUE;
  else if (size > 0)
    g_byte_array_append (writer->bytes, data, (guint) size);
}

void
mcx_writer_put_uint (McxWriter *writer, gsize size, guint64 value)
{
  guint64 big_endian = GUINT64_TO_BE (value);

  if (size < sizeof value && value >> (8 * size) != 0)
    writer->overflow = TRUE;
  mcx_writer_put (writer, (guint8 *) &big_endian + sizeof value - size, size);
}

void
mcx_writer_put_prefixed (
    McxWriter *writer, gsize length_size, gconstpointer data, gsize size)
{
  mcx_writer_put_uint (writer, length_size, size);
  mcx_writer_put (writer, data, size);
}

GBytes *
mcx_writer_finish (const McxWriter *writer, const gchar *what, GError **error)
{
  if (writer->overflow)
    return mcx_fail_null (error, MCX_ERROR_LIMIT,
        "a value is too large for its field in %s", what);
  return g_bytes_new (writer->bytes->data, writer->bytes->len);
}
