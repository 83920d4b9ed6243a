/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Which keyring an element uses, under which scope, and the ways in which keys
 * reach it and leave it. */
#include "gstmcxelement.h"

#define GST_CAT_DEFAULT gst_mcx_debug

McxKeyring *
gst_mcx_context_get_keyring (const GstContext *context)
{
  if (!gst_context_has_context_type (context, MCX_KEYRING_CONTEXT_TYPE))
    return NULL;
  const GValue *value =
      gst_structure_get_value (gst_context_get_structure (context), "keyring");
  gpointer object =
      value && G_VALUE_HOLDS_OBJECT (value) ? g_value_get_object (value) : NULL;
  return MCX_IS_KEYRING (object) ? object : NULL;
}

McxKeyring *
gst_mcx_keys_choose_keyring_locked (GstMcxElement *self)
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
gst_mcx_keys_peek_scope_locked (GstMcxElement *self)
{
  return peek_scope_on_locked (self, self->keyring);
}

McxKeyring *
gst_mcx_keys_ref_keyring (GstMcxElement *self, McxScope *scope)
{
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&self->lock);
  McxKeyring *keyring = gst_mcx_keys_choose_keyring_locked (self);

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
gst_mcx_keys_configure_locked (GstMcxElement *self)
{
  if (!self->keyring)
    return;
  resolve_ids_locked (self);
  McxScope scope = gst_mcx_keys_peek_scope_locked (self);
  GST_MCX_ELEMENT_GET_CLASS (self)->configure (self, &scope);
  self->warned = 0;
}

void
gst_mcx_keys_refresh_locked (GstMcxElement *self)
{
  if (resolve_ids_locked (self))
    gst_mcx_keys_configure_locked (self);
  GST_MCX_ELEMENT_GET_CLASS (self)->refresh (self);
}

static gchar *
dup_setting (GstMcxElement *self, gchar *const *setting)
{
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&self->lock);

  return g_strdup (*setting);
}

gboolean
gst_mcx_keys_load_identity (GstMcxElement *self, GError **error)
{
  g_autoptr (McxKeyring) keyring = gst_mcx_keys_ref_keyring (self, NULL);
  g_autofree gchar *path = dup_setting (self, &self->settings.identity);
  g_autofree gchar *user = NULL;
  g_auto (GStrv) problems = NULL;

  if (path &&
      !mcx_keyring_add_identity_full (keyring, path, &user, &problems, error)) {
    mcx_prefix_error (error, "identity: ");
    return FALSE;
  }
  g_mutex_lock (&self->lock);
  g_free (self->identity_user);
  self->identity_user = g_steal_pointer (&user);
  gst_mcx_keys_configure_locked (self);
  g_mutex_unlock (&self->lock);
  for (gsize i = 0; problems && problems[i]; i++) {
    g_autoptr (GError) problem = NULL;
    mcx_set_error (&problem, MCX_ERROR_IDENTITY, "identity: %s", problems[i]);
    gst_mcx_report_warning (self, problem);
  }
  return TRUE;
}

gboolean
gst_mcx_keys_add_list (
    GstMcxElement *self, const GPtrArray *keys, GError **error)
{
  g_autoptr (McxKeyring) keyring = gst_mcx_keys_ref_keyring (self, NULL);
  gboolean added = TRUE;

  for (guint i = 0; keys && i < keys->len; i++) {
    if (!mcx_keyring_add_key (keyring, keys->pdata[i], added ? error : NULL))
      added = FALSE;
  }
  if (!added)
    mcx_prefix_error (error, "key: ");
  return added;
}

/* What to ignore in @value, which @source has or has just had. */
static McxIgnoreFlags
choose_ignored (
    GstMcxElement *self, const GstMcxSource *source, const gchar *value)
{
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&self->lock);

  return source->accepted && g_strcmp0 (source->value, value) == 0
      ? MCX_IGNORE_REVOKED | MCX_IGNORE_STALE
      : MCX_IGNORE_REVOKED;
}

static void
accept_source (GstMcxElement *self, GstMcxSource *source, const gchar *value)
{
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&self->lock);

  if (g_strcmp0 (source->value, value) == 0)
    source->accepted = TRUE;
}

static void
log_refusal (const GError *refusal, gpointer self)
{
  GST_INFO_OBJECT (self, "refused: %s", refusal->message);
}

static void
log_foreign (const GError *refusal, gpointer self)
{
  GST_LOG_OBJECT (self, "passed over: %s", refusal->message);
}

/* mcx_keyring_read_source() on the element's keyring, under its scope. */
static gboolean
read_text (GstMcxElement *self, const gchar *text, const gchar *name,
    McxIgnoreFlags ignored, McxDelivery *delivery, GError **error)
{
  g_auto (McxScope) scope = MCX_SCOPE_INIT;
  g_autoptr (McxKeyring) keyring = gst_mcx_keys_ref_keyring (self, &scope);
  McxReader content = mcx_reader_from_string (text);

  delivery->refused = log_refusal;
  delivery->user_data = self;
  gboolean good = mcx_keyring_read_source (
      keyring, &scope, content, name, ignored, delivery, error);
  if (delivery->foreign)
    log_foreign (delivery->foreign, self);
  mcx_delivery_clear (delivery);
  return good;
}

/* Takes over @taken. Returns how many messages @text has given so far, or will
 * give once the clock has caught up. */
static guint
read_mikey_value (GstMcxElement *self, const gchar *text,
    McxIgnoreFlags ignored, GHashTable *taken, GError **error)
{
  GstMcxSource *source = &self->settings.mikey;
  g_autoptr (GHashTable) owned = taken;
  McxDelivery delivery = { .taken = taken };
  gboolean good = read_text (self, text, "mikey", ignored, &delivery, error);
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&self->lock);

  if (!good && mcx_refusal_is_untimely (*error) && !source->taken &&
      g_strcmp0 (source->value, text) == 0)
    source->taken = g_hash_table_ref (taken);
  return g_hash_table_size (taken) + delivery.n_early;
}

gboolean
gst_mcx_keys_read_mikey (GstMcxElement *self, const gchar *text, GError **error)
{
  GstMcxSource *source = &self->settings.mikey;
  g_autoptr (GError) fault = NULL;
  guint n_taken = text && *text
      ? read_mikey_value (self, text, choose_ignored (self, source, text),
            mcx_digest_set_new (), &fault)
      : 0;

  if (fault && (n_taken == 0 || !mcx_refusal_is_untimely (fault))) {
    g_propagate_error (error, g_steal_pointer (&fault));
    return FALSE;
  }
  if (fault)
    gst_mcx_report_warning (self, fault);
  accept_source (self, source, text);
  return TRUE;
}

void
gst_mcx_keys_retry_untimely (GstMcxElement *self)
{
  g_autoptr (GError) told_before = NULL;

  g_mutex_lock (&self->lock);
  GHashTable *taken = g_steal_pointer (&self->settings.mikey.taken);
  g_autofree gchar *text = taken ? g_strdup (self->settings.mikey.value) : NULL;
  g_mutex_unlock (&self->lock);

  if (taken)
    read_mikey_value (self, text, MCX_IGNORE_REVOKED, taken, &told_before);
}

void
gst_mcx_keys_check_user (GstMcxElement *self)
{
  g_auto (McxScope) scope = MCX_SCOPE_INIT;
  g_autoptr (McxKeyring) keyring = gst_mcx_keys_ref_keyring (self, &scope);
  g_autoptr (GError) error = NULL;
  gboolean good = mcx_keyring_check_user (keyring, &scope, &error);

  g_mutex_lock (&self->lock);
  g_autofree gchar *before = self->identity_warning;
  self->identity_warning = good ? NULL : g_strdup (error->message);
  gboolean is_new =
      self->started && !good && g_strcmp0 (before, error->message) != 0;
  g_mutex_unlock (&self->lock);
  if (is_new)
    gst_mcx_report_warning (self, error);
}

gchar *
gst_mcx_keys_advise_locked (GstMcxElement *self)
{
  const GstMcxSource *location = &self->settings.location;
  const gchar *user =
      self->identity_user ? self->identity_user : self->settings.scope.user;

  if (location->value && !location->has_own)
    return g_strdup_printf ("the folder %s has no message for %s",
        location->value, user ? user : "this user");
  if (location->value)
    return g_strdup_printf (
        "put its message into %s, or see why it was refused", location->value);
  if (self->keyring != self->own_keyring)
    return g_strdup ("add its message to the keyring");
  return g_strdup (self->settings.mikey.value
          ? "add its message to mikey"
          : "set mikey, mikey-location or key");
}

static gboolean
wants_location_locked (GstMcxElement *self, const gchar *path)
{
  return self->started && g_strcmp0 (self->settings.location.value, path) == 0;
}

static gboolean
wants_location (gpointer element, const gchar *path)
{
  GstMcxElement *self = element;
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&self->lock);

  return wants_location_locked (self, path);
}

static McxKeyring *
ref_location_keyring (gpointer element, McxScope *scope)
{
  return gst_mcx_keys_ref_keyring (element, scope);
}

static void
note_own_message (gpointer element)
{
  GstMcxElement *self = element;
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&self->lock);

  self->settings.location.has_own = TRUE;
}

static void
warn_of_location (const GError *problem, gpointer element)
{
  g_autoptr (GError) warning = g_error_copy (problem);

  mcx_prefix_error (&warning, "mikey-location: ");
  gst_mcx_report_warning (element, warning);
}

/* The path is watched in place of the last one while the element runs, even
 * after a failure. */
gboolean
gst_mcx_keys_load_location (GstMcxElement *self, GError **error)
{
  static const McxKeyFolderFuncs funcs = { ref_location_keyring, wants_location,
    note_own_message, warn_of_location, log_refusal, log_foreign };
  GstMcxSource *source = &self->settings.location;
  g_autofree gchar *path = dup_setting (self, &source->value);
  g_autoptr (McxKeyFolder) folder =
      path ? mcx_key_folder_new (path, self, &funcs) : NULL;
  gboolean good = !folder ||
      mcx_key_folder_read (folder, choose_ignored (self, source, path), error);

  g_mutex_lock (&self->lock);
  gboolean wanted = wants_location_locked (self, path);
  if (wanted)
    g_clear_pointer (&self->watch, mcx_watch_cancel);
  if (wanted && folder) {
    self->watch =
        mcx_key_folder_watch (g_steal_pointer (&folder), good ? error : NULL);
    good = good && self->watch;
  }
  g_mutex_unlock (&self->lock);

  if (good)
    accept_source (self, source, path);
  else
    mcx_prefix_error (error, "mikey-location: ");
  return good;
}

gboolean
gst_mcx_keys_load_all (GstMcxElement *self, GError **error)
{
  /* The element keeps no copy, so that removing a key wipes it. */
  g_mutex_lock (&self->lock);
  g_autoptr (GPtrArray) keys = g_steal_pointer (&self->settings.keys);
  g_mutex_unlock (&self->lock);
  if (!gst_mcx_keys_add_list (self, keys, error))
    return FALSE;
  g_clear_pointer (&keys, g_ptr_array_unref);

  g_autofree gchar *text = dup_setting (self, &self->settings.mikey.value);
  return gst_mcx_keys_read_mikey (self, text, error) &&
      gst_mcx_keys_load_location (self, error);
}

/* Messages that arrive while running; @text is NULL where it was no string. */
static gboolean
add_messages (GstMcxElement *self, const gchar *text, const gchar *name)
{
  g_autoptr (GError) error = NULL;

  if (!text)
    mcx_set_error (&error, MCX_ERROR_MALFORMED,
        "%s: expected a string of base64 I_MESSAGEs", name);
  else if (read_text (
               self, text, name, MCX_IGNORE_NONE, &(McxDelivery){ 0 }, &error))
    return TRUE;
  gst_mcx_report_warning (self, error);
  return FALSE;
}

void
gst_mcx_keys_read_caps (GstMcxElement *self, const GstCaps *caps)
{
  static const gchar *const fields[] = { "mikey", "x-mikey" };
  const GstStructure *structure = gst_caps_get_structure (caps, 0);

  for (gsize i = 0; i < G_N_ELEMENTS (fields); i++) {
    if (gst_structure_has_field (structure, fields[i]))
      add_messages (
          self, gst_structure_get_string (structure, fields[i]), "MIKEY caps");
  }
}

static void
add_event_key (GstMcxElement *self, const GValue *value)
{
  g_autoptr (McxKeyring) keyring = gst_mcx_keys_ref_keyring (self, NULL);
  g_autoptr (GError) error = NULL;

  if (!G_VALUE_HOLDS (value, MCX_TYPE_KEY) || !g_value_get_boxed (value))
    mcx_set_error (&error, MCX_ERROR_MALFORMED, "its key is no McxKey");
  else if (mcx_keyring_add_key (keyring, g_value_get_boxed (value), &error))
    return;
  mcx_prefix_error (&error, "key event: ");
  gst_mcx_report_warning (self, error);
}

gboolean
gst_mcx_keys_consume_event (GstMcxElement *self, GstEvent *event)
{
  if (!gst_event_has_name (event, "mcx-key"))
    return FALSE;
  const GstStructure *structure = gst_event_get_structure (event);
  const GValue *key = gst_structure_get_value (structure, "key");

  if (key)
    add_event_key (self, key);
  if (!key || gst_structure_has_field (structure, "mikey"))
    add_messages (
        self, gst_structure_get_string (structure, "mikey"), "key event");
  gst_event_unref (event);
  return TRUE;
}

gboolean
gst_mcx_keys_add_mikey (GstMcxElement *self, const gchar *mikey)
{
  g_autoptr (GError) error = NULL;

  if (gst_mcx_element_is_started (self) ||
      gst_mcx_keys_load_identity (self, &error))
    return add_messages (self, mikey, "add-mikey");
  gst_mcx_report_warning (self, error);
  return FALSE;
}

void
gst_mcx_keys_remove (GstMcxElement *self, guint id)
{
  g_autoptr (McxKeyring) keyring = gst_mcx_keys_ref_keyring (self, NULL);

  g_mutex_lock (&self->lock);
  GPtrArray *waiting = self->settings.keys;
  for (guint i = waiting ? waiting->len : 0; i > 0; i--) {
    if (mcx_key_get_id (waiting->pdata[i - 1]) == id)
      g_ptr_array_remove_index (waiting, i - 1);
  }
  g_mutex_unlock (&self->lock);
  mcx_keyring_remove_key (keyring, id);
}

void
gst_mcx_keys_clear (GstMcxElement *self)
{
  GstMcxElementClass *klass = GST_MCX_ELEMENT_GET_CLASS (self);
  g_autoptr (McxKeyring) keyring = gst_mcx_keys_ref_keyring (self, NULL);

  mcx_keyring_clear (keyring);
  g_mutex_lock (&self->lock);
  g_clear_pointer (&self->settings.keys, g_ptr_array_unref);
  if (self->keyring && klass->cleared)
    klass->cleared (self);
  g_mutex_unlock (&self->lock);
}
