/* SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <mcx/mcx-error.h>

G_BEGIN_DECLS

/**
 * McxKeyType:
 * @MCX_KEY_TYPE_GMK: group calls
 * @MCX_KEY_TYPE_PCK: one private call
 * @MCX_KEY_TYPE_CSK: signalling between a client and its server
 * @MCX_KEY_TYPE_SPK: signalling between servers
 * @MCX_KEY_TYPE_MKFC: a group's multicast floor control (Release 13)
 * @MCX_KEY_TYPE_MSCCK: MBMS subchannel control
 * @MCX_KEY_TYPE_MUSIK: multicast signalling
 *
 * What a key protects. The value is the purpose tag: the top four bits of the
 * key's ID (TS 33.179 7.3.3).
 */
typedef enum {
  MCX_KEY_TYPE_GMK,
  MCX_KEY_TYPE_PCK,
  MCX_KEY_TYPE_CSK,
  MCX_KEY_TYPE_SPK,
  MCX_KEY_TYPE_MKFC,
  MCX_KEY_TYPE_MSCCK,
  MCX_KEY_TYPE_MUSIK,
} McxKeyType;

/**
 * MCX_TYPE_KEY_TYPE:
 *
 * The #GType of #McxKeyType.
 */
#define MCX_TYPE_KEY_TYPE (mcx_key_type_get_type ())
MCX_API GType mcx_key_type_get_type (void);

/**
 * McxKey:
 *
 * A key and what its message said about it. It is counted by reference and
 * never changes, so any thread may use it. Its secret cannot be read out, and
 * is wiped when the last reference goes. The strings that it gives out last as
 * long as it does.
 */
typedef struct _McxKey McxKey;

/**
 * MCX_TYPE_KEY:
 *
 * The #GType of #McxKey.
 */
#define MCX_TYPE_KEY (mcx_key_get_type ())
MCX_API GType mcx_key_get_type (void);

/**
 * mcx_key_new_from_string: (constructor)
 * @text: `ID:KEY:RAND` in hex: 4 bytes, 16 bytes, and 16 to 255 bytes
 * @error: return location for an error
 *
 * Makes a key that no message carries: an SPK, or any key in a lab. The first
 * digit of ID is its #McxKeyType. @text is a secret, which the caller wipes.
 *
 * Returns: (transfer full): the key, or %NULL with %MCX_ERROR_MALFORMED
 */
MCX_API McxKey *mcx_key_new_from_string (const gchar *text, GError **error)
    G_GNUC_WARN_UNUSED_RESULT;

/**
 * mcx_key_ref: (skip)
 * @key: a key
 *
 * Takes a reference.
 *
 * Returns: (transfer full): @key
 */
MCX_API McxKey *mcx_key_ref (McxKey *key);

/**
 * mcx_key_unref: (skip)
 * @key: (transfer full): a key
 *
 * Gives up a reference. The last one wipes and frees @key.
 */
MCX_API void mcx_key_unref (McxKey *key);

/**
 * mcx_key_get_id:
 * @key: a key
 *
 * Returns: the key's ID; for a GMK the GMK-ID, which all members share
 */
MCX_API guint32 mcx_key_get_id (const McxKey *key);

/**
 * mcx_key_get_key_type:
 * @key: a key
 *
 * Returns: what the key protects
 */
MCX_API McxKeyType mcx_key_get_key_type (const McxKey *key);

/**
 * mcx_key_get_signer:
 * @key: a key
 *
 * Returns: (transfer none) (nullable): the URI that signed the key's message;
 *   %NULL if there was no message, or its signer is hidden and not known
 */
MCX_API const gchar *mcx_key_get_signer (const McxKey *key);

/**
 * mcx_key_get_groups:
 * @key: a key
 *
 * Returns: (transfer none) (array zero-terminated=1): the URIs of the key's
 *   groups; there may be none
 */
MCX_API const gchar *const *mcx_key_get_groups (const McxKey *key);

/**
 * mcx_key_get_text:
 * @key: a key
 *
 * Returns: (transfer none): the issuer's name for the key, or "". It is valid
 *   UTF-8, and may hold control characters.
 */
MCX_API const gchar *mcx_key_get_text (const McxKey *key);

/**
 * mcx_key_get_activation:
 * @key: a key
 *
 * Returns: when senders begin to use the key, in Unix seconds; 0 for at once
 */
MCX_API gint64 mcx_key_get_activation (const McxKey *key);

/**
 * mcx_key_get_expiry:
 * @key: a key
 *
 * Returns: when the key ends, in Unix seconds; 0 for never
 */
MCX_API gint64 mcx_key_get_expiry (const McxKey *key);

/**
 * mcx_key_has_security_gateway:
 * @key: a key
 *
 * Tells whether protection under @key may end at a security gateway, and not
 * at the other users. An application should show that to its user (TS 33.180).
 *
 * Returns: %TRUE if the key's status says that it is shared with a gateway, or
 *   the certificate of the other party's KMS has `IsSecurityGateway`
 */
MCX_API gboolean mcx_key_has_security_gateway (const McxKey *key);

G_DEFINE_AUTOPTR_CLEANUP_FUNC (McxKey, mcx_key_unref)

G_END_DECLS
