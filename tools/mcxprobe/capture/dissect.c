/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "dissect.h"

#include <netinet/ip.h>
#include <pcap/dlt.h>
#include <string.h>

#include "fragments.h"

typedef struct {
  int type;
  guint size;
  gboolean has_ethertype; /* else IP is known by its version */
  guint ethertype_at;
} LinkType;

static const LinkType links[] = {
  { DLT_EN10MB, 14, TRUE, 12 },
  { DLT_LINUX_SLL, 16, TRUE, 14 },
  { DLT_LINUX_SLL2, 20, TRUE, 0 },
  { DLT_NULL, 4 },
  { DLT_LOOP, 4 },
  { DLT_RAW, 0 },
  { DLT_IPV4, 0 },
  { DLT_IPV6, 0 },
};

/* IEEE 802.1Q, 802.1ad, and the QinQ of switches from before 802.1ad. */
static gboolean
is_vlan (guint16 ethertype)
{
  return ethertype == 0x8100 || ethertype == 0x88a8 || ethertype == 0x9100;
}

/* The @size of @frame's link header, with any VLAN tags; FALSE unless IP may
 * follow. */
static gboolean
measure_link_header (const LinkType *link, McxReader frame, gsize *size)
{
  McxReader rest = frame, fixed;
  guint16 type = MCX_ETHERTYPE_IPV4;

  if (!mcx_reader_take (&rest, link->size, &fixed))
    return FALSE;
  if (link->has_ethertype &&
      !(mcx_reader_take (&fixed, link->ethertype_at, NULL) &&
          mcx_reader_take_u16 (&fixed, &type)))
    return FALSE;
  while (is_vlan (type))
    if (!mcx_reader_take (&rest, 2, NULL) ||
        !mcx_reader_take_u16 (&rest, &type))
      return FALSE;
  *size = frame.size - rest.size;
  return type == MCX_ETHERTYPE_IPV4 || type == MCX_ETHERTYPE_IPV6;
}

enum {
  ROUTING_SOURCE = 0,
  ROUTING_MOBILE = 2,
  ROUTING_SEGMENTS = 4
};

/* The UDP checksum covers the final destination of a source-routed packet
 * (RFC 8200, 8.1). So @destination changes where a route has hops left. */
static void
use_address (McxReader route, gboolean last, McxEndpoint *destination)
{
  gsize size = mcx_endpoint_address_size (destination);
  McxReader address;

  if (route.size >= size &&
      mcx_reader_take (&route, last ? route.size - size : 0, NULL) &&
      mcx_reader_take (&route, size, &address))
    memcpy (destination->address, address.data, size);
}

/* RFC 791, 3.1. */
static void
follow_ipv4_route (McxReader options, McxEndpoint *destination)
{
  guint8 type, size, pointer;
  McxReader body;

  while (mcx_reader_take_u8 (&options, &type) && type != IPOPT_EOL) {
    if (type == IPOPT_NOP)
      continue;
    if (!mcx_reader_take_u8 (&options, &size) || size < 2 ||
        !mcx_reader_take (&options, size - 2U, &body))
      return;
    if ((type == IPOPT_LSRR || type == IPOPT_SSRR) &&
        mcx_reader_take_u8 (&body, &pointer) && pointer <= size)
      use_address (body, TRUE, destination);
  }
}

static void
follow_ipv6_route (McxReader routing_header, McxEndpoint *destination)
{
  McxReader rest = routing_header;
  guint8 type, hops_left;

  if (!mcx_reader_take (&rest, 2, NULL) || !mcx_reader_take_u8 (&rest, &type) ||
      !mcx_reader_take_u8 (&rest, &hops_left) ||
      !mcx_reader_take (&rest, 4, NULL) || hops_left == 0)
    return;
  /* A list of segments is in reverse (RFC 8754, 2). */
  if (type == ROUTING_SOURCE || type == ROUTING_MOBILE ||
      type == ROUTING_SEGMENTS)
    use_address (rest, type != ROUTING_SEGMENTS, destination);
}

/* TS 29.281, 4.4.2 and 5.1. */
#define GTP_PORT 2152
#define GTP_VERSION_1 0x30U /* with the protocol type of GTP */
#define GTP_HAS_OPTIONS 0x07U
#define GTP_HAS_EXTENSION 0x04U
#define GTP_G_PDU 255

struct McxDissector {
  const LinkType *link;
  McxFragments *fragments;

  /* Of the present frame. */
  GPtrArray *wholes; /* the reassembled payloads that it points into */
  McxLayers layers;
  McxDatagram datagram;
};

/* The way inwards through one frame. */
typedef struct {
  McxDissector *dissector;
  gint64 time;
  McxReader rest;
  gboolean cut; /* the snap length took the end of the rest */
  guint8 protocol; /* of the rest */
  guint32 tunnel;
  McxEndpoint source, destination;
} FrameWalk;

McxDissector *
mcx_dissector_new (int link)
{
  for (gsize i = 0; i < G_N_ELEMENTS (links); i++) {
    if (links[i].type != link)
      continue;

    McxDissector *dissector = g_new (McxDissector, 1);
    *dissector = (McxDissector){ &links[i], mcx_fragments_new (),
      g_ptr_array_new_with_free_func ((GDestroyNotify) g_bytes_unref) };
    return dissector;
  }
  return NULL;
}

void
mcx_dissector_free (McxDissector *dissector)
{
  mcx_fragments_free (dissector->fragments);
  g_ptr_array_unref (dissector->wholes);
  g_free (dissector);
}

/* Takes a header of @size bytes as the next layer. */
static gboolean
take_layer (FrameWalk *walk, McxLayerKind kind, gsize size)
{
  McxLayers *layers = &walk->dissector->layers;
  McxReader header;

  if (layers->count == MCX_MAX_LAYERS ||
      !mcx_reader_take (&walk->rest, size, &header))
    return FALSE;
  layers->at[layers->count++] = (McxLayer){ kind, header, walk->protocol,
    walk->source, walk->destination };
  return TRUE;
}

/* Narrows the rest to the @size that a header states, which leaves padding and
 * trailers out. Only the snap length explains fewer bytes. */
static gboolean
narrow (FrameWalk *walk, gsize size)
{
  if (size > walk->rest.size)
    return walk->cut;
  walk->rest.size = size;
  walk->cut = FALSE;
  return TRUE;
}

static gboolean
take_address (McxReader *reader, guint16 version, McxEndpoint *endpoint)
{
  McxReader address;

  *endpoint = (McxEndpoint){ .version = version };
  if (!mcx_reader_take (reader, mcx_endpoint_address_size (endpoint), &address))
    return FALSE;
  memcpy (endpoint->address, address.data, address.size);
  return TRUE;
}

/* Makes the rest a whole payload, where it is a fragment of one. */
static gboolean
reassemble (FrameWalk *walk, guint32 id, gsize offset, gboolean more)
{
  if (offset == 0 && !more)
    return TRUE;
  /* It can never be whole, but the first fragment tells whose it was. */
  if (walk->cut)
    return offset == 0;

  const McxFragment fragment = { { id, walk->tunnel, walk->source,
                                     walk->destination },
    walk->time, offset, more, walk->protocol, walk->rest };
  GBytes *whole = mcx_fragments_add (
      walk->dissector->fragments, &fragment, &walk->protocol);
  if (!whole)
    return FALSE;
  g_ptr_array_add (walk->dissector->wholes, whole);
  walk->rest = mcx_reader_from_bytes (whole);
  return TRUE;
}

/* RFC 791, 3.1. */
static gboolean
take_ipv4 (FrameWalk *walk, gsize header_size)
{
  McxReader fields = walk->rest, options;
  guint16 size, id, place;

  if (header_size < MCX_IPV4_SIZE || !mcx_reader_take (&fields, 2, NULL) ||
      !mcx_reader_take_u16 (&fields, &size) ||
      !mcx_reader_take_u16 (&fields, &id) ||
      !mcx_reader_take_u16 (&fields, &place) ||
      !mcx_reader_take (&fields, 1, NULL) ||
      !mcx_reader_take_u8 (&fields, &walk->protocol) ||
      !mcx_reader_take (&fields, 2, NULL) ||
      !take_address (&fields, 4, &walk->source) ||
      !take_address (&fields, 4, &walk->destination) ||
      !mcx_reader_take (&fields, header_size - MCX_IPV4_SIZE, &options))
    return FALSE;
  follow_ipv4_route (options, &walk->destination);
  return walk->protocol == IPPROTO_UDP && narrow (walk, size) &&
      take_layer (walk, MCX_LAYER_IPV4, header_size) &&
      reassemble (walk, id, (gsize) (place & MCX_IPV4_OFFSET) * 8,
          (place & MCX_IPV4_MORE_FRAGMENTS) != 0);
}

/* RFC 8200, 4.5. */
static gboolean
take_fragment_header (FrameWalk *walk)
{
  guint16 place;
  guint32 id;

  return mcx_reader_take_u8 (&walk->rest, &walk->protocol) &&
      mcx_reader_take (&walk->rest, 1, NULL) &&
      mcx_reader_take_u16 (&walk->rest, &place) &&
      mcx_reader_take_u32 (&walk->rest, &id) &&
      reassemble (walk, id, place & ~7U, place & 1);
}

/* RFC 8200, 4; RFC 4302, 2.2. */
static gboolean
take_extension (FrameWalk *walk)
{
  McxReader fields = walk->rest, start = walk->rest, header;
  guint8 type = walk->protocol, next, units;

  if ((type != IPPROTO_HOPOPTS && type != IPPROTO_ROUTING &&
          type != IPPROTO_DSTOPTS && type != IPPROTO_AH) ||
      !mcx_reader_take_u8 (&fields, &next) ||
      !mcx_reader_take_u8 (&fields, &units))
    return FALSE;

  gsize size = 8 + (gsize) units * (type == IPPROTO_AH ? 4 : 8);
  if (type == IPPROTO_ROUTING && mcx_reader_take (&start, size, &header))
    follow_ipv6_route (header, &walk->destination);
  if (!take_layer (walk, MCX_LAYER_EXTENSION, size))
    return FALSE;
  walk->protocol = next;
  return TRUE;
}

/* RFC 8200, 3. */
static gboolean
take_ipv6 (FrameWalk *walk)
{
  McxReader fields = walk->rest;
  gboolean fragmented = FALSE;
  guint16 size;

  if (!mcx_reader_take (&fields, 4, NULL) ||
      !mcx_reader_take_u16 (&fields, &size) ||
      !mcx_reader_take_u8 (&fields, &walk->protocol) ||
      !mcx_reader_take (&fields, 1, NULL) ||
      !take_address (&fields, 6, &walk->source) ||
      !take_address (&fields, 6, &walk->destination) ||
      !take_layer (walk, MCX_LAYER_IPV6, MCX_IPV6_SIZE) || !narrow (walk, size))
    return FALSE;
  while (walk->protocol != IPPROTO_UDP) {
    gboolean is_fragment = walk->protocol == IPPROTO_FRAGMENT && !fragmented;

    if (!(is_fragment ? take_fragment_header (walk) : take_extension (walk)))
      return FALSE;
    fragmented |= is_fragment;
  }
  return TRUE;
}

/* Takes the headers of IP, where UDP follows them. */
static gboolean
take_ip (FrameWalk *walk)
{
  McxReader fields = walk->rest;
  guint8 first;

  if (!mcx_reader_take_u8 (&fields, &first))
    return FALSE;
  if (first >> 4 == 4)
    return take_ipv4 (walk, (gsize) (first & 0xf) * 4);
  return first >> 4 == 6 && take_ipv6 (walk);
}

/* RFC 768. */
static gboolean
take_udp (FrameWalk *walk)
{
  McxReader fields = walk->rest;
  guint16 size;

  return mcx_reader_take_u16 (&fields, &walk->source.port) &&
      mcx_reader_take_u16 (&fields, &walk->destination.port) &&
      mcx_reader_take_u16 (&fields, &size) && narrow (walk, size) &&
      take_layer (walk, MCX_LAYER_UDP, MCX_UDP_SIZE);
}

/* Whether the rest is GTP-U around a user's packet. */
static gboolean
is_tunnel (const FrameWalk *walk)
{
  McxReader fields = walk->rest;
  guint8 flags, type;

  return (walk->source.port == GTP_PORT ||
             walk->destination.port == GTP_PORT) &&
      mcx_reader_take_u8 (&fields, &flags) && (flags & 0xf0) == GTP_VERSION_1 &&
      mcx_reader_take_u8 (&fields, &type) && type == GTP_G_PDU;
}

/* TS 29.281, 5.1 and 5.2.1. */
static gboolean
take_gtp (FrameWalk *walk)
{
  McxReader fields = walk->rest;
  guint8 flags, units, next = 0;
  guint16 size;

  if (!mcx_reader_take_u8 (&fields, &flags) ||
      !mcx_reader_take (&fields, 1, NULL) ||
      !mcx_reader_take_u16 (&fields, &size) ||
      !mcx_reader_take_u32 (&fields, &walk->tunnel))
    return FALSE;
  if ((flags & GTP_HAS_OPTIONS) &&
      !(mcx_reader_take (&fields, 3, NULL) &&
          mcx_reader_take_u8 (&fields, &next)))
    return FALSE;
  while ((flags & GTP_HAS_EXTENSION) && next != 0)
    if (!mcx_reader_take_u8 (&fields, &units) || units == 0 ||
        !mcx_reader_take (&fields, (gsize) units * 4 - 2, NULL) ||
        !mcx_reader_take_u8 (&fields, &next))
      return FALSE;

  gsize header_size = walk->rest.size - fields.size;
  return narrow (walk, MCX_GTP_SIZE + size) &&
      take_layer (walk, MCX_LAYER_GTP, header_size);
}

static gboolean
take_headers (FrameWalk *walk)
{
  gsize link_size;

  if (!measure_link_header (walk->dissector->link, walk->rest, &link_size) ||
      !take_layer (walk, MCX_LAYER_LINK, link_size))
    return FALSE;
  while (take_ip (walk) && take_udp (walk)) {
    if (!is_tunnel (walk))
      return TRUE;
    if (!take_gtp (walk))
      break;
  }
  return FALSE;
}

void
mcx_dissect (McxDissector *dissector, McxFrame *frame)
{
  gboolean snapped = frame->bytes.size < frame->wire_size;
  FrameWalk walk = { dissector, frame->time, frame->bytes, snapped };

  g_ptr_array_set_size (dissector->wholes, 0);
  dissector->layers.count = 0;

  gboolean found = take_headers (&walk);
  dissector->datagram =
      (McxDatagram){ walk.source, walk.destination, walk.rest };
  frame->udp = found ? &dissector->datagram : NULL;
  frame->layers = found ? &dissector->layers : NULL;
  frame->cut = found ? walk.cut : snapped;
  frame->reassembled = found && dissector->wholes->len > 0;
}
