/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "destination.h"

#include <arpa/inet.h>
#include <errno.h>
#include <net/if.h>
#include <string.h>
#include <unistd.h>

#include "cli/command.h"
#include "cli/progress.h"

/* A capture's addresses are those for documentation (RFC 5737). */
static const McxEndpoint capture_source = { { 192, 0, 2, 1 }, 5004, 4 };
static const McxEndpoint capture_destination = { { 192, 0, 2, 2 }, 5004, 4 };

void
mcx_destination_clear (McxDestination *destination)
{
  g_clear_pointer (&destination->writer, mcx_capture_writer_free);
  if (destination->socket >= 0)
    close (destination->socket);
}

static gboolean
fail_to_send (const McxDestination *destination, GError **error)
{
  const gchar *cause = g_strerror (errno);
  g_autofree gchar *name = mcx_endpoint_format (&destination->endpoint);

  return mcx_fail (
      error, MCX_ERROR_FAILED, "cannot send to %s: %s", name, cause);
}

static gboolean
set_int (int socket, int level, int name, int value)
{
  return setsockopt (socket, level, name, &value, sizeof value) == 0;
}

static gboolean
set_multicast_options (
    const McxDestination *destination, int ttl, guint interface)
{
  int fd = destination->socket;
  const struct ip_mreqn request = { .imr_ifindex = (int) interface };

  if (destination->endpoint.version == 6)
    return set_int (fd, IPPROTO_IPV6, IPV6_MULTICAST_HOPS, ttl) &&
        set_int (fd, IPPROTO_IPV6, IPV6_MULTICAST_IF, (int) interface);
  return set_int (fd, IPPROTO_IP, IP_MULTICAST_TTL, ttl) &&
      setsockopt (fd, IPPROTO_IP, IP_MULTICAST_IF, &request, sizeof request) ==
      0;
}

static gboolean
is_link_local_v6 (const McxEndpoint *endpoint)
{
  return endpoint->version == 6 && endpoint->address[0] == 0xfe &&
      endpoint->address[1] >> 6 == 2;
}

static gboolean
open_socket (McxDestination *destination, const McxDestinationOptions *options,
    GError **error)
{
  McxEndpoint *to = &destination->endpoint;
  int ttl = options->ttl == MCX_OPTION_UNSET ? 1 : (int) options->ttl;
  guint interface = 0;

  if (!mcx_endpoint_parse (options->to, to) || to->port == 0)
    return mcx_usage_fail (error,
        "--to takes a numeric address and a port, such as 127.0.0.1:5004 or "
        "[::1]:5004");
  if (options->ttl != MCX_OPTION_UNSET && !mcx_endpoint_is_multicast (to))
    return mcx_usage_fail (error, "--ttl is for a multicast address");
  if (options->interface && !mcx_endpoint_is_multicast (to) &&
      !is_link_local_v6 (to))
    return mcx_usage_fail (
        error, "--interface is for a multicast or IPv6 link-local address");
  if (options->interface && !(interface = if_nametoindex (options->interface)))
    return mcx_fail (error, MCX_ERROR_FAILED,
        "there is no network interface %s", options->interface);
  destination->address = mcx_endpoint_to_socket (to, interface);
  destination->socket =
      socket (destination->address.any.sa_family, SOCK_DGRAM | SOCK_CLOEXEC, 0);
  return (destination->socket >= 0 &&
             set_multicast_options (destination, ttl, interface)) ||
      fail_to_send (destination, error);
}

gboolean
mcx_destination_open (McxDestination *destination,
    const McxDestinationOptions *options, GError **error)
{
  *destination = (McxDestination){ capture_destination, .socket = -1 };
  if (!options->to == !options->out)
    return mcx_usage_fail (
        error, "give one destination: --to ADDRESS:PORT or --out FILE");
  if (options->to)
    return open_socket (destination, options, error);
  if (options->ttl != MCX_OPTION_UNSET || options->interface)
    return mcx_usage_fail (error, "--ttl and --interface go with --to");
  destination->writer = mcx_capture_writer_open (options->out,
      MCX_CAPTURE_LINK_NEW, options->force ? MCX_FILE_REPLACE : 0, error);
  return destination->writer != NULL;
}

static gboolean
write_call (
    McxDestination *destination, const McxTestCall *call, GError **error)
{
  gint64 start = g_get_real_time () * MCX_NS_PER_USEC;

  for (guint i = 0; i < call->packets->len; i++) {
    const McxTestPacket *packet = call->packets->pdata[i];
    const McxDatagram datagram = { capture_source, destination->endpoint,
      { packet->bytes->data, packet->bytes->len } };

    if (!mcx_capture_writer_add (
            destination->writer, start + packet->time, &datagram, error))
      return FALSE;
  }
  return mcx_capture_writer_finish (destination->writer, error);
}

/* Each time counts from the start, so that delays do not add up. */
static gboolean
send_call (McxDestination *destination, const McxTestCall *call, GError **error)
{
  g_auto (McxProgress) progress =
      MCX_PROGRESS_INIT ("talking", call->packets->len);
  gint64 start = g_get_monotonic_time ();

  for (guint i = 0; i < call->packets->len; i++) {
    const McxTestPacket *packet = call->packets->pdata[i];
    gint64 wait =
        start + packet->time / MCX_NS_PER_USEC - g_get_monotonic_time ();

    if (wait > 0)
      g_usleep ((gulong) wait);
    if (sendto (destination->socket, packet->bytes->data, packet->bytes->len, 0,
            &destination->address.any, sizeof destination->address) < 0)
      return fail_to_send (destination, error);
    mcx_progress_update (&progress, i + 1);
  }
  return TRUE;
}

gboolean
mcx_destination_send (
    McxDestination *destination, const McxTestCall *call, GError **error)
{
  return (destination->writer ? write_call : send_call) (
      destination, call, error);
}
