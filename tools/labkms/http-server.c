/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "http-server.h"

#include <fcntl.h>
#include <gio/gio.h>
#include <gnutls/gnutls.h>
#include <gnutls/x509.h>
#include <microhttpd.h>
#include <string.h>

#include "base/secret.h"
#include "base/text.h"

#define TLS_PRIORITIES "NORMAL:-VERS-ALL:+VERS-TLS1.3:+VERS-TLS1.2"

#define MAX_CONNECTIONS 128U
#define IDLE_SECONDS 20U
/* Room for the largest token. */
#define CONNECTION_MEMORY ((size_t) 128 << 10)
#define LAST_REPLY_TIME (2 * G_TIME_SPAN_SECOND)

/* So much of a body that is too large is read and dropped, since a client that
 * is cut off while it sends may never see the reply. */
#define MAX_DRAINED_SIZE (16U << 20)

/* The PEM of McxServerSettings as strings; NULL where there is none. */
typedef struct {
  McxSecretText *certificate;
  McxSecretText *key;
  McxSecretText *client_ca;
} ServerPem;

typedef gnutls_certificate_credentials_t TlsCredentials;
G_DEFINE_AUTO_CLEANUP_FREE_FUNC (
    TlsCredentials, gnutls_certificate_free_credentials, NULL)

static McxSecretText *
to_text (GBytes *pem)
{
  if (!pem)
    return NULL;
  g_autoptr (GBytes) narrow = mcx_text_to_utf8 (mcx_reader_from_bytes (pem));
  McxReader text = mcx_reader_from_bytes (narrow);
  return g_strndup (text.size ? (const gchar *) text.data : "", text.size);
}

static gnutls_datum_t
to_datum (gchar *text)
{
  return (gnutls_datum_t){ (guchar *) text, (guint) strlen (text) };
}

static gboolean
check_pair (TlsCredentials trial, const ServerPem *pem, GError **error)
{
  const gnutls_datum_t certificate = to_datum (pem->certificate);
  const gnutls_datum_t key = to_datum (pem->key);
  int code = gnutls_certificate_set_x509_key_mem (
      trial, &certificate, &key, GNUTLS_X509_FMT_PEM);

  if (code == GNUTLS_E_CERTIFICATE_KEY_MISMATCH)
    return mcx_fail (error, MCX_ERROR_TLS,
        "the server's key is not the one of its certificate");
  if (code < 0)
    return mcx_fail (error, MCX_ERROR_TLS,
        "the server's certificate and key must be in PEM, and the key without "
        "a password (%s)",
        gnutls_strerror (code));
  return TRUE;
}

static gboolean
check_client_ca (TlsCredentials trial, const ServerPem *pem, GError **error)
{
  const gnutls_datum_t ca = to_datum (pem->client_ca);

  return gnutls_certificate_set_x509_trust_mem (
             trial, &ca, GNUTLS_X509_FMT_PEM) > 0 ||
      mcx_fail (
          error, MCX_ERROR_TLS, "the clients' CA holds no certificate in PEM");
}

/* Fills @pem, and says what is wrong with it, which libmicrohttpd would not. */
static gboolean
load_pem (ServerPem *pem, const McxServerSettings *settings, GError **error)
{
  g_auto (TlsCredentials) trial = NULL;

  pem->certificate = to_text (settings->certificate);
  pem->key = to_text (settings->key);
  pem->client_ca = to_text (settings->client_ca);
  if (!pem->certificate && !pem->key && !pem->client_ca)
    return TRUE;
  if (!pem->certificate || !pem->key)
    return mcx_fail (
        error, MCX_ERROR_TLS, "TLS needs both a certificate and its key");
  if (gnutls_certificate_allocate_credentials (&trial) < 0)
    return mcx_fail (error, MCX_ERROR_TLS, "GnuTLS does not start");
  return check_pair (trial, pem, error) &&
      (!pem->client_ca || check_client_ca (trial, pem, error));
}

/* NULL where the client has proved a certificate of the client CA's, and else
 * the reason. libmicrohttpd asks for one, but does not judge it. */
static const gchar *
check_client_certificate (struct MHD_Connection *connection)
{
  const union MHD_ConnectionInfo *info =
      MHD_get_connection_info (connection, MHD_CONNECTION_INFO_GNUTLS_SESSION);
  gnutls_typed_vdata_st purpose = { GNUTLS_DT_KEY_PURPOSE_OID,
    (guchar *) GNUTLS_KP_TLS_WWW_CLIENT };
  guint faults = 0;

  if (!info ||
      gnutls_certificate_verify_peers (
          info->tls_session, &purpose, 1, &faults) < 0)
    return "this server needs a client certificate from its CA";
  if (faults & (GNUTLS_CERT_EXPIRED | GNUTLS_CERT_NOT_ACTIVATED))
    return "the client certificate has expired, or is not yet valid";
  if (faults)
    return "the client certificate is not one that this server's CA has made "
           "for a client";
  return NULL;
}

struct McxServer {
  struct MHD_Daemon *daemon;
  McxServerHandler handler;
  McxServerRefusal refusal;
  gpointer data;
  ServerPem pem;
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
} ServerExchange;

/* Only here does libmicrohttpd show the target before it unescapes it. */
static void *
begin_exchange (
    void *data, const char *target, struct MHD_Connection *connection)
{
  ServerExchange *exchange =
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
  ServerExchange *exchange = g_steal_pointer (state);

  if (!exchange)
    return;
  if (exchange->answered)
    count_reply (server, -1);
  g_clear_pointer (&exchange->body, g_byte_array_unref);
  g_free (exchange->target);
  *exchange = (ServerExchange){ 0 };
}

/* The connection owns the exchange, since libmicrohttpd 0.9.75 does not tell of
 * the end of a request whose query it had no room for. */
static void
follow_connection (void *server, struct MHD_Connection *connection,
    void **exchange, enum MHD_ConnectionNotificationCode code)
{
  if (code == MHD_CONNECTION_NOTIFY_STARTED) {
    *exchange = g_new0 (ServerExchange, 1);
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
    const gchar *method, ServerExchange *exchange)
{
  g_autoptr (GBytes) body = NULL;
  g_autofree gchar *reason = g_strdup (
      server->pem.client_ca ? check_client_certificate (connection) : NULL);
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
on_request (void *data, struct MHD_Connection *connection, const char *path,
    const char *method, const char *version, const char *piece, size_t *size,
    void **state)
{
  McxServer *server = data;
  ServerExchange *exchange = *state;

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
  const ServerPem *pem = &server->pem;
  struct MHD_OptionItem tls[] = {
    { MHD_OPTION_HTTPS_MEM_CERT, 0, pem->certificate },
    { MHD_OPTION_HTTPS_MEM_KEY, 0, pem->key },
    { MHD_OPTION_HTTPS_PRIORITIES, 0, (void *) TLS_PRIORITIES },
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
        0, NULL, NULL, on_request, server, MHD_OPTION_LISTEN_SOCKET, fd,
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
  if (!load_pem (&server->pem, settings, error))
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
  g_clear_pointer (&server->pem.certificate, mcx_secret_text_free);
  g_clear_pointer (&server->pem.key, mcx_secret_text_free);
  g_clear_pointer (&server->pem.client_ca, mcx_secret_text_free);
  g_cond_clear (&server->replied);
  g_mutex_clear (&server->lock);
  g_free (server);
}
