/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* One request to a KMS (TS 33.179 D.2), and its authenticated response. */
#pragma once

#include "extension.h"

typedef struct {
  /* The caller's to set, and to change between requests. */
  McxExtension *extension;
  gchar *account; /* the MCPTT ID behind the token, or NULL */
  gboolean account_known; /* else it is a guess */
  gchar *kms_uri; /* for a signed request; the URL's host until it is known */

  guint status; /* of the last HTTP response */
  gboolean refused; /* by the KMS itself, so another request might do */
  GError *token_error; /* why there is no fresh token, or NULL */

  McxHttp *http;
  gchar *base; /* the URL up to and with MCX_KMS_ROOT_PATH */
  McxSecretText *token;
  const gchar *token_file; /* NULL once it has been asked */
  GCancellable *cancellable;
  gchar *named; /* the user that the last refusal named, or NULL */
  gchar *trk_id; /* for the request in hand, or NULL */
  gboolean derived; /* requests are signed with the F.1.4 key */
  gboolean form_known; /* the KMS has shown that it takes that form */
} McxExchange;

/* Readies a zeroed @exchange, and sends nothing. */
MCX_CHECKED gboolean mcx_exchange_init (McxExchange *exchange,
    const McxKmsClient *client, const gchar *token, GCancellable *cancellable,
    GError **error);
void mcx_exchange_clear (McxExchange *exchange);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC (McxExchange, mcx_exchange_clear)

/* The verified response to a request of @kind, which has a message of that
 * kind. @tail follows the request's name in the URL. Fails with server or token
 * for an HTTP error or KmsError, and else as HTTP and the extension do. */
MCX_CHECKED McxResponse *mcx_exchange_ask (
    McxExchange *exchange, McxKmsKind kind, const gchar *tail, GError **error);

/* Keeps the first refusal in *@first, and adds @next to it where that has more
 * to say. Takes @next. */
void mcx_refusal_add (GError **first, GError *next, const gchar *how);
