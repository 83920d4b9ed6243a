/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "lease.h"

/* Guarded by the owner's lock. */
struct McxLeases {
  gchar *folder;
  GMutex *lock; /* the owner's, or NULL */
  guint edition; /* a lease of an earlier one is in doubt */

  /* Threads ask one at a time, or two with the same stream would take each
   * other for another sender. */
  gboolean is_asking;
  GCond answered;

  /* The stream last refused, so that its next packets need no disk either. */
  McxStreamId refused;
  guint64 refused_below;
};

McxLeases *
mcx_leases_new (void)
{
  McxLeases *leases = g_new0 (McxLeases, 1);

  g_cond_init (&leases->answered);
  return leases;
}

void
mcx_leases_free (McxLeases *leases)
{
  g_cond_clear (&leases->answered);
  g_free (leases->folder);
  g_free (leases);
}

void
mcx_leases_doubt (McxLeases *leases)
{
  leases->edition++;
  leases->refused_below = 0;
}

void
mcx_leases_set_ledger (McxLeases *leases, const gchar *folder, GMutex *lock)
{
  g_free (leases->folder);
  leases->folder = g_strdup (folder);
  leases->lock = lock;
  mcx_leases_doubt (leases);
}

static McxClaim
make_claim (const McxPlan *plan)
{
  const McxStreamId *id = &plan->id;
  g_auto (McxMasterKey) master = { 0 };

  mcx_key_data_derive (&plan->key->data, id->cs_id, id->csb_id, &master);
  return (McxClaim){
    .print = mcx_ledger_print (&master, id->traffic, id->ssrc),
    .traffic = id->traffic,
    /* The CSB-ID goes into the master key, so one key has one answer. */
    .is_group = MCX_KEY_ID_TYPE (id->csb_id) == MCX_KEY_TYPE_GMK,
    .held = plan->lease.end,
    .wanted = plan->index,
    .may_move = mcx_index_may_move (&plan->request),
  };
}

static McxLeaseStep
ask (McxLeases *leases, McxPlan *plan, GError **error)
{
  plan->is_answered = FALSE;
  if (!leases->folder) {
    mcx_set_error (error, MCX_ERROR_FILE, "the sender has no index ledger");
    return MCX_LEASE_REFUSED;
  }
  if (leases->is_asking) {
    g_cond_wait (&leases->answered, leases->lock);
    return MCX_LEASE_PLAN_AGAIN;
  }

  const McxClaim claim = make_claim (plan);
  leases->is_asking = TRUE;
  if (leases->lock)
    g_mutex_unlock (leases->lock);
  plan->is_answered =
      mcx_ledger_reserve (leases->folder, &claim, &plan->grant, error);
  if (leases->lock)
    g_mutex_lock (leases->lock);
  leases->is_asking = FALSE;
  g_cond_broadcast (&leases->answered);

  plan->asked_for = plan->id;
  return plan->is_answered ? MCX_LEASE_PLAN_AGAIN : MCX_LEASE_REFUSED;
}

static McxLeaseStep
use_answer (McxLeases *leases, McxPlan *plan, GError **error)
{
  const McxGrant *grant = &plan->grant;
  gboolean is_granted = grant->end > grant->start;

  plan->lease.edition = leases->edition;
  if (!is_granted && plan->index < plan->lease.end)
    return MCX_LEASE_COVERED;

  /* What lies between the lease and the grant is another sender's. */
  if (grant->start != plan->lease.end) {
    plan->floor = MAX (plan->floor, grant->start);
    if (!mcx_index_raise (&plan->request, grant->start, &plan->index, error)) {
      leases->refused = plan->id;
      leases->refused_below = grant->start;
      return MCX_LEASE_REFUSED;
    }
  }
  if (plan->index >= grant->end)
    return ask (leases, plan, error);
  plan->lease.end = grant->end;
  return MCX_LEASE_COVERED;
}

static gboolean
is_known_taken (const McxLeases *leases, const McxPlan *plan)
{
  return plan->index >= plan->lease.end &&
      plan->index < leases->refused_below &&
      mcx_stream_id_equal (&leases->refused, &plan->id);
}

McxLeaseStep
mcx_leases_cover (McxLeases *leases, McxPlan *plan, GError **error)
{
  const McxStream *stream = plan->stream;

  if (!mcx_index_choose (&plan->request, &plan->index, error))
    return MCX_LEASE_REFUSED;
  plan->floor = mcx_index_get_floor (&plan->request);
  plan->lease = stream ? stream->lease : (McxLease){ 0 };

  if (plan->is_answered && mcx_stream_id_equal (&plan->asked_for, &plan->id))
    return use_answer (leases, plan, error);
  /* A stream that was retired has been away, so it is in doubt too. */
  if (stream && stream->cipher && plan->index < plan->lease.end &&
      plan->lease.edition == leases->edition)
    return MCX_LEASE_COVERED;
  if (is_known_taken (leases, plan) &&
      !mcx_index_raise (
          &plan->request, leases->refused_below, &plan->index, error))
    return MCX_LEASE_REFUSED;
  return ask (leases, plan, error);
}
