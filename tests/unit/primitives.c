/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "crypto/primitives.h"

#include "known-answer.h"

static const McxReader nothing = { NULL, 0 };

/* Test case 6 of McGrew and Viega's GCM specification: a long nonce. */
#define KEY "feffe9928665731c6d6a8f9467308308"
#define NONCE \
  "9313225df88406e555909c5aff5269aa6a7a9538534f7da1e4c303d2a318a728" \
  "c3c0c95156809539fcf0e2429a6b525416aedbf5a0de6a57a637b39b"
#define AAD "feedfacedeadbeeffeedfacedeadbeefabaddad2"
#define PLAIN \
  "d9313225f88406e5a55909c5aff5269a86a7a9531534f7da2e4c303d8a318a72" \
  "1c3c0c95956809532fcf0e2449a6b525b16aedf5aa0de657ba637b39"
#define SEALED \
  "8ce24998625615b603a033aca13fb894be9112a5c3a211a8ba262a3cca7e2ca7" \
  "01e4a9a4fba43c90ccdcb281d48c7c6fd62875d2aca417034c34aee5" \
  "619cc5aefffe0bfa462af43c1699d050"

static McxSecret key;
static guint8 nonce_bytes[60], aad_bytes[20], sealed_bytes[76];
static const McxReader nonce = { nonce_bytes, sizeof nonce_bytes };
static const McxReader aad = { aad_bytes, sizeof aad_bytes };
static const McxReader sealed = { sealed_bytes, sizeof sealed_bytes };

static void
test_gcm_matches_its_specification (void)
{
  g_autoptr (GBytes) plain = mcx_gcm_open (&key, nonce, aad, sealed);

  g_assert_nonnull (plain);
  assert_hex (g_bytes_get_data (plain, NULL), g_bytes_get_size (plain), PLAIN);
  g_autoptr (GBytes) ours =
      mcx_gcm_seal (&key, nonce, aad, mcx_reader_from_bytes (plain), NULL);
  assert_hex (g_bytes_get_data (ours, NULL), g_bytes_get_size (ours), SEALED);
}

static void
test_gcm_refuses_what_was_cut_or_changed (void)
{
  static const guint8 too_long[MCX_GCM_MAX_NONCE_SIZE + 1];

  g_assert_null (mcx_gcm_open (&key, nonce, nothing, sealed));
  g_assert_null (mcx_gcm_open (&key, nothing, aad, sealed));
  g_assert_null (mcx_gcm_open (
      &key, (McxReader){ too_long, sizeof too_long }, aad, sealed));
  g_assert_null (mcx_gcm_open (
      &key, (McxReader){ too_long, MCX_GCM_MAX_NONCE_SIZE }, aad, sealed));
  for (gsize size = 0; size < sealed.size; size++)
    g_assert_null (
        mcx_gcm_open (&key, nonce, aad, (McxReader){ sealed.data, size }));
}

static void
test_gcm_carries_an_empty_text (void)
{
  g_autoptr (GBytes) tag = mcx_gcm_seal (&key, nonce, nothing, nothing, NULL);
  g_autoptr (GBytes) plain =
      mcx_gcm_open (&key, nonce, nothing, mcx_reader_from_bytes (tag));

  g_assert_nonnull (plain);
  g_assert_cmpuint (g_bytes_get_size (plain), ==, 0);
}

static void
test_hmac_takes_an_empty_key_and_empty_parts (void)
{
  g_autofree gchar *expected = g_compute_hmac_for_data (
      G_CHECKSUM_SHA256, key.bytes, 0, aad.data, aad.size);
  const McxReader parts[] = { nothing, aad };
  guint8 mac[MCX_HASH_SIZE];

  mcx_hmac_sha256 (nothing, parts, G_N_ELEMENTS (parts), mac);
  assert_hex (mac, sizeof mac, expected);
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  unhex (&key, sizeof key, KEY);
  unhex (nonce_bytes, sizeof nonce_bytes, NONCE);
  unhex (aad_bytes, sizeof aad_bytes, AAD);
  unhex (sealed_bytes, sizeof sealed_bytes, SEALED);
  g_test_add_func ("/primitives/gcm-matches-its-specification",
      test_gcm_matches_its_specification);
  g_test_add_func ("/primitives/gcm-refuses-what-was-cut-or-changed",
      test_gcm_refuses_what_was_cut_or_changed);
  g_test_add_func (
      "/primitives/gcm-carries-an-empty-text", test_gcm_carries_an_empty_text);
  g_test_add_func ("/primitives/hmac-takes-an-empty-key-and-empty-parts",
      test_hmac_takes_an_empty_key_and_empty_parts);
  return g_test_run ();
}
