/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Signed JSON Web Tokens and their keys; the one way into the JOSE library. */
#pragma once

#include "base/secret.h"
#include "json.h"

#define MCX_JWT_LEEWAY 30 /* seconds of clock skew (TS 33.179 B.1) */

/* The public signing keys of a JWK Set. Threads may share it. */
typedef struct McxJwks McxJwks;

/* Fails with malformed or limit, or where no key in @json is of use. */
MCX_CHECKED McxJwks *mcx_jwks_parse (GBytes *json, GError **error);
void mcx_jwks_free (McxJwks *jwks);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (McxJwks, mcx_jwks_free)

/* The claims of @token, once its algorithm (RS, PS or ES, and fit for the key),
 * signature, iss, exp and nbf hold at @now. Fails with no-key where no key of
 * @jwks verifies it, so that the caller may fetch them again, and else with
 * token. No error quotes @token. */
MCX_CHECKED json_t *mcx_jwt_verify (const gchar *token, const McxJwks *jwks,
    const gchar *issuer, gint64 now, GError **error);

/* The claims of @token, unverified, as a hint only; NULL unless it is a JWT. */
json_t *mcx_jwt_peek (const gchar *token);

/* Whether @claim is the left half of the hash of @value, by the hash that
 * @token is signed with: the test of at_hash (OpenID Connect Core, 3.1.3.8). */
MCX_CHECKED gboolean mcx_jwt_hash_matches (
    const gchar *token, const gchar *claim, const gchar *value);

/* The base64 of URLs and JOSE (RFC 7515, 2), without padding. */
gchar *mcx_base64url_encode (gconstpointer data, gsize size);

/* As mcx_base64_decode(), whose alphabet it takes too. cjose's own decoder is
 * not used, since it aborts on misplaced padding. */
MCX_CHECKED GBytes *mcx_base64url_decode (const gchar *text, gsize size);
