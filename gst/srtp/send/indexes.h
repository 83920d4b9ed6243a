/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Chooses the index that each packet is sent at, within what the ledger has
 * granted. Under one master key and SSRC an index must never repeat (RFC 7714,
 * 8.4; TS 33.179 A.6). */
#pragma once

#include "srtp/ledger/ledger.h"
#include "srtp/streams.h"

/* How late a packet may come to a sender and keep its place. */
#define MCX_SEND_WINDOW 128U

/* How one packet is to be sent. */
typedef struct {
  const McxPacketHeader *header;
  const McxKey *key;
  McxStreamId id;
  McxStream *stream; /* NULL if it is new */
  const McxStream *previous; /* another stream that it carries on, or NULL */
  guint32 initial_roc; /* a new stream starts no lower */
  gboolean carries_roc; /* listeners can follow a jump of the ROC */
  guint epoch; /* the sender's: a lease of another one is in doubt */

  /* Set by mcx_plan_choose_index(). */
  guint64 index;
  guint64 floor; /* the stream must use nothing below this from now on */
  McxLease lease; /* the stream's from now on */
  gboolean is_far; /* listeners may not be able to follow to the index */
} McxPlan;

/* Whether listeners estimate the index from the sequence number alone, so that
 * it can only move in small steps (RFC 3711, 3.3.1). */
static inline gboolean
mcx_plan_is_estimated (const McxPlan *plan)
{
  return plan->header->traffic == MCX_TRAFFIC_RTP && !plan->carries_roc;
}

/* A claim of one stream. It begins as all zero. */
typedef struct {
  McxStreamId id;
  McxIndexClaim claim;
} McxReservation;

/* Finds an index that no sender has used or will use, and returns TRUE. Or
 * returns FALSE with a new claim in @reservation, for a call after the ledger
 * has answered it. The index may be past the last valid one. */
MCX_CHECKED gboolean mcx_plan_choose_index (
    McxPlan *plan, McxReservation *reservation);

/* Whether the live @stream should claim more before its lease runs out. */
gboolean mcx_lease_is_ending (const McxStream *stream);

/* Claims what follows the lease of the live @stream, and adds what is granted.
 */
McxIndexClaim mcx_lease_claim_more (const McxStream *stream);
void mcx_lease_extend (McxStream *stream, const McxIndexClaim *claim);

/* Ends the lease of the live @stream at its last packet. Returns whether that
 * leaves a @rest for mcx_ledger_release(). */
MCX_CHECKED gboolean mcx_lease_end (McxStream *stream, McxIndexClaim *rest);
