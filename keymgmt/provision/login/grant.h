/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A client's requests to a provider, and the ID token that it gets (TS 33.179
 * B.3.1 and B.4). */
#pragma once

#include "provider.h"
#include "tokens.h"

typedef struct {
  const gchar *name; /* NULL in the closing row */
  const gchar *value; /* a row without one is left out */
} McxFormField;

/* As application/x-www-form-urlencoded. */
McxSecretText *mcx_form_encode (const McxFormField *fields);

/* The values of such text, by name; NULL where a name comes twice (RFC 6749,
 * 3.1). A value that does not unescape is kept as it came. */
GHashTable *mcx_form_decode (const gchar *text);

/* Fails with token, for an error response (RFC 6749, 4.1.2.1 and 5.2) to the
 * request that @what names. @description may be NULL. */
gboolean mcx_form_fail (const gchar *what, const gchar *code,
    const gchar *description, GError **error);

/* OpenID Connect Core 3.1.3.7 and 12.2, and TS 33.179 B.1.1.
 *
 * Validates @id_token, which came with @access_token, for the issuer, client
 * and nonce of @tokens, and then sets their subject, user and acr. Where they
 * have a subject this is a refresh: the subject must stay, and the nonce and
 * MCPTT ID may be left out. Fails as mcx_jwt_verify() does. */
MCX_CHECKED gboolean mcx_id_token_accept (McxTokens *tokens,
    const gchar *id_token, const gchar *access_token, const McxJwks *jwks,
    gint64 now, GError **error);

/* A connection with the CA and client certificate of @tokens. */
MCX_CHECKED McxHttp *mcx_grant_connect (
    const McxTokens *tokens, GCancellable *cancellable, GError **error);

/* The one line of @path. */
MCX_CHECKED McxSecretText *mcx_grant_read_secret (
    const gchar *path, GError **error);

typedef struct {
  const gchar *code;
  const gchar *redirect_uri;
  const gchar *verifier;
} McxGrantCode;

/* Completes @tokens, which name the client, with what @code is good for. */
MCX_CHECKED gboolean mcx_grant_redeem (McxTokens *tokens,
    const McxProvider *provider, const McxGrantCode *code,
    GCancellable *cancellable, GError **error);

/* Spends the refresh token of @tokens, and keeps them in @path, whose lock the
 * caller holds. A new refresh token is stored even where the call fails. */
MCX_CHECKED gboolean mcx_grant_refresh (McxTokens *tokens, const gchar *path,
    GCancellable *cancellable, GError **error);
