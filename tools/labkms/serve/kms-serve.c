/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include <gio/gio.h>
#include <signal.h>
#include <string.h>

#include "base/file.h"
#include "cli/input.h"
#include "labkms/kms-commands.h"
#include "service.h"

#define DEFAULT_ADDRESS "127.0.0.1"
#define DEFAULT_PORT 8443
#define MAX_PEM_SIZE (4U << 20)

typedef struct {
  gchar *kms;
  gchar *issuer;
  gchar *jwks;
  gchar *ca_file;
  gchar *audience;
  gchar *listen;
  gchar *cert;
  gchar *key;
  gchar *client_ca;
  gboolean plain_http;
  GStrv partners;
  gint64 period_window;
  gchar *trk_dir;
  gboolean trk_direct;
  gboolean trk_roll;
} KmsServeArguments;

#define FIELD(name) offsetof (KmsServeArguments, name)

static const McxOption options[] = {
  { NULL, "KMSDIR", MCX_OPTION_PATH, FIELD (kms),
      "a folder made by mcxkey kms init", .required = TRUE },
  { "issuer", "URL", MCX_OPTION_URI, FIELD (issuer),
      "the OpenID Connect provider whose access tokens are taken",
      .required = TRUE },
  { "jwks", "FILE", MCX_OPTION_PATH, FIELD (jwks),
      "the issuer's public keys, as a JWK Set; without it they are fetched" },
  { "ca-file", "FILE", MCX_OPTION_PATH, FIELD (ca_file),
      "the CAs to trust when fetching them, in place of the system's" },
  { "audience", "NAME", MCX_OPTION_TEXT, FIELD (audience),
      "take only tokens whose aud has this" },
  { "listen", "ADDRESS", MCX_OPTION_TEXT, FIELD (listen),
      "an IP address, a port, or both; port 0 picks a free one",
      .fallback = DEFAULT_ADDRESS ":" G_STRINGIFY (DEFAULT_PORT) },
  { "cert", "FILE", MCX_OPTION_PATH, FIELD (cert),
      "the server's TLS certificate and its chain, in PEM" },
  { "key", "FILE", MCX_OPTION_PATH, FIELD (key),
      "its private key, unless that is in the same file" },
  { "client-ca", "FILE", MCX_OPTION_PATH, FIELD (client_ca),
      "serve only clients with a certificate from these CAs" },
  { "plain-http", NULL, MCX_OPTION_FLAG, FIELD (plain_http),
      "serve without TLS, which is allowed only on loopback" },
  { "partner", "KMSDIR", MCX_OPTION_PATHS, FIELD (partners),
      "put the certificate of another KMS in the CertCache" },
  { "period-window", "N", MCX_OPTION_NUMBER, FIELD (period_window),
      "issue keys for at most so many key periods before or after the present "
      "one",
      .fallback = "2", .max = G_MAXINT64 },
  { "trk-dir", "DIR", MCX_OPTION_PATH, FIELD (trk_dir),
      "a folder of transport keys, USER.trk, and any integrity keys, "
      "USER.ink" },
  { "trk-direct", NULL, MCX_OPTION_FLAG, FIELD (trk_direct),
      "wrap and sign with those keys themselves, not their F.1.4 derivatives" },
  { "trk-roll", NULL, MCX_OPTION_FLAG, FIELD (trk_roll),
      "offer a new transport key at each Init" },
  { 0 },
};

static gboolean
check_usage (const KmsServeArguments *args, GError **error)
{
  if (args->plain_http && (args->cert || args->key || args->client_ca))
    return mcx_usage_fail (
        error, "--plain-http does not go with --cert, --key or --client-ca");
  if (!args->plain_http && !args->cert)
    return mcx_usage_fail (
        error, "give --cert and --key, or --plain-http for loopback alone");
  if (args->jwks && args->ca_file)
    return mcx_usage_fail (
        error, "--ca-file is for fetching keys, and does not go with --jwks");
  if (!args->trk_dir && (args->trk_direct || args->trk_roll))
    return mcx_usage_fail (error, "--trk-direct and --trk-roll need --trk-dir");
  return TRUE;
}

/* "ADDRESS", "ADDRESS:PORT", "[ADDRESS]:PORT", ":PORT" or "PORT". */
static gchar *
parse_listen (const gchar *text, guint16 *port, GError **error)
{
  gboolean port_alone = !text[strspn (text, "0123456789")];
  gboolean no_host = port_alone || (*text == ':' && text[1] != ':');
  g_autofree gchar *whole = g_strconcat (
      no_host ? DEFAULT_ADDRESS : "", port_alone ? ":" : "", text, NULL);
  g_autoptr (GSocketConnectable) parsed =
      g_network_address_parse (whole, DEFAULT_PORT, NULL);
  const gchar *host =
      parsed ? g_network_address_get_hostname (G_NETWORK_ADDRESS (parsed)) : "";

  if (g_ascii_strcasecmp (host, "localhost") == 0)
    host = DEFAULT_ADDRESS;
  if (!g_hostname_is_ip_address (host)) {
    mcx_usage_fail (error,
        "--listen takes an IP address, a port, or both, such as "
        "127.0.0.1:8443 or [::1]:0");
    return NULL;
  }
  *port = g_network_address_get_port (G_NETWORK_ADDRESS (parsed));
  return g_strdup (host);
}

static gboolean
load_service (
    const KmsServeArguments *args, McxLabService *service, GError **error)
{
  const McxTokenVerifierSettings token = { args->issuer, args->jwks,
    args->ca_file, args->audience };

  *service = (McxLabService){
    .extension = { args->trk_dir, args->trk_direct, args->trk_roll },
    .period_window = args->period_window,
    .scheme = args->plain_http ? "http" : "https",
  };
  if (args->trk_dir && !g_file_test (args->trk_dir, G_FILE_TEST_IS_DIR))
    return mcx_fail (
        error, MCX_ERROR_FILE, "--trk-dir %s is no folder", args->trk_dir);
  service->kms = mcx_lab_kms_load (args->kms, error);
  if (service->kms)
    service->partners = mcx_lab_kms_load_all (args->partners, error);
  if (service->partners)
    service->verifier = mcx_token_verifier_new (
        &token, g_get_real_time () / G_USEC_PER_SEC, error);
  return service->verifier != NULL;
}

static gboolean
read_pem (const gchar *path, GBytes **pem, GError **error)
{
  *pem = path ? mcx_input_read (path, MAX_PEM_SIZE, error) : NULL;
  return !path || *pem;
}

/* Blocks @signals first, so that the server's thread does not take them. */
static McxServer *
start (const KmsServeArguments *args, McxServerSettings settings,
    McxLabService *service, const sigset_t *signals, GError **error)
{
  g_autoptr (GBytes) certificate = NULL;
  g_autoptr (GBytes) key = NULL;
  g_autoptr (GBytes) client_ca = NULL;

  if (!read_pem (args->cert, &certificate, error) ||
      !read_pem (args->key, &key, error) ||
      !read_pem (args->client_ca, &client_ca, error))
    return NULL;
  settings.certificate = certificate;
  settings.key = key ? key : certificate;
  settings.client_ca = client_ca;
  pthread_sigmask (SIG_BLOCK, signals, NULL);
  return mcx_server_start (&settings, mcx_lab_service_answer, service, error);
}

static gboolean
announce (const McxLabService *service, const McxServer *server,
    const gchar *address, McxOutput *output, GError **error)
{
  g_autofree gchar *url = g_uri_join (G_URI_FLAGS_NONE, service->scheme, NULL,
      address, mcx_server_get_port (server), "", NULL, NULL);

  if (!mcx_server_is_local (server))
    mcx_console_warn ("warning: other machines can reach %s, and this KMS is "
                      "for labs: its master secrets lie in a plain file",
        url);
  mcx_output_string (output, "url", url, NULL);
  mcx_output_string (
      output, "kms", mcx_lab_kms_get_certificate (service->kms)->kms_uri, NULL);
  mcx_output_print (output);
  return mcx_console_flush (error);
}

static gboolean
run (gconstpointer arguments, McxOutput *output, GError **error)
{
  const KmsServeArguments *args = arguments;
  g_auto (McxLabService) service = { 0 };
  McxServerSettings settings = { .body_limit = MCX_LAB_MAX_REQUEST_SIZE,
    .refusal = mcx_lab_service_refuse };
  sigset_t signals;
  int caught;

  if (!check_usage (args, error))
    return FALSE;
  g_autofree gchar *address =
      parse_listen (args->listen, &settings.port, error);
  if (!address || !load_service (args, &service, error))
    return FALSE;
  settings.address = address;

  sigemptyset (&signals);
  sigaddset (&signals, SIGINT);
  sigaddset (&signals, SIGTERM);
  g_autoptr (McxServer) server =
      start (args, settings, &service, &signals, error);
  if (!server || !announce (&service, server, address, output, error))
    return FALSE;
  sigwait (&signals, &caught);
  return TRUE;
}

const McxCommand mcxkey_kms_serve = {
  .name = "serve",
  .summary = "serve identities over HTTPS",
  .description =
      "Answers Init, KeyProv and CertCache (TS 33.179 annex D) until it is "
      "interrupted. It is for labs: its master secrets lie in a plain file. It "
      "prints its URL once it listens, and logs each request to standard "
      "error.\n"
      "Each request needs an access token of the issuer's with a key "
      "management scope, and gets keys only for that token's mcptt_id. With "
      "--trk-dir, each user needs a file there, must sign requests, and gets "
      "signed responses with wrapped keys.",
  .examples = "mcxkey kms serve kms --issuer https://id.example.org "
              "--cert tls.pem\n"
              "mcxkey kms serve kms --issuer lab --jwks jwks.json --plain-http",
  .options = options,
  .arguments_size = sizeof (KmsServeArguments),
  .run = run,
};
