/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "listen.h"

#include <arpa/inet.h>
#include <glib-unix.h>
#include <net/if.h>
#include <sys/socket.h>

#include "base/file.h"
#include "cli/command.h"

#define SOCKET_BUFFER (4 << 20)

typedef struct {
  McxFrameFunc func;
  gpointer user_data;
  guint64 frames;
  gboolean is_over;
} ListenSession;

typedef struct {
  ListenSession *session;
  int fd;
  McxEndpoint endpoint;
} ListenPort;

static void
port_free (gpointer data)
{
  ListenPort *port = data;

  if (port->fd >= 0)
    close (port->fd);
  g_free (port);
}

static gboolean
set_option (int fd, int name, int value)
{
  return setsockopt (fd, SOL_SOCKET, name, &value, sizeof value) == 0;
}

/* A group's port is shared with others. */
static gboolean
join_group (int fd, const McxSocketAddress *address, guint interface)
{
  gboolean is_v4 = address->any.sa_family == AF_INET;
  struct group_req request = { interface, address->storage };

  return set_option (fd, SO_REUSEADDR, 1) &&
      setsockopt (fd, is_v4 ? IPPROTO_IP : IPPROTO_IPV6, MCAST_JOIN_GROUP,
          &request, sizeof request) == 0;
}

static gboolean
open_port (ListenPort *port, const gchar *text, guint interface, GError **error)
{
  if (!mcx_endpoint_parse (text, &port->endpoint))
    return mcx_usage_fail (error,
        "--listen takes a numeric ADDRESS:PORT, such as 127.0.0.1:5004 or "
        "[::1]:5004");

  McxSocketAddress address =
      mcx_endpoint_to_socket (&port->endpoint, interface);
  socklen_t size = sizeof address;
  port->fd = socket (
      address.any.sa_family, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
  if (port->fd < 0 || !set_option (port->fd, SO_TIMESTAMP, 1) ||
      !set_option (port->fd, SO_RCVBUF, SOCKET_BUFFER))
    return mcx_file_fail ("open a socket for", text, error);
  if (mcx_endpoint_is_multicast (&port->endpoint) &&
      !join_group (port->fd, &address, interface))
    return mcx_file_fail ("join the group", text, error);
  if (bind (port->fd, &address.any, size) != 0 ||
      getsockname (port->fd, &address.any, &size) != 0)
    return mcx_file_fail ("listen on", text, error);
  port->endpoint = mcx_endpoint_from_socket (&address);
  return TRUE;
}

/* The kernel's time of arrival, which our own work does not delay. */
static gint64
get_arrival_time (struct msghdr *message)
{
  const struct cmsghdr *header = CMSG_FIRSTHDR (message);
  struct timeval time;

  if (!header || header->cmsg_type != SCM_TIMESTAMP)
    return g_get_real_time () * MCX_NS_PER_USEC;
  memcpy (&time, CMSG_DATA (header), sizeof time);
  return time.tv_sec * MCX_NS_PER_SECOND + time.tv_usec * MCX_NS_PER_USEC;
}

static gboolean
receive (gint fd, GIOCondition condition, gpointer data)
{
  const ListenPort *port = data;
  guint8 payload[G_MAXUINT16];
  union {
    struct cmsghdr header;
    guint8 bytes[CMSG_SPACE (sizeof (struct timeval))];
  } control;
  McxSocketAddress source;
  struct msghdr message = { .msg_name = &source,
    .msg_namelen = sizeof source,
    .msg_iov = &(struct iovec){ payload, sizeof payload },
    .msg_iovlen = 1,
    .msg_control = &control,
    .msg_controllen = sizeof control };
  gssize size = recvmsg (fd, &message, 0);

  if (size < 0)
    return G_SOURCE_CONTINUE;

  McxDatagram datagram = { mcx_endpoint_from_socket (&source), port->endpoint,
    { payload, (gsize) size } };
  McxFrame frame = { ++port->session->frames, get_arrival_time (&message),
    .udp = &datagram };
  port->session->func (&frame, port->session->user_data);
  return G_SOURCE_CONTINUE;
}

static gboolean
stop (gpointer data)
{
  ((ListenSession *) data)->is_over = TRUE;
  return G_SOURCE_CONTINUE;
}

static void
run_session (ListenSession *session, const GPtrArray *ports, guint seconds)
{
  g_unix_signal_add (SIGINT, stop, session);
  g_unix_signal_add (SIGTERM, stop, session);
  g_timeout_add (seconds * 1000, stop, session);
  for (guint i = 0; i < ports->len; i++) {
    ListenPort *port = ports->pdata[i];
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
  ListenSession session = { func, user_data };
  guint index = interface ? if_nametoindex (interface) : 0;

  if (interface && index == 0)
    return mcx_file_fail ("find the interface", interface, error);
  for (GStrv text = addresses; *text; text++) {
    ListenPort *port = g_new (ListenPort, 1);

    *port = (ListenPort){ &session, -1 };
    g_ptr_array_add (ports, port);
    if (!open_port (port, *text, index, error))
      return FALSE;
  }
  run_session (&session, ports, seconds);
  return TRUE;
}
