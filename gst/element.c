/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Start and stop, the choice of keyring, and the signals. */
#include "element.h"

#include "context.h"
#include "keys.h"
#include "properties.h"
#include "report.h"
#include "srtp/cipher.h"

GST_DEBUG_CATEGORY (gst_mcx_debug);
GST_DEBUG_CATEGORY (gst_mcx_key_enc_debug);
GST_DEBUG_CATEGORY (gst_mcx_key_dec_debug);

/* Seconds by the keyring's clock, forward or back. */
#define REVIEW_INTERVAL 60

G_DEFINE_ABSTRACT_TYPE (GstMcxElement, gst_mcx_element, GST_TYPE_ELEMENT)

static guint request_key_signal;

static McxKeyring *
choose_keyring_locked (GstMcxElement *self)
{
  if (self->started)
    return self->keyring;
  if (self->settings.keyring)
    return self->settings.keyring;
  if (self->context)
    return gst_mcx_context_get_keyring (self->context);
  return self->own_keyring;
}

static McxScope
peek_scope_on_locked (GstMcxElement *self, const McxKeyring *keyring)
{
  McxScope scope = self->settings.scope;

  scope.user_implied = !scope.user;
  if (scope.user_implied)
    scope.user = self->identity_user;
  /* The element's own keyring holds these itself. */
  if (keyring == self->own_keyring) {
    scope.trusted_signers = scope.trusted_servers = NULL;
    scope.max_message_age = -1;
  }
  return scope;
}

McxScope
gst_mcx_element_peek_scope_locked (GstMcxElement *self)
{
  return peek_scope_on_locked (self, self->keyring);
}

McxKeyring *
gst_mcx_element_ref_keyring (GstMcxElement *self, McxScope *scope)
{
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&self->lock);
  McxKeyring *keyring = choose_keyring_locked (self);

  if (scope) {
    McxScope borrowed = peek_scope_on_locked (self, keyring);
    mcx_scope_copy (&borrowed, scope);
  }
  return g_object_ref (keyring);
}

/* Bus messages print a key's ID in decimal. Digits that could be either are
 * hex, unless only the other key is held. Returns whether the scope has
 * changed. */
static gboolean
resolve_ids_locked (GstMcxElement *self)
{
  GstMcxSettings *settings = &self->settings;
  gint64 *ids[] = { &settings->scope.key_id, &settings->scope.rtcp_key_id };
  gboolean changed = FALSE;

  for (gsize i = 0; i < G_N_ELEMENTS (ids); i++) {
    gint64 *decimal = &settings->decimal_ids[i];

    if (*decimal < 0 || *decimal == *ids[i] ||
        mcx_keyring_has_id (self->keyring, (guint32) *ids[i])) {
      *decimal = -1;
    } else if (mcx_keyring_has_id (self->keyring, (guint32) *decimal)) {
      *ids[i] = *decimal;
      changed = TRUE;
    }
  }
  return changed;
}

void
gst_mcx_element_configure_locked (GstMcxElement *self)
{
  if (!self->keyring)
    return;
  resolve_ids_locked (self);
  McxScope scope = gst_mcx_element_peek_scope_locked (self);
  GST_MCX_ELEMENT_GET_CLASS (self)->configure (self, &scope);
  self->warned = 0;
}

gboolean
gst_mcx_element_is_started (GstMcxElement *self)
{
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&self->lock);

  return self->started;
}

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

static guint
count_settings (GstMcxElement *self)
{
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&self->lock);

  return self->n_settings;
}

gboolean
gst_mcx_element_prepare (GstMcxElement *self, GError **error)
{
  GstMcxElementClass *klass = GST_MCX_ELEMENT_GET_CLASS (self);
  guint before;

  do {
    before = count_settings (self);
    if (klass->prepare && !klass->prepare (self, error))
      return FALSE;
  } while (before != count_settings (self));
  return TRUE;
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
  if (current && resolve_ids_locked (self))
    gst_mcx_element_configure_locked (self);
  if (current)
    klass->refresh (self);
  g_mutex_unlock (&self->lock);
  if (current && klass->key_changed)
    klass->key_changed (self, mcx_key_get_id (key));
  if (current)
    gst_mcx_report_key (self, keyring, key);
}

GWeakRef *
gst_mcx_element_new_weak_ref (GstMcxElement *self)
{
  GWeakRef *ref = g_new (GWeakRef, 1);

  g_weak_ref_init (ref, self);
  return ref;
}

void
gst_mcx_element_free_weak_ref (gpointer ref)
{
  g_weak_ref_clear (ref);
  g_free (ref);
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
start_engine (GstMcxElement *self, GError **error)
{
  /* Declared first, so that a keyring's last reference goes after the lock. */
  g_autoptr (McxKeyring) previous = NULL;
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&self->lock);

  g_set_object (&previous, self->keyring);
  if (!gst_mcx_settings_check (&self->settings, error) ||
      !attach_locked (self, choose_keyring_locked (self), error))
    return FALSE;
  gst_mcx_element_configure_locked (self);
  gst_mcx_throttle_clear (&self->requests);
  g_clear_pointer (&self->identity_warning, g_free);
  self->reviewed_at = mcx_keyring_get_time (self->keyring);
  self->started = TRUE;
  gst_mcx_report_schedule_stats_locked (self);
  return TRUE;
}

static gboolean
start (GstMcxElement *self, GError **error)
{
  gst_mcx_context_find (self);
  if (!start_engine (self, error) || !gst_mcx_keys_load_identity (self, error))
    return FALSE;
  gst_mcx_keys_check_user (self);
  if (GST_MCX_ELEMENT_GET_CLASS (self)->restore)
    GST_MCX_ELEMENT_GET_CLASS (self)->restore (self);
  gst_mcx_report_held_keys (self);
  return gst_mcx_keys_load_key (self, error) &&
      gst_mcx_keys_load_mikey (self, error) &&
      gst_mcx_keys_load_location (self, error) &&
      gst_mcx_element_prepare (self, error);
}

static void
stop (GstMcxElement *self)
{
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&self->lock);

  self->started = FALSE;
  gst_mcx_report_schedule_stats_locked (self);
  g_clear_pointer (&self->watch, gst_mcx_watch_cancel);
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

static void
set_context (GstElement *element, GstContext *context)
{
  gst_mcx_context_keep (GST_MCX_ELEMENT (element), context);
  GST_ELEMENT_CLASS (gst_mcx_element_parent_class)
      ->set_context (element, context);
}

static gboolean
send_event (GstElement *element, GstEvent *event)
{
  return gst_mcx_keys_consume_event (GST_MCX_ELEMENT (element), event) ||
      GST_ELEMENT_CLASS (gst_mcx_element_parent_class)
          ->send_event (element, event);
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

static void
add_action (GstMcxElementClass *klass, const gchar *name, GCallback handler,
    GType result, GType argument)
{
  g_signal_new_class_handler (name, G_TYPE_FROM_CLASS (klass),
      G_SIGNAL_RUN_LAST | G_SIGNAL_ACTION, handler, NULL, NULL, NULL, result,
      argument == G_TYPE_NONE ? 0 : 1, argument);
}

static void
finalize (GObject *object)
{
  GstMcxElement *self = GST_MCX_ELEMENT (object);

  g_clear_pointer (&self->watch, gst_mcx_watch_cancel);
  g_clear_signal_handler (&self->key_changed_id, self->keyring);
  g_clear_object (&self->keyring);
  g_clear_object (&self->own_keyring);
  g_clear_pointer (&self->context, gst_context_unref);
  self->started = FALSE;
  gst_mcx_report_schedule_stats_locked (self);
  g_free (self->identity_user);
  g_free (self->identity_warning);
  g_hash_table_unref (self->pad_names);
  gst_mcx_settings_clear (&self->settings);
  gst_mcx_throttle_clear (&self->requests);
  g_mutex_clear (&self->lock);
  G_OBJECT_CLASS (gst_mcx_element_parent_class)->finalize (object);
}

static void
gst_mcx_element_class_init (GstMcxElementClass *klass)
{
  GstElementClass *element_class = GST_ELEMENT_CLASS (klass);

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

  request_key_signal = g_signal_new ("request-key", G_TYPE_FROM_CLASS (klass),
      G_SIGNAL_RUN_LAST, 0, NULL, NULL, NULL, G_TYPE_NONE, 1, G_TYPE_UINT);
  add_action (klass, "add-mikey", G_CALLBACK (gst_mcx_keys_add_mikey),
      G_TYPE_BOOLEAN, G_TYPE_STRING);
  add_action (klass, "remove-key", G_CALLBACK (gst_mcx_keys_remove),
      G_TYPE_NONE, G_TYPE_UINT);
  add_action (klass, "clear-keys", G_CALLBACK (gst_mcx_keys_clear), G_TYPE_NONE,
      G_TYPE_NONE);
  gst_type_mark_as_plugin_api (GST_TYPE_MCX_ELEMENT, 0);
}

static void
gst_mcx_element_init (GstMcxElement *self)
{
  g_mutex_init (&self->lock);
  gst_mcx_settings_init (&self->settings);
  self->pad_names =
      g_hash_table_new_full (g_str_hash, g_str_equal, g_free, NULL);
  self->own_keyring = mcx_keyring_new ();
}
