/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "rules-model.h"

#define ACTIVATION_GRACE 300

static const Settings *
settings_of (Use use)
{
  return &use.model->settings[use.element];
}

static Use
with (Use use, const Message *message)
{
  use.message = message;
  return use;
}

/* Rule 1: statements */

static gboolean
is_restated_by (const Message *message, const Message *other)
{
  return other->key == message->key && other->signer == message->signer &&
      !other->revokes;
}

static gint64
start_of (const Message *message)
{
  return message->activation ? message->activation : message->time;
}

gboolean
model_has_expired (const Model *model, const Message *message)
{
  return message->expiry && message->expiry <= model->now;
}

/* A signer's latest message sets the times for the audiences that it names. */
static Truth
stated (Use use)
{
  Truth truth = has (use.message->held, BIT (use.audience));

  EACH_MESSAGE (m, use.model)
  {
    if (is_restated_by (use.message, m) && m->time > use.message->time)
      truth = both (truth, unless (has (m->held, BIT (use.audience))));
  }
  return truth;
}

static Truth
in_time (Use use)
{
  gint64 grace = IS_ENCODER (use.element) ? 0 : ACTIVATION_GRACE;

  return is (use.message->activation <= use.model->now + grace &&
      !model_has_expired (use.model, use.message));
}

/* A key ranks by its activation, or else by its first timestamp. That may or
 * may not be one for another audience, or from before a removal or restart. */
static gint64
rank (Use use, gboolean lowest)
{
  gint64 first = use.message->time;

  if (use.message->activation)
    return use.message->activation;
  EACH_MESSAGE (m, use.model)
  {
    if (is_restated_by (use.message, m) &&
        (lowest ? m->seen.possible : m->held.sure & BIT (use.audience)))
      first = MIN (first, m->time);
  }
  return first;
}

Truth
model_outranks (Use later, Use earlier)
{
  if (rank (later, TRUE) > rank (earlier, FALSE))
    return YES;
  return rank (later, FALSE) < rank (earlier, TRUE) ? NO : EITHER;
}

/* Rule 2: trust */

static guint
servers_of (const Model *model, guint element)
{
  guint own = model->settings[element].servers;

  return own ? own : model->settings[KEYRING].servers;
}

Set
model_listed (const Model *model, guint element, Name signer, KeyType type)
{
  guint own = model->settings[element].signers;
  guint signers = own ? own : model->settings[KEYRING].signers;
  guint limit = model->limits[signer];

  if (type != GMK && servers_of (model, element) & BIT (signer))
    return (Set){ EVERYONE, EVERYONE };
  if (!(signers & BIT (signer)))
    return (Set){ 0, 0 };
  return limit ? (Set){ limit, limit | ~GROUPS } : (Set){ EVERYONE, EVERYONE };
}

static Truth
is_listed (Use use)
{
  return has (model_listed (use.model, use.element, use.message->signer,
                  use.message->type),
      BIT (use.audience));
}

/* What ended a key while its signer was trusted need not be undone. */
static Truth
is_or_was_listed (Use use, guint element)
{
  const Message *m = use.message;
  Set set = model_listed (use.model, element, m->signer, m->type);

  set.possible |= use.model->once_trusted[element][m->signer][m->type];
  return has (set, BIT (use.audience));
}

static Truth
trusted (Use use)
{
  return is_pair_key (use.message->type) ? YES : is_listed (use);
}

static Truth
is_own_or_listed (Use use)
{
  return any (is (use.message->signer == USER), is_listed (use));
}

/* One that has expired, or is revoked or replaced, counts too. What is revoked
 * may outlast its removal. */
static Truth
holds_own_csk (const Model *model)
{
  Truth truth = NO;

  EACH_MESSAGE (m, model)
  {
    if (m->type != CSK || m->signer != USER)
      continue;
    EACH_MESSAGE (r, model)
    {
      if (r->revokes && r->key == m->key && r->seen.possible &&
          m->seen.possible)
        truth = any (truth, EITHER);
    }
    truth = any (truth, both (has (m->held, PAIRS), m->revokes ? EITHER : YES));
  }
  return truth;
}

gboolean
model_may_be_out_of_use (const Model *model, const Message *message)
{
  EACH_MESSAGE (m, model)
  {
    if (m->key == message->key && m->seen.possible &&
        (m->revokes || model_has_expired (model, m) ||
            m->activation > model->now))
      return TRUE;
  }
  return FALSE;
}

static Truth
holds_with_peer (Use use, KeyType type)
{
  guint peer = BIT (settings_of (use)->peer);
  Truth truth = NO;

  EACH_MESSAGE (m, use.model)
  {
    if (m->type == type)
      truth = any (truth,
          model_may_be_out_of_use (use.model, m)
              ? both (EITHER, has (m->seen, peer))
              : has (m->held, peer));
  }
  return truth;
}

static Truth
takes_any_csk (Use use)
{
  const Model *model = use.model;
  Truth truth = is (
      settings_of (use)->group == UNSET && !servers_of (model, use.element));

  EACH_MESSAGE (m, model)
  {
    if (m->type == CSK && m->held.possible &&
        model_listed (model, use.element, m->signer, CSK).possible)
      truth = both (truth, EITHER);
  }
  return both (truth, unless (holds_own_csk (model)));
}

static Truth
csk_trusted (Use use)
{
  const Settings *settings = settings_of (use);

  if (use.message->type != CSK || use.message->key == settings->rtcp_key)
    return YES;
  if (settings->peer == UNSET)
    return any (is_own_or_listed (use), takes_any_csk (use));

  Truth in_private_call =
      any (is (settings->has_role), holds_with_peer (use, PCK));
  Truth knows_server = any (
      is (servers_of (use.model, use.element) != 0), holds_own_csk (use.model));
  if (use.audience == settings->peer)
    return any (
        is_own_or_listed (use), unless (both (in_private_call, knows_server)));

  Truth with_server = both (EITHER, unless (holds_with_peer (use, CSK)));
  if (!model_listed (use.model, use.element, use.audience, CSK).possible)
    with_server = NO;
  return both (is_own_or_listed (use), any (in_private_call, with_server));
}

/* Rule 3: audience */

static gint
named_key (Use use)
{
  const Settings *settings = settings_of (use);

  return is_media_key (use.message->type) ? settings->key : settings->rtcp_key;
}

static Truth
in_named_audience (Use use)
{
  const Settings *settings = settings_of (use);
  KeyType type = use.message->type;

  if (type == CSK || type == MSCCK)
    return YES;
  /* Only in a first-to-answer call does the responder make the PCK. */
  if (type == PCK && settings->has_role && use.message->signer == USER)
    return both (EITHER, is (use.audience == settings->peer));
  if (settings->group != UNSET)
    return is (use.audience == settings->group);
  if (settings->peer != UNSET)
    return is_media_key (type) ? is (use.audience == settings->peer) : EITHER;
  return YES;
}

static Truth
named (Use use)
{
  const Message *m = use.message;
  gint rtcp_key = settings_of (use)->rtcp_key;
  Truth truth = in_named_audience (use);

  if (use.traffic == RTP && !is_media_key (m->type))
    return NO;
  if (rtcp_key == m->key)
    truth = any (truth, EITHER);
  if (is_media_key (m->type) && named_key (use) != UNSET)
    truth = both (truth, is (named_key (use) == m->key));
  if (use.traffic == RTCP && rtcp_key != UNSET && rtcp_key != m->key)
    return both (truth, IS_ENCODER (use.element) ? NO : EITHER);
  /* A key for multicast signalling is sent under only by name. */
  if (IS_ENCODER (use.element) && m->type > CSK)
    return both (truth, is (rtcp_key == m->key));
  return truth;
}

static Truth
same_audience (Use use)
{
  const Sent *sent = use.model->sent[use.element];
  const Message *m = use.message;
  gint last = sent[use.traffic].key;
  Truth same = has (sent[use.traffic].audiences, BIT (use.audience));

  if (!IS_ENCODER (use.element))
    return YES;
  if (use.traffic == RTCP && is_media_key (m->type)) {
    gboolean was_csk = last != UNSET && model_get_type (use.model, last) == CSK;
    return both (is (!was_csk && !sent[RTP].drops && m->key == sent[RTP].key),
        same_audience ((Use){ use.model, use.element, RTP, m, use.audience }));
  }
  if (named_key (use) == m->key)
    return any (same, m->key == last ? EITHER : YES);
  if (use.traffic == RTCP && last != UNSET &&
      is_media_key (model_get_type (use.model, last)))
    return any (is_own_or_listed (use),
        both (EITHER, is (use.audience == settings_of (use)->peer)));
  return same;
}

/* Rule 4: time */

Truth
model_counts (Use use, const Message *revocation)
{
  const Message *m = use.message;
  Use by = with (use, revocation);

  if (!revocation->revokes || revocation->key != m->key)
    return NO;
  if (is_pair_key (m->type))
    return is (!revocation->guessed || revocation->signer == USER ||
        (gint) revocation->signer == use.audience);
  if (revocation->signer == m->signer)
    return YES;
  Truth for_all =
      both (is_or_was_listed (by, KEYRING), is_or_was_listed (use, KEYRING));
  /* The keyring need not end a statement for only some of its groups. */
  if (m->audiences &
      ~model_listed (use.model, KEYRING, revocation->signer, m->type).sure)
    for_all = both (for_all, EITHER);
  return any (is_or_was_listed (by, use.element), for_all);
}

static Truth
not_revoked (Use use)
{
  Truth revoked = NO;

  EACH_MESSAGE (r, use.model)
  {
    if (!r->revokes || r->key != use.message->key)
      continue;
    Truth known = has (r->seen, EVERYONE);
    revoked = any (revoked, both (known, model_counts (use, r)));
    /* An element with no group may also heed what counts for another group. */
    if (settings_of (use)->group != UNSET || is_pair_key (r->type))
      continue;
    EACH_AUDIENCE (a, GROUPS)
    {
      Use other = { use.model, use.element, use.traffic, use.message, a };
      revoked =
          any (revoked, both (both (known, EITHER), model_counts (other, r)));
    }
  }
  return unless (revoked);
}

static gboolean
is_recorded (Use use)
{
  return (use.message->recorded[use.element] & BIT (use.audience)) != 0;
}

static Truth
not_recorded (Use use)
{
  Truth revoked = NO;

  EACH_MESSAGE (r, use.model)
  {
    if (r->revokes && is_recorded (with (use, r)) && !r->seen.sure)
      revoked = any (revoked, model_counts (use, r));
  }
  return unless (revoked);
}

/* Whether this message was seen, and gives the times that were last given. */
static Truth
was_stated (Use use)
{
  Truth truth =
      any (is (is_recorded (use)), has (use.message->seen, BIT (use.audience)));

  EACH_MESSAGE (m, use.model)
  {
    if (is_restated_by (use.message, m) && m->time > use.message->time &&
        m->seen.possible & BIT (use.audience))
      truth = both (truth, EITHER);
  }
  return truth;
}

/* A key that one of the user's encoders has sent under may count as in force.
 */
static Truth
was_revoked_in_force (Use use)
{
  Truth truth = NO, most = YES;

  EACH_MESSAGE (r, use.model)
  {
    if (!r->revokes || r->key != use.message->key)
      continue;
    Truth known =
        any (is (is_recorded (with (use, r))), has (r->seen, EVERYONE));
    /* A record bars keys only for an element that lists its signer itself. */
    if (!r->seen.sure)
      known = both (known, any (EITHER, is_listed (with (use, r))));
    Truth in_force =
        any (is (MAX (use.message->activation, use.message->time) <= r->time),
            both (EITHER,
                is (rank (use, TRUE) <= r->time ||
                    use.model->sent_under >> r->key & 1)));
    Truth ends = both (known, model_counts (use, r));
    truth = any (truth, both (ends, in_force));
    /* Of several revocations, the first may be the one that counts. */
    if (ends != NO && in_force != YES)
      most = EITHER;
  }
  return both (truth, most);
}

/* TS 33.179 7.3.1: those who left the group still hold the GMK before. */
static Truth
not_barred (Use use)
{
  Truth barred = NO;

  if (!IS_ENCODER (use.element) || use.message->type != GMK ||
      named_key (use) != UNSET)
    return YES;
  EACH_MESSAGE (m, use.model)
  {
    Use successor = with (use, m);

    if (m->type != GMK || m->key == use.message->key ||
        !(m->seen.possible & BIT (use.audience)) ||
        (m->revokes && !m->activation))
      continue;
    /* A revocation alone may tell the rank of its key. */
    Truth known = both (was_stated (successor), m->revokes ? EITHER : YES);
    known = both (known, is_or_was_listed (successor, use.element));
    barred = any (barred,
        both (both (known, model_outranks (successor, use)),
            was_revoked_in_force (successor)));
  }
  return unless (barred);
}

/* A CSK that was once replaced need not come back when the ranks change. */
static Truth
outranks_or_did (Use later, Use earlier)
{
  Truth truth = model_outranks (later, earlier);

  EACH_MESSAGE (m, earlier.model)
  {
    if (is_restated_by (earlier.message, m) && m->seen.possible)
      truth = any (truth,
          both (EITHER,
              is (start_of (later.message) > rank (with (earlier, m), TRUE))));
  }
  return truth;
}

/* TS 33.180 9.2.1.4 */
static Truth
not_replaced (Use use)
{
  Truth replaced = NO;

  if (use.message->type != CSK)
    return YES;
  EACH_MESSAGE (m, use.model)
  {
    Use download = with (use, m);

    if (m->type != CSK || m->key == use.message->key || m->revokes ||
        (gint) m->signer != use.audience || start_of (m) > use.model->now)
      continue;
    Truth from_server = any (is_or_was_listed (download, use.element),
        is_or_was_listed (download, KEYRING));
    Truth took_effect = both (
        was_stated (download), any (EITHER, has (m->held, BIT (use.audience))));
    EACH_MESSAGE (r, use.model)
    {
      if (r->revokes && r->key == m->key && r->time < start_of (m))
        took_effect = both (took_effect, EITHER);
    }
    replaced = any (replaced,
        both (
            both (from_server, took_effect), outranks_or_did (download, use)));
  }
  return unless (replaced);
}

/* All of them together */

static const struct {
  const gchar *text;
  Truth (*holds) (Use use);
} clauses[N_CLAUSES] = {
  [STATED] = { "1: its signer's latest message says so", stated },
  [IN_TIME] = { "1: within the times of that message", in_time },
  [TRUSTED] = { "2: this element trusts its signer", trusted },
  [CSK_TRUSTED] = { "2: a CSK that this element takes", csk_trusted },
  [NAMED] = { "3: for the audience that was named", named },
  [SAME_AUDIENCE] = { "3: for the audience sent to", same_audience },
  [NOT_REVOKED] = { "4: not revoked", not_revoked },
  [NOT_RECORDED] = { "4: not revoked before a restart", not_recorded },
  [NOT_BARRED] = { "4: no successor is revoked", not_barred },
  [NOT_REPLACED] = { "4: not replaced by a download", not_replaced },
  [NEWEST] = { "4: the newest that serves", NULL },
};

Truth
model_holds (Clause clause, Use use)
{
  return clauses[clause].holds (use);
}

const gchar *
model_describe_clause (Clause clause)
{
  return clauses[clause].text;
}

KeyType
model_get_type (const Model *model, gint key)
{
  EACH_MESSAGE (m, model)
  {
    if (m->key == key)
      return m->type;
  }
  g_assert_not_reached ();
}
