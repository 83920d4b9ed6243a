/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "outlet.h"

#include <arpa/inet.h>
#include <errno.h>
#include <net/if.h>
#include <string.h>
#include <unistd.h>

#include "cli/command.h"
#include "cli/progress.h"

#define NS_PER_USEC 1000

/* A capture's addresses are those for documentation (RFC 5737). */
static const McxEndpoint capture_source = { { 192, 0, 2, 1 }, 5004, 4 };
static const McxEndpoint capture_destination = { { 192, 0, 2, 2 }, 5004, 4 };

struct McxOutlet {
  McxEndpoint destination;
  McxCaptureWriter *writer; /* or NULL, and then: */
  int socket; /* not connected, so that a closed port does not end the take */
  union {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
  } address;
};

void
mcx_outlet_free (McxOutlet *outlet)
{
  g_clear_pointer (&outlet->writer, mcx_capture_writer_free);
  if (outlet->socket >= 0)
    close (outlet->socket);
  g_free (outlet);
}

const McxEndpoint *
mcx_outlet_get_destination (const McxOutlet *outlet)
{
  return &outlet->destination;
}

static gboolean
fail_to_send (const McxOutlet *outlet, GError **error)
{
  const gchar *cause = g_strerror (errno);
  g_autofree gchar *name = mcx_endpoint_format (&outlet->destination);

  return mcx_fail (
      error, MCX_ERROR_FAILED, "cannot send to %s: %s", name, cause);
}

static gboolean
set_int (int socket, int level, int name, int value)
{
  return setsockopt (socket, level, name, &value, sizeof value) == 0;
}

static gboolean
open_v4 (McxOutlet *outlet, int ttl, guint interface)
{
  struct sockaddr_in *address = &outlet->address.v4;
  const struct ip_mreqn request = { .imr_ifindex = (int) interface };

  address->sin_family = AF_INET;
  address->sin_port = g_htons (outlet->destination.port);
  memcpy (&address->sin_addr, outlet->destination.address, 4);
  outlet->socket = socket (AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
  return outlet->socket >= 0 &&
      set_int (outlet->socket, IPPROTO_IP, IP_MULTICAST_TTL, ttl) &&
      setsockopt (outlet->socket, IPPROTO_IP, IP_MULTICAST_IF, &request,
          sizeof request) == 0;
}

static gboolean
open_v6 (McxOutlet *outlet, int ttl, guint interface)
{
  struct sockaddr_in6 *address = &outlet->address.v6;

  address->sin6_family = AF_INET6;
  address->sin6_port = g_htons (outlet->destination.port);
  address->sin6_scope_id = interface;
  memcpy (&address->sin6_addr, outlet->destination.address, 16);
  outlet->socket = socket (AF_INET6, SOCK_DGRAM | SOCK_CLOEXEC, 0);
  return outlet->socket >= 0 &&
      set_int (outlet->socket, IPPROTO_IPV6, IPV6_MULTICAST_HOPS, ttl) &&
      set_int (
          outlet->socket, IPPROTO_IPV6, IPV6_MULTICAST_IF, (int) interface);
}

static gboolean
is_multicast (const McxEndpoint *endpoint)
{
  return endpoint->version == 4 ? endpoint->address[0] >> 4 == 0xe
                                : endpoint->address[0] == 0xff;
}

static gboolean
is_link_local_v6 (const McxEndpoint *endpoint)
{
  return endpoint->version == 6 && endpoint->address[0] == 0xfe &&
      endpoint->address[1] >> 6 == 2;
}

static gboolean
open_socket (McxOutlet *outlet, const McxOutletOptions *options, GError **error)
{
  McxEndpoint *to = &outlet->destination;
  int ttl = options->ttl == MCX_OPTION_UNSET ? 1 : (int) options->ttl;
  guint interface = 0;

  if (!mcx_endpoint_parse (options->to, to) || to->port == 0)
    return mcx_usage_fail (error,
        "--to takes a numeric address and a port, such as 127.0.0.1:5004 or "
        "[::1]:5004");
  if (options->ttl != MCX_OPTION_UNSET && !is_multicast (to))
    return mcx_usage_fail (error, "--ttl is for a multicast address");
  if (options->interface && !is_multicast (to) && !is_link_local_v6 (to))
    return mcx_usage_fail (
        error, "--interface is for a multicast or IPv6 link-local address");
  if (options->interface && !(interface = if_nametoindex (options->interface)))
    return mcx_fail (error, MCX_ERROR_FAILED,
        "there is no network interface %s", options->interface);
  return (to->version == 4 ? open_v4 : open_v6) (outlet, ttl, interface) ||
      fail_to_send (outlet, error);
}

static gboolean
open_capture (
    McxOutlet *outlet, const McxOutletOptions *options, GError **error)
{
  if (options->ttl != MCX_OPTION_UNSET || options->interface)
    return mcx_usage_fail (error, "--ttl and --interface go with --to");
  outlet->destination = capture_destination;
  outlet->writer = mcx_capture_writer_open (options->out, MCX_CAPTURE_LINK_NEW,
      options->force ? MCX_FILE_REPLACE : 0, error);
  return outlet->writer != NULL;
}

McxOutlet *
mcx_outlet_open (const McxOutletOptions *options, GError **error)
{
  g_autoptr (McxOutlet) outlet = g_new0 (McxOutlet, 1);
  gboolean opened;

  outlet->socket = -1;
  if (!options->to == !options->out)
    opened = mcx_usage_fail (
        error, "give one destination: --to ADDRESS:PORT or --out FILE");
  else
    opened =
        (options->to ? open_socket : open_capture) (outlet, options, error);
  return opened ? g_steal_pointer (&outlet) : NULL;
}

static gboolean
write_take (McxOutlet *outlet, const McxTake *take, GError **error)
{
  gint64 start = g_get_real_time () * NS_PER_USEC;

  for (guint i = 0; i < take->packets->len; i++) {
    const McxTakePacket *packet = take->packets->pdata[i];
    const McxDatagram datagram = { capture_source, outlet->destination,
      { packet->bytes->data, packet->bytes->len } };

    if (!mcx_capture_writer_add (
            outlet->writer, start + packet->time, &datagram, error))
      return FALSE;
  }
  return mcx_capture_writer_finish (outlet->writer, error);
}

/* Each time counts from the start, so that delays do not add up. */
static gboolean
send_take (McxOutlet *outlet, const McxTake *take, GError **error)
{
  g_auto (McxProgress) progress =
      MCX_PROGRESS_INIT ("talking", take->packets->len);
  gint64 start = g_get_monotonic_time ();

  for (guint i = 0; i < take->packets->len; i++) {
    const McxTakePacket *packet = take->packets->pdata[i];
    gint64 wait = start + packet->time / NS_PER_USEC - g_get_monotonic_time ();

    if (wait > 0)
      g_usleep ((gulong) wait);
    if (sendto (outlet->socket, packet->bytes->data, packet->bytes->len, 0,
            &outlet->address.any, sizeof outlet->address) < 0)
      return fail_to_send (outlet, error);
    mcx_progress_update (&progress, i + 1);
  }
  return TRUE;
}

gboolean
mcx_outlet_play (McxOutlet *outlet, const McxTake *take, GError **error)
{
  return (outlet->writer ? write_take : send_take) (outlet, take, error);
}
