/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "choice.h"

#include "base/text.h"
#include "signer-trust.h"

/* A statement for one of its groups, in the state that it has for an element.
 */
typedef struct {
  const McxStatement *statement;
  const gchar *group;
  McxKeyState state;
} Candidate;

/* How many keys an error names. */
#define MAX_NAMED 3U

#define FOR_EACH(each, candidates) \
  for (Candidate * (each) = (gpointer) (candidates)->data; (each) && \
       (each) < \
           (Candidate *) (gpointer) (candidates)->data + (candidates)->len; \
       (each)++)

guint
mcx_key_state_rank (McxKeyState state)
{
  static const guint ranks[] = { [MCX_KEY_STATE_EXPIRED] = 1,
    [MCX_KEY_STATE_REVOKED] = 2,
    [MCX_KEY_STATE_PENDING] = 3,
    [MCX_KEY_STATE_ACTIVE] = 4 };

  return ranks[state];
}

const McxStatement *
mcx_view_find (
    McxView *view, guint32 id, McxTraffic traffic, McxKeyState *state)
{
  const GPtrArray *statements =
      g_hash_table_lookup (view->statements->by_id, GUINT_TO_POINTER (id));
  const McxStatement *best = NULL;

  for (guint i = 0; statements && i < statements->len; i++) {
    const McxStatement *each = statements->pdata[i];
    const gchar *const *group = mcx_key_list_groups (each->key);

    for (; *group && each->key->origin != MCX_FROM_RECORD; group++) {
      if (!mcx_rules_covers (view, each, traffic, *group))
        continue;
      McxKeyState its =
          mcx_rules_get_state (view->statements, &view->trust, each, *group);
      if (!best || mcx_key_state_rank (its) > mcx_key_state_rank (*state) ||
          (its == MCX_KEY_STATE_PENDING && *state == its &&
              each->key->data.activation < best->key->data.activation)) {
        best = each;
        *state = its;
      }
    }
  }
  return best;
}

static gboolean
covers_any (McxView *view, const McxStatement *statement)
{
  const gchar *const *group = mcx_key_list_groups (statement->key);

  for (; *group; group++)
    if (mcx_rules_covers (view, statement, MCX_TRAFFIC_RTP, *group) ||
        mcx_rules_covers (view, statement, MCX_TRAFFIC_RTCP, *group))
      return TRUE;
  return FALSE;
}

McxKey *
mcx_view_describe (
    McxView *view, McxKey *key, McxKeyState *state, GError **error)
{
  const GPtrArray *statements = g_hash_table_lookup (
      view->statements->by_id, GUINT_TO_POINTER (key->data.id));
  const McxStatement *found =
      mcx_view_find (view, key->data.id, MCX_TRAFFIC_RTP, state);

  if (!found)
    found = mcx_view_find (view, key->data.id, MCX_TRAFFIC_RTCP, state);
  if (!found)
    *state = MCX_KEY_STATE_REMOVED;
  /* @key has all the groups for which its signer gives it, or is gone. */
  if (covers_any (view, &(McxStatement){ key }) &&
      (found || !statements || !mcx_key_is_of_pair (key)))
    return mcx_key_new_wiped (key);
  if (found)
    return mcx_key_new_wiped (found->key);
  for (guint i = 0; statements && i < statements->len; i++) {
    if (mcx_rules_distrusts_csk (view, statements->pdata[i])) {
      mcx_trust_explain (&view->trust,
          &((McxStatement *) statements->pdata[i])->key->data, error);
      mcx_prefix_error (error, "passing over CSK %08x: ", key->data.id);
      break;
    }
  }
  return NULL;
}

static gboolean
has_fitting_type (const McxScope *scope, McxTraffic traffic, const McxKey *key)
{
  McxKeyType type = mcx_key_get_key_type (key);

  if (traffic == MCX_TRAFFIC_RTCP)
    return type == MCX_KEY_TYPE_CSK || type == MCX_KEY_TYPE_SPK;
  return type == MCX_KEY_TYPE_PCK || scope->group ||
      !mcx_scope_has_side (scope);
}

static void
add_candidates (McxView *view, const McxChoice *choice,
    const GPtrArray *statements, GArray *candidates)
{
  for (guint i = 0; i < statements->len; i++) {
    const McxStatement *each = statements->pdata[i];
    const gchar *const *group = mcx_key_list_groups (each->key);

    if (!has_fitting_type (view->scope, choice->traffic, each->key))
      continue;
    for (; *group; group++) {
      if (!mcx_rules_covers (view, each, choice->traffic, *group) ||
          !mcx_rules_may_follow (
              view, choice->traffic, choice->audience, each->key, *group))
        continue;
      Candidate candidate = { each, *group,
        mcx_rules_get_state (view->statements, &view->trust, each, *group) };
      g_array_append_val (candidates, candidate);
    }
  }
}

static GArray *
list_candidates (McxView *view, const McxChoice *choice)
{
  GArray *candidates = g_array_new (FALSE, FALSE, sizeof (Candidate));
  GHashTableIter iter;
  gpointer statements;

  g_hash_table_iter_init (&iter, view->statements->by_id);
  while (g_hash_table_iter_next (&iter, NULL, &statements))
    add_candidates (view, choice, statements, candidates);
  return candidates;
}

static gint64
usable_since (const McxStatement *statement)
{
  return MAX (statement->arrival, statement->key->data.activation);
}

/* The newest in @state. A key without a message has no date, so it ranks by
 * when it arrived. */
static const Candidate *
find_newest (const GArray *candidates, McxKeyState state)
{
  const Candidate *bare = NULL, *dated = NULL;

  FOR_EACH (each, candidates) {
    const McxKey *key = each->statement->key;
    const Candidate **newest = mcx_key_is_signed (key) ? &dated : &bare;

    if (each->state == state && key->origin != MCX_FROM_RECORD &&
        (!*newest ||
            mcx_rules_compare (each->statement, (*newest)->statement) > 0))
      *newest = each;
  }
  if (!bare || !dated)
    return bare ? bare : dated;

  const McxStatement *a = bare->statement, *b = dated->statement;
  if (usable_since (a) != usable_since (b))
    return usable_since (a) > usable_since (b) ? bare : dated;
  return a->serial > b->serial ? bare : dated;
}

/* The revoked GMK that had replaced @candidate, or NULL. */
static const Candidate *
find_revoked_successor (
    McxView *view, const GArray *candidates, const Candidate *candidate)
{
  const McxKey *key = candidate->statement->key;

  FOR_EACH (each, candidates) {
    if (each->state == MCX_KEY_STATE_REVOKED &&
        mcx_key_get_key_type (each->statement->key) == MCX_KEY_TYPE_GMK &&
        mcx_key_get_key_type (key) == MCX_KEY_TYPE_GMK &&
        (!mcx_key_is_signed (key) ||
            g_str_equal (each->group, candidate->group)) &&
        mcx_rules_had_replaced (
            view, each->statement, candidate->statement, each->group))
      return each;
  }
  return NULL;
}

/* Takes from the active candidates those of a lower class than another. */
static void
keep_highest_class (McxView *view, GArray *candidates)
{
  guint highest = 1;

  FOR_EACH (each, candidates)
    if (each->state == MCX_KEY_STATE_ACTIVE)
      highest = MAX (highest, mcx_rules_get_class (view, each->statement));
  FOR_EACH (each, candidates)
    if (mcx_rules_get_class (view, each->statement) < highest)
      each->state = MCX_KEY_STATE_REMOVED;
}

static gchar *
describe (const McxKey *key, const gchar *group)
{
  const McxKeyData *data = &key->data;
  const gchar *name = mcx_key_type_info (data->id)->name;

  if (*group)
    return g_strdup_printf ("%s %08x of %s", name, data->id, group);
  if (!mcx_key_is_signed (key))
    return g_strdup_printf ("%s %08x", name, data->id);
  g_autofree gchar *signer = mcx_party_describe (&data->initiator);
  g_autofree gchar *recipient = mcx_party_describe (&data->responder);
  return g_strdup_printf (
      "%s %08x from %s to %s", name, data->id, signer, recipient);
}

/* The groups for which the key of @newest is a candidate, as a set. */
static GHashTable *
collect_groups (const GArray *candidates, const Candidate *newest)
{
  GHashTable *groups = g_hash_table_new (g_str_hash, g_str_equal);

  FOR_EACH (each, candidates)
    if (each->state == MCX_KEY_STATE_ACTIVE &&
        mcx_key_has_same_secret (each->statement->key, newest->statement->key))
      g_hash_table_add (groups, (gpointer) each->group);
  return groups;
}

/* Whether to pick @newest over @other would be to guess who is to listen. */
static gboolean
is_rival (McxTraffic traffic, const McxKey *newest, GHashTable *groups,
    const McxKey *other)
{
  if (traffic == MCX_TRAFFIC_RTP &&
      mcx_key_get_key_type (newest) != mcx_key_get_key_type (other))
    return TRUE;
  if (!mcx_key_is_signed (newest) || !mcx_key_is_signed (other))
    return FALSE;
  if (mcx_key_get_key_type (newest) != MCX_KEY_TYPE_GMK)
    return other != newest && !mcx_rules_same_pair (newest, other);
  for (const gchar *const *each = mcx_key_list_groups (other); *each; each++)
    if (g_hash_table_contains (groups, *each))
      return FALSE;
  return TRUE;
}

static gboolean
check_no_rival (McxTraffic traffic, const GArray *candidates,
    const Candidate *newest, GHashTable *groups, GError **error)
{
  FOR_EACH (each, candidates) {
    const McxKey *key = each->statement->key;
    /* Nor does a call of anyone's stand in for a group whose key has ended. */
    gboolean counts = each->state == MCX_KEY_STATE_ACTIVE ||
        (each->state != MCX_KEY_STATE_REMOVED &&
            key->origin != MCX_FROM_RECORD &&
            mcx_key_get_key_type (key) == MCX_KEY_TYPE_GMK &&
            mcx_key_is_of_pair (newest->statement->key));

    if (!counts || !is_rival (traffic, newest->statement->key, groups, key))
      continue;
    g_autofree gchar *first = describe (newest->statement->key, newest->group);
    g_autofree gchar *second = describe (key, each->group);
    return mcx_fail (error, MCX_ERROR_AMBIGUOUS,
        "keys of several groups or calls could serve, such as %s and %s: set "
        "%s",
        first, second,
        traffic == MCX_TRAFFIC_RTP ? "group, peer or key-id"
                                   : "peer or rtcp-key-id");
  }
  return TRUE;
}

/* A key without a message leaves the audience as it was. */
static McxKey *
make_audience (const McxChoice *choice, const McxKey *key, GHashTable *groups)
{
  const McxKey *before = choice->audience;

  if (before && !mcx_key_is_signed (key) &&
      mcx_key_type_info (before->data.id)->media ==
          mcx_key_type_info (key->data.id)->media)
    return mcx_key_new_wiped (before);
  g_hash_table_remove (groups, "");
  g_autofree gpointer names = g_hash_table_get_keys_as_array (groups, NULL);
  return mcx_key_copy (key, names, TRUE);
}

/* Why @candidate cannot be sent under. */
static gchar *
explain_state (const Candidate *candidate)
{
  const McxStatement *statement = candidate->statement;
  const McxKeyData *data = &statement->key->data;
  gboolean pending = candidate->state == MCX_KEY_STATE_PENDING;
  g_autofree gchar *key = describe (statement->key, candidate->group);
  g_autofree gchar *date =
      mcx_time_format (pending ? data->activation : data->expiry);

  if (candidate->state == MCX_KEY_STATE_REVOKED)
    return g_strdup_printf ("%s is revoked", key);
  if (!pending && statement->replaced_at != MCX_NEVER)
    return g_strdup_printf ("%s has been replaced by its server", key);
  return g_strdup_printf (
      pending ? "%s is not active until %s" : "%s expired at %s", key, date);
}

static GError *
warn_of_return (const GArray *candidates, const Candidate *chosen)
{
  FOR_EACH (each, candidates) {
    const McxKey *key = each->statement->key;

    if (each->state != MCX_KEY_STATE_EXPIRED ||
        !mcx_key_is_signed (chosen->statement->key) ||
        mcx_key_get_key_type (key) != MCX_KEY_TYPE_GMK ||
        key->data.id == chosen->statement->key->data.id ||
        !g_str_equal (each->group, chosen->group) ||
        mcx_rules_compare (each->statement, chosen->statement) <= 0)
      continue;
    g_autofree gchar *reason = explain_state (each);
    GError *warning = NULL;
    mcx_set_error (&warning, MCX_ERROR_NO_KEY,
        "sending under the earlier GMK %08x, which former members may hold: "
        "%s; the group needs a new key",
        chosen->statement->key->data.id, reason);
    return warning;
  }
  return NULL;
}

/* An upload and a download are dated by two clocks. */
static GError *
warn_of_skew (
    const McxView *view, const GArray *candidates, const Candidate *chosen)
{
  const McxKey *key = chosen->statement->key;
  GError *warning = NULL;

  FOR_EACH (each, candidates) {
    const McxKey *other = each->statement->key;

    if (!warning && each->state == MCX_KEY_STATE_ACTIVE &&
        mcx_rules_same_party (&other->data.initiator, &key->data.responder) &&
        mcx_rules_is_listed (&view->trust, &other->data.initiator) &&
        each->statement->serial > chosen->statement->serial &&
        key->data.created - other->data.created <
            MCX_ACTIVATION_GRACE * G_USEC_PER_SEC)
      mcx_set_error (&warning, MCX_ERROR_STALE,
          "staying with CSK %08x: the server's CSK %08x came later, but "
          "is dated earlier; check both clocks",
          key->data.id, other->data.id);
  }
  return warning;
}

/* Why the keys that are held for @traffic do not serve; NULL if there are none.
 */
static gchar *
explain_others (McxView *view, McxTraffic traffic)
{
  g_autoptr (GString) held = g_string_new (NULL);
  GHashTableIter iter;
  GPtrArray *statements;
  guint count = 0;

  g_hash_table_iter_init (&iter, view->statements->by_id);
  while (g_hash_table_iter_next (&iter, NULL, (gpointer *) &statements)) {
    const McxKey *key = ((McxStatement *) statements->pdata[0])->key;
    g_autoptr (GError) distrust = NULL;

    if (key->wiped ||
        (traffic == MCX_TRAFFIC_RTP &&
            !mcx_key_type_info (key->data.id)->media))
      continue;
    if (!mcx_rules_trusts (&view->trust, key)) {
      mcx_trust_explain (&view->trust, &key->data, &distrust);
      return g_strdup_printf (
          "key %08x is held, but %s", key->data.id, distrust->message);
    }
    if (count++ >= MAX_NAMED)
      continue;
    g_autofree gchar *each = describe (key, *mcx_key_list_groups (key));
    g_string_append_printf (held, "%s%s", held->len ? ", " : "", each);
  }
  if (count > MAX_NAMED)
    g_string_append_printf (held, " and %u more", count - MAX_NAMED);
  return count == 0
      ? NULL
      : g_strdup_printf ("keys are held for other groups or calls (%s), "
                         "so check group, peer and role",
            held->str);
}

static gchar *
explain_no_key (McxView *view, McxChoice *choice, const GArray *candidates)
{
  static const McxKeyState near_misses[] = { MCX_KEY_STATE_PENDING,
    MCX_KEY_STATE_REVOKED, MCX_KEY_STATE_EXPIRED };
  const McxScope *scope = view->scope;
  gboolean rtp = choice->traffic == MCX_TRAFFIC_RTP;

  for (gsize i = 0; i < G_N_ELEMENTS (near_misses); i++) {
    const Candidate *near = find_newest (candidates, near_misses[i]);

    if (near)
      return explain_state (near);
  }
  if (choice->audience && !(rtp && (scope->group || scope->peer))) {
    g_autofree gchar *last =
        describe (choice->audience, *mcx_key_list_groups (choice->audience));
    return g_strdup_printf ("%s is gone, and no key follows it", last);
  }
  if (rtp && mcx_scope_has_side (scope) && !scope->peer && !scope->group)
    return g_strdup (
        "role names a side of a private call, and no PCK is held; "
        "set peer to the other user, or unset role for a group call");

  g_autofree gchar *wanted = !rtp ? g_strdup ("a CSK, SPK, GMK or PCK for RTCP")
      : scope->group ? g_strconcat ("the GMK of ", scope->group, NULL)
      : scope->peer ? g_strconcat ("the PCK of a call with ", scope->peer, NULL)
                    : g_strdup ("a GMK or PCK");
  g_autofree gchar *others = explain_others (view, choice->traffic);
  choice->lacks_all = !others;
  return g_strdup_printf (
      "%s is missing%s%s", wanted, others ? "; " : "", others ? others : "");
}

static gboolean
keeps_audience (McxView *view, const McxChoice *choice, const McxKey *key)
{
  for (const gchar *const *each = mcx_key_list_groups (key); *each; each++)
    if (mcx_rules_may_follow (
            view, choice->traffic, choice->audience, key, *each))
      return TRUE;
  return mcx_key_has_same_secret (key, choice->audience);
}

static McxKey *
choose_by_id (McxView *view, McxChoice *choice, guint32 id, GError **error)
{
  Candidate found = { .group = "", .state = MCX_KEY_STATE_REMOVED };

  found.statement = mcx_view_find (view, id, choice->traffic, &found.state);
  if (found.state == MCX_KEY_STATE_ACTIVE) {
    if (!keeps_audience (view, choice, found.statement->key))
      return mcx_fail_null (error, MCX_ERROR_NO_KEY,
          "no key to send under: the ID %08x now names a key that others hold",
          id);
    choice->next_audience = mcx_key_new_wiped (found.statement->key);
    return found.statement->key;
  }
  if (!found.statement &&
      g_hash_table_contains (view->statements->by_id, GUINT_TO_POINTER (id)))
    return mcx_fail_null (error, MCX_ERROR_NO_KEY,
        "no key to send under: key %08x is not for this traffic, group, peer "
        "or trusted-signers",
        id);
  choice->lacks_all = !found.statement || found.state == MCX_KEY_STATE_REMOVED;
  if (choice->lacks_all)
    return mcx_fail_null (error, MCX_ERROR_NO_KEY,
        "no key to send under: key %08x is missing", id);
  g_autofree gchar *reason = explain_state (&found);
  return mcx_fail_null (
      error, MCX_ERROR_NO_KEY, "no key to send under: %s", reason);
}

/* Takes from the active candidates those that a revoked key had replaced, and
 * says so of one. */
static gchar *
drop_replaced (McxView *view, GArray *candidates)
{
  g_autoptr (GArray) revoked = g_array_new (FALSE, FALSE, sizeof (Candidate));
  gchar *reason = NULL;

  FOR_EACH (each, candidates)
    if (each->state == MCX_KEY_STATE_REVOKED)
      g_array_append_val (revoked, *each);
  FOR_EACH (each, candidates) {
    const Candidate *successor = each->state == MCX_KEY_STATE_ACTIVE
        ? find_revoked_successor (view, revoked, each)
        : NULL;

    if (!successor)
      continue;
    each->state = MCX_KEY_STATE_REMOVED;
    if (reason)
      continue;
    g_autofree gchar *state = explain_state (successor);
    reason = g_strdup_printf (
        "%s, and it had replaced GMK %08x; the group needs a new key", state,
        each->statement->key->data.id);
  }
  return reason;
}

McxKey *
mcx_view_choose (McxView *view, McxChoice *choice, GError **error)
{
  gboolean rtcp = choice->traffic == MCX_TRAFFIC_RTCP;
  gint64 id = rtcp ? view->scope->rtcp_key_id : view->scope->key_id;

  if (id >= 0)
    return choose_by_id (view, choice, (guint32) id, error);

  g_autoptr (GArray) candidates = list_candidates (view, choice);
  g_autofree gchar *reason = drop_replaced (view, candidates);
  keep_highest_class (view, candidates);

  const Candidate *newest = find_newest (candidates, MCX_KEY_STATE_ACTIVE);
  if (newest) {
    g_autoptr (GHashTable) groups = collect_groups (candidates, newest);

    if (!check_no_rival (choice->traffic, candidates, newest, groups, error))
      return NULL;
    choice->next_audience =
        make_audience (choice, newest->statement->key, groups);
    choice->warning = rtcp ? warn_of_skew (view, candidates, newest)
                           : warn_of_return (candidates, newest);
    return newest->statement->key;
  }
  /* What was for a server alone does not go to the group or the peer. */
  if (rtcp && choice->media &&
      (!choice->audience ||
          mcx_key_type_info (choice->audience->data.id)->media)) {
    choice->next_audience = mcx_key_new_wiped (choice->media);
    return choice->media;
  }
  if (!reason)
    reason = explain_no_key (view, choice, candidates);
  return mcx_fail_null (
      error, MCX_ERROR_NO_KEY, "no key to send under: %s", reason);
}
