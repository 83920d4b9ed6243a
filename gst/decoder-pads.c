/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The pads of mcxkeydec, and their events. */
#include "decoder-flow.h"

/* RTP comes first: a link that caps do not decide takes the first that fits. */
static GstStaticPadTemplate templates[][2] = {
  [MCX_TRAFFIC_RTP] = {
    GST_STATIC_PAD_TEMPLATE ("rtp_sink", GST_PAD_SINK, GST_PAD_ALWAYS,
        GST_STATIC_CAPS ("application/x-srtp; application/x-rtp")),
    GST_STATIC_PAD_TEMPLATE ("rtp_src", GST_PAD_SRC, GST_PAD_ALWAYS,
        GST_STATIC_CAPS ("application/x-rtp")),
  },
  [MCX_TRAFFIC_RTCP] = {
    GST_STATIC_PAD_TEMPLATE ("rtcp_sink", GST_PAD_SINK, GST_PAD_ALWAYS,
        GST_STATIC_CAPS ("application/x-srtcp; application/x-rtcp")),
    GST_STATIC_PAD_TEMPLATE ("rtcp_src", GST_PAD_SRC, GST_PAD_ALWAYS,
        GST_STATIC_CAPS ("application/x-rtcp")),
  },
};

static gboolean
repeats_segment (GstPad *pad, GstEvent *event)
{
  g_autoptr (GstEvent) last =
      gst_pad_get_sticky_event (pad, GST_EVENT_SEGMENT, 0);
  const GstSegment *before, *after;

  if (!last)
    return FALSE;
  gst_event_parse_segment (last, &before);
  gst_event_parse_segment (event, &after);
  return gst_segment_is_equal (before, after);
}

/* After these, the timestamps of waiting packets would mean something else. */
static gboolean
ends_waiting (GstPad *pad, GstEvent *event)
{
  GstEventType type = GST_EVENT_TYPE (event);

  return type == GST_EVENT_FLUSH_STOP || type == GST_EVENT_EOS ||
      type == GST_EVENT_STREAM_START ||
      (type == GST_EVENT_SEGMENT && !repeats_segment (pad, event));
}

static gboolean
sink_event (GstPad *pad, GstObject *parent, GstEvent *event)
{
  GstMcxKeyDec *self = GST_MCX_KEY_DEC (parent);
  GstMcxPad *sink = GST_MCX_PAD (pad);
  g_autoptr (GstEvent) kept = gst_event_ref (event);

  if (GST_EVENT_IS_SERIALIZED (kept) &&
      GST_EVENT_TYPE (kept) != GST_EVENT_FLUSH_STOP)
    gst_mcx_key_dec_deliver (self, sink);
  if (ends_waiting (pad, kept)) {
    g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&self->parent.lock);
    mcx_hold_expire (self->holds[sink->traffic].queue, G_MAXINT64);
  }
  gboolean handled = gst_mcx_pad_event (pad, parent, event);
  if (sink->traffic == MCX_TRAFFIC_RTP)
    gst_mcx_rtcp_mux_mirror (&self->pads, kept);
  /* The event may have brought a key. */
  if (GST_EVENT_IS_SERIALIZED (kept))
    gst_mcx_key_dec_deliver (self, sink);
  return handled;
}

static GstMcxPad *
add_pair (GstElement *element, McxTraffic traffic)
{
  const gchar *sink_name = templates[traffic][0].name_template;
  const gchar *src_name = templates[traffic][1].name_template;
  GstMcxPad *sink = gst_mcx_pad_new_pair (traffic,
      gst_element_get_pad_template (element, sink_name), sink_name,
      gst_element_get_pad_template (element, src_name), src_name);

  gst_pad_set_chain_function (GST_PAD (sink), gst_mcx_key_dec_chain);
  gst_pad_set_chain_list_function (GST_PAD (sink), gst_mcx_key_dec_chain_list);
  gst_pad_set_event_function (GST_PAD (sink), sink_event);
  gst_mcx_pad_add_pair (sink, element);
  return sink;
}

void
gst_mcx_key_dec_add_pads (GstMcxKeyDec *self)
{
  self->pads.rtp = add_pair (GST_ELEMENT (self), MCX_TRAFFIC_RTP);
  self->pads.rtcp = add_pair (GST_ELEMENT (self), MCX_TRAFFIC_RTCP);
}

void
gst_mcx_key_dec_install_pads (GstElementClass *klass)
{
  for (gsize i = 0; i < G_N_ELEMENTS (templates); i++) {
    gst_element_class_add_static_pad_template (klass, &templates[i][0]);
    gst_element_class_add_static_pad_template (klass, &templates[i][1]);
  }
}
