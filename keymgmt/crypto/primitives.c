/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "primitives.h"

#include "libcrypto.h"

#include <openssl/core_names.h>
#include <openssl/err.h>
#include <openssl/rand.h>
#include <string.h>

void
mcx_openssl_abort (const gchar *where)
{
  gchar reason[256];

  ERR_error_string_n (ERR_get_error (), reason, sizeof reason);
  g_error ("OpenSSL failed at %s (%s); check its configuration", where, reason);
}

/* Looking an algorithm up costs more than using it on a short input, so it
 * is done once. */
typedef struct {
  EVP_MD *sha256;
  EVP_MAC_CTX *hmac; /* has no key; each use works on a copy */
} Hashes;

/* Streaming threads and the folder watcher may outlast main(), so OpenSSL must
 * not tear itself down under them. Only the first call in a process decides. */
__attribute__ ((constructor)) static void
keep_openssl_until_the_end (void)
{
  OPENSSL_init_crypto (OPENSSL_INIT_NO_ATEXIT, NULL);
}

static const Hashes *
get_hashes (void)
{
  static Hashes hashes;
  static gsize ready;

  if (g_once_init_enter (&ready)) {
    gchar digest[] = OSSL_DIGEST_NAME_SHA2_256;
    const OSSL_PARAM params[] = {
      OSSL_PARAM_construct_utf8_string (OSSL_MAC_PARAM_DIGEST, digest, 0),
      OSSL_PARAM_END,
    };
    g_autoptr (EVP_MAC) mac = EVP_MAC_fetch (NULL, OSSL_MAC_NAME_HMAC, NULL);

    hashes.sha256 = EVP_MD_fetch (NULL, digest, NULL);
    MCX_OPENSSL_MUST (mac && hashes.sha256);
    hashes.hmac = EVP_MAC_CTX_new (mac);
    MCX_OPENSSL_MUST (
        hashes.hmac && EVP_MAC_CTX_set_params (hashes.hmac, params));
    g_once_init_leave (&ready, 1);
  }
  return &hashes;
}

void
mcx_sha256 (const McxReader *parts, gsize n_parts, guint8 out[MCX_HASH_SIZE])
{
  g_autoptr (EVP_MD_CTX) ctx = EVP_MD_CTX_new ();

  MCX_OPENSSL_MUST (
      ctx && EVP_DigestInit_ex (ctx, get_hashes ()->sha256, NULL));
  for (gsize i = 0; i < n_parts; i++)
    MCX_OPENSSL_MUST (EVP_DigestUpdate (ctx, parts[i].data, parts[i].size));
  MCX_OPENSSL_MUST (EVP_DigestFinal_ex (ctx, out, NULL));
}

void
mcx_hmac_sha256 (McxReader key, const McxReader *parts, gsize n_parts,
    guint8 out[MCX_HASH_SIZE])
{
  g_autoptr (EVP_MAC_CTX) ctx = EVP_MAC_CTX_dup (get_hashes ()->hmac);
  /* To OpenSSL, NULL is not the empty key but "the key set before". */
  const guint8 *key_data = key.size > 0 ? key.data : (const guint8 *) "";

  MCX_OPENSSL_MUST (ctx && EVP_MAC_init (ctx, key_data, key.size, NULL));
  for (gsize i = 0; i < n_parts; i++)
    MCX_OPENSSL_MUST (EVP_MAC_update (ctx, parts[i].data, parts[i].size));
  MCX_OPENSSL_MUST (EVP_MAC_final (ctx, out, NULL, MCX_HASH_SIZE));
}

void
mcx_random (gpointer out, gsize size)
{
  MCX_OPENSSL_MUST (RAND_priv_bytes_ex (NULL, out, size, 0) == 1);
}

/* Passes @in through the cipher; with no @out, it is associated data. */
static void
gcm_update (EVP_CIPHER_CTX *ctx, McxReader in, guint8 *out)
{
  int written = 0;

  if (in.size > 0)
    MCX_OPENSSL_MUST (in.size <= G_MAXINT &&
        EVP_CipherUpdate (ctx, out, &written, in.data, (int) in.size));
}

static EVP_CIPHER_CTX *
gcm_start (const McxSecret *key, McxReader nonce, McxReader aad, gboolean seal)
{
  EVP_CIPHER_CTX *ctx = EVP_CIPHER_CTX_new ();
  const OSSL_PARAM params[] = {
    OSSL_PARAM_construct_size_t (OSSL_CIPHER_PARAM_AEAD_IVLEN, &nonce.size),
    OSSL_PARAM_END,
  };

  MCX_OPENSSL_MUST (ctx &&
      EVP_CipherInit_ex2 (ctx, EVP_aes_128_gcm (), NULL, NULL, seal, params) &&
      EVP_CipherInit_ex2 (ctx, NULL, key->bytes, nonce.data, seal, NULL));
  gcm_update (ctx, aad, NULL);
  return ctx;
}

GBytes *
mcx_gcm_seal (
    const McxSecret *key, McxReader nonce, McxReader aad, McxReader plain)
{
  g_autoptr (EVP_CIPHER_CTX) ctx = gcm_start (key, nonce, aad, TRUE);
  guint8 *sealed = g_malloc (plain.size + MCX_GCM_TAG_SIZE);
  guint8 *tag = sealed + plain.size;
  int written = 0;

  gcm_update (ctx, plain, sealed);
  MCX_OPENSSL_MUST (EVP_CipherFinal_ex (ctx, tag, &written) &&
      EVP_CIPHER_CTX_ctrl (ctx, EVP_CTRL_AEAD_GET_TAG, MCX_GCM_TAG_SIZE, tag) >
          0);
  return g_bytes_new_take (sealed, plain.size + MCX_GCM_TAG_SIZE);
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
  gcm_update (ctx, (McxReader){ sealed.data, size }, out);
  MCX_OPENSSL_MUST (
      EVP_CIPHER_CTX_ctrl (ctx, EVP_CTRL_AEAD_SET_TAG, sizeof tag, tag) > 0);
  if (!EVP_CipherFinal_ex (ctx, out + size, &written))
    return NULL;
  return g_steal_pointer (&plain);
}
