/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "rebuild.h"

#include "base/writer.h"
#include "layers.h"

#define ETHERNET_SIZE 14U
#define HOP_LIMIT 64U

/* Where fields lie in their headers. */
enum {
  IPV4_FRAGMENT_AT = 6,
  IPV4_CHECKSUM_AT = 10,
  IPV6_NEXT_AT = 6,
  UDP_CHECKSUM_AT = 6,
};

static void
set_u16 (guint8 *field, gsize value)
{
  field[0] = (guint8) (value >> 8);
  field[1] = (guint8) value;
}

/* RFC 1071: words of 32 bits give the same sum, once it is folded. */
static guint64
add_up (McxReader bytes)
{
  guint64 sum = 0;
  guint32 word;
  guint8 byte;

  while (mcx_reader_take_u32 (&bytes, &word))
    sum += word;
  for (guint shift = 24; mcx_reader_take_u8 (&bytes, &byte); shift -= 8)
    sum += (guint32) byte << shift;
  return sum;
}

static guint16
checksum (guint64 sum)
{
  while (sum > G_MAXUINT16)
    sum = (sum & G_MAXUINT16) + (sum >> 16);
  return (guint16) ~sum;
}

/* Each mends the copy of @layer's header at @start, from where the frame has
 * @size bytes. The last layer is UDP, so any other has one after it. */

static void
mend_ipv4 (const McxLayer *layer, guint8 *start, gsize size)
{
  start[IPV4_FRAGMENT_AT] &= MCX_IPV4_DONT_FRAGMENT >> 8;
  start[IPV4_FRAGMENT_AT + 1] = 0;
  set_u16 (start + IPV4_CHECKSUM_AT, 0);
  set_u16 (start + IPV4_CHECKSUM_AT,
      checksum (add_up ((McxReader){ start, layer->header.size })));
}

/* These two may have named a fragment header. */
static void
mend_ipv6 (const McxLayer *layer, guint8 *start, gsize size)
{
  start[IPV6_NEXT_AT] = layer[1].protocol;
}

static void
mend_extension (const McxLayer *layer, guint8 *start, gsize size)
{
  start[0] = layer[1].protocol;
}

/* RFC 768: 0 stands for no checksum, which IPv6 does not allow. */
static void
mend_udp (const McxLayer *layer, guint8 *start, gsize size)
{
  gsize address_size = mcx_endpoint_address_size (&layer->source);
  guint8 *field = start + UDP_CHECKSUM_AT;

  if (layer->source.version == 4 && field[0] == 0 && field[1] == 0)
    return;
  set_u16 (field, 0);
  guint16 sum = checksum (IPPROTO_UDP + size +
      add_up ((McxReader){ layer->source.address, address_size }) +
      add_up ((McxReader){ layer->destination.address, address_size }) +
      add_up ((McxReader){ start, size }));
  set_u16 (field, sum != 0 ? sum : G_MAXUINT16);
}

static const struct {
  void (*mend) (const McxLayer *layer, guint8 *start, gsize size);
  guint8 length_at; /* 0 without such a field */
  guint8 uncounted; /* the bytes that the length leaves out */
} kinds[] = {
  [MCX_LAYER_LINK] = { NULL },
  [MCX_LAYER_IPV4] = { mend_ipv4, 2 },
  [MCX_LAYER_IPV6] = { mend_ipv6, 4, MCX_IPV6_SIZE },
  [MCX_LAYER_EXTENSION] = { mend_extension },
  [MCX_LAYER_UDP] = { mend_udp, 4 },
  [MCX_LAYER_GTP] = { NULL, 2, MCX_GTP_SIZE },
};

gboolean
mcx_rebuild_frame (GByteArray *frame, const McxLayers *layers,
    McxReader payload, GError **error)
{
  McxWriter writer = { g_byte_array_set_size (frame, 0) };
  gsize size = payload.size;

  for (guint i = 0; i < layers->count; i++)
    mcx_writer_put (
        &writer, layers->at[i].header.data, layers->at[i].header.size);
  mcx_writer_put (&writer, payload.data, payload.size);

  /* From the inside out, since an outer checksum covers the inner ones. */
  for (guint i = layers->count; i-- > 0;) {
    const McxLayer *layer = &layers->at[i];
    gsize length_at = kinds[layer->kind].length_at;

    size += layer->header.size;
    gsize length = size - kinds[layer->kind].uncounted;
    if (length_at != 0 && length > G_MAXUINT16)
      return mcx_fail (error, MCX_ERROR_LIMIT,
          "a UDP payload of %" G_GSIZE_FORMAT
          " bytes does not fit in one IP packet",
          payload.size);

    guint8 *start = frame->data + (frame->len - size);
    if (length_at != 0)
      set_u16 (start + length_at, length);
    if (kinds[layer->kind].mend)
      kinds[layer->kind].mend (layer, start, size);
  }
  return TRUE;
}

/* That of a multicast group (RFC 1112, 6.4; RFC 2464, 7), or else a locally
 * administered one that ends as the IP address does. */
static void
put_mac (McxWriter *writer, const McxEndpoint *endpoint)
{
  const guint8 *address = endpoint->address;
  guint64 tail = add_up (
      (McxReader){ address + mcx_endpoint_address_size (endpoint) - 4, 4 });
  guint64 mac = 0x020000000000 | tail;

  if (endpoint->version == 4 && IN_MULTICAST (tail))
    mac = 0x01005e000000 | (tail & 0x7fffff);
  else if (endpoint->version == 6 && address[0] == 0xff)
    mac = 0x333300000000 | tail;
  mcx_writer_put_uint (writer, 6, mac);
}

/* With lengths and checksums that are still to be mended. */
static void
put_headers (McxWriter *writer, const McxDatagram *datagram)
{
  static const guint8 ipv4[] = { 0x45, 0, 0, 0, 0, 0,
    MCX_IPV4_DONT_FRAGMENT >> 8, 0, HOP_LIMIT, IPPROTO_UDP, 0, 0 };
  static const guint8 ipv6[] = { 0x60, 0, 0, 0, 0, 0, IPPROTO_UDP, HOP_LIMIT };
  gsize address_size = mcx_endpoint_address_size (&datagram->source);
  gboolean v4 = datagram->source.version == 4;

  put_mac (writer, &datagram->destination);
  put_mac (writer, &datagram->source);
  mcx_writer_put_uint (writer, 2, v4 ? MCX_ETHERTYPE_IPV4 : MCX_ETHERTYPE_IPV6);
  mcx_writer_put (writer, v4 ? ipv4 : ipv6, v4 ? sizeof ipv4 : sizeof ipv6);
  mcx_writer_put (writer, datagram->source.address, address_size);
  mcx_writer_put (writer, datagram->destination.address, address_size);
  mcx_writer_put_uint (writer, 2, datagram->source.port);
  mcx_writer_put_uint (writer, 2, datagram->destination.port);
  mcx_writer_put_uint (writer, 2, 0);
  mcx_writer_put_uint (writer, 2, G_MAXUINT16); /* 0 would stay */
}

gboolean
mcx_build_frame (GByteArray *frame, const McxDatagram *datagram, GError **error)
{
  g_auto (McxWriter) writer = MCX_WRITER_INIT;
  gboolean v4 = datagram->source.version == 4;
  gsize ip_size = v4 ? MCX_IPV4_SIZE : MCX_IPV6_SIZE;

  if (datagram->source.version != datagram->destination.version)
    return mcx_fail (error, MCX_ERROR_MALFORMED,
        "source and destination must both be IPv4, or both IPv6");
  put_headers (&writer, datagram);

  const guint8 *link = writer.bytes->data, *ip = link + ETHERNET_SIZE;
  const McxLayers layers = { 3,
    {
        { MCX_LAYER_LINK, { link, ETHERNET_SIZE } },
        { v4 ? MCX_LAYER_IPV4 : MCX_LAYER_IPV6, { ip, ip_size } },
        { MCX_LAYER_UDP, { ip + ip_size, MCX_UDP_SIZE }, IPPROTO_UDP,
            datagram->source, datagram->destination },
    } };
  return mcx_rebuild_frame (frame, &layers, datagram->payload, error);
}
