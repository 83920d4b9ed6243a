/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "http.h"

#include <curl/curl.h>
#include <string.h>
#include <unistd.h>

#include "base/file.h"
#include "base/reader.h"
#include "crypto/libcrypto.h"
#include "crypto/primitives.h"

#define MARK "[secret]"

#define FIRST_PAUSE_MS 500 /* doubled for each further try */
#define MAX_PAUSE_MS 10000

G_DEFINE_AUTOPTR_CLEANUP_FUNC (CURLU, curl_url_cleanup)

/* libcurl never asks a resolver for "localhost". */
static gboolean
is_loopback (const gchar *host)
{
  g_autofree gchar *bare =
      *host == '[' ? g_strndup (host + 1, strlen (host) - 2) : g_strdup (host);
  g_autoptr (GInetAddress) address = g_inet_address_new_from_string (bare);

  return address ? g_inet_address_get_is_loopback (address)
                 : g_ascii_strcasecmp (host, "localhost") == 0;
}

/* NULL where @url has no such part. */
static gchar *
get_part (CURLU *url, CURLUPart part)
{
  char *text = NULL;
  gchar *copy = NULL;

  if (curl_url_get (url, part, &text, 0) == CURLUE_OK)
    copy = g_strdup (text);
  curl_free (text);
  return copy;
}

/* Fails as mcx_http_check_url() does. *@local tells whether it is loopback.
 * libcurl is handed the very URL that was checked, so no second parser can find
 * another host in it. */
static CURLU *
parse_url (const gchar *text, gboolean *local, GError **error)
{
  g_autoptr (CURLU) url = curl_url ();
  CURLUcode code = curl_url_set (url, CURLUPART_URL, text, CURLU_DISALLOW_USER);

  /* Neither is quoted, since either may hold a password. */
  if (code == CURLUE_USER_NOT_ALLOWED)
    return mcx_fail_null (
        error, MCX_ERROR_MALFORMED, "a URL may hold no user or password");
  if (code != CURLUE_OK)
    return mcx_fail_null (error, MCX_ERROR_MALFORMED,
        "not a URL such as https://host.example.org (%s)",
        curl_url_strerror (code));

  g_autofree gchar *scheme = get_part (url, CURLUPART_SCHEME);
  g_autofree gchar *host = get_part (url, CURLUPART_HOST);
  *local = host && is_loopback (host);
  if (g_strcmp0 (scheme, "https") != 0 &&
      (g_strcmp0 (scheme, "http") != 0 || !*local))
    return mcx_fail_null (error, MCX_ERROR_TLS,
        "%s is not https; plain http is only for a loopback address", text);
  return g_steal_pointer (&url);
}

gboolean
mcx_http_check_url (const gchar *url, GError **error)
{
  gboolean local;
  g_autoptr (CURLU) parsed = parse_url (url, &local, error);

  return parsed != NULL;
}

static const struct {
  guint status;
  const gchar *meaning;
} meanings[] = {
  { 400, "the request is refused" },
  { 401, "the credentials are refused" },
  { 403, "the credentials do not allow this" },
  { 404, "there is nothing at this URL" },
  { 405, "this URL does not take such a request" },
  { 429, "too many requests; try again later" },
  { 501, "the server does not offer this" },
  { 503, "the server is unavailable; try again later" },
};

static const gchar *
get_meaning (guint status)
{
  for (gsize i = 0; i < G_N_ELEMENTS (meanings); i++)
    if (meanings[i].status == status)
      return meanings[i].meaning;
  return status >= 500 ? "the server has failed" : "not the answer expected";
}

gboolean
mcx_http_response_check (
    const McxHttpResponse *response, const gchar *url, GError **error)
{
  guint status = response->status;

  if (status / 100 == 2)
    return TRUE;
  if (status / 100 == 3 && response->location)
    return mcx_fail (error, MCX_ERROR_SERVER,
        "%s answered HTTP %u, a redirect to %.200s, which is not followed; if "
        "you trust that server, name it yourself",
        url, status, response->location);
  return mcx_fail (error,
      status == 401 || status == 403 ? MCX_ERROR_TOKEN : MCX_ERROR_SERVER,
      "%s answered HTTP %u: %s%s%.300s", url, status, get_meaning (status),
      response->challenge ? ": " : "",
      response->challenge ? response->challenge : "");
}

/* As mcx_http_hide_in_string(), in place. Returns the new size. */
static gsize
hide_secret (gchar *text, gsize size, const gchar *secret)
{
  gsize secret_size = secret ? strlen (secret) : 0;
  const gchar *rest = text, *end = text + size, *found;
  gchar *out = text;

  if (secret_size < strlen (MARK))
    return size;
  while ((found = memmem (rest, end - rest, secret, secret_size))) {
    memmove (out, rest, found - rest);
    out = mempcpy (out + (found - rest), MARK, strlen (MARK));
    rest = found + secret_size;
  }
  memmove (out, rest, end - rest);
  out += end - rest;
  mcx_wipe (out, end - out);
  return out - text;
}

gchar *
mcx_http_hide_in_string (gchar *text, const gchar *secret)
{
  if (text)
    text[hide_secret (text, strlen (text), secret)] = '\0';
  return text;
}

void
mcx_http_response_free (McxHttpResponse *response)
{
  g_free (response->challenge);
  g_free (response->location);
  g_bytes_unref (response->body);
  g_free (response);
}

struct McxHttp {
  CURL *curl;
  GCancellable *cancellable;
  guint timeout;
  guint retries;
  gboolean has_client_cert;
  gchar detail[CURL_ERROR_SIZE];
};

/* Allocated at its limit, so that it never moves and leaves no copy of a key.
 * Pages that are not written cost nothing. */
typedef struct {
  guint8 *data;
  gsize size;
  gsize limit;
} ResponseBody;

static size_t
on_data (const char *data, size_t one, size_t size, void *user_data)
{
  ResponseBody *body = user_data;

  if (size > body->limit - body->size)
    return 0;
  memcpy (body->data + body->size, data, size);
  body->size += size;
  return size;
}

/* libcurl calls it at least once a second. */
static int
on_progress (void *cancellable, curl_off_t to_get, curl_off_t got,
    curl_off_t to_send, curl_off_t sent)
{
  return g_cancellable_is_cancelled (cancellable);
}

/* Never undone: other parts of the process may use libcurl too. */
static gpointer
start_libcurl (gpointer unused)
{
  return GINT_TO_POINTER (curl_global_init (CURL_GLOBAL_DEFAULT) == CURLE_OK);
}

static gboolean
set_file (CURL *curl, CURLoption option, const gchar *path, GError **error)
{
  if (path &&
      (access (path, R_OK) != 0 ||
          curl_easy_setopt (curl, option, path) != CURLE_OK))
    return mcx_file_fail ("read", path, error);
  return TRUE;
}

static gboolean
set_up_tls (CURL *curl, const McxHttpSettings *settings, GError **error)
{
  if (settings->client_key_file && !settings->client_cert_file)
    return mcx_fail (
        error, MCX_ERROR_TLS, "a client key needs its client certificate");
  if (curl_easy_setopt (curl, CURLOPT_SSLVERSION, CURL_SSLVERSION_TLSv1_2) !=
      CURLE_OK)
    return mcx_fail (error, MCX_ERROR_TLS, "libcurl lacks TLS 1.2");
  /* Else the system's folder would be trusted beside the file. */
  if (settings->ca_file)
    curl_easy_setopt (curl, CURLOPT_CAPATH, NULL);
  /* Else an encrypted key would prompt, and so hang a timer. */
  curl_easy_setopt (curl, CURLOPT_KEYPASSWD, "");
  return set_file (curl, CURLOPT_CAINFO, settings->ca_file, error) &&
      set_file (curl, CURLOPT_SSLCERT, settings->client_cert_file, error) &&
      set_file (curl, CURLOPT_SSLKEY, settings->client_key_file, error);
}

McxHttp *
mcx_http_new (
    const McxHttpSettings *settings, GCancellable *cancellable, GError **error)
{
  static GOnce started = G_ONCE_INIT;
  guint8 sample;

  /* TLS would fail without naming what it lacks. */
  if (!mcx_openssl_check_current (error) ||
      !mcx_random (&sample, sizeof sample, error))
    return NULL;

  CURL *curl =
      g_once (&started, start_libcurl, NULL) ? curl_easy_init () : NULL;

  if (!curl)
    return mcx_fail_null (error, MCX_ERROR_FAILED, "libcurl does not start");
  g_autoptr (McxHttp) self = g_new0 (McxHttp, 1);
  self->curl = curl;
  g_set_object (&self->cancellable, cancellable);
  self->timeout = settings->timeout;
  self->retries = settings->retries;
  self->has_client_cert = settings->client_cert_file != NULL;

  curl_easy_setopt (curl, CURLOPT_ERRORBUFFER, self->detail);
  curl_easy_setopt (curl, CURLOPT_USERAGENT, "gst-mcx/" MCX_VERSION);
  curl_easy_setopt (curl, CURLOPT_NOSIGNAL, 1L);
  curl_easy_setopt (curl, CURLOPT_TIMEOUT, (long) settings->timeout);
  curl_easy_setopt (curl, CURLOPT_WRITEFUNCTION, on_data);
  curl_easy_setopt (curl, CURLOPT_XFERINFOFUNCTION, on_progress);
  curl_easy_setopt (curl, CURLOPT_XFERINFODATA, cancellable);
  curl_easy_setopt (curl, CURLOPT_NOPROGRESS, 0L);
  return set_up_tls (curl, settings, error) ? g_steal_pointer (&self) : NULL;
}

void
mcx_http_free (McxHttp *http)
{
  curl_easy_cleanup (http->curl);
  g_clear_object (&http->cancellable);
  g_free (http);
}

typedef struct curl_slist CurlHeaders;

static void
headers_free (CurlHeaders *headers)
{
  for (CurlHeaders *header = headers; header; header = header->next)
    mcx_wipe (header->data, strlen (header->data));
  curl_slist_free_all (headers);
}
G_DEFINE_AUTOPTR_CLEANUP_FUNC (CurlHeaders, headers_free)

/* A NULL @value keeps libcurl from adding one of its own. */
static gboolean
add_header (CurlHeaders **headers, const gchar *name, const gchar *value,
    GError **error)
{
  for (const gchar *c = value; c && *c; c++)
    if (!g_ascii_isprint (*c))
      return mcx_fail (error, MCX_ERROR_MALFORMED,
          "the %s header cannot hold a line break or other than ASCII", name);

  g_autoptr (McxSecretText) line =
      g_strconcat (name, value ? ": " : ":", value, NULL);
  CurlHeaders *longer = curl_slist_append (*headers, line);
  if (!longer)
    return mcx_fail (error, MCX_ERROR_FAILED, "out of memory");
  *headers = longer;
  return TRUE;
}

static void
set_body (CURL *curl, GBytes *body)
{
  if (!body) {
    curl_easy_setopt (curl, CURLOPT_HTTPGET, 1L);
    return;
  }
  McxReader content = mcx_reader_from_bytes (body);
  curl_easy_setopt (
      curl, CURLOPT_POSTFIELDSIZE_LARGE, (curl_off_t) content.size);
  curl_easy_setopt (curl, CURLOPT_POSTFIELDS,
      content.size > 0 ? (const char *) content.data : "");
}

static gchar *
get_header (CURL *curl, const gchar *name, const gchar *secret)
{
  struct curl_header *header;

  return curl_easy_header (curl, name, 0, CURLH_HEADER, -1, &header) ==
          CURLHE_OK
      ? mcx_http_hide_in_string (g_strdup (header->value), secret)
      : NULL;
}

/* Takes the data of @body. */
static McxHttpResponse *
make_response (CURL *curl, const gchar *authorization, ResponseBody *body)
{
  const gchar *space = authorization ? strchr (authorization, ' ') : NULL;
  const gchar *secret = space ? space + 1 : NULL;
  McxHttpResponse *response = g_new (McxHttpResponse, 1);
  long status = 0;

  curl_easy_getinfo (curl, CURLINFO_RESPONSE_CODE, &status);
  if (status / 100 != 2)
    body->size = hide_secret ((gchar *) body->data, body->size, secret);
  *response = (McxHttpResponse){
    .status = (guint) status,
    .challenge = get_header (curl, "WWW-Authenticate", secret),
    .location = get_header (curl, "Location", secret),
    .body = mcx_secret_bytes_take (body->data, body->size),
  };
  return response;
}

static CURLcode
try_once (
    McxHttp *self, const McxHttpRequest *request, McxHttpResponse **response)
{
  ResponseBody body = { g_malloc (MAX (request->limit, 1)), 0, request->limit };

  self->detail[0] = '\0';
  curl_easy_setopt (self->curl, CURLOPT_WRITEDATA, &body);
  CURLcode code = curl_easy_perform (self->curl);
  if (code == CURLE_OK) {
    *response = make_response (self->curl, request->authorization, &body);
  } else {
    mcx_wipe (body.data, body.size);
    g_free (body.data);
  }
  return code;
}

static gboolean
is_worth_a_retry (
    CURLcode code, const McxHttpResponse *response, gboolean repeatable)
{
  switch (code) {
    case CURLE_COULDNT_RESOLVE_PROXY:
    case CURLE_COULDNT_RESOLVE_HOST:
    case CURLE_COULDNT_CONNECT:
      return TRUE;
    case CURLE_OPERATION_TIMEDOUT:
    case CURLE_SEND_ERROR:
    case CURLE_RECV_ERROR:
    case CURLE_GOT_NOTHING:
    case CURLE_PARTIAL_FILE:
    case CURLE_HTTP2_STREAM:
      return repeatable;
    case CURLE_OK:
      return repeatable &&
          (response->status == 429 ||
              (response->status >= 502 && response->status <= 504));
    default:
      return FALSE;
  }
}

/* For as long as the server asked, or longer with each try. */
static void
pause_after (McxHttp *self, guint tries)
{
  curl_off_t asked = 0;

  curl_easy_getinfo (self->curl, CURLINFO_RETRY_AFTER, &asked);
  gint64 ms = MAX (CLAMP (asked, 0, MAX_PAUSE_MS) * 1000,
      FIRST_PAUSE_MS << MIN (tries - 1, 8));
  gint64 end = g_get_monotonic_time () +
      MIN (ms, MAX_PAUSE_MS) * G_TIME_SPAN_MILLISECOND;

  /* g_cancellable_make_pollfd() aborts where file descriptors have run out. */
  while (g_get_monotonic_time () < end &&
      !g_cancellable_is_cancelled (self->cancellable))
    g_usleep (20 * G_TIME_SPAN_MILLISECOND);
}

static void
set_curl_error (McxHttp *self, CURLcode code, const McxHttpRequest *request,
    guint tries, GError **error)
{
  const gchar *url = request->url;
  const gchar *detail =
      *self->detail ? self->detail : curl_easy_strerror (code);

  if (code == CURLE_WRITE_ERROR)
    mcx_set_error (error, MCX_ERROR_LIMIT,
        "the answer of %s is larger than the limit of %" G_GSIZE_FORMAT
        " bytes",
        url, request->limit);
  else if (code == CURLE_PEER_FAILED_VERIFICATION)
    mcx_set_error (error, MCX_ERROR_TLS,
        "the certificate of %s is not trusted (%s); check the host's name, or "
        "name its CA in ca-file",
        url, detail);
  else if (code == CURLE_SSL_CACERT_BADFILE || code == CURLE_SSL_CERTPROBLEM)
    mcx_set_error (error, MCX_ERROR_TLS,
        "a certificate or key is unusable; each must be unencrypted PEM (%s)",
        detail);
  /* In TLS 1.3 a server's alert comes after the handshake. */
  else if (code == CURLE_SSL_CONNECT_ERROR || strstr (detail, " alert "))
    mcx_set_error (error, MCX_ERROR_TLS, "TLS with %s failed (%s)%s", url,
        detail,
        self->has_client_cert ? "" : "; it may want a client certificate");
  else if (code == CURLE_OPERATION_TIMEDOUT)
    mcx_set_error (error, MCX_ERROR_NETWORK,
        "%s timed out after %u s (tries: %u)", url, self->timeout, tries);
  else
    mcx_set_error (error, MCX_ERROR_NETWORK,
        "no answer from %s: %s (tries: %u)", url, detail, tries);
}

static McxHttpResponse *
try_until_done (McxHttp *self, const McxHttpRequest *request, GError **error)
{
  for (guint tries = 1;; tries++) {
    g_autoptr (McxHttpResponse) response = NULL;

    if (g_cancellable_set_error_if_cancelled (self->cancellable, error))
      return NULL;
    CURLcode code = try_once (self, request, &response);
    if (code == CURLE_ABORTED_BY_CALLBACK)
      continue;
    if (tries > self->retries ||
        !is_worth_a_retry (code, response, request->repeatable)) {
      if (!response)
        set_curl_error (self, code, request, tries, error);
      return g_steal_pointer (&response);
    }
    pause_after (self, tries);
  }
}

McxHttpResponse *
mcx_http_send (McxHttp *http, const McxHttpRequest *request, GError **error)
{
  gboolean local;
  g_autoptr (CURLU) url = parse_url (request->url, &local, error);
  g_autoptr (CurlHeaders) headers = NULL;

  if (!url ||
      !add_header (&headers, "Authorization", request->authorization, error) ||
      !add_header (&headers, "Content-Type", request->content_type, error) ||
      !add_header (&headers, "Expect", NULL, error))
    return NULL;
  curl_easy_setopt (http->curl, CURLOPT_CURLU, url);
  /* A proxy of the environment would carry plain HTTP off the machine. */
  curl_easy_setopt (http->curl, CURLOPT_PROXY, local ? "" : NULL);
  /* libcurl sends again by itself where a kept connection ends in silence. */
  curl_easy_setopt (
      http->curl, CURLOPT_FRESH_CONNECT, request->repeatable ? 0L : 1L);
  curl_easy_setopt (http->curl, CURLOPT_HTTPHEADER, headers);
  set_body (http->curl, request->body);

  McxHttpResponse *response = try_until_done (http, request, error);
  curl_easy_setopt (http->curl, CURLOPT_CURLU, NULL);
  curl_easy_setopt (http->curl, CURLOPT_HTTPHEADER, NULL);
  return response;
}
