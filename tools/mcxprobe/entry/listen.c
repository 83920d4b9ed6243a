/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "listen.h"

#include <arpa/inet.h>
#include <glib-unix.h>
#include <net/if.h>
#include <sys/socket.h>

#include "base/file.h"
#include "cli/command.h"

#define SOCKET_BUFFER (4 << 20)
#define NS_PER_US 1000

typedef union {
  struct sockaddr any;
  struct sockaddr_in v4;
  struct sockaddr_in6 v6;
  struct sockaddr_storage storage;
} Address;

typedef struct {
  McxFrameFunc func;
  gpointer user_data;
  guint64 frames;
  gboolean is_over;
} Session;

typedef struct {
  Session *session;
  int fd;
  McxEndpoint endpoint;
} Port;

static void
port_free (gpointer data)
{
  Port *port = data;

  if (port->fd >= 0)
    close (port->fd);
  g_free (port);
}

static gboolean
parse_address (const gchar *text, guint interface, Address *address)
{
  McxEndpoint endpoint;

  if (!mcx_endpoint_parse (text, &endpoint))
    return FALSE;
  if (endpoint.version == 6) {
    address->v6 = (struct sockaddr_in6){ .sin6_family = AF_INET6,
      .sin6_port = g_htons (endpoint.port),
      .sin6_scope_id = interface };
    memcpy (&address->v6.sin6_addr, endpoint.address, sizeof (struct in6_addr));
  } else {
    address->v4 = (struct sockaddr_in){ .sin_family = AF_INET,
      .sin_port = g_htons (endpoint.port) };
    memcpy (&address->v4.sin_addr, endpoint.address, sizeof (struct in_addr));
  }
  return TRUE;
}

static McxEndpoint
to_endpoint (const Address *address)
{
  McxEndpoint endpoint = { .port = g_ntohs (address->v4.sin_port),
    .version = address->any.sa_family == AF_INET ? 4 : 6 };

  if (endpoint.version == 4)
    memcpy (endpoint.address, &address->v4.sin_addr, sizeof (struct in_addr));
  else
    memcpy (endpoint.address, &address->v6.sin6_addr, sizeof (struct in6_addr));
  return endpoint;
}

static gboolean
set_option (int fd, int name, int value)
{
  return setsockopt (fd, SOL_SOCKET, name, &value, sizeof value) == 0;
}

/* Does nothing for a unicast address. A group's port is shared with others. */
static gboolean
join_group (int fd, const Address *address, guint interface)
{
  gboolean is_v4 = address->any.sa_family == AF_INET;
  struct group_req request = { interface, address->storage };

  if (is_v4 ? !IN_MULTICAST (g_ntohl (address->v4.sin_addr.s_addr))
            : !IN6_IS_ADDR_MULTICAST (&address->v6.sin6_addr))
    return TRUE;
  return set_option (fd, SO_REUSEADDR, 1) &&
      setsockopt (fd, is_v4 ? IPPROTO_IP : IPPROTO_IPV6, MCAST_JOIN_GROUP,
          &request, sizeof request) == 0;
}

static gboolean
open_port (Port *port, const gchar *text, guint interface, GError **error)
{
  Address address = { .storage = { 0 } };
  socklen_t size = sizeof address;

  if (!parse_address (text, interface, &address))
    return mcx_usage_fail (error,
        "--listen takes a numeric ADDRESS:PORT, such as 127.0.0.1:5004 or "
        "[::1]:5004");
  port->fd = socket (
      address.any.sa_family, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
  if (port->fd < 0 || !set_option (port->fd, SO_TIMESTAMP, 1) ||
      !set_option (port->fd, SO_RCVBUF, SOCKET_BUFFER))
    return mcx_file_fail ("open a socket for", text, error);
  if (!join_group (port->fd, &address, interface))
    return mcx_file_fail ("join the group", text, error);
  if (bind (port->fd, &address.any, size) != 0 ||
      getsockname (port->fd, &address.any, &size) != 0)
    return mcx_file_fail ("listen on", text, error);
  port->endpoint = to_endpoint (&address);
  return TRUE;
}

/* The kernel's time of arrival, which our own work does not delay. */
static gint64
get_arrival_time (struct msghdr *message)
{
  const struct cmsghdr *header = CMSG_FIRSTHDR (message);
  struct timeval time;

  if (!header || header->cmsg_type != SCM_TIMESTAMP)
    return g_get_real_time () * NS_PER_US;
  memcpy (&time, CMSG_DATA (header), sizeof time);
  return time.tv_sec * MCX_NS_PER_SECOND + time.tv_usec * NS_PER_US;
}

static gboolean
receive (gint fd, GIOCondition condition, gpointer data)
{
  const Port *port = data;
  guint8 payload[G_MAXUINT16];
  union {
    struct cmsghdr header;
    guint8 bytes[CMSG_SPACE (sizeof (struct timeval))];
  } control;
  Address source;
  struct msghdr message = { .msg_name = &source,
    .msg_namelen = sizeof source,
    .msg_iov = &(struct iovec){ payload, sizeof payload },
    .msg_iovlen = 1,
    .msg_control = &control,
    .msg_controllen = sizeof control };
  gssize size = recvmsg (fd, &message, 0);

  if (size < 0)
    return G_SOURCE_CONTINUE;

  McxDatagram datagram = { to_endpoint (&source), port->endpoint,
    { payload, (gsize) size } };
  McxFrame frame = { ++port->session->frames, get_arrival_time (&message),
    .udp = &datagram };
  port->session->func (&frame, port->session->user_data);
  return G_SOURCE_CONTINUE;
}

static gboolean
stop (gpointer data)
{
  ((Session *) data)->is_over = TRUE;
  return G_SOURCE_CONTINUE;
}

static void
run_session (Session *session, const GPtrArray *ports, guint seconds)
{
  g_unix_signal_add (SIGINT, stop, session);
  g_unix_signal_add (SIGTERM, stop, session);
  g_timeout_add (seconds * 1000, stop, session);
  for (guint i = 0; i < ports->len; i++) {
    Port *port = ports->pdata[i];
    g_autofree gchar *name = mcx_endpoint_format (&port->endpoint);

    g_unix_fd_add (port->fd, G_IO_IN, receive, port);
    mcx_console_warn ("listening on %s for %u s", name, seconds);
  }
  while (!session->is_over)
    g_main_context_iteration (NULL, TRUE);
  while (g_source_remove_by_user_data (session))
    continue;
  for (guint i = 0; i < ports->len; i++)
    g_source_remove_by_user_data (ports->pdata[i]);
}

gboolean
mcx_listen (GStrv addresses, const gchar *interface, guint seconds,
    McxFrameFunc func, gpointer user_data, GError **error)
{
  g_autoptr (GPtrArray) ports = g_ptr_array_new_with_free_func (port_free);
  Session session = { func, user_data };
  guint index = interface ? if_nametoindex (interface) : 0;

  if (interface && index == 0)
    return mcx_file_fail ("find the interface", interface, error);
  for (GStrv text = addresses; *text; text++) {
    Port *port = g_new (Port, 1);

    *port = (Port){ &session, -1 };
    g_ptr_array_add (ports, port);
    if (!open_port (port, *text, index, error))
      return FALSE;
  }
  run_session (&session, ports, seconds);
  return TRUE;
}
