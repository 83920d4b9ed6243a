/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Gives a keyring the messages of one file or text, and makes one error of
 * their refusals. */
#pragma once

#include "keyring/keyring-private.h"

/* The refusals that are no fault of a source. */
typedef enum {
  MCX_IGNORE_NONE = 0,
  MCX_IGNORE_REVOKED = 1 << 0, /* a store keeps a revoked key's message */
  MCX_IGNORE_STALE = 1 << 1, /* it was fresh when it was first read */
  MCX_IGNORE_FOREIGN = 1 << 2, /* every message is for another user */
} McxIgnoreFlags;

/* Whether a message is refused for its date alone: it is stale, or of a key
 * period that the identity lacks. */
static inline gboolean
mcx_refusal_is_untimely (const GError *refusal)
{
  return g_error_matches (refusal, MCX_ERROR, MCX_ERROR_RECIPIENT) ||
      g_error_matches (refusal, MCX_ERROR, MCX_ERROR_STALE);
}

/* An empty set for McxDelivery.taken. */
static inline GHashTable *
mcx_digest_set_new (void)
{
  return g_hash_table_new_full (
      g_bytes_hash, g_bytes_equal, (GDestroyNotify) g_bytes_unref, NULL);
}

/* As mcx_keyring_take_messages(); @delivery must have its callback. Goes on
 * past a refusal, and fails with the first one that is not @ignored; with an
 * untimely one only if there is no other. Emits. */
MCX_PRIVATE_API MCX_CHECKED gboolean mcx_keyring_read_source (
    McxKeyring *keyring, const McxScope *scope, McxReader content,
    const gchar *name, McxIgnoreFlags ignored, McxDelivery *delivery,
    GError **error);
