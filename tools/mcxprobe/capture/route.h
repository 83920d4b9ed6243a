/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The final destination of a source-routed packet, which is the one that the
 * UDP checksum covers (RFC 8200, 8.1). Each function changes the address of
 * @destination only where a route has hops left. */
#pragma once

#include "frame.h"

void mcx_route_follow_ipv4 (McxReader options, McxEndpoint *destination);
void mcx_route_follow_ipv6 (McxReader routing_header, McxEndpoint *destination);
