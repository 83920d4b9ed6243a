/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "frame-copy.h"

#include <string.h>

#include "layers.h"

/* The bytes that it points to follow it. */
typedef struct {
  McxFrame frame;
  McxDatagram udp;
  McxLayers layers;
} Block;

/* Copies what @reader shows to *@room, and moves both. */
static void
relocate (McxReader *reader, guint8 **room)
{
  if (reader->size > 0)
    memcpy (*room, reader->data, reader->size);
  reader->data = *room;
  *room += reader->size;
}

McxFrame *
mcx_frame_copy (const McxFrame *frame, gsize *size)
{
  gsize head = frame->udp ? sizeof (Block) : sizeof (McxFrame);

  *size = head + frame->bytes.size;
  if (frame->udp) {
    *size += frame->udp->payload.size;
    for (guint i = 0; i < frame->layers->count; i++)
      *size += frame->layers->at[i].header.size;
  }

  McxFrame *copy = g_malloc (*size);
  guint8 *room = (guint8 *) copy + head;

  *copy = *frame;
  copy->layers = NULL;
  relocate (&copy->bytes, &room);
  if (!frame->udp)
    return copy;

  Block *block = (Block *) copy;
  block->udp = *frame->udp;
  block->layers = *frame->layers;
  copy->udp = &block->udp;
  copy->layers = &block->layers;
  relocate (&block->udp.payload, &room);
  for (guint i = 0; i < block->layers.count; i++)
    relocate (&block->layers.at[i].header, &room);
  return copy;
}
