/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Our SAKKE and ECCSI against wolfSSL's, in both directions. A leading zero is
 * where big-number code goes wrong, so each number is also made to have one. */
#include <string.h>

#include "crypto/eccsi/eccsi-private.h"
#include "labkms/kms-crypto.h"
#include "wolf.h"

#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
#define SAKKE_KEYS 8U
#define ECCSI_KEYS 24U
#else
#define SAKKE_KEYS 200U
#define ECCSI_KEYS 300U
#endif

#define SEED 6509U
#define ID_SIZE 32U
#define SCALAR MCX_ECCSI_SCALAR_SIZE

/* The offsets of a point's coordinates. */
#define X 1U
#define SAKKE_Y (X + MCX_SAKKE_SCALAR_SIZE)
#define ECCSI_Y (X + SCALAR)

/* One KMS in both implementations, and the user whose turn it is. */
typedef struct {
  GRand *rand;
  guint8 z[MCX_SAKKE_SCALAR_SIZE];
  guint8 z_point[MCX_SAKKE_POINT_SIZE];
  guint8 ksak[SCALAR];
  guint8 kpak[MCX_ECCSI_POINT_SIZE];
  McxSakkePublic *public;
  Wolf *wolf_kms;
  Wolf *wolf;
  guint8 id_bytes[ID_SIZE];
  McxReader id;
} World;

/* Seeded bytes, of which the first @zeros are zero. */
static void
fill (World *world, guint8 *bytes, gsize size, gsize zeros)
{
  for (gsize i = 0; i < size; i++)
    bytes[i] = i < zeros ? 0 : (guint8) g_rand_int (world->rand);
}

/* The second KMS has a leading zero in each master secret and in its KPAK. */
static void
set_up (World *world, gconstpointer zeros)
{
  guint8 z_point[MCX_SAKKE_POINT_SIZE], kpak[MCX_ECCSI_POINT_SIZE];

  world->rand = g_rand_new_with_seed (SEED);
  world->id = (McxReader){ world->id_bytes, ID_SIZE };
  fill (world, world->z, sizeof world->z, zeros ? 2 : 0);
  world->z[0] &= 0x1f; /* below q */
  g_assert_true (mcx_sakke_make_public (world->z, world->z_point, NULL));
  do {
    fill (world, world->ksak, SCALAR, zeros ? 1 : 0);
    g_assert_true (mcx_eccsi_make_public (world->ksak, world->kpak, NULL));
  } while (zeros && world->kpak[X] != 0);

  world->public = mcx_sakke_public_new (world->z_point, NULL);
  world->wolf = wolf_new_user (world->z_point, world->kpak);
  world->wolf_kms = wolf_new_kms (world->z, world->ksak, z_point, kpak);
  g_assert_cmpmem (z_point, sizeof z_point, world->z_point, sizeof z_point);
  g_assert_cmpmem (kpak, sizeof kpak, world->kpak, sizeof kpak);
}

static void
tear_down (World *world, G_GNUC_UNUSED gconstpointer data)
{
  wolf_free (world->wolf);
  wolf_free (world->wolf_kms);
  mcx_sakke_public_free (world->public);
  g_rand_free (world->rand);
}

static void
issue_rsk (World *world, gsize zeros, guint8 rsk[MCX_SAKKE_POINT_SIZE])
{
  fill (world, world->id_bytes, ID_SIZE, zeros);
  g_assert_true (mcx_sakke_issue (world->z, world->id, rsk, NULL));
}

static void
encapsulate (
    World *world, const McxSecret *ssv, guint8 data[MCX_SAKKE_DATA_SIZE])
{
  g_assert_true (
      mcx_sakke_encapsulate (world->public, world->id, ssv, data, NULL));
}

/* SAKKE has no ephemeral, so both sides must make the very same bytes. */
static void
exchange (World *world, const guint8 *rsk, const McxSecret *ssv)
{
  guint8 its_rsk[MCX_SAKKE_POINT_SIZE];
  guint8 ours[MCX_SAKKE_DATA_SIZE], its[MCX_SAKKE_DATA_SIZE];
  McxSecret by_us, by_it;

  wolf_issue_rsk (world->wolf_kms, world->id, its_rsk);
  g_assert_cmpmem (its_rsk, sizeof its_rsk, rsk, sizeof its_rsk);
  encapsulate (world, ssv, ours);
  wolf_encapsulate (world->wolf, world->id, ssv, its);
  g_assert_cmpmem (its, sizeof its, ours, sizeof ours);

  g_autoptr (McxSakkeReceiver) receiver =
      mcx_sakke_receiver_new (world->public, world->id, its_rsk, NULL);
  g_assert_nonnull (receiver);
  g_assert_true (mcx_sakke_decapsulate (receiver, its, &by_us, NULL));
  g_assert_cmpmem (&by_us, sizeof by_us, ssv, sizeof *ssv);
  wolf_set_rsk (world->wolf, world->id, rsk);
  g_assert_true (wolf_decapsulate (world->wolf, ours, &by_it));
  g_assert_cmpmem (&by_it, sizeof by_it, ssv, sizeof *ssv);
}

static void
test_sakke (World *world, G_GNUC_UNUSED gconstpointer data)
{
  guint8 rsk[MCX_SAKKE_POINT_SIZE];
  McxSecret ssv;

  for (guint i = 0; i < SAKKE_KEYS; i++) {
    issue_rsk (world, i % 3, rsk);
    fill (world, ssv.bytes, sizeof ssv, i % 2 ? i / 2 % (sizeof ssv + 1) : 0);
    exchange (world, rsk, &ssv);
  }
}

static void
test_sakke_zeros (World *world, G_GNUC_UNUSED gconstpointer unused)
{
  static const gsize offsets[] = { X, SAKKE_Y, MCX_SAKKE_POINT_SIZE };
  guint8 rsk[MCX_SAKKE_POINT_SIZE], data[MCX_SAKKE_DATA_SIZE];
  McxSecret ssv;

  for (gsize i = 0; i < G_N_ELEMENTS (offsets); i++) {
    do
      issue_rsk (world, 0, rsk);
    while (offsets[i] < sizeof rsk && rsk[offsets[i]] != 0);
    do {
      fill (world, ssv.bytes, sizeof ssv, 0);
      encapsulate (world, &ssv, data);
    } while (data[offsets[i]] != 0);
    exchange (world, rsk, &ssv);
  }

  data[sizeof data - 1] ^= 1;
  g_assert_false (wolf_decapsulate (world->wolf, data, &ssv));
}

static void
issue_pair (World *world, gboolean by_wolf, McxEccsiKey *key)
{
  guint8 v[SCALAR];

  fill (world, v, sizeof v, 0);
  if (by_wolf)
    wolf_issue_pair (world->wolf_kms, world->id, key);
  else
    g_assert_true (mcx_eccsi_issue_with (world->ksak, world->id, v, key));
}

/* Each side signs with @key until the byte at @zero_at, unless that is
 * negative, is zero. The other verifies that, and no other message. */
static void
sign_both_ways (World *world, const McxEccsiKey *key, gint zero_at)
{
  guint8 ours[MCX_ECCSI_SIGNATURE_SIZE], its[MCX_ECCSI_SIGNATURE_SIZE];
  guint8 text[600], j[SCALAR];
  McxReader message = { text, g_rand_int_range (world->rand, 1, sizeof text) };

  fill (world, text, message.size, 0);
  g_assert_true (mcx_eccsi_validate (world->kpak, world->id, key));
  g_assert_true (wolf_set_pair (world->wolf, world->id, key));
  do {
    fill (world, j, sizeof j, 0);
    g_assert_true (
        mcx_eccsi_sign_with (world->kpak, world->id, key, message, j, ours));
  } while (zero_at >= 0 && ours[zero_at] != 0);
  do
    wolf_sign (world->wolf, message, its);
  while (zero_at >= 0 && its[zero_at] != 0);

  g_assert_true (wolf_verify (world->wolf, world->id, message, ours));
  g_assert_true (mcx_eccsi_verify (world->kpak, world->id, message, its));
  text[0] ^= 1;
  g_assert_false (wolf_verify (world->wolf, world->id, message, ours));
  g_assert_false (mcx_eccsi_verify (world->kpak, world->id, message, its));
}

static void
test_eccsi (World *world, G_GNUC_UNUSED gconstpointer data)
{
  McxEccsiKey key;

  for (guint i = 0; i < ECCSI_KEYS; i++) {
    fill (world, world->id_bytes, ID_SIZE, i % 3);
    issue_pair (world, i % 2 == 1, &key);
    sign_both_ways (world, &key, -1);
  }
}

static void
test_eccsi_zeros (World *world, G_GNUC_UNUSED gconstpointer data)
{
  McxEccsiKey key;
  const guint8 *const firsts[] = { key.ssk, key.pvt + X, key.pvt + ECCSI_Y };

  fill (world, world->id_bytes, ID_SIZE, 1);
  for (gsize i = 0; i < 2 * G_N_ELEMENTS (firsts); i++) {
    do
      issue_pair (world, i % 2 == 1, &key);
    while (*firsts[i / 2] != 0);
    sign_both_ways (world, &key, -1);
  }
  sign_both_ways (world, &key, 0); /* r */
  sign_both_ways (world, &key, SCALAR); /* s */
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  g_test_add ("/wolfssl/sakke/each-opens-the-other's", World, NULL, set_up,
      test_sakke, tear_down);
  g_test_add ("/wolfssl/sakke/also-with-leading-zeros-in-rsk-r-and-h", World,
      "zeros", set_up, test_sakke_zeros, tear_down);
  g_test_add ("/wolfssl/eccsi/each-verifies-the-other's", World, NULL, set_up,
      test_eccsi, tear_down);
  g_test_add ("/wolfssl/eccsi/also-with-leading-zeros-in-ssk-pvt-r-and-s",
      World, "zeros", set_up, test_eccsi_zeros, tear_down);
  return g_test_run ();
}
