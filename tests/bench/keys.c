/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Opens and makes keys, in turn with wolfSSL: bench-keys MCXKEY COLD-START. */
#include "crypto/primitives.h"
#include "interop/wolf.h"
#include "keys-lab.h"
#include "labkms/kms-crypto.h"
#include "mikey/open/open.h"
#include "timing.h"

#define ROUNDS 9U
#define NS_PER_MS 1e6

static BenchLab lab;
static const gchar *cold_start;

/* One user's keys, and what was made with them, for both libraries. */
static struct {
  Wolf *sender, *receiver;
  guint8 kpak[MCX_ECCSI_POINT_SIZE], data[MCX_SAKKE_DATA_SIZE];
  guint8 signature[MCX_ECCSI_SIGNATURE_SIZE];
  McxEccsiKey key;
} bare;

static guint8 uid[MCX_UID_SIZE];
static const McxReader id = { uid, sizeof uid };

static void
wolf_open (gpointer unused)
{
  McxSecret ssv;

  g_assert_true (wolf_decapsulate (bare.receiver, bare.data, &ssv));
}

static void
wolf_seal (gpointer unused)
{
  guint8 other[MCX_UID_SIZE], data[MCX_SAKKE_DATA_SIZE];

  g_assert_true (mcx_random (other, sizeof other, NULL));
  wolf_encapsulate (
      bare.sender, (McxReader){ other, sizeof other }, &lab.gmk.secret, data);
}

static void
wolf_check (gpointer unused)
{
  g_assert_true (wolf_verify (
      bare.receiver, id, mcx_reader_from_bytes (lab.message), bare.signature));
}

static void
wolf_endorse (gpointer unused)
{
  wolf_sign (bare.sender, mcx_reader_from_bytes (lab.message), bare.signature);
}

static void
our_open (gpointer unused)
{
  g_auto (McxKeyData) key = { 0 };

  g_assert_true (
      mcx_message_open (lab.message, lab.bob, NULL, NULL, &key, NULL, NULL));
}

static void
our_seal (gpointer unused)
{
  static guint serial;
  g_autofree gchar *user = g_strdup_printf ("sip:new%u@example.org", serial++);

  g_bytes_unref (bench_lab_seal (&lab, &lab.gmk, user));
}

static void
our_check (gpointer unused)
{
  g_assert_true (mcx_eccsi_verify (
      bare.kpak, id, mcx_reader_from_bytes (lab.message), bare.signature));
}

static void
our_endorse (gpointer unused)
{
  g_assert_true (mcx_eccsi_sign (bare.kpak, id, &bare.key,
      mcx_reader_from_bytes (lab.message), bare.signature, NULL));
}

static void
tool_open (gpointer unused)
{
  bench_lab_run (&lab, lab.mcxkey,
      "open messages --identity bob --trusted-signers " TEST_GMS);
}

static void
tool_create (gpointer unused)
{
  bench_lab_run (&lab, lab.mcxkey,
      "create gmk --identity gms --to-file recipients --out keys "
      "--group " TEST_GROUP);
}

static void
start_cold (gpointer unused)
{
  g_autofree gchar *message = bench_to_base64 (lab.message);
  g_autofree gchar *arguments =
      g_strjoin (" ", "bob", TEST_GMS, message, lab.packet, NULL);

  bench_lab_run (&lab, cold_start, arguments);
}

static void
start_idle (gpointer unused)
{
  bench_lab_run (&lab, cold_start, "");
}

static void
make_bare_keys (void)
{
  guint8 z[MCX_SAKKE_SCALAR_SIZE], ksak[MCX_ECCSI_SCALAR_SIZE];
  guint8 public[MCX_SAKKE_POINT_SIZE], rsk[MCX_SAKKE_POINT_SIZE];

  g_assert_true (mcx_random (uid, sizeof uid, NULL));
  g_assert_true (mcx_sakke_make_secret (z, NULL));
  g_assert_true (mcx_eccsi_make_secret (ksak, NULL));

  g_autoptr (Wolf) kms = wolf_new_kms (z, ksak, public, bare.kpak);
  wolf_issue_rsk (kms, id, rsk);
  wolf_issue_pair (kms, id, &bare.key);
  bare.sender = wolf_new_user (public, bare.kpak);
  bare.receiver = wolf_new_user (public, bare.kpak);
  g_assert_true (wolf_set_pair (bare.sender, id, &bare.key));
  wolf_set_rsk (bare.receiver, id, rsk);
  wolf_encapsulate (bare.sender, id, &lab.gmk.secret, bare.data);
  wolf_endorse (NULL);
}

enum {
  WOLF_OPEN,
  OPEN,
  TOOL_OPEN,
  WOLF_SEAL,
  SEAL,
  TOOL_CREATE,
  WOLF_VERIFY,
  VERIFY,
  WOLF_SIGN,
  SIGN,
  COLD_START,
  IDLE_START,
  N_JOBS,
};

static BenchJob jobs[N_JOBS] = {
  [WOLF_OPEN] = { wolf_open, .calls = 5 },
  [OPEN] = { our_open, .calls = 30 },
  [TOOL_OPEN] = { tool_open, .calls = 1, .clock = bench_children_time },
  [WOLF_SEAL] = { wolf_seal, .calls = 5 },
  [SEAL] = { our_seal, .calls = 30 },
  [TOOL_CREATE] = { tool_create, .calls = 1, .clock = bench_children_time },
  [WOLF_VERIFY] = { wolf_check, .calls = 20 },
  [VERIFY] = { our_check, .calls = 100 },
  [WOLF_SIGN] = { wolf_endorse, .calls = 20 },
  [SIGN] = { our_endorse, .calls = 100 },
  [COLD_START] = { start_cold, .calls = 3, .clock = bench_children_time },
  [IDLE_START] = { start_idle, .calls = 3, .clock = bench_children_time },
};

static const struct {
  const gchar *name;
  guint ours, theirs, messages;
} rows[] = {
  { "open a message", OPEN, WOLF_OPEN, 1 },
  { "mcxkey open, for each message", TOOL_OPEN, WOLF_OPEN, BENCH_N_MESSAGES },
  { "seal for a new recipient", SEAL, WOLF_SEAL, 1 },
  { "mcxkey create, for each message", TOOL_CREATE, WOLF_SEAL,
      BENCH_N_RECIPIENTS },
  { "ECCSI verify", VERIFY, WOLF_VERIFY, 1 },
  { "ECCSI sign", SIGN, WOLF_SIGN, 1 },
};

static void
print_table (void)
{
  g_print (
      "%-32s %9s %9s %6s\n", "CPU time in ms", "gst-mcx", "wolfSSL", "ratio");
  for (gsize i = 0; i < G_N_ELEMENTS (rows); i++) {
    gdouble ours = jobs[rows[i].ours].ns / rows[i].messages / NS_PER_MS;
    gdouble theirs = jobs[rows[i].theirs].ns / NS_PER_MS;

    g_print (
        "%-32s %9.3f %9.3f %6.1f\n", rows[i].name, ours, theirs, theirs / ours);
  }
  g_print ("%-32s %9.3f\n", "cold start", jobs[COLD_START].ns / NS_PER_MS);
  g_print ("%-32s %9.3f\n", "  of that, loading the program",
      jobs[IDLE_START].ns / NS_PER_MS);
}

int
main (int argc, char **argv)
{
  g_assert_cmpint (argc, ==, 3);
  g_autofree gchar *mcxkey = g_canonicalize_filename (argv[1], NULL);
  g_autofree gchar *starter = g_canonicalize_filename (argv[2], NULL);

  cold_start = starter;
  bench_lab_init (&lab, mcxkey);
  make_bare_keys ();
  bench_run (jobs, N_JOBS, ROUNDS);
  print_table ();
  wolf_free (bare.sender);
  wolf_free (bare.receiver);
  bench_lab_clear (&lab);
  return 0;
}
