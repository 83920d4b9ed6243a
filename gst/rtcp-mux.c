/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The RTCP sink pad's stream lock keeps the two threads apart on its src pad.
 */
#include "rtcp-mux.h"

#include "caps.h"

/* A stream of its own, in the group of the RTP stream. */
static void
send_stream_start (const GstMcxRtcpMux *mux, GstEvent *rtp_start)
{
  const gchar *rtp_id = "";
  guint group;

  if (rtp_start)
    gst_event_parse_stream_start (rtp_start, &rtp_id);
  g_autofree gchar *id = g_strconcat (rtp_id, "/rtcp", NULL);
  GstEvent *start = gst_event_new_stream_start (id);
  if (rtp_start && gst_event_parse_group_id (rtp_start, &group))
    gst_event_set_group_id (start, group);
  gst_pad_push_event (mux->rtcp->src, start);
}

/* Sends whichever of stream-start and caps the src pad lacks. */
static void
begin_stream (const GstMcxRtcpMux *mux)
{
  GstPad *src = mux->rtcp->src;

  if (!gst_mcx_pad_has_event (src, GST_EVENT_STREAM_START)) {
    g_autoptr (GstEvent) start = gst_pad_get_sticky_event (
        GST_PAD (mux->rtp), GST_EVENT_STREAM_START, 0);
    send_stream_start (mux, start);
  }
  if (!gst_pad_has_current_caps (src)) {
    g_autoptr (GstCaps) caps = gst_mcx_caps_assume (src);
    gst_pad_push_event (src, gst_event_new_caps (caps));
  }
}

static void
begin_segment (const GstMcxRtcpMux *mux)
{
  begin_stream (mux);
  if (gst_mcx_pad_has_event (mux->rtcp->src, GST_EVENT_SEGMENT))
    return;
  GstEvent *segment =
      gst_pad_get_sticky_event (GST_PAD (mux->rtp), GST_EVENT_SEGMENT, 0);
  if (segment)
    gst_pad_push_event (mux->rtcp->src, segment);
}

GstFlowReturn
gst_mcx_rtcp_mux_push (const GstMcxRtcpMux *mux, GstMiniObject *packets)
{
  GST_PAD_STREAM_LOCK (mux->rtcp);
  begin_segment (mux);
  GstFlowReturn flow = GST_IS_BUFFER_LIST (packets)
      ? gst_pad_push_list (mux->rtcp->src, GST_BUFFER_LIST (packets))
      : gst_pad_push (mux->rtcp->src, GST_BUFFER (packets));
  GST_PAD_STREAM_UNLOCK (mux->rtcp);
  return flow <= GST_FLOW_NOT_NEGOTIATED ? flow : GST_FLOW_OK;
}

static gboolean
has_begun (const GstMcxRtcpMux *mux)
{
  return gst_mcx_pad_has_event (mux->rtcp->src, GST_EVENT_STREAM_START);
}

/* The RTCP sink pad's own stream goes first, also one that is still to come. */
static gboolean
follows_rtp (const GstMcxRtcpMux *mux)
{
  GstPad *sink = GST_PAD (mux->rtcp);

  return !gst_pad_is_linked (sink) ||
      (has_begun (mux) &&
          !gst_mcx_pad_has_event (sink, GST_EVENT_STREAM_START));
}

static void
mirror_serialized (const GstMcxRtcpMux *mux, GstEvent *event)
{
  switch (GST_EVENT_TYPE (event)) {
    case GST_EVENT_STREAM_START:
      if (has_begun (mux))
        send_stream_start (mux, event);
      break;
    case GST_EVENT_SEGMENT:
      if (has_begun (mux))
        gst_pad_push_event (mux->rtcp->src, gst_event_ref (event));
      break;
    case GST_EVENT_EOS:
      /* Also where no RTCP came: a sink there waits for it. */
      begin_segment (mux);
      gst_pad_push_event (mux->rtcp->src, gst_event_ref (event));
      break;
    case GST_EVENT_FLUSH_STOP:
      gst_pad_push_event (mux->rtcp->src, gst_event_ref (event));
      break;
    default:
      break;
  }
}

void
gst_mcx_rtcp_mux_mirror (const GstMcxRtcpMux *mux, GstEvent *event)
{
  if (!follows_rtp (mux))
    return;
  if (GST_EVENT_TYPE (event) == GST_EVENT_FLUSH_START) {
    gst_pad_push_event (mux->rtcp->src, gst_event_ref (event));
  } else if (GST_EVENT_IS_SERIALIZED (event)) {
    GST_PAD_STREAM_LOCK (mux->rtcp);
    mirror_serialized (mux, event);
    GST_PAD_STREAM_UNLOCK (mux->rtcp);
  }
}
