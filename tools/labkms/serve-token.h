/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The access tokens that the lab KMS takes (TS 33.179 B.1.2). */
#pragma once

#include "base/secret.h"
#include "provision/login/jwt.h"

/* Seconds between two fetches of the issuer's keys: at least, and at most. */
#define MCX_GATE_FETCH_PAUSE 10
#define MCX_GATE_KEYS_LIFE 600

typedef struct {
  const gchar *issuer;
  const gchar *jwks_file; /* NULL: the keys are found by discovery */
  const gchar *ca_file; /* for that; may be NULL */
  const gchar *audience; /* NULL: any */
} McxGateSettings;

/* For one thread at a time. */
typedef struct McxGate McxGate;

/* Gets the issuer's keys. The strings of @settings must outlive the gate. */
MCX_CHECKED McxGate *mcx_gate_new (
    const McxGateSettings *settings, gint64 now, GError **error);
void mcx_gate_free (McxGate *gate);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (McxGate, mcx_gate_free)

/* The token in an Authorization header (RFC 6750 2.1); NULL where @header is
 * NULL or has none. */
McxSecretText *mcx_bearer_find (const gchar *header);

/* The claims of @token, if it is the issuer's access token for us at @now. */
MCX_CHECKED JsonObject *mcx_gate_verify (
    McxGate *gate, const gchar *token, gint64 now, GError **error);

/* The mcptt_id of @claims, if their scope allows key management. */
MCX_CHECKED gchar *mcx_claims_get_key_user (JsonObject *claims, GError **error);
