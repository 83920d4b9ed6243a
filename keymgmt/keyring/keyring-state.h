/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The inside of McxKeyring, for the files that implement it. */
#pragma once

#include <stdatomic.h>

#include "identities.h"
#include "keyring-private.h"
#include "keyring/store/admission.h"

struct _McxKeyring {
  GObject parent;

  McxIdentities identities; /* has a lock of its own */

  /* Guards the fields down to the atomic ones. It is held for table work only:
   * never for a pairing, a file or a signal. */
  GMutex lock;
  McxStore store;
  GStrv lists[2]; /* trusted-signers and trusted-servers, lent to the store */
  gchar *faults[2]; /* why the last value of each was refused, or NULL */
  GHashTable *opening; /* the digests of messages that a thread is opening */
  GCond opened; /* one of them is done */

  /* Written under the lock, and read by the packet path without it. */
  _Atomic guint generation;
  _Atomic gint64 last_event, next_event; /* the store's */
  _Atomic gint64 stopped_time; /* G_MININT64 while the clock runs */
};

/* The statements and trust of @scope; good while the lock is held. */
McxView mcx_keyring_view_locked (McxKeyring *keyring, const McxScope *scope);

/* Begins a change to the store: locks, and tells it the time. */
void mcx_keyring_lock_store (McxKeyring *keyring);

/* Ends a change to the store: publishes it, unlocks, and then emits. */
void mcx_keyring_unlock_and_announce (McxKeyring *keyring);
