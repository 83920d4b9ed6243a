/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The table of a capture's streams, and why one does not open. Its size is
 * bounded, whatever the packets. */
#pragma once

#include "keys.h"
#include "srtp/receive/diagnosis.h"

#define MCXPROBE_MAX_STREAMS 4096U

/* Whether the UDP payload @datagram could be RTP or RTCP, protected or not.
 * Some other traffic passes too; the table leaves that out. */
MCX_CHECKED gboolean mcxprobe_is_media (
    McxReader datagram, McxPacketHeader *header);

/* What came of one such packet. */
typedef struct {
  McxPacketHeader header;
  McxReader bytes; /* read only where it was dropped */
  McxVerdict verdict;
  McxOpened opened; /* as the receiver left it, a moment ago */
  gboolean cut; /* the capture lacks its end; the verdict is malformed */
} McxProbePacket;

/* One SSRC's RTP or RTCP under one MKI. */
typedef struct {
  McxTraffic traffic;
  guint32 ssrc;
  McxDiagnosis diagnosis;
  guint32 csb_id; /* once a packet has opened; as are the next two */
  gchar *talker; /* or NULL */
  guint mki_length;
  guint roc_rate; /* as seen in the packets that opened; 0: none had a ROC */
  guint64 duplicates; /* among those that passed */
  guint64 cut; /* among the malformed */
} McxProbeStream;

typedef struct McxProbeStreams McxProbeStreams;

/* @keys must outlive it. */
McxProbeStreams *mcxprobe_streams_new (const McxProbeKeys *keys);
void mcxprobe_streams_free (McxProbeStreams *streams);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (McxProbeStreams, mcxprobe_streams_free)

/* Counts @packet, once. Returns its stream, or NULL where the table is full. A
 * stream of which a packet has opened lives as long as the table; another, at
 * least until the next call. */
const McxProbeStream *mcxprobe_streams_count (
    McxProbeStreams *streams, const McxProbePacket *packet);

/* The McxProbeStreams that do look like media, in order of appearance. */
GPtrArray *mcxprobe_streams_list (const McxProbeStreams *streams);

/* How many packets found the table full. */
guint64 mcxprobe_streams_get_unlisted (const McxProbeStreams *streams);

/* The likely reason why packets of @stream did not open, with what to do; NULL
 * where all did. *@nick is then one of snap-length, clear, missing-key,
 * out-of-scope, revoked, expired, wrong-service, wrong-key, damaged, no-roc,
 * unknown-talker and replay. */
gchar *mcxprobe_stream_explain (
    const McxProbeStream *stream, const gchar **nick);
