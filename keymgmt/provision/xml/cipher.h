/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* AES-128-GCM as clause 9.3.4 uses it. Sealed text is IV | ciphertext | tag, as
 * in XML Encryption 1.1, 5.2.4. */
#pragma once

#include "xpk.h"

#define MCX_CIPHER_IV_SIZE 12U

/* Under a random IV. @key has 16 bytes. */
MCX_CHECKED GBytes *mcx_cipher_seal (
    const McxXpk *key, McxReader plain, GError **error);

/* What the first of @keys to fit opens; *@index tells which. The result wipes
 * itself. Fails with decrypt, giving @key_name (may be NULL). */
MCX_CHECKED GBytes *mcx_cipher_open (McxReader sealed, const gchar *key_name,
    const McxXpk *keys, gsize n_keys, gsize *index, GError **error);

/* Such a result as a string. Fails with malformed where it is not UTF-8. */
MCX_CHECKED McxSecretText *mcx_cipher_as_text (GBytes *bytes, GError **error);
