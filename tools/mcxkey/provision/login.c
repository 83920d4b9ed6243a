/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include <string.h>

#include "login-redirect.h"
#include "mcxkey/mcxkey.h"
#include "provision/login/request.h"
#include "provision/login/scope.h"
#include "provision/login/token-file.h"

typedef struct {
  McxLoginSettings login;
  gchar *redirect_uri;
  gint64 wait;
  gboolean no_browser;
  gboolean refresh;
} Arguments;

#define FIELD(name) offsetof (Arguments, name)

static const McxOption options[] = {
  { "issuer", "URL", MCX_OPTION_TEXT, FIELD (login.issuer),
      "the OpenID Connect provider" },
  { "client-id", "ID", MCX_OPTION_TEXT, FIELD (login.client_id),
      "the name under which the provider knows this client" },
  { "token-file", "FILE", MCX_OPTION_PATH, FIELD (login.token_file),
      "where the login is kept", .required = TRUE },
  { "ca-file", "FILE", MCX_OPTION_PATH, FIELD (login.ca_file),
      "the CAs to trust in place of the system's, in PEM" },
  { "client-cert", "FILE", MCX_OPTION_PATH, FIELD (login.client_cert),
      "a client certificate, in PEM" },
  { "client-key", "FILE", MCX_OPTION_PATH, FIELD (login.client_key),
      "its key, unless that file holds it too" },
  { "client-secret-file", "FILE", MCX_OPTION_PATH,
      FIELD (login.client_secret_file), "a file with the client's secret" },
  { "scope", "SCOPES", MCX_OPTION_TEXT, FIELD (login.scope),
      "what to ask for beside openid: scopes, or the short names keys, ptt, "
      "config, group, video, data and offline",
      .fallback = MCX_DEFAULT_SCOPE },
  { "acr-values", "VALUES", MCX_OPTION_TEXT, FIELD (login.acr_values),
      "the ways to authenticate to ask for, the preferred one first",
      .fallback = MCX_DEFAULT_ACR_VALUES },
  { "redirect-uri", "URI", MCX_OPTION_TEXT, FIELD (redirect_uri),
      "as registered for the client; port 0 is any that is free",
      .fallback = "http://127.0.0.1:0/callback" },
  { "wait", "SECONDS", MCX_OPTION_NUMBER, FIELD (wait),
      "how long the user has to log in", .fallback = "300", .min = 1,
      .max = 86400 },
  { "no-browser", NULL, MCX_OPTION_FLAG, FIELD (no_browser),
      "only print the URL" },
  { "refresh", NULL, MCX_OPTION_FLAG, FIELD (refresh),
      "renew the login in the token file, with no browser" },
  { 0 },
};

static void
warn_of_shortfalls (const McxTokens *tokens, const gchar *acr_values)
{
  if (!mcx_scope_has_keys (tokens->scope))
    mcx_console_warn ("key management is not among the granted scopes, so a "
                      "KMS will refuse this login; see --scope");
  if (!tokens->refresh_token)
    mcx_console_warn ("the provider gave no refresh token, so this login ends "
                      "with its access token; --scope keys,offline_access may "
                      "get one");
  /* OpenID Connect Core, 5.5.1.1: acr_values is a wish, not a condition. */
  if (tokens->acr && *acr_values && !mcx_scope_has (acr_values, tokens->acr))
    mcx_console_warn ("the user was authenticated by %.100s, which is not in "
                      "--acr-values",
        tokens->acr);
}

static McxTokens *
log_in (const Arguments *args, GError **error)
{
  const McxLoginSettings *given = &args->login;
  McxRedirect redirect = { args->redirect_uri, args->wait, !args->no_browser };
  g_autoptr (McxLogin) login =
      mcx_login_new (given->issuer, given->client_id, given->token_file);

  g_object_set (login, "ca-file", given->ca_file, "client-cert",
      given->client_cert, "client-key", given->client_key, "client-secret-file",
      given->client_secret_file, "scope", given->scope, "acr-values",
      given->acr_values, NULL);
  return mcx_redirect_log_in (&redirect, login, error)
      ? mcx_token_file_read (given->token_file, error)
      : NULL;
}

static McxTokens *
refresh (const McxLoginSettings *given, GError **error)
{
  if (given->issuer || given->client_id || given->ca_file ||
      given->client_cert || given->client_key || given->client_secret_file ||
      strcmp (given->scope, MCX_DEFAULT_SCOPE) != 0)
    mcx_console_warn ("--refresh takes the provider, the client and the scopes "
                      "from the token file, not from the options");
  return mcx_token_file_load (given->token_file, NULL, TRUE, NULL, error);
}

static gboolean
run (gconstpointer arguments, McxOutput *output, GError **error)
{
  const Arguments *args = arguments;
  const McxLoginSettings *given = &args->login;

  if (!args->refresh && (!given->issuer || !given->client_id))
    return mcx_usage_fail (
        error, "give --issuer and --client-id, or else --refresh");
  if (strcmp (given->token_file, "-") == 0 ||
      g_strcmp0 (given->client_secret_file, "-") == 0)
    return mcx_usage_fail (error,
        "--token-file and --client-secret-file cannot be -, since a refresh "
        "reads them again");

  g_autoptr (McxTokens) tokens =
      args->refresh ? refresh (given, error) : log_in (args, error);
  if (!tokens)
    return FALSE;
  warn_of_shortfalls (tokens, args->refresh ? "" : given->acr_values);
  mcx_output_string (output, "user", tokens->user, NULL);
  mcx_output_string (output, "issuer", tokens->issuer, NULL);
  mcx_output_string (output, "scope", tokens->scope, NULL);
  mcx_output_string (output, "acr", tokens->acr, NULL);
  mcx_output_time (output, "expires", tokens->expires, "not known");
  mcx_output_boolean (output, "refreshable", tokens->refresh_token != NULL);
  mcx_output_string (output, "file", given->token_file, NULL);
  if (mcx_output_has_flag (output, MCX_OUTPUT_SHOW_KEYS))
    mcx_output_string (output, "access-token", tokens->access_token, NULL);
  return TRUE;
}

const McxCommand mcxkey_login = {
  .name = "login",
  .summary = "log in at an OpenID Connect provider",
  .description =
      "Logs a user in with a browser (TS 33.179 annex B), and keeps the tokens "
      "in a file for mcxkey provision, which refreshes them as needed. An "
      "earlier token file is replaced, and no other file.\n"
      "It prints the URL on standard error, opens it with $BROWSER or "
      "xdg-open, and waits on loopback for the redirect. Where --redirect-uri "
      "is not http on loopback, paste the URL that the browser ends at on "
      "standard input.",
  .examples = "mcxkey login --issuer https://idms.example.org --client-id "
              "console --token-file alice.token\n"
              "mcxkey login --refresh --token-file alice.token",
  .options = options,
  .arguments_size = sizeof (Arguments),
  .has_secrets = TRUE,
  .run = run,
};
