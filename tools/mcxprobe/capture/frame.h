/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A captured frame, the UDP datagram in it, and the headers in between. */
#pragma once

#include <netinet/in.h>

#include "base/reader.h"

/* One end of a UDP flow. It has no padding, so it may be compared and hashed as
 * bytes. */
typedef struct {
  guint8 address[16]; /* IPv4 has the first four bytes, and zeros after them */
  guint16 port; /* in host order */
  guint16 version; /* of IP: 4 or 6 */
} McxEndpoint;

/* "192.0.2.1:5004" or "[2001:db8::1]:5004". */
gchar *mcx_endpoint_format (const McxEndpoint *endpoint);

/* The reverse: the address is numeric, and the port may be 0. */
G_GNUC_WARN_UNUSED_RESULT gboolean mcx_endpoint_parse (
    const gchar *text, McxEndpoint *endpoint);

typedef union {
  struct sockaddr any;
  struct sockaddr_in v4;
  struct sockaddr_in6 v6;
  struct sockaddr_storage storage;
} McxSocketAddress;

/* @interface is the scope of an IPv6 address. */
McxSocketAddress mcx_endpoint_to_socket (
    const McxEndpoint *endpoint, guint interface);
McxEndpoint mcx_endpoint_from_socket (const McxSocketAddress *address);

gboolean mcx_endpoint_is_multicast (const McxEndpoint *endpoint);

/* The bytes of the address that count: 4 or 16. */
static inline gsize
mcx_endpoint_address_size (const McxEndpoint *endpoint)
{
  return endpoint->version == 4 ? 4 : 16;
}

#define MCX_NS_PER_USEC 1000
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

/* A deep copy of @frame, in one block of *@size bytes that g_free() frees. */
McxFrame *mcx_frame_copy (const McxFrame *frame, gsize *size);
