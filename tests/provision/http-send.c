/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* One request through http.h, for http.sh. Prints the body, or "NICK: MESSAGE"
 * with status 1. SIGUSR1 cancels it. */
#include <glib-unix.h>
#include <stdio.h>
#include <string.h>

#include "provision/http.h"

static McxHttpSettings settings = { .timeout = 60 };
static McxHttpRequest request;
static gchar *body;
static gint limit = 1000;
static gboolean check_only, any_status;

static const GOptionEntry entries[] = {
  { "ca", 0, 0, G_OPTION_ARG_FILENAME, &settings.ca_file },
  { "cert", 0, 0, G_OPTION_ARG_FILENAME, &settings.client_cert_file },
  { "key", 0, 0, G_OPTION_ARG_FILENAME, &settings.client_key_file },
  { "timeout", 0, 0, G_OPTION_ARG_INT, &settings.timeout },
  { "retries", 0, 0, G_OPTION_ARG_INT, &settings.retries },
  { "authorization", 0, 0, G_OPTION_ARG_FILENAME, &request.authorization },
  { "type", 0, 0, G_OPTION_ARG_FILENAME, &request.content_type },
  { "repeatable", 0, 0, G_OPTION_ARG_NONE, &request.repeatable },
  { "body", 0, 0, G_OPTION_ARG_FILENAME, &body },
  { "limit", 0, 0, G_OPTION_ARG_INT, &limit },
  { "check-only", 0, 0, G_OPTION_ARG_NONE, &check_only },
  { "any-status", 0, 0, G_OPTION_ARG_NONE, &any_status },
  { 0 },
};

static sigset_t cancel_signal;
static GCancellable *cancellable;

static gpointer
cancel_on_signal (gpointer unused)
{
  int number;

  sigwait (&cancel_signal, &number);
  g_cancellable_cancel (cancellable);
  return NULL;
}

static gboolean
send_request (GError **error)
{
  g_autoptr (McxHttp) http = mcx_http_new (&settings, cancellable, error);
  g_autoptr (McxHttpResponse) response =
      http ? mcx_http_send (http, &request, error) : NULL;

  if (!response ||
      (!any_status && !mcx_http_response_check (response, request.url, error)))
    return FALSE;
  printf ("%.*s", (int) g_bytes_get_size (response->body),
      (const gchar *) g_bytes_get_data (response->body, NULL));
  return TRUE;
}

int
main (int argc, char **argv)
{
  g_autoptr (GOptionContext) context = g_option_context_new ("URL");
  g_autoptr (GError) error = NULL;

  g_option_context_add_main_entries (context, entries, NULL);
  if (!g_option_context_parse (context, &argc, &argv, NULL) || argc != 2)
    return 2;
  request.url = argv[1];
  request.limit = (gsize) limit;
  request.body = body ? g_bytes_new_static (body, strlen (body)) : NULL;

  cancellable = g_cancellable_new ();
  sigaddset (&cancel_signal, SIGUSR1);
  pthread_sigmask (SIG_BLOCK, &cancel_signal, NULL);
  g_thread_unref (g_thread_new ("cancel", cancel_on_signal, NULL));

  if (check_only ? mcx_http_check_url (request.url, &error)
                 : send_request (&error))
    return 0;
  printf ("%s: %s\n", mcx_error_nick (error), error->message);
  return 1;
}
