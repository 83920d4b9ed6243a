/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Finds the key, talker and index under which a packet authenticates. None of
 * them is sure before that, so each that could be is tried, and the tag
 * decides. The work for one packet is bounded. */
#pragma once

#include "receiver.h"
#include "tag-check.h"
#include "talkers.h"

/* What a receiver knows. */
typedef struct {
  McxKeyring *keyring;
  McxScope scope;
  McxStreams *streams;
  McxRosters *rosters;
  McxSieve *sieve;
  guint replay_window;
  gboolean open_repeats;
  gboolean refuses_past_calls;
  gboolean searches_roc;
} McxListener;

/* Opens a packet as mcx_receiver_open() does. Where it passes, its index is
 * spent and *@stream is its live stream. Of @opened, which starts as zeros, it
 * fills in the index, carried_roc, repeated, learnt and the key IDs. */
MCX_CHECKED McxVerdict mcx_search_open (McxListener *listener,
    McxTraffic traffic, guint8 *data, gsize *size, McxStream **stream,
    McxOpened *opened);

/* As mcx_receiver_find_fit(). */
McxFit mcx_search_find_fit (
    McxListener *listener, const McxPacketHeader *header, McxReader packet);
