/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* McxKeyring as an object: its lock, clock, properties and signal. */
#include "keyring-state.h"

#include "base/input-limits.h"
#include "base/text.h"

enum {
  PROP_TRUSTED_SIGNERS = 1,
  PROP_TRUSTED_SERVERS,
  PROP_MAX_MESSAGE_AGE,
};

static guint key_changed_signal;

G_DEFINE_FINAL_TYPE (McxKeyring, mcx_keyring, G_TYPE_OBJECT)

McxKeyring *
mcx_keyring_new (void)
{
  return g_object_new (MCX_TYPE_KEYRING, NULL);
}

McxView
mcx_keyring_view_locked (McxKeyring *keyring, const McxScope *scope)
{
  McxView view = { &keyring->store.statements, scope, keyring->store.trust };
  const GStrv own[] = { scope->trusted_signers, scope->trusted_servers };
  McxTrust *trust = &view.trust;

  if (own[0])
    trust->signers = (const gchar *const *) own[0];
  if (own[1])
    trust->servers = (const gchar *const *) own[1];
  for (gsize i = 0; i < G_N_ELEMENTS (own); i++)
    if (!own[i] && keyring->faults[i])
      trust->fault = keyring->faults[i];
  if (scope->max_message_age >= 0)
    trust->max_age = scope->max_message_age;
  trust->peer = scope->peer;
  trust->now = mcx_keyring_get_time (keyring);
  return view;
}

void
mcx_keyring_lock_store (McxKeyring *keyring)
{
  g_mutex_lock (&keyring->lock);
  keyring->store.trust.now = mcx_keyring_get_time (keyring);
}

void
mcx_keyring_unlock_and_announce (McxKeyring *keyring)
{
  g_autoptr (GArray) changes = g_steal_pointer (&keyring->store.changes);

  for (guint i = 0; changes && i < changes->len; i++) {
    McxChange *change = &g_array_index (changes, McxChange, i);
    change->state = mcx_store_get_state (&keyring->store, change->key->data.id);
  }
  /* In this order, a thread whose tick finds nothing due sees the change. */
  keyring->generation++;
  keyring->last_event = keyring->store.last_event;
  keyring->next_event = keyring->store.next_event;
  g_mutex_unlock (&keyring->lock);

  for (guint i = 0; changes && i < changes->len; i++) {
    const McxChange *change = &g_array_index (changes, McxChange, i);
    g_signal_emit (keyring, key_changed_signal, 0, change->key, change->state);
  }
}

gint64
mcx_keyring_get_time (McxKeyring *keyring)
{
  gint64 stopped = keyring->stopped_time;

  return stopped != G_MININT64 ? stopped : g_get_real_time () / G_USEC_PER_SEC;
}

static void
advance (McxKeyring *keyring)
{
  mcx_keyring_lock_store (keyring);
  mcx_store_advance (&keyring->store);
  g_autoptr (GPtrArray) unexpired = mcx_store_list_unexpired (&keyring->store);
  mcx_keyring_unlock_and_announce (keyring);

  for (guint i = 0; i < unexpired->len; i++) {
    const McxKey *expired = unexpired->pdata[i];
    g_autoptr (McxKey) key =
        mcx_identities_open (&keyring->identities, expired->message);

    mcx_keyring_lock_store (keyring);
    mcx_store_revive (&keyring->store, expired, key);
    mcx_keyring_unlock_and_announce (keyring);
  }
}

gint64
mcx_keyring_tick (McxKeyring *keyring)
{
  gint64 now = mcx_keyring_get_time (keyring);

  if (now >= keyring->next_event || now < keyring->last_event)
    advance (keyring);
  return now;
}

void
mcx_keyring_set_time (McxKeyring *keyring, gint64 now)
{
  keyring->stopped_time = now;
  mcx_keyring_tick (keyring);
}

gboolean
mcx_keyring_has_id (McxKeyring *keyring, guint32 id)
{
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&keyring->lock);

  return mcx_store_get_state (&keyring->store, id) != MCX_KEY_STATE_REMOVED;
}

guint
mcx_keyring_get_generation (McxKeyring *keyring)
{
  return keyring->generation;
}

McxKey *
mcx_keyring_find (McxKeyring *keyring, const McxScope *scope, guint32 id,
    McxTraffic traffic, McxKeyState *state)
{
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&keyring->lock);
  McxView view = mcx_keyring_view_locked (keyring, scope);
  const McxStatement *found = mcx_view_find (&view, id, traffic, state);

  if (!found) {
    *state = mcx_store_get_state (&keyring->store, id);
    return NULL;
  }
  return *state == MCX_KEY_STATE_ACTIVE ||
          (*state == MCX_KEY_STATE_PENDING &&
              found->key->data.activation - MCX_ACTIVATION_GRACE <=
                  view.trust.now)
      ? mcx_key_ref (found->key)
      : NULL;
}

McxKey *
mcx_keyring_choose (McxKeyring *keyring, const McxScope *scope,
    McxChoice *choice, GError **error)
{
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&keyring->lock);
  McxView view = mcx_keyring_view_locked (keyring, scope);
  McxKey *key = mcx_view_choose (&view, choice, error);

  return key ? mcx_key_ref (key) : NULL;
}

void
mcx_keyring_note_use (McxKeyring *keyring, const McxScope *scope,
    const McxKey *key, gboolean sent)
{
  if (!mcx_rules_note_use (scope, key, sent))
    return;

  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&keyring->lock);
  const GPtrArray *statements =
      mcx_store_lookup (&keyring->store, key->data.id);

  for (guint i = 0; statements && i < statements->len; i++) {
    McxStatement *each = statements->pdata[i];

    if (each->key != key || each->served)
      continue;
    each->served = TRUE;
    if (mcx_key_get_key_type (key) == MCX_KEY_TYPE_PCK)
      keyring->generation++;
  }
}

gint64
mcx_keyring_get_max_age (McxKeyring *keyring, const McxScope *scope)
{
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&keyring->lock);

  return mcx_keyring_view_locked (keyring, scope).trust.max_age;
}

McxKey *
mcx_keyring_describe (McxKeyring *keyring, const McxScope *scope, McxKey *key,
    McxKeyState *state, GError **error)
{
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&keyring->lock);
  McxView view = mcx_keyring_view_locked (keyring, scope);

  return mcx_view_describe (&view, key, state, error);
}

GPtrArray *
mcx_keyring_list_keys_of (McxKeyring *keyring, const McxScope *scope)
{
  g_autoptr (GPtrArray) all = mcx_keyring_list_keys (keyring);
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&keyring->lock);
  McxView view = mcx_keyring_view_locked (keyring, scope);
  GPtrArray *keys =
      g_ptr_array_new_with_free_func ((GDestroyNotify) mcx_key_unref);

  for (guint i = 0; i < all->len; i++) {
    g_autoptr (GError) error = NULL;
    McxKeyState state;
    g_autoptr (McxKey) key =
        mcx_view_describe (&view, all->pdata[i], &state, &error);

    if (key || error)
      g_ptr_array_add (keys, mcx_key_ref (all->pdata[i]));
  }
  return keys;
}

gboolean
mcx_keyring_add_identity_full (McxKeyring *keyring, const gchar *path,
    gchar **user, GStrv *problems, GError **error)
{
  g_autoptr (McxIdentity) identity =
      mcx_identities_add (&keyring->identities, path, error);

  if (!identity)
    return FALSE;
  if (user)
    *user = g_strdup (mcx_identity_get_user (identity));
  if (problems) {
    *problems = g_new0 (gchar *, identity->problems->len + 1);
    for (guint i = 0; i < identity->problems->len; i++)
      (*problems)[i] = g_strdup (identity->problems->pdata[i]);
  }
  return TRUE;
}

gboolean
mcx_keyring_add_identity (
    McxKeyring *keyring, const gchar *path, GError **error)
{
  g_return_val_if_fail (MCX_IS_KEYRING (keyring) && path != NULL, FALSE);
  g_return_val_if_fail (error == NULL || *error == NULL, FALSE);

  return mcx_keyring_add_identity_full (keyring, path, NULL, NULL, error);
}

gboolean
mcx_keyring_check_user (
    McxKeyring *keyring, const McxScope *scope, GError **error)
{
  return mcx_identities_check_user (
      &keyring->identities, scope->user, mcx_keyring_get_time (keyring), error);
}

gchar *
mcx_keyring_stamp_identities (McxKeyring *keyring)
{
  return mcx_identities_stamp (&keyring->identities);
}

gboolean
mcx_keyring_add_key (McxKeyring *keyring, McxKey *key, GError **error)
{
  g_return_val_if_fail (MCX_IS_KEYRING (keyring) && key != NULL, FALSE);
  g_return_val_if_fail (error == NULL || *error == NULL, FALSE);

  if (key->wiped)
    return mcx_fail (error, MCX_ERROR_NO_KEY,
        "key %08x is only a description, without its secret", key->data.id);

  g_autoptr (McxKey) own = mcx_key_copy (key, NULL, FALSE);
  own->origin = MCX_FROM_APPLICATION;
  mcx_keyring_lock_store (keyring);
  McxTrust trust = keyring->store.trust;
  trust.max_age = 0;
  gboolean added = mcx_store_put (&keyring->store, &trust, own, NULL, error);
  mcx_keyring_unlock_and_announce (keyring);
  return added;
}

gboolean
mcx_keyring_remove_key (McxKeyring *keyring, guint32 id)
{
  g_return_val_if_fail (MCX_IS_KEYRING (keyring), FALSE);

  mcx_keyring_lock_store (keyring);
  gboolean removed = mcx_store_remove (&keyring->store, id);
  mcx_keyring_unlock_and_announce (keyring);
  return removed;
}

void
mcx_keyring_remove_group (McxKeyring *keyring, const gchar *group)
{
  g_return_if_fail (MCX_IS_KEYRING (keyring) && group != NULL);

  mcx_keyring_lock_store (keyring);
  mcx_store_remove_group (&keyring->store, group);
  mcx_keyring_unlock_and_announce (keyring);
}

void
mcx_keyring_allow_group (McxKeyring *keyring, const gchar *group)
{
  g_return_if_fail (MCX_IS_KEYRING (keyring) && group != NULL);

  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&keyring->lock);
  g_hash_table_remove (keyring->store.removed_groups, group);
}

void
mcx_keyring_limit_signer (
    McxKeyring *keyring, const gchar *signer, const gchar *const *groups)
{
  g_return_if_fail (MCX_IS_KEYRING (keyring) && signer != NULL);

  mcx_keyring_lock_store (keyring);
  GHashTable *limits = keyring->store.trust.limits;
  if (groups)
    g_hash_table_insert (limits, g_strdup (signer), g_strdupv ((GStrv) groups));
  else
    g_hash_table_remove (limits, signer);
  mcx_keyring_unlock_and_announce (keyring);
}

void
mcx_keyring_clear (McxKeyring *keyring)
{
  g_return_if_fail (MCX_IS_KEYRING (keyring));

  mcx_keyring_lock_store (keyring);
  mcx_store_remove_group (&keyring->store, NULL);
  mcx_keyring_unlock_and_announce (keyring);
}

McxKeyState
mcx_keyring_get_state (McxKeyring *keyring, guint32 id)
{
  g_return_val_if_fail (MCX_IS_KEYRING (keyring), MCX_KEY_STATE_REMOVED);

  mcx_keyring_tick (keyring);
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&keyring->lock);
  return mcx_store_get_state (&keyring->store, id);
}

GPtrArray *
mcx_keyring_list_keys (McxKeyring *keyring)
{
  g_return_val_if_fail (MCX_IS_KEYRING (keyring), NULL);

  mcx_keyring_tick (keyring);
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&keyring->lock);
  return mcx_store_list (&keyring->store);
}

/* A setter cannot tell its caller of a refusal, who may have meant to drop a
 * signer. So the earlier list goes too, and each message is told why. */
static void
store_list_locked (McxKeyring *keyring, const gchar *name, const gchar *text)
{
  guint i = g_str_equal (name, "trusted-servers");
  g_autoptr (GError) fault = NULL;

  g_clear_pointer (&keyring->lists[i], g_strfreev);
  g_clear_pointer (&keyring->faults[i], g_free);
  if (mcx_text_check_uri_list (text, MCX_MAX_SIGNERS, &fault))
    keyring->lists[i] = mcx_text_split_list (text);
  else
    keyring->faults[i] =
        g_strdup_printf ("%s was refused: %s", name, fault->message);
  keyring->store.trust.signers = (const gchar *const *) keyring->lists[0];
  keyring->store.trust.servers = (const gchar *const *) keyring->lists[1];
  /* What these lists end is wiped at the next packet or query. */
  keyring->next_event = keyring->store.next_event = G_MININT64;
}

void
mcx_keyring_store_property (
    McxKeyring *keyring, const gchar *name, const GValue *value)
{
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&keyring->lock);

  if (G_VALUE_HOLDS_STRING (value))
    store_list_locked (keyring, name, g_value_get_string (value));
  else
    keyring->store.trust.max_age = g_value_get_uint (value);
  keyring->generation++;
}

static void
mcx_keyring_set_property (
    GObject *object, guint id, const GValue *value, GParamSpec *pspec)
{
  mcx_keyring_store_property (MCX_KEYRING (object), pspec->name, value);
}

static void
mcx_keyring_get_property (
    GObject *object, guint id, GValue *value, GParamSpec *pspec)
{
  McxKeyring *keyring = MCX_KEYRING (object);
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&keyring->lock);
  GStrv list = keyring->lists[id == PROP_TRUSTED_SERVERS];

  if (id == PROP_MAX_MESSAGE_AGE)
    g_value_set_uint (value, (guint) keyring->store.trust.max_age);
  else if (list && *list)
    g_value_take_string (value, g_strjoinv (",", list));
}

static void
mcx_keyring_finalize (GObject *object)
{
  McxKeyring *keyring = MCX_KEYRING (object);

  mcx_identities_clear (&keyring->identities);
  mcx_store_clear (&keyring->store);
  for (gsize i = 0; i < G_N_ELEMENTS (keyring->lists); i++) {
    g_strfreev (keyring->lists[i]);
    g_free (keyring->faults[i]);
  }
  g_hash_table_unref (keyring->opening);
  g_cond_clear (&keyring->opened);
  g_mutex_clear (&keyring->lock);
  G_OBJECT_CLASS (mcx_keyring_parent_class)->finalize (object);
}

static void
mcx_keyring_init (McxKeyring *keyring)
{
  g_mutex_init (&keyring->lock);
  g_cond_init (&keyring->opened);
  mcx_identities_init (&keyring->identities);
  mcx_store_init (&keyring->store);
  keyring->opening = g_hash_table_new (g_bytes_hash, g_bytes_equal);
  keyring->store.trust.max_age = MCX_DEFAULT_MAX_MESSAGE_AGE;
  keyring->last_event = G_MININT64;
  keyring->next_event = MCX_NEVER;
  keyring->stopped_time = G_MININT64;
}

static void
mcx_keyring_class_init (McxKeyringClass *klass)
{
  GObjectClass *object_class = G_OBJECT_CLASS (klass);

  object_class->set_property = mcx_keyring_set_property;
  object_class->get_property = mcx_keyring_get_property;
  object_class->finalize = mcx_keyring_finalize;

  /**
   * McxKeyring:trusted-signers:
   *
   * The URIs, comma-separated, that may issue a GMK (TS 33.179 7.3.2), and all
   * that #McxKeyring:trusted-servers may. While it is unset GMKs are refused;
   * `any` is for labs. It holds for each element without a list of its own, and
   * also for the keys that are held already.
   *
   * A list of more than 1,000 URIs, or with one of more than 1,024 bytes,
   * unsets it; those keys are then refused with %MCX_ERROR_LIMIT.
   */
  g_object_class_install_property (object_class, PROP_TRUSTED_SIGNERS,
      g_param_spec_string ("trusted-signers", "Trusted signers",
          "URIs that may issue a GMK, MKFC, MuSiK or MSCCK, comma-separated, "
          "or \"any\" in a lab (unset: none)",
          NULL, G_PARAM_READWRITE | G_PARAM_STATIC_STRINGS));

  /**
   * McxKeyring:trusted-servers:
   *
   * The URIs, comma-separated, that may send a CSK, MKFC, MuSiK or MSCCK, but
   * no GMK: the user's MCX servers. Otherwise as #McxKeyring:trusted-signers.
   *
   * Since: 1.1
   */
  g_object_class_install_property (object_class, PROP_TRUSTED_SERVERS,
      g_param_spec_string ("trusted-servers", "Trusted servers",
          "URIs that may send a CSK, MKFC, MuSiK or MSCCK but no GMK, "
          "comma-separated (unset: none)",
          NULL, G_PARAM_READWRITE | G_PARAM_STATIC_STRINGS));

  /**
   * McxKeyring:max-message-age:
   *
   * The seconds of age or skew allowed to the message of a PCK or CSK; 0 turns
   * the check off.
   */
  g_object_class_install_property (object_class, PROP_MAX_MESSAGE_AGE,
      g_param_spec_uint ("max-message-age", "Maximum message age",
          "Age or clock skew allowed to a PCK or CSK message, in seconds (0: "
          "no check)",
          0, G_MAXUINT, MCX_DEFAULT_MAX_MESSAGE_AGE,
          G_PARAM_READWRITE | G_PARAM_STATIC_STRINGS));

  /**
   * McxKeyring::key-changed:
   * @keyring: the keyring
   * @key: the key's description, without its secret
   * @state: where it stands now
   *
   * A key has come or gone, or its state, times or groups have changed. It is
   * emitted with no lock held, on the thread that made or noticed the change,
   * which may be a streaming thread. Activation and expiry are noticed at the
   * next packet or query.
   *
   * Changes made by two threads, or by a handler, may be told out of order:
   * mcx_keyring_get_state() has the last word.
   */
  key_changed_signal = g_signal_new ("key-changed", MCX_TYPE_KEYRING,
      G_SIGNAL_RUN_LAST, 0, NULL, NULL, NULL, G_TYPE_NONE, 2,
      MCX_TYPE_KEY | G_SIGNAL_TYPE_STATIC_SCOPE, MCX_TYPE_KEY_STATE);
}
