/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The one way into libmicrohttpd: for the lab KMS, and a login's redirect. */
#pragma once

#include "base/error.h"

typedef struct {
  const gchar *method;
  const gchar *target; /* path and query as they were sent, still escaped */
  const gchar *host; /* this header, or NULL */
  const gchar *authorization; /* likewise */
  GBytes *body;
} McxServerRequest;

/* The server frees challenge and body, and forbids caching. */
typedef struct {
  guint status;
  const gchar *content_type;
  const gchar *allow; /* this header, for status 405; or NULL */
  gchar *challenge; /* WWW-Authenticate, or NULL */
  GBytes *body; /* or NULL */
} McxServerReply;

/* Runs on the server's one thread, for one request at a time. */
typedef void (*McxServerHandler) (
    const McxServerRequest *request, McxServerReply *reply, gpointer data);

/* Runs in its place where the server itself turns a request down, for its size
 * or its client's certificate. The status is set, and the request has no body.
 */
typedef void (*McxServerRefusal) (const McxServerRequest *request,
    const gchar *reason, McxServerReply *reply, gpointer data);

typedef struct {
  const gchar *address; /* numeric, IPv4 or IPv6 */
  guint16 port; /* 0 for any that is free */
  GBytes *certificate; /* PEM; NULL for plain HTTP, which needs loopback */
  GBytes *key; /* PEM */
  GBytes *client_ca; /* PEM that clients' certificates must chain to, or NULL */
  gsize body_limit;
  McxServerRefusal refusal; /* NULL: the status alone is sent */
} McxServerSettings;

typedef struct McxServer McxServer;

/* Listens when it returns. Connections are bounded in number and idle time. */
MCX_CHECKED McxServer *mcx_server_start (const McxServerSettings *settings,
    McxServerHandler handler, gpointer data, GError **error);

guint16 mcx_server_get_port (const McxServer *server);

/* Whether only this machine can reach it. */
gboolean mcx_server_is_local (const McxServer *server);

/* Lets a reply that is under way go out, and stops. */
void mcx_server_free (McxServer *server);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (McxServer, mcx_server_free)
