/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "measurement.h"

#include "mcxprobe/mcxprobe.h"

/* A longer gap is silence. AMR's comfort noise comes every 160 ms. */
#define LONGEST_INTERVAL (250 * G_TIME_SPAN_MILLISECOND)
#define USUAL_INTERVAL (20 * G_TIME_SPAN_MILLISECOND)
#define MAX_DROPOUT 3000U /* RFC 3550, A.1: a longer jump is a restart */
#define MIN_IN_SEQUENCE 2U
#define MAX_TALKERS 64U /* the last place is reused */
#define SAMPLE_PERIOD 256U

static void
talker_clear (gpointer data)
{
  g_free (((McxEntryTalker *) data)->name);
}

static McxEntryStream *
stream_new (const McxEntrySettings *settings, const McxEntryStreamId *id)
{
  McxEntryStream *stream = g_new0 (McxEntryStream, 1);

  stream->id = *id;
  stream->settings = settings;
  stream->receiver = mcx_entry_new_receiver (settings);
  stream->joiners = mcx_joiners_new (settings, TRUE, &stream->timeline);
  if (settings->loss || settings->key_delay)
    stream->controls = mcx_joiners_new (settings, FALSE, NULL);
  stream->interval = USUAL_INTERVAL;
  stream->talkers = g_array_new (FALSE, TRUE, sizeof (McxEntryTalker));
  g_array_set_clear_func (stream->talkers, talker_clear);
  return stream;
}

static void
stream_free (McxEntryStream *stream)
{
  g_array_unref (stream->talkers);
  g_clear_pointer (&stream->controls, mcx_joiners_free);
  mcx_joiners_free (stream->joiners);
  mcx_receiver_free (stream->receiver);
  g_free (stream);
}

/* Sets the clocks of @arrival, and returns the time since the last packet. Of
 * a silence, only the time of @n_packets counts as talk. */
static GTimeSpan
set_clocks (const McxEntryStream *stream, McxArrival *arrival, guint n_packets)
{
  const McxArrival *last = &stream->last;
  GTimeSpan gap =
      stream->packets ? MAX (arrival->place.time - last->place.time, 0) : 0;

  arrival->elapsed = last->elapsed + gap;
  arrival->talked = last->talked +
      (gap > LONGEST_INTERVAL ? MIN (gap, n_packets * stream->interval) : gap);
  return gap;
}

/* Moves on to the RTP packet @arrival. Returns when its talk began. */
static GTimeSpan
advance (McxEntryStream *stream, McxArrival *arrival)
{
  guint16 step = arrival->place.seq - stream->highest_seq;
  gboolean is_ahead = stream->packets && step > 0 && step <= MAX_DROPOUT;
  GTimeSpan gap = set_clocks (stream, arrival, is_ahead ? step : 1);

  arrival->follows_gap = is_ahead && step > 1;
  if (is_ahead && step == 1) {
    stream->in_sequence++;
    /* Smoothed, as packets may come in bunches. */
    if (gap <= LONGEST_INTERVAL)
      stream->interval += (gap - stream->interval) / 16;
  }
  if (!stream->packets || step < G_MAXUINT16 - MCX_DEFAULT_REPLAY_WINDOW)
    stream->highest_seq = arrival->place.seq;
  stream->last = *arrival;
  stream->last.bytes = (McxReader){ 0 };
  stream->packets++;
  return arrival->place.time - (gap > LONGEST_INTERVAL ? 0 : gap);
}

static guint16
find_talker (GArray *talkers, const McxStreamInfo *info)
{
  guint i = 0;

  for (; i < talkers->len; i++) {
    const McxEntryTalker *known = &g_array_index (talkers, McxEntryTalker, i);

    if (known->key_id == info->key_id && known->csb_id == info->csb_id)
      break;
  }
  i = MIN (i, MAX_TALKERS - 1);
  g_array_set_size (talkers, MAX (talkers->len, i + 1));

  McxEntryTalker *talker = &g_array_index (talkers, McxEntryTalker, i);
  g_free (talker->name);
  *talker = (McxEntryTalker){ info->key_id, info->csb_id,
    info->talker ? g_strdup (info->talker)
                 : g_strdup_printf ("ID %08x", info->csb_id) };
  return (guint16) (i + 1);
}

/* Notes a packet that the receiver opened, and returns its McxCellFlags. */
static guint16
note_opened (McxEntryStream *stream, const McxOpened *opened, guint16 seq)
{
  gboolean is_first = stream->talker == 0;
  gboolean rekeyed =
      !is_first && opened->learnt && opened->stream.key_id != stream->key_id;
  gboolean wrapped = !is_first && (rekeyed || !opened->learnt) &&
      MCX_INDEX_ROC (opened->index) > MCX_INDEX_ROC (stream->index);

  if (opened->new_talker || is_first)
    stream->talker = find_talker (stream->talkers, &opened->stream);
  if (opened->carried_roc) {
    stream->carried_rocs++;
    stream->roc_rate = mcxprobe_gcd (stream->roc_rate, seq);
  }
  if (opened->learnt || opened->index > stream->index)
    stream->index = opened->index;
  if (opened->learnt)
    stream->key_id = opened->stream.key_id;
  stream->mki_length = opened->stream.mki_length;
  stream->rekeys += rekeyed;
  stream->wraps += wrapped;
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
note_rtp (McxEntryStream *stream, McxArrival *arrival, McxVerdict verdict,
    const McxOpened *opened)
{
  GTimeSpan began = advance (stream, arrival), now = arrival->place.time;
  McxCell talk = { .flags = MCX_CELL_TALK };

  stream->verdicts[verdict]++;
  if (verdict == MCX_PASSED) {
    guint16 events = note_opened (stream, opened, arrival->place.seq);

    mcx_timeline_mark (
        &stream->timeline, now, now, (McxCell){ .flags = events });
    talk.talker = stream->talker;
  } else if (opened->n_key_ids > 0) {
    stream->missing_key_id = opened->key_ids[0];
  }
  mcx_timeline_mark (&stream->timeline, began, now, talk);
}

/* Takes a packet of the stream, or RTCP that was sent to its address. Of
 * @arrival, the traffic, bytes, place, destination and is_lost are set. With
 * @sampled, most packets that need no earlier one are taken to open, as they
 * did for the receiver from the start. */
static void
stream_feed (McxEntryStream *stream, McxArrival arrival, gboolean sampled)
{
  McxOpened opened;
  McxVerdict verdict = mcx_arrival_open (stream->receiver, &arrival, &opened);

  /* Captured twice, or replayed: no sign that the talker goes on. */
  if (verdict == MCX_DROP_REPLAY)
    return;
  if (arrival.traffic == MCX_TRAFFIC_RTCP) {
    set_clocks (stream, &arrival, 1);
  } else {
    note_rtp (stream, &arrival, verdict, &opened);
    arrival.is_sure = sampled && stream->packets % SAMPLE_PERIOD != 1 &&
        verdict == MCX_PASSED && stands_alone (&opened);
  }
  mcx_joiners_feed (stream->joiners, &arrival);
  if (stream->controls)
    mcx_joiners_feed (stream->controls, &arrival);
}

/* Whether it is RTP, and no stray datagram that looks like it. */
static gboolean
is_rtp_stream (const McxEntryStream *stream)
{
  return stream->verdicts[MCX_PASSED] > 0 ||
      stream->in_sequence >= MIN_IN_SEQUENCE;
}

const struct McxEntryCauseInfo mcx_entry_causes[] = {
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

/* A packet without ROC fails in the same way under a wrong key; only those with
 * a ROC tell the two apart. */
static McxEntryCause
find_roc_cause (const McxEntryStream *stream)
{
  const McxEntries *entries = stream->control_entries;
  gboolean has_failures = stream->verdicts[MCX_DROP_AUTHENTICATION] > 0;

  if (has_failures && stream->verdicts[MCX_PASSED] == 0)
    return MCX_ENTRY_WRONG_KEY;
  if (stream->carried_rocs == 0)
    return MCX_ENTRY_NO_ROC;
  if (entries->worst_had_gap &&
      ((gint64) stream->roc_rate - 1) * stream->interval <=
          stream->settings->budget)
    return MCX_ENTRY_LOSS;
  return MCX_ENTRY_ROC_RATE;
}

static McxEntryCause
find_drop_cause (const McxEntryStream *stream, McxVerdict drop)
{
  switch (drop) {
    case MCX_DROP_UNKNOWN_TALKER:
      /* A 4-byte MKI also fits nobody while the ROC is unknown. */
      return stream->control_entries->knows_talker ? find_roc_cause (stream)
                                                   : MCX_ENTRY_UNKNOWN_TALKER;
    case MCX_DROP_NO_ROC:
      return find_roc_cause (stream);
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
mcx_entry_judge (const McxEntryStream *stream)
{
  const McxEntrySettings *settings = stream->settings;

  if (stream->verdicts[MCX_PASSED] == 0 && stream->control_entries->heard == 0)
    return find_drop_cause (
        stream, mcx_verdict_find_commonest_drop (stream->verdicts));
  if (stream->control_entries->worst > settings->budget)
    return find_drop_cause (stream, stream->control_entries->worst_drop);
  if (settings->key_delay > settings->budget)
    return MCX_ENTRY_KEY_DELAY;
  if (stream->entries->worst > settings->budget)
    return settings->loss ? MCX_ENTRY_LOSS : MCX_ENTRY_KEY_DELAY;
  return MCX_ENTRY_PASSES;
}

gchar *
mcx_entry_explain (McxEntryCause cause, const McxEntryStream *stream)
{
  if (cause == MCX_ENTRY_PASSES)
    return NULL;

  GString *text = g_string_new (mcx_entry_causes[cause].title);
  if (cause == MCX_ENTRY_ROC_RATE && stream->carried_rocs > 1)
    g_string_append_printf (text, " (1 packet in %u)", stream->roc_rate);
  if (cause == MCX_ENTRY_MISSING_KEY || cause == MCX_ENTRY_UNUSABLE_KEY)
    g_string_append_printf (text, " (likely ID %08x)", stream->missing_key_id);
  g_string_append_printf (text, ". %s", mcx_entry_causes[cause].advice);
  return g_string_free (text, FALSE);
}

#define MAX_STREAMS 4096U
#define MAX_CANDIDATES 256U
#define MAX_RECENT_RTCP 64U

struct McxMeasurement {
  McxEntryResult result;
  GTree *streams; /* owns them; no hash table, as a sender chooses the IDs */
  GQueue candidates; /* not yet known to be streams, oldest first */
  GQueue rtcp; /* McxArrival, oldest first: a floor is taken before its talk */
  GRand *rand;
  gboolean has_started;
  gint64 start;
  guint64 packets;
  gboolean is_overfull;
};

static gint
compare_ids (gconstpointer a, gconstpointer b, gpointer unused)
{
  return memcmp (a, b, sizeof (McxEntryStreamId));
}

McxMeasurement *
mcx_measurement_new (const McxEntrySettings *settings, GError **error)
{
  g_autoptr (McxReceiver) proof = mcx_receiver_new (settings->keyring, error);

  if (!proof)
    return NULL;

  McxMeasurement *measurement = g_new0 (McxMeasurement, 1);
  measurement->result = (McxEntryResult){ settings, g_ptr_array_new () };
  measurement->streams =
      g_tree_new_full (compare_ids, NULL, NULL, (GDestroyNotify) stream_free);
  measurement->rand = g_rand_new_with_seed (settings->seed);
  return measurement;
}

void
mcx_measurement_free (McxMeasurement *measurement)
{
  g_rand_free (measurement->rand);
  g_queue_clear_full (&measurement->rtcp, g_free);
  g_queue_clear (&measurement->candidates);
  g_ptr_array_unref (measurement->result.streams);
  g_tree_unref (measurement->streams);
  g_free (measurement);
}

/* Floor control has a port of its own, so only the address must be the same. */
static void
pass_rtcp (McxEntryStream *stream, const McxArrival *rtcp)
{
  const McxEndpoint *a = &stream->id.destination, *b = &rtcp->destination;

  if (a->version == b->version &&
      memcmp (a->address, b->address, sizeof a->address) == 0)
    stream_feed (stream, *rtcp, FALSE);
}

static void
feed_rtcp (McxMeasurement *measurement, const McxArrival *rtcp)
{
  for (GTreeNode *node = g_tree_node_first (measurement->streams); node;
       node = g_tree_node_next (node))
    pass_rtcp (g_tree_node_value (node), rtcp);
  g_queue_push_tail (&measurement->rtcp, mcx_arrival_copy (rtcp));
  if (measurement->rtcp.length > MAX_RECENT_RTCP)
    g_free (g_queue_pop_head (&measurement->rtcp));
}

static McxEntryStream *
add_candidate (McxMeasurement *measurement, const McxEntryStreamId *id)
{
  McxEntryStream *stream = stream_new (measurement->result.settings, id);

  if (measurement->candidates.length == MAX_CANDIDATES) {
    McxEntryStream *oldest = g_queue_pop_head (&measurement->candidates);

    g_tree_remove (measurement->streams, &oldest->id);
  }
  g_tree_insert (measurement->streams, &stream->id, stream);
  g_queue_push_tail (&measurement->candidates, stream);
  for (const GList *link = measurement->rtcp.head; link; link = link->next)
    pass_rtcp (stream, link->data);
  return stream;
}

static void
feed_rtp (McxMeasurement *measurement, const McxEntryStreamId *id,
    const McxArrival *arrival)
{
  McxEntryResult *result = &measurement->result;
  McxEntryStream *stream = g_tree_lookup (measurement->streams, id);

  if (!stream)
    stream = add_candidate (measurement, id);

  gboolean was_stream = is_rtp_stream (stream);
  stream_feed (
      stream, *arrival, ++measurement->packets > result->settings->unsampled);
  if (was_stream || !is_rtp_stream (stream))
    return;
  g_queue_remove (&measurement->candidates, stream);
  if (result->streams->len < MAX_STREAMS) {
    g_ptr_array_add (result->streams, stream);
  } else {
    measurement->is_overfull = TRUE;
    g_tree_remove (measurement->streams, id);
  }
}

void
mcx_measurement_feed (McxMeasurement *measurement, const McxFrame *frame)
{
  McxEntryResult *result = &measurement->result;
  const McxDatagram *udp = frame->udp;
  McxPacketHeader header;

  if (!measurement->has_started)
    measurement->start = frame->time;
  measurement->has_started = TRUE;
  if (!udp)
    return;

  McxTraffic traffic =
      mcx_packet_classify (udp->payload.data, udp->payload.size);
  if (!mcx_packet_parse_header (udp->payload, traffic, &header))
    return;
  if (frame->cut) {
    result->cut++;
    return;
  }

  McxArrival arrival = { traffic, udp->payload,
    { frame->number,
        MAX (frame->time - measurement->start, 0) / MCX_NS_PER_USEC,
        header.seq },
    udp->destination,
    .is_lost = (guint) g_rand_int_range (measurement->rand, 0, 100) <
        result->settings->loss };
  result->duration = MAX (result->duration, arrival.place.time);
  if (traffic == MCX_TRAFFIC_RTCP)
    feed_rtcp (measurement, &arrival);
  else
    feed_rtp (measurement, &(McxEntryStreamId){ udp->destination, header.ssrc },
        &arrival);
}

const McxEntryResult *
mcx_measurement_finish (McxMeasurement *measurement)
{
  McxEntryResult *result = &measurement->result;
  guint64 heard = 0;

  for (guint i = 0; i < result->streams->len; i++) {
    McxEntryStream *stream = result->streams->pdata[i];

    stream->entries = mcx_joiners_finish (stream->joiners);
    stream->control_entries = stream->controls
        ? mcx_joiners_finish (stream->controls)
        : stream->entries;
    heard += stream->entries->heard;

    McxEntryCause cause = mcx_entry_judge (stream);
    if (cause == MCX_ENTRY_PASSES)
      continue;
    result->n_failed++;
    if (!result->worst_failure ||
        stream->entries->worst > result->worst_failure->entries->worst) {
      result->worst_failure = stream;
      result->cause = cause;
    }
  }
  if (!result->worst_failure && measurement->is_overfull)
    result->cause = MCX_ENTRY_TOO_MANY_STREAMS;
  else if (!result->worst_failure && heard == 0)
    result->cause = MCX_ENTRY_NO_MEDIA;
  return result;
}

gchar *
mcx_entry_result_explain (const McxEntryResult *result)
{
  g_autofree gchar *cause =
      mcx_entry_explain (result->cause, result->worst_failure);
  GTimeSpan worst = 0;

  if (result->worst_failure)
    return g_strdup_printf ("%u of %u streams failed. SSRC %08x: %s",
        result->n_failed, result->streams->len, result->worst_failure->id.ssrc,
        cause);
  if (cause)
    return g_steal_pointer (&cause);
  for (guint i = 0; i < result->streams->len; i++) {
    const McxEntryStream *stream = result->streams->pdata[i];

    worst = MAX (worst, stream->entries->worst);
  }
  return g_strdup_printf ("The longest wait for audio is %" G_GINT64_FORMAT
                          " ms, within the budget of %" G_GINT64_FORMAT " ms.",
      mcx_to_ms (worst), mcx_to_ms (result->settings->budget));
}
