/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "endpoint.h"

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
