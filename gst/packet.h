/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A buffer's bytes, in one piece that the engine may overwrite. */
#pragma once

#include <gst/gst.h>

#include "base/error.h"

typedef struct {
  guint8 *data;
  gsize size; /* the engine changes it */

  /* Private. */
  GstBuffer *buffer;
  GstMapInfo map;
} GstMcxPacket;

/* Takes over @buffer, and gives its bytes with @room more after them. They are
 * the buffer's own if nothing shares them and they have that room, and else a
 * copy. Fails, and frees @buffer, where its memory cannot be read. */
MCX_CHECKED gboolean gst_mcx_packet_map (
    GstMcxPacket *packet, GstBuffer *buffer, gsize room);

/* Ends a map. If @keep, returns a buffer of the packet's size with the times,
 * flags and metas of the one that came; else frees it and returns NULL. */
GstBuffer *gst_mcx_packet_unmap (GstMcxPacket *packet, gboolean keep);
