/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* mcxkey login. */
#include <mcx/provision/mcx-login.h>
#include <string.h>
#include <unistd.h>

#include "base/input-limits.h"
#include "cli/console.h"
#include "labkms/http-server.h"
#include "mcxkey/mcxkey.h"
#include "provision/login/provider.h"
#include "provision/login/token-file.h"

typedef struct {
  gchar *issuer;
  gchar *client_id;
  gchar *token_file;
  gchar *ca_file;
  gchar *client_cert;
  gchar *client_key;
  gchar *client_secret_file;
  gchar *scope;
  gchar *acr_values;
  gchar *redirect_uri;
  gint64 wait; /* seconds */
  gboolean no_browser;
  gboolean refresh;
} LoginArguments;

/* @url takes the place of %s, or else comes last. */
static GStrv
make_argv (const gchar *command, const gchar *url, GError **error)
{
  g_autoptr (GStrvBuilder) argv = g_strv_builder_new ();
  g_autofree gchar *quoted = g_shell_quote (command);
  gboolean is_path = g_file_test (command, G_FILE_TEST_IS_EXECUTABLE);
  g_auto (GStrv) words = NULL;
  guint placed = 0;

  if (!g_shell_parse_argv (is_path ? quoted : command, NULL, &words, error))
    return NULL;
  for (GStrv word = words; *word; word++) {
    g_autoptr (GString) argument = g_string_new (*word);

    if (word != words)
      placed += g_string_replace (argument, "%s", url, 1);
    g_strv_builder_add (argv, argument->str);
  }
  if (placed == 0)
    g_strv_builder_add (argv, url);
  return g_strv_builder_end (argv);
}

/* Starts the first command of $BROWSER that can be started, or else xdg-open,
 * and does not wait for it. No shell sees @url. */
static gboolean
open_browser (const gchar *url, GError **error)
{
  const gchar *list = g_getenv ("BROWSER");
  g_auto (GStrv) commands =
      g_strsplit (list && *list ? list : "xdg-open", ":", -1);
  g_autoptr (GError) cause = NULL;

  for (GStrv command = commands; *command; command++) {
    g_clear_error (&cause);
    g_auto (GStrv) argv = make_argv (*command, url, &cause);

    /* A browser lives on, and must not keep a pipe from us open. */
    if (argv &&
        g_spawn_async (NULL, argv, NULL,
            G_SPAWN_SEARCH_PATH | G_SPAWN_STDOUT_TO_DEV_NULL |
                G_SPAWN_STDERR_TO_DEV_NULL,
            NULL, NULL, NULL, &cause))
      return TRUE;
  }
  return mcx_fail (error, MCX_ERROR_FAILED,
      "cannot start a browser (%s); open the URL yourself",
      cause ? cause->message : "none is named");
}

/* No page holds anything that was sent. */
#define PAGE(text) \
  "<!DOCTYPE html>\n<html lang=\"en\"><title>mcxkey login</title><p>" text \
  "</p></html>\n"

typedef enum {
  WAITING,
  LOGGED_IN,
  FAILED
} LoginOutcome;

static const struct {
  guint status;
  const gchar *html;
} pages[] = {
  [WAITING] = { 400, PAGE ("This is not the login that mcxkey waits for.") },
  [LOGGED_IN] = { 200, PAGE ("You are logged in, and may close this page.") },
  [FAILED] = { 403, PAGE ("The login has failed; mcxkey tells you why.") },
};

typedef struct {
  const LoginArguments *args;
  GMutex lock; /* guards all below from the server's thread */
  GCond ended;
  McxLogin *login;
  gchar *origin; /* of the redirect URI, where that is listened on */
  gint64 deadline;
  LoginOutcome outcome;
  GError *error;
} RedirectWait;

static LoginOutcome
try_redirect (RedirectWait *self, const gchar *url)
{
  if (self->outcome != WAITING)
    return WAITING;
  if (mcx_login_finish (self->login, url, NULL, &self->error))
    self->outcome = LOGGED_IN;
  else if (g_error_matches (self->error, MCX_ERROR, MCX_ERROR_UNTRUSTED))
    g_clear_error (&self->error);
  else
    self->outcome = FAILED;
  return self->outcome;
}

static void
on_request (
    const McxServerRequest *request, McxServerReply *reply, gpointer data)
{
  RedirectWait *self = data;
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&self->lock);
  g_autoptr (McxSecretText) url =
      g_strconcat (self->origin ? self->origin : "", request->target, NULL);
  LoginOutcome outcome =
      strcmp (request->method, "GET") == 0 ? try_redirect (self, url) : WAITING;

  reply->status = pages[outcome].status;
  reply->content_type = "text/html; charset=utf-8";
  reply->body =
      g_bytes_new_static (pages[outcome].html, strlen (pages[outcome].html));
  g_cond_signal (&self->ended);
}

static gboolean
begin (RedirectWait *self, const gchar *redirect_uri)
{
  g_autofree gchar *url =
      mcx_login_begin (self->login, redirect_uri, NULL, &self->error);
  g_autoptr (GError) cause = NULL;

  if (!url) {
    self->outcome = FAILED;
    return FALSE;
  }
  g_autofree gchar *line = g_strconcat (url, "\n", NULL);
  mcx_console_warn ("log in with a browser at");
  mcx_console_write (stderr, line);
  if (!self->args->no_browser && !open_browser (url, &cause))
    mcx_console_warn ("%s", cause->message);
  self->deadline = g_get_monotonic_time () + self->args->wait * G_USEC_PER_SEC;
  return TRUE;
}

static void
time_out (RedirectWait *self)
{
  self->outcome = FAILED;
  mcx_set_error (&self->error, MCX_ERROR_NETWORK,
      "no redirect came within %" G_GINT64_FORMAT
      " s; if the browser showed an error, check --client-id and "
      "--redirect-uri, and else raise --wait",
      self->args->wait);
}

static void
wait_for_request (RedirectWait *self, GUri *uri)
{
  const gchar *host = g_uri_get_host (uri);
  gint port = g_uri_get_port (uri);
  McxServerSettings settings = {
    .address = g_hostname_is_ip_address (host) ? host : "127.0.0.1",
    .port = (guint16) (port < 0 ? 80 : port),
  };
  g_autoptr (McxServer) server =
      mcx_server_start (&settings, on_request, self, &self->error);

  if (!server)
    return;
  /* It is let go before the server stops, which waits for on_request(). */
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&self->lock);
  gint bound = mcx_server_get_port (server);
  g_autofree gchar *own = g_uri_join (G_URI_FLAGS_ENCODED, "http", NULL, host,
      bound, g_uri_get_path (uri), g_uri_get_query (uri),
      g_uri_get_fragment (uri));
  self->origin =
      g_uri_join (G_URI_FLAGS_NONE, "http", NULL, host, bound, "", NULL, NULL);
  if (!begin (self, port == 0 ? own : self->args->redirect_uri))
    return;
  while (self->outcome == WAITING)
    if (!g_cond_wait_until (&self->ended, &self->lock, self->deadline) &&
        self->outcome == WAITING)
      time_out (self);
}

/* NULL at the end of the input, or of the time. */
static gchar *
read_line (gint64 deadline)
{
  g_autoptr (GString) line = g_string_new (NULL);
  GPollFD input = { STDIN_FILENO, G_IO_IN };
  gchar c = 0;

  while (c != '\n' && line->len < MCX_MAX_TOKEN_SIZE) {
    gint64 left = deadline - g_get_monotonic_time ();

    if (left <= 0)
      return NULL;
    if (g_poll (&input, 1, (gint) (left / 1000 + 1)) <= 0)
      continue;
    if (read (STDIN_FILENO, &c, 1) != 1)
      break;
    g_string_append_c (line, c);
  }
  return line->len > 0 ? g_strstrip (g_strdup (line->str)) : NULL;
}

static void
wait_for_line (RedirectWait *self)
{
  if (!begin (self, self->args->redirect_uri))
    return;
  mcx_console_warn ("then paste the URL that it ends at, which begins with %s",
      self->args->redirect_uri);
  while (self->outcome == WAITING) {
    g_autoptr (McxSecretText) url = read_line (self->deadline);

    if (!url && g_get_monotonic_time () >= self->deadline) {
      time_out (self);
    } else if (!url) {
      mcx_set_error (&self->error, MCX_ERROR_FAILED,
          "standard input ended before the URL of the redirect came");
      return;
    } else if (*url && try_redirect (self, url) == WAITING) {
      mcx_console_warn (
          "that is not the redirect of this login; still waiting");
    }
  }
}

/* Shows the URL of @login, and waits for the redirect. http on loopback is
 * listened on, and port 0 there is any that is free. For any other the user
 * pastes the URL on standard input. */
static gboolean
wait_for_redirect (const LoginArguments *args, McxLogin *login, GError **error)
{
  g_autoptr (GUri) uri =
      g_uri_parse (args->redirect_uri, G_URI_FLAGS_ENCODED, NULL);
  RedirectWait self = { .args = args, .login = login };

  g_mutex_init (&self.lock);
  g_cond_init (&self.ended);
  /* Plain http passes that check only on loopback. */
  if (uri && strcmp (g_uri_get_scheme (uri), "http") == 0 &&
      g_uri_get_host (uri) && mcx_http_check_url (args->redirect_uri, NULL))
    wait_for_request (&self, uri);
  else
    wait_for_line (&self);
  g_cond_clear (&self.ended);
  g_mutex_clear (&self.lock);
  g_free (self.origin);
  if (self.error)
    g_propagate_error (error, self.error);
  return self.outcome == LOGGED_IN;
}

#define FIELD(name) offsetof (LoginArguments, name)

static const McxOption options[] = {
  { "issuer", "URL", MCX_OPTION_TEXT, FIELD (issuer),
      "the OpenID Connect provider" },
  { "client-id", "ID", MCX_OPTION_TEXT, FIELD (client_id),
      "the name under which the provider knows this client" },
  { "token-file", "FILE", MCX_OPTION_PATH, FIELD (token_file),
      "where the login is kept", .required = TRUE },
  { "ca-file", "FILE", MCX_OPTION_PATH, FIELD (ca_file),
      "the CAs to trust in place of the system's, in PEM" },
  { "client-cert", "FILE", MCX_OPTION_PATH, FIELD (client_cert),
      "a client certificate, in PEM" },
  { "client-key", "FILE", MCX_OPTION_PATH, FIELD (client_key),
      "its key, unless that file holds it too" },
  { "client-secret-file", "FILE", MCX_OPTION_PATH, FIELD (client_secret_file),
      "a file with the client's secret" },
  { "scope", "SCOPES", MCX_OPTION_TEXT, FIELD (scope),
      "what to ask for beside openid: scopes, or the short names keys, ptt, "
      "config, group, video, data and offline",
      .fallback = MCX_DEFAULT_SCOPE },
  { "acr-values", "VALUES", MCX_OPTION_TEXT, FIELD (acr_values),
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
log_in (const LoginArguments *args, GError **error)
{

  g_autoptr (McxLogin) login =
      mcx_login_new (args->issuer, args->client_id, args->token_file);

  g_object_set (login, "ca-file", args->ca_file, "client-cert",
      args->client_cert, "client-key", args->client_key, "client-secret-file",
      args->client_secret_file, "scope", args->scope, "acr-values",
      args->acr_values, NULL);
  return wait_for_redirect (args, login, error)
      ? mcx_token_file_read (args->token_file, error)
      : NULL;
}

static McxTokens *
refresh (const LoginArguments *args, GError **error)
{
  if (args->issuer || args->client_id || args->ca_file || args->client_cert ||
      args->client_key || args->client_secret_file ||
      strcmp (args->scope, MCX_DEFAULT_SCOPE) != 0)
    mcx_console_warn ("--refresh takes the provider, the client and the scopes "
                      "from the token file, not from the options");
  return mcx_token_file_load (args->token_file, NULL, TRUE, NULL, error);
}

static gboolean
run (gconstpointer arguments, McxOutput *output, GError **error)
{
  const LoginArguments *args = arguments;

  if (!args->refresh && (!args->issuer || !args->client_id))
    return mcx_usage_fail (
        error, "give --issuer and --client-id, or else --refresh");
  if (strcmp (args->token_file, "-") == 0 ||
      g_strcmp0 (args->client_secret_file, "-") == 0)
    return mcx_usage_fail (error,
        "--token-file and --client-secret-file cannot be -, since a refresh "
        "reads them again");

  g_autoptr (McxTokens) tokens =
      args->refresh ? refresh (args, error) : log_in (args, error);
  if (!tokens)
    return FALSE;
  warn_of_shortfalls (tokens, args->refresh ? "" : args->acr_values);
  mcx_output_string (output, "user", tokens->user, NULL);
  mcx_output_string (output, "issuer", tokens->issuer, NULL);
  mcx_output_string (output, "scope", tokens->scope, NULL);
  mcx_output_string (output, "acr", tokens->acr, NULL);
  mcx_output_time (output, "expires", tokens->expires, "not known");
  mcx_output_boolean (output, "refreshable", tokens->refresh_token != NULL);
  mcx_output_string (output, "file", args->token_file, NULL);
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
  .arguments_size = sizeof (LoginArguments),
  .has_secrets = TRUE,
  .run = run,
};
