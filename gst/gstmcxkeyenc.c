/* SPDX-License-Identifier: LGPL-2.1-or-later */
/**
 * SECTION:element-mcxkeyenc
 * @title: mcxkeyenc
 * @see_also: mcxkeydec, srtpenc
 *
 * Protects RTP and RTCP as SRTP and SRTCP, under the MIKEY-SAKKE keys of 3GPP
 * mission-critical services (TS 33.179). Each requested sink pad gets a src pad
 * of the same number. A packet without a key is dropped, and never sent clear.
 *
 * Keys come from `mikey` or `mikey-location`, whose messages `identity` opens,
 * from a shared `keyring`, or in a lab from `key`. The signals are those of
 * #GstMcxElement: `request-key`, `add-mikey`, `remove-key` and `clear-keys`.
 *
 * ## Example launch line
 *
 * |[
 * gst-launch-1.0 audiotestsrc is-live=true ! mulawenc ! rtppcmupay ! \
 *     mcxkeyenc user=sip:alice@example.org key=0a000001:$KEY:$RAND ! \
 *     udpsink host=127.0.0.1 port=5004
 * ]| Sends a tone under a lab's group key. KEY and RAND are 32 hex digits each.
 */
#include "gstmcxkeyenc.h"

#include <string.h>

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

/* RTP comes first: a link that caps do not decide takes the first that fits. */
static GstStaticPadTemplate templates[][2] = {
  [MCX_TRAFFIC_RTP] = {
    GST_STATIC_PAD_TEMPLATE ("rtp_sink_%u", GST_PAD_SINK, GST_PAD_REQUEST,
        GST_STATIC_CAPS ("application/x-rtp")),
    GST_STATIC_PAD_TEMPLATE ("rtp_src_%u", GST_PAD_SRC, GST_PAD_SOMETIMES,
        GST_STATIC_CAPS ("application/x-srtp")),
  },
  [MCX_TRAFFIC_RTCP] = {
    GST_STATIC_PAD_TEMPLATE ("rtcp_sink_%u", GST_PAD_SINK, GST_PAD_REQUEST,
        GST_STATIC_CAPS ("application/x-rtcp")),
    GST_STATIC_PAD_TEMPLATE ("rtcp_src_%u", GST_PAD_SRC, GST_PAD_SOMETIMES,
        GST_STATIC_CAPS ("application/x-srtcp")),
  },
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

static gchar *
name_revocations (GstMcxKeyEnc *self)
{
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&self->parent.lock);

  return g_build_filename (self->ledger, "revoked", NULL);
}

/* Saves in `state-dir` the revocations that count for this element, or only
 * those of the key *@id. A failure is a WARNING. */
static void
save_revocations (GstMcxKeyEnc *self, const guint32 *id)
{
  g_autofree gchar *folder = name_revocations (self);
  g_auto (McxScope) scope = MCX_SCOPE_INIT;
  g_autoptr (McxKeyring) keyring =
      gst_mcx_keys_ref_keyring (&self->parent, &scope);
  g_autoptr (GError) error = NULL;

  if (mcx_keyring_save_revocations (keyring, &scope, id, folder, &error))
    return;
  mcx_prefix_error (&error, "a revocation will not outlast this process: ");
  gst_mcx_report_warning (&self->parent, error);
}

/* Reads the revocations in `state-dir`, and saves the keyring's there. */
static void
sync_revocations (GstMcxElement *element)
{
  g_autofree gchar *folder = name_revocations (GST_MCX_KEY_ENC (element));
  g_autoptr (McxKeyring) keyring = gst_mcx_keys_ref_keyring (element, NULL);
  g_autoptr (GError) error = NULL;

  if (!mcx_keyring_load_revocations (keyring, folder, &error)) {
    mcx_prefix_error (&error, "cannot tell whether a key was revoked: ");
    gst_mcx_report_warning (element, error);
  }
  save_revocations (GST_MCX_KEY_ENC (element), NULL);
}

static void
key_changed (GstMcxElement *element, guint32 id)
{
  save_revocations (GST_MCX_KEY_ENC (element), &id);
}

/* Takes over @offer, which may be NULL. The key of the offer before it goes, or
 * a later call to that peer would find it, and make no offer of its own.
 * Where @judged is given, only that offer is withdrawn, and not one that
 * another thread has made since. Returns whether anything changed. */
static gboolean
replace_offer (
    GstMcxKeyEnc *self, gchar *offer, guint32 id, const guint32 *judged)
{
  g_mutex_lock (&self->parent.lock);
  if (!offer && judged && *judged != self->offer_id) {
    g_mutex_unlock (&self->parent.lock);
    return FALSE;
  }
  g_autofree gchar *old_offer = self->offer;
  guint32 old_id = self->offer_id;
  g_autoptr (McxKeyring) keyring =
      old_offer ? g_object_ref (self->parent.keyring) : NULL;
  self->offer = offer;
  self->offer_id = id;
  g_mutex_unlock (&self->parent.lock);

  if (!offer && !old_offer)
    return FALSE;
  gst_mcx_pad_outdate_caps (&self->parent);
  if (keyring)
    mcx_keyring_remove_key (keyring, old_id);
  return TRUE;
}

/* Each start is a new call, whose listener would refuse the last call's offer
 * as stale. So this withdraws that offer, unless it has been set as `mikey`. */
static void
end_call (GstMcxKeyEnc *self)
{
  g_mutex_lock (&self->parent.lock);
  gboolean is_kept =
      g_strcmp0 (self->offer, self->parent.settings.mikey.value) == 0;
  if (self->offer && !is_kept)
    GST_CAT_WARNING_OBJECT (gst_mcx_key_enc_debug, self,
        "this start ends the call under PCK %08x; to keep a call over a stop, "
        "set mikey to its offer",
        self->offer_id);
  g_mutex_unlock (&self->parent.lock);

  if (!is_kept)
    replace_offer (self, NULL, 0, NULL);
}

static gboolean
offer_stands (GstMcxKeyEnc *self, McxKeyring *keyring, const McxScope *scope,
    guint32 *judged)
{
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&self->parent.lock);
  McxKeyState state;
  g_autoptr (McxKey) key = self->offer
      ? mcx_keyring_find (
            keyring, scope, self->offer_id, MCX_TRAFFIC_RTP, &state)
      : NULL;

  *judged = self->offer_id;
  return key != NULL;
}

static gboolean
needs_offer (McxKeyring *keyring, const McxScope *scope)
{
  g_autoptr (GError) error = NULL;
  g_auto (McxChoice) choice = { MCX_TRAFFIC_RTP };
  McxRole maker =
      scope->first_to_answer ? MCX_ROLE_RESPONDER : MCX_ROLE_INITIATOR;

  /* A new PCK would be outside a scope that names a key or a group. */
  if (scope->role != maker || !scope->peer || scope->group ||
      scope->key_id >= 0)
    return FALSE;
  g_autoptr (McxKey) key = mcx_keyring_choose (keyring, scope, &choice, &error);
  return !key && g_error_matches (error, MCX_ERROR, MCX_ERROR_NO_KEY);
}

/* Keeps the offer while its key is within the scope. Else wipes that key, and
 * makes a new PCK where the scope begins a private call that has none
 * (TS 33.179 7.4.2), or is the first to answer one (TS 33.180 7.2.4.2). */
static gboolean
prepare (GstMcxElement *element, GError **error)
{
  GstMcxKeyEnc *self = GST_MCX_KEY_ENC (element);
  g_auto (McxScope) scope = MCX_SCOPE_INIT;
  g_autoptr (McxKeyring) keyring = gst_mcx_keys_ref_keyring (element, &scope);
  guint32 id = 0, judged;

  if (scope.role == MCX_ROLE_MONITOR)
    return mcx_fail (error, MCX_ERROR_FAILED,
        "role: a monitor cannot send; use auto, initiator or responder");
  if (offer_stands (self, keyring, &scope, &judged))
    return TRUE;

  gboolean needed = needs_offer (keyring, &scope);
  gchar *offer =
      needed ? mcx_keyring_make_offer (keyring, &scope, &id, error) : NULL;
  gboolean failed = needed && !offer;
  if (replace_offer (self, offer, id, &judged))
    g_object_notify (G_OBJECT (self), "offer");
  if (failed)
    mcx_prefix_error (error, "cannot make a PCK for peer %s: ", scope.peer);
  return !failed;
}

static GstStateChangeReturn
change_state (GstElement *element, GstStateChange transition)
{
  GstMcxKeyEnc *self = GST_MCX_KEY_ENC (element);
  g_autoptr (GError) error = NULL;

  if (transition == GST_STATE_CHANGE_READY_TO_PAUSED) {
    end_call (self);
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

/* Every template's name ends in "%u". */
static gint
prefix_length (const GstPadTemplate *template)
{
  return (gint) (strlen (template->name_template) - strlen ("%u"));
}

static gchar *
name_pad (const GstPadTemplate *template, guint number)
{
  return g_strdup_printf (
      "%.*s%u", prefix_length (template), template->name_template, number);
}

/* Reserves a sink pad's name until it is released, so that two threads never
 * request the same. FALSE where it is in use. */
static gboolean
claim (GstElement *element, const GstPadTemplate *template, guint number)
{
  GstMcxKeyEnc *self = GST_MCX_KEY_ENC (element);
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&self->parent.lock);

  return g_hash_table_add (self->pad_names, name_pad (template, number));
}

/* Claims the number in @name, or without one the lowest that is free. */
static gboolean
number_pad (GstElement *element, const GstPadTemplate *template,
    const gchar *name, guint *number)
{
  gint prefix = prefix_length (template);
  guint64 wanted;

  if (!name || g_str_equal (name, template->name_template)) {
    for (*number = 0; !claim (element, template, *number);)
      ++*number;
    return TRUE;
  }
  if (strncmp (name, template->name_template, prefix) != 0 ||
      !g_ascii_string_to_unsigned (
          name + prefix, 10, 0, G_MAXUINT, &wanted, NULL))
    return FALSE;
  *number = (guint) wanted;
  return claim (element, template, *number);
}

/* Whether @src's element has a `caps` property that names RTCP. */
static gboolean
promises_rtcp (GstPad *src)
{
  g_autoptr (GstElement) element = gst_pad_get_parent_element (src);
  GParamSpec *spec = element
      ? g_object_class_find_property (G_OBJECT_GET_CLASS (element), "caps")
      : NULL;
  g_autoptr (GstCaps) caps = NULL;

  if (spec && spec->value_type == GST_TYPE_CAPS &&
      spec->flags & G_PARAM_READABLE)
    g_object_get (element, "caps", &caps, NULL);
  return gst_mcx_caps_are (caps, "application/x-rtcp");
}

/* appsrc answers a caps query with ANY until it runs, and a request does not
 * say whom it is for. So a plain link takes an RTP pad, which is replaced here.
 */
static void
on_linked (GstPad *sink, GstPad *src, gpointer unused)
{
  g_autoptr (GstElement) element = gst_pad_get_parent_element (sink);

  if (!element || !promises_rtcp (src) ||
      gst_pad_is_linked (GST_MCX_PAD (sink)->src))
    return;

  g_autoptr (GstPad) rtcp = gst_element_request_pad_simple (
      element, templates[MCX_TRAFFIC_RTCP][0].name_template);
  gst_element_release_request_pad (element, sink);
  gst_pad_link_full (src, rtcp, GST_PAD_LINK_CHECK_NOTHING);
}

static GstPad *
request_new_pad (GstElement *element, GstPadTemplate *template,
    const gchar *name, const GstCaps *caps)
{
  McxTraffic traffic = g_str_has_prefix (template->name_template, "rtcp")
      ? MCX_TRAFFIC_RTCP
      : MCX_TRAFFIC_RTP;
  GstPadTemplate *src_template = gst_element_get_pad_template (
      element, templates[traffic][1].name_template);
  guint number;

  if (!number_pad (element, template, name, &number))
    return NULL;
  g_autofree gchar *sink_name = name_pad (template, number);
  g_autofree gchar *src_name = name_pad (src_template, number);
  GstMcxPad *sink = gst_mcx_pad_new_pair (
      traffic, template, sink_name, src_template, src_name);

  gst_mcx_key_enc_set_pad_functions (GST_PAD (sink));
  if (!name && traffic == MCX_TRAFFIC_RTP)
    g_signal_connect (sink, "linked", G_CALLBACK (on_linked), NULL);
  return gst_mcx_pad_add_pair (sink, element) ? GST_PAD (sink) : NULL;
}

static void
release_pad (GstElement *element, GstPad *pad)
{
  GstMcxKeyEnc *self = GST_MCX_KEY_ENC (element);
  GstMcxPad *sink = GST_MCX_PAD (pad);
  g_autofree gchar *name = gst_pad_get_name (sink);

  /* The src pad first: that frees a streaming thread that waits in a probe. */
  gst_pad_set_active (sink->src, FALSE);
  gst_pad_set_active (GST_PAD (sink), FALSE);
  /* That does not wait for the streaming thread where a stop has come first. */
  GST_PAD_STREAM_LOCK (sink);
  GST_PAD_STREAM_UNLOCK (sink);
  /* An element that is being disposed of may have removed it already. */
  if (gst_object_has_as_parent (GST_OBJECT (sink->src), GST_OBJECT (element)))
    gst_element_remove_pad (element, sink->src);
  gst_element_remove_pad (element, GST_PAD (sink));
  g_mutex_lock (&self->parent.lock);
  g_hash_table_remove (self->pad_names, name);
  g_mutex_unlock (&self->parent.lock);
}

static void
set_property (GObject *object, guint id, const GValue *value, GParamSpec *spec)
{
  GstMcxKeyEnc *self = GST_MCX_KEY_ENC (object);
  GError *fault = NULL;

  g_mutex_lock (&self->parent.lock);
  switch (id) {
    case PROP_MKI_LENGTH: {
      guint length = g_value_get_uint (value);

      if (length == SHORT_MKI || length == LONG_MKI)
        self->options.mki_length = length;
      else
        mcx_set_error (&fault, MCX_ERROR_MALFORMED,
            "an MKI has %u or %u bytes, not %u", LONG_MKI, SHORT_MKI, length);
      break;
    }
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
  gst_mcx_properties_apply (&self->parent, spec, fault);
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
          "Path of the folder that keeps packet indexes from repeating, and "
          "revocations; all senders of one user must share it (unset: "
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
          "in offer, for the SDP answer, and role=initiator waits for it",
          FALSE, GST_MCX_PARAM_LIVE));
}

static void
dispose (GObject *object)
{
  replace_offer (GST_MCX_KEY_ENC (object), NULL, 0, NULL);
  G_OBJECT_CLASS (gst_mcx_key_enc_parent_class)->dispose (object);
}

static void
finalize (GObject *object)
{
  GstMcxKeyEnc *self = GST_MCX_KEY_ENC (object);

  g_clear_pointer (&self->sender, mcx_sender_free);
  g_free (self->state_dir);
  g_free (self->ledger);
  g_hash_table_unref (self->pad_names);
  g_mutex_clear (&self->ledger_lock);
  G_OBJECT_CLASS (gst_mcx_key_enc_parent_class)->finalize (object);
}

static void
gst_mcx_key_enc_class_init (GstMcxKeyEncClass *klass)
{
  GstElementClass *element_class = GST_ELEMENT_CLASS (klass);

  G_OBJECT_CLASS (klass)->dispose = dispose;
  G_OBJECT_CLASS (klass)->finalize = finalize;
  element_class->change_state = change_state;
  install_properties (G_OBJECT_CLASS (klass));
  element_class->request_new_pad = request_new_pad;
  element_class->release_pad = release_pad;
  for (gsize i = 0; i < G_N_ELEMENTS (templates); i++) {
    gst_element_class_add_static_pad_template (element_class, &templates[i][0]);
    gst_element_class_add_static_pad_template (element_class, &templates[i][1]);
  }
  gst_element_class_set_static_metadata (element_class,
      "Mission-critical SRTP encoder", "Filter/Network/SRTP",
      "Protects RTP and RTCP under MIKEY-SAKKE keys (3GPP TS 33.179)",
      "The gst-mcx project");

  klass->padding = MCX_MAX_TRAILER_SIZE;
  klass->attach = attach;
  klass->configure = configure;
  klass->refresh = refresh;
  klass->foreach_stream = foreach_stream;
  klass->cleared = cleared;
  klass->restore = sync_revocations;
  klass->key_changed = key_changed;
  klass->prepare = prepare;
  klass->finish_caps = finish_caps;
}

static void
gst_mcx_key_enc_init (GstMcxKeyEnc *self)
{
  g_mutex_init (&self->ledger_lock);
  self->pad_names =
      g_hash_table_new_full (g_str_hash, g_str_equal, g_free, NULL);
  self->options = (McxSenderOptions){ .mki_length = LONG_MKI, .roc_rate = -1 };
  self->logged_key[MCX_TRAFFIC_RTP] = self->logged_key[MCX_TRAFFIC_RTCP] = -1;
}
