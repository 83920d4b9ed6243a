/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The access tokens that the lab KMS takes (TS 33.179 B.1.2). */
#pragma once

#include "provision/login/jwt.h"

/* Seconds between two fetches of the issuer's keys: at least, and at most. */
#define MCX_JWKS_FETCH_PAUSE 10
#define MCX_JWKS_LIFETIME 600

typedef struct {
  const gchar *issuer;
  const gchar *jwks_file; /* NULL: the keys are found by discovery */
  const gchar *ca_file; /* for that; may be NULL */
  const gchar *audience; /* NULL: any */
} McxTokenVerifierSettings;

/* For one thread at a time. */
typedef struct McxTokenVerifier McxTokenVerifier;

/* Gets the issuer's keys. The strings of @settings must outlive it. */
MCX_CHECKED McxTokenVerifier *mcx_token_verifier_new (
    const McxTokenVerifierSettings *settings, gint64 now, GError **error);
void mcx_token_verifier_free (McxTokenVerifier *verifier);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (McxTokenVerifier, mcx_token_verifier_free)

/* The token in an Authorization header (RFC 6750 2.1); NULL where @header is
 * NULL or has none. */
McxSecretText *mcx_bearer_find (const gchar *header);

/* The claims of @token, if it is the issuer's access token for us at @now. */
MCX_CHECKED json_t *mcx_token_verifier_verify (
    McxTokenVerifier *verifier, const gchar *token, gint64 now, GError **error);

/* The mcptt_id of @claims, if their scope allows key management. */
MCX_CHECKED gchar *mcx_claims_get_key_user (json_t *claims, GError **error);
