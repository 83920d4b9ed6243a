/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "joiners.h"

#include "srtp/receive/hold.h"

McxReceiver *
mcx_entry_new_receiver (const McxEntrySettings *settings)
{
  g_autoptr (GError) error = NULL;
  McxReceiver *receiver = mcx_receiver_new (settings->keyring, &error);

  if (!receiver)
    g_error ("%s", error->message);
  mcx_receiver_configure (receiver, settings->scope, &settings->receiver);
  return receiver;
}

McxVerdict
mcx_arrival_open (
    McxReceiver *receiver, const McxArrival *arrival, McxOpened *opened)
{
  gsize size = arrival->bytes.size;
  g_autofree guint8 *data = g_memdup2 (arrival->bytes.data, size);

  return mcx_receiver_open (receiver, arrival->traffic, data, &size, opened);
}

McxArrival *
mcx_arrival_copy (const McxArrival *arrival)
{
  McxArrival *copy = g_malloc (sizeof *copy + arrival->bytes.size);

  *copy = *arrival;
  copy->bytes.data =
      memcpy (copy + 1, arrival->bytes.data, arrival->bytes.size);
  return copy;
}

#define EXACT_LIMIT 1000

typedef struct {
  gint64 ms;
  guint64 times;
} HistogramBin;

static gint
compare (gconstpointer first, gconstpointer second, gpointer unused)
{
  const HistogramBin *a = first, *b = second;

  return (a->ms > b->ms) - (a->ms < b->ms);
}

/* Counts @ms so many @times. Above 1,000 it is rounded up to three digits. */
static void
histogram_add (McxHistogram *histogram, gint64 ms, guint64 times)
{
  gint64 unit = 1;

  while (ms / unit >= EXACT_LIMIT)
    unit *= 10;
  if (!histogram->counts)
    histogram->counts = g_tree_new_full (compare, NULL, g_free, NULL);

  HistogramBin wanted = { (ms + unit - 1) / unit * unit, 0 };
  HistogramBin *count = g_tree_lookup (histogram->counts, &wanted);
  if (!count) {
    count = g_memdup2 (&wanted, sizeof wanted);
    g_tree_insert (histogram->counts, count, count);
  }
  count->times += times;
  histogram->total += times;
  histogram->most = MAX (histogram->most, ms);
}

gint64
mcx_histogram_get_percentile (const McxHistogram *histogram, guint percent)
{
  guint64 seen = 0;

  for (GTreeNode *node =
           histogram->counts ? g_tree_node_first (histogram->counts) : NULL;
       node; node = g_tree_node_next (node)) {
    const HistogramBin *count = g_tree_node_value (node);

    seen += count->times;
    if (seen * 100 >= histogram->total * percent)
      return MIN (count->ms, histogram->most);
  }
  return 0;
}

static McxCell
merge (McxCell older, McxCell newer)
{
  return (McxCell){ MAX (older.worst, newer.worst), older.flags | newer.flags,
    newer.talker ? newer.talker : older.talker };
}

static void
widen (McxTimeline *timeline)
{
  McxCell *cells = timeline->cells;

  for (gsize i = 0; i < MCX_TIMELINE_CELLS; i++)
    cells[i] = i < MCX_TIMELINE_CELLS / 2
        ? merge (cells[2 * i], cells[2 * i + 1])
        : (McxCell){ 0 };
  timeline->shift++;
}

void
mcx_timeline_mark (
    McxTimeline *timeline, GTimeSpan from, GTimeSpan to, McxCell cell)
{
  while (to / mcx_timeline_get_width (timeline) >= MCX_TIMELINE_CELLS)
    widen (timeline);

  GTimeSpan width = mcx_timeline_get_width (timeline);
  for (gint64 i = from / width; i <= to / width; i++)
    timeline->cells[i] = merge (timeline->cells[i], cell);
}

#define MAX_JOINS 512U /* in a list; then neighbours are merged */
#define MAX_COHORTS 16U
#define MAX_HELD_BYTES ((gsize) 64 << 10)

typedef struct {
  McxPacketPlace place;
  GTimeSpan elapsed, talked;
  GTimeSpan until; /* the time of the last join that it stands for */
  guint64 weight; /* how many those are */
  guint64 first_frame; /* the first that it can use, once it is in a cohort */
} Join;

typedef struct {
  McxReceiver *receiver; /* made when it is first needed */
  GArray *joins; /* oldest first */
  gboolean is_used; /* a packet has opened, so its receiver is not fresh */
  gboolean heard_rtcp;
  gboolean had_gap;
  guint64 drops[MCX_N_VERDICTS];
} Cohort;

struct McxJoiners {
  const McxEntrySettings *settings;
  gboolean impaired;
  GTimeSpan key_delay;
  McxTimeline *timeline;
  GArray *keyless; /* joins whose packets would expire before their key comes */
  GPtrArray *cohorts; /* oldest first */
  GQueue held; /* McxArrival, newest first */
  gsize held_bytes;
  GTimeSpan talked; /* at the last RTP packet */
  McxEntries entries;
};

static void
cohort_free (gpointer data)
{
  Cohort *cohort = data;

  g_clear_pointer (&cohort->receiver, mcx_receiver_free);
  g_array_unref (cohort->joins);
  g_free (cohort);
}

McxJoiners *
mcx_joiners_new (
    const McxEntrySettings *settings, gboolean impaired, McxTimeline *timeline)
{
  McxJoiners *joiners = g_new (McxJoiners, 1);

  *joiners =
      (McxJoiners){ settings, impaired, impaired ? settings->key_delay : 0,
        timeline, g_array_new (FALSE, FALSE, sizeof (Join)),
        g_ptr_array_new_with_free_func (cohort_free) };
  return joiners;
}

void
mcx_joiners_free (McxJoiners *joiners)
{
  g_clear_pointer (&joiners->entries.times.counts, g_tree_unref);
  g_queue_clear_full (&joiners->held, g_free);
  g_ptr_array_unref (joiners->cohorts);
  g_array_unref (joiners->keyless);
  g_free (joiners);
}

/* Where the list is full, the lightest two neighbours become one. It has the
 * earlier's start and the later's packets, so no wait is understated. */
static void
append_join (GArray *list, const Join *join)
{
  g_array_append_vals (list, join, 1);
  if (list->len <= MAX_JOINS)
    return;

  Join *joins = &g_array_index (list, Join, 0);
  guint best = 0;
  for (guint i = 1; i + 1 < list->len; i++) {
    if (joins[i].weight + joins[i + 1].weight <
        joins[best].weight + joins[best + 1].weight)
      best = i;
  }
  joins[best].weight += joins[best + 1].weight;
  joins[best].until = joins[best + 1].until;
  joins[best].first_frame = joins[best + 1].first_frame;
  g_array_remove_index (list, best + 1);
}

/* Ends @join at the instant @talked. */
static void
end_join (McxJoiners *joiners, const Cohort *cohort, const Join *join,
    GTimeSpan talked, gboolean heard)
{
  McxEntries *entries = &joiners->entries;
  GTimeSpan time = MAX (talked - join->talked, heard ? joiners->key_delay : 0);

  if (!heard && time <= joiners->settings->budget) {
    entries->cut_off += join->weight;
    return;
  }
  if (entries->times.total == 0 || time > entries->worst) {
    entries->worst = time;
    entries->worst_place = join->place;
    entries->worst_never_heard = !heard;
    entries->worst_had_gap = cohort->had_gap;
    entries->worst_drop = mcx_verdict_find_commonest_drop (cohort->drops);
    if (cohort->drops[entries->worst_drop] == 0)
      entries->worst_drop = MCX_PASSED;
  }
  *(heard ? &entries->heard : &entries->never) += join->weight;
  histogram_add (&entries->times, mcx_to_ms (time), join->weight);
  if (joiners->timeline)
    mcx_timeline_mark (joiners->timeline, join->place.time, join->until,
        (McxCell){ (guint32) MIN (mcx_to_ms (time), G_MAXUINT32),
            MCX_CELL_JOIN | (heard ? 0 : MCX_CELL_NEVER) });
}

/* Those who got the packet @frame hear it at @talked. */
static void
hear (McxJoiners *joiners, Cohort *cohort, guint64 frame, GTimeSpan talked)
{
  guint count = 0;

  for (; count < cohort->joins->len; count++) {
    const Join *join = &g_array_index (cohort->joins, Join, count);

    if (join->first_frame > frame)
      break;
    end_join (joiners, cohort, join, talked, TRUE);
  }
  g_array_remove_range (cohort->joins, 0, count);
}

/* The second cohort takes in the first, which thereby forgets what it alone
 * has heard: its waits can only grow. */
static void
merge_oldest (GPtrArray *cohorts)
{
  Cohort *first = cohorts->pdata[0], *second = cohorts->pdata[1];
  McxReceiver *receiver = first->receiver;

  for (guint i = 0; i < second->joins->len; i++)
    append_join (first->joins, &g_array_index (second->joins, Join, i));
  first->receiver = second->receiver;
  second->receiver = receiver;
  g_ptr_array_remove_index (cohorts, 1);
}

static Cohort *
get_fresh_cohort (McxJoiners *joiners)
{
  GPtrArray *cohorts = joiners->cohorts;
  Cohort *cohort = cohorts->len ? cohorts->pdata[cohorts->len - 1] : NULL;

  if (cohort && !cohort->is_used)
    return cohort;
  if (cohorts->len == MAX_COHORTS)
    merge_oldest (cohorts);
  cohort = g_new0 (Cohort, 1);
  cohort->joins = g_array_new (FALSE, FALSE, sizeof (Join));
  g_ptr_array_add (cohorts, cohort);
  return cohort;
}

/* A packet is of use to a join if it is still held when the key comes. */
static void
admit (McxJoiners *joiners, const McxArrival *arrival)
{
  GTimeSpan useless =
      MAX (joiners->key_delay - joiners->settings->hold_time, 0);
  guint count = 0;

  for (; count < joiners->keyless->len; count++) {
    Join *join = &g_array_index (joiners->keyless, Join, count);

    if (arrival->elapsed - join->elapsed < useless)
      break;
    join->first_frame = arrival->place.frame;
    append_join (get_fresh_cohort (joiners)->joins, join);
  }
  g_array_remove_range (joiners->keyless, 0, count);
}

static McxVerdict
try_packet (McxJoiners *joiners, Cohort *cohort, const McxArrival *arrival,
    McxOpened *opened)
{
  if (!cohort->receiver) {
    cohort->receiver = mcx_entry_new_receiver (joiners->settings);
    joiners->entries.receivers++;
  }

  McxVerdict verdict = mcx_arrival_open (cohort->receiver, arrival, opened);
  if (verdict != MCX_PASSED)
    return verdict;
  cohort->is_used = TRUE;
  if (arrival->traffic == MCX_TRAFFIC_RTCP) {
    cohort->heard_rtcp = TRUE;
    return MCX_PASSED;
  }
  joiners->entries.knows_talker |= !cohort->heard_rtcp;
  return mcx_roc_is_given (opened) ? MCX_PASSED : MCX_DROP_NO_ROC;
}

static void
offer_rtp (McxJoiners *joiners, Cohort *cohort, const McxArrival *arrival)
{
  McxOpened opened;
  McxVerdict verdict = arrival->is_sure
      ? MCX_PASSED
      : try_packet (joiners, cohort, arrival, &opened);

  cohort->had_gap |= arrival->follows_gap &&
      g_array_index (cohort->joins, Join, 0).first_frame < arrival->place.frame;
  if (verdict == MCX_PASSED)
    hear (joiners, cohort, arrival->place.frame, arrival->talked);
  else
    cohort->drops[verdict]++;
}

/* A new talker can open what is held. The newest that opens serves most. */
static void
offer_rtcp (McxJoiners *joiners, Cohort *cohort, const McxArrival *arrival)
{
  guint64 first_frame = g_array_index (cohort->joins, Join, 0).first_frame;
  McxOpened opened;

  if (try_packet (joiners, cohort, arrival, &opened) != MCX_PASSED ||
      !opened.met_talker)
    return;
  for (const GList *link = joiners->held.head; link; link = link->next) {
    const McxArrival *held = link->data;

    if (held->place.frame < first_frame)
      return;
    if (try_packet (joiners, cohort, held, &opened) == MCX_PASSED) {
      hear (joiners, cohort, held->place.frame, arrival->talked);
      return;
    }
  }
}

static void
expire_held (McxJoiners *joiners, GTimeSpan now)
{
  const McxArrival *oldest;

  while ((oldest = g_queue_peek_tail (&joiners->held)) &&
      (now - oldest->elapsed >= joiners->settings->hold_time ||
          joiners->held.length > MCX_HOLD_TALKER_REACH ||
          joiners->held_bytes > MAX_HELD_BYTES)) {
    joiners->held_bytes -= oldest->bytes.size;
    g_free (g_queue_pop_tail (&joiners->held));
  }
}

void
mcx_joiners_feed (McxJoiners *joiners, const McxArrival *arrival)
{
  gboolean is_rtp = arrival->traffic == MCX_TRAFFIC_RTP;
  GPtrArray *cohorts = joiners->cohorts;

  if (is_rtp) {
    joiners->talked = arrival->talked;
    append_join (joiners->keyless,
        &(Join){ arrival->place, arrival->elapsed, arrival->talked,
            arrival->place.time, .weight = 1 });
  }
  admit (joiners, arrival);
  expire_held (joiners, arrival->elapsed);
  if (joiners->impaired && arrival->is_lost)
    return;

  for (guint i = 0; i < cohorts->len;) {
    Cohort *cohort = cohorts->pdata[i];

    (is_rtp ? offer_rtp : offer_rtcp) (joiners, cohort, arrival);
    if (cohort->joins->len == 0)
      g_ptr_array_remove_index (cohorts, i);
    else
      i++;
  }
  if (is_rtp && cohorts->len > 0) {
    g_queue_push_head (&joiners->held, mcx_arrival_copy (arrival));
    joiners->held_bytes += arrival->bytes.size;
  }
}

static void
give_up (McxJoiners *joiners, const Cohort *cohort)
{
  for (guint i = 0; i < cohort->joins->len; i++)
    end_join (joiners, cohort, &g_array_index (cohort->joins, Join, i),
        joiners->talked, FALSE);
}

const McxEntries *
mcx_joiners_finish (McxJoiners *joiners)
{
  for (guint i = 0; i < joiners->cohorts->len; i++)
    give_up (joiners, joiners->cohorts->pdata[i]);
  give_up (joiners, &(Cohort){ .joins = joiners->keyless });
  return &joiners->entries;
}
