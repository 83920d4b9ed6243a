/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Messages into a keyring, each opened once and with no lock held. */
#include "keyring-state.h"

#include "keyring/rules/signer-trust.h"
#include "mikey/container/container.h"
#include "mikey/open/open.h"

/* What the messages of one call are opened with. */
typedef struct {
  McxKeyring *keyring;
  GPtrArray *identities;
  const McxScope *scope;

  /* What the last message was refused for. */
  gboolean other_call; /* a PCK of a call that is not this element's */
  gboolean lacks_key_set; /* it is for this user all the same */
  gboolean is_early; /* it is dated ahead of the clock */
} Opener;

static GPtrArray *
list_identities (McxKeyring *keyring, McxBatch *batch, GError **error)
{
  if (!batch)
    return mcx_identities_list (&keyring->identities, error);
  if (!batch->identities && !batch->error)
    batch->identities =
        mcx_identities_list (&keyring->identities, &batch->error);
  if (batch->identities)
    return g_ptr_array_ref (batch->identities);
  g_propagate_error (error, g_error_copy (batch->error));
  return NULL;
}

static gboolean
admit (McxKeyData *key, gpointer user_data, GError **error)
{
  Opener *opener = user_data;
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&opener->keyring->lock);
  McxView view = mcx_keyring_view_locked (opener->keyring, opener->scope);
  const McxScope *scope = opener->scope;

  mcx_trust_name_parties (&view.trust, key);
  if (mcx_trust_check (&view.trust, key, error))
    return TRUE;
  opener->is_early = key->created / G_USEC_PER_SEC > view.trust.now;
  opener->other_call = !mcx_trust_fits_peer (scope->peer, key) ||
      (MCX_KEY_ID_TYPE (key->id) == MCX_KEY_TYPE_PCK && scope->group &&
          !scope->peer);
  return FALSE;
}

static gboolean
is_foreign (const Opener *opener, const GError *refusal)
{
  return g_error_matches (refusal, MCX_ERROR, MCX_ERROR_RECIPIENT) &&
      !opener->lacks_key_set;
}

/* Tries each identity, and reports the refusal of one that was addressed. */
static McxKey *
open_message (Opener *opener, GBytes *message, GError **error)
{
  GError *refusal = NULL;

  for (guint i = 0; i < opener->identities->len; i++) {
    g_auto (McxKeyData) data = { 0 };
    g_autoptr (GError) cause = NULL;

    if (mcx_message_open (message, opener->identities->pdata[i], admit, opener,
            &data, NULL, &cause)) {
      g_clear_error (&refusal);
      opener->lacks_key_set = FALSE;
      McxKey *key = mcx_key_new_take (&data);
      if (key->data.expiry || mcx_key_get_key_type (key) == MCX_KEY_TYPE_CSK)
        key->message = g_bytes_new (
            g_bytes_get_data (message, NULL), g_bytes_get_size (message));
      return key;
    }
    if (is_foreign (opener, refusal))
      g_clear_error (&refusal);
    if (!refusal) {
      refusal = g_steal_pointer (&cause);
      opener->lacks_key_set = data.lacks_key_set;
    }
  }
  g_propagate_error (error, refusal);
  return NULL;
}

/* A message that was opened before, perhaps under another element's trust. It
 * was fresh then, and its key is here, so its age no longer matters. */
static gboolean
take_known_locked (Opener *opener, const McxStatement *known, GError **error)
{
  McxView view = mcx_keyring_view_locked (opener->keyring, opener->scope);
  const McxKey *key = known->key;

  view.trust.max_age = 0;
  opener->other_call = !mcx_trust_fits_peer (view.trust.peer, &key->data);
  return mcx_trust_check (&view.trust, &key->data, error) &&
      mcx_trust_check_groups (&view.trust, key, error) &&
      mcx_store_check_not_revoked (
          &opener->keyring->store, &view.trust, known, error);
}

static void
note_answer_locked (Opener *opener, const McxKey *key)
{
  const GPtrArray *statements =
      mcx_store_lookup (&opener->keyring->store, key->data.id);

  for (guint i = 0; statements && i < statements->len; i++) {
    McxStatement *each = statements->pdata[i];

    if (mcx_key_get_key_type (key) == MCX_KEY_TYPE_PCK && !each->is_answer &&
        mcx_scope_is_from_callee (opener->scope, each->key)) {
      each->is_answer = TRUE;
      opener->keyring->generation++;
    }
  }
}

static gboolean
take_message (Opener *opener, GBytes *message, GBytes *digest, GError **error)
{
  McxKeyring *keyring = opener->keyring;

  g_mutex_lock (&keyring->lock);
  while (g_hash_table_contains (keyring->opening, digest))
    g_cond_wait (&keyring->opened, &keyring->lock);
  const McxStatement *known =
      g_hash_table_lookup (keyring->store.messages, digest);
  if (known) {
    gboolean taken = take_known_locked (opener, known, error);
    if (taken)
      note_answer_locked (opener, known->key);
    g_mutex_unlock (&keyring->lock);
    return taken;
  }
  g_hash_table_add (keyring->opening, digest);
  g_mutex_unlock (&keyring->lock);

  McxKey *key = open_message (opener, message, error);

  mcx_keyring_lock_store (keyring);
  g_hash_table_remove (keyring->opening, digest);
  g_cond_broadcast (&keyring->opened);
  if (!key) {
    g_mutex_unlock (&keyring->lock);
    return FALSE;
  }
  McxView view = mcx_keyring_view_locked (keyring, opener->scope);
  gboolean taken = mcx_trust_check_groups (&view.trust, key, error) &&
      mcx_store_put (&keyring->store, &view.trust, key, digest, error);
  if (taken)
    note_answer_locked (opener, key);
  mcx_key_unref (key);
  mcx_keyring_unlock_and_announce (keyring);
  return taken;
}

static gboolean
take_once (Opener *opener, GBytes *message, GHashTable *taken, GError **error)
{
  McxReader bytes = mcx_reader_from_bytes (message);
  guint8 hash[MCX_HASH_SIZE];

  mcx_sha256 (&bytes, 1, hash);
  g_autoptr (GBytes) digest = g_bytes_new (hash, sizeof hash);
  if (taken && g_hash_table_contains (taken, digest))
    return TRUE;
  if (!take_message (opener, message, digest, error))
    return FALSE;
  if (taken)
    g_hash_table_add (taken, g_steal_pointer (&digest));
  return TRUE;
}

/* Takes @refusal. @line is 0 where it would tell nothing. */
static void
count_refusal (McxDelivery *delivery, GError *refusal, gboolean foreign,
    const gchar *name, guint line)
{
  if (line > 0)
    mcx_prefix_error (&refusal, "line %u: ", line);
  if (name)
    mcx_prefix_error (&refusal, "%s: ", name);
  if (!foreign) {
    delivery->n_refused++;
    if (delivery->refused)
      delivery->refused (refusal, delivery->user_data);
  } else if (delivery->n_foreign++ == 0) {
    delivery->foreign = g_steal_pointer (&refusal);
  }
  g_clear_error (&refusal);
}

void
mcx_keyring_take_messages (McxKeyring *keyring, const McxScope *scope,
    McxReader content, const gchar *name, McxDelivery *delivery)
{
  GError *refusal = NULL;
  g_autoptr (GPtrArray) places = mcx_container_unpack (content, &refusal);
  g_autoptr (GPtrArray) identities =
      places ? list_identities (keyring, delivery->batch, &refusal) : NULL;

  if (!identities) {
    count_refusal (delivery, refusal,
        !places && mcx_container_is_identity (content), name, 0);
    return;
  }
  mcx_keyring_tick (keyring);
  for (guint i = 0; i < places->len; i++) {
    McxContained *place = places->pdata[i];
    Opener opener = { keyring, identities, scope };

    refusal = g_steal_pointer (&place->error);
    if (!refusal &&
        take_once (&opener, place->message, delivery->taken, &refusal)) {
      delivery->n_taken++;
      continue;
    }
    delivery->n_early += opener.is_early &&
        g_error_matches (refusal, MCX_ERROR, MCX_ERROR_STALE);
    gboolean foreign = opener.other_call || is_foreign (&opener, refusal);
    if (opener.lacks_key_set && !foreign)
      mcx_prefix_error (
          &refusal, "cannot tell whether this revokes or replaces a key: ");
    count_refusal (
        delivery, refusal, foreign, name, places->len > 1 ? place->line : 0);
  }
}

static void
keep_first_refusal (const GError *refusal, gpointer user_data)
{
  GError **first = user_data;

  if (!*first)
    *first = g_error_copy (refusal);
}

gboolean
mcx_keyring_add_mikey (McxKeyring *keyring, const gchar *mikey, GError **error)
{
  g_return_val_if_fail (MCX_IS_KEYRING (keyring) && mikey != NULL, FALSE);
  g_return_val_if_fail (error == NULL || *error == NULL, FALSE);

  GError *first = NULL;
  g_auto (McxDelivery) delivery = { keep_first_refusal, &first };

  mcx_keyring_take_messages (keyring, &MCX_SCOPE_INIT,
      mcx_reader_from_string (mikey), NULL, &delivery);
  if (!first && delivery.n_taken == 0)
    first = g_steal_pointer (&delivery.foreign);
  if (!first)
    return TRUE;
  g_propagate_error (error, first);
  return FALSE;
}
