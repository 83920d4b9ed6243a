/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* One end of a UDP flow. */
#pragma once

#include <glib.h>

/* It has no padding, so it may be compared and hashed as bytes. */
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

/* The bytes of the address that count: 4 or 16. */
static inline gsize
mcx_endpoint_address_size (const McxEndpoint *endpoint)
{
  return endpoint->version == 4 ? 4 : 16;
}
