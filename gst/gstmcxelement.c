/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Start and stop, the GstContext of a shared keyring, and the signals. */
#include "gstmcxelement.h"

#include "srtp/cipher.h"

#define GST_CAT_DEFAULT gst_mcx_debug

/* Seconds by the keyring's clock, forward or back. */
#define REVIEW_INTERVAL 60

G_DEFINE_ABSTRACT_TYPE (GstMcxElement, gst_mcx_element, GST_TYPE_ELEMENT)

static guint request_key_signal;

static void
check_user (GstElement *element, gpointer unused)
{
  gst_mcx_keys_check_user (GST_MCX_ELEMENT (element));
}

void
gst_mcx_element_tick (GstMcxElement *self)
{
  gint64 now = mcx_keyring_tick (self->keyring);

  if (G_LIKELY (ABS (now - self->reviewed_at) < REVIEW_INTERVAL))
    return;
  self->reviewed_at = now;
  gst_mcx_keys_retry_untimely (self);
  gst_element_call_async (GST_ELEMENT (self), check_user, NULL, NULL);
}

gboolean
gst_mcx_element_request_key (
    GstMcxElement *self, const guint32 *ids, guint n_ids)
{
  gint64 now = g_get_monotonic_time ();
  gboolean changed = FALSE;

  for (guint i = 0; i < n_ids; i++) {
    g_mutex_lock (&self->lock);
    gboolean admitted = gst_mcx_throttle_admit (&self->requests, ids[i], now);
    g_mutex_unlock (&self->lock);
    if (!admitted)
      continue;

    guint generation = mcx_keyring_get_generation (self->keyring);
    g_signal_emit (self, request_key_signal, 0, (guint) ids[i]);
    if (generation == mcx_keyring_get_generation (self->keyring))
      continue;
    changed = TRUE;
    if (mcx_keyring_get_state (self->keyring, ids[i]) == MCX_KEY_STATE_ACTIVE)
      break;
  }
  return changed;
}

gboolean
gst_mcx_element_is_first_drop_locked (GstMcxElement *self, McxVerdict verdict)
{
  gboolean first = !(self->warned & 1U << verdict);

  self->warned |= 1U << verdict;
  return first;
}

void
gst_mcx_element_count_unreadable (GstMcxElement *self)
{
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&self->lock);

  self->counts[MCX_DROP_MALFORMED]++;
}

/* The message about @key, if that concerns the element; or else perhaps the
 * @warning that it is passed over. */
static GstMessage *
make_key_message (GstMcxElement *self, McxKeyring *keyring, McxKey *key,
    McxKeyState *state, GError **warning)
{
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&self->lock);
  McxScope scope = gst_mcx_keys_peek_scope_locked (self);
  g_autoptr (McxKey) ours = self->started
      ? mcx_keyring_describe (keyring, &scope, key, state, warning)
      : NULL;

  if (!ours)
    return NULL;
  self->warned = 0;
  /* Requests that bring keys are no flood. */
  gst_mcx_throttle_clear (&self->requests);
  return gst_message_new_element (
      GST_OBJECT (self), gst_mcx_report_describe_key (ours, *state));
}

/* Posts mcx-key, if the element is started and @key is in its scope. Warns of a
 * CSK whose signer the element does not trust.
 *
 * Another thread, or a handler, may change the key again and get its message
 * out first. The last one on the bus must not call a revoked key active. */
static void
post_key (GstMcxElement *self, McxKeyring *keyring, McxKey *key)
{
  for (gint told = -1;;) {
    g_autoptr (GError) warning = NULL;
    McxKeyState state = MCX_KEY_STATE_REMOVED;
    g_autoptr (GstMessage) message =
        make_key_message (self, keyring, key, &state, &warning);

    if (warning)
      gst_mcx_report_warning (self, warning);
    if (!message || (gint) state == told)
      return;
    told = (gint) state;
    GST_INFO_OBJECT (
        self, "%" GST_PTR_FORMAT, gst_message_get_structure (message));
    gst_element_post_message (GST_ELEMENT (self), g_steal_pointer (&message));
  }
}

/* The same for each key that the keyring holds already. */
static void
post_held_keys (GstMcxElement *self)
{
  g_auto (McxScope) scope = MCX_SCOPE_INIT;
  g_autoptr (McxKeyring) keyring = gst_mcx_keys_ref_keyring (self, &scope);
  g_autoptr (GPtrArray) keys = mcx_keyring_list_keys_of (keyring, &scope);

  for (guint i = 0; i < keys->len; i++)
    post_key (self, keyring, keys->pdata[i]);
}

/* Runs on whichever thread changed the keyring, which may outlive us. */
static void
on_key_changed (
    McxKeyring *keyring, McxKey *key, McxKeyState state, GWeakRef *element)
{
  g_autoptr (GstMcxElement) self = g_weak_ref_get (element);

  if (!self)
    return;
  GstMcxElementClass *klass = GST_MCX_ELEMENT_GET_CLASS (self);
  g_mutex_lock (&self->lock);
  gboolean current = keyring == self->keyring;
  if (current)
    gst_mcx_keys_refresh_locked (self);
  g_mutex_unlock (&self->lock);
  if (!current)
    return;
  if (klass->key_changed)
    klass->key_changed (self, mcx_key_get_id (key));
  post_key (self, keyring, key);
}

/* The engine outlasts a stop, and with it the indexes sent and heard. */
static gboolean
attach_locked (GstMcxElement *self, McxKeyring *keyring, GError **error)
{
  if (keyring == self->keyring)
    return TRUE;
  if (!GST_MCX_ELEMENT_GET_CLASS (self)->attach (self, keyring, error))
    return FALSE;

  g_clear_signal_handler (&self->key_changed_id, self->keyring);
  g_set_object (&self->keyring, keyring);
  self->key_changed_id = g_signal_connect_data (keyring, "key-changed",
      G_CALLBACK (on_key_changed), gst_mcx_element_new_weak_ref (self),
      (GClosureNotify) (GCallback) gst_mcx_element_free_weak_ref, 0);
  return TRUE;
}

static gboolean
lacks_shared_keyring (GstMcxElement *self)
{
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&self->lock);

  return !self->settings.keyring && !self->context;
}

/* Returns whether to ask on. */
static gboolean
ask_peer (GstElement *element, GstPad *pad, gpointer user_data)
{
  g_autoptr (GstQuery) query = gst_query_new_context (MCX_KEYRING_CONTEXT_TYPE);
  GstContext *context = NULL;

  if (gst_pad_peer_query (pad, query))
    gst_query_parse_context (query, &context);
  if (context)
    gst_element_set_context (element, context);
  return lacks_shared_keyring (GST_MCX_ELEMENT (element));
}

/* Unless the element has a shared keyring, asks its neighbours for one, and
 * then its bins and the application. */
static void
find_context (GstMcxElement *self)
{
  GstElement *element = GST_ELEMENT (self);

  if (lacks_shared_keyring (self))
    gst_element_foreach_src_pad (element, ask_peer, NULL);
  if (lacks_shared_keyring (self))
    gst_element_foreach_sink_pad (element, ask_peer, NULL);
  if (lacks_shared_keyring (self))
    gst_element_post_message (element,
        gst_message_new_need_context (
            GST_OBJECT (self), MCX_KEYRING_CONTEXT_TYPE));
}

gboolean
gst_mcx_element_answer_context (GstMcxElement *self, GstQuery *query)
{
  g_autoptr (GstContext) context = NULL;
  const gchar *type = NULL;

  if (!gst_query_parse_context_type (query, &type) ||
      g_strcmp0 (type, MCX_KEYRING_CONTEXT_TYPE) != 0)
    return FALSE;
  g_mutex_lock (&self->lock);
  if (self->context)
    context = gst_context_ref (self->context);
  g_mutex_unlock (&self->lock);
  if (context)
    gst_query_set_context (query, context);
  return context != NULL;
}

/* Keeps @context for the next start, if it holds a keyring. */
static void
set_context (GstElement *element, GstContext *context)
{
  GstMcxElement *self = GST_MCX_ELEMENT (element);

  if (gst_mcx_context_get_keyring (context)) {
    g_mutex_lock (&self->lock);
    g_autoptr (GstContext) previous = self->context;
    self->context = gst_context_ref (context);
    g_mutex_unlock (&self->lock);
  }
  GST_ELEMENT_CLASS (gst_mcx_element_parent_class)
      ->set_context (element, context);
}

static gboolean
start_engine (GstMcxElement *self, GError **error)
{
  /* Declared first, so that a keyring's last reference goes after the lock. */
  g_autoptr (McxKeyring) previous = NULL;
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&self->lock);
  GHashTableIter faults;
  gpointer fault;

  /* A property was last given a bad value. */
  g_hash_table_iter_init (&faults, self->settings.faults);
  if (g_hash_table_iter_next (&faults, NULL, &fault)) {
    g_propagate_error (error, g_error_copy (fault));
    return FALSE;
  }
  g_set_object (&previous, self->keyring);
  if (!attach_locked (self, gst_mcx_keys_choose_keyring_locked (self), error))
    return FALSE;
  gst_mcx_keys_configure_locked (self);
  gst_mcx_throttle_clear (&self->requests);
  g_clear_pointer (&self->identity_warning, g_free);
  self->reviewed_at = mcx_keyring_get_time (self->keyring);
  self->started = TRUE;
  gst_mcx_stats_schedule_locked (self);
  return TRUE;
}

static gboolean
start (GstMcxElement *self, GError **error)
{
  find_context (self);
  if (!start_engine (self, error) || !gst_mcx_keys_load_identity (self, error))
    return FALSE;
  gst_mcx_keys_check_user (self);
  if (GST_MCX_ELEMENT_GET_CLASS (self)->restore)
    GST_MCX_ELEMENT_GET_CLASS (self)->restore (self);
  post_held_keys (self);
  return gst_mcx_keys_load_all (self, error) &&
      gst_mcx_properties_prepare (self, error);
}

static void
stop (GstMcxElement *self)
{
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&self->lock);

  self->started = FALSE;
  gst_mcx_stats_schedule_locked (self);
  g_clear_pointer (&self->watch, mcx_watch_cancel);
}

static gboolean
deactivate_pad (GstElement *element, GstPad *pad, gpointer user_data)
{
  gst_pad_set_active (pad, FALSE);
  return TRUE;
}

/* A pad that was requested during the start is active already, and no change of
 * state would stop it. The next start must find no packet in the engine. */
static void
undo_start (GstMcxElement *self)
{
  stop (self);
  gst_element_foreach_src_pad (GST_ELEMENT (self), deactivate_pad, NULL);
  gst_element_foreach_sink_pad (GST_ELEMENT (self), deactivate_pad, NULL);
}

static GstStateChangeReturn
change_state (GstElement *element, GstStateChange transition)
{
  GstMcxElement *self = GST_MCX_ELEMENT (element);
  gboolean starting = transition == GST_STATE_CHANGE_READY_TO_PAUSED;
  g_autoptr (GError) error = NULL;

  if (starting && !mcx_cipher_init (&error)) {
    gst_mcx_report_error_as (self, LIBRARY, INIT, error);
    return GST_STATE_CHANGE_FAILURE;
  }
  if (starting && !start (self, &error)) {
    undo_start (self);
    gst_mcx_report_error (self, error);
    return GST_STATE_CHANGE_FAILURE;
  }
  /* Ahead of the pads, so that one requested meanwhile stays inactive. */
  if (transition == GST_STATE_CHANGE_PAUSED_TO_READY)
    stop (self);
  GstStateChangeReturn result = GST_ELEMENT_CLASS (gst_mcx_element_parent_class)
                                    ->change_state (element, transition);
  if (starting && result == GST_STATE_CHANGE_FAILURE)
    undo_start (self);
  return result;
}

static gboolean
send_event (GstElement *element, GstEvent *event)
{
  return gst_mcx_keys_consume_event (GST_MCX_ELEMENT (element), event) ||
      GST_ELEMENT_CLASS (gst_mcx_element_parent_class)
          ->send_event (element, event);
}

static void
finalize (GObject *object)
{
  GstMcxElement *self = GST_MCX_ELEMENT (object);

  g_clear_pointer (&self->watch, mcx_watch_cancel);
  g_clear_signal_handler (&self->key_changed_id, self->keyring);
  g_clear_object (&self->keyring);
  g_clear_object (&self->own_keyring);
  g_clear_pointer (&self->context, gst_context_unref);
  self->started = FALSE;
  gst_mcx_stats_schedule_locked (self);
  g_free (self->identity_user);
  g_free (self->identity_warning);
  mcx_scope_clear (&self->settings.scope);
  g_free (self->settings.identity);
  g_free (self->settings.mikey.value);
  g_clear_pointer (&self->settings.mikey.taken, g_hash_table_unref);
  g_free (self->settings.location.value);
  g_clear_pointer (&self->settings.keys, g_ptr_array_unref);
  g_clear_object (&self->settings.keyring);
  g_hash_table_unref (self->settings.faults);
  gst_mcx_throttle_clear (&self->requests);
  g_mutex_clear (&self->lock);
  G_OBJECT_CLASS (gst_mcx_element_parent_class)->finalize (object);
}

static void
gst_mcx_element_class_init (GstMcxElementClass *klass)
{
  GstElementClass *element_class = GST_ELEMENT_CLASS (klass);
  GSignalFlags action = G_SIGNAL_RUN_LAST | G_SIGNAL_ACTION;

  GST_DEBUG_CATEGORY_INIT (
      gst_mcx_debug, "mcx", 0, "Keys of mcxkeyenc and mcxkeydec");
  GST_DEBUG_CATEGORY_INIT (
      gst_mcx_key_enc_debug, "mcxkeyenc", 0, "Mission-critical SRTP encoder");
  GST_DEBUG_CATEGORY_INIT (
      gst_mcx_key_dec_debug, "mcxkeydec", 0, "Mission-critical SRTP decoder");
  G_OBJECT_CLASS (klass)->finalize = finalize;
  element_class->change_state = change_state;
  element_class->set_context = set_context;
  element_class->send_event = send_event;
  gst_mcx_properties_install (G_OBJECT_CLASS (klass));

  /**
   * GstMcxElement::request-key:
   * @element: the mcxkeyenc or mcxkeydec
   * @id: the ID of the key; 0 from an encoder whose properties name none
   *
   * Emitted on the streaming thread when a packet lacks its key. If the handler
   * adds the key, as with #GstMcxElement::add-mikey, the packet is tried again.
   * A decoder's IDs come from packets that anyone can forge, so each is asked
   * for at most once in a second, and only so many in all.
   */
  request_key_signal = g_signal_new ("request-key", G_TYPE_FROM_CLASS (klass),
      G_SIGNAL_RUN_LAST, 0, NULL, NULL, NULL, G_TYPE_NONE, 1, G_TYPE_UINT);

  /**
   * GstMcxElement::add-mikey:
   * @element: the mcxkeyenc or mcxkeydec
   * @mikey: MIKEY-SAKKE I_MESSAGEs in base64, comma-separated
   *
   * Opens the messages, in any state, and adds their keys to the keyring.
   *
   * Returns: %FALSE if one was refused; a WARNING then says why
   */
  g_signal_new_class_handler ("add-mikey", G_TYPE_FROM_CLASS (klass), action,
      G_CALLBACK (gst_mcx_keys_add_mikey), NULL, NULL, NULL, G_TYPE_BOOLEAN, 1,
      G_TYPE_STRING);

  /**
   * GstMcxElement::remove-key:
   * @element: the mcxkeyenc or mcxkeydec
   * @id: the ID of the key
   *
   * Removes and wipes a key, also for all who share the keyring.
   */
  g_signal_new_class_handler ("remove-key", G_TYPE_FROM_CLASS (klass), action,
      G_CALLBACK (gst_mcx_keys_remove), NULL, NULL, NULL, G_TYPE_NONE, 1,
      G_TYPE_UINT);

  /**
   * GstMcxElement::clear-keys:
   * @element: the mcxkeyenc or mcxkeydec
   *
   * Removes and wipes all keys, also for all who share the keyring. Revocations
   * stay.
   */
  g_signal_new_class_handler ("clear-keys", G_TYPE_FROM_CLASS (klass), action,
      G_CALLBACK (gst_mcx_keys_clear), NULL, NULL, NULL, G_TYPE_NONE, 0);
  gst_type_mark_as_plugin_api (GST_TYPE_MCX_ELEMENT, 0);
}

static void
gst_mcx_element_init (GstMcxElement *self)
{
  g_mutex_init (&self->lock);
  self->settings = (GstMcxSettings){
    .scope = MCX_SCOPE_INIT,
    .decimal_ids = { -1, -1 },
    .faults =
        g_hash_table_new_full (NULL, NULL, NULL, (GDestroyNotify) g_error_free),
  };
  self->own_keyring = mcx_keyring_new ();
}
