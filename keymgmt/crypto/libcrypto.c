/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "libcrypto.h"

#include <openssl/core_names.h>
#include <openssl/err.h>
#include <openssl/obj_mac.h>

#define SHA256 OSSL_DIGEST_NAME_SHA2_256
#define GCM "AES-128-GCM"
#define ECB "AES-128-ECB"

/* Streaming threads and the folder watcher may outlast main(), so OpenSSL must
 * not tear itself down under them. Only the first call in a process decides. */
__attribute__ ((constructor)) static void
keep_openssl_until_the_end (void)
{
  OPENSSL_init_crypto (OPENSSL_INIT_NO_ATEXIT, NULL);
}

gboolean
mcx_openssl_fail (const gchar *algorithm, GError **error)
{
  return mcx_fail (error, MCX_ERROR_FAILED,
      "OpenSSL cannot do %s; load a provider that has it, or correct "
      "openssl.cnf (OPENSSL_CONF) and its default_properties",
      algorithm);
}

static void
free_algorithms (McxAlgorithms *algorithms)
{
  EVP_MD_free (algorithms->sha256);
  EVP_MAC_CTX_free (algorithms->hmac);
  EVP_CIPHER_free (algorithms->gcm);
  EVP_CIPHER_free (algorithms->ecb);
  EC_GROUP_free (algorithms->p256);
  g_free (algorithms);
}

static EVP_MAC_CTX *
fetch_hmac (void)
{
  gchar digest[] = SHA256;
  const OSSL_PARAM params[] = {
    OSSL_PARAM_construct_utf8_string (OSSL_MAC_PARAM_DIGEST, digest, 0),
    OSSL_PARAM_END,
  };
  g_autoptr (EVP_MAC) mac = EVP_MAC_fetch (NULL, OSSL_MAC_NAME_HMAC, NULL);
  g_autoptr (EVP_MAC_CTX) ctx = mac ? EVP_MAC_CTX_new (mac) : NULL;

  return ctx && EVP_MAC_CTX_set_params (ctx, params) ? g_steal_pointer (&ctx)
                                                     : NULL;
}

static gboolean
check_complete (const McxAlgorithms *algorithms, GError **error)
{
  const struct {
    gconstpointer found;
    const gchar *name;
  } needed[] = {
    { algorithms->sha256, "SHA-256" },
    { algorithms->hmac, "HMAC-SHA-256" },
    { algorithms->gcm, GCM },
    { algorithms->ecb, ECB },
    { algorithms->p256, "P-256" },
  };
  g_autoptr (GString) missing = g_string_new (NULL);

  for (gsize i = 0; i < G_N_ELEMENTS (needed); i++) {
    if (!needed[i].found)
      g_string_append_printf (
          missing, "%s%s", missing->len ? ", " : "", needed[i].name);
  }
  return missing->len == 0 || mcx_openssl_fail (missing->str, error);
}

static McxAlgorithms *
fetch_algorithms (GError **error)
{
  McxAlgorithms *algorithms = g_new (McxAlgorithms, 1);

  /* The thread's error queue is shared with the application. */
  ERR_set_mark ();
  algorithms->sha256 = EVP_MD_fetch (NULL, SHA256, NULL);
  algorithms->hmac = fetch_hmac ();
  algorithms->gcm = EVP_CIPHER_fetch (NULL, GCM, NULL);
  algorithms->ecb = EVP_CIPHER_fetch (NULL, ECB, NULL);
  algorithms->p256 = EC_GROUP_new_by_curve_name (NID_X9_62_prime256v1);
  ERR_pop_to_mark ();
  if (!check_complete (algorithms, error))
    g_clear_pointer (&algorithms, free_algorithms);
  return algorithms;
}

const McxAlgorithms *
mcx_openssl_get (GError **error)
{
  static McxAlgorithms *held;
  McxAlgorithms *algorithms = g_atomic_pointer_get (&held);

  if (G_LIKELY (algorithms))
    return algorithms;
  algorithms = fetch_algorithms (error);
  if (!algorithms)
    return NULL;
  if (!g_atomic_pointer_compare_and_exchange (&held, NULL, algorithms))
    free_algorithms (algorithms);
  return g_atomic_pointer_get (&held);
}

gboolean
mcx_openssl_check_current (GError **error)
{
  McxAlgorithms *algorithms = fetch_algorithms (error);

  if (!algorithms)
    return FALSE;
  free_algorithms (algorithms);
  return mcx_openssl_get (error) != NULL;
}
