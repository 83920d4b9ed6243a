/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "packet.h"

/* A memory that is shared or read-only refuses the map. */
static gboolean
map_in_place (GstBuffer *buffer, gsize room, GstMapInfo *map)
{
  if (gst_buffer_n_memory (buffer) != 1 || !gst_buffer_is_writable (buffer))
    return FALSE;
  GstMemory *memory = gst_buffer_peek_memory (buffer, 0);

  return memory->maxsize - memory->offset - memory->size >= room &&
      gst_memory_map (memory, map, GST_MAP_READWRITE);
}

/* New memory with the bytes of @buffer, left mapped; or NULL. */
static GstMemory *
map_copy (GstBuffer *buffer, gsize room, GstMapInfo *map)
{
  GstAllocationParams params = { .padding = room };
  gsize size = gst_buffer_get_size (buffer);
  g_autoptr (GstMemory) memory = gst_allocator_alloc (NULL, size, &params);

  if (!memory || !gst_memory_map (memory, map, GST_MAP_READWRITE))
    return NULL;
  if (size == 0 || gst_buffer_extract (buffer, 0, map->data, size) == size)
    return g_steal_pointer (&memory);
  gst_memory_unmap (memory, map);
  return NULL;
}

/* Takes over both, and returns a writable buffer that holds only @memory. */
static GstBuffer *
replace_memory (GstBuffer *buffer, GstMemory *memory)
{
  if (gst_buffer_is_writable (buffer)) {
    gst_buffer_replace_all_memory (buffer, memory);
    return buffer;
  }
  GstBuffer *copy = gst_buffer_new ();

  gst_buffer_append_memory (copy, memory);
  gst_buffer_copy_into (copy, buffer, GST_BUFFER_COPY_METADATA, 0, (gsize) -1);
  gst_buffer_unref (buffer);
  return copy;
}

gboolean
gst_mcx_packet_map (GstMcxPacket *packet, GstBuffer *buffer, gsize room)
{
  if (!map_in_place (buffer, room, &packet->map)) {
    GstMemory *memory = map_copy (buffer, room, &packet->map);
    if (!memory) {
      gst_buffer_unref (buffer);
      return FALSE;
    }
    buffer = replace_memory (buffer, memory);
  }
  packet->buffer = buffer;
  packet->data = packet->map.data;
  packet->size = packet->map.size;
  return TRUE;
}

GstBuffer *
gst_mcx_packet_unmap (GstMcxPacket *packet, gboolean keep)
{
  GstMemory *memory = packet->map.memory;

  gst_memory_unmap (memory, &packet->map);
  GST_MEMORY_FLAG_UNSET (memory, GST_MEMORY_FLAG_ZERO_PADDED);
  if (!keep) {
    gst_buffer_unref (packet->buffer);
    return NULL;
  }
  /* gst_memory_resize() would take two locks to learn again that it may. */
  memory->size = MIN (packet->size, memory->maxsize - memory->offset);
  return packet->buffer;
}
