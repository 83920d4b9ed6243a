/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "encoder.h"

#include "properties.h"
#include "register.h"
#include "report.h"

#define SHORT_MKI 4U
#define LONG_MKI 8U

enum {
  PROP_MKI_LENGTH = 1,
  PROP_ROC_RATE,
  PROP_INITIAL_ROC,
  PROP_STATE_DIR,
  PROP_OFFER,
  PROP_FIRST_TO_ANSWER,
};

typedef GstMcxElementClass GstMcxKeyEncClass;
static GType gst_mcx_key_enc_get_type (void);
G_DEFINE_FINAL_TYPE (GstMcxKeyEnc, gst_mcx_key_enc, GST_TYPE_MCX_ELEMENT)
GST_ELEMENT_REGISTER_DEFINE (
    mcxkeyenc, "mcxkeyenc", GST_RANK_NONE, gst_mcx_key_enc_get_type ());

static gboolean
attach (GstMcxElement *element, McxKeyring *keyring, GError **error)
{
  GstMcxKeyEnc *self = GST_MCX_KEY_ENC (element);
  McxSender *sender = mcx_sender_new (keyring, error);

  if (!sender)
    return FALSE;
  g_clear_pointer (&self->sender, mcx_sender_free);
  self->sender = sender;
  return TRUE;
}

static void
configure (GstMcxElement *element, const McxScope *scope)
{
  GstMcxKeyEnc *self = GST_MCX_KEY_ENC (element);

  mcx_sender_configure (self->sender, scope, &self->options);
}

static void
refresh (GstMcxElement *element)
{
  mcx_sender_refresh (GST_MCX_KEY_ENC (element)->sender);
}

static void
foreach_stream (GstMcxElement *element, McxStreamFunc func, gpointer user_data)
{
  mcx_sender_foreach_stream (
      GST_MCX_KEY_ENC (element)->sender, func, user_data);
}

static void
cleared (GstMcxElement *element)
{
  mcx_sender_forget_choice (GST_MCX_KEY_ENC (element)->sender);
}

static void
key_changed (GstMcxElement *element, guint32 id)
{
  gst_mcx_key_enc_save_revocations (GST_MCX_KEY_ENC (element), &id);
}

static gboolean
prepare (GstMcxElement *element, GError **error)
{
  g_auto (McxScope) scope = MCX_SCOPE_INIT;
  g_autoptr (McxKeyring) keyring =
      gst_mcx_element_ref_keyring (element, &scope);

  if (scope.role == MCX_ROLE_MONITOR)
    return mcx_fail (error, MCX_ERROR_FAILED,
        "role: a monitor cannot send; use auto, initiator or responder");
  return gst_mcx_key_enc_update_offer (
      GST_MCX_KEY_ENC (element), keyring, &scope, error);
}

static GstStateChangeReturn
change_state (GstElement *element, GstStateChange transition)
{
  GstMcxKeyEnc *self = GST_MCX_KEY_ENC (element);
  g_autoptr (GError) error = NULL;

  if (transition == GST_STATE_CHANGE_READY_TO_PAUSED) {
    gst_mcx_key_enc_end_call (self);
    if (!gst_mcx_key_enc_open_ledger (self, &error)) {
      gst_mcx_report_error_as (&self->parent, RESOURCE, OPEN_WRITE, error);
      return GST_STATE_CHANGE_FAILURE;
    }
  }
  GstStateChangeReturn result = GST_ELEMENT_CLASS (gst_mcx_key_enc_parent_class)
                                    ->change_state (element, transition);
  if (transition == GST_STATE_CHANGE_PAUSED_TO_READY)
    gst_mcx_key_enc_close_ledger (self);
  return result;
}

static void
finish_caps (GstMcxElement *element, GstCaps *caps)
{
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&element->lock);
  const gchar *offer = GST_MCX_KEY_ENC (element)->offer;

  if (offer)
    gst_caps_set_simple (caps, "mikey", G_TYPE_STRING, offer, NULL);
}

static void
store_mki_length (McxSenderOptions *options, guint length, GError **error)
{
  if (length == SHORT_MKI || length == LONG_MKI)
    options->mki_length = length;
  else
    mcx_set_error (error, MCX_ERROR_MALFORMED,
        "an MKI has %u or %u bytes, not %u", LONG_MKI, SHORT_MKI, length);
}

static void
set_property (GObject *object, guint id, const GValue *value, GParamSpec *spec)
{
  GstMcxKeyEnc *self = GST_MCX_KEY_ENC (object);
  GError *fault = NULL;

  g_mutex_lock (&self->parent.lock);
  switch (id) {
    case PROP_MKI_LENGTH:
      store_mki_length (&self->options, g_value_get_uint (value), &fault);
      break;
    case PROP_ROC_RATE:
      self->options.roc_rate = g_value_get_int (value);
      break;
    case PROP_INITIAL_ROC:
      self->options.initial_roc = g_value_get_uint (value);
      break;
    case PROP_STATE_DIR:
      g_free (self->state_dir);
      self->state_dir = g_value_dup_string (value);
      break;
    case PROP_FIRST_TO_ANSWER:
      self->parent.settings.scope.first_to_answer = g_value_get_boolean (value);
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
  GstMcxKeyEnc *self = GST_MCX_KEY_ENC (object);
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&self->parent.lock);

  switch (id) {
    case PROP_MKI_LENGTH:
      g_value_set_uint (value, self->options.mki_length);
      break;
    case PROP_ROC_RATE:
      g_value_set_int (value, self->options.roc_rate);
      break;
    case PROP_INITIAL_ROC:
      g_value_set_uint (value, self->options.initial_roc);
      break;
    case PROP_STATE_DIR:
      g_value_set_string (value, self->state_dir);
      break;
    case PROP_FIRST_TO_ANSWER:
      g_value_set_boolean (value, self->parent.settings.scope.first_to_answer);
      break;
    case PROP_OFFER:
      g_value_set_string (value, self->offer);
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
  g_object_class_install_property (klass, PROP_MKI_LENGTH,
      g_param_spec_uint ("mki-length", "MKI length",
          "Length of the master key identifier in each packet of a group call, "
          "in bytes: 8 (GMK-ID and GUK-ID) or 4 (GMK-ID alone; listeners must "
          "know the talker)",
          SHORT_MKI, LONG_MKI, LONG_MKI, GST_MCX_PARAM_LIVE));
  g_object_class_install_property (klass, PROP_ROC_RATE,
      g_param_spec_int ("roc-rate", "ROC rate",
          "Send the rollover counter once in this many packets (RFC 4771; -1: "
          "as the key's policy says; 0: never)",
          -1, G_MAXUINT16, -1, GST_MCX_PARAM_LIVE));
  g_object_class_install_property (klass, PROP_INITIAL_ROC,
      g_param_spec_uint ("initial-roc", "Initial ROC",
          "Rollover counter of a new RTP stream, in wraps of the sequence "
          "number",
          0, G_MAXUINT32, 0, GST_MCX_PARAM_LIVE));
  g_object_class_install_property (klass, PROP_STATE_DIR,
      g_param_spec_string ("state-dir", "State folder",
          "Path of the folder that keeps packet indexes from "
          "repeating, and revocations; all senders of one user must share it "
          "(unset: "
          "$XDG_STATE_HOME/gst-mcx, or ~/.local/state/gst-mcx)",
          NULL,
          G_PARAM_READWRITE | G_PARAM_STATIC_STRINGS |
              GST_PARAM_MUTABLE_READY));
  g_object_class_install_property (klass, PROP_OFFER,
      g_param_spec_string ("offer", "Offer",
          "The I_MESSAGE, in base64, of the private call key that the element "
          "made for its peer, to be sent to that peer (unset: it made none)",
          NULL, G_PARAM_READABLE | G_PARAM_STATIC_STRINGS));
  g_object_class_install_property (klass, PROP_FIRST_TO_ANSWER,
      g_param_spec_boolean ("first-to-answer", "First to answer",
          "The called user makes the private call key: role=responder puts it "
          "in "
          "offer, for the SDP answer, and role=initiator waits for it",
          FALSE, GST_MCX_PARAM_LIVE));
}

static void
dispose (GObject *object)
{
  gst_mcx_key_enc_withdraw_offer (GST_MCX_KEY_ENC (object));
  G_OBJECT_CLASS (gst_mcx_key_enc_parent_class)->dispose (object);
}

static void
finalize (GObject *object)
{
  GstMcxKeyEnc *self = GST_MCX_KEY_ENC (object);

  g_clear_pointer (&self->sender, mcx_sender_free);
  g_free (self->state_dir);
  g_free (self->ledger);
  g_mutex_clear (&self->ledger_lock);
  G_OBJECT_CLASS (gst_mcx_key_enc_parent_class)->finalize (object);
}

static void
gst_mcx_key_enc_class_init (GstMcxKeyEncClass *klass)
{
  G_OBJECT_CLASS (klass)->dispose = dispose;
  G_OBJECT_CLASS (klass)->finalize = finalize;
  GST_ELEMENT_CLASS (klass)->change_state = change_state;
  install_properties (G_OBJECT_CLASS (klass));
  gst_mcx_key_enc_install_pads (GST_ELEMENT_CLASS (klass));
  gst_element_class_set_static_metadata (GST_ELEMENT_CLASS (klass),
      "Mission-critical SRTP encoder", "Filter/Network/SRTP",
      "Protects RTP and RTCP under MIKEY-SAKKE keys (3GPP TS 33.179)",
      "The gst-mcx project");

  klass->padding = MCX_MAX_TRAILER_SIZE;
  klass->attach = attach;
  klass->configure = configure;
  klass->refresh = refresh;
  klass->foreach_stream = foreach_stream;
  klass->cleared = cleared;
  klass->restore = gst_mcx_key_enc_sync_revocations;
  klass->key_changed = key_changed;
  klass->prepare = prepare;
  klass->finish_caps = finish_caps;
}

static void
gst_mcx_key_enc_init (GstMcxKeyEnc *self)
{
  g_mutex_init (&self->ledger_lock);
  self->options = (McxSenderOptions){ .mki_length = LONG_MKI, .roc_rate = -1 };
  self->logged_key[MCX_TRAFFIC_RTP] = self->logged_key[MCX_TRAFFIC_RTCP] = -1;
}
