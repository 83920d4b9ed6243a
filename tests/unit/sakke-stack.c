/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Runs SAKKE on a stack of the test's own, and searches what is left there. */
#include "crypto/field/field.h"
#include "crypto/lazy.h"
#include "crypto/sakke/sakke.h"
#include "known-answer.h"
#include "rfc6508.h"

#include "labkms/kms-crypto.h"
#include <pthread.h>

#define STACK_SIZE (2U << 20) /* sanitizers keep their thread state in it */
#define STACK_ALIGNMENT 65536U
#define PIECE_SIZE 8U

static const McxReader id = { (const guint8 *) RFC6508_ID, sizeof RFC6508_ID };
static guint8 z[MCX_SAKKE_SCALAR_SIZE], rsk[MCX_SAKKE_POINT_SIZE];
static guint8 public[MCX_SAKKE_POINT_SIZE], data[MCX_SAKKE_DATA_SIZE];
static McxSecret ssv;
static McxSakkePublic *kms;
static McxSakkeReceiver *receiver;

static void *
make_public (void *unused)
{
  g_assert_true (mcx_sakke_make_public (z, public, NULL));
  return NULL;
}

static void *
issue (void *unused)
{
  g_assert_true (mcx_sakke_issue (z, id, rsk, NULL));
  return NULL;
}

static void *
validate (void *unused)
{
  receiver = mcx_sakke_receiver_new (kms, id, rsk, NULL);
  g_assert_nonnull (receiver);
  return NULL;
}

static void *
encapsulate (void *unused)
{
  g_assert_true (mcx_sakke_encapsulate (kms, id, &ssv, data, NULL));
  return NULL;
}

static void *
decapsulate (void *unused)
{
  g_assert_true (mcx_sakke_decapsulate (receiver, data, &ssv, NULL));
  return NULL;
}

static void
assert_no_piece (const guint8 *stack, gconstpointer secret, gsize size)
{
  static const guint8 zeros[PIECE_SIZE];

  for (gsize at = 0; at + PIECE_SIZE <= size; at += PIECE_SIZE) {
    const guint8 *piece = (const guint8 *) secret + at;

    if (memcmp (piece, zeros, PIECE_SIZE) != 0)
      g_assert_null (memmem (stack, STACK_SIZE, piece, PIECE_SIZE));
  }
}

/* As bytes, as limbs and as an element of the field. */
static void
assert_no_number (const guint8 *stack, const guint8 bytes[MCX_NUMBER_SIZE])
{
  McxNumber number;
  McxFp element;

  mcx_number_read (&number, bytes, MCX_NUMBER_SIZE);
  mcx_fp_set_number (&element, &number);
  assert_no_piece (stack, bytes, MCX_NUMBER_SIZE);
  assert_no_piece (stack, &number, sizeof number);
  assert_no_piece (stack, &element, sizeof element);
}

static void
assert_leaves_no_secret (void *(*operation) (void *) )
{
  guint8 *stack = g_aligned_alloc0 (1, STACK_SIZE, STACK_ALIGNMENT);
  guint8 r[MCX_NUMBER_SIZE], w[MCX_NUMBER_SIZE];
  pthread_attr_t attributes;
  pthread_t thread;

  g_assert_cmpint (pthread_attr_init (&attributes), ==, 0);
  g_assert_cmpint (
      pthread_attr_setstack (&attributes, stack, STACK_SIZE), ==, 0);
  g_assert_cmpint (
      pthread_create (&thread, &attributes, operation, NULL), ==, 0);
  g_assert_cmpint (pthread_join (thread, NULL), ==, 0);
  pthread_attr_destroy (&attributes);

  unhex (r, sizeof r, RFC6508_R);
  unhex (w, sizeof w, RFC6508_W);
  assert_no_number (stack, z);
  assert_no_number (stack, r);
  assert_no_number (stack, w);
  assert_no_number (stack, rsk + 1);
  assert_no_number (stack, rsk + 1 + MCX_FP_SIZE);
  assert_no_piece (stack, &ssv, sizeof ssv);
  g_aligned_free (stack);
}

static void
test_no_operation_leaves_a_secret_behind (void)
{
  unhex (z, sizeof z, RFC6508_SECRET);
  unhex (&ssv, sizeof ssv, RFC6508_SSV);
  assert_leaves_no_secret (make_public);
  assert_leaves_no_secret (issue);
  kms = mcx_sakke_public_new (public, NULL);
  g_assert_nonnull (kms);
  assert_leaves_no_secret (validate);
  /* Without tables, while they are built, and with them. */
  for (guint i = 0; i <= MCX_LAZY_USES; i++) {
    assert_leaves_no_secret (encapsulate);
    assert_leaves_no_secret (decapsulate);
  }
  mcx_sakke_receiver_free (receiver);
  mcx_sakke_public_free (kms);
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  g_test_add_func ("/sakke-stack/no-operation-leaves-a-secret-behind",
      test_no_operation_leaves_a_secret_behind);
  return g_test_run ();
}
