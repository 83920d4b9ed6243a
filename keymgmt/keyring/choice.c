/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "choice.h"

#include "base/text.h"
#include "trust.h"

static gboolean
is_signed (const McxKey *key)
{
  return mcx_key_data_is_signed (&key->data);
}

static gboolean
share_a_group (const McxKey *a, const McxKey *b)
{
  for (GStrv group = a->data.groups; *group; group++)
    if (g_strv_contains (mcx_key_get_groups (b), *group))
      return TRUE;
  return !a->data.groups[0] && !b->data.groups[0];
}

/* Whether the signer of @key is a party to @call. */
static gboolean
signed_within (const McxKey *key, const McxKey *call)
{
  return mcx_trust_same_party (&key->data.initiator, &call->data.initiator) ||
      mcx_trust_same_party (&key->data.initiator, &call->data.responder);
}

static gboolean
same_parties (const McxKey *a, const McxKey *b)
{
  const McxKeyData *x = &a->data, *y = &b->data;

  return signed_within (a, b) &&
      (mcx_trust_same_party (&x->responder, &y->responder) ||
          mcx_trust_same_party (&x->responder, &y->initiator)) &&
      signed_within (b, a);
}

/* Whether the application, the user or a trusted signer stands behind @key. */
static gboolean
is_vouched_for (const McxChoice *choice, const McxKey *key)
{
  const gchar *user = mcx_scope_get_user (choice->scope, key);

  return !is_signed (key) || !mcx_key_type_info (key->data.id)->any_signer ||
      mcx_party_speaks_for (&key->data.initiator, user) ||
      mcx_trust_names_signer (choice->signers, &key->data);
}

static gboolean
is_active (const McxStore *store, const McxKey *key)
{
  const McxEntry *entry = mcx_store_lookup (store, key->data.id);

  return entry && entry->state == MCX_KEY_STATE_ACTIVE;
}

/* Whether @key may take the place of the one that was sent under. */
static gboolean
may_follow (const McxStore *store, const McxChoice *choice, const McxKey *key)
{
  const McxKey *previous = choice->previous;

  if (!previous || previous->data.id == key->data.id)
    return TRUE;
  if (choice->traffic == MCX_TRAFFIC_RTP &&
      mcx_key_get_key_type (key) != mcx_key_get_key_type (previous))
    return FALSE;
  if (mcx_key_get_key_type (key) == MCX_KEY_TYPE_GMK)
    return !is_signed (key) || !is_signed (previous) ||
        share_a_group (key, previous);
  return is_vouched_for (choice, key) ||
      mcx_trust_same_party (&key->data.initiator, &previous->data.initiator) ||
      (!is_active (store, previous) && signed_within (key, previous));
}

static gboolean
has_fitting_type (const McxChoice *choice, const McxKey *key)
{
  const McxScope *scope = choice->scope;
  McxKeyType type = mcx_key_get_key_type (key);
  gboolean in_private_call =
      scope->role == MCX_ROLE_INITIATOR || scope->role == MCX_ROLE_RESPONDER;

  if (choice->traffic == MCX_TRAFFIC_RTCP)
    return type == MCX_KEY_TYPE_CSK || type == MCX_KEY_TYPE_SPK;
  return type == MCX_KEY_TYPE_PCK || scope->group || !in_private_call;
}

/* The entries in @state that could serve. */
static GPtrArray *
list_candidates (
    const McxStore *store, const McxChoice *choice, McxKeyState state)
{
  GPtrArray *candidates = g_ptr_array_new ();
  GHashTableIter iter;
  McxEntry *entry;

  g_hash_table_iter_init (&iter, store->entries);
  while (g_hash_table_iter_next (&iter, NULL, (gpointer *) &entry))
    if (entry->state == state && has_fitting_type (choice, entry->key) &&
        mcx_scope_allows (choice->scope, entry->key, choice->traffic) &&
        may_follow (store, choice, entry->key))
      g_ptr_array_add (candidates, entry);
  return candidates;
}

/* At first use, keeps a stranger's CSK from standing beside the user's own. */
static void
prefer_vouched (const McxChoice *choice, GPtrArray *candidates)
{
  guint kept = 0;

  for (guint i = 0; i < candidates->len; i++) {
    McxEntry *entry = candidates->pdata[i];
    if (is_vouched_for (choice, entry->key))
      candidates->pdata[kept++] = entry;
  }
  if (kept > 0)
    g_ptr_array_set_size (candidates, (gint) kept);
}

static gint64
usable_since (const McxEntry *entry)
{
  return MAX (entry->arrival, entry->key->data.activation);
}

/* A key without a message has no date, so it ranks by when it arrived. */
static const McxEntry *
find_newest (const GPtrArray *candidates)
{
  const McxEntry *bare = NULL, *dated = NULL;

  for (guint i = 0; i < candidates->len; i++) {
    const McxEntry *entry = candidates->pdata[i];
    const McxEntry **newest = is_signed (entry->key) ? &dated : &bare;

    if (!*newest || mcx_entry_compare (entry, *newest) > 0)
      *newest = entry;
  }
  if (!bare || !dated)
    return bare ? bare : dated;
  if (usable_since (bare) != usable_since (dated))
    return usable_since (bare) > usable_since (dated) ? bare : dated;
  return bare->serial > dated->serial ? bare : dated;
}

/* Whether to pick between @a and @b would be to guess who is to listen. */
static gboolean
are_rivals (const McxChoice *choice, const McxKey *a, const McxKey *b)
{
  if (choice->traffic == MCX_TRAFFIC_RTP &&
      mcx_key_get_key_type (a) != mcx_key_get_key_type (b))
    return TRUE;
  if (!is_signed (a) || !is_signed (b))
    return FALSE;
  if (mcx_key_get_key_type (a) == MCX_KEY_TYPE_GMK)
    return !share_a_group (a, b);
  return !choice->previous && !same_parties (a, b);
}

static gchar *
describe (const McxKey *key)
{
  const McxKeyData *data = &key->data;
  const gchar *name = mcx_key_type_info (data->id)->name;

  if (data->groups[0])
    return g_strdup_printf ("%s %08x of %s", name, data->id, data->groups[0]);
  if (!is_signed (key))
    return g_strdup_printf ("%s %08x", name, data->id);
  g_autofree gchar *signer = mcx_party_describe (&data->initiator);
  return g_strdup_printf ("%s %08x from %s", name, data->id, signer);
}

static gboolean
check_no_rival (const McxChoice *choice, const GPtrArray *candidates,
    const McxKey *newest, GError **error)
{
  for (guint i = 0; i < candidates->len; i++) {
    const McxKey *other = ((McxEntry *) candidates->pdata[i])->key;

    if (other == newest || !are_rivals (choice, newest, other))
      continue;
    g_autofree gchar *first = describe (newest), *second = describe (other);
    return mcx_fail (error, MCX_ERROR_AMBIGUOUS,
        "keys of several groups or calls could serve, such as %s and %s: set "
        "%s",
        first, second,
        choice->traffic == MCX_TRAFFIC_RTP ? "group, peer or key-id"
                                           : "rtcp-key-id");
  }
  return TRUE;
}

/* Why the key of @entry cannot be sent under. */
static gchar *
explain_state (const McxEntry *entry)
{
  const McxKeyData *data = &entry->key->data;
  gboolean pending = entry->state == MCX_KEY_STATE_PENDING;
  g_autofree gchar *key = describe (entry->key);
  g_autofree gchar *date =
      mcx_time_format (pending ? data->activation : data->expiry);

  if (entry->state == MCX_KEY_STATE_REVOKED)
    return g_strdup_printf ("%s is revoked", key);
  if (entry->state == MCX_KEY_STATE_ACTIVE)
    return g_strdup_printf (
        "%s is not for this traffic, group, peer or trusted-signers", key);
  return g_strdup_printf (
      pending ? "%s is not active until %s" : "%s expired at %s", key, date);
}

static McxKey *
choose_by_id (
    const McxStore *store, const McxChoice *choice, guint32 id, GError **error)
{
  const McxEntry *entry = mcx_store_lookup (store, id);

  if (!entry)
    return mcx_fail_null (error, MCX_ERROR_NO_KEY,
        "no key to send under: key %08x is missing", id);
  if (entry->state == MCX_KEY_STATE_ACTIVE &&
      mcx_scope_allows (choice->scope, entry->key, choice->traffic))
    return entry->key;
  g_autofree gchar *reason = explain_state (entry);
  return mcx_fail_null (
      error, MCX_ERROR_NO_KEY, "no key to send under: %s", reason);
}

static gchar *
explain_no_key (const McxStore *store, const McxChoice *choice)
{
  static const McxKeyState near_misses[] = { MCX_KEY_STATE_PENDING,
    MCX_KEY_STATE_REVOKED, MCX_KEY_STATE_EXPIRED };
  const McxScope *scope = choice->scope;

  if (choice->traffic == MCX_TRAFFIC_RTCP)
    return g_strdup ("RTCP needs an active CSK, SPK, GMK or PCK");
  for (gsize i = 0; i < G_N_ELEMENTS (near_misses); i++) {
    g_autoptr (GPtrArray) near =
        list_candidates (store, choice, near_misses[i]);
    if (near->len > 0)
      return explain_state (find_newest (near));
  }
  if (scope->group)
    return g_strdup_printf ("the GMK of %s is missing", scope->group);
  if (scope->peer)
    return g_strdup_printf (
        "the PCK of a call with %s is missing", scope->peer);
  if (!choice->previous)
    return g_strdup (
        "a GMK or PCK is missing; set mikey, mikey-location or key");
  g_autofree gchar *previous = describe (choice->previous);
  return g_strdup_printf ("%s is gone, and no key follows it", previous);
}

McxKey *
mcx_store_choose (
    const McxStore *store, const McxChoice *choice, GError **error)
{
  gboolean rtcp = choice->traffic == MCX_TRAFFIC_RTCP;
  gint64 id = rtcp ? choice->scope->rtcp_key_id : choice->scope->key_id;

  if (id >= 0)
    return choose_by_id (store, choice, (guint32) id, error);

  g_autoptr (GPtrArray) candidates =
      list_candidates (store, choice, MCX_KEY_STATE_ACTIVE);
  if (rtcp && !choice->previous)
    prefer_vouched (choice, candidates);

  const McxEntry *newest = find_newest (candidates);
  if (newest)
    return check_no_rival (choice, candidates, newest->key, error) ? newest->key
                                                                   : NULL;
  if (rtcp && choice->media)
    return choice->media;
  g_autofree gchar *reason = explain_no_key (store, choice);
  return mcx_fail_null (
      error, MCX_ERROR_NO_KEY, "no key to send under: %s", reason);
}
