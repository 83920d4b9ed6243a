/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* SAKKE's curve and pairing, at the edges that no known answer reaches. */
#include "crypto/sakke/comb.h"
#include "crypto/sakke/pairing.h"

/* Past one whole window, so that each last digit occurs. */
#define N_STEPS 34U
#define N_RANDOM 8U

static McxAffine base;
static McxPointComb base_comb;
static McxPowerComb g_comb;

static void
add_affine (McxPoint *point, const McxAffine *a)
{
  McxPoint other;

  mcx_point_from_affine (&other, a);
  mcx_point_add (point, &other);
}

static void
make_random_scalar (McxScalar *k)
{
  guint8 bytes[MCX_NUMBER_SIZE];

  for (gsize i = 0; i < sizeof bytes; i++)
    bytes[i] = (guint8) g_test_rand_int ();
  mcx_scalar_reduce (k, (McxReader){ bytes, sizeof bytes });
}

/* g^k, on which both ways to it must agree. */
static void
power_of_g (McxFp *out, const McxScalar *k)
{
  McxFp from_comb;
  McxPf power;

  mcx_pf_power_of_g (&power, k);
  mcx_pf_to_representative (out, &power);
  mcx_power_comb_raise (&power, &g_comb, k);
  mcx_pf_to_representative (&from_comb, &power);
  g_assert_true (mcx_fp_equal (&from_comb, out) != 0);
}

/* <fixed, other>, likewise. */
static void
assert_pairing (
    const McxAffine *fixed, const McxAffine *other, const McxFp *expected)
{
  g_autofree McxPairingLines *lines = g_new (McxPairingLines, 1);
  McxFp found;

  g_assert_true (mcx_pairing (&found, fixed, other) != 0);
  g_assert_true (mcx_fp_equal (&found, expected) != 0);
  mcx_pairing_lines_init (lines, fixed);
  mcx_pairing_from_lines (&found, lines, other);
  g_assert_true (mcx_fp_equal (&found, expected) != 0);
}

static void
assert_same_point (const McxPoint *found, const McxPoint *expected)
{
  McxAffine affine;

  if (mcx_point_is_infinity (expected)) {
    g_assert_true (mcx_point_is_infinity (found) != 0);
    return;
  }
  mcx_point_to_affine (&affine, expected, 1);
  g_assert_true (mcx_point_equal (found, &affine) != 0);
}

/* Compares [k]P with repeated addition, for k = 0, @step, 2 @step and so on. */
static void
assert_multiples (const McxScalar *step, const McxAffine *step_point)
{
  McxPoint sum = { .z = MCX_FP_ZERO }, product;
  McxScalar k = { { 0 } };

  for (guint i = 0; i < N_STEPS; i++) {
    mcx_point_mul (&product, &base, &k, MCX_SAKKE_Q_BITS);
    assert_same_point (&product, &sum);
    mcx_point_comb_mul (&product, &base_comb, &k);
    assert_same_point (&product, &sum);
    mcx_scalar_add (&k, &k, step);
    add_affine (&sum, step_point);
  }
}

static void
test_the_smallest_scalars_multiply_right (void)
{
  assert_multiples (&(McxScalar){ { 1 } }, &base);
}

static void
test_the_largest_scalars_multiply_right (void)
{
  McxScalar minus_one = mcx_sakke_q.value;
  McxAffine negative = base;

  minus_one.limbs[0]--;
  mcx_fp_sub (&negative.y, &MCX_FP_ZERO, &base.y);
  assert_multiples (&minus_one, &negative);
}

static void
test_the_pairing_is_bilinear_and_symmetric (void)
{
  McxScalar k = { { 3 } };
  McxFp expected;
  McxPoint point;
  McxAffine multiple;

  mcx_scalar_invert (&k, &k);
  mcx_point_mul (&point, &base, &k, MCX_SAKKE_Q_BITS);
  mcx_point_to_affine (&multiple, &point, 1);
  power_of_g (&expected, &k);
  assert_pairing (&base, &multiple, &expected);
  assert_pairing (&multiple, &base, &expected);
}

static void
test_tables_change_no_multiple_or_power (void)
{
  McxPoint expected, found;
  McxScalar k = { { 0 } };
  McxFp power;

  for (guint i = 0; i < N_RANDOM; i++) {
    mcx_point_mul (&expected, &base, &k, MCX_SAKKE_Q_BITS);
    mcx_point_comb_mul (&found, &base_comb, &k);
    assert_same_point (&found, &expected);
    power_of_g (&power, &k);
    make_random_scalar (&k);
  }
}

/* The two ways to a multiple give it different z. */
static void
test_addition_has_no_exception (void)
{
  McxScalar k, terms[4] = { 0 }; /* 0, k, -k and another */
  McxPoint other, sum, expected;

  make_random_scalar (&k);
  terms[1] = k;
  mcx_modular_sub (&terms[2], &terms[0], &k, &mcx_sakke_q);
  make_random_scalar (&terms[3]);
  mcx_point_mul (&other, &base, &k, MCX_SAKKE_Q_BITS);
  for (gsize i = 0; i < G_N_ELEMENTS (terms); i++) {
    mcx_point_comb_mul (&sum, &base_comb, &terms[i]);
    mcx_point_add (&sum, &other);
    mcx_scalar_add (&terms[i], &terms[i], &k);
    mcx_point_comb_mul (&expected, &base_comb, &terms[i]);
    assert_same_point (&sum, &expected);
  }
}

static void
test_the_pairing_reports_or_ignores_a_part_of_order_2 (void)
{
  const McxAffine order_2 = { MCX_FP_ZERO, MCX_FP_ZERO };
  McxAffine order_2q;
  McxPoint sum;
  McxFp found, g;

  mcx_point_from_affine (&sum, &base);
  add_affine (&sum, &order_2);
  mcx_point_to_affine (&order_2q, &sum, 1);
  g_assert_true (mcx_pairing (&found, &order_2, &base) == 0);
  g_assert_true (mcx_pairing (&found, &order_2q, &base) == 0);

  mcx_fp_set_number (&g, &mcx_sakke_g);
  assert_pairing (&base, &order_2q, &g);
  assert_pairing (&base, &order_2, &MCX_FP_ZERO);
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  mcx_affine_set_base (&base);
  mcx_point_comb_init (&base_comb, &base);
  mcx_power_comb_init (&g_comb);
  g_test_add_func ("/curve/tables-change-no-multiple-or-power",
      test_tables_change_no_multiple_or_power);
  g_test_add_func (
      "/curve/addition-has-no-exception", test_addition_has_no_exception);
  g_test_add_func ("/curve/the-smallest-scalars-multiply-right",
      test_the_smallest_scalars_multiply_right);
  g_test_add_func ("/curve/the-largest-scalars-multiply-right",
      test_the_largest_scalars_multiply_right);
  g_test_add_func ("/curve/the-pairing-is-bilinear-and-symmetric",
      test_the_pairing_is_bilinear_and_symmetric);
  g_test_add_func ("/curve/the-pairing-reports-or-ignores-a-part-of-order-2",
      test_the_pairing_reports_or_ignores_a_part_of_order_2);
  return g_test_run ();
}
