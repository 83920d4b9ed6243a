/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "crypto/sakke/sakke.h"

#include "crypto/field/sakke-parameters.h"
#include "crypto/lazy.h"
#include "crypto/sakke/curve.h"
#include "known-answer.h"
#include "labkms/kms-crypto.h"
#include "rfc6508.h"

static const McxReader example_id = { (const guint8 *) RFC6508_ID,
  sizeof RFC6508_ID };

static struct {
  guint8 z[MCX_SAKKE_SCALAR_SIZE];
  guint8 public[MCX_SAKKE_POINT_SIZE], rsk[MCX_SAKKE_POINT_SIZE];
  guint8 data[MCX_SAKKE_DATA_SIZE];
  McxSecret ssv;
  McxSakkePublic *kms;
  McxSakkeReceiver *receiver;
} example;

static void
load_example (void)
{
  unhex (example.z, sizeof example.z, RFC6508_SECRET);
  unhex (example.public, sizeof example.public, RFC6508_PUBLIC);
  unhex (example.rsk, sizeof example.rsk, RFC6508_RSK);
  unhex (example.data, sizeof example.data, RFC6508_DATA);
  unhex (&example.ssv, sizeof example.ssv, RFC6508_SSV);
  example.kms = mcx_sakke_public_new (example.public, NULL);
  g_assert_nonnull (example.kms);
  example.receiver =
      mcx_sakke_receiver_new (example.kms, example_id, example.rsk, NULL);
  g_assert_nonnull (example.receiver);
}

static void
test_the_kms_makes_the_keys_of_rfc_6508 (void)
{
  guint8 point[MCX_SAKKE_POINT_SIZE];

  g_assert_true (mcx_sakke_make_public (example.z, point, NULL));
  g_assert_cmpmem (point, sizeof point, example.public, sizeof example.public);
  g_assert_true (mcx_sakke_issue (example.z, example_id, point, NULL));
  g_assert_cmpmem (point, sizeof point, example.rsk, sizeof example.rsk);
}

static void
test_the_sender_makes_the_data_of_rfc_6508 (void)
{
  guint8 data[MCX_SAKKE_DATA_SIZE];

  g_assert_true (mcx_sakke_encapsulate (
      example.kms, example_id, &example.ssv, data, NULL));
  g_assert_cmpmem (data, sizeof data, example.data, sizeof example.data);
}

static void
test_the_receiver_finds_the_ssv_of_rfc_6508 (void)
{
  McxSecret ssv;

  g_assert_true (
      mcx_sakke_decapsulate (example.receiver, example.data, &ssv, NULL));
  g_assert_cmpmem (&ssv, sizeof ssv, &example.ssv, sizeof example.ssv);
}

static void
assert_round_trip (const guint8 *z, McxReader id)
{
  guint8 point[MCX_SAKKE_POINT_SIZE], data[MCX_SAKKE_DATA_SIZE];
  McxSecret ssv;

  g_assert_true (mcx_sakke_make_public (z, point, NULL));
  g_autoptr (McxSakkePublic) kms = mcx_sakke_public_new (point, NULL);
  g_assert_nonnull (kms);
  g_assert_true (mcx_sakke_issue (z, id, point, NULL));
  g_autoptr (McxSakkeReceiver) receiver =
      mcx_sakke_receiver_new (kms, id, point, NULL);
  g_assert_nonnull (receiver);
  g_assert_true (mcx_sakke_encapsulate (kms, id, &example.ssv, data, NULL));
  g_assert_true (mcx_sakke_decapsulate (receiver, data, &ssv, NULL));
  g_assert_cmpmem (&ssv, sizeof ssv, &example.ssv, sizeof example.ssv);
}

static void
test_identifiers_of_any_length_work (void)
{
  static const gsize sizes[] = { 0, 5, 127, 128, 300 };
  guint8 z[MCX_SAKKE_SCALAR_SIZE], id[300];

  memset (id, 0xFF, sizeof id);
  g_assert_true (mcx_sakke_make_secret (z, NULL));
  for (gsize i = 0; i < G_N_ELEMENTS (sizes); i++)
    assert_round_trip (z, (McxReader){ id, sizes[i] });
}

static void
test_an_identifier_equal_to_the_secret_works (void)
{
  assert_round_trip (example.z, (McxReader){ example.z, sizeof example.z });
}

static void
test_an_identifier_that_cancels_the_secret_is_refused (void)
{
  guint8 bytes[MCX_SAKKE_SCALAR_SIZE], out[MCX_SAKKE_DATA_SIZE];
  const McxReader id = { bytes, sizeof bytes };
  McxNumber z;

  mcx_number_read (&z, example.z, sizeof example.z);
  mcx_modular_sub (&z, &(McxNumber){ { 0 } }, &z, &mcx_sakke_q);
  mcx_number_write (&z, bytes);
  g_assert_false (mcx_sakke_issue (example.z, id, out, NULL));
  g_assert_false (
      mcx_sakke_encapsulate (example.kms, id, &example.ssv, out, NULL));
}

static void
test_a_secret_out_of_range_is_refused (void)
{
  const McxNumber bad[] = { { { 0 } }, { { 1 } }, mcx_sakke_q.value,
    mcx_sakke_p.value };

  for (gsize i = 0; i < G_N_ELEMENTS (bad); i++) {
    guint8 z[MCX_SAKKE_SCALAR_SIZE], point[MCX_SAKKE_POINT_SIZE];
    g_autoptr (GError) error = NULL;

    mcx_number_write (&bad[i], z);
    g_assert_false (mcx_sakke_make_public (z, point, &error));
    g_assert_error (error, MCX_ERROR, MCX_ERROR_IDENTITY);
    g_assert_false (mcx_sakke_issue (z, example_id, point, NULL));
  }
}

/* By a new receiver, and so first without tables and at last with them. */
static void
assert_data_is_refused (const guint8 *data)
{
  g_autoptr (McxSakkeReceiver) receiver =
      mcx_sakke_receiver_new (example.kms, example_id, example.rsk, NULL);

  for (guint i = 0; i < MCX_LAZY_USES; i++) {
    g_autoptr (GError) error = NULL;
    McxSecret ssv = example.ssv, zero = MCX_SECRET_INIT;

    g_assert_false (mcx_sakke_decapsulate (receiver, data, &ssv, &error));
    g_assert_error (error, MCX_ERROR, MCX_ERROR_SAKKE);
    g_assert_cmpmem (&ssv, sizeof ssv, &zero, sizeof zero);
  }
}

static void
test_a_changed_hint_is_refused (void)
{
  guint8 data[MCX_SAKKE_DATA_SIZE];

  memcpy (data, example.data, sizeof data);
  data[sizeof data - 1] ^= 1;
  assert_data_is_refused (data);
}

static void
test_the_rsk_of_another_user_is_refused (void)
{
  const McxReader other = { example_id.data, example_id.size - 1 };
  g_autoptr (GError) error = NULL;

  g_assert_null (
      mcx_sakke_receiver_new (example.kms, other, example.rsk, &error));
  g_assert_error (error, MCX_ERROR, MCX_ERROR_SAKKE);
}

/* Ways to spoil a good point. */
typedef void (*Spoil) (guint8 *point);

static void
use_a_hybrid_prefix (guint8 *point)
{
  point[0] = 6;
}

static void
leave_the_curve (guint8 *point)
{
  point[MCX_SAKKE_POINT_SIZE - 1] ^= 1;
}

/* The same point modulo p. Each of the example's has room for it in y. */
static void
add_p_to_y (guint8 *point)
{
  guint8 p[MCX_FP_SIZE], *y = point + 1 + MCX_FP_SIZE;
  guint carry = 0;

  mcx_number_write (&mcx_sakke_p.value, p);
  for (gsize i = sizeof p; i-- > 0; carry >>= 8) {
    carry += y[i] + p[i];
    y[i] = (guint8) carry;
  }
  g_assert_cmpuint (carry, ==, 0);
}

static void
use_order_2 (guint8 *point)
{
  memset (point + 1, 0, MCX_SAKKE_POINT_SIZE - 1);
}

/* a^((p + 1) / 4) = a^q, which is a root of a or of -a. */
static void
root (McxFp *out, const McxFp *a)
{
  mcx_fp_set_one (out);
  for (guint bit = MCX_SAKKE_Q_BITS; bit-- > 0;) {
    mcx_fp_square (out, out);
    if (mcx_number_bit (&mcx_sakke_q.value, bit))
      mcx_fp_mul (out, out, a);
  }
}

/* These points have x^2 = -3, and so y^2 = -6x. The root taken is a square,
 * and -6 is none, so x is its negative. */
static void
use_order_4 (guint8 *point)
{
  McxAffine a;
  McxPoint doubled;
  McxFp t;

  mcx_fp_set_number (&t, &(McxNumber){ { 3 } });
  mcx_fp_sub (&t, &MCX_FP_ZERO, &t);
  root (&a.x, &t);
  mcx_fp_sub (&a.x, &MCX_FP_ZERO, &a.x);
  mcx_fp_add (&t, &t, &t);
  mcx_fp_mul (&t, &t, &a.x);
  root (&a.y, &t);
  mcx_affine_write (&a, point);

  g_assert_true (mcx_affine_read (&a, point) != 0);
  mcx_point_from_affine (&doubled, &a);
  mcx_point_double (&doubled, NULL);
  g_assert_true (mcx_point_equal (
                     &doubled, &(McxAffine){ MCX_FP_ZERO, MCX_FP_ZERO }) != 0);
}

static void
add_small_point (guint8 *point, Spoil make_small)
{
  McxAffine a;
  McxPoint sum, small;

  g_assert_true (mcx_affine_read (&a, point) != 0);
  mcx_point_from_affine (&sum, &a);
  make_small (point);
  g_assert_true (mcx_affine_read (&a, point) != 0);
  mcx_point_from_affine (&small, &a);
  mcx_point_add (&sum, &small);
  mcx_point_to_affine (&a, &sum, 1);
  mcx_affine_write (&a, point);
  g_assert_true (mcx_affine_read (&a, point) != 0);
}

static void
use_order_2q (guint8 *point)
{
  add_small_point (point, use_order_2);
}

static void
use_order_4q (guint8 *point)
{
  add_small_point (point, use_order_4);
}

static const struct BadPoint {
  const gchar *path;
  Spoil spoil;
} bad_points[] = {
  { "/sakke/refuses-a-point/in-another-form", use_a_hybrid_prefix },
  { "/sakke/refuses-a-point/off-the-curve", leave_the_curve },
  { "/sakke/refuses-a-point/out-of-range", add_p_to_y },
  { "/sakke/refuses-a-point/of-order-2", use_order_2 },
  { "/sakke/refuses-a-point/of-order-4", use_order_4 },
  { "/sakke/refuses-a-point/of-order-2q", use_order_2q },
  { "/sakke/refuses-a-point/of-order-4q", use_order_4q },
};

static void
test_a_bad_point_is_refused_as_z_rsk_and_r (gconstpointer row)
{
  const Spoil spoil = ((const struct BadPoint *) row)->spoil;
  g_autoptr (GError) error = NULL;
  guint8 bytes[MCX_SAKKE_DATA_SIZE];

  memcpy (bytes, example.public, sizeof example.public);
  spoil (bytes);
  g_assert_null (mcx_sakke_public_new (bytes, &error));
  g_assert_error (error, MCX_ERROR, MCX_ERROR_SAKKE);

  memcpy (bytes, example.rsk, sizeof example.rsk);
  spoil (bytes);
  g_assert_null (mcx_sakke_receiver_new (example.kms, example_id, bytes, NULL));

  memcpy (bytes, example.data, sizeof example.data);
  spoil (bytes);
  assert_data_is_refused (bytes);
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  load_example ();
  g_test_add_func ("/sakke/the-kms-makes-the-keys-of-rfc-6508",
      test_the_kms_makes_the_keys_of_rfc_6508);
  g_test_add_func ("/sakke/the-sender-makes-the-data-of-rfc-6508",
      test_the_sender_makes_the_data_of_rfc_6508);
  g_test_add_func ("/sakke/the-receiver-finds-the-ssv-of-rfc-6508",
      test_the_receiver_finds_the_ssv_of_rfc_6508);
  g_test_add_func ("/sakke/identifiers-of-any-length-work",
      test_identifiers_of_any_length_work);
  g_test_add_func ("/sakke/an-identifier-equal-to-the-secret-works",
      test_an_identifier_equal_to_the_secret_works);
  g_test_add_func ("/sakke/an-identifier-that-cancels-the-secret-is-refused",
      test_an_identifier_that_cancels_the_secret_is_refused);
  g_test_add_func ("/sakke/a-secret-out-of-range-is-refused",
      test_a_secret_out_of_range_is_refused);
  g_test_add_func (
      "/sakke/a-changed-hint-is-refused", test_a_changed_hint_is_refused);
  g_test_add_func ("/sakke/the-rsk-of-another-user-is-refused",
      test_the_rsk_of_another_user_is_refused);
  for (gsize i = 0; i < G_N_ELEMENTS (bad_points); i++)
    g_test_add_data_func (bad_points[i].path, &bad_points[i],
        test_a_bad_point_is_refused_as_z_rsk_and_r);
  return g_test_run ();
}
