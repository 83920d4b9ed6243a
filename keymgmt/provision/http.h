/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The one way into libcurl. It verifies TLS (1.2 or later), speaks plain HTTP
 * only to loopback and then through no proxy, and follows no redirect, so a
 * secret goes to the URL that was named or nowhere. */
#pragma once

#include <gio/gio.h>

#include "base/secret.h"

#define MCX_HTTP_DEFAULT_TIMEOUT 30
#define MCX_HTTP_DEFAULT_RETRIES 2

typedef struct {
  const gchar *ca_file; /* trusted in place of the system's; may be NULL */
  const gchar *client_cert_file; /* PEM; may be NULL */
  const gchar *client_key_file; /* NULL where the certificate's file has it */
  guint timeout; /* seconds for one try, above 0 */
  guint retries; /* further tries of a request that is safe to repeat */
} McxHttpSettings;

/* A client that keeps its connection; for one thread at a time. */
typedef struct McxHttp McxHttp;

/* Copies @settings. @cancellable may be NULL. Fails with file where one that
 * @settings name cannot be read. */
MCX_CHECKED McxHttp *mcx_http_new (
    const McxHttpSettings *settings, GCancellable *cancellable, GError **error);
void mcx_http_free (McxHttp *http);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (McxHttp, mcx_http_free)

/* Fails with malformed unless @url is an absolute URL without user or password,
 * and with tls unless it is https, or http to loopback. */
MCX_CHECKED gboolean mcx_http_check_url (const gchar *url, GError **error);

typedef struct {
  const gchar *url;
  const gchar *authorization; /* "Bearer ...", "Basic ..." or NULL */
  const gchar *content_type; /* of body; NULL where that is empty */
  GBytes *body; /* NULL for a GET; else a POST, which may be empty */
  gsize limit; /* bytes in the response's body */
  gboolean repeatable; /* else it is tried again only where nothing was sent */
} McxHttpRequest;

/* Unless the status is 2xx, no part quotes the credentials of the request. */
typedef struct {
  guint status;
  gchar *challenge; /* WWW-Authenticate, or NULL */
  gchar *location; /* or NULL */
  GBytes *body; /* wipes itself */
} McxHttpResponse;

void mcx_http_response_free (McxHttpResponse *response);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (McxHttpResponse, mcx_http_response_free)

/* The last response, of any status. Tries again after a lost connection, a
 * time-out, or status 429, 502, 503 or 504. Fails with network, tls, limit,
 * malformed or G_IO_ERROR_CANCELLED. */
MCX_CHECKED McxHttpResponse *mcx_http_send (
    McxHttp *http, const McxHttpRequest *request, GError **error);

/* Fails unless the status is 2xx: with token for 401 and 403, else with server.
 * The message names @url and the status, and tells of a challenge's error and
 * of a redirect that was not followed. */
MCX_CHECKED gboolean mcx_http_response_check (
    const McxHttpResponse *response, const gchar *url, GError **error);

/* Servers quote what they refuse. This puts "[secret]" for each @secret in
 * @text, which may be NULL, and returns @text. A @secret that is NULL, or
 * shorter than that mark and so not told from a word, changes nothing. */
gchar *mcx_http_hide_in_string (gchar *text, const gchar *secret);
