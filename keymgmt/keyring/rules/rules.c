/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "rules.h"

#include <string.h>

#define COMPARE(a, b) (((a) > (b)) - ((a) < (b)))

/* Rule 1: statements are kept apart, so each is judged by itself. */

gboolean
mcx_rules_same_party (const McxParty *a, const McxParty *b)
{
  if (!a->kms_uri || g_strcmp0 (a->kms_uri, b->kms_uri) != 0)
    return FALSE;
  if (a->uri || b->uri)
    return a->uri ? mcx_party_is (b, a->uri) : mcx_party_is (a, b->uri);
  return memcmp (a->uid, b->uid, sizeof a->uid) == 0;
}

gboolean
mcx_rules_same_pair (const McxKey *a, const McxKey *b)
{
  const McxKeyData *x = &a->data, *y = &b->data;

  return (mcx_rules_same_party (&x->initiator, &y->initiator) &&
             mcx_rules_same_party (&x->responder, &y->responder)) ||
      (mcx_rules_same_party (&x->initiator, &y->responder) &&
          mcx_rules_same_party (&x->responder, &y->initiator));
}

gboolean
mcx_rules_same_source (const McxKey *a, const McxKey *b)
{
  if (mcx_key_is_of_pair (a) && mcx_key_is_signed (a) && !a->data.revoked &&
      !mcx_rules_same_party (&a->data.responder, &b->data.responder))
    return FALSE;
  return mcx_key_has_same_secret (a, b) && a->data.revoked == b->data.revoked &&
      (a->origin == MCX_FROM_APPLICATION) ==
      (b->origin == MCX_FROM_APPLICATION) &&
      (mcx_key_is_signed (a)
              ? mcx_rules_same_party (&a->data.initiator, &b->data.initiator)
              : !mcx_key_is_signed (b));
}

const gchar *
mcx_rules_name_holder (const McxKey *key)
{
  return key->data.account ? key->data.account : key->data.owner;
}

const gchar *
mcx_rules_name_csk_owner (const McxKey *key)
{
  const McxKeyData *data = &key->data;

  if (mcx_key_get_key_type (key) != MCX_KEY_TYPE_CSK || data->revoked ||
      data->initiator.partner)
    return NULL;
  if (!mcx_key_is_signed (key))
    return "";
  return g_strcmp0 (data->initiator.uri, data->owner) == 0
      ? mcx_rules_name_holder (key)
      : data->initiator.uri;
}

static GPtrArray *
list_same_id (const McxStatements *statements, const McxKey *key)
{
  return g_hash_table_lookup (
      statements->by_id, GUINT_TO_POINTER (key->data.id));
}

/* Rule 2: who may sign what (TS 33.180 5.7.2). */

enum {
  BY_SIGNER = 1 << 0, /* in trusted-signers, and not limited to other groups */
  BY_SERVER = 1 << 1, /* in trusted-servers */
  BY_PARTY = 1 << 2, /* one of its two users; see accepts_party() */
};

static const guint may_sign[MCX_N_KEY_TYPES] = {
  [MCX_KEY_TYPE_GMK] = BY_SIGNER,
  [MCX_KEY_TYPE_SPK] = BY_SIGNER,
  [MCX_KEY_TYPE_MKFC] = BY_SIGNER | BY_SERVER,
  [MCX_KEY_TYPE_MSCCK] = BY_SIGNER | BY_SERVER,
  [MCX_KEY_TYPE_MUSIK] = BY_SIGNER | BY_SERVER,
  [MCX_KEY_TYPE_CSK] = BY_SIGNER | BY_SERVER | BY_PARTY,
  [MCX_KEY_TYPE_PCK] = BY_PARTY,
};

static gboolean
has_any (const gchar *const *list)
{
  return list && g_strv_contains (list, MCX_ANY_SIGNER);
}

/* Whatever a partner's domains are, a name that our own KMS serves is ours. */
static gboolean
has_name (
    const McxTrust *trust, const gchar *const *list, const McxParty *signer)
{
  for (; list && *list; list++)
    if (mcx_party_speaks_for (signer, *list))
      return !signer->partner || !trust->home_signers ||
          !g_hash_table_contains (trust->home_signers, *list);
  return FALSE;
}

gboolean
mcx_rules_is_listed (const McxTrust *trust, const McxParty *signer)
{
  return has_name (trust, trust->signers, signer) ||
      has_name (trust, trust->servers, signer);
}

static gboolean
is_within_limit (
    const McxTrust *trust, const McxParty *signer, const gchar *group)
{
  GHashTableIter iter;
  gpointer uri, groups;

  if (!group || !trust->limits)
    return TRUE;
  g_hash_table_iter_init (&iter, trust->limits);
  while (g_hash_table_iter_next (&iter, &uri, &groups))
    if (mcx_party_is (signer, uri))
      return g_strv_contains (groups, group);
  return TRUE;
}

/* Whether the lists give @signer the say over such keys. */
static gboolean
has_authority (const McxTrust *trust, McxKeyType type, const McxParty *signer,
    const gchar *group)
{
  guint allowed = may_sign[type];

  if ((allowed & BY_SERVER) &&
      (has_any (trust->servers) || has_name (trust, trust->servers, signer)))
    return TRUE;
  return (allowed & BY_SIGNER) &&
      (has_any (trust->signers) || has_name (trust, trust->signers, signer)) &&
      is_within_limit (trust, signer, group);
}

gboolean
mcx_rules_may_issue (
    const McxTrust *trust, const McxKeyData *key, const gchar *group)
{
  const McxParty *signer = &key->initiator;
  McxKeyType type = MCX_KEY_ID_TYPE (key->id);

  if (!(may_sign[type] & BY_PARTY))
    return has_authority (trust, type, signer, group);
  return !signer->uri || mcx_party_may_be (signer, signer->uri) ||
      has_any (trust->signers);
}

static gboolean
believes (const McxTrust *trust, const McxKey *key, const gchar *group)
{
  return key->origin == MCX_FROM_APPLICATION ||
      mcx_rules_may_issue (trust, &key->data, group);
}

gboolean
mcx_rules_trusts (const McxTrust *trust, const McxKey *key)
{
  for (const gchar *const *each = mcx_key_list_groups (key); *each; each++)
    if (believes (trust, key, *each))
      return TRUE;
  return FALSE;
}

/* The name under which the user of @scope is a party to @key, if at all. */
static const gchar *
name_user (const McxScope *scope, const McxKey *key)
{
  const gchar *user = mcx_scope_get_user (scope, key);

  return mcx_key_get_key_type (key) == MCX_KEY_TYPE_CSK &&
          g_strcmp0 (user, key->data.account) == 0
      ? key->data.owner
      : user;
}

static gboolean
is_signed_by_user (const McxScope *scope, const McxKey *key)
{
  return mcx_party_speaks_for (&key->data.initiator, name_user (scope, key));
}

/* The other end of a PCK or CSK; NULL where the user is at neither. */
static const McxParty *
find_other_party (const McxScope *scope, const McxKey *key)
{
  if (is_signed_by_user (scope, key))
    return &key->data.responder;
  return mcx_party_is (&key->data.responder, name_user (scope, key))
      ? &key->data.initiator
      : NULL;
}

static gboolean
is_with_peer (const McxScope *scope, const McxKey *key)
{
  const McxParty *other = find_other_party (scope, key);

  return other && mcx_party_may_be (other, scope->peer);
}

/* Whether the application, the user or a name in a list stands behind @key. */
static gboolean
is_named (const McxView *view, const McxKey *key)
{
  const McxParty *signer = &key->data.initiator;

  return key->origin == MCX_FROM_APPLICATION ||
      is_signed_by_user (view->scope, key) ||
      (mcx_rules_is_listed (&view->trust, signer) &&
          has_authority (&view->trust, mcx_key_get_key_type (key), signer, ""));
}

gboolean
mcx_rules_knows_csk_signer (
    const McxTrust *trust, const McxKeyData *csk, const gchar *user)
{
  return mcx_party_speaks_for (&csk->initiator, user) ||
      has_authority (trust, MCX_KEY_TYPE_CSK, &csk->initiator, "");
}

static void
look_up_peer (McxView *view)
{
  for (const GList *link = view->statements->pairs.head;
       link && !view->knows_peer; link = link->next) {
    const McxStatement *statement = link->data;
    const McxKey *key = statement->key;

    if (statement->state == MCX_KEY_STATE_REMOVED)
      continue;
    if (mcx_key_get_key_type (key) == MCX_KEY_TYPE_CSK)
      view->has_peer_csk |= is_with_peer (view->scope, key);
    else
      view->has_peer_pck |=
          !mcx_key_is_signed (key) || is_with_peer (view->scope, key);
  }
  view->knows_peer = TRUE;
}

/* A peer is the other user of a private call, whose floor control goes to a
 * server; or else it is the other party of the CSK. */
static gboolean
is_in_private_call (McxView *view)
{
  if (view->scope->role != MCX_ROLE_AUTO)
    return TRUE;
  look_up_peer (view);
  return view->has_peer_pck;
}

/* Where the element knows its server, nobody else can pose as that. */
static gboolean
accepts_party (McxView *view, const McxKey *key)
{
  const McxScope *scope = view->scope;
  const gchar *const *servers = view->trust.servers;
  GHashTable *own = view->statements->csk_owners;

  if (key->origin == MCX_FROM_APPLICATION ||
      mcx_rules_knows_csk_signer (
          &view->trust, &key->data, name_user (scope, key)))
    return TRUE;

  gboolean knows_server = (servers && *servers) || view->trust.fault ||
      g_hash_table_contains (own, "") ||
      g_hash_table_contains (own, mcx_scope_get_user (scope, key));
  if (!scope->peer)
    return !scope->group && !knows_server;
  return mcx_party_may_be (&key->data.initiator, scope->peer) &&
      !(knows_server && is_in_private_call (view));
}

/* Rule 3: the audience that the element names, or has sent to. */

static gboolean
fits_csk (McxView *view, const McxKey *key)
{
  const McxScope *scope = view->scope;
  const McxParty *other = find_other_party (scope, key);

  if (mcx_key_is_signed (key) && !other)
    return FALSE;
  if (!scope->peer || is_with_peer (scope, key) || is_in_private_call (view))
    return TRUE;
  /* The call's PCK may be still to come. */
  return !view->has_peer_csk &&
      (!other || mcx_rules_is_listed (&view->trust, other));
}

static gboolean
fits_pck (const McxScope *scope, const McxStatement *statement)
{
  const McxKey *key = statement->key;

  if (scope->group && !scope->peer)
    return FALSE;
  if (!mcx_key_is_signed (key))
    return TRUE;
  if (scope->role == MCX_ROLE_MONITOR)
    return !scope->peer ||
        mcx_party_may_be (&key->data.initiator, scope->peer) ||
        mcx_party_may_be (&key->data.responder, scope->peer);
  if (scope->peer ? !is_with_peer (scope, key) : !find_other_party (scope, key))
    return FALSE;
  /* The PCK of an incoming call is no answer to the call back. */
  return mcx_scope_is_from_callee (scope, key) ? !statement->served
                                               : !scope->first_to_answer;
}

static gboolean
fits_group (const McxScope *scope, const gchar *group)
{
  return scope->group ? g_str_equal (scope->group, group) : !scope->peer;
}

gboolean
mcx_rules_covers (McxView *view, const McxStatement *statement,
    McxTraffic traffic, const gchar *group)
{
  const McxScope *scope = view->scope;
  const McxKey *key = statement->key;
  McxKeyType type = mcx_key_get_key_type (key);

  if (!believes (&view->trust, key, group) ||
      mcx_rules_is_told_better (view, statement))
    return FALSE;
  if (traffic == MCX_TRAFFIC_RTCP && scope->rtcp_key_id >= 0)
    return key->data.id == scope->rtcp_key_id;
  if (type == MCX_KEY_TYPE_CSK)
    return traffic == MCX_TRAFFIC_RTCP && accepts_party (view, key) &&
        fits_csk (view, key);
  /* Other signalling keys serve every call, unless they name their groups. */
  if (!mcx_key_type_info (key->data.id)->media)
    return traffic == MCX_TRAFFIC_RTCP &&
        (!*group || fits_group (scope, group));
  if (scope->key_id >= 0 && key->data.id != scope->key_id)
    return FALSE;
  return type == MCX_KEY_TYPE_PCK ? fits_pck (scope, statement)
                                  : fits_group (scope, group);
}

gboolean
mcx_rules_distrusts_csk (McxView *view, const McxStatement *statement)
{
  const McxKey *key = statement->key;

  return mcx_key_get_key_type (key) == MCX_KEY_TYPE_CSK && !key->wiped &&
      view->scope->rtcp_key_id < 0 && !accepts_party (view, key) &&
      find_other_party (view->scope, key) &&
      (!view->scope->peer || is_in_private_call (view));
}

guint
mcx_rules_get_class (McxView *view, const McxStatement *statement)
{
  const McxScope *scope = view->scope;
  const McxKey *key = statement->key;

  if (mcx_key_get_key_type (key) == MCX_KEY_TYPE_CSK && !is_named (view, key))
    return !is_with_peer (scope, key) ? 1 : is_in_private_call (view) ? 2 : 3;
  if (mcx_key_get_key_type (key) != MCX_KEY_TYPE_PCK || !scope->peer)
    return 3;
  /* The peer's own call to this user is no answer to ours. */
  if (mcx_scope_is_from_callee (scope, key))
    return scope->first_to_answer || statement->is_answer ? 2 : 0;
  return key->origin == MCX_FROM_OFFER && scope->role == MCX_ROLE_INITIATOR ? 1
                                                                            : 3;
}

gboolean
mcx_rules_may_follow (McxView *view, McxTraffic traffic, const McxKey *audience,
    const McxKey *key, const gchar *group)
{
  McxKeyType type = mcx_key_get_key_type (key);

  if (!audience)
    return TRUE;
  /* Floor control goes under the media key until the user has a server. */
  if (traffic == MCX_TRAFFIC_RTCP &&
      mcx_key_type_info (audience->data.id)->media)
    return is_named (view, key);
  if (traffic == MCX_TRAFFIC_RTP && type != mcx_key_get_key_type (audience))
    return FALSE;
  /* Only the application knows who holds a key that came without a message. */
  if (!mcx_key_is_signed (key))
    return TRUE;
  if (!mcx_key_is_signed (audience))
    return type == MCX_KEY_TYPE_GMK ||
        mcx_key_has_same_secret (key, audience) ||
        is_with_peer (view->scope, key) ||
        (type != MCX_KEY_TYPE_PCK && is_named (view, key));
  return type == MCX_KEY_TYPE_GMK
      ? g_strv_contains (mcx_key_list_groups (audience), group)
      : mcx_rules_same_pair (key, audience);
}

gboolean
mcx_rules_note_use (const McxScope *scope, const McxKey *key, gboolean sent)
{
  if (mcx_key_get_key_type (key) != MCX_KEY_TYPE_PCK)
    return sent;
  return scope->role != MCX_ROLE_MONITOR &&
      !mcx_scope_is_from_callee (scope, key);
}

/* Rule 4: time only moves a key forward. */

/* An activation time of 0 stands for the message's timestamp (E.6.4). */
static gint64
get_claimed_start (const McxStatement *statement)
{
  gint64 activation = statement->key->data.activation;

  return activation ? activation : statement->first_created / G_USEC_PER_SEC;
}

/* Or a stolen signing key of years ago could outrank today's keys. */
gint64
mcx_rules_get_start (const McxStatement *statement)
{
  gint64 end = statement->key->data.signing_end;

  return MIN (get_claimed_start (statement), end ? end : MCX_NEVER);
}

gint
mcx_rules_compare (const McxStatement *a, const McxStatement *b)
{
  if (mcx_rules_get_start (a) != mcx_rules_get_start (b))
    return COMPARE (mcx_rules_get_start (a), mcx_rules_get_start (b));
  if (get_claimed_start (a) != get_claimed_start (b))
    return COMPARE (get_claimed_start (a), get_claimed_start (b));
  if (a->first_created != b->first_created)
    return COMPARE (a->first_created, b->first_created);
  return COMPARE (a->serial, b->serial);
}

gboolean
mcx_rules_revokes (const McxTrust *trust, const McxKey *revocation,
    const McxKey *key, const gchar *group)
{
  const McxKeyData *data = &revocation->data;

  if (!data->revoked || !mcx_key_has_same_secret (revocation, key))
    return FALSE;
  /* Users may share a state-dir, and only one of them be revoked. */
  if (revocation->origin == MCX_FROM_RECORD && mcx_key_is_signed (key) &&
      g_strcmp0 (data->owner, mcx_rules_name_holder (key)) != 0)
    return FALSE;
  if (revocation->origin == MCX_FROM_APPLICATION ||
      mcx_rules_same_party (&data->initiator, &key->data.initiator))
    return TRUE;
  if (!mcx_key_type_info (data->id)->any_signer)
    return has_authority (
        trust, mcx_key_get_key_type (key), &data->initiator, group);
  /* Anyone can copy a SAKKE payload, and sign it with clear parameters. */
  return !data->clear_parameters ||
      mcx_rules_same_party (&data->initiator, &key->data.responder);
}

static gint64
get_revocation_time (const McxStatements *statements, const McxTrust *trust,
    const McxStatement *statement, const gchar *group)
{
  const GPtrArray *others = list_same_id (statements, statement->key);
  gint64 time = statement->revoked_at;

  for (guint i = 0; others && i < others->len; i++) {
    const McxStatement *other = others->pdata[i];

    if (mcx_rules_revokes (trust, other->key, statement->key, group))
      time = MIN (time, other->revoked_at);
  }
  return time;
}

static gboolean
is_upload (const McxKeyData *csk)
{
  return mcx_party_speaks_for (&csk->initiator, csk->owner);
}

gboolean
mcx_rules_is_download (const McxStatement *new, const McxStatement *old)
{
  const McxKey *a = new->key, *b = old->key;

  return mcx_key_get_key_type (a) == MCX_KEY_TYPE_CSK &&
      mcx_key_get_key_type (b) == MCX_KEY_TYPE_CSK && !a->data.revoked &&
      mcx_rules_same_pair (a, b) && !is_upload (&a->data) &&
      a->data.id != b->data.id && mcx_rules_compare (new, old) > 0;
}

/* CSK download (TS 33.180 9.2.1.4). Without a list, the other party may be a
 * client, whose devices each upload a CSK of their own. */
gboolean
mcx_rules_is_replaced (const McxTrust *trust, const McxStatement *statement)
{
  const McxKeyData *data = &statement->key->data;

  return trust->now >= statement->replaced_at &&
      has_authority (trust, MCX_KEY_TYPE_CSK,
          is_upload (data) ? &data->responder : &data->initiator, "");
}

McxKeyState
mcx_rules_get_state (const McxStatements *statements, const McxTrust *trust,
    const McxStatement *statement, const gchar *group)
{
  if (get_revocation_time (statements, trust, statement, group) != MCX_NEVER)
    return MCX_KEY_STATE_REVOKED;
  if (mcx_rules_is_replaced (trust, statement))
    return MCX_KEY_STATE_EXPIRED;
  return statement->state;
}

gboolean
mcx_rules_is_told_better (const McxView *view, const McxStatement *statement)
{
  const McxKey *key = statement->key;

  if (key->data.revoked ? key->origin == MCX_FROM_RECORD
                        : key->origin != MCX_FROM_APPLICATION)
    return FALSE;

  const GPtrArray *others = list_same_id (view->statements, key);
  for (guint i = 0; others && i < others->len; i++) {
    const McxStatement *other = others->pdata[i];

    if (!other->key->data.revoked && other->state != MCX_KEY_STATE_REMOVED &&
        (key->data.revoked ? mcx_key_is_signed (other->key)
                           : other->key->origin == MCX_FROM_MESSAGE) &&
        mcx_key_has_same_secret (other->key, key) &&
        mcx_rules_trusts (&view->trust, other->key))
      return TRUE;
  }
  return FALSE;
}

/* A key that is withdrawn ahead of its time replaces none. */
gboolean
mcx_rules_was_in_force (
    McxView *view, const McxStatement *revoked, const gchar *group)
{
  return revoked->is_ranked &&
      (revoked->served ||
          get_claimed_start (revoked) <= get_revocation_time (view->statements,
                                             &view->trust, revoked, group));
}

/* TS 33.179 7.3.1. */
gboolean
mcx_rules_had_replaced (McxView *view, const McxStatement *revoked,
    const McxStatement *statement, const gchar *group)
{
  const McxKey *key = revoked->key;

  if (!mcx_key_is_signed (statement->key))
    return revoked->served && revoked->serial > statement->serial;
  /* A record has the signer of the key itself as its responder. */
  if (key->origin == MCX_FROM_RECORD &&
      (g_strcmp0 (key->data.owner, mcx_rules_name_holder (statement->key)) !=
              0 ||
          !has_authority (
              &view->trust, MCX_KEY_TYPE_GMK, &key->data.responder, group)))
    return FALSE;
  return mcx_rules_compare (revoked, statement) > 0 &&
      mcx_rules_was_in_force (view, revoked, group);
}
