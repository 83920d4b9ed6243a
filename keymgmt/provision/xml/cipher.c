/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "cipher.h"

#include <string.h>

#include "crypto/primitives.h"

static const McxReader no_aad;

GBytes *
mcx_cipher_seal (const McxXpk *key, McxReader plain, GError **error)
{
  g_auto (McxSecret) secret = MCX_SECRET_INIT;
  guint8 iv[MCX_CIPHER_IV_SIZE];

  memcpy (secret.bytes, key->bytes, sizeof secret.bytes);
  GBytes *body = mcx_random (iv, sizeof iv, error)
      ? mcx_gcm_seal (
            &secret, (McxReader){ iv, sizeof iv }, no_aad, plain, error)
      : NULL;
  if (!body)
    return NULL;

  GByteArray *sealed = g_bytes_unref_to_array (body);
  return g_byte_array_free_to_bytes (
      g_byte_array_prepend (sealed, iv, sizeof iv));
}

static GBytes *
open_under (const McxXpk *key, McxReader sealed)
{
  g_auto (McxSecret) secret = MCX_SECRET_INIT;
  McxReader iv;

  memcpy (secret.bytes, key->bytes, sizeof secret.bytes);
  return mcx_reader_take (&sealed, MCX_CIPHER_IV_SIZE, &iv)
      ? mcx_gcm_open (&secret, iv, no_aad, sealed)
      : NULL;
}

McxSecretText *
mcx_cipher_as_text (GBytes *bytes, GError **error)
{
  McxReader plain = mcx_reader_from_bytes (bytes);
  const gchar *text = plain.size ? (const gchar *) plain.data : "";

  if (!g_utf8_validate_len (text, plain.size, NULL))
    return mcx_fail_null (error, MCX_ERROR_MALFORMED,
        "what it decrypts to is not text; the sender must encrypt UTF-8");
  return g_strndup (text, plain.size);
}

GBytes *
mcx_cipher_open (McxReader sealed, const gchar *key_name, const McxXpk *keys,
    gsize n_keys, gsize *index, GError **error)
{
  for (*index = 0; *index < n_keys; ++*index) {
    GBytes *plain = open_under (&keys[*index], sealed);

    if (plain)
      return plain;
  }

  g_autofree gchar *named = mcx_xpk_describe_name (key_name);
  return mcx_fail_null (error, MCX_ERROR_DECRYPT,
      "it does not decrypt: it was altered, or the key or the user is wrong; "
      "it is encrypted under %s",
      named);
}
