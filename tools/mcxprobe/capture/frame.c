/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "frame.h"

#include <arpa/inet.h>
#include <string.h>

gboolean
mcx_endpoint_parse (const gchar *text, McxEndpoint *endpoint)
{
  const gchar *colon = strrchr (text, ':');
  guint64 port;

  if (!colon ||
      !g_ascii_string_to_unsigned (colon + 1, 10, 0, G_MAXUINT16, &port, NULL))
    return FALSE;

  gboolean is_v6 = text[0] == '[' && colon[-1] == ']';
  g_autofree gchar *host = is_v6 ? g_strndup (text + 1, colon - text - 2)
                                 : g_strndup (text, colon - text);
  *endpoint = (McxEndpoint){ .port = (guint16) port, .version = is_v6 ? 6 : 4 };
  return inet_pton (is_v6 ? AF_INET6 : AF_INET, host, endpoint->address) == 1;
}

gchar *
mcx_endpoint_format (const McxEndpoint *endpoint)
{
  gboolean v4 = endpoint->version == 4;
  gchar text[INET6_ADDRSTRLEN] = "";

  inet_ntop (v4 ? AF_INET : AF_INET6, endpoint->address, text, sizeof text);
  return g_strdup_printf (v4 ? "%s:%u" : "[%s]:%u", text, endpoint->port);
}

/* The bytes that it points to follow it. */
typedef struct {
  McxFrame frame;
  McxDatagram udp;
  McxLayers layers;
} FrameCopy;

/* Copies what @reader shows to *@room, and moves both. */
static void
relocate (McxReader *reader, guint8 **room)
{
  if (reader->size > 0)
    memcpy (*room, reader->data, reader->size);
  reader->data = *room;
  *room += reader->size;
}

McxFrame *
mcx_frame_copy (const McxFrame *frame, gsize *size)
{
  gsize head = frame->udp ? sizeof (FrameCopy) : sizeof (McxFrame);

  *size = head + frame->bytes.size;
  if (frame->udp) {
    *size += frame->udp->payload.size;
    for (guint i = 0; i < frame->layers->count; i++)
      *size += frame->layers->at[i].header.size;
  }

  McxFrame *copy = g_malloc (*size);
  guint8 *room = (guint8 *) copy + head;

  *copy = *frame;
  copy->layers = NULL;
  relocate (&copy->bytes, &room);
  if (!frame->udp)
    return copy;

  FrameCopy *block = (FrameCopy *) copy;
  block->udp = *frame->udp;
  block->layers = *frame->layers;
  copy->udp = &block->udp;
  copy->layers = &block->layers;
  relocate (&block->udp.payload, &room);
  for (guint i = 0; i < block->layers.count; i++)
    relocate (&block->layers.at[i].header, &room);
  return copy;
}

McxSocketAddress
mcx_endpoint_to_socket (const McxEndpoint *endpoint, guint interface)
{
  McxSocketAddress address = { .storage = { 0 } };

  if (endpoint->version == 6) {
    address.v6.sin6_family = AF_INET6;
    address.v6.sin6_port = g_htons (endpoint->port);
    address.v6.sin6_scope_id = interface;
    memcpy (&address.v6.sin6_addr, endpoint->address, sizeof (struct in6_addr));
  } else {
    address.v4.sin_family = AF_INET;
    address.v4.sin_port = g_htons (endpoint->port);
    memcpy (&address.v4.sin_addr, endpoint->address, sizeof (struct in_addr));
  }
  return address;
}

McxEndpoint
mcx_endpoint_from_socket (const McxSocketAddress *address)
{
  McxEndpoint endpoint = { .port = g_ntohs (address->v4.sin_port),
    .version = address->any.sa_family == AF_INET ? 4 : 6 };

  if (endpoint.version == 4)
    memcpy (endpoint.address, &address->v4.sin_addr, sizeof (struct in_addr));
  else
    memcpy (endpoint.address, &address->v6.sin6_addr, sizeof (struct in6_addr));
  return endpoint;
}

gboolean
mcx_endpoint_is_multicast (const McxEndpoint *endpoint)
{
  return endpoint->version == 4 ? endpoint->address[0] >> 4 == 0xe
                                : endpoint->address[0] == 0xff;
}
