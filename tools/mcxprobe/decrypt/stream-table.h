/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The table of a capture's streams, and why one does not open. Its size is
 * bounded, whatever the packets. */
#pragma once

#include "mcxprobe/probe-keys.h"

/* What came of one packet that could be RTP or RTCP. Some other traffic looks
 * like that too; the table leaves it out. */
typedef struct {
  McxPacketHeader header;
  McxReader bytes; /* read only where it was dropped */
  McxVerdict verdict;
  McxOpened opened; /* as the receiver left it, a moment ago */
  gboolean cut; /* the capture lacks its end; the verdict is malformed */
} McxProbePacket;

typedef struct {
  guint64 frames;
  guint64 decrypted;
  guint64 cut; /* by the snap length */
} McxFrameCounts;

typedef struct McxProbeStreams McxProbeStreams;

/* @keys must outlive it. */
McxProbeStreams *mcxprobe_streams_new (const McxProbeKeys *keys);
void mcxprobe_streams_free (McxProbeStreams *streams);

/* Counts @packet, once. */
void mcxprobe_streams_count (
    McxProbeStreams *streams, const McxProbePacket *packet);

/* Whether no stream looks like media. */
gboolean mcxprobe_streams_is_empty (const McxProbeStreams *streams);

/* The streams and the totals: as fields for JSON, and as columns for people. */
void mcxprobe_streams_describe (const McxProbeStreams *streams,
    McxFrameCounts counts, gboolean truncated, McxOutput *output);
gchar *mcxprobe_streams_format (
    const McxProbeStreams *streams, McxFrameCounts counts);
