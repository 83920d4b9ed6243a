/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "survey.h"

#define NS_PER_US 1000
#define MAX_CANDIDATES 256U
#define MAX_RECENT_RTCP 64U

typedef struct {
  McxEndpoint destination;
  McxArrival *arrival;
} Control;

struct McxSurvey {
  McxFindings findings;
  GTree *subjects; /* owns them; no hash table, as a sender chooses the IDs */
  GQueue candidates; /* not yet known to be streams, oldest first */
  GQueue recent; /* Control, oldest first: a floor is taken before its talk */
  GRand *dice;
  gboolean has_started;
  gint64 start;
  guint64 packets;
  gboolean is_overfull;
};

static gint
compare_ids (gconstpointer a, gconstpointer b, gpointer unused)
{
  return memcmp (a, b, sizeof (McxSubjectId));
}

static void
control_free (gpointer data)
{
  g_free (((Control *) data)->arrival);
  g_free (data);
}

McxSurvey *
mcx_survey_new (const McxTerms *terms, GError **error)
{
  g_autoptr (McxReceiver) proof = mcx_receiver_new (terms->keyring, error);

  if (!proof)
    return NULL;

  McxSurvey *survey = g_new0 (McxSurvey, 1);
  survey->findings = (McxFindings){ terms, g_ptr_array_new () };
  survey->subjects = g_tree_new_full (
      compare_ids, NULL, NULL, (GDestroyNotify) mcx_subject_free);
  survey->dice = g_rand_new_with_seed (terms->seed);
  return survey;
}

void
mcx_survey_free (McxSurvey *survey)
{
  g_rand_free (survey->dice);
  g_queue_clear_full (&survey->recent, control_free);
  g_queue_clear (&survey->candidates);
  g_ptr_array_unref (survey->findings.subjects);
  g_tree_unref (survey->subjects);
  g_free (survey);
}

/* Floor control has a port of its own, so only the address must be the same. */
static void
pass_control (McxSubject *subject, const Control *control)
{
  const McxEndpoint *a = &subject->id.destination, *b = &control->destination;

  if (a->version == b->version &&
      memcmp (a->address, b->address, sizeof a->address) == 0)
    mcx_subject_feed (subject, *control->arrival, FALSE);
}

static void
feed_rtcp (McxSurvey *survey, const McxEndpoint *to, const McxArrival *arrival)
{
  Control *control = g_new (Control, 1);

  *control = (Control){ *to, mcx_arrival_copy (arrival) };
  for (GTreeNode *node = g_tree_node_first (survey->subjects); node;
       node = g_tree_node_next (node))
    pass_control (g_tree_node_value (node), control);
  g_queue_push_tail (&survey->recent, control);
  if (survey->recent.length > MAX_RECENT_RTCP)
    control_free (g_queue_pop_head (&survey->recent));
}

static McxSubject *
add_candidate (McxSurvey *survey, const McxSubjectId *id)
{
  McxSubject *subject = mcx_subject_new (survey->findings.terms, id);

  if (survey->candidates.length == MAX_CANDIDATES) {
    McxSubject *oldest = g_queue_pop_head (&survey->candidates);

    g_tree_remove (survey->subjects, &oldest->id);
  }
  g_tree_insert (survey->subjects, &subject->id, subject);
  g_queue_push_tail (&survey->candidates, subject);
  for (const GList *link = survey->recent.head; link; link = link->next)
    pass_control (subject, link->data);
  return subject;
}

static void
feed_rtp (McxSurvey *survey, const McxSubjectId *id, const McxArrival *arrival)
{
  McxFindings *findings = &survey->findings;
  McxSubject *subject = g_tree_lookup (survey->subjects, id);

  if (!subject)
    subject = add_candidate (survey, id);

  gboolean was_stream = mcx_subject_is_stream (subject);
  mcx_subject_feed (
      subject, *arrival, ++survey->packets > findings->terms->unsampled);
  if (was_stream || !mcx_subject_is_stream (subject))
    return;
  g_queue_remove (&survey->candidates, subject);
  if (findings->subjects->len < MCX_SURVEY_MAX_STREAMS) {
    g_ptr_array_add (findings->subjects, subject);
  } else {
    survey->is_overfull = TRUE;
    g_tree_remove (survey->subjects, id);
  }
}

void
mcx_survey_feed (McxSurvey *survey, const McxFrame *frame)
{
  McxFindings *findings = &survey->findings;
  const McxDatagram *udp = frame->udp;
  McxPacketHeader header;

  if (!survey->has_started)
    survey->start = frame->time;
  survey->has_started = TRUE;
  if (!udp)
    return;

  McxTraffic traffic =
      mcx_packet_classify (udp->payload.data, udp->payload.size);
  if (!mcx_packet_parse_header (udp->payload, traffic, &header))
    return;
  if (frame->cut) {
    findings->cut++;
    return;
  }

  McxArrival arrival = { traffic, udp->payload,
    { frame->number, MAX (frame->time - survey->start, 0) / NS_PER_US,
        header.seq },
    .is_lost = (guint) g_rand_int_range (survey->dice, 0, 100) <
        findings->terms->loss };
  findings->duration = MAX (findings->duration, arrival.place.time);
  if (traffic == MCX_TRAFFIC_RTCP)
    feed_rtcp (survey, &udp->destination, &arrival);
  else
    feed_rtp (
        survey, &(McxSubjectId){ udp->destination, header.ssrc }, &arrival);
}

const McxFindings *
mcx_survey_finish (McxSurvey *survey)
{
  McxFindings *findings = &survey->findings;
  guint64 heard = 0;

  for (guint i = 0; i < findings->subjects->len; i++) {
    McxSubject *subject = findings->subjects->pdata[i];

    mcx_subject_finish (subject);
    heard += subject->entries->heard;

    McxEntryCause cause = mcx_entry_judge (subject);
    if (cause == MCX_ENTRY_PASSES)
      continue;
    findings->n_failed++;
    if (!findings->culprit ||
        subject->entries->worst > findings->culprit->entries->worst) {
      findings->culprit = subject;
      findings->cause = cause;
    }
  }
  if (!findings->culprit && survey->is_overfull)
    findings->cause = MCX_ENTRY_TOO_MANY_STREAMS;
  else if (!findings->culprit && heard == 0)
    findings->cause = MCX_ENTRY_NO_MEDIA;
  return findings;
}

gchar *
mcx_findings_explain (const McxFindings *findings)
{
  g_autofree gchar *cause =
      mcx_entry_explain (findings->cause, findings->culprit);
  GTimeSpan worst = 0;

  if (findings->culprit)
    return g_strdup_printf ("%u of %u streams failed. SSRC %08x: %s",
        findings->n_failed, findings->subjects->len, findings->culprit->id.ssrc,
        cause);
  if (cause)
    return g_steal_pointer (&cause);
  for (guint i = 0; i < findings->subjects->len; i++) {
    const McxSubject *subject = findings->subjects->pdata[i];

    worst = MAX (worst, subject->entries->worst);
  }
  return g_strdup_printf ("The longest wait for audio is %" G_GINT64_FORMAT
                          " ms, within the budget of %" G_GINT64_FORMAT " ms.",
      mcx_to_ms (worst), mcx_to_ms (findings->terms->budget));
}
