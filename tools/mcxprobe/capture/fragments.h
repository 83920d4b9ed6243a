/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Puts IP fragments together (RFC 791, 3.2; RFC 8200, 4.5). */
#pragma once

#include "frame.h"

/* A packet is forgotten when this many later ones have begun, or when the
 * capture's clock is this far from its first fragment. */
#define MCX_MAX_FRAGMENTED_PACKETS 512U
#define MCX_FRAGMENT_LIFETIME (30 * MCX_NS_PER_SECOND)

/* What the fragments of one packet share. It has no padding. */
typedef struct {
  guint32 id;
  guint32 tunnel; /* the TEID around it: tunnels may use the same addresses */
  McxEndpoint source, destination; /* with ports of 0 */
} McxFragmentKey;

typedef struct {
  McxFragmentKey key;
  gint64 time;
  gsize offset; /* a multiple of 8 */
  gboolean more;
  guint8 protocol;
  McxReader data;
} McxFragment;

typedef struct McxFragments McxFragments;

McxFragments *mcx_fragments_new (void);
void mcx_fragments_free (McxFragments *fragments);

/* The whole payload and its @protocol if @fragment completes a packet, or
 * repeats the fragment that did; else NULL. Fragments may overlap where they
 * agree. One that contradicts the others begins a new packet, since senders
 * use an ID again. */
GBytes *mcx_fragments_add (
    McxFragments *fragments, const McxFragment *fragment, guint8 *protocol);
