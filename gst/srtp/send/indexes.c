/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "indexes.h"

/* A longer jump of the sequence number is a restart (RFC 3550, A.1). */
#define MAX_DROPOUT 3000U

/* More than a second of speech, for the disk to answer in. */
#define CLAIM_AHEAD 64U

static guint64
get_floor (const McxPlan *plan)
{
  const McxStream *stream = plan->stream;

  if (!stream)
    return plan->header->traffic == MCX_TRAFFIC_RTP
        ? MCX_INDEX (plan->initial_roc, 0)
        : MCX_FIRST_RTCP_INDEX;
  /* After a break, a lower number is a restart and not a late packet. */
  if (mcx_plan_is_estimated (plan) && stream->lease.epoch != plan->epoch)
    return stream->window.highest + 1;
  return stream->window.floor;
}

static gboolean
is_fresh (const McxPlan *plan, guint64 index)
{
  return index >= plan->floor &&
      (!plan->stream ||
          mcx_replay_window_is_fresh (&plan->stream->window, index));
}

/* The lowest index from which on all are fresh. */
static guint64
get_unused (const McxPlan *plan)
{
  return plan->stream ? plan->stream->window.highest + 1 : plan->floor;
}

/* The packet's lowest index from @floor on. A listener who is told the ROC can
 * follow that; for any other the sequence number must change. */
static guint64
move_to (const McxPlan *plan, guint64 floor)
{
  return plan->carries_roc ? floor + (guint16) (plan->header->seq - floor)
                           : floor;
}

/* Whether the packet carries on the numbers of @stream, and at which index. */
static gboolean
run_on (const McxPlan *plan, const McxStream *stream, guint64 *index)
{
  const McxReplayWindow *window = &stream->window;
  guint16 offset = plan->carries_roc ? 0 : stream->seq_offset;

  *index = mcx_replay_window_estimate (
      window, (guint16) (plan->header->seq + offset));
  return is_fresh (plan, *index) &&
      (stream == plan->stream || mcx_replay_window_is_fresh (window, *index)) &&
      (plan->carries_roc || *index <= window->highest + MAX_DROPOUT);
}

/* An index that this sender has not used. A re-key resets neither the ROC nor
 * the SRTCP index (RFC 3711, 3.3.1 and 3.4). */
static guint64
choose (McxPlan *plan)
{
  const McxStream *previous = plan->previous;
  guint64 index;

  if (plan->header->traffic == MCX_TRAFFIC_RTCP)
    return MAX (get_unused (plan), previous ? previous->window.highest + 1 : 0);
  if (previous && run_on (plan, previous, &index))
    return index;
  if (!plan->stream)
    return MCX_INDEX (plan->initial_roc, plan->header->seq);
  if (run_on (plan, plan->stream, &index))
    return index;
  if (!plan->carries_roc)
    plan->floor = get_unused (plan);
  return move_to (plan, get_unused (plan));
}

static McxIndexClaim
make_claim (const McxKey *key, const McxStreamId *id, const McxLease *lease)
{
  g_auto (McxMasterKey) master = { 0 };

  mcx_key_data_derive (&key->data, id->cs_id, id->csb_id, &master);
  return (McxIndexClaim){
    .fingerprint = mcx_ledger_fingerprint (&master, id->traffic, id->ssrc),
    .traffic = id->traffic,
    /* The CSB-ID goes into the master key, so one key has one answer. */
    .is_group = MCX_KEY_ID_TYPE (id->csb_id) == MCX_KEY_TYPE_GMK,
    .held = lease->end,
  };
}

/* Blocks grow with use, so a crash skips little more than has been sent. */
static guint
get_next_size (const McxLease *lease)
{
  return CLAMP (2 * lease->size, MCX_MIN_SMALL_BLOCK, MCX_MAX_SMALL_BLOCK);
}

static void
take_grant (McxLease *lease, const McxIndexClaim *claim)
{
  const McxGrant *grant = &claim->grant;

  lease->counter = grant->counter;
  lease->count = grant->count;
  if (grant->end == grant->start)
    return;
  lease->end = grant->end;
  lease->size = grant->size;
}

/* Returns whether the answer to @claim covers the packet. */
static gboolean
use_answer (McxPlan *plan, const McxIndexClaim *claim)
{
  const McxGrant *grant = &claim->grant;
  gboolean is_granted = grant->end > grant->start;

  take_grant (&plan->lease, claim);
  plan->lease.epoch = plan->epoch;
  if (!is_granted && plan->index < plan->lease.end)
    return TRUE;

  /* What lies between the lease and the grant is another sender's. */
  if (grant->start > MAX (claim->held, plan->floor)) {
    plan->floor = grant->start;
    if (mcx_plan_is_estimated (plan) || plan->index < grant->start)
      plan->index = move_to (plan, grant->start);
    plan->is_far = mcx_plan_is_estimated (plan) && grant->is_rough;
  }
  return is_granted && plan->index >= grant->start && plan->index < grant->end;
}

/* A stream that was retired has been away, so its lease is in doubt too. */
static gboolean
is_covered (const McxPlan *plan)
{
  const McxLease *lease = &plan->lease;

  return plan->index < lease->end && plan->stream->cipher &&
      lease->epoch == plan->epoch &&
      (!mcx_plan_is_estimated (plan) ||
          lease->count == g_atomic_int_get (lease->counter));
}

gboolean
mcx_plan_choose_index (McxPlan *plan, McxReservation *reservation)
{
  const McxLease lease = plan->stream ? plan->stream->lease : (McxLease){ 0 };
  McxIndexClaim *claim = &reservation->claim;

  plan->lease = lease;
  plan->floor = get_floor (plan);
  plan->index = choose (plan);

  gboolean is_answered = claim->is_answered && claim->held == lease.end &&
      mcx_stream_id_equal (&reservation->id, &plan->id);
  if ((is_answered ? use_answer (plan, claim) : is_covered (plan)) ||
      plan->index > MCX_MAX_INDEX (plan->id.traffic))
    return TRUE;

  reservation->id = plan->id;
  *claim = make_claim (plan->key, &plan->id, &lease);
  claim->floor = plan->floor;
  claim->wanted = plan->index;
  claim->may_move = TRUE;
  claim->size = mcx_plan_is_estimated (plan) ? get_next_size (&lease) : 0;
  return FALSE;
}

gboolean
mcx_lease_is_ending (const McxStream *stream)
{
  return stream->lease.size > 0 &&
      stream->window.highest + CLAIM_AHEAD >= stream->lease.end;
}

McxIndexClaim
mcx_lease_claim_more (const McxStream *stream)
{
  McxIndexClaim claim = make_claim (stream->key, &stream->id, &stream->lease);

  claim.wanted = claim.held;
  claim.size = get_next_size (&stream->lease);
  return claim;
}

void
mcx_lease_extend (McxStream *stream, const McxIndexClaim *claim)
{
  if (claim->is_answered && claim->grant.start == stream->lease.end)
    take_grant (&stream->lease, claim);
}

gboolean
mcx_lease_end (McxStream *stream, McxIndexClaim *rest)
{
  McxLease *lease = &stream->lease;

  if (lease->size == 0)
    return FALSE;
  *rest = make_claim (stream->key, &stream->id, lease);
  rest->wanted = lease->end = stream->window.highest + 1;
  lease->size = 0;
  return rest->wanted < rest->held;
}
