/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A key that has been used often gives what a new one gives. */
#include "crypto/sakke/sakke.h"

#include "crypto/field/sakke-parameters.h"
#include "crypto/lazy.h"
#include "known-answer.h"
#include "rfc6508.h"

#define N_THREADS 4U

static const McxReader own_id = { (const guint8 *) RFC6508_ID,
  sizeof RFC6508_ID };
static guint8 z[MCX_SAKKE_SCALAR_SIZE], public[MCX_SAKKE_POINT_SIZE];
static guint8 rsk[MCX_SAKKE_POINT_SIZE], own_data[MCX_SAKKE_DATA_SIZE];
static McxSecret own_ssv;

typedef struct {
  McxSakkePublic *kms;
  McxSakkeReceiver *receiver;
} Keys;

static void
keys_clear (Keys *keys)
{
  mcx_sakke_receiver_free (keys->receiver);
  mcx_sakke_public_free (keys->kms);
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC (Keys, keys_clear)

static Keys
load_keys (void)
{
  McxSakkePublic *kms = mcx_sakke_public_new (public, NULL);

  return (Keys){ kms, mcx_sakke_receiver_new (kms, own_id, rsk, NULL) };
}

static gpointer
repeat_the_example (gpointer user_data)
{
  const Keys *keys = user_data;

  for (guint i = 0; i < MCX_LAZY_USES; i++) {
    guint8 data[MCX_SAKKE_DATA_SIZE];
    McxSecret ssv;

    g_assert_true (
        mcx_sakke_encapsulate (keys->kms, own_id, &own_ssv, data, NULL));
    g_assert_cmpmem (data, sizeof data, own_data, sizeof own_data);
    g_assert_true (mcx_sakke_decapsulate (keys->receiver, data, &ssv, NULL));
    g_assert_cmpmem (&ssv, sizeof ssv, &own_ssv, sizeof own_ssv);
  }
  return NULL;
}

static void
test_threads_agree_with_rfc_6508_while_tables_are_built (void)
{
  g_auto (Keys) keys = load_keys ();
  GThread *threads[N_THREADS];

  for (guint i = 0; i < N_THREADS; i++)
    threads[i] = g_thread_new ("user", repeat_the_example, &keys);
  for (guint i = 0; i < N_THREADS; i++)
    g_thread_join (threads[i]);
}

static void
fill (guint8 *bytes, gsize size)
{
  for (gsize i = 0; i < size; i++)
    bytes[i] = (guint8) g_test_rand_int ();
}

static void
assert_same_data (McxSakkePublic *used, McxReader id)
{
  g_autoptr (McxSakkePublic) unused = mcx_sakke_public_new (public, NULL);
  guint8 expected[MCX_SAKKE_DATA_SIZE], found[MCX_SAKKE_DATA_SIZE];
  McxSecret ssv;

  fill (ssv.bytes, sizeof ssv.bytes);
  g_assert_true (mcx_sakke_encapsulate (unused, id, &ssv, expected, NULL));
  g_assert_true (mcx_sakke_encapsulate (used, id, &ssv, found, NULL));
  g_assert_cmpmem (found, sizeof found, expected, sizeof expected);
}

/* The empty identifier makes [rb]P infinity, and z makes it equal [r]Z. */
static void
test_any_identifier_gets_the_same_data (void)
{
  static const gsize sizes[] = { 0, 1, 32, 300 };
  g_auto (Keys) keys = load_keys ();
  guint8 id[300];

  repeat_the_example (&keys);
  fill (id, sizeof id);
  for (gsize i = 0; i < G_N_ELEMENTS (sizes); i++)
    assert_same_data (keys.kms, (McxReader){ id, sizes[i] });
  assert_same_data (keys.kms, (McxReader){ z, sizeof z });
}

static void
test_an_identifier_that_cancels_the_secret_stays_refused (void)
{
  g_auto (Keys) keys = load_keys ();
  g_autoptr (GError) error = NULL;
  guint8 id[MCX_SAKKE_SCALAR_SIZE], data[MCX_SAKKE_DATA_SIZE];
  McxNumber b;

  repeat_the_example (&keys);
  mcx_number_read (&b, z, sizeof z);
  mcx_modular_sub (&b, &(McxNumber){ { 0 } }, &b, &mcx_sakke_q);
  mcx_number_write (&b, id);
  g_assert_false (mcx_sakke_encapsulate (
      keys.kms, (McxReader){ id, sizeof id }, &own_ssv, data, &error));
  g_assert_error (error, MCX_ERROR, MCX_ERROR_SAKKE);
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  unhex (z, sizeof z, RFC6508_SECRET);
  unhex (public, sizeof public, RFC6508_PUBLIC);
  unhex (rsk, sizeof rsk, RFC6508_RSK);
  unhex (own_data, sizeof own_data, RFC6508_DATA);
  unhex (&own_ssv, sizeof own_ssv, RFC6508_SSV);
  g_test_add_func (
      "/sakke-tables/threads-agree-with-rfc-6508-while-tables-are-built",
      test_threads_agree_with_rfc_6508_while_tables_are_built);
  g_test_add_func ("/sakke-tables/any-identifier-gets-the-same-data",
      test_any_identifier_gets_the_same_data);
  g_test_add_func (
      "/sakke-tables/an-identifier-that-cancels-the-secret-stays-refused",
      test_an_identifier_that_cancels_the_secret_stays_refused);
  return g_test_run ();
}
