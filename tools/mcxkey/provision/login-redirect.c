/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "login-redirect.h"

#include <string.h>
#include <unistd.h>

#include "base/input-limits.h"
#include "cli/console.h"
#include "login-browser.h"
#include "provision/http/http.h"
#include "server.h"

/* No page holds anything that was sent. */
#define PAGE(text) \
  "<!DOCTYPE html>\n<html lang=\"en\"><title>mcxkey login</title><p>" text \
  "</p></html>\n"

typedef enum {
  WAITING,
  LOGGED_IN,
  FAILED
} Outcome;

static const struct {
  guint status;
  const gchar *html;
} pages[] = {
  [WAITING] = { 400, PAGE ("This is not the login that mcxkey waits for.") },
  [LOGGED_IN] = { 200, PAGE ("You are logged in, and may close this page.") },
  [FAILED] = { 403, PAGE ("The login has failed; mcxkey tells you why.") },
};

typedef struct {
  const McxRedirect *redirect;
  GMutex lock; /* guards all below from the server's thread */
  GCond ended;
  McxLogin *login;
  gchar *origin; /* of the redirect URI, where that is listened on */
  gint64 deadline;
  Outcome outcome;
  GError *error;
} Wait;

static Outcome
offer (Wait *self, const gchar *url)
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
  Wait *self = data;
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&self->lock);
  g_autoptr (McxSecretText) url =
      g_strconcat (self->origin ? self->origin : "", request->target, NULL);
  Outcome outcome =
      strcmp (request->method, "GET") == 0 ? offer (self, url) : WAITING;

  reply->status = pages[outcome].status;
  reply->content_type = "text/html; charset=utf-8";
  reply->body =
      g_bytes_new_static (pages[outcome].html, strlen (pages[outcome].html));
  g_cond_signal (&self->ended);
}

static gboolean
begin (Wait *self, const gchar *redirect_uri)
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
  if (self->redirect->open_browser && !mcx_browser_open (url, &cause))
    mcx_console_warn ("%s", cause->message);
  self->deadline =
      g_get_monotonic_time () + self->redirect->wait * G_USEC_PER_SEC;
  return TRUE;
}

static void
time_out (Wait *self)
{
  self->outcome = FAILED;
  mcx_set_error (&self->error, MCX_ERROR_NETWORK,
      "no redirect came within %" G_GINT64_FORMAT
      " s; if the browser showed an error, check --client-id and "
      "--redirect-uri, and else raise --wait",
      self->redirect->wait);
}

static void
wait_for_request (Wait *self, GUri *uri)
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
  if (!begin (self, port == 0 ? own : self->redirect->uri))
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
wait_for_line (Wait *self)
{
  if (!begin (self, self->redirect->uri))
    return;
  mcx_console_warn ("then paste the URL that it ends at, which begins with %s",
      self->redirect->uri);
  while (self->outcome == WAITING) {
    g_autoptr (McxSecretText) url = read_line (self->deadline);

    if (!url && g_get_monotonic_time () >= self->deadline) {
      time_out (self);
    } else if (!url) {
      mcx_set_error (&self->error, MCX_ERROR_FAILED,
          "standard input ended before the URL of the redirect came");
      return;
    } else if (*url && offer (self, url) == WAITING) {
      mcx_console_warn (
          "that is not the redirect of this login; still waiting");
    }
  }
}

gboolean
mcx_redirect_log_in (
    const McxRedirect *redirect, McxLogin *login, GError **error)
{
  g_autoptr (GUri) uri = g_uri_parse (redirect->uri, G_URI_FLAGS_ENCODED, NULL);
  Wait self = { .redirect = redirect, .login = login };

  g_mutex_init (&self.lock);
  g_cond_init (&self.ended);
  /* Plain http passes that check only on loopback. */
  if (uri && strcmp (g_uri_get_scheme (uri), "http") == 0 &&
      g_uri_get_host (uri) && mcx_http_check_url (redirect->uri, NULL))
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
