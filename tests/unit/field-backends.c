/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Each back end of the field against OpenSSL's BIGNUM, and so against the
 * others, bit for bit. The numbers here are elements as they are held. */
#include "crypto/field/field-backend.h"
#include "crypto/field/sakke-parameters.h"
#include "crypto/libcrypto.h"

#define SEED 6508U
#define N_RANDOM_VALUES 40U
#define N_AIMS 8U
#define MAX_WIDTH 3U
#define N_ENTRIES 17U

static const McxFieldBackend *backend;
static BN_CTX *scratch;
static BIGNUM *p, *radix, *radix_inverse;
static GPtrArray *values; /* BIGNUM, below p */

static McxFp
to_element (const BIGNUM *a)
{
  guint8 bytes[MCX_FP_SIZE];
  McxFp element;

  g_assert_cmpint (BN_bn2binpad (a, bytes, sizeof bytes), >, 0);
  mcx_number_read (&element.private_form, bytes, sizeof bytes);
  return element;
}

static void
fill (McxFp *out, gsize count)
{
  for (gsize i = 0; i < count; i++)
    out[i] = to_element (values->pdata[values->len - 1 - i]);
}

static void
assert_same (const McxFp *found, McxFp expected)
{
  g_assert_cmpmem (found, sizeof *found, &expected, sizeof expected);
}

static void
add_with_negative (const BIGNUM *a)
{
  BIGNUM *value = BN_new (), *negative = BN_new ();

  g_assert_true (BN_nnmod (value, a, p, scratch));
  g_assert_true (BN_mod_sub (negative, p, value, p, scratch));
  g_ptr_array_add (values, value);
  g_ptr_array_add (values, negative);
}

/* Powers of 2 and runs of ones that end where a digit, a limb or a vector does,
 * then numbers of random runs, from long ones to single bits. */
static void
make_values (void)
{
  static const int edges[] = { 0, 1, 36, 52, 64, 104, 400, 416, 512, 816, 832,
    960, 972, 988, 1023, 1024 };
  g_autoptr (GRand) rand = g_rand_new_with_seed (SEED);
  g_autoptr (BIGNUM) a = BN_new ();

  values = g_ptr_array_new ();
  for (gsize i = 0; i < G_N_ELEMENTS (edges); i++) {
    g_assert_true (BN_lshift (a, BN_value_one (), edges[i]));
    add_with_negative (a);
    g_assert_true (BN_sub_word (a, 1));
    add_with_negative (a);
  }
  for (gint32 i = N_RANDOM_VALUES; i-- > 0;) {
    gboolean set = g_rand_boolean (rand);

    BN_zero (a);
    for (int bit = 0; bit < (int) MCX_NUMBER_BITS; bit++) {
      set ^= g_rand_int_range (rand, 0, 2 + i * i / 8) == 0;
      g_assert_true (!set || BN_set_bit (a, bit));
    }
    add_with_negative (a);
  }
}

static void
assert_arithmetic (const BIGNUM *big_a, const BIGNUM *big_b)
{
  const McxFp a = to_element (big_a), b = to_element (big_b);
  g_autoptr (BIGNUM) expected = BN_new ();
  McxFp out = a;

  backend->add (&out, &out, &b);
  g_assert_true (BN_mod_add (expected, big_a, big_b, p, scratch));
  assert_same (&out, to_element (expected));

  out = b;
  backend->sub (&out, &a, &out);
  g_assert_true (BN_mod_sub (expected, big_a, big_b, p, scratch));
  assert_same (&out, to_element (expected));

  backend->mul_many (&(McxFpProduct){ &out, &a, &b }, 1);
  g_assert_true (BN_mul (expected, big_a, big_b, scratch));
  g_assert_true (BN_mod_mul (expected, expected, radix_inverse, p, scratch));
  assert_same (&out, to_element (expected));
}

static void
test_edge_operands (void)
{
  for (guint i = 0; i < values->len; i++) {
    for (guint j = 0; j < values->len; j++)
      assert_arithmetic (values->pdata[i], values->pdata[j]);
  }
}

/* For each edge value, takes the b with a b = edge @factor modulo @modulus. */
static void
aim (const BIGNUM *a, const BIGNUM *factor, const BIGNUM *modulus)
{
  g_autoptr (BIGNUM) ratio = BN_mod_inverse (NULL, a, modulus, scratch);
  g_autoptr (BIGNUM) b = BN_new ();

  g_assert_true (BN_mod_mul (ratio, ratio, factor, modulus, scratch));
  for (guint i = 0; i < values->len; i++) {
    g_assert_true (BN_mod_mul (b, values->pdata[i], ratio, modulus, scratch));
    if (BN_cmp (b, p) < 0)
      assert_arithmetic (a, b);
  }
}

/* Random operands all but never carry far. These put the edge values in the
 * lower half of a b, in the multiple of p that clears it, and in the result. */
static void
test_edges_inside_products (void)
{
  g_autoptr (BIGNUM) minus_p = BN_new ();

  g_assert_true (BN_sub (minus_p, radix, p));
  for (guint i = 0; i < N_AIMS; i++) {
    g_autoptr (BIGNUM) a = BN_dup (values->pdata[values->len - 1 - i]);

    g_assert_true (BN_set_bit (a, 0));
    aim (a, BN_value_one (), radix);
    aim (a, minus_p, radix);
    aim (a, radix, p);
  }
}

/* Each result goes over an operand of the next product. */
static void
test_batches (void)
{
  for (gsize count = 1; count <= MCX_FP_MAX_PRODUCTS; count++) {
    McxFp x[MCX_FP_MAX_PRODUCTS + 1], expected[MCX_FP_MAX_PRODUCTS];
    McxFpProduct products[MCX_FP_MAX_PRODUCTS];

    fill (x, G_N_ELEMENTS (x));
    for (gsize i = 0; i < count; i++) {
      mcx_field_portable.mul_many (
          &(McxFpProduct){ &expected[i], &x[i], &x[i + 1] }, 1);
      products[i] = (McxFpProduct){ &x[i + 1], &x[i], &x[i + 1] };
    }
    backend->mul_many (products, count);
    for (gsize i = 0; i < count; i++)
      assert_same (&x[i + 1], expected[i]);
  }
}

static void
test_table_reads (void)
{
  McxFp table[N_ENTRIES * MAX_WIDTH], out[MAX_WIDTH];

  fill (table, G_N_ELEMENTS (table));
  for (gsize width = 1; width <= MAX_WIDTH; width++) {
    for (McxLimb index = (McxLimb) -1; index != N_ENTRIES + 1; index++) {
      fill (out, width);
      backend->select (out, table, width, N_ENTRIES, &index);
      for (gsize i = 0; i < width; i++)
        assert_same (&out[i],
            index < N_ENTRIES ? table[index * width + i] : MCX_FP_ZERO);
    }
  }
}

static void
test_masked_copies (void)
{
  McxFp x[2], out;

  fill (x, G_N_ELEMENTS (x));
  out = x[0];
  for (McxLimb bit = 0; bit <= 1; bit++) {
    backend->copy_if (&out, &x[1], &(McxMask){ mcx_mask_from_bit (bit) });
    assert_same (&out, x[bit]);
  }
}

/* The choice is made once, so each needs a process of its own. */
static void
assert_choice (const gchar *name, const McxFieldBackend *expected)
{
  if (g_test_subprocess ()) {
    g_setenv ("MCX_FIELD", name, TRUE);
    g_assert_true (mcx_field_backend () == expected);
    return;
  }
  g_test_trap_subprocess (NULL, 0, G_TEST_SUBPROCESS_DEFAULT);
  g_test_trap_assert_passed ();
}

static void
test_forcing (void)
{
  assert_choice (backend->name, backend);
}

static void
test_an_unknown_name_is_reported_and_the_fastest_used (void)
{
  const McxFieldBackend *const *fastest = mcx_field_backends;

  while (!(*fastest)->is_supported ())
    fastest++;
  assert_choice ("abacus", *fastest);
  if (!g_test_subprocess ())
    g_test_trap_assert_stderr ("*MCX_FIELD*one of: portable*");
}

static const struct {
  const gchar *name;
  void (*run) (void);
} behaviours[] = {
  { "arithmetic-on-edge-values-matches", test_edge_operands },
  { "products-with-long-carries-match", test_edges_inside_products },
  { "a-batch-reads-all-before-it-stores", test_batches },
  { "a-table-gives-the-entry-or-zeros", test_table_reads },
  { "a-copy-follows-its-mask", test_masked_copies },
  { "the-environment-forces-it", test_forcing },
};

static void
test_behaviour (gconstpointer data)
{
  const gsize number = GPOINTER_TO_SIZE (data);

  backend = mcx_field_backends[number / G_N_ELEMENTS (behaviours)];
  if (backend->is_supported ())
    behaviours[number % G_N_ELEMENTS (behaviours)].run ();
  else
    g_test_skip ("the processor lacks its instructions");
}

int
main (int argc, char **argv)
{
  guint8 bytes[MCX_NUMBER_SIZE];
  gsize number = 0;

  g_test_init (&argc, &argv, NULL);
  scratch = BN_CTX_new ();
  mcx_number_write (&mcx_sakke_p.value, bytes);
  p = BN_bin2bn (bytes, sizeof bytes, NULL);
  radix = BN_new ();
  g_assert_true (BN_set_bit (radix, MCX_NUMBER_BITS));
  radix_inverse = BN_mod_inverse (NULL, radix, p, scratch);
  make_values ();

  for (gsize i = 0; mcx_field_backends[i]; i++) {
    for (gsize j = 0; j < G_N_ELEMENTS (behaviours); j++, number++) {
      g_autofree gchar *path = g_strdup_printf ("/field-backends/%s/%s",
          mcx_field_backends[i]->name, behaviours[j].name);

      g_test_add_data_func (path, GSIZE_TO_POINTER (number), test_behaviour);
    }
  }
  g_test_add_func (
      "/field-backends/an-unknown-name-is-reported-and-the-fastest-used",
      test_an_unknown_name_is_reported_and_the_fastest_used);
  return g_test_run ();
}
