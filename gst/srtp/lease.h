/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Keeps each index that a sender uses within what the ledger has granted, and
 * asks the ledger only when that runs out or is in doubt. */
#pragma once

#include "indexes.h"
#include "ledger.h"
#include "streams.h"

/* How one packet is to be sent. It begins as all zero. */
typedef struct {
  /* From the sender. */
  const McxKey *key;
  McxStreamId id;
  McxStream *stream; /* NULL if it is new */
  McxIndexRequest request;

  /* For the sender, once the packet is covered. */
  guint64 index;
  guint64 floor; /* the stream must use nothing below this from now on */
  McxLease lease; /* the stream's from now on */

  /* The ledger's answer, kept from one try to the next. */
  gboolean is_answered;
  McxStreamId asked_for;
  McxGrant grant;
} McxPlan;

typedef enum {
  MCX_LEASE_COVERED,
  MCX_LEASE_REFUSED, /* with an error */
  MCX_LEASE_PLAN_AGAIN, /* the lock was let go: the sender's part is stale */
} McxLeaseStep;

typedef struct McxLeases McxLeases;

McxLeases *mcx_leases_new (void);
void mcx_leases_free (McxLeases *leases);

/* As mcx_sender_set_ledger() and mcx_sender_resume(). */
void mcx_leases_set_ledger (
    McxLeases *leases, const gchar *folder, GMutex *lock);
void mcx_leases_doubt (McxLeases *leases);

/* Finds an index for @plan that no sender has used or will use. */
MCX_CHECKED McxLeaseStep mcx_leases_cover (
    McxLeases *leases, McxPlan *plan, GError **error);
