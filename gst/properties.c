/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "properties.h"

#include <string.h>

#include "base/input-limits.h"
#include "base/text.h"
#include "keys.h"
#include "property-specs.h"
#include "report.h"

void
gst_mcx_settings_init (GstMcxSettings *settings)
{
  *settings = (GstMcxSettings){
    .scope = MCX_SCOPE_INIT,
    .decimal_ids = { -1, -1 },
    .faults =
        g_hash_table_new_full (NULL, NULL, NULL, (GDestroyNotify) g_error_free),
  };
}

void
gst_mcx_settings_clear (GstMcxSettings *settings)
{
  mcx_scope_clear (&settings->scope);
  g_clear_pointer (&settings->identity, g_free);
  g_clear_pointer (&settings->mikey.value, g_free);
  g_clear_pointer (&settings->mikey.taken, g_hash_table_unref);
  g_clear_pointer (&settings->location.value, g_free);
  g_clear_pointer (&settings->keys, g_ptr_array_unref);
  g_clear_object (&settings->keyring);
  g_clear_pointer (&settings->faults, g_hash_table_unref);
}

gboolean
gst_mcx_settings_check (const GstMcxSettings *settings, GError **error)
{
  GHashTableIter faults;
  gpointer fault;

  g_hash_table_iter_init (&faults, settings->faults);
  if (!g_hash_table_iter_next (&faults, NULL, &fault))
    return TRUE;
  g_propagate_error (error, g_error_copy (fault));
  return FALSE;
}

static void
store_string (gchar **setting, const GValue *value)
{
  g_free (*setting);
  *setting = g_value_dup_string (value);
}

static void
store_source (GstMcxSource *source, const GValue *value)
{
  if (g_strcmp0 (source->value, g_value_get_string (value)) != 0)
    source->accepted = source->has_own = FALSE;
  g_clear_pointer (&source->taken, g_hash_table_unref);
  store_string (&source->value, value);
}

/* In hex as mcxkey prints it, or in decimal as a bus message does. Fewer than
 * six digits are a lab's ID, in hex. */
static void
store_key_id (
    gint64 *setting, gint64 *decimal, const gchar *text, GError **error)
{
  gboolean is_typed = text && g_str_has_prefix (text, "(uint)");
  const gchar *digits = is_typed ? text + strlen ("(uint)") : text;
  guint64 number;
  gboolean is_number = text &&
      g_ascii_string_to_unsigned (digits, 10, 0, G_MAXUINT32, &number, NULL) &&
      (is_typed || (*digits != '0' && strlen (digits) >= 6));
  guint32 id;

  if (!text)
    *setting = -1;
  else if (is_number && (is_typed || strlen (digits) > 8))
    *setting = (gint64) number;
  else if (mcx_key_id_parse (text, &id, error))
    *setting = id;
  else
    return;
  *decimal = is_number ? (gint64) number : -1;
}

/* Parsed at once, so that the text is never copied. */
static void
store_keys (GPtrArray **keys, const gchar *text, GError **error)
{
  g_clear_pointer (keys, g_ptr_array_unref);
  if (text && *text)
    *keys = mcx_key_parse_list (text, error);
}

static void
store_uri (gchar **setting, const GValue *value, GError **error)
{
  const gchar *uri = g_value_get_string (value);

  if (!uri || mcx_text_check_uri_size (strlen (uri), error))
    store_string (setting, value);
}

static void
store_signers (GStrv *signers, const gchar *text, GError **error)
{
  if (!mcx_text_check_uri_list (text, MCX_MAX_SIGNERS, error))
    return;
  g_strfreev (*signers);
  *signers = text ? mcx_text_split_list (text) : NULL;
}

static void
store_keyring_locked (GstMcxElement *self, McxKeyring *keyring, GError **error)
{
  if (self->started && keyring != self->keyring)
    mcx_set_error (error, MCX_ERROR_FAILED,
        "it can be changed only in the NULL or READY state");
  else
    g_set_object (&self->settings.keyring, keyring);
}

static void
store_locked (
    GstMcxElement *self, guint id, const GValue *value, GError **error)
{
  GstMcxSettings *settings = &self->settings;
  McxScope *scope = &settings->scope;

  switch (id) {
    case PROP_IDENTITY:
      store_string (&settings->identity, value);
      break;
    case PROP_MIKEY:
      store_source (&settings->mikey, value);
      break;
    case PROP_MIKEY_LOCATION:
      store_source (&settings->location, value);
      break;
    case PROP_KEY:
      store_keys (&settings->keys, g_value_get_string (value), error);
      break;
    case PROP_KEYRING:
      store_keyring_locked (self, g_value_get_object (value), error);
      break;
    case PROP_TRUSTED_SIGNERS:
      store_signers (
          &scope->trusted_signers, g_value_get_string (value), error);
      break;
    case PROP_TRUSTED_SERVERS:
      store_signers (
          &scope->trusted_servers, g_value_get_string (value), error);
      break;
    case PROP_MAX_MESSAGE_AGE:
      scope->max_message_age = g_value_get_uint (value);
      break;
    case PROP_USER:
      store_uri (&scope->user, value, error);
      break;
    case PROP_GROUP:
      store_uri (&scope->group, value, error);
      break;
    case PROP_PEER:
      store_uri (&scope->peer, value, error);
      break;
    case PROP_KEY_ID:
      store_key_id (&scope->key_id, &settings->decimal_ids[0],
          g_value_get_string (value), error);
      break;
    case PROP_SERVICE:
      scope->service = g_value_get_enum (value);
      break;
    case PROP_ROLE:
      scope->role = g_value_get_enum (value);
      break;
    case PROP_RTCP_KEY_ID:
      store_key_id (&scope->rtcp_key_id, &settings->decimal_ids[1],
          g_value_get_string (value), error);
      break;
    case PROP_RTCP_CS_ID:
      scope->rtcp_cs_id = g_value_get_int (value);
      break;
    case PROP_STATS_INTERVAL:
      settings->stats_interval = g_value_get_uint (value);
      gst_mcx_report_schedule_stats_locked (self);
      break;
    default:
      g_return_if_reached ();
  }
}

/* Puts a new value to work, and returns whether the element runs. If not, it
 * keeps *@fault for the next start. */
static gboolean
apply_locked (GstMcxElement *self, GParamSpec *spec, GError **fault)
{
  if (*fault)
    mcx_prefix_error (fault, "%s: ", spec->name);
  if (*fault && !self->started)
    g_hash_table_insert (self->settings.faults, spec, g_steal_pointer (fault));
  else
    g_hash_table_remove (self->settings.faults, spec);
  self->n_settings++;
  gst_mcx_element_configure_locked (self);
  return self->started;
}

void
gst_mcx_properties_settle (GstMcxElement *self, GParamSpec *spec, GError *fault)
{
  g_autoptr (GError) error = fault;

  g_mutex_lock (&self->lock);
  gboolean started = apply_locked (self, spec, &error);
  g_mutex_unlock (&self->lock);

  if (started && (error || !gst_mcx_element_prepare (self, &error)))
    gst_mcx_report_warning (self, error);
}

/* Reads the keys that a property brings to a running element. */
static gboolean
load (GstMcxElement *self, guint id, const GValue *value, const GPtrArray *keys,
    GError **error)
{
  switch (id) {
    case PROP_IDENTITY:
      return gst_mcx_keys_load_identity (self, error);
    case PROP_MIKEY:
      return gst_mcx_keys_read_mikey (self, g_value_get_string (value), error);
    case PROP_MIKEY_LOCATION:
      return gst_mcx_keys_load_location (self, error);
    case PROP_KEY:
      return gst_mcx_keys_add_list (self, keys, error);
    default:
      return TRUE;
  }
}

static void
set_property (GObject *object, guint id, const GValue *value, GParamSpec *spec)
{
  GstMcxElement *self = GST_MCX_ELEMENT (object);
  gboolean is_trust = id == PROP_TRUSTED_SIGNERS ||
      id == PROP_TRUSTED_SERVERS || id == PROP_MAX_MESSAGE_AGE;
  /* So that a keyring's last reference goes after the lock. */
  g_autoptr (McxKeyring) previous = NULL;
  g_autoptr (GPtrArray) keys = NULL;
  g_autoptr (GError) error = NULL;

  g_mutex_lock (&self->lock);
  g_set_object (&previous, self->settings.keyring);
  store_locked (self, id, value, &error);
  if (is_trust && !error)
    mcx_keyring_store_property (self->own_keyring, spec->name, value);
  gboolean started = apply_locked (self, spec, &error);
  if (started && id == PROP_KEY)
    keys = g_steal_pointer (&self->settings.keys);
  g_mutex_unlock (&self->lock);

  if (is_trust)
    g_object_notify (G_OBJECT (self->own_keyring), spec->name);
  if (started &&
      (error || !load (self, id, value, keys, &error) ||
          !gst_mcx_element_prepare (self, &error)))
    gst_mcx_report_warning (self, error);
  if (started && (id == PROP_USER || id == PROP_IDENTITY))
    gst_mcx_keys_check_user (self);
}

static gchar *
format_key_id (gint64 id)
{
  return id < 0 ? NULL : g_strdup_printf ("%08x", (guint) id);
}

static void
fetch_locked (GstMcxElement *self, guint id, GValue *value)
{
  const GstMcxSettings *settings = &self->settings;
  const McxScope *scope = &settings->scope;

  switch (id) {
    case PROP_IDENTITY:
      g_value_set_string (value, settings->identity);
      break;
    case PROP_MIKEY:
      g_value_set_string (value, settings->mikey.value);
      break;
    case PROP_MIKEY_LOCATION:
      g_value_set_string (value, settings->location.value);
      break;
    case PROP_TRUSTED_SIGNERS:
      if (scope->trusted_signers)
        g_value_take_string (value, g_strjoinv (",", scope->trusted_signers));
      break;
    case PROP_TRUSTED_SERVERS:
      if (scope->trusted_servers)
        g_value_take_string (value, g_strjoinv (",", scope->trusted_servers));
      break;
    case PROP_MAX_MESSAGE_AGE:
      g_value_set_uint (value,
          scope->max_message_age < 0 ? MCX_DEFAULT_MAX_MESSAGE_AGE
                                     : (guint) scope->max_message_age);
      break;
    case PROP_USER:
      g_value_set_string (value, gst_mcx_element_peek_scope_locked (self).user);
      break;
    case PROP_GROUP:
      g_value_set_string (value, scope->group);
      break;
    case PROP_PEER:
      g_value_set_string (value, scope->peer);
      break;
    case PROP_KEY_ID:
      g_value_take_string (value, format_key_id (scope->key_id));
      break;
    case PROP_SERVICE:
      g_value_set_enum (value, (gint) scope->service);
      break;
    case PROP_ROLE:
      g_value_set_enum (value, (gint) scope->role);
      break;
    case PROP_RTCP_KEY_ID:
      g_value_take_string (value, format_key_id (scope->rtcp_key_id));
      break;
    case PROP_RTCP_CS_ID:
      g_value_set_int (value, scope->rtcp_cs_id);
      break;
    case PROP_STATS_INTERVAL:
      g_value_set_uint (value, settings->stats_interval);
      break;
    default:
      g_return_if_reached ();
  }
}

static void
get_property (GObject *object, guint id, GValue *value, GParamSpec *spec)
{
  GstMcxElement *self = GST_MCX_ELEMENT (object);

  if (id == PROP_KEYRING) {
    g_value_take_object (value, gst_mcx_element_ref_keyring (self, NULL));
  } else if (id == PROP_STATS) {
    g_value_take_boxed (value, gst_mcx_report_stats (self));
  } else {
    g_mutex_lock (&self->lock);
    fetch_locked (self, id, value);
    g_mutex_unlock (&self->lock);
  }
}

void
gst_mcx_properties_install (GObjectClass *klass)
{
  klass->set_property = set_property;
  klass->get_property = get_property;
  gst_mcx_property_specs_install (klass);
}
