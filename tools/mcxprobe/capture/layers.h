/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The headers between the start of a frame and its innermost UDP payload. */
#pragma once

#include <netinet/in.h>

#include "frame.h"

#define MCX_MAX_LAYERS 24U

#define MCX_ETHERTYPE_IPV4 0x0800U
#define MCX_ETHERTYPE_IPV6 0x86ddU

/* The parts of headers that are always there. */
#define MCX_IPV4_SIZE 20U
#define MCX_IPV6_SIZE 40U
#define MCX_UDP_SIZE 8U
#define MCX_GTP_SIZE 8U

/* In IPv4's field of flags and fragment offset (RFC 791, 3.1). */
#define MCX_IPV4_DONT_FRAGMENT 0x4000U
#define MCX_IPV4_MORE_FRAGMENTS 0x2000U
#define MCX_IPV4_OFFSET 0x1fffU

typedef enum {
  MCX_LAYER_LINK,
  MCX_LAYER_IPV4,
  MCX_LAYER_IPV6,
  MCX_LAYER_EXTENSION, /* of IPv6; a fragment header is left out */
  MCX_LAYER_UDP,
  MCX_LAYER_GTP,
} McxLayerKind;

typedef struct {
  McxLayerKind kind;
  McxReader header;
  guint8 protocol; /* the IP protocol number of an extension, or of UDP */
  McxEndpoint source, destination; /* for the checksum of UDP */
} McxLayer;

/* Outermost first. */
struct McxLayers {
  guint count;
  McxLayer at[MCX_MAX_LAYERS];
};
