/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The field and the scalars of SAKKE, against OpenSSL's BIGNUM. */
#include "crypto/field/field.h"

#include "crypto/field/sakke-parameters.h"
#include "crypto/libcrypto.h"
#include "crypto/sakke/scalar.h"

#define SEED 6508U
#define N_RANDOM_VALUES 40U
#define N_INVERSES 2000U

static BN_CTX *scratch;
static BIGNUM *p, *q;
static GPtrArray *values; /* BIGNUM, below p */

static BIGNUM *
from_number (const McxNumber *number)
{
  guint8 bytes[MCX_NUMBER_SIZE];

  mcx_number_write (number, bytes);
  return BN_bin2bn (bytes, sizeof bytes, NULL);
}

static McxMask
read_element (McxFp *out, const BIGNUM *a)
{
  guint8 bytes[MCX_FP_SIZE];

  g_assert_cmpint (BN_bn2binpad (a, bytes, sizeof bytes), >, 0);
  return mcx_fp_read (out, bytes);
}

static McxFp
to_element (const BIGNUM *a)
{
  McxFp element;

  g_assert_true (read_element (&element, a) == ~(McxMask) 0);
  return element;
}

static McxScalar
to_scalar (const BIGNUM *a)
{
  guint8 bytes[MCX_NUMBER_SIZE];
  McxScalar k;

  mcx_scalar_reduce (&k, (McxReader){ bytes, (gsize) BN_bn2bin (a, bytes) });
  return k;
}

static void
assert_element (const McxFp *found, const BIGNUM *expected)
{
  guint8 found_bytes[MCX_FP_SIZE], expected_bytes[MCX_FP_SIZE];
  McxFp same = to_element (expected);

  mcx_fp_write (found, found_bytes);
  BN_bn2binpad (expected, expected_bytes, MCX_FP_SIZE);
  g_assert_cmpmem (found_bytes, MCX_FP_SIZE, expected_bytes, MCX_FP_SIZE);
  g_assert_true (mcx_fp_equal (found, &same) != 0);
}

static void
assert_scalar (const McxScalar *found, const BIGNUM *expected)
{
  g_autoptr (BIGNUM) number = from_number (found);

  g_assert_cmpint (BN_cmp (number, expected), ==, 0);
}

/* Adds a and -a, and the two whose Montgomery forms those are. */
static void
add_edge (const BIGNUM *a)
{
  g_autoptr (BIGNUM) radix = from_number (&mcx_sakke_p.r);
  g_autoptr (BIGNUM) inverse = BN_mod_inverse (NULL, radix, p, scratch);
  const BIGNUM *factors[] = { BN_value_one (), inverse };

  for (gsize i = 0; i < G_N_ELEMENTS (factors); i++) {
    BIGNUM *value = BN_new (), *negative = BN_new ();

    g_assert_true (BN_mod_mul (value, a, factors[i], p, scratch));
    g_assert_true (BN_mod_sub (negative, p, value, p, scratch));
    g_ptr_array_add (values, value);
    g_ptr_array_add (values, negative);
  }
}

static BIGNUM *
random_bytes (GRand *rand, guint8 *bytes, gsize size)
{
  for (gsize i = 0; i < size; i++)
    bytes[i] = (guint8) g_rand_int (rand);
  return BN_bin2bn (bytes, (int) size, NULL);
}

static void
make_values (void)
{
  static const int edge_bits[] = { 0, 1, 32, 52, 62, 64, 512, 960, 988, 992,
    1021, 1023 };
  g_autoptr (GRand) rand = g_rand_new_with_seed (SEED);

  values = g_ptr_array_new ();
  add_edge (q);
  for (gsize i = 0; i < G_N_ELEMENTS (edge_bits); i++) {
    g_autoptr (BIGNUM) a = BN_new ();

    g_assert_true (BN_set_bit (a, edge_bits[i]));
    add_edge (a);
    g_assert_true (BN_sub_word (a, 1));
    add_edge (a);
  }
  for (guint i = 0; i < N_RANDOM_VALUES; i++) {
    guint8 bytes[MCX_FP_SIZE];
    BIGNUM *a = random_bytes (rand, bytes, sizeof bytes);

    g_assert_true (BN_nnmod (a, a, p, scratch));
    g_ptr_array_add (values, a);
  }
}

static void
assert_operation (void (*ours) (McxFp *, const McxFp *, const McxFp *),
    int (*theirs) (
        BIGNUM *, const BIGNUM *, const BIGNUM *, const BIGNUM *, BN_CTX *))
{
  g_autoptr (BIGNUM) expected = BN_new ();

  for (guint i = 0; i < values->len; i++) {
    for (guint j = 0; j < values->len; j++) {
      McxFp a = to_element (values->pdata[i]),
            b = to_element (values->pdata[j]);
      McxFp *out = j % 2 ? &a : &b;

      ours (out, &a, &b);
      g_assert_true (
          theirs (expected, values->pdata[i], values->pdata[j], p, scratch));
      assert_element (out, expected);
    }
  }
}

static void
test_sums_differences_and_products_match (void)
{
  assert_operation (mcx_fp_add, BN_mod_add);
  assert_operation (mcx_fp_sub, BN_mod_sub);
  assert_operation (mcx_fp_mul, BN_mod_mul);
}

/* 1 / a, or 0 where there is none. */
static void
invert (BIGNUM *out, const BIGNUM *a, const BIGNUM *modulus)
{
  if (!BN_mod_inverse (out, a, modulus, scratch))
    BN_zero (out);
}

static void
test_squares_and_inverses_match (void)
{
  g_autoptr (BIGNUM) expected = BN_new ();

  for (guint i = 0; i < values->len; i++) {
    McxFp a = to_element (values->pdata[i]), square;

    mcx_fp_square (&square, &a);
    g_assert_true (BN_mod_sqr (expected, values->pdata[i], p, scratch));
    assert_element (&square, expected);
    mcx_fp_invert (&a, &a);
    invert (expected, values->pdata[i], p);
    assert_element (&a, expected);
  }
}

static void
test_random_elements_times_their_inverses_are_one (void)
{
  g_autoptr (GRand) rand = g_rand_new_with_seed (SEED);

  for (guint i = 0; i < N_INVERSES; i++) {
    guint8 bytes[MCX_FP_SIZE];
    g_autoptr (BIGNUM) number = random_bytes (rand, bytes, sizeof bytes);
    McxFp a, inverse;

    g_assert_true (BN_nnmod (number, number, p, scratch));
    a = to_element (number);
    mcx_fp_invert (&inverse, &a);
    mcx_fp_mul (&a, &a, &inverse);
    assert_element (&a, BN_value_one ());
  }
}

static void
test_only_equal_elements_compare_equal (void)
{
  for (guint i = 0; i < values->len; i++) {
    McxFp a = to_element (values->pdata[i]);

    g_assert_cmpint (
        mcx_fp_is_zero (&a) != 0, ==, BN_is_zero (values->pdata[i]));
    for (guint j = 0; j < values->len; j++) {
      McxFp b = to_element (values->pdata[j]);

      g_assert_cmpint (mcx_fp_equal (&a, &b) != 0, ==,
          BN_cmp (values->pdata[i], values->pdata[j]) == 0);
    }
  }
}

static void
test_numbers_from_p_up_are_out_of_range (void)
{
  g_autoptr (BIGNUM) largest = BN_new ();
  McxFp element;

  g_assert_true (
      BN_set_bit (largest, MCX_NUMBER_BITS) && BN_sub_word (largest, 1));
  g_assert_true (read_element (&element, p) == 0);
  g_assert_true (read_element (&element, largest) == 0);
}

static void
test_bytes_of_any_length_reduce_modulo_q (void)
{
  g_autoptr (GRand) rand = g_rand_new_with_seed (SEED);
  guint8 bytes[3 * MCX_NUMBER_SIZE + 1];

  for (gsize size = 0; size <= sizeof bytes; size++) {
    g_autoptr (BIGNUM) expected = random_bytes (rand, bytes, size);
    McxScalar k;

    mcx_scalar_reduce (&k, (McxReader){ bytes, size });
    g_assert_true (BN_nnmod (expected, expected, q, scratch));
    assert_scalar (&k, expected);
  }
}

static void
test_scalar_inverses_match (void)
{
  g_autoptr (BIGNUM) expected = BN_new ();

  for (guint i = 0; i < values->len; i++) {
    McxScalar k = to_scalar (values->pdata[i]);

    mcx_scalar_invert (&k, &k);
    invert (expected, values->pdata[i], q);
    assert_scalar (&k, expected);
  }
}

static void
test_the_digits_of_a_scalar_add_up_to_it (void)
{
  for (guint i = 0; i < values->len; i++) {
    const McxScalar k = to_scalar (values->pdata[i]);
    g_autoptr (BIGNUM) sum = BN_new ();

    for (guint index = MCX_DIGIT_COUNT (MCX_SAKKE_Q_BITS); index-- > 0;) {
      McxDigit digit = mcx_scalar_digit (&k, index);

      g_assert_cmpuint (digit.magnitude, <=, MCX_DIGIT_MAX);
      g_assert_true (BN_lshift (sum, sum, MCX_DIGIT_BITS));
      g_assert_true (
          (digit.negative ? BN_sub_word : BN_add_word) (sum, digit.magnitude));
    }
    assert_scalar (&k, sum);
  }
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  scratch = BN_CTX_new ();
  p = from_number (&mcx_sakke_p.value);
  q = from_number (&mcx_sakke_q.value);
  make_values ();
  g_test_add_func ("/field/sums-differences-and-products-match",
      test_sums_differences_and_products_match);
  g_test_add_func (
      "/field/squares-and-inverses-match", test_squares_and_inverses_match);
  g_test_add_func ("/field/random-elements-times-their-inverses-are-one",
      test_random_elements_times_their_inverses_are_one);
  g_test_add_func ("/field/only-equal-elements-compare-equal",
      test_only_equal_elements_compare_equal);
  g_test_add_func ("/field/numbers-from-p-up-are-out-of-range",
      test_numbers_from_p_up_are_out_of_range);
  g_test_add_func ("/field/bytes-of-any-length-reduce-modulo-q",
      test_bytes_of_any_length_reduce_modulo_q);
  g_test_add_func ("/field/scalar-inverses-match", test_scalar_inverses_match);
  g_test_add_func ("/field/the-digits-of-a-scalar-add-up-to-it",
      test_the_digits_of_a_scalar_add_up_to_it);
  return g_test_run ();
}
