/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Encrypted content, URIs and keys.
 *
 * AES-128-GCM as clause 9.3.4 uses it. Sealed text is IV | ciphertext | tag, as
 * in XML Encryption 1.1, 5.2.4. */
#pragma once

#include "identity/xml.h"
#include "tree.h"
#include "xpk.h"

#define MCX_CIPHER_IV_SIZE 12U

/* Under a random IV. @key has 16 bytes. */
MCX_CHECKED GBytes *mcx_cipher_seal (
    const McxXpk *key, McxReader plain, GError **error);

/* What the first of @keys to fit opens; *@index tells which. The result wipes
 * itself. Fails with decrypt, giving @key_name (may be NULL). */
MCX_CHECKED GBytes *mcx_cipher_unseal (McxReader sealed, const gchar *key_name,
    const McxXpk *keys, gsize n_keys, gsize *index, GError **error);

/* Such a result as a string. Fails with malformed where it is not UTF-8. */
MCX_CHECKED McxSecretText *mcx_cipher_as_text (GBytes *bytes, GError **error);

/* What xenc:EncryptedData and xenc:EncryptedKey have in common. */

typedef struct {
  const gchar *element;
  const gchar *type;
  const gchar *algorithm;
} McxEncryptedForm;

/* Content under AES-128-GCM, and a key under kw-aes256 (TS 33.179 9.3.4.2). */
extern const McxEncryptedForm mcx_encrypted_content, mcx_encrypted_key;

/* Appends @cipher to @parent in @form, with the name of @key. */
xmlNode *mcx_encrypted_add (xmlNode *parent, const McxEncryptedForm *form,
    const McxXpk *key, McxReader cipher);

/* The CipherValue of @element, whose algorithm must be that of @form or
 * unstated. A CipherReference is never followed. Fails with malformed or
 * policy. */
MCX_CHECKED GBytes *mcx_encrypted_read (
    const xmlNode *element, const McxEncryptedForm *form, GError **error);

/* The form of an encrypted URI (TS 33.179 9.3.4.3):
 *   sip:CIPHERTEXT;iv=IV;key-id=ID;alg=128-aes-gcm@DOMAIN */

#define MCX_ENCRYPTED_URI_DOMAIN "mc1-encryption.3gppnetwork.org"

/* Fails with malformed unless @domain can stand in a SIP URI. */
MCX_CHECKED gboolean mcx_encrypted_uri_check_domain (
    const gchar *domain, GError **error);

MCX_CHECKED gchar *mcx_encrypted_uri_new (
    const gchar *uri, const gchar *domain, const McxXpk *key, GError **error);

/* Whether @value is meant as one, under whatever domain. */
gboolean mcx_encrypted_uri_sniff (const gchar *value);

/* As mcx_cipher_unseal(), for such a @value. It also fails with malformed, and
 * with policy for another algorithm. */
MCX_CHECKED McxSecretText *mcx_encrypted_uri_open (const gchar *value,
    const McxXpk *keys, gsize n_keys, gsize *index, GError **error);

/* Keys in xenc:EncryptedKey, under the AES-256 key wrap of RFC 3394. Wrapping
 * keys are used as they are given: the caller derives. */

/* Appends an EncryptedKey with @plain to @parent. @padded adds 1 to 8 bytes:
 * zeros, then their count. That must make 2 to 42 blocks of 8 bytes, and @key
 * must have 32. @carried_name may be NULL. */
MCX_CHECKED gboolean mcx_key_wrap (xmlNode *parent, McxReader plain,
    gboolean padded, const McxXpk *key, const gchar *carried_name,
    GError **error);

/* What @element wraps, with any padding, under the first of @keys that unwraps
 * it; *@index tells which. @element is an EncryptedKey or EncryptedData, holds
 * one, or holds the children of one (D.3.4.2). The result wipes itself. Fails
 * with malformed, policy (another algorithm) or decrypt, and gives the KeyName.
 */
MCX_CHECKED GBytes *mcx_key_unwrap (const xmlNode *element, const McxXpk *keys,
    gsize n_keys, gsize *index, GError **error);

/* Whether @element has one of those forms. */
gboolean mcx_key_is_wrapped (const xmlNode *element);
