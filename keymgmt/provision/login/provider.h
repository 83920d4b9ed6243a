/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* An OpenID Connect provider, as its discovery document describes it. */
#pragma once

#include "jwt.h"
#include "provision/http.h"

typedef struct {
  const gchar *issuer;
  const gchar *authorization_endpoint;
  const gchar *token_endpoint;
  const gchar *jwks_uri;
  const gchar *mtls_token_endpoint; /* for a client certificate; may be NULL */
  json_t *metadata; /* the whole document, which owns the strings above */
} McxProvider;

/* Fails unless the document names @issuer, and endpoints that
 * mcx_http_check_url() takes. The two issuers may differ by a last slash, and
 * tokens then bear the document's. */
MCX_CHECKED McxProvider *mcx_provider_discover (
    McxHttp *http, const gchar *issuer, GError **error);
void mcx_provider_free (McxProvider *provider);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (McxProvider, mcx_provider_free)

MCX_CHECKED McxJwks *mcx_provider_fetch_keys (
    const McxProvider *provider, McxHttp *http, GError **error);

/* The scopes of Release 13 (TS 33.179 B.3.1.1) and of TS 33.180 (B.4.2.2), and
 * the short names that stand for either. */

#define MCX_DEFAULT_SCOPE "keys offline"
#define MCX_DEFAULT_ACR_VALUES "3gpp:acr:password"

/* openid and the items of @list, with a space between them. A short name gives
 * those of its scopes that @metadata's scopes_supported lists, or all where it
 * lists none of them; but offline gives nothing then. */
gchar *mcx_scope_expand (const gchar *list, json_t *metadata);

/* Whether @scope, which may be NULL, has the item @name. */
gboolean mcx_scope_has (const gchar *scope, const gchar *name);

/* Whether it has key management, of any release and service. */
gboolean mcx_scope_has_keys (const gchar *scope);
