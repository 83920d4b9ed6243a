/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "decoder.h"

#include "base/input-limits.h"
#include "base/text.h"
#include "properties.h"
#include "register.h"

enum {
  PROP_TALKERS = 1,
  PROP_REPLAY_WINDOW_SIZE,
  PROP_MAX_STREAMS,
  PROP_HOLD_TIME,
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
  gst_mcx_properties_settle (&self->parent, spec, fault);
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
    gst_mcx_hold_clear (&self->holds[i]);
  gst_mcx_follow_up_clear (&self->follow_up);
  g_strfreev (self->talkers);
  G_OBJECT_CLASS (gst_mcx_key_dec_parent_class)->finalize (object);
}

static void
gst_mcx_key_dec_class_init (GstMcxKeyDecClass *klass)
{
  G_OBJECT_CLASS (klass)->finalize = finalize;
  install_properties (G_OBJECT_CLASS (klass));
  gst_mcx_key_dec_install_pads (GST_ELEMENT_CLASS (klass));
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
  for (guint i = 0; i < MCX_N_TRAFFIC; i++)
    gst_mcx_hold_init (&self->holds[i], self);
  gst_mcx_key_dec_add_pads (self);
}
