/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The radios that join one stream, one at each of its packets.
 *
 * A dropped packet leaves nothing in a receiver, so the joins since the last
 * packet that opened are all in one state. They form a cohort, and share one
 * fresh receiver. Thus the work grows with the packets, not with their square.
 */
#pragma once

#include "tally.h"
#include "terms.h"
#include "track.h"

/* What came of the joins. One that was cut off by the end of the stream inside
 * the budget is only counted. */
typedef struct {
  guint64 heard, never, cut_off;
  guint64 receivers; /* fresh ones that were made */
  McxTally times; /* of those heard, and the waits of those who never heard */
  gboolean knows_talker; /* some RTP opened with no RTCP before it */

  GTimeSpan worst;
  McxPlace worst_place;
  gboolean worst_never_heard;
  gboolean worst_had_gap; /* it waited through packets that the capture lacks */
  McxVerdict worst_drop; /* the commonest in its wait; MCX_PASSED if none */
} McxEntries;

typedef struct McxJoiners McxJoiners;

/* Unless they are @impaired, they suffer neither loss nor key delay. Each
 * join's time goes into @track, which may be NULL. */
McxJoiners *mcx_joiners_new (
    const McxTerms *terms, gboolean impaired, McxTrack *track);
void mcx_joiners_free (McxJoiners *joiners);

/* Adds a join just ahead of an RTP packet, and gives any packet to all. */
void mcx_joiners_feed (McxJoiners *joiners, const McxArrival *arrival);

/* Ends the stream. The result lives as long as @joiners. */
const McxEntries *mcx_joiners_finish (McxJoiners *joiners);
