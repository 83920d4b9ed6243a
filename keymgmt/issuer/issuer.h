/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Making, forwarding and revoking keys. Each of the three gives a key as it is
 * to be sent. mcx_issuer_seal() then makes its messages, and mcx_issued_keep()
 * records it before any of them leaves.
 *
 * Times named @now are Unix microseconds. @warnings takes strings. */
#pragma once

#include "issued-keys.h"
#include "key-search.h"

typedef struct {
  McxKeyType type;
  const McxKeyData *given; /* its ID, secret and RAND; NULL: random ones */
  GStrv groups; /* may be NULL */
  gint64 activation; /* Unix seconds, or 0 */
  gint64 expiry; /* likewise */
  const gchar *text; /* may be NULL */
  gint64 roc_rate; /* negative: the type's default */
} McxKeyRequest;

/* Fills @key, which is zeros before. Fails with duplicate where a given key
 * gives a recipient the GUK-ID of another, or of a member in the record. */
MCX_CHECKED gboolean mcx_issuer_create (const McxKeyRequest *request,
    const gchar *identity_path, GStrv recipients, McxKeyData *key,
    GPtrArray *warnings, GError **error);

/* Readies @key for further recipients. Fails with revoked or stale. */
MCX_CHECKED gboolean mcx_issuer_forward (
    McxKeyData *key, gint64 now, GError **error);

/* Names each of @recipients whose GUK-ID another has, or one who holds the key.
 */
void mcx_issuer_warn_of_guk_ids (
    const McxFoundKey *found, GStrv recipients, GPtrArray *warnings);

/* Turns @key into its revocation. */
void mcx_issuer_revoke (McxKeyData *key);

/* Like g_ptr_array_foreach(), but in any order and on any threads. */
typedef void (*McxForEachFunc) (
    GPtrArray *items, GFunc func, gpointer user_data);

/* The message (GBytes) for each of @recipients, in their order, or none at all.
 * The recipient in @options is not read. */
MCX_CHECKED GPtrArray *mcx_issuer_seal (const McxKeyData *key,
    const McxIdentity *identity, const McxSealOptions *options,
    GStrv recipients, McxForEachFunc for_each, GError **error);
