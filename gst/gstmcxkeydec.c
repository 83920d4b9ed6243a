/* SPDX-License-Identifier: LGPL-2.1-or-later */
/**
 * SECTION:element-mcxkeydec
 * @title: mcxkeydec
 * @see_also: mcxkeyenc, srtpdec
 *
 * Opens SRTP and SRTCP under the MIKEY-SAKKE keys of 3GPP mission-critical
 * services (TS 33.179). Each packet's MKI names its key. A packet whose key has
 * not come waits for `hold-time`; one that does not open is dropped, and
 * counted in `stats`. The message `mcx-talker` announces each new talker.
 *
 * Keys come from `mikey` or `mikey-location`, whose messages `identity` opens,
 * from a shared `keyring`, or in a lab from `key`. The signals are those of
 * #GstMcxElement: `request-key`, `add-mikey`, `remove-key` and `clear-keys`.
 *
 * ## Example launch line
 *
 * |[
 * gst-launch-1.0 udpsrc address=127.0.0.1 port=5004 \
 *     caps=application/x-srtp,media=audio,clock-rate=8000,payload=0 ! \
 *     mcxkeydec key=0a000001:$KEY:$RAND ! rtppcmudepay ! mulawdec ! \
 *     autoaudiosink
 * ]| Plays what the example of mcxkeyenc sends, with the same KEY and RAND.
 */
#include "gstmcxkeydec.h"

#include "base/input-limits.h"
#include "base/text.h"

enum {
  PROP_TALKERS = 1,
  PROP_REPLAY_WINDOW_SIZE,
  PROP_MAX_STREAMS,
  PROP_HOLD_TIME,
};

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

typedef GstMcxElementClass GstMcxKeyDecClass;
static GType gst_mcx_key_dec_get_type (void);
G_DEFINE_FINAL_TYPE (GstMcxKeyDec, gst_mcx_key_dec, GST_TYPE_MCX_ELEMENT)
GST_ELEMENT_REGISTER_DEFINE (
    mcxkeydec, "mcxkeydec", GST_RANK_NONE, gst_mcx_key_dec_get_type ());

static gboolean
attach (GstMcxElement *element, McxKeyring *keyring, GError **error)
{
  GstMcxKeyDec *self = GST_MCX_KEY_DEC (element);
  McxReceiver *receiver = mcx_receiver_new (keyring, error);

  if (!receiver)
    return FALSE;
  g_clear_pointer (&self->receiver, mcx_receiver_free);
  self->receiver = receiver;
  return TRUE;
}

static void
configure (GstMcxElement *element, const McxScope *scope)
{
  GstMcxKeyDec *self = GST_MCX_KEY_DEC (element);
  McxReceiverOptions options = {
    .talkers = (const gchar *const *) self->talkers,
    .replay_window = self->replay_window,
    .max_streams = self->max_streams,
    .refuses_past_calls = TRUE,
    .searches_roc = TRUE,
  };

  mcx_receiver_configure (self->receiver, scope, &options);
  gst_mcx_key_dec_wake_locked (self, MCX_ALL_CAUSES);
}

static void
refresh (GstMcxElement *element)
{
  mcx_receiver_refresh (GST_MCX_KEY_DEC (element)->receiver);
  gst_mcx_key_dec_wake_locked (
      GST_MCX_KEY_DEC (element), MCX_CAUSE (MCX_DROP_NO_KEY));
}

static void
add_stats (GstMcxElement *element, GstStructure *stats)
{
  GstMcxHold *holds = GST_MCX_KEY_DEC (element)->holds;
  guint64 held = 0;

  for (guint i = 0; i < MCX_N_TRAFFIC; i++) {
    gst_mcx_hold_expire_locked (&holds[i]);
    held += mcx_hold_get_length (holds[i].queue);
  }
  gst_structure_set (stats, "held", G_TYPE_UINT64, held, NULL);
}

static GstStateChangeReturn
change_state (GstElement *element, GstStateChange transition)
{
  GstMcxKeyDec *self = GST_MCX_KEY_DEC (element);
  GstStateChangeReturn result = GST_ELEMENT_CLASS (gst_mcx_key_dec_parent_class)
                                    ->change_state (element, transition);

  if (transition == GST_STATE_CHANGE_PAUSED_TO_READY) {
    g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&self->parent.lock);
    for (guint i = 0; i < MCX_N_TRAFFIC; i++)
      mcx_hold_expire (self->holds[i].queue, G_MAXINT64);
    mcx_receiver_end_calls (self->receiver);
  }
  return result;
}

static void
foreach_stream (GstMcxElement *element, McxStreamFunc func, gpointer user_data)
{
  mcx_receiver_foreach_stream (
      GST_MCX_KEY_DEC (element)->receiver, func, user_data);
}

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
read_keys (GstMcxKeyDec *self, GstMcxPad *sink, GstEvent *event)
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

static gboolean
handle_serialized (GstMcxKeyDec *self, GstMcxPad *sink, GstEvent *event)
{
  gst_mcx_key_dec_deliver (self, sink);
  event = read_keys (self, sink, event);
  if (event && ends_waiting (GST_PAD (sink), event)) {
    g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&self->parent.lock);
    mcx_hold_expire (self->holds[sink->traffic].queue, G_MAXINT64);
  }
  gst_mcx_key_dec_deliver (self, sink);
  if (!event)
    return TRUE;
  if (GST_EVENT_TYPE (event) == GST_EVENT_EOS)
    gst_mcx_key_dec_explain_end (self);
  if (!gst_mcx_hold_add_event (&self->holds[sink->traffic], event))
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
      ? handle_serialized (self, sink, event)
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

  gst_mcx_key_dec_init_chain (GST_MCX_KEY_DEC (element), sink);
  gst_pad_set_event_function (GST_PAD (sink), sink_event);
  gst_pad_set_activatemode_function (GST_PAD (sink), activate_mode);
  gst_mcx_pad_add_pair (sink, element);
  return sink;
}

static void
set_property (GObject *object, guint id, const GValue *value, GParamSpec *spec)
{
  GstMcxKeyDec *self = GST_MCX_KEY_DEC (object);
  GError *fault = NULL;

  g_mutex_lock (&self->parent.lock);
  switch (id) {
    case PROP_TALKERS:
      if (!mcx_text_check_uri_list (
              g_value_get_string (value), MCX_MAX_MEMBERS, &fault))
        break;
      g_strfreev (self->talkers);
      self->talkers = mcx_text_split_list (g_value_get_string (value));
      break;
    case PROP_REPLAY_WINDOW_SIZE:
      self->replay_window = g_value_get_uint (value);
      break;
    case PROP_HOLD_TIME:
      self->hold_time = g_value_get_uint (value);
      break;
    case PROP_MAX_STREAMS:
      self->max_streams = g_value_get_uint (value);
      break;
    default:
      G_OBJECT_WARN_INVALID_PROPERTY_ID (object, id, spec);
  }
  g_mutex_unlock (&self->parent.lock);
  gst_mcx_properties_apply (&self->parent, spec, fault);
}

static void
get_property (GObject *object, guint id, GValue *value, GParamSpec *spec)
{
  GstMcxKeyDec *self = GST_MCX_KEY_DEC (object);
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&self->parent.lock);

  switch (id) {
    case PROP_TALKERS:
      if (self->talkers && self->talkers[0])
        g_value_take_string (value, g_strjoinv (",", self->talkers));
      break;
    case PROP_REPLAY_WINDOW_SIZE:
      g_value_set_uint (value, self->replay_window);
      break;
    case PROP_HOLD_TIME:
      g_value_set_uint (value, self->hold_time);
      break;
    case PROP_MAX_STREAMS:
      g_value_set_uint (value, self->max_streams);
      break;
    default:
      G_OBJECT_WARN_INVALID_PROPERTY_ID (object, id, spec);
  }
}

static void
install_properties (GObjectClass *klass)
{
  klass->set_property = set_property;
  klass->get_property = get_property;
  g_object_class_install_property (klass, PROP_TALKERS,
      g_param_spec_string ("talkers", "Talkers",
          "URIs of group members, comma-separated: names the talker, and finds "
          "the key of one who sends with mki-length=4 (unset: group talkers "
          "have no name)",
          NULL, GST_MCX_PARAM_LIVE));
  g_object_class_install_property (klass, PROP_REPLAY_WINDOW_SIZE,
      g_param_spec_uint ("replay-window-size", "Replay window size",
          "How far a packet may lag behind the newest of its stream, in "
          "packets; a change holds for new streams",
          64, G_MAXINT16, MCX_DEFAULT_REPLAY_WINDOW, GST_MCX_PARAM_LIVE));
  g_object_class_install_property (klass, PROP_MAX_STREAMS,
      g_param_spec_uint ("max-streams", "Maximum streams",
          "Number of streams (one key, talker and SSRC each) to keep replay "
          "state for",
          1, G_MAXINT, MCX_DEFAULT_MAX_STREAMS, GST_MCX_PARAM_LIVE));
  g_object_class_install_property (klass, PROP_HOLD_TIME,
      g_param_spec_uint ("hold-time", "Hold time",
          "How long a packet may wait for its key, rollover counter or talker, "
          "in milliseconds (0: not at all)",
          0, G_MAXINT, MCX_DEFAULT_HOLD_TIME, GST_MCX_PARAM_LIVE));
}

static void
finalize (GObject *object)
{
  GstMcxKeyDec *self = GST_MCX_KEY_DEC (object);

  g_clear_pointer (&self->receiver, mcx_receiver_free);
  for (guint i = 0; i < MCX_N_TRAFFIC; i++)
    g_clear_pointer (&self->holds[i].queue, mcx_hold_free);
  gst_mcx_follow_up_clear (&self->follow_up);
  g_strfreev (self->talkers);
  G_OBJECT_CLASS (gst_mcx_key_dec_parent_class)->finalize (object);
}

static void
gst_mcx_key_dec_class_init (GstMcxKeyDecClass *klass)
{
  G_OBJECT_CLASS (klass)->finalize = finalize;
  install_properties (G_OBJECT_CLASS (klass));
  for (gsize i = 0; i < G_N_ELEMENTS (templates); i++) {
    gst_element_class_add_static_pad_template (
        GST_ELEMENT_CLASS (klass), &templates[i][0]);
    gst_element_class_add_static_pad_template (
        GST_ELEMENT_CLASS (klass), &templates[i][1]);
  }
  gst_element_class_set_static_metadata (GST_ELEMENT_CLASS (klass),
      "Mission-critical SRTP decoder", "Filter/Network/SRTP",
      "Opens SRTP and SRTCP under MIKEY-SAKKE keys (3GPP TS 33.179)",
      "The gst-mcx project");

  GST_ELEMENT_CLASS (klass)->change_state = change_state;
  klass->add_stats = add_stats;
  klass->attach = attach;
  klass->configure = configure;
  klass->refresh = refresh;
  klass->foreach_stream = foreach_stream;
}

static void
gst_mcx_key_dec_init (GstMcxKeyDec *self)
{
  self->replay_window = MCX_DEFAULT_REPLAY_WINDOW;
  self->max_streams = MCX_DEFAULT_MAX_STREAMS;
  self->hold_time = MCX_DEFAULT_HOLD_TIME;
  self->pads.rtp = add_pair (GST_ELEMENT (self), MCX_TRAFFIC_RTP);
  self->pads.rtcp = add_pair (GST_ELEMENT (self), MCX_TRAFFIC_RTCP);
}
