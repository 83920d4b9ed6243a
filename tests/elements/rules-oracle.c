/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "rules-oracle.h"

typedef struct {
  Use use;
  Truth of[N_CLAUSES];
  Truth serves; /* by all clauses but NEWEST */
} Verdict;

static Truth
gives_way (const Verdict *verdict, const Verdict *other)
{
  const Message *m = verdict->use.message, *rival = other->use.message;

  if (other->serves == NO || m->key == rival->key)
    return NO;
  if (is_media_key (m->type) && rival->type == CSK)
    return other->serves;
  if (m->type != rival->type || verdict->use.audience != other->use.audience)
    return NO;
  return both (other->serves, model_outranks (other->use, verdict->use));
}

/* A Verdict for each audience of each message that may be held. */
static GArray *
judge (const Model *model, guint element, Traffic traffic)
{
  GArray *verdicts = g_array_new (FALSE, FALSE, sizeof (Verdict));

  EACH_MESSAGE (m, model)
  {
    EACH_AUDIENCE (a, m->revokes ? 0 : m->held.possible)
    {
      Verdict verdict = { { model, element, traffic, m, a }, .serves = YES };

      for (Clause c = 0; c < NEWEST; c++) {
        verdict.of[c] = model_holds (c, verdict.use);
        verdict.serves = both (verdict.serves, verdict.of[c]);
      }
      verdict.of[NEWEST] = YES;
      g_array_append_val (verdicts, verdict);
    }
  }

  Verdict *all = (Verdict *) verdicts->data;
  for (guint i = 0; IS_ENCODER (element) && i < verdicts->len; i++) {
    for (guint j = 0; all[i].serves != NO && j < verdicts->len; j++)
      all[i].of[NEWEST] =
          both (all[i].of[NEWEST], unless (gives_way (&all[i], &all[j])));
  }
  return verdicts;
}

/* An encoder does not guess between audiences, so it must send only where all
 * that may serve is for one audience, or is one message. */
static gboolean
is_plain (const GArray *verdicts, gboolean media)
{
  const Verdict *all = (const Verdict *) verdicts->data;
  guint audiences = 0;
  guint64 messages = 0;
  gboolean serves = FALSE;

  for (guint i = 0; i < verdicts->len; i++) {
    const Message *m = all[i].use.message;

    if (all[i].serves == NO || (is_media_key (m->type) && !media))
      continue;
    serves |= all[i].serves == YES;
    audiences |= BIT (all[i].use.audience);
    messages |= G_GUINT64_CONSTANT (1) << (m - all[i].use.model->messages);
  }
  return serves &&
      (!(audiences & (audiences - 1)) || !(messages & (messages - 1)));
}

/* Nor between a private call and a group, even one whose key has ended. */
static gboolean
may_mean_a_group (const GArray *verdicts, const Model *model, guint element)
{
  const Settings *settings = &model->settings[element];
  gboolean has_call = FALSE, has_group = FALSE;

  for (guint i = 0; i < verdicts->len; i++) {
    const Verdict *verdict = &g_array_index (verdicts, Verdict, i);
    has_call |= verdict->serves != NO && verdict->use.message->type == PCK;
  }
  EACH_MESSAGE (m, model)
  has_group |= m->type == GMK && m->seen.possible;
  return has_call && has_group && settings->peer == UNSET &&
      !settings->has_role && model->sent[element][RTP].key == UNSET;
}

Answer
oracle_ask (const Model *model, guint element, Traffic traffic)
{
  g_autoptr (GArray) verdicts = judge (model, element, traffic);
  Answer answer = { .must_send = is_plain (verdicts, TRUE) ||
        is_plain (verdicts, FALSE) };

  if (may_mean_a_group (verdicts, model, element))
    answer.must_send = is_plain (verdicts, FALSE);
  for (guint i = 0; i < verdicts->len; i++) {
    const Verdict *verdict = &g_array_index (verdicts, Verdict, i);
    gint key = verdict->use.message->key;
    guint unmet = 0;

    for (Clause c = 0; c < N_CLAUSES; c++)
      unmet |= verdict->of[c] == NO ? BIT (c) : 0;
    Truth may = both (verdict->serves, verdict->of[NEWEST]);
    answer.may[key] = any (answer.may[key], may);
    if (may == NO && !(unmet & (unmet - 1)))
      answer.forbidden[key] |= unmet;
  }
  return answer;
}

gchar *
oracle_explain (const Model *model, guint element, Traffic traffic, gint key)
{
  g_autoptr (GArray) verdicts = judge (model, element, traffic);
  GString *text = g_string_new (NULL);

  for (guint i = 0; i < verdicts->len; i++) {
    const Verdict *verdict = &g_array_index (verdicts, Verdict, i);
    const Message *m = verdict->use.message;

    if (key == UNSET ? verdict->serves == NO : m->key != key)
      continue;
    g_string_append_printf (text, "\n  message %d, audience %d",
        (gint) (m - model->messages), verdict->use.audience);
    for (Clause c = 0; c < N_CLAUSES; c++) {
      if (verdict->of[c] != YES)
        g_string_append_printf (text, "; %s rule %s",
            verdict->of[c] == NO ? "fails" : "may fail",
            model_describe_clause (c));
    }
  }
  return g_string_free (text, FALSE);
}

gboolean
oracle_goes_back (const Model *model, guint element, gint key)
{
  const Sent *sent = &model->sent[element][RTP];
  gboolean goes_back = FALSE;

  EACH_MESSAGE (last, model)
  {
    if (last->key != sent->key || key == sent->key || last->type != GMK)
      continue;
    if (!model_has_expired (model, last) || last->revokes || !last->held.sure)
      return FALSE;
    goes_back = TRUE;
    EACH_MESSAGE (m, model)
    {
      if (m->key == key &&
          model_outranks ((Use){ model, .message = last },
              (Use){ model, .message = m }) != YES)
        return FALSE;
    }
  }
  return goes_back;
}

/* Delivery */

/* The audiences for which @deliverer lets @message into the keyring. */
static Set
admitted (const Model *model, guint deliverer, const Message *message)
{
  gint peer = model->settings[deliverer].peer;
  guint audiences = message->audiences;
  Set set = model_listed (model, deliverer, message->signer, message->type);

  /* A revocation is judged by the groups of the key that it ends. */
  if (!is_pair_key (message->type))
    return (Set){ set.sure & audiences,
      set.possible && message->revokes ? audiences : set.possible & audiences };
  if (message->type == PCK && peer != UNSET && audiences != BIT (peer))
    return (Set){ 0, message->revokes ? audiences : 0 };
  if (model->checks_age && model->now - message->time > MAX_MESSAGE_AGE)
    return (Set){ 0, message->revokes ? audiences : 0 };
  if (model->checks_age && message->type == PCK && message->was_removed)
    return (Set){ 0, message->was_removed == YES ? 0 : audiences };
  /* Hidden, an impostor is one more user of the partner's. */
  if (message->signer >= FALSE_USER)
    return (Set){ 0, message->hidden ? audiences : 0 };
  /* What one end of a pair has said of a key ID, the other cannot recast. */
  EACH_MESSAGE (m, model)
  {
    if (m->key == message->key && m->held.possible & audiences &&
        (m->guessed || (m->signer != message->signer && !message->revokes)))
      return (Set){ 0, audiences };
  }
  return (Set){ message->guessed ? 0 : audiences, audiences };
}

Truth
oracle_takes (const Model *model, guint deliverer, const Message *message)
{
  Truth takes = has (admitted (model, deliverer, message), EVERYONE);

  if (message->held.possible)
    takes = any (takes, EITHER);
  if (model_has_expired (model, message))
    takes = both (takes, EITHER);
  EACH_MESSAGE (m, model)
  {
    if (m->key != message->key || message->revokes)
      continue;
    if ((m->revokes && m->seen.possible) || (m->was_removed && m->type == PCK))
      takes = both (takes, EITHER);
  }
  if (message->type == CSK) {
    Use use = { model, deliverer % KEYRING, RTCP, message,
      g_bit_nth_lsf (message->audiences, -1) };
    takes = both (takes, any (EITHER, model_holds (NOT_REPLACED, use)));
  }
  return takes;
}

void
oracle_deliver (Model *model, guint deliverer, Message *message, gboolean taken)
{
  Set set = admitted (model, deliverer, message);

  /* Groups outside a signer's limit may be kept for when it is lifted. */
  guint possible = set.possible ? message->audiences : 0;
  if (oracle_takes (model, deliverer, message) == YES || taken)
    message->held.sure |= model_has_expired (model, message) ? 0 : set.sure;
  message->held.possible |= possible;
  message->seen.sure |= set.sure;
  message->seen.possible |= possible;
}

void
oracle_remove (Model *model, gint key)
{
  for (guint i = 0; i < model->n_messages; i++) {
    Message *m = &model->messages[i];

    if (m->key != key || m->revokes)
      continue;
    m->was_removed = any (m->was_removed,
        both (has (m->held, EVERYONE),
            model_may_be_out_of_use (model, m) ? EITHER : YES));
    m->held = (Set){ 0, 0 };
    m->seen.sure = 0;
  }
}

/* After its first key, an encoder stays with the audiences that all its keys
 * have in common. Those of two signers are not pooled, so it has one's. */
void
oracle_send (Model *model, guint element, Traffic traffic, gint key)
{
  Sent *sent = &model->sent[element][traffic];
  Set audiences = { 0, 0 };
  guint signers = 0;

  sent->drops = key == UNSET;
  if (key == UNSET)
    return;
  model->sent_under |= G_GUINT64_CONSTANT (1) << key;
  if (traffic == RTCP && is_media_key (model_get_type (model, key))) {
    *sent = (Sent){ key, { EVERYONE, EVERYONE } };
    return;
  }
  EACH_MESSAGE (m, model)
  {
    EACH_AUDIENCE (a, m->key == key && !m->revokes ? m->held.possible : 0)
    {
      Use use = { model, element, traffic, m, a };
      Truth truth = YES;

      for (Clause c = 0; c < NEWEST; c++)
        truth = both (truth, model_holds (c, use));
      audiences.sure |= truth == YES ? BIT (a) : 0;
      if (both (model_holds (TRUSTED, use), model_holds (CSK_TRUSTED, use)) ==
          NO)
        continue;
      audiences.possible |= BIT (a);
      signers |= BIT (m->signer);
    }
  }
  if (key != sent->key)
    sent->audiences.possible &= audiences.possible;
  guint left = sent->audiences.possible;
  if (!(left & (left - 1)))
    sent->audiences.sure = left;
  else if (signers & (signers - 1) || left & PAIRS)
    sent->audiences.sure = 0;
  else
    sent->audiences.sure &= audiences.sure;
  sent->key = key;
}

void
oracle_rename (Model *model, guint element, Traffic traffic)
{
  Sent *sent = model->sent[element];

  if (traffic == RTP)
    sent[RTP] = (Sent){ UNSET, { EVERYONE, EVERYONE } };
  /* Floor control may or may not stay with its server. */
  sent[RTCP] = (Sent){ UNSET, { 0, EVERYONE } };
}

void
oracle_restart (Model *model)
{
  for (guint i = 0; i < model->n_messages; i++) {
    Message *m = &model->messages[i];

    m->held = (Set){ 0, m->revokes ? m->held.possible : 0 };
    m->seen.sure = 0;
    m->was_removed = NO;
  }
  for (guint e = 0; e < N_ELEMENTS; e++) {
    for (Traffic traffic = 0; traffic < N_TRAFFICS; traffic++)
      model->sent[e][traffic] = (Sent){ UNSET, { EVERYONE, EVERYONE } };
  }
}

/* An encoder records a revocation that ends a statement which it could use. */
static void
record (Model *model, guint element, Message *revocation)
{
  for (guint i = 0; i < model->n_messages; i++) {
    Message *m = &model->messages[i];

    EACH_AUDIENCE (a, m->key == revocation->key ? m->held.sure : 0)
    {
      Use use = { model, element, is_media_key (m->type) ? RTP : RTCP, m, a };

      if (m->revokes && is_pair_key (m->type))
        continue;
      if (both (
              both (model_holds (TRUSTED, use), model_holds (CSK_TRUSTED, use)),
              both (model_holds (NAMED, use),
                  model_counts (use, revocation))) != YES)
        continue;
      m->recorded[element] |= BIT (a);
      revocation->recorded[element] |= BIT (a);
    }
  }
}

void
oracle_update (Model *model)
{
  for (guint e = 0; e <= KEYRING; e++) {
    for (Name name = USER; name < N_NAMES; name++) {
      for (KeyType type = GMK; type <= MUSIK; type++)
        model->once_trusted[e][name][type] |=
            model_listed (model, e, name, type).possible;
    }
  }
  for (guint i = 0; i < model->n_messages; i++) {
    Message *m = &model->messages[i];

    for (guint e = 0; m->revokes && m->seen.sure && e < N_ELEMENTS; e += 2)
      record (model, e, m);
  }
}
