/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What the parts of a late-entry trial share. Times are in microseconds. */
#pragma once

#include "srtp/packet.h"
#include "srtp/receive/receiver.h"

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
} McxTerms;

/* Where a packet is. */
typedef struct {
  guint64 frame;
  GTimeSpan time; /* since the first frame */
  guint16 seq;
} McxPlace;

/* A packet, as one stream's joiners get it. */
typedef struct {
  McxTraffic traffic;
  McxReader bytes;
  McxPlace place;
  GTimeSpan elapsed; /* on a clock of the stream that never steps back */
  GTimeSpan talked; /* the same without its silences */
  gboolean follows_gap; /* the capture lacks the packets before it */
  gboolean is_lost; /* by the trial's own loss */
  gboolean is_sure; /* it is taken to open, without a try */
} McxArrival;

/* A receiver that has seen nothing. mcx_survey_new() has made one before, so
 * this cannot fail. */
McxReceiver *mcx_terms_new_receiver (const McxTerms *terms);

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
