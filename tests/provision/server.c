/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The HTTP server under the lab KMS and the login. Its TLS is in serve.sh. */
#include "labkms/http-server.h"

#include <string.h>

#include "base/reader.h"
#include "provision/http.h"

#define BODY_LIMIT 100U
#define LARGE_REPLY_SIZE (8U << 20)

static const McxServerSettings plain = { "127.0.0.1",
  .body_limit = BODY_LIMIT };

static void
echo (const McxServerRequest *request, McxServerReply *reply, gpointer data)
{
  gchar *text =
      g_strdup_printf ("%s %s %s %zu", request->method, request->target,
          request->authorization, g_bytes_get_size (request->body));

  reply->status = 200;
  reply->body = g_bytes_new_take (text, strlen (text));
}

static McxHttpResponse *
post (guint16 port, const gchar *target, gsize size)
{
  g_autoptr (GError) error = NULL;
  g_autoptr (McxHttp) http =
      mcx_http_new (&(McxHttpSettings){ .timeout = 60 }, NULL, NULL);
  g_autofree gchar *url =
      g_strdup_printf ("http://127.0.0.1:%u%s", port, target);
  g_autoptr (GBytes) body = g_bytes_new_take (g_malloc0 (size), size);
  const McxHttpRequest request = { url, "Bearer x", "text/plain", body,
    LARGE_REPLY_SIZE };
  McxHttpResponse *response = mcx_http_send (http, &request, &error);

  g_assert_no_error (error);
  return response;
}

static void
test_request_arrives_as_sent (void)
{
  static const gchar expected[] = "POST /a%2Fb%00?c=d+e Bearer x 100";
  g_autoptr (McxServer) server = mcx_server_start (&plain, echo, NULL, NULL);
  g_autoptr (McxHttpResponse) response =
      post (mcx_server_get_port (server), "/a%2Fb%00?c=d+e", BODY_LIMIT);
  McxReader body = mcx_reader_from_bytes (response->body);

  g_assert_cmpmem (body.data, body.size, expected, strlen (expected));
}

static void
test_large_body_reaches_no_handler (void)
{
  static const gsize sizes[] = { BODY_LIMIT + 1, 2U << 20, 16U << 20 };
  g_autoptr (McxServer) server = mcx_server_start (&plain, echo, NULL, NULL);

  for (gsize i = 0; i < G_N_ELEMENTS (sizes); i++) {
    g_autoptr (McxHttpResponse) response =
        post (mcx_server_get_port (server), "/", sizes[i]);

    g_assert_cmpuint (response->status, ==, 413);
    g_assert_cmpuint (g_bytes_get_size (response->body), ==, 0);
  }
}

/* Sends @text and no more, and returns the start of the reply. */
static gchar *
send_raw (McxServer *server, const gchar *text, gboolean then_close)
{
  g_autoptr (GSocketAddress) address = g_inet_socket_address_new_from_string (
      plain.address, mcx_server_get_port (server));
  g_autoptr (GSocket) socket = g_socket_new (
      G_SOCKET_FAMILY_IPV4, G_SOCKET_TYPE_STREAM, G_SOCKET_PROTOCOL_TCP, NULL);
  gchar reply[16] = "";

  g_assert_true (g_socket_connect (socket, address, NULL, NULL));
  g_assert_cmpint (g_socket_send (socket, text, strlen (text), NULL, NULL), ==,
      strlen (text));
  if (then_close)
    g_assert_true (g_socket_shutdown (socket, FALSE, TRUE, NULL));
  g_socket_receive (socket, reply, sizeof reply - 1, NULL, NULL);
  return g_strdup (reply);
}

/* No body is sent: a client that is cut off might not see the reply. */
static void
test_huge_body_is_refused_unread (void)
{
  g_autoptr (McxServer) server = mcx_server_start (&plain, echo, NULL, NULL);
  g_autofree gchar *reply = send_raw (server,
      "POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 17825792\r\n\r\n", FALSE);

  g_assert_nonnull (strstr (reply, " 413"));
}

/* The query overflows the room of a connection. LeakSanitizer is the judge. */
static void
test_dropped_request_leaves_nothing (void)
{
  g_autoptr (McxServer) server = mcx_server_start (&plain, echo, NULL, NULL);
  g_autofree gchar *query = g_strnfill (8000, '&');
  g_autofree gchar *text =
      g_strdup_printf ("POST /?%s HTTP/1.1\r\nHost: a\r\n\r\n", query);
  g_autofree gchar *reply = send_raw (server, text, TRUE);

  g_assert_null (strstr (reply, " 200"));
  g_autoptr (McxHttpResponse) next =
      post (mcx_server_get_port (server), "/", 0);
  g_assert_cmpuint (next->status, ==, 200);
}

static void
assert_no_start (McxServerSettings settings, McxError code)
{
  g_autoptr (GError) error = NULL;

  g_assert_null (mcx_server_start (&settings, echo, NULL, &error));
  g_assert_error (error, MCX_ERROR, (gint) code);
}

static void
test_bad_settings_are_refused (void)
{
  g_autoptr (McxServer) server = mcx_server_start (&plain, echo, NULL, NULL);
  g_autoptr (GBytes) empty = g_bytes_new (NULL, 0);

  assert_no_start ((McxServerSettings){ "localhost" }, MCX_ERROR_MALFORMED);
  assert_no_start ((McxServerSettings){ "0.0.0.0" }, MCX_ERROR_TLS);
  assert_no_start (
      (McxServerSettings){ "127.0.0.1", .client_ca = empty }, MCX_ERROR_TLS);
  assert_no_start (
      (McxServerSettings){ "127.0.0.1", 0, empty, empty }, MCX_ERROR_TLS);
  assert_no_start (
      (McxServerSettings){ "127.0.0.1", mcx_server_get_port (server) },
      MCX_ERROR_NETWORK);
}

static void
reply_at_length (
    const McxServerRequest *request, McxServerReply *reply, gpointer queue)
{
  reply->status = 200;
  reply->body =
      g_bytes_new_take (g_malloc0 (LARGE_REPLY_SIZE), LARGE_REPLY_SIZE);
  g_async_queue_push (queue, queue);
}

static gpointer
post_in_thread (gpointer port)
{
  return post (*(guint16 *) port, "/", 0);
}

static void
test_stop_lets_a_reply_out (void)
{
  g_autoptr (GAsyncQueue) asked = g_async_queue_new ();
  McxServer *server = mcx_server_start (&plain, reply_at_length, asked, NULL);
  guint16 port = mcx_server_get_port (server);
  GThread *client = g_thread_new ("client", post_in_thread, &port);

  g_async_queue_pop (asked);
  mcx_server_free (server);
  g_autoptr (McxHttpResponse) response = g_thread_join (client);
  g_assert_cmpuint (g_bytes_get_size (response->body), ==, LARGE_REPLY_SIZE);
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  g_test_add_func (
      "/server/a-request-arrives-as-it-was-sent", test_request_arrives_as_sent);
  g_test_add_func ("/server/a-large-body-reaches-no-handler",
      test_large_body_reaches_no_handler);
  g_test_add_func ("/server/a-huge-body-is-refused-unread",
      test_huge_body_is_refused_unread);
  g_test_add_func ("/server/a-dropped-request-leaves-nothing",
      test_dropped_request_leaves_nothing);
  g_test_add_func (
      "/server/bad-settings-are-refused", test_bad_settings_are_refused);
  g_test_add_func (
      "/server/a-stop-lets-a-reply-out", test_stop_lets_a_reply_out);
  return g_test_run ();
}
