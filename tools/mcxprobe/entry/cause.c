/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "cause.h"

static const struct {
  const gchar *nick, *title, *advice;
} causes[] = {
  [MCX_ENTRY_PASSES] = { NULL },
  [MCX_ENTRY_NO_ROC] = { "no-roc", "no ROC carried",
      "Have the talker carry the ROC (RFC 4771). If its ROC is 0, the key is "
      "wrong." },
  [MCX_ENTRY_ROC_RATE] = { "roc-rate", "ROC rate too low",
      "Have the talker carry the ROC more often, best in every packet." },
  [MCX_ENTRY_UNKNOWN_TALKER] = { "unknown-talker",
      "short MKI with unknown talker",
      "Have the talker send the 8-byte MKI, or name it in --talkers. If it is "
      "named there, the key is wrong or no ROC is carried." },
  [MCX_ENTRY_MISSING_KEY] = { "missing-key", "missing key",
      "Give it with --key, or with --identity and --mikey-location. Clear RTP "
      "looks the same." },
  [MCX_ENTRY_UNUSABLE_KEY] = { "unusable-key", "key not usable",
      "It is expired, revoked, or of another group or call." },
  [MCX_ENTRY_WRONG_KEY] = { "wrong-key", "wrong key",
      "The key's ID fits, but packets do not authenticate. Check the key and "
      "its RAND." },
  [MCX_ENTRY_MALFORMED] = { "malformed", "not MCX SRTP",
      "The packets are too short for a tag and an MKI." },
  [MCX_ENTRY_KEY_DELAY] = { "key-delay", "key delay",
      "The stream passes without it. Deliver the key before the call." },
  [MCX_ENTRY_LOSS] = { "loss", "loss",
      "The packets that a joiner needs were lost. Have the talker put the ROC "
      "and the 8-byte MKI in every packet." },
  [MCX_ENTRY_NO_MEDIA] = { "no-media", "nothing decodes",
      "No joiner heard any RTP stream. Check the address, or the capture's "
      "filter, length and snap length." },
  [MCX_ENTRY_TOO_MANY_STREAMS] = { "too-many-streams", "too many streams",
      "Some were not tried. Split the capture." },
};

static gboolean
is_late (const McxEntries *entries, const McxTerms *terms)
{
  return entries->worst > terms->budget;
}

/* The witness's commonest drop. */
static McxVerdict
find_commonest_drop (const McxSubject *subject)
{
  McxVerdict commonest = MCX_DROP_MALFORMED;

  for (McxVerdict verdict = commonest; verdict < MCX_N_VERDICTS; verdict++) {
    if (subject->verdicts[verdict] > subject->verdicts[commonest])
      commonest = verdict;
  }
  return commonest;
}

/* A packet without ROC fails in the same way under a wrong key; only those with
 * a ROC tell the two apart. */
static McxEntryCause
blame_roc (const McxSubject *subject)
{
  const McxEntries *entries = subject->control_entries;
  gboolean has_failures = subject->verdicts[MCX_DROP_AUTHENTICATION] > 0;

  if (has_failures && subject->verdicts[MCX_PASSED] == 0)
    return MCX_ENTRY_WRONG_KEY;
  if (subject->carried_rocs == 0)
    return MCX_ENTRY_NO_ROC;
  if (entries->worst_had_gap &&
      ((gint64) subject->roc_rate - 1) * subject->interval <=
          subject->terms->budget)
    return MCX_ENTRY_LOSS;
  return MCX_ENTRY_ROC_RATE;
}

static McxEntryCause
blame_drop (const McxSubject *subject, McxVerdict drop)
{
  switch (drop) {
    case MCX_DROP_UNKNOWN_TALKER:
      /* A 4-byte MKI also fits nobody while the ROC is unknown. */
      return subject->control_entries->knows_talker ? blame_roc (subject)
                                                    : MCX_ENTRY_UNKNOWN_TALKER;
    case MCX_DROP_NO_ROC:
      return blame_roc (subject);
    case MCX_DROP_NO_KEY:
      return MCX_ENTRY_MISSING_KEY;
    case MCX_DROP_AUTHENTICATION:
      return MCX_ENTRY_WRONG_KEY;
    case MCX_DROP_MALFORMED:
      return MCX_ENTRY_MALFORMED;
    default:
      return MCX_ENTRY_UNUSABLE_KEY;
  }
}

McxEntryCause
mcx_entry_judge (const McxSubject *subject)
{
  const McxTerms *terms = subject->terms;

  if (subject->verdicts[MCX_PASSED] == 0 &&
      subject->control_entries->heard == 0)
    return blame_drop (subject, find_commonest_drop (subject));
  if (is_late (subject->control_entries, terms))
    return blame_drop (subject, subject->control_entries->worst_drop);
  if (terms->key_delay > terms->budget)
    return MCX_ENTRY_KEY_DELAY;
  if (is_late (subject->entries, terms))
    return terms->loss ? MCX_ENTRY_LOSS : MCX_ENTRY_KEY_DELAY;
  return MCX_ENTRY_PASSES;
}

const gchar *
mcx_entry_cause_get_nick (McxEntryCause cause)
{
  return causes[cause].nick;
}

const gchar *
mcx_entry_cause_get_title (McxEntryCause cause)
{
  return causes[cause].title;
}

gchar *
mcx_entry_explain (McxEntryCause cause, const McxSubject *subject)
{
  if (cause == MCX_ENTRY_PASSES)
    return NULL;

  GString *text = g_string_new (causes[cause].title);
  if (cause == MCX_ENTRY_ROC_RATE && subject->carried_rocs > 1)
    g_string_append_printf (text, " (1 packet in %u)", subject->roc_rate);
  if (cause == MCX_ENTRY_MISSING_KEY || cause == MCX_ENTRY_UNUSABLE_KEY)
    g_string_append_printf (text, " (likely ID %08x)", subject->missing_key_id);
  g_string_append_printf (text, ". %s", causes[cause].advice);
  return g_string_free (text, FALSE);
}
