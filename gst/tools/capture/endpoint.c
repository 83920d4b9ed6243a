/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "endpoint.h"

#include <arpa/inet.h>

gchar *
mcx_endpoint_format (const McxEndpoint *endpoint)
{
  gboolean v4 = endpoint->version == 4;
  gchar text[INET6_ADDRSTRLEN] = "";

  inet_ntop (v4 ? AF_INET : AF_INET6, endpoint->address, text, sizeof text);
  return g_strdup_printf (v4 ? "%s:%u" : "[%s]:%u", text, endpoint->port);
}
