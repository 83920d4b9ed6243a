/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* SAKKE's curve and pairing, at the edges that no known answer reaches. */
#include "crypto/pairing.h"
#include "crypto/sakke-parameters.h"

/* Past one whole window, so that each last digit occurs. */
#define N_STEPS 34U

static McxAffine base;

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
    mcx_scalar_add (&k, &k, step);
    mcx_point_add (&sum, step_point);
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
  McxFp expected, found;
  McxPoint point;
  McxAffine multiple;

  mcx_scalar_invert (&k, &k);
  mcx_point_mul (&point, &base, &k, MCX_SAKKE_Q_BITS);
  mcx_point_to_affine (&multiple, &point, 1);
  mcx_pairing_power_of_g (&expected, &k);
  g_assert_true (mcx_pairing (&found, &base, &multiple) != 0);
  g_assert_true (mcx_fp_equal (&found, &expected) != 0);
  g_assert_true (mcx_pairing (&found, &multiple, &base) != 0);
  g_assert_true (mcx_fp_equal (&found, &expected) != 0);
}

static void
test_the_pairing_reports_or_ignores_a_part_of_order_2 (void)
{
  const McxAffine order_2 = { MCX_FP_ZERO, MCX_FP_ZERO };
  McxAffine order_2q;
  McxPoint sum;
  McxFp found, g;

  mcx_point_from_affine (&sum, &base);
  mcx_point_add (&sum, &order_2);
  mcx_point_to_affine (&order_2q, &sum, 1);
  g_assert_true (mcx_pairing (&found, &order_2, &base) == 0);
  g_assert_true (mcx_pairing (&found, &order_2q, &base) == 0);

  g_assert_true (mcx_pairing (&found, &base, &order_2q) != 0);
  mcx_fp_set_number (&g, &mcx_sakke_g);
  g_assert_true (mcx_fp_equal (&found, &g) != 0);
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  mcx_affine_set_base (&base);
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
