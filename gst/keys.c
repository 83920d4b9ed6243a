/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "keys.h"

#include <string.h>

#include "intake.h"
#include "location.h"
#include "report.h"

static gchar *
dup_setting (GstMcxElement *self, gchar *const *setting)
{
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&self->lock);

  return g_strdup (*setting);
}

static void
take_identity_user (GstMcxElement *self, gchar *user)
{
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&self->lock);

  g_free (self->identity_user);
  self->identity_user = user;
  gst_mcx_element_configure_locked (self);
}

gboolean
gst_mcx_keys_load_identity (GstMcxElement *self, GError **error)
{
  g_autoptr (McxKeyring) keyring = gst_mcx_element_ref_keyring (self, NULL);
  g_autofree gchar *path = dup_setting (self, &self->settings.identity);
  g_autofree gchar *user = NULL;
  g_auto (GStrv) problems = NULL;

  if (path &&
      !mcx_keyring_add_identity_full (keyring, path, &user, &problems, error)) {
    mcx_prefix_error (error, "identity: ");
    return FALSE;
  }
  take_identity_user (self, g_steal_pointer (&user));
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
  g_autoptr (McxKeyring) keyring = gst_mcx_element_ref_keyring (self, NULL);
  gboolean added = TRUE;

  for (guint i = 0; keys && i < keys->len; i++) {
    if (!mcx_keyring_add_key (keyring, keys->pdata[i], added ? error : NULL))
      added = FALSE;
  }
  if (!added)
    mcx_prefix_error (error, "key: ");
  return added;
}

gboolean
gst_mcx_keys_load_key (GstMcxElement *self, GError **error)
{
  /* The element keeps no copy, so that removing a key wipes it. */
  g_mutex_lock (&self->lock);
  g_autoptr (GPtrArray) keys = g_steal_pointer (&self->settings.keys);
  g_mutex_unlock (&self->lock);

  return gst_mcx_keys_add_list (self, keys, error);
}

/* What to excuse in @value, which @source has or has just had. */
static GstMcxExcuses
find_excuses (
    GstMcxElement *self, const GstMcxSource *source, const gchar *value)
{
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&self->lock);

  return source->accepted && g_strcmp0 (source->value, value) == 0
      ? GST_MCX_EXCUSE_REVOKED | GST_MCX_EXCUSE_STALE
      : GST_MCX_EXCUSE_REVOKED;
}

static void
accept_source (GstMcxElement *self, GstMcxSource *source, const gchar *value)
{
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&self->lock);

  if (g_strcmp0 (source->value, value) == 0)
    source->accepted = TRUE;
}

static McxReader
view_text (const gchar *text)
{
  return (McxReader){ (const guint8 *) text, strlen (text) };
}

/* Takes over @taken. Returns how many messages @text has given so far, or will
 * give once the clock has caught up. */
static guint
take_mikey (GstMcxElement *self, const gchar *text, GstMcxExcuses excuses,
    GHashTable *taken, GError **error)
{
  GstMcxSource *source = &self->settings.mikey;
  g_autoptr (GHashTable) owned = taken;
  McxDelivery intake = { .taken = taken };
  gboolean good =
      gst_mcx_intake (self, view_text (text), "mikey", excuses, &intake, error);
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&self->lock);

  if (!good && gst_mcx_intake_is_untimely (*error) && !source->taken &&
      g_strcmp0 (source->value, text) == 0)
    source->taken = g_hash_table_ref (taken);
  return g_hash_table_size (taken) + intake.n_early;
}

gboolean
gst_mcx_keys_read_mikey (GstMcxElement *self, const gchar *text, GError **error)
{
  GstMcxSource *source = &self->settings.mikey;
  g_autoptr (GError) fault = NULL;
  guint n_taken = text && *text
      ? take_mikey (self, text, find_excuses (self, source, text),
            gst_mcx_intake_new_taken (), &fault)
      : 0;

  if (fault && (n_taken == 0 || !gst_mcx_intake_is_untimely (fault))) {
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
    take_mikey (self, text, GST_MCX_EXCUSE_REVOKED, taken, &told_before);
}

void
gst_mcx_keys_check_user (GstMcxElement *self)
{
  g_auto (McxScope) scope = MCX_SCOPE_INIT;
  g_autoptr (McxKeyring) keyring = gst_mcx_element_ref_keyring (self, &scope);
  g_autoptr (GError) error = NULL;
  gboolean good = mcx_keyring_check_user (keyring, &scope, &error);

  g_mutex_lock (&self->lock);
  g_autofree gchar *before = self->identity_warning;
  self->identity_warning = good ? NULL : g_strdup (error->message);
  gboolean is_news =
      self->started && !good && g_strcmp0 (before, error->message) != 0;
  g_mutex_unlock (&self->lock);
  if (is_news)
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

gboolean
gst_mcx_keys_load_mikey (GstMcxElement *self, GError **error)
{
  g_autofree gchar *text = dup_setting (self, &self->settings.mikey.value);

  return gst_mcx_keys_read_mikey (self, text, error);
}

gboolean
gst_mcx_keys_load_location (GstMcxElement *self, GError **error)
{
  g_autofree gchar *path = dup_setting (self, &self->settings.location.value);
  GstMcxExcuses excuses = find_excuses (self, &self->settings.location, path);

  if (!gst_mcx_location_open (self, path, excuses, error)) {
    mcx_prefix_error (error, "mikey-location: ");
    return FALSE;
  }
  accept_source (self, &self->settings.location, path);
  return TRUE;
}

/* Messages that arrive while running; @text is NULL where it was no string. */
static gboolean
take_delivery (GstMcxElement *self, const gchar *text, const gchar *name)
{
  g_autoptr (GError) error = NULL;

  if (!text)
    mcx_set_error (&error, MCX_ERROR_MALFORMED,
        "%s: expected a string of base64 I_MESSAGEs", name);
  else if (gst_mcx_intake (self, view_text (text), name, GST_MCX_EXCUSE_NONE,
               &(McxDelivery){ 0 }, &error))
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
      take_delivery (
          self, gst_structure_get_string (structure, fields[i]), "MIKEY caps");
  }
}

static void
take_event_key (GstMcxElement *self, const GValue *value)
{
  g_autoptr (McxKeyring) keyring = gst_mcx_element_ref_keyring (self, NULL);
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
    take_event_key (self, key);
  if (!key || gst_structure_has_field (structure, "mikey"))
    take_delivery (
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
    return take_delivery (self, mikey, "add-mikey");
  gst_mcx_report_warning (self, error);
  return FALSE;
}

void
gst_mcx_keys_remove (GstMcxElement *self, guint id)
{
  g_autoptr (McxKeyring) keyring = gst_mcx_element_ref_keyring (self, NULL);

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
  g_autoptr (McxKeyring) keyring = gst_mcx_element_ref_keyring (self, NULL);

  mcx_keyring_clear (keyring);
  g_mutex_lock (&self->lock);
  g_clear_pointer (&self->settings.keys, g_ptr_array_unref);
  if (self->keyring && klass->cleared)
    klass->cleared (self);
  g_mutex_unlock (&self->lock);
}
