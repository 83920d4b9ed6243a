/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Runs SAKKE under Memcheck with its secrets marked undefined. Memcheck then
 * reports each branch and each address that depends on one, and the tests count
 * its reports. The library's own objects are linked, as they were compiled. */
#include "crypto/lazy.h"
#include "crypto/sakke/sakke.h"

#include "labkms/kms-crypto.h"
#include <valgrind/memcheck.h>

#define CLASSIFY(object) \
  (void) VALGRIND_MAKE_MEM_UNDEFINED (object, sizeof (object))
#define DECLASSIFY(object) \
  (void) VALGRIND_MAKE_MEM_DEFINED (object, sizeof (object))

static const guint8 uid[32] = { 200, 1, 2, 3 };
static const McxReader id = { uid, sizeof uid };

/* Each step works on the results of those before it. */
static guint8 z[MCX_SAKKE_SCALAR_SIZE], rsk[MCX_SAKKE_POINT_SIZE];
static guint8 data[MCX_SAKKE_DATA_SIZE];
static McxSecret sent = { { 1, 2, 3 } }, received;
static McxSakkePublic *kms;
static McxSakkeReceiver *receiver;

/* The linker puts this in the place of mcx_declassify(). */
void declassify (gpointer value, gsize size) __asm__("__wrap_mcx_declassify");

void
declassify (gpointer value, gsize size)
{
  (void) VALGRIND_MAKE_MEM_DEFINED (value, size);
}

/* An output that Memcheck no longer follows would make a step prove nothing. */
static void
assert_classified (const guint8 *byte)
{
  guint8 undefined_bits = 0;

  g_assert_cmpuint (VALGRIND_GET_VBITS (byte, &undefined_bits, 1), ==, 1);
  g_assert_cmpuint (undefined_bits, !=, 0);
}

static void
make_public (void)
{
  guint8 point[MCX_SAKKE_POINT_SIZE];

  g_assert_true (mcx_sakke_make_secret (z, NULL));
  CLASSIFY (z);
  g_assert_true (mcx_sakke_make_public (z, point, NULL));
  kms = mcx_sakke_public_new (point, NULL);
  g_assert_nonnull (kms);
}

static void
issue (void)
{
  g_assert_true (mcx_sakke_issue (z, id, rsk, NULL));
  assert_classified (&rsk[1]);
}

static void
validate (void)
{
  CLASSIFY (rsk);
  receiver = mcx_sakke_receiver_new (kms, id, rsk, NULL);
  g_assert_nonnull (receiver);
}

static void
encapsulate (void)
{
  CLASSIFY (sent.bytes);
  g_assert_true (mcx_sakke_encapsulate (kms, id, &sent, data, NULL));
}

static void
decapsulate (void)
{
  McxSecret expected = sent, actual;

  g_assert_true (mcx_sakke_decapsulate (receiver, data, &received, NULL));
  assert_classified (received.bytes);
  actual = received;
  DECLASSIFY (expected.bytes);
  DECLASSIFY (actual.bytes);
  g_assert_cmpmem (&actual, sizeof actual, &expected, sizeof expected);
}

static void
refuse (void)
{
  McxSecret nothing;

  data[sizeof data - 1] ^= 1;
  g_assert_false (mcx_sakke_decapsulate (receiver, data, &nothing, NULL));
}

static void
build_and_use_tables (void)
{
  for (guint i = 1; i < MCX_LAZY_USES; i++) {
    encapsulate ();
    decapsulate ();
  }
  refuse ();
}

static void
branch_on_the_key (void)
{
  static volatile guint taken;

  if (received.bytes[0] & 1)
    taken++;
}

static void
index_by_the_key (void)
{
  static volatile guint8 table[G_MAXUINT8 + 1];

  table[0] = table[received.bytes[0]];
}

typedef struct {
  const gchar *path;
  void (*run) (void);
  gboolean leaks;
} Step;

static const Step steps[] = {
  { "/constant-time/making-z-public-hides-z", make_public },
  { "/constant-time/issuing-hides-z-and-the-rsk", issue },
  { "/constant-time/validating-hides-the-rsk", validate },
  { "/constant-time/encapsulating-hides-the-ssv", encapsulate },
  { "/constant-time/decapsulating-hides-the-rsk-and-the-ssv", decapsulate },
  { "/constant-time/refusing-hides-the-rsk", refuse },
  { "/constant-time/tables-hide-the-rsk-and-the-ssv", build_and_use_tables },
  { "/constant-time/a-branch-on-the-key-is-seen", branch_on_the_key, TRUE },
  { "/constant-time/an-index-by-the-key-is-seen", index_by_the_key, TRUE },
};

static void
test_step (gconstpointer user_data)
{
  const Step *step = user_data;
  guint before = VALGRIND_COUNT_ERRORS;

  if (!RUNNING_ON_VALGRIND) {
    g_test_skip ("it needs valgrind, and a build without sanitizers");
    return;
  }
  step->run ();
  g_assert_cmpint (VALGRIND_COUNT_ERRORS > before, ==, step->leaks);
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  for (gsize i = 0; i < G_N_ELEMENTS (steps); i++)
    g_test_add_data_func (steps[i].path, &steps[i], test_step);

  int status = g_test_run ();
  mcx_sakke_receiver_free (receiver);
  g_clear_pointer (&kms, mcx_sakke_public_free);
  return status;
}
