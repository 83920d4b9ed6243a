/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "server.h"

#include <fcntl.h>
#include <gio/gio.h>

#include "server-tls.h"

#define MAX_CONNECTIONS 128U
#define IDLE_SECONDS 20U
/* Room for the largest token. */
#define CONNECTION_MEMORY ((size_t) 128 << 10)
#define LAST_REPLY_TIME (2 * G_TIME_SPAN_SECOND)

/* So much of a body that is too large is read and dropped, since a client that
 * is cut off while it sends may never see the reply. */
#define MAX_DRAINED_SIZE (16U << 20)

struct McxServer {
  struct MHD_Daemon *daemon;
  McxServerHandler handler;
  McxServerRefusal refusal;
  gpointer data;
  McxServerPem pem;
  gsize body_limit;
  guint16 port;
  gboolean local;

  GMutex lock; /* guards replying */
  GCond replied;
  guint replying; /* requests that are answered but not yet done with */
};

/* A connection's present request, from its first line to the end of its reply.
 */
typedef struct {
  gchar *target;
  GByteArray *body; /* NULL until the headers are in */
  guint64 size; /* of the body, with what was dropped */
  gboolean answered;
} Exchange;

/* Only here does libmicrohttpd show the target before it unescapes it. */
static void *
begin_exchange (
    void *data, const char *target, struct MHD_Connection *connection)
{
  Exchange *exchange =
      MHD_get_connection_info (connection, MHD_CONNECTION_INFO_SOCKET_CONTEXT)
          ->socket_context;

  g_free (exchange->target);
  exchange->target = g_strdup (target ? target : "");
  return exchange;
}

static void
count_reply (McxServer *server, gint change)
{
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&server->lock);

  server->replying += change;
  g_cond_signal (&server->replied);
}

static void
end_exchange (void *server, struct MHD_Connection *connection, void **state,
    enum MHD_RequestTerminationCode code)
{
  Exchange *exchange = g_steal_pointer (state);

  if (!exchange)
    return;
  if (exchange->answered)
    count_reply (server, -1);
  g_clear_pointer (&exchange->body, g_byte_array_unref);
  g_free (exchange->target);
  *exchange = (Exchange){ 0 };
}

/* The connection owns the exchange, since libmicrohttpd 0.9.75 does not tell of
 * the end of a request whose query it had no room for. */
static void
follow_connection (void *server, struct MHD_Connection *connection,
    void **exchange, enum MHD_ConnectionNotificationCode code)
{
  if (code == MHD_CONNECTION_NOTIFY_STARTED) {
    *exchange = g_new0 (Exchange, 1);
    return;
  }
  g_autofree void *last = *exchange;
  end_exchange (
      server, connection, exchange, MHD_REQUEST_TERMINATED_WITH_ERROR);
}

static const gchar *
get_header (struct MHD_Connection *connection, const gchar *name)
{
  return MHD_lookup_connection_value (connection, MHD_HEADER_KIND, name);
}

/* Takes the parts of @reply. The body is not copied, so a secret one is wiped.
 */
static enum MHD_Result
send_reply (struct MHD_Connection *connection, McxServerReply *reply)
{
  g_autofree gchar *challenge = reply->challenge;
  GBytes *body = reply->body ? reply->body : g_bytes_new_static ("", 0);
  const gchar *const headers[][2] = {
    { MHD_HTTP_HEADER_CONTENT_TYPE, reply->content_type },
    { MHD_HTTP_HEADER_ALLOW, reply->allow },
    { MHD_HTTP_HEADER_WWW_AUTHENTICATE, challenge },
    { MHD_HTTP_HEADER_CACHE_CONTROL, "no-store" },
    { "X-Content-Type-Options", "nosniff" },
  };
  struct MHD_Response *response =
      MHD_create_response_from_buffer_with_free_callback_cls (
          g_bytes_get_size (body), (void *) g_bytes_get_data (body, NULL),
          (MHD_ContentReaderFreeCallback) g_bytes_unref, body);
  gboolean sent = TRUE;

  if (!response) {
    g_bytes_unref (body);
    return MHD_NO;
  }
  for (gsize i = 0; sent && i < G_N_ELEMENTS (headers); i++)
    sent = !headers[i][1] ||
        MHD_add_response_header (response, headers[i][0], headers[i][1]);
  sent = sent && MHD_queue_response (connection, reply->status, response);
  MHD_destroy_response (response);
  return sent ? MHD_YES : MHD_NO;
}

static enum MHD_Result
answer (McxServer *server, struct MHD_Connection *connection,
    const gchar *method, Exchange *exchange)
{
  g_autoptr (GBytes) body = NULL;
  g_autofree gchar *reason = g_strdup (
      server->pem.client_ca ? mcx_server_judge_client (connection) : NULL);
  McxServerReply reply = { MHD_HTTP_INTERNAL_SERVER_ERROR };
  McxServerRequest request = { method, exchange->target,
    get_header (connection, MHD_HTTP_HEADER_HOST),
    get_header (connection, MHD_HTTP_HEADER_AUTHORIZATION) };

  exchange->answered = TRUE;
  count_reply (server, 1);
  if (reason) {
    reply.status = MHD_HTTP_FORBIDDEN;
  } else if (exchange->size > server->body_limit) {
    reply.status = MHD_HTTP_CONTENT_TOO_LARGE;
    reason =
        g_strdup_printf ("the request is larger than the limit of %zu bytes",
            server->body_limit);
  } else {
    body = g_bytes_new (exchange->body->data, exchange->size);
    request.body = body;
    server->handler (&request, &reply, server->data);
  }
  if (reason && server->refusal)
    server->refusal (&request, reason, &reply, server->data);
  return send_reply (connection, &reply);
}

/* Called for the headers, for each piece of the body, and at its end. */
static enum MHD_Result
take_request (void *data, struct MHD_Connection *connection, const char *path,
    const char *method, const char *version, const char *piece, size_t *size,
    void **state)
{
  McxServer *server = data;
  Exchange *exchange = *state;

  if (exchange->answered)
    return MHD_NO;
  if (!exchange->body) {
    const gchar *text = get_header (connection, MHD_HTTP_HEADER_CONTENT_LENGTH);
    guint64 announced = text ? g_ascii_strtoull (text, NULL, 10) : 0;

    exchange->body = g_byte_array_new ();
    if (announced <= server->body_limit + MAX_DRAINED_SIZE)
      return MHD_YES;
    exchange->size = announced;
  } else if (*size > 0) {
    exchange->size += *size;
    if (exchange->size <= server->body_limit)
      g_byte_array_append (exchange->body, (const guint8 *) piece, *size);
    *size = 0;
    return exchange->size <= server->body_limit + MAX_DRAINED_SIZE ? MHD_YES
                                                                   : MHD_NO;
  }
  return answer (server, connection, method, exchange);
}

/* We bind the socket, since libmicrohttpd would not say why it cannot. */
static GSocket *
listen_at (GInetAddress *host, guint16 *port, GError **error)
{
  g_autoptr (GSocketAddress) wanted = g_inet_socket_address_new (host, *port);
  g_autoptr (GSocketAddress) bound = NULL;
  g_autoptr (GSocket) socket = g_socket_new (g_inet_address_get_family (host),
      G_SOCKET_TYPE_STREAM, G_SOCKET_PROTOCOL_TCP, error);

  if (!socket)
    return NULL;
  g_socket_set_listen_backlog (socket, MAX_CONNECTIONS);
  if (!g_socket_bind (socket, wanted, TRUE, error) ||
      !g_socket_listen (socket, error))
    return NULL;
  bound = g_socket_get_local_address (socket, error);
  if (!bound)
    return NULL;
  *port = g_inet_socket_address_get_port (G_INET_SOCKET_ADDRESS (bound));
  return g_steal_pointer (&socket);
}

static gboolean
start_daemon (McxServer *server, GSocket *socket, GError **error)
{
  const McxServerPem *pem = &server->pem;
  struct MHD_OptionItem tls[] = {
    { MHD_OPTION_HTTPS_MEM_CERT, 0, pem->certificate },
    { MHD_OPTION_HTTPS_MEM_KEY, 0, pem->key },
    { MHD_OPTION_HTTPS_PRIORITIES, 0, (void *) MCX_SERVER_TLS_PRIORITIES },
    { pem->client_ca ? MHD_OPTION_HTTPS_MEM_TRUST : MHD_OPTION_END, 0,
        pem->client_ca },
    { MHD_OPTION_END },
  };
  /* The daemon closes its own copy. */
  int fd = fcntl (g_socket_get_fd (socket), F_DUPFD_CLOEXEC, 0);

  if (!pem->certificate)
    tls[0].option = MHD_OPTION_END;
  if (fd >= 0)
    server->daemon = MHD_start_daemon (MHD_USE_POLL_INTERNAL_THREAD |
            MHD_USE_ITC | (pem->certificate ? MHD_USE_TLS : 0),
        0, NULL, NULL, take_request, server, MHD_OPTION_LISTEN_SOCKET, fd,
        MHD_OPTION_CONNECTION_LIMIT, MAX_CONNECTIONS,
        MHD_OPTION_CONNECTION_MEMORY_LIMIT, CONNECTION_MEMORY,
        MHD_OPTION_CONNECTION_TIMEOUT, IDLE_SECONDS,
        MHD_OPTION_NOTIFY_CONNECTION, follow_connection, server,
        MHD_OPTION_URI_LOG_CALLBACK, begin_exchange, NULL,
        MHD_OPTION_NOTIFY_COMPLETED, end_exchange, server, MHD_OPTION_ARRAY,
        tls, MHD_OPTION_END);
  return server->daemon ||
      mcx_fail (error, MCX_ERROR_NETWORK, "libmicrohttpd does not start");
}

McxServer *
mcx_server_start (const McxServerSettings *settings, McxServerHandler handler,
    gpointer data, GError **error)
{
  g_autoptr (GError) cause = NULL;
  g_autoptr (GInetAddress) host =
      g_inet_address_new_from_string (settings->address);

  if (!host)
    return mcx_fail_null (error, MCX_ERROR_MALFORMED,
        "\"%s\" is not an address such as 127.0.0.1 or ::1", settings->address);

  g_autoptr (McxServer) server = g_new (McxServer, 1);
  *server = (McxServer){ .handler = handler,
    .refusal = settings->refusal,
    .data = data,
    .body_limit = settings->body_limit,
    .port = settings->port,
    .local = g_inet_address_get_is_loopback (host) };
  g_mutex_init (&server->lock);
  g_cond_init (&server->replied);
  if (!settings->certificate && !server->local)
    return mcx_fail_null (error, MCX_ERROR_TLS,
        "plain HTTP is only for a loopback address, which %s is not",
        settings->address);
  if (!mcx_server_pem_load (&server->pem, settings, error))
    return NULL;

  g_autoptr (GSocket) socket = listen_at (host, &server->port, &cause);
  if (!socket)
    return mcx_fail_null (error, MCX_ERROR_NETWORK,
        "cannot listen; choose another address or port (%s)", cause->message);
  return start_daemon (server, socket, error) ? g_steal_pointer (&server)
                                              : NULL;
}

guint16
mcx_server_get_port (const McxServer *server)
{
  return server->port;
}

gboolean
mcx_server_is_local (const McxServer *server)
{
  return server->local;
}

void
mcx_server_free (McxServer *server)
{
  gint64 deadline = g_get_monotonic_time () + LAST_REPLY_TIME;
  gboolean in_time = TRUE;

  g_mutex_lock (&server->lock);
  while (server->replying > 0 && in_time)
    in_time = g_cond_wait_until (&server->replied, &server->lock, deadline);
  g_mutex_unlock (&server->lock);

  g_clear_pointer (&server->daemon, MHD_stop_daemon);
  mcx_server_pem_clear (&server->pem);
  g_cond_clear (&server->replied);
  g_mutex_clear (&server->lock);
  g_free (server);
}
