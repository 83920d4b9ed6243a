/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "crypto/kdf.h"

#include "known-answer.h"

#define GROUP_CS_ID 4
#define COUNTING_KEY "000102030405060708090a0b0c0d0e0f"

static void
assert_master_key (const gchar *tgk_hex, guint32 csb_id, const gchar *rand_hex,
    const gchar *key_and_salt)
{
  g_autoptr (GBytes) rand = test_hex (rand_hex);
  McxMasterKey master;
  McxSecret tgk;

  unhex (&tgk, sizeof tgk, tgk_hex);
  mcx_kdf_master_key (
      &tgk, GROUP_CS_ID, csb_id, mcx_reader_from_bytes (rand), &master);
  assert_hex (&master, sizeof master, key_and_salt);
}

/* Figures of Etherstack's, from the tests of STREAMWIDE's sw_mikey_sakke. */
static void
test_a_talkers_key_matches_etherstacks (void)
{
  const gchar *gmk_hex = "fcfe65cd967c58d260b603ccb9a887a9";
  McxSecret gmk;

  unhex (&gmk, sizeof gmk, gmk_hex);
  guint32 guk_id =
      0x09bf9d37 ^ mcx_kdf_user_salt (&gmk, "sip:p25user01@etherstack.com");
  g_assert_cmphex (guk_id, ==, 0x01c8de7b);
  assert_master_key (gmk_hex, guk_id, "6819e679461120e10ac458cce67b8024",
      "64837d2b4d69a266e4489d3807353ad9 8b2f081ce8e8bdab1f8d9eb8");
}

static void
test_a_master_key_matches_openmcxs (void)
{
  assert_master_key (COUNTING_KEY, 0x01234567,
      "101112131415161718191a1b1c1d1e1f",
      "18a5a1722f04f99ff70fe6dd335e4d25 3aedc785703ef6cc1a852fb1");
}

static void
test_a_dpck_matches_streamwides (void)
{
  McxSecret key, dpck;

  unhex (&key, sizeof key, COUNTING_KEY);
  mcx_kdf_dpck (&key, 0xdeadbaad, &dpck);
  assert_hex (&dpck, sizeof dpck, "d853d0bd6916ffc9837e2a2012a39491");
}

static void
test_a_uid_matches_streamwides (void)
{
  guint8 uid[MCX_UID_SIZE];

  mcx_kdf_uid ("sip:user@example.org", "kms.example.org",
      &(McxKeyPeriod){ 2592000, 0, 1388 }, uid);
  assert_hex (uid, sizeof uid,
      "3a81fb14c3b1d0fe43c9c577104d55a6d81788bfd2f09743c4557746a5a0353b");
}

static void
test_numbers_in_a_uid_take_the_fewest_bytes (void)
{
  g_autoptr (GBytes) input =
      test_hex ("00 4d494b45592d53414b4b452d554944 000f 75 0001 6b 0001"
                "ff 0001 0100 0002 ffffffffffffffff 0008");
  g_autofree gchar *expected =
      g_compute_checksum_for_bytes (G_CHECKSUM_SHA256, input);
  guint8 uid[MCX_UID_SIZE];

  mcx_kdf_uid ("u", "k", &(McxKeyPeriod){ 255, 256, G_MAXUINT64 }, uid);
  assert_hex (uid, sizeof uid, expected);
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  g_test_add_func ("/kdf/a-talkers-key-matches-etherstacks",
      test_a_talkers_key_matches_etherstacks);
  g_test_add_func (
      "/kdf/a-master-key-matches-openmcxs", test_a_master_key_matches_openmcxs);
  g_test_add_func (
      "/kdf/a-dpck-matches-streamwides", test_a_dpck_matches_streamwides);
  g_test_add_func (
      "/kdf/a-uid-matches-streamwides", test_a_uid_matches_streamwides);
  g_test_add_func ("/kdf/numbers-in-a-uid-take-the-fewest-bytes",
      test_numbers_in_a_uid_take_the_fewest_bytes);
  return g_test_run ();
}
