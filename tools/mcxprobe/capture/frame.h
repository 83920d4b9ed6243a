/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A captured frame, and the UDP datagram in it. */
#pragma once

#include "base/reader.h"
#include "endpoint.h"

#define MCX_NS_PER_SECOND G_GINT64_CONSTANT (1000000000)

typedef struct {
  McxEndpoint source;
  McxEndpoint destination;
  McxReader payload;
} McxDatagram;

/* Where the headers lie; for the writer. */
typedef struct McxLayers McxLayers;

typedef struct {
  guint64 number; /* from 1, as Wireshark counts */
  gint64 time; /* nanoseconds since 1970; not negative, but it may step back */
  McxReader bytes; /* as captured */
  guint32 wire_size;

  /* The innermost UDP datagram, or NULL. That of a fragmented packet comes
   * with the fragment that completes it. */
  const McxDatagram *udp;
  gboolean cut; /* the snap length took the end of udp->payload, or, where
                   there is no datagram, of the frame */
  gboolean reassembled; /* udp was put together from fragments */
  const McxLayers *layers;
} McxFrame;
