/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "crypto/eccsi/eccsi-private.h"
#include "known-answer.h"

#include "labkms/kms-crypto.h"
#include <openssl/err.h>

#define N MCX_ECCSI_SCALAR_SIZE

/* RFC 6507, appendix A. */
#define ID "2011-02\0tel:+447700900123"
#define MESSAGE "message"
#define KSAK "0000000000000000000000000000000000000000000000000000000000012345"
#define V "0000000000000000000000000000000000000000000000000000000000023456"
#define J "0000000000000000000000000000000000000000000000000000000000034567"
#define KPAK \
  "04" \
  "50D4670BDE75244F28D2838A0D25558A7A72686D4522D4C8273FB6442AEBFA93" \
  "DBDD37551AFD263B5DFD617F3960C65A8C298850FF99F20366DCE7D4367217F4"
#define PVT \
  "04" \
  "758A142779BE89E829E71984CB40EF758CC4AD775FC5B9A3E1C8ED52F6FA36D9" \
  "A79D247692F4EDA3A6BDAB77D6AA6474A464AE4934663C5265BA7018BA091F79"
#define SSK "23F374AE1F4033F3E9DBDDAAEF20F4CF0B86BBD5A138A5AE9E7E006B34489A0D"
#define R "269D4C8FDEB66A74E4EF8C0D5DCC597DDFE6029C2AFFC4936008CD2CC1045D81"
#define S "E09B528D0EF8D6DF1AA3ECBF80110CFCEC9FC68252CEBB679F4134846940CCFD"
#define P "FFFFFFFF00000001000000000000000000000000FFFFFFFFFFFFFFFFFFFFFFFF"
#define Q "FFFFFFFF00000000FFFFFFFFFFFFFFFFBCE6FAADA7179E84F3B9CAC2FC632551"

#define ZERO "0000000000000000000000000000000000000000000000000000000000000000"
#define Q_MINUS_S \
  "1F64AD71F1072921E55C13407FEEF302D047342B5448E31D5478963E93225854"
/* The y of the point whose x is 0. */
#define Y_AT_0 \
  "66485C780E2F83D72433BD5D84A06BB6541C2AF31DAE871728BF856A174F93F4"

static const McxReader id = { (const guint8 *) ID, sizeof ID };
static const McxReader message = { (const guint8 *) MESSAGE, sizeof MESSAGE };
static guint8 kpak[MCX_ECCSI_POINT_SIZE];
static McxEccsiKey key;

static gboolean
verifies (const gchar *hex)
{
  guint8 signature[MCX_ECCSI_SIGNATURE_SIZE];

  unhex (signature, sizeof signature, hex);
  return mcx_eccsi_verify (kpak, id, message, signature);
}

static gboolean
is_point (const gchar *hex)
{
  guint8 point[MCX_ECCSI_POINT_SIZE];

  unhex (point, sizeof point, hex);
  return mcx_eccsi_is_point (point);
}

static void
test_the_kms_makes_the_keys_of_rfc_6507 (void)
{
  guint8 ksak[N], v[N], point[MCX_ECCSI_POINT_SIZE];
  McxEccsiKey issued;

  unhex (ksak, N, KSAK);
  unhex (v, N, V);
  g_assert_true (mcx_eccsi_make_public (ksak, point, NULL));
  assert_hex (point, sizeof point, KPAK);
  g_assert_true (mcx_eccsi_issue_with (ksak, id, v, &issued));
  assert_hex (&issued, sizeof issued, SSK PVT);
  g_assert_true (mcx_eccsi_validate (kpak, id, &issued));
}

static void
test_the_signer_makes_the_signature_of_rfc_6507 (void)
{
  guint8 j[N], signature[MCX_ECCSI_SIGNATURE_SIZE];

  unhex (j, N, J);
  g_assert_true (mcx_eccsi_sign_with (kpak, id, &key, message, j, signature));
  assert_hex (signature, sizeof signature, R S PVT);
}

/* 5.2.1 lets a signer send either. */
static void
test_both_s_and_its_negative_verify (void)
{
  g_assert_true (verifies (R S PVT));
  g_assert_true (verifies (R Q_MINUS_S PVT));
}

static void
test_fresh_keys_sign_with_fresh_ephemerals (void)
{
  guint8 ksak[N], point[MCX_ECCSI_POINT_SIZE];
  guint8 signatures[2][MCX_ECCSI_SIGNATURE_SIZE];
  McxEccsiKey keys[2];

  g_assert_true (mcx_eccsi_make_secret (ksak, NULL));
  g_assert_true (mcx_eccsi_make_public (ksak, point, NULL));
  for (guint i = 0; i < 2; i++) {
    g_assert_true (mcx_eccsi_issue (ksak, id, &keys[i], NULL));
    g_assert_true (mcx_eccsi_validate (point, id, &keys[i]));
    g_assert_true (
        mcx_eccsi_sign (point, id, &keys[0], message, signatures[i], NULL));
    g_assert_true (mcx_eccsi_verify (point, id, message, signatures[i]));
    g_assert_false (mcx_eccsi_verify (kpak, id, message, signatures[i]));
  }
  g_assert_cmpint (memcmp (keys[0].pvt, keys[1].pvt, sizeof key.pvt), !=, 0);
  g_assert_cmpint (memcmp (signatures[0], signatures[1], N), !=, 0);
}

static void
test_any_change_breaks_a_signature (void)
{
  guint8 signature[MCX_ECCSI_SIGNATURE_SIZE];

  unhex (signature, sizeof signature, R S PVT);
  g_assert_false (mcx_eccsi_verify (kpak, message, message, signature));
  g_assert_false (mcx_eccsi_verify (kpak, id, id, signature));
  for (gsize i = 0; i < sizeof signature; i++) {
    signature[i] ^= 1;
    g_assert_false (mcx_eccsi_verify (kpak, id, message, signature));
    signature[i] ^= 1;
  }
}

static void
test_r_and_s_out_of_range_are_refused (void)
{
  static const gchar *const bad[] = { ZERO ZERO PVT, ZERO S PVT, R ZERO PVT,
    ZERO Q PVT, R Q PVT, Q S PVT, P S PVT, P ZERO PVT, P Q PVT };

  for (gsize i = 0; i < G_N_ELEMENTS (bad); i++)
    g_assert_false (verifies (bad[i]));
}

static void
test_only_uncompressed_points_of_the_curve_are_points (void)
{
  g_assert_true (is_point ("04" ZERO Y_AT_0));
  g_assert_false (is_point ("04" P Y_AT_0));
  g_assert_false (is_point ("06" ZERO Y_AT_0));
  g_assert_false (is_point ("04" ZERO ZERO));
  g_assert_false (is_point ("00" ZERO ZERO));
  g_assert_cmpuint (ERR_peek_error (), ==, 0);
}

static void
test_a_changed_key_is_not_valid (void)
{
  McxEccsiKey changed = key;
  guint8 *bytes = (guint8 *) &changed;

  g_assert_false (mcx_eccsi_validate (kpak, message, &key));
  for (gsize i = 0; i < sizeof changed; i++) {
    bytes[i] ^= 1;
    g_assert_false (mcx_eccsi_validate (kpak, id, &changed));
    bytes[i] ^= 1;
  }
}

static void
test_secrets_out_of_range_are_refused (void)
{
  static const gchar *const bad[] = { ZERO, Q, P };

  for (gsize i = 0; i < G_N_ELEMENTS (bad); i++) {
    g_autoptr (GError) error = NULL;
    guint8 out[MCX_ECCSI_SIGNATURE_SIZE];
    McxEccsiKey wrong = key, issued;

    unhex (wrong.ssk, N, bad[i]);
    g_assert_false (mcx_eccsi_make_public (wrong.ssk, out, &error));
    g_assert_error (error, MCX_ERROR, MCX_ERROR_IDENTITY);
    g_assert_false (mcx_eccsi_issue (wrong.ssk, id, &issued, NULL));
    g_assert_false (mcx_eccsi_validate (kpak, id, &wrong));
    g_assert_false (mcx_eccsi_sign (kpak, id, &wrong, message, out, NULL));
  }
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  unhex (kpak, sizeof kpak, KPAK);
  unhex (&key, sizeof key, SSK PVT);
  g_test_add_func ("/eccsi/the-kms-makes-the-keys-of-rfc-6507",
      test_the_kms_makes_the_keys_of_rfc_6507);
  g_test_add_func ("/eccsi/the-signer-makes-the-signature-of-rfc-6507",
      test_the_signer_makes_the_signature_of_rfc_6507);
  g_test_add_func ("/eccsi/both-s-and-its-negative-verify",
      test_both_s_and_its_negative_verify);
  g_test_add_func ("/eccsi/fresh-keys-sign-with-fresh-ephemerals",
      test_fresh_keys_sign_with_fresh_ephemerals);
  g_test_add_func ("/eccsi/any-change-breaks-a-signature",
      test_any_change_breaks_a_signature);
  g_test_add_func ("/eccsi/r-and-s-out-of-range-are-refused",
      test_r_and_s_out_of_range_are_refused);
  g_test_add_func ("/eccsi/only-uncompressed-points-of-the-curve-are-points",
      test_only_uncompressed_points_of_the_curve_are_points);
  g_test_add_func (
      "/eccsi/a-changed-key-is-not-valid", test_a_changed_key_is_not_valid);
  g_test_add_func ("/eccsi/secrets-out-of-range-are-refused",
      test_secrets_out_of_range_are_refused);
  return g_test_run ();
}
