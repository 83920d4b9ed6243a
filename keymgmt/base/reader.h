/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The one bounded reader behind every wire format. Integers are big-endian.
 * A take either succeeds and consumes, or fails and changes nothing. */
#pragma once

#include <string.h>

#include "error.h"

/* A view of bytes that something else owns; reading shortens it. */
typedef struct {
  const guint8 *data;
  gsize size;
} McxReader;

/* Without its NUL. */
static inline McxReader
mcx_reader_from_string (const gchar *string)
{
  return (McxReader){ (const guint8 *) string, strlen (string) };
}

static inline McxReader
mcx_reader_from_bytes (GBytes *bytes)
{
  return (
      McxReader){ g_bytes_get_data (bytes, NULL), g_bytes_get_size (bytes) };
}

/* Takes @size bytes into @part, or skips them if @part is NULL. */
MCX_CHECKED static inline gboolean
mcx_reader_take (McxReader *reader, gsize size, McxReader *part)
{
  if (size > reader->size)
    return FALSE;
  if (part)
    *part = (McxReader){ reader->data, size };
  if (size > 0)
    *reader = (McxReader){ reader->data + size, reader->size - size };
  return TRUE;
}

/* Takes an integer of @size bytes, at most 8. */
MCX_CHECKED static inline gboolean
mcx_reader_take_uint (McxReader *reader, gsize size, guint64 *value)
{
  McxReader part;

  if (size > sizeof *value || !mcx_reader_take (reader, size, &part))
    return FALSE;
  *value = 0;
  for (gsize i = 0; i < size; i++)
    *value = *value << 8 | part.data[i];
  return TRUE;
}

/* mcx_reader_take_u8(), mcx_reader_take_u16() and mcx_reader_take_u32(). */
#define MCX_DEFINE_TAKE(bits) \
  MCX_CHECKED static inline gboolean mcx_reader_take_u##bits ( \
      McxReader *reader, guint##bits *value) \
  { \
    guint64 wide; \
    if (!mcx_reader_take_uint (reader, (bits) / 8, &wide)) \
      return FALSE; \
    *value = (guint##bits) wide; \
    return TRUE; \
  }
MCX_DEFINE_TAKE (8)
MCX_DEFINE_TAKE (16)
MCX_DEFINE_TAKE (32)
#undef MCX_DEFINE_TAKE

/* Takes a length of @length_size bytes, and then that many bytes. */
MCX_CHECKED static inline gboolean
mcx_reader_take_prefixed (McxReader *reader, gsize length_size, McxReader *part)
{
  McxReader rest = *reader;
  guint64 size;

  if (!mcx_reader_take_uint (&rest, length_size, &size) || size > rest.size ||
      !mcx_reader_take (&rest, (gsize) size, part))
    return FALSE;
  *reader = rest;
  return TRUE;
}
