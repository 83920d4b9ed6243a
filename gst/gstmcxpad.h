/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The elements' pads, which come in pairs: their caps, events and queries, and
 * the buffers that pass them. */
#pragma once

#include "gstmcxelement.h"

typedef struct _GstMcxPad GstMcxPad;
struct _GstMcxPad {
  GstPad parent;

  McxTraffic traffic;
  /* A sink pad owns its src pad, so that a pair can be released while its
   * packets flow. Neither field changes. */
  GstPad *src; /* of a sink pad */
  GWeakRef sink; /* of a src pad */
  gint caps_outdated; /* of a sink pad; atomic */
  GstClockTime last_time; /* of an encoder's sink pad; under its stream lock */
};

#define GST_MCX_PAD(pad) ((GstMcxPad *) (pad))

/* The floating sink pad of a new pair. The caller sets its chain functions,
 * and then adds the pair. */
GstMcxPad *gst_mcx_pad_new_pair (McxTraffic traffic,
    GstPadTemplate *sink_template, const gchar *sink_name,
    GstPadTemplate *src_template, const gchar *src_name);

/* Adds both pads, or frees them where a name is taken. */
gboolean gst_mcx_pad_add_pair (GstMcxPad *sink, GstElement *element);

/* Every pad's event function, for a subclass that wraps it. */
gboolean gst_mcx_pad_event (GstPad *pad, GstObject *parent, GstEvent *event);

/* Has each src pad send its caps again, ahead of its next packet. */
void gst_mcx_pad_outdate_caps (GstMcxElement *element);

gboolean gst_mcx_pad_is_flushing (GstPad *pad);

/* Pushes a buffer or a list, which it takes over, to the src pad of @sink.
 * @packets may be NULL or empty. */
GstFlowReturn gst_mcx_pad_push (
    GstMcxPad *sink, GstMcxElement *element, gpointer packets);

/* @caps as they are on @pad's side: under each media type of its template, and
 * with every field but those about keys. */
GstCaps *gst_mcx_caps_translate (const GstCaps *caps, GstPad *pad);

/* Whether @caps, which may be NULL, are of the one media @type. */
gboolean gst_mcx_caps_are (const GstCaps *caps, const gchar *type);

/* A buffer's bytes, in one piece that the engine may overwrite. */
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

/* The decoder's two sink pads, which it owns. RTCP that came in on the RTP pad
 * (RFC 5761) leaves by the RTCP src pad, which then needs a stream's events
 * although its own sink pad may have none. The RTCP sink pad's stream lock
 * keeps the two threads apart on that src pad. */
typedef struct {
  GstMcxPad *rtp;
  GstMcxPad *rtcp;
} GstMcxRtcpMux;

/* Pushes a buffer or a list, which it takes over, from the RTP thread. Only a
 * fatal error comes back: RTP goes on whether or not anything takes RTCP. */
GstFlowReturn gst_mcx_rtcp_mux_push (
    const GstMcxRtcpMux *mux, GstMiniObject *packets);

/* Repeats an event of the RTP pad on the RTCP src pad, where that follows it.
 */
void gst_mcx_rtcp_mux_mirror (const GstMcxRtcpMux *mux, GstEvent *event);
