/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "primitives.h"

#include "libcrypto.h"

#include <openssl/core_names.h>
#include <openssl/err.h>
#include <openssl/rand.h>
#include <string.h>

static gboolean
try_sha256 (const McxReader *parts, gsize n_parts, guint8 *out)
{
  const McxAlgorithms *algorithms = mcx_openssl_get (NULL);
  g_autoptr (EVP_MD_CTX) ctx = algorithms ? EVP_MD_CTX_new () : NULL;
  gboolean ok = ctx && EVP_DigestInit_ex (ctx, algorithms->sha256, NULL);

  for (gsize i = 0; ok && i < n_parts; i++)
    ok = EVP_DigestUpdate (ctx, parts[i].data, parts[i].size);
  return ok && EVP_DigestFinal_ex (ctx, out, NULL);
}

void
mcx_sha256 (const McxReader *parts, gsize n_parts, guint8 out[MCX_HASH_SIZE])
{
  if (G_LIKELY (try_sha256 (parts, n_parts, out)))
    return;
  g_autoptr (GChecksum) hash = g_checksum_new (G_CHECKSUM_SHA256);
  gsize size = MCX_HASH_SIZE;

  for (gsize i = 0; i < n_parts; i++)
    g_checksum_update (hash, parts[i].data, (gssize) parts[i].size);
  g_checksum_get_digest (hash, out, &size);
}

static gboolean
try_hmac (McxReader key, const McxReader *parts, gsize n_parts, guint8 *out)
{
  const McxAlgorithms *algorithms = mcx_openssl_get (NULL);
  g_autoptr (EVP_MAC_CTX) ctx =
      algorithms ? EVP_MAC_CTX_dup (algorithms->hmac) : NULL;
  gboolean ok = ctx && EVP_MAC_init (ctx, key.data, key.size, NULL);

  for (gsize i = 0; ok && i < n_parts; i++)
    ok = EVP_MAC_update (ctx, parts[i].data, parts[i].size);
  return ok && EVP_MAC_final (ctx, out, NULL, MCX_HASH_SIZE);
}

void
mcx_hmac_sha256 (McxReader key, const McxReader *parts, gsize n_parts,
    guint8 out[MCX_HASH_SIZE])
{
  guint8 mac[MCX_HASH_SIZE]; /* @out may be an input, which must stay whole */
  gsize size = sizeof mac;

  /* To OpenSSL, NULL is not the empty key but "the key set before". */
  if (key.size == 0)
    key.data = (const guint8 *) "";
  if (G_UNLIKELY (!try_hmac (key, parts, n_parts, mac))) {
    g_autoptr (GHmac) hmac = g_hmac_new (G_CHECKSUM_SHA256, key.data, key.size);

    for (gsize i = 0; i < n_parts; i++)
      g_hmac_update (hmac, parts[i].data, (gssize) parts[i].size);
    g_hmac_get_digest (hmac, mac, &size);
  }
  memcpy (out, mac, sizeof mac);
  mcx_wipe (mac, sizeof mac);
}

gboolean
mcx_random (gpointer out, gsize size, GError **error)
{
  /* The thread's error queue is shared with the application. */
  ERR_set_mark ();
  gboolean ok = RAND_priv_bytes_ex (NULL, out, size, 0) == 1;
  ERR_pop_to_mark ();
  return ok || mcx_openssl_fail ("random numbers (DRBG)", error);
}

/* Passes @in through the cipher; with no @out, it is associated data. */
static gboolean
gcm_update (EVP_CIPHER_CTX *ctx, McxReader in, guint8 *out)
{
  int written = 0;

  return in.size == 0 ||
      (in.size <= G_MAXINT &&
          EVP_CipherUpdate (ctx, out, &written, in.data, (int) in.size));
}

static EVP_CIPHER_CTX *
gcm_start (const McxSecret *key, McxReader nonce, McxReader aad, gboolean seal)
{
  const McxAlgorithms *algorithms = mcx_openssl_get (NULL);
  g_autoptr (EVP_CIPHER_CTX) ctx = algorithms ? EVP_CIPHER_CTX_new () : NULL;
  const OSSL_PARAM params[] = {
    OSSL_PARAM_construct_size_t (OSSL_CIPHER_PARAM_AEAD_IVLEN, &nonce.size),
    OSSL_PARAM_END,
  };

  if (!ctx ||
      !EVP_CipherInit_ex2 (ctx, algorithms->gcm, NULL, NULL, seal, params) ||
      !EVP_CipherInit_ex2 (ctx, NULL, key->bytes, nonce.data, seal, NULL) ||
      !gcm_update (ctx, aad, NULL))
    return NULL;
  return g_steal_pointer (&ctx);
}

GBytes *
mcx_gcm_seal (const McxSecret *key, McxReader nonce, McxReader aad,
    McxReader plain, GError **error)
{
  g_autoptr (EVP_CIPHER_CTX) ctx = gcm_start (key, nonce, aad, TRUE);
  guint8 *sealed = g_malloc (plain.size + MCX_GCM_TAG_SIZE);
  guint8 *tag = sealed + plain.size;
  int written = 0;

  if (ctx && gcm_update (ctx, plain, sealed) &&
      EVP_CipherFinal_ex (ctx, tag, &written) &&
      EVP_CIPHER_CTX_ctrl (ctx, EVP_CTRL_AEAD_GET_TAG, MCX_GCM_TAG_SIZE, tag) >
          0)
    return g_bytes_new_take (sealed, plain.size + MCX_GCM_TAG_SIZE);
  g_free (sealed);
  mcx_openssl_fail ("AES-128-GCM", error);
  return NULL;
}

GBytes *
mcx_gcm_open (
    const McxSecret *key, McxReader nonce, McxReader aad, McxReader sealed)
{
  if (sealed.size < MCX_GCM_TAG_SIZE || nonce.size == 0 ||
      nonce.size > MCX_GCM_MAX_NONCE_SIZE)
    return NULL;

  g_autoptr (EVP_CIPHER_CTX) ctx = gcm_start (key, nonce, aad, FALSE);
  gsize size = sealed.size - MCX_GCM_TAG_SIZE;
  guint8 *out = g_malloc (size + 1); /* never NULL */
  g_autoptr (GBytes) plain = mcx_secret_bytes_take (out, size);
  guint8 tag[MCX_GCM_TAG_SIZE];
  int written = 0;

  memcpy (tag, sealed.data + size, sizeof tag);
  if (!ctx || !gcm_update (ctx, (McxReader){ sealed.data, size }, out) ||
      EVP_CIPHER_CTX_ctrl (ctx, EVP_CTRL_AEAD_SET_TAG, sizeof tag, tag) <= 0 ||
      !EVP_CipherFinal_ex (ctx, out + size, &written))
    return NULL;
  return g_steal_pointer (&plain);
}
