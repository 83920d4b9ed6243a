/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The radios that join one stream, one at each of its packets.
 *
 * A dropped packet leaves nothing in a receiver, so the joins since the last
 * packet that opened are all in one state. They form a cohort, and share one
 * fresh receiver. Thus the work grows with the packets, not with their square.
 */
#pragma once

#include "mcxprobe/capture/frame.h"
#include "srtp/receive/receiver.h"

/* Here and below, times are in microseconds. */
typedef struct {
  McxKeyring *keyring;
  const McxScope *scope;
  McxReceiverOptions receiver;
  GTimeSpan budget;
  GTimeSpan key_delay;
  GTimeSpan hold_time;
  guint loss; /* in percent */
  guint32 seed;
  guint64 unsampled; /* so many packets at the start are never sampled */
} McxEntrySettings;

/* Where a packet is. */
typedef struct {
  guint64 frame;
  GTimeSpan time; /* since the first frame */
  guint16 seq;
} McxPacketPlace;

/* A packet, as one stream's joiners get it. */
typedef struct {
  McxTraffic traffic;
  McxReader bytes;
  McxPacketPlace place;
  McxEndpoint destination;
  GTimeSpan elapsed; /* on a clock of the stream that never steps back */
  GTimeSpan talked; /* the same without its silences */
  gboolean follows_gap; /* the capture lacks the packets before it */
  gboolean is_lost; /* by the added loss */
  gboolean is_sure; /* it is taken to open, without a try */
} McxArrival;

/* A receiver that has seen nothing. mcx_measurement_new() has made one before,
 * so this cannot fail. */
McxReceiver *mcx_entry_new_receiver (const McxEntrySettings *settings);

/* Opens a copy of @arrival. */
McxVerdict mcx_arrival_open (
    McxReceiver *receiver, const McxArrival *arrival, McxOpened *opened);

/* Whether a new stream's RTP packet opened without a lucky guess: RFC 3711,
 * 3.3.1 has a receiver that is told no ROC assume 0, and nothing else. */
static inline gboolean
mcx_roc_is_given (const McxOpened *opened)
{
  return opened->carried_roc || MCX_INDEX_ROC (opened->index) == 0;
}

/* A copy of @arrival and its bytes, for g_free(). */
McxArrival *mcx_arrival_copy (const McxArrival *arrival);

/* Rounds up, so that no time over the budget is shown as within it. */
static inline gint64
mcx_to_ms (GTimeSpan time)
{
  return (time + G_TIME_SPAN_MILLISECOND - 1) / G_TIME_SPAN_MILLISECOND;
}

/* Percentiles of any number of times, in little memory. */
typedef struct {
  GTree *counts; /* NULL while it is empty */
  guint64 total;
  gint64 most;
} McxHistogram;

/* The least value that @percent of all do not exceed; 0 if there are none. */
gint64 mcx_histogram_get_percentile (
    const McxHistogram *histogram, guint percent);

#define MCX_TIMELINE_CELLS 512U

typedef enum {
  MCX_CELL_TALK = 1 << 0,
  MCX_CELL_REKEY = 1 << 1,
  MCX_CELL_WRAP = 1 << 2,
  MCX_CELL_JOIN = 1 << 3,
  MCX_CELL_NEVER = 1 << 4, /* one of its joins never heard anything */
} McxCellFlags;

typedef struct {
  guint32 worst; /* of its joins, in ms */
  guint16 flags;
  guint16 talker; /* from 1; 0 where nothing opened */
} McxCell;

/* A stream's course in a fixed number of cells, which widen as it goes on.
 * Zeros at first. */
typedef struct {
  guint shift;
  McxCell cells[MCX_TIMELINE_CELLS];
} McxTimeline;

/* The microseconds that a cell covers. */
static inline GTimeSpan
mcx_timeline_get_width (const McxTimeline *timeline)
{
  return G_TIME_SPAN_MILLISECOND << timeline->shift;
}

/* Merges @cell into the cells from @from to @to, which are not negative. */
void mcx_timeline_mark (
    McxTimeline *timeline, GTimeSpan from, GTimeSpan to, McxCell cell);

/* What came of the joins. One that was cut off by the end of the stream inside
 * the budget is only counted. */
typedef struct {
  guint64 heard, never, cut_off;
  guint64 receivers; /* fresh ones that were made */
  McxHistogram times; /* of those heard, and the waits of those never heard */
  gboolean knows_talker; /* some RTP opened with no RTCP before it */

  GTimeSpan worst;
  McxPacketPlace worst_place;
  gboolean worst_never_heard;
  gboolean worst_had_gap; /* it waited through packets that the capture lacks */
  McxVerdict worst_drop; /* the commonest in its wait; MCX_PASSED if none */
} McxEntries;

typedef struct McxJoiners McxJoiners;

/* Unless they are @impaired, they suffer neither loss nor key delay. Each
 * join's time goes into @timeline, which may be NULL. */
McxJoiners *mcx_joiners_new (
    const McxEntrySettings *settings, gboolean impaired, McxTimeline *timeline);
void mcx_joiners_free (McxJoiners *joiners);

/* Adds a join just ahead of an RTP packet, and gives any packet to all. */
void mcx_joiners_feed (McxJoiners *joiners, const McxArrival *arrival);

/* Ends the stream. The result lives as long as @joiners. */
const McxEntries *mcx_joiners_finish (McxJoiners *joiners);
