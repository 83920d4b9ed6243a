/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "admission.h"

#include <string.h>

#include "base/input-limits.h"

/* Any user can sign a PCK or CSK. So those get half of the room at most, and
 * cannot crowd out a group's next key; and a signer whom nobody named gets a
 * small part of that. */
#define MAX_SLOTS (MCX_MAX_KEYS / 2)
#define MAX_SLOTS_OF_STRANGER 256U

/* Room */

/* Frees @excess slots among @candidates: first what has ended, oldest first. */
static void
evict (McxStore *store, GPtrArray *candidates, gint excess, gboolean live_too)
{
  for (gboolean live = FALSE; live <= live_too; live++) {
    for (guint i = 0; i < candidates->len && excess > 0; i++) {
      McxStatement *each = candidates->pdata[i];

      if (!each || each->key->wiped == live)
        continue;
      excess -= (gint) each->slots;
      if (live)
        mcx_store_note_change (store, each);
      mcx_store_drop (store, g_steal_pointer (&candidates->pdata[i]));
    }
  }
}

/* A stranger's new PCK or CSK takes the place of that stranger's oldest. */
static void
make_room_for_pair (McxStore *store, const McxTrust *trust, const McxKey *key)
{
  const McxParty *signer = &key->data.initiator;
  gint slots = (gint) mcx_store_count_slots (key), used = slots;
  gboolean is_stranger = key->origin == MCX_FROM_MESSAGE &&
      !mcx_party_speaks_for (signer, key->data.owner) &&
      !mcx_rules_is_listed (trust, signer);
  g_autoptr (GPtrArray) some = g_ptr_array_new ();

  for (GList *link = store->statements.pairs.head; link && is_stranger;
       link = link->next) {
    McxStatement *each = link->data;

    if (mcx_rules_same_party (&each->key->data.initiator, signer)) {
      g_ptr_array_add (some, each);
      used += (gint) each->slots;
    }
  }
  evict (store, some, used - (gint) MAX_SLOTS_OF_STRANGER, TRUE);

  gint excess = (gint) store->n_slots + slots - (gint) MAX_SLOTS;
  g_ptr_array_set_size (some, 0);
  for (GList *link = store->statements.pairs.head; link && excess > 0;
       link = link->next)
    g_ptr_array_add (some, link->data);
  evict (store, some, excess, FALSE);
}

static gboolean
has_room_for_id (const McxStore *store, guint32 id)
{
  return g_hash_table_size (store->statements.by_id) < MCX_MAX_KEYS ||
      mcx_store_lookup (store, id);
}

static gboolean
make_room (
    McxStore *store, const McxTrust *trust, const McxKey *key, GError **error)
{
  guint32 id = key->data.id;

  if (mcx_key_is_of_pair (key))
    make_room_for_pair (store, trust, key);
  if (!has_room_for_id (store, id)) {
    g_autoptr (GPtrArray) all = mcx_store_list_statements (store, NULL);

    for (guint i = 0; i < all->len; i++)
      if (((McxStatement *) all->pdata[i])->state == MCX_KEY_STATE_EXPIRED)
        mcx_store_retire (store, all->pdata[i]);
  }
  return (has_room_for_id (store, id) &&
             store->n_slots + mcx_store_count_slots (key) <= MAX_SLOTS) ||
      mcx_fail (error, MCX_ERROR_LIMIT,
          "no room for %s %08x: a keyring's limit is %u keys, and for PCKs and "
          "CSKs the limit is %u; remove those of past calls",
          mcx_key_type_info (id)->name, id, MCX_MAX_KEYS, MAX_SLOTS);
}

/* Adding */

/* Whether @key could be mistaken for @held, by whoever brings it. No signer
 * takes a key's ID away from a group over which they have no say. */
static gboolean
competes (const McxTrust *trust, const McxKey *key, const McxStatement *held)
{
  if (held->state == MCX_KEY_STATE_REMOVED ||
      held->key->origin == MCX_FROM_RECORD ||
      (held->key->data.revoked && mcx_key_is_of_pair (key) &&
          !mcx_key_has_same_secret (key, held->key)))
    return FALSE;
  if (!mcx_key_is_signed (key) || !mcx_key_is_signed (held->key) ||
      held->key->origin == MCX_FROM_APPLICATION)
    return TRUE;
  for (const gchar *const *each = mcx_key_list_groups (key); *each; each++)
    if (mcx_rules_may_issue (trust, &held->key->data, *each))
      return TRUE;
  return FALSE;
}

static gboolean
revokes_any (const McxKey *key, const GPtrArray *held)
{
  for (guint i = 0; key->data.revoked && i < held->len; i++)
    if (mcx_key_has_same_secret (key, ((McxStatement *) held->pdata[i])->key))
      return TRUE;
  return FALSE;
}

/* A revocation need only hold the same secret; its RAND is never used. */
static gboolean
check_against (const McxTrust *trust, const McxKey *key,
    const McxStatement *held, GError **error)
{
  const McxKeyData *new = &key->data, *old = &held->key->data;
  const gchar *name = mcx_key_type_info (new->id)->name;

  if (held->state == MCX_KEY_STATE_REMOVED && mcx_key_is_of_pair (key) &&
      trust->max_age > 0 && mcx_rules_same_source (key, held->key) &&
      new->created <= old->created)
    return mcx_fail (error, MCX_ERROR_STALE,
        "%s %08x is that of a call that has ended, so its message is a replay; "
        "for a saved message, set max-message-age to 0",
        name, new->id);
  if (!competes (trust, key, held))
    return TRUE;
  if (!mcx_key_has_same_secret (key, held->key))
    return mcx_fail (error, MCX_ERROR_DUPLICATE,
        "a different %s is already known under the ID %08x", name, new->id);
  if (new->revoked && !old->revoked && mcx_key_is_of_pair (key) &&
      !mcx_rules_revokes (trust, key, held->key, "")) {
    g_autofree gchar *signer = mcx_party_describe (&new->initiator);
    return mcx_fail (error, MCX_ERROR_UNTRUSTED,
        "the revocation of %s %08x is signed by %s, who is no party to it and "
        "does not show that they hold it; the key stays",
        name, new->id, signer);
  }
  if (new->revoked || (old->revoked && mcx_key_is_signed (key)))
    return TRUE;
  if (held->state == MCX_KEY_STATE_REVOKED &&
      (!mcx_key_is_signed (key) || mcx_rules_same_source (key, held->key)))
    return mcx_fail (
        error, MCX_ERROR_REVOKED, "%s %08x has been revoked", name, new->id);
  if (old->rand_size == new->rand_size &&
      memcmp (new->rand, old->rand, new->rand_size) == 0)
    return TRUE;
  return mcx_fail (error, MCX_ERROR_DUPLICATE,
      "%s %08x is already known with a different RAND, which gives other "
      "master keys",
      name, new->id);
}

static gboolean
check_group_count (const GPtrArray *held, const McxKey *key, GError **error)
{
  g_autoptr (GHashTable) groups = g_hash_table_new (g_str_hash, g_str_equal);

  for (guint i = 0; i <= held->len; i++) {
    const McxKey *each =
        i < held->len ? ((McxStatement *) held->pdata[i])->key : key;

    for (GStrv group = each->data.groups;
         *group && mcx_rules_same_source (each, key); group++)
      g_hash_table_add (groups, *group);
  }
  return g_hash_table_size (groups) <= MCX_MAX_KEY_GROUPS ||
      mcx_fail (error, MCX_ERROR_LIMIT,
          "%s %08x would have more than the limit of %u groups; give further "
          "groups another key",
          mcx_key_type_info (key->data.id)->name, key->data.id,
          MCX_MAX_KEY_GROUPS);
}

/* Of one signer's two messages about a key, the later sets the times for the
 * groups that both name. A key that is sent again does not become the newest by
 * that. Leaves @new without a key if it says nothing. Returns whether @held
 * said the same of all its groups. */
static gboolean
supersede (McxStore *store, McxStatement *held, McxStatement *new)
{
  const McxKeyData *a = &held->key->data, *b = &new->key->data;
  /* Of revocations, the first counts. */
  gboolean is_later = b->revoked
      ? b->created < a->created
      : b->created > a->created || held->state == MCX_KEY_STATE_REMOVED;
  McxStatement *winner = is_later ? new : held, *loser = is_later ? held : new;
  g_autoptr (GHashTable) groups = g_hash_table_new (g_str_hash, g_str_equal);

  for (const gchar *const *each = mcx_key_list_groups (winner->key); *each;
       each++)
    g_hash_table_add (groups, (gpointer) *each);
  g_autoptr (McxKey) rest = mcx_key_subtract_groups (loser->key, groups);
  gboolean is_same = held->state != MCX_KEY_STATE_REMOVED &&
      a->activation == b->activation && a->expiry == b->expiry &&
      a->roc_rate == b->roc_rate && a->gateway == b->gateway &&
      g_strv_equal (
          (const gchar *const *) a->groups, (const gchar *const *) b->groups);

  if (rest == loser->key)
    return FALSE;
  winner->first_created = MIN (winner->first_created, loser->first_created);
  if (!is_later) {
    mcx_key_unref (new->key);
    new->key = g_steal_pointer (&rest);
    return is_same;
  }
  if (held->state != MCX_KEY_STATE_REMOVED) {
    new->arrival = held->arrival;
    new->serial = held->serial;
    new->served |= held->served;
    new->is_answer |= held->is_answer;
    new->replaced_at = held->replaced_at;
  }
  if (rest)
    mcx_store_set_key (store, held, g_steal_pointer (&rest));
  else
    mcx_store_drop (store, held);
  return is_same;
}

/* When a download ends the CSK @old, among the statements of its @pair. */
static gint64
find_replacement (const McxStatement *old, const GPtrArray *pair)
{
  gint64 time = MCX_NEVER;

  for (guint i = 0; i < pair->len; i++) {
    const McxStatement *each = pair->pdata[i];
    gint64 activation = each->key->data.activation;

    if (activation <= each->revoked_at && mcx_rules_is_download (each, old))
      time = MIN (time, activation);
  }
  return time;
}

static void
replace_csks (McxStore *store, McxStatement *new)
{
  g_autoptr (GPtrArray) pair = g_ptr_array_new ();

  for (GList *link = store->statements.pairs.head; link; link = link->next)
    if (mcx_rules_same_pair (((McxStatement *) link->data)->key, new->key))
      g_ptr_array_add (pair, link->data);
  for (guint i = 0; i < pair->len; i++) {
    McxStatement *each = pair->pdata[i];
    gint64 before = each->replaced_at;

    if (before <= store->trust.now && !each->key->wiped)
      continue;
    each->replaced_at = MIN (find_replacement (each, pair),
        before <= store->trust.now ? before : MCX_NEVER);
    if (each != new && !each->key->wiped && each->replaced_at != before &&
        !mcx_store_update (store, each))
      mcx_store_note_change (store, each);
  }
}

/* Sets the new @statement against those that it may end, or be ended by. */
static void
apply_to_others (McxStore *store, McxStatement *statement, gboolean announce)
{
  const McxKey *key = statement->key;
  g_autoptr (GPtrArray) others =
      mcx_store_list_statements (store, &key->data.id);

  for (guint i = 0; key->data.revoked && i < others->len; i++)
    if (others->pdata[i] != statement &&
        mcx_store_update (store, others->pdata[i]))
      announce = FALSE;
  if (mcx_key_get_key_type (key) == MCX_KEY_TYPE_CSK && mcx_key_is_signed (key))
    replace_csks (store, statement);
  mcx_store_begin (store, statement, announce);
}

static McxStatement
draft_statement (McxStore *store, const McxTrust *trust, McxKey *key)
{
  const McxKeyData *data = &key->data;
  gint64 created = data->created / G_USEC_PER_SEC;
  gboolean is_call = mcx_key_get_key_type (key) == MCX_KEY_TYPE_PCK &&
      mcx_key_is_signed (key) && trust->max_age > 0 &&
      key->origin != MCX_FROM_OFFER;

  /* A revocation that is active as of its own timestamp may say just that. */
  return (McxStatement){
    .key = mcx_key_ref (key),
    .is_ranked =
        !data->revoked || (data->activation && data->activation < created),
    .first_created = data->revoked ? 0 : data->created,
    .arrival = store->trust.now,
    .serial = ++store->serial,
    .revoked_at = data->revoked ? created : MCX_NEVER,
    .replaced_at = MCX_NEVER,
    .fresh_until = is_call ? created + trust->max_age : G_MININT64,
  };
}

/* The other end of a call knows its key too, and must not pose as its maker. */
static gboolean
swaps_parties (const McxKey *key, const McxStatement *held)
{
  return mcx_key_is_of_pair (key) && !key->data.revoked &&
      !held->key->data.revoked && key->origin == MCX_FROM_MESSAGE &&
      held->key->origin != MCX_FROM_APPLICATION &&
      held->state != MCX_KEY_STATE_REMOVED &&
      mcx_key_has_same_secret (key, held->key) &&
      mcx_rules_same_pair (key, held->key) &&
      !mcx_rules_same_source (key, held->key);
}

static gboolean
put (McxStore *store, const McxTrust *trust, McxKey *key, GBytes *digest,
    GError **error)
{
  g_autoptr (GPtrArray) held = mcx_store_list_statements (store, &key->data.id);
  gboolean announce = TRUE, is_update = FALSE;
  gboolean has_target = revokes_any (key, held);

  for (guint i = 0; i < held->len; i++) {
    if (has_target &&
        !mcx_key_has_same_secret (key, ((McxStatement *) held->pdata[i])->key))
      continue;
    if (!check_against (trust, key, held->pdata[i], error))
      return FALSE;
    if (swaps_parties (key, held->pdata[i]))
      return mcx_store_check_not_revoked (store, trust, held->pdata[i], error);
  }
  if (!check_group_count (held, key, error))
    return FALSE;

  McxStatement draft = draft_statement (store, trust, key);
  for (guint i = 0; i < held->len && draft.key; i++) {
    McxStatement *each = held->pdata[i];

    if (each->key->origin == MCX_FROM_RECORD ||
        !mcx_rules_same_source (each->key, key))
      continue;
    if (each->key->data.created == key->data.created)
      mcx_store_remember_message (store, each, digest);
    is_update = TRUE;
    announce &= !supersede (store, each, &draft);
    if (!draft.key)
      return mcx_store_check_not_revoked (store, trust, each, error);
  }

  g_autoptr (McxKey) drafted = draft.key;
  if (!make_room (store, trust, drafted, is_update ? NULL : error) &&
      !is_update)
    return FALSE;
  McxStatement *statement = mcx_store_insert (store, &draft, digest);
  apply_to_others (store, statement, announce);
  return mcx_store_check_not_revoked (store, trust, statement, error);
}

gboolean
mcx_store_put (McxStore *store, const McxTrust *trust, McxKey *key,
    GBytes *digest, GError **error)
{
  g_autoptr (McxKey) rest = key->data.revoked
      ? mcx_key_ref (key)
      : mcx_key_subtract_groups (key, store->removed_groups);
  const McxParty *signer = &key->data.initiator;

  if (signer->uri && !signer->partner && mcx_rules_is_listed (trust, signer))
    g_hash_table_add (store->trust.home_signers, g_strdup (signer->uri));
  if (!rest)
    return mcx_fail (error, MCX_ERROR_RECIPIENT,
        "%s %08x is for the group %s, which the application has left; to join "
        "it again, call mcx_keyring_allow_group()",
        mcx_key_type_info (key->data.id)->name, key->data.id,
        key->data.groups[0]);
  /* A message is not remembered while it has more to give. */
  return put (store, trust, rest, rest == key ? digest : NULL, error);
}

gboolean
mcx_store_put_record (
    McxStore *store, McxKey *key, gint64 time, GBytes *digest, GError **error)
{
  McxStatement draft = { key, .is_ranked = key->data.activation != 0,
    .first_created = key->data.created, .revoked_at = MIN (time, MCX_NEVER - 1),
    .replaced_at = MCX_NEVER };

  if (g_hash_table_contains (store->messages, digest))
    return TRUE;
  if (!make_room (store, &store->trust, key, error))
    return FALSE;
  apply_to_others (store, mcx_store_insert (store, &draft, digest), FALSE);
  return TRUE;
}
