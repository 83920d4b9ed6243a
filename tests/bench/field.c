/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The cost of the field's operations in each back end that the processor has,
 * beside OpenSSL's product. Each call works on the result of the one before. */
#include "crypto/field/field-backend.h"
#include "crypto/field/sakke-parameters.h"
#include "crypto/libcrypto.h"
#include "timing.h"

#define ROUNDS 25U
#define CALLS 1000U
#define TABLE_ENTRIES 16U
#define TABLE_WIDTH 2U

typedef struct {
  const McxFieldBackend *backend;
  const gchar *who, *what;
  guint count; /* of operations in a call */
} Work;

static McxFp values[MCX_FP_MAX_PRODUCTS], table[TABLE_ENTRIES * TABLE_WIDTH];
static McxFpProduct products[MCX_FP_MAX_PRODUCTS];
static BN_CTX *scratch;
static BN_MONT_CTX *montgomery;
static BIGNUM *big_a, *big_b;

static void
multiply (gpointer data)
{
  const Work *work = data;

  work->backend->mul_many (products, work->count);
}

static void
add (gpointer data)
{
  const Work *work = data;

  work->backend->add (&values[0], &values[0], &values[1]);
}

static void
subtract (gpointer data)
{
  const Work *work = data;

  work->backend->sub (&values[0], &values[0], &values[1]);
}

static void
read_table (gpointer data)
{
  const Work *work = data;

  work->backend->select (
      values, table, TABLE_WIDTH, TABLE_ENTRIES, &(McxLimb){ 1 });
}

static void
invert (gpointer data)
{
  mcx_fp_invert (&values[0], &values[0]);
}

static void
multiply_in_openssl (gpointer data)
{
  g_assert_true (
      BN_mod_mul_montgomery (big_a, big_a, big_b, montgomery, scratch));
}

static BIGNUM *
to_bignum (const McxNumber *number)
{
  guint8 bytes[MCX_NUMBER_SIZE];

  mcx_number_write (number, bytes);
  return BN_bin2bn (bytes, sizeof bytes, NULL);
}

static void
make_operands (void)
{
  g_autoptr (BIGNUM) p = to_bignum (&mcx_sakke_p.value);

  scratch = BN_CTX_new ();
  montgomery = BN_MONT_CTX_new ();
  big_a = to_bignum (&mcx_sakke_base_x);
  big_b = to_bignum (&mcx_sakke_base_y);
  g_assert_true (BN_MONT_CTX_set (montgomery, p, scratch));
  for (gsize i = 0; i < G_N_ELEMENTS (table); i++)
    mcx_fp_set_number (&table[i], &mcx_sakke_g);
  for (gsize i = 0; i < MCX_FP_MAX_PRODUCTS; i++) {
    mcx_fp_set_number (&values[i], &mcx_sakke_base_x);
    products[i] = (McxFpProduct){ &values[i], &values[i], &table[i] };
  }
}

static const struct {
  const gchar *what;
  void (*run) (gpointer data);
  guint count;
} operations[] = {
  { "product", multiply, 1 },
  { "product, two at once", multiply, 2 },
  { "product, four at once", multiply, 4 },
  { "sum", add, 1 },
  { "difference", subtract, 1 },
  { "one of 16 points", read_table, 1 },
};

static void
add_job (GArray *jobs, void (*run) (gpointer data), Work work)
{
  BenchJob job = { run, g_memdup2 (&work, sizeof work), CALLS };

  g_array_append_val (jobs, job);
}

int
main (void)
{
  g_autoptr (GArray) jobs = g_array_new (FALSE, FALSE, sizeof (BenchJob));

  make_operands ();
  add_job (jobs, multiply_in_openssl, (Work){ NULL, "OpenSSL", "product", 1 });
  for (gsize i = 0; mcx_field_backends[i]; i++) {
    const McxFieldBackend *backend = mcx_field_backends[i];

    if (!backend->is_supported ())
      continue;
    for (gsize j = 0; j < G_N_ELEMENTS (operations); j++)
      add_job (jobs, operations[j].run,
          (Work){ backend, backend->name, operations[j].what,
              operations[j].count });
  }
  add_job (jobs, invert, (Work){ NULL, "all", "inverse", 1 });

  bench_run (&g_array_index (jobs, BenchJob, 0), jobs->len, ROUNDS);
  for (guint i = 0; i < jobs->len; i++) {
    const BenchJob *job = &g_array_index (jobs, BenchJob, i);
    g_autofree Work *work = job->data;

    g_print (
        "%-9s %-22s %8.1f ns\n", work->who, work->what, job->ns / work->count);
  }
  return 0;
}
