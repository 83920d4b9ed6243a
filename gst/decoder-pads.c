/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The pads of mcxkeydec, and their events. */
#include "caps.h"
#include "decoder-drops.h"
#include "decoder-flow.h"
#include "keys.h"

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

  return type == GST_EVENT_EOS || type == GST_EVENT_STREAM_START ||
      (type == GST_EVENT_SEGMENT && !repeats_segment (pad, event));
}

/* The caps of @event as they leave, which is without their keys. */
static GstCaps *
translate_caps (GstMcxPad *sink, GstEvent *event)
{
  GstCaps *caps;

  gst_event_parse_caps (event, &caps);
  return gst_mcx_caps_translate (caps, sink->src);
}

/* Takes over @event. Its keys take effect now, so returns what is left of it to
 * pass on in its turn, or NULL. */
static GstEvent *
take_keys (GstMcxKeyDec *self, GstMcxPad *sink, GstEvent *event)
{
  if (gst_mcx_keys_consume_event (&self->parent, event))
    return NULL;
  if (GST_EVENT_TYPE (event) != GST_EVENT_CAPS)
    return event;

  g_autoptr (GstEvent) owned = event;
  g_autoptr (GstCaps) rest = translate_caps (sink, owned);
  GstCaps *caps;

  gst_event_parse_caps (owned, &caps);
  gst_mcx_keys_read_caps (&self->parent, caps);
  return gst_event_new_caps (rest);
}

/* Takes over @event if it has to wait. */
static gboolean
hold_event (GstMcxKeyDec *self, GstMcxPad *sink, GstEvent *event)
{
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&self->parent.lock);
  GstMcxHold *hold = &self->holds[sink->traffic];

  if (!gst_mcx_hold_is_waiting_locked (hold))
    return FALSE;
  gst_mcx_hold_add_event_locked (hold, event);
  return TRUE;
}

static gboolean
take_serialized (GstMcxKeyDec *self, GstMcxPad *sink, GstEvent *event)
{
  gst_mcx_key_dec_deliver (self, sink);
  event = take_keys (self, sink, event);
  if (event && ends_waiting (GST_PAD (sink), event)) {
    g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&self->parent.lock);
    mcx_hold_expire (self->holds[sink->traffic].queue, G_MAXINT64);
  }
  gst_mcx_key_dec_deliver (self, sink);
  if (!event)
    return TRUE;
  if (GST_EVENT_TYPE (event) == GST_EVENT_EOS)
    gst_mcx_key_dec_explain_end (self);
  if (!hold_event (self, sink, event))
    return gst_mcx_key_dec_push_event (self, sink, event);
  gst_mcx_key_dec_deliver (self, sink);
  return TRUE;
}

/* Upstream does not repeat a sticky event that was waiting when a flush came.
 * The src pad passes over one that it has already. */
static gboolean
restore_sticky (GstPad *pad, GstEvent **event, gpointer self)
{
  GstMcxPad *sink = GST_MCX_PAD (pad);

  if (GST_EVENT_TYPE (*event) == GST_EVENT_CAPS) {
    g_autoptr (GstCaps) caps = translate_caps (sink, *event);
    g_autoptr (GstCaps) sent = gst_pad_get_current_caps (sink->src);

    if (!sent || !gst_caps_is_equal (caps, sent))
      gst_mcx_key_dec_push_event (self, sink, gst_event_new_caps (caps));
  } else if (GST_EVENT_TYPE (*event) > GST_EVENT_CAPS &&
      GST_EVENT_IS_SERIALIZED (*event) &&
      !gst_event_has_name (*event, "mcx-key")) {
    gst_mcx_key_dec_push_event (self, sink, gst_event_ref (*event));
  }
  return TRUE;
}

static gboolean
stop_flush (GstMcxKeyDec *self, GstMcxPad *sink, GstEvent *event)
{
  gst_mcx_key_dec_discard (self, sink);
  gboolean handled = gst_mcx_key_dec_push_event (self, sink, event);
  gst_pad_sticky_events_foreach (GST_PAD (sink), restore_sticky, self);
  return handled;
}

static gboolean
sink_event (GstPad *pad, GstObject *parent, GstEvent *event)
{
  GstMcxKeyDec *self = GST_MCX_KEY_DEC (parent);
  GstMcxPad *sink = GST_MCX_PAD (pad);

  if (GST_EVENT_TYPE (event) == GST_EVENT_FLUSH_STOP)
    return stop_flush (self, sink, event);
  return GST_EVENT_IS_SERIALIZED (event)
      ? take_serialized (self, sink, event)
      : gst_mcx_key_dec_push_event (self, sink, event);
}

static gboolean
activate_mode (GstPad *pad, GstObject *parent, GstPadMode mode, gboolean active)
{
  if (!active && parent) {
    GST_PAD_STREAM_LOCK (pad);
    gst_mcx_key_dec_discard (GST_MCX_KEY_DEC (parent), GST_MCX_PAD (pad));
    GST_PAD_STREAM_UNLOCK (pad);
  }
  return TRUE;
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
  gst_pad_set_activatemode_function (GST_PAD (sink), activate_mode);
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
