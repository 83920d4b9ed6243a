/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "subject.h"

/* A longer gap is silence. AMR's comfort noise comes every 160 ms. */
#define LONGEST_INTERVAL (250 * G_TIME_SPAN_MILLISECOND)
#define USUAL_INTERVAL (20 * G_TIME_SPAN_MILLISECOND)
#define MAX_DROPOUT 3000U /* RFC 3550, A.1: a longer jump is a restart */
#define MIN_IN_SEQUENCE 2U
#define MAX_SPEAKERS 64U /* the last place is reused */
#define SAMPLE_PERIOD 256U

static void
speaker_clear (gpointer data)
{
  g_free (((McxSpeaker *) data)->name);
}

McxSubject *
mcx_subject_new (const McxTerms *terms, const McxSubjectId *id)
{
  McxSubject *subject = g_new0 (McxSubject, 1);

  subject->id = *id;
  subject->terms = terms;
  subject->witness = mcx_terms_new_receiver (terms);
  subject->joiners = mcx_joiners_new (terms, TRUE, &subject->track);
  if (terms->loss || terms->key_delay)
    subject->controls = mcx_joiners_new (terms, FALSE, NULL);
  subject->interval = USUAL_INTERVAL;
  subject->speakers = g_array_new (FALSE, TRUE, sizeof (McxSpeaker));
  g_array_set_clear_func (subject->speakers, speaker_clear);
  return subject;
}

void
mcx_subject_free (McxSubject *subject)
{
  g_array_unref (subject->speakers);
  g_clear_pointer (&subject->controls, mcx_joiners_free);
  mcx_joiners_free (subject->joiners);
  mcx_receiver_free (subject->witness);
  g_free (subject);
}

/* Sets the clocks of @arrival, and returns the time since the last packet. Of
 * a silence, only the time of @n_packets counts as talk. */
static GTimeSpan
set_clocks (const McxSubject *subject, McxArrival *arrival, guint n_packets)
{
  const McxArrival *last = &subject->last;
  GTimeSpan gap =
      subject->packets ? MAX (arrival->place.time - last->place.time, 0) : 0;

  arrival->elapsed = last->elapsed + gap;
  arrival->talked = last->talked +
      (gap > LONGEST_INTERVAL ? MIN (gap, n_packets * subject->interval) : gap);
  return gap;
}

/* Moves on to the RTP packet @arrival. Returns when its talk began. */
static GTimeSpan
advance (McxSubject *subject, McxArrival *arrival)
{
  guint16 step = arrival->place.seq - subject->highest_seq;
  gboolean is_ahead = subject->packets && step > 0 && step <= MAX_DROPOUT;
  GTimeSpan gap = set_clocks (subject, arrival, is_ahead ? step : 1);

  arrival->follows_gap = is_ahead && step > 1;
  if (is_ahead && step == 1) {
    subject->in_sequence++;
    /* Smoothed, as packets may come in bunches. */
    if (gap <= LONGEST_INTERVAL)
      subject->interval += (gap - subject->interval) / 16;
  }
  if (!subject->packets || step < G_MAXUINT16 - MCX_DEFAULT_REPLAY_WINDOW)
    subject->highest_seq = arrival->place.seq;
  subject->last = *arrival;
  subject->last.bytes = (McxReader){ 0 };
  subject->packets++;
  return arrival->place.time - (gap > LONGEST_INTERVAL ? 0 : gap);
}

static guint16
find_speaker (GArray *speakers, const McxStreamInfo *info)
{
  guint i = 0;

  for (; i < speakers->len; i++) {
    const McxSpeaker *known = &g_array_index (speakers, McxSpeaker, i);

    if (known->key_id == info->key_id && known->csb_id == info->csb_id)
      break;
  }
  i = MIN (i, MAX_SPEAKERS - 1);
  g_array_set_size (speakers, MAX (speakers->len, i + 1));

  McxSpeaker *speaker = &g_array_index (speakers, McxSpeaker, i);
  g_free (speaker->name);
  *speaker = (McxSpeaker){ info->key_id, info->csb_id,
    info->talker ? g_strdup (info->talker)
                 : g_strdup_printf ("ID %08x", info->csb_id) };
  return (guint16) (i + 1);
}

static guint
find_common_divisor (guint a, guint b)
{
  while (b) {
    guint rest = a % b;

    a = b;
    b = rest;
  }
  return a;
}

/* Notes a packet that the witness opened, and returns its McxCellFlags. */
static guint16
note_opened (McxSubject *subject, const McxOpened *opened, guint16 seq)
{
  gboolean is_first = subject->speaker == 0;
  gboolean rekeyed =
      !is_first && opened->learnt && opened->stream.key_id != subject->key_id;
  gboolean wrapped = !is_first && (rekeyed || !opened->learnt) &&
      MCX_INDEX_ROC (opened->index) > MCX_INDEX_ROC (subject->index);

  if (opened->new_talker || is_first)
    subject->speaker = find_speaker (subject->speakers, &opened->stream);
  if (opened->carried_roc) {
    subject->carried_rocs++;
    subject->roc_rate = find_common_divisor (subject->roc_rate, seq);
  }
  if (opened->learnt || opened->index > subject->index)
    subject->index = opened->index;
  if (opened->learnt)
    subject->key_id = opened->stream.key_id;
  subject->mki_length = opened->stream.mki_length;
  subject->rekeys += rekeyed;
  subject->wraps += wrapped;
  return (rekeyed ? MCX_CELL_REKEY : 0) | (wrapped ? MCX_CELL_WRAP : 0);
}

/* Whether the packet itself gives its talker and its ROC. */
static gboolean
stands_alone (const McxOpened *opened)
{
  return mcx_roc_is_given (opened) &&
      (opened->stream.mki_length == MCX_LONG_MKI ||
          MCX_KEY_ID_TYPE (opened->stream.key_id) != MCX_KEY_TYPE_GMK);
}

static void
note_rtp (McxSubject *subject, McxArrival *arrival, McxVerdict verdict,
    const McxOpened *opened)
{
  GTimeSpan began = advance (subject, arrival), now = arrival->place.time;
  McxCell talk = { .flags = MCX_CELL_TALK };

  subject->verdicts[verdict]++;
  if (verdict == MCX_PASSED) {
    guint16 events = note_opened (subject, opened, arrival->place.seq);

    mcx_track_mark (&subject->track, now, now, (McxCell){ .flags = events });
    talk.talker = subject->speaker;
  } else if (opened->n_key_ids > 0) {
    subject->missing_key_id = opened->key_ids[0];
  }
  mcx_track_mark (&subject->track, began, now, talk);
}

void
mcx_subject_feed (McxSubject *subject, McxArrival arrival, gboolean sampled)
{
  McxOpened opened;
  McxVerdict verdict = mcx_arrival_open (subject->witness, &arrival, &opened);

  /* Captured twice, or replayed: no sign that the talker goes on. */
  if (verdict == MCX_DROP_REPLAY)
    return;
  if (arrival.traffic == MCX_TRAFFIC_RTCP) {
    set_clocks (subject, &arrival, 1);
  } else {
    note_rtp (subject, &arrival, verdict, &opened);
    arrival.is_sure = sampled && subject->packets % SAMPLE_PERIOD != 1 &&
        verdict == MCX_PASSED && stands_alone (&opened);
  }
  mcx_joiners_feed (subject->joiners, &arrival);
  if (subject->controls)
    mcx_joiners_feed (subject->controls, &arrival);
}

gboolean
mcx_subject_is_stream (const McxSubject *subject)
{
  return subject->verdicts[MCX_PASSED] > 0 ||
      subject->in_sequence >= MIN_IN_SEQUENCE;
}

void
mcx_subject_finish (McxSubject *subject)
{
  subject->entries = mcx_joiners_finish (subject->joiners);
  subject->control_entries = subject->controls
      ? mcx_joiners_finish (subject->controls)
      : subject->entries;
}
