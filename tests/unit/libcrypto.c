/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* An OpenSSL that lacks algorithms, loses them, or runs out of memory. Each
 * test has a process of its own, since what is fetched stays. */
#include "crypto/libcrypto.h"

#include <mcx/mcx.h>
#include <openssl/err.h>
#include <openssl/provider.h>

#include "crypto/eccsi/eccsi.h"
#include "crypto/primitives.h"
#include "crypto/sakke/sakke.h"
#include "labkms/kms-crypto.h"
#include "mikey/key-data.h"

#define KEY "0a000001:" SIXTEEN_BYTES ":" SIXTEEN_BYTES
#define SIXTEEN_BYTES "000102030405060708090a0b0c0d0e0f"

static const McxReader text = { (const guint8 *) "text", 4 };
static const McxReader other_text = { (const guint8 *) "else", 4 };
static const McxSecret secret;

/* The allocation of OpenSSL that fails, counted from now; 0 or less: none. */
static gint countdown;

static void *
allocate (size_t size, const char *file, int line)
{
  return --countdown == 0 ? NULL : malloc (size);
}

/* Ahead of the library's constructor, after which OpenSSL would refuse. */
__attribute__ ((constructor (101))) static void
set_allocator (void)
{
  CRYPTO_set_mem_functions (allocate, NULL, NULL);
}

typedef struct {
  guint8 kpak[MCX_ECCSI_POINT_SIZE];
  McxEccsiKey key;
  guint8 signature[MCX_ECCSI_SIGNATURE_SIZE];
  GBytes *sealed;
} Signer;

static Signer
make_signer (void)
{
  guint8 ksak[MCX_ECCSI_SCALAR_SIZE];
  Signer signer = { .sealed = mcx_gcm_seal (&secret, text, text, text, NULL) };

  g_assert_true (mcx_eccsi_make_secret (ksak, NULL) &&
      mcx_eccsi_make_public (ksak, signer.kpak, NULL) &&
      mcx_eccsi_issue (ksak, text, &signer.key, NULL) &&
      mcx_eccsi_sign (
          signer.kpak, text, &signer.key, text, signer.signature, NULL));
  return signer;
}

static void
expect_lack (gboolean done, GError **error, const gchar *algorithm)
{
  g_assert_false (done);
  g_assert_error (*error, MCX_ERROR, MCX_ERROR_FAILED);
  g_assert_nonnull (strstr ((*error)->message, algorithm));
  g_assert_cmpuint (ERR_peek_error (), ==, 0);
  g_clear_error (error);
}

static void
test_lack_is_an_error_while_it_lasts (void)
{
  g_autoptr (McxKeyring) keyring = mcx_keyring_new ();
  GError *error = NULL;

  EVP_set_default_properties (NULL, "provider=none");
  expect_lack (mcx_key_new_from_string (KEY, &error) != NULL, &error, "HMAC");
  expect_lack (mcx_keyring_add_identity (keyring, ".", &error), &error, "GCM");
  EVP_set_default_properties (NULL, "");

  g_autoptr (McxKey) key = mcx_key_new_from_string (KEY, &error);
  g_assert_no_error (error);
}

/* OpenSSL makes a generator for each thread, at its first use. */
static gpointer
expect_no_random_numbers (gpointer data)
{
  Signer *signer = data;
  g_auto (McxKeyData) key = { 0 };
  guint8 z[MCX_SAKKE_SCALAR_SIZE];
  GError *error = NULL;

  expect_lack (mcx_key_data_init_random (&key, MCX_KEY_TYPE_PCK, &error),
      &error, "DRBG");
  expect_lack (mcx_sakke_make_secret (z, &error), &error, "DRBG");
  expect_lack (mcx_eccsi_make_secret (z, &error), &error, "DRBG");
  expect_lack (mcx_eccsi_issue (signer->key.ssk, text, &signer->key, &error),
      &error, "DRBG");
  expect_lack (mcx_eccsi_sign (signer->kpak, text, &signer->key, text,
                   signer->signature, &error),
      &error, "DRBG");
  return NULL;
}

static void
test_algorithms_outlast_their_provider (void)
{
  g_assert_nonnull (OSSL_PROVIDER_load (NULL, "null"));
  OSSL_PROVIDER *provider = OSSL_PROVIDER_load (NULL, "default");
  Signer signer = make_signer ();
  g_autoptr (GBytes) sealed = signer.sealed;
  GError *error = NULL;

  OSSL_PROVIDER_unload (provider);
  EVP_set_default_properties (NULL, "provider=none");
  expect_lack (mcx_openssl_check_current (&error), &error, "SHA-256");

  g_autoptr (McxKey) key = mcx_key_new_from_string (KEY, NULL);
  g_autoptr (GBytes) plain =
      mcx_gcm_open (&secret, text, text, mcx_reader_from_bytes (sealed));
  g_assert_true (key && plain);
  g_thread_join (g_thread_new (NULL, expect_no_random_numbers, &signer));
}

/* What may fail must not give a wrong result. */
static void
use_each_primitive (const Signer *signer, guint8 *hashes)
{
  guint8 signature[MCX_ECCSI_SIGNATURE_SIZE];
  g_autoptr (GBytes) sealed = mcx_gcm_seal (&secret, text, text, text, NULL);

  g_assert_true (!sealed || g_bytes_equal (sealed, signer->sealed));
  g_assert_null (mcx_gcm_open (
      &secret, text, other_text, mcx_reader_from_bytes (signer->sealed)));
  mcx_sha256 (&text, 1, hashes);
  mcx_hmac_sha256 (other_text, &text, 1, hashes + MCX_HASH_SIZE);
  g_assert_false (
      mcx_eccsi_verify (signer->kpak, text, other_text, signer->signature));
  g_assert_false (mcx_eccsi_validate (signer->kpak, other_text, &signer->key));
  if (!mcx_eccsi_sign (signer->kpak, text, &signer->key, text, signature, NULL))
    return;

  gint left = countdown;
  countdown = 0;
  g_assert_true (mcx_eccsi_verify (signer->kpak, text, text, signature));
  countdown = left;
}

static void
test_any_allocation_may_fail (void)
{
  Signer signer = make_signer ();
  guint8 expected[2 * MCX_HASH_SIZE], hashes[2 * MCX_HASH_SIZE];
  gint failing = 0;

  use_each_primitive (&signer, expected);
  do {
    countdown = ++failing;
    use_each_primitive (&signer, hashes);
    g_assert_cmpmem (hashes, sizeof hashes, expected, sizeof expected);
  } while (countdown <= 0);
  countdown = 0;
  g_assert_cmpint (failing, >, 50);
  g_bytes_unref (signer.sealed);
}

static void
run_alone (gconstpointer test)
{
  if (g_test_subprocess ()) {
    ((GTestFunc) test) ();
    return;
  }
  g_test_trap_subprocess (NULL, 0, G_TEST_SUBPROCESS_INHERIT_STDERR);
  g_test_trap_assert_passed ();
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  g_test_add_data_func ("/libcrypto/lack-is-an-error-while-it-lasts",
      test_lack_is_an_error_while_it_lasts, run_alone);
  g_test_add_data_func ("/libcrypto/algorithms-outlast-their-provider",
      test_algorithms_outlast_their_provider, run_alone);
  g_test_add_data_func ("/libcrypto/any-allocation-may-fail",
      test_any_allocation_may_fail, run_alone);
  return g_test_run ();
}
