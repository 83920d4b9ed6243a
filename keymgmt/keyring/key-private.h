/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The inside of McxKey, for the library, the plugin and the tools. */
#pragma once

#include "crypto/primitives.h"
#include "mikey/key-data.h"

/* On whose word a keyring holds a key. */
typedef enum {
  MCX_FROM_MESSAGE, /* its signer's, for each element to judge */
  MCX_FROM_OFFER, /* the same, and an encoder made the message */
  MCX_FROM_RECORD, /* the same: a revocation that an encoder has stored */
  MCX_FROM_APPLICATION,
} McxKeyOrigin;

struct _McxKey {
  McxKeyData data;
  gboolean wiped; /* only the description is left: the secret is zeros */
  McxKeyOrigin origin;
  /* Of a key that can expire or be replaced: its message, to open again where
   * the clock that ended it turns out wrong. A wiped copy does not have it. */
  GBytes *message;
  /* Tells this secret from another under its ID, also once it is wiped. */
  guint8 fingerprint[MCX_HASH_SIZE];
};

/* A key that takes over @data and leaves it zeros. */
McxKey *mcx_key_new_take (McxKeyData *data);

/* A copy of @key, for @groups unless that is NULL. */
McxKey *mcx_key_copy (
    const McxKey *key, const gchar *const *groups, gboolean wipe);

/* The description of @key without its secret, which is safe to keep. */
static inline McxKey *
mcx_key_new_wiped (const McxKey *key)
{
  return mcx_key_copy (key, NULL, TRUE);
}

/* Whether a message carried @key, as against a property or a call. */
static inline gboolean
mcx_key_is_signed (const McxKey *key)
{
  return key->data.initiator.kms_uri != NULL;
}

/* Whether @key is a PCK or CSK: for two users, either of whom may sign it. */
static inline gboolean
mcx_key_is_of_pair (const McxKey *key)
{
  return mcx_key_type_info (key->data.id)->any_signer;
}

/* The groups of @key, or "" alone where its audience is no named group. */
const gchar *const *mcx_key_list_groups (const McxKey *key);

/* A copy of @key without the groups in the set @unwanted, or a new reference if
 * it has none of them. NULL where it has no other. */
McxKey *mcx_key_subtract_groups (McxKey *key, GHashTable *unwanted);

/* Whether both have the same ID, and hold or held the same secret. */
MCX_CHECKED gboolean mcx_key_has_same_secret (const McxKey *a, const McxKey *b);

/* Whether both hold the same ID, secret and RAND. */
MCX_PRIVATE_API MCX_CHECKED gboolean mcx_key_is_same (
    const McxKey *a, const McxKey *b);

/* The McxKeys of "ID:KEY:RAND,ID:KEY:RAND". No error quotes the text. */
MCX_PRIVATE_API MCX_CHECKED GPtrArray *mcx_key_parse_list (
    const gchar *text, GError **error);
