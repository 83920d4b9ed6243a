/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The back ends that valgrind's processor does not offer to constant-time.c.
 * Under valgrind this checks the ADX code and the IFMA source; run by itself,
 * it traces the IFMA code. docs/cryptography.md says what each shows. */
#include "constant-time-field.h"

#ifdef MCX_FIELD_X86_64

#include "crypto/field/sakke-parameters.h"

#include <immintrin.h>
#include <string.h>
#include <valgrind/memcheck.h>

#define SEED 6508U
#define N_INPUTS 12U
#define N_OPERANDS 4U
#define N_RESULTS 9U
#define MIN_STEPS 1000U
#define ALL_REGISTERS \
  "0,1,2,3,4,5,6,7,8,9,10,11,12,13,14,15," \
  "16,17,18,19,20,21,22,23,24,25,26,27,28,29,30,31"

static const McxFieldBackend *backend;
static McxFp results[N_RESULTS];
static struct {
  McxFp x[N_OPERANDS];
  McxMask mask;
  McxLimb index;
} secrets;

/* The first inputs are 0, 1 and p - 1 in each pairing, and the rest random. */
static void
set_secrets (guint input)
{
  g_autoptr (GRand) rand = g_rand_new_with_seed (SEED + input);
  McxNumber edges[] = { { { 0 } }, { { 1 } }, mcx_sakke_p.value };
  const guint n_edges = G_N_ELEMENTS (edges);

  edges[2].limbs[0]--;
  for (guint i = 0; i < N_OPERANDS; i++) {
    McxNumber number;

    for (guint j = 0; j < MCX_NUMBER_LIMBS; j++)
      number.limbs[j] = (McxLimb) g_rand_int (rand) << 32 | g_rand_int (rand);
    mcx_fp_set_number (&secrets.x[i], &number);
  }
  if (input < n_edges * n_edges) {
    secrets.x[0].private_form = edges[input / n_edges];
    secrets.x[1].private_form = edges[input % n_edges];
  }
  secrets.mask = mcx_mask_from_bit (input % 2);
  secrets.index = input % 3;
}

static void
run_every_operation (void)
{
  const McxFp *x = secrets.x;
  const McxFpProduct products[MCX_FP_MAX_PRODUCTS] = {
    { &results[0], &x[0], &x[1] },
    { &results[1], &x[1], &x[1] },
    { &results[2], &x[1], &x[2] },
    { &results[3], &x[2], &x[3] },
  };

  backend->mul_many (products, MCX_FP_MAX_PRODUCTS);
  backend->add (&results[4], &x[0], &x[1]);
  backend->sub (&results[5], &x[0], &x[1]);
  backend->select (&results[6], x, 2, N_OPERANDS / 2, &secrets.index);
  backend->sub (&results[8], &x[2], &x[3]);
  backend->copy_if (&results[8], &x[0], &secrets.mask);
}

static void
assert_memcheck_is_silent (const McxFieldBackend *checked, guint input)
{
  const guint before = VALGRIND_COUNT_ERRORS;
  McxFp expected[N_RESULTS];

  set_secrets (input);
  backend = &mcx_field_portable;
  run_every_operation ();
  memcpy (expected, results, sizeof results);
  memset (results, 0, sizeof results);

  (void) VALGRIND_MAKE_MEM_UNDEFINED (&secrets, sizeof secrets);
  backend = checked;
  run_every_operation ();
  g_assert_cmpuint (VALGRIND_COUNT_ERRORS, ==, before);

  /* A result that Memcheck no longer follows would prove nothing. */
  for (guint i = 0; i < N_RESULTS; i++) {
    guint8 undefined_bits = 0;

    g_assert_cmpuint (
        VALGRIND_GET_VBITS (&results[i], &undefined_bits, 1), ==, 1);
    g_assert_cmpuint (undefined_bits, !=, 0);
  }
  (void) VALGRIND_MAKE_MEM_DEFINED (results, sizeof results);
  g_assert_cmpmem (results, sizeof results, expected, sizeof expected);
}

static void
test_memcheck (gconstpointer checked)
{
  /* Valgrind runs ADX wherever it offers BMI2, though it does not say so. */
  if (checked == &mcx_field_adx && !__builtin_cpu_supports ("bmi2")) {
    g_test_skip ("the processor lacks MULX");
    return;
  }
  for (guint input = 0; input < N_INPUTS; input++)
    assert_memcheck_is_silent (checked, input);
}

static gboolean
skip_without_ifma (void)
{
  if (!mcx_field_ifma.is_supported ())
    g_test_skip ("the processor lacks AVX-512 IFMA");
#ifndef __OPTIMIZE__
  else
    g_test_skip ("unoptimised code moves all through general registers");
#endif
  return g_test_failed ();
}

static gboolean
traces_agree (void (*function) (void))
{
  TestTrace first = { 0 };

  for (guint input = 0; input < N_INPUTS; input++) {
    set_secrets (input);

    const TestTrace trace = test_trace (function);
    if (input == 0)
      first = trace;
    if (trace.steps != first.steps || trace.digest != first.digest)
      return FALSE;
  }
  return TRUE;
}

static void
test_ifma_code_takes_the_same_steps (void)
{
  if (skip_without_ifma ())
    return;
  backend = &mcx_field_ifma;
  g_assert_true (traces_agree (run_every_operation));

  const TestTrace trace = test_trace (run_every_operation);
  g_assert_cmpuint (trace.steps, >, MIN_STEPS);
  g_assert_cmpuint (trace.gathers, ==, 0);
}

static void
index_by_a_secret (void)
{
  static volatile guint8 table[N_OPERANDS];

  table[0] = table[secrets.index];
}

__attribute__ ((target ("avx512f"))) static void
gather_by_a_secret (void)
{
  const __m512i index = _mm512_set1_epi64 ((gint64) secrets.index);

  _mm512_storeu_si512 (results, _mm512_i64gather_epi64 (index, secrets.x, 8));
}

static void
test_a_trace_shows_an_index_and_a_gather (void)
{
  if (skip_without_ifma ())
    return;
  g_assert_false (traces_agree (index_by_a_secret));
  g_assert_cmpuint (test_trace (gather_by_a_secret).gathers, ==, 1);
}

/* Fills the registers with a secret, calls @function and looks for it. */
static gboolean
registers_keep_a_secret (void (*function) (void))
{
  static guint8 saved[32][64];

  __asm__ volatile(".irp n, " ALL_REGISTERS "\n"
                   "vmovdqu64 (%0), %%zmm\\n\n"
                   ".endr"
                   :
                   : "r"(secrets.x)
                   : "memory");
  function ();
  __asm__ volatile(".irp n, " ALL_REGISTERS "\n"
                   "vmovdqu64 %%zmm\\n, 64*\\n(%0)\n"
                   ".endr"
                   :
                   : "r"(saved)
                   : "memory");
  return memmem (saved, sizeof saved, secrets.x, sizeof (McxLimb)) != NULL;
}

static void
test_wiping_the_stack_wipes_the_registers (void)
{
  if (skip_without_ifma ())
    return;
  set_secrets (N_INPUTS);
  g_assert_true (registers_keep_a_secret (index_by_a_secret));
  g_assert_false (registers_keep_a_secret (mcx_wipe_stack));
}

#endif

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
#ifdef MCX_FIELD_X86_64
  if (RUNNING_ON_VALGRIND) {
    g_test_add_data_func ("/constant-time/the-adx-code-hides-its-operands",
        &mcx_field_adx, test_memcheck);
    g_test_add_data_func ("/constant-time/the-ifma-source-hides-its-operands",
        &test_field_ifma_stand_in, test_memcheck);
  } else {
    g_test_add_func ("/constant-time/the-ifma-code-takes-the-same-steps",
        test_ifma_code_takes_the_same_steps);
    g_test_add_func ("/constant-time/a-trace-shows-an-index-and-a-gather",
        test_a_trace_shows_an_index_and_a_gather);
    g_test_add_func ("/constant-time/wiping-the-stack-wipes-the-registers",
        test_wiping_the_stack_wipes_the_registers);
  }
#endif
  return g_test_run ();
}
