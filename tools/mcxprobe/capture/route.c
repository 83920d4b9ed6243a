/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "route.h"

#include <netinet/ip.h>
#include <string.h>

enum {
  ROUTING_SOURCE = 0,
  ROUTING_MOBILE = 2,
  ROUTING_SEGMENTS = 4
};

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
void
mcx_route_follow_ipv4 (McxReader options, McxEndpoint *destination)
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

void
mcx_route_follow_ipv6 (McxReader routing_header, McxEndpoint *destination)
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
