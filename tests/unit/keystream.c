/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Senders that share a ledger, and the listener who stays on. */
#include <glib/gstdio.h>

#include "srtp/ledger/ledger.h"
#include "support/call.h"
#include "support/data.h"
#include "support/wiretap.h"

typedef struct {
  gchar *folder;
  McxKeyring *keyring;
  McxSenderOptions options;
  McxSender *senders[3];
  McxReceiver *listener;
} Site;

/* Nothing of a sender outlasts this but what is in the ledger. */
static McxSender *
restart (Site *site, guint number)
{
  McxSender **sender = &site->senders[number];

  g_clear_pointer (sender, mcx_sender_free);
  *sender = test_sender_new (site->keyring, TEST_ALICE, site->options);
  test_sender_use_ledger (*sender, site->folder);
  return *sender;
}

static Site
site_new (guint32 key_id, gint roc_rate)
{
  Site site = { test_state_dir_new (), test_keyring_new (key_id),
    { MCX_LONG_MKI, roc_rate } };

  site.listener = test_receiver_new (site.keyring);
  for (guint i = 0; i < G_N_ELEMENTS (site.senders); i++)
    restart (&site, i);
  return site;
}

static void
site_clear (Site *site)
{
  for (guint i = 0; i < G_N_ELEMENTS (site->senders); i++)
    mcx_sender_free (site->senders[i]);
  mcx_receiver_free (site->listener);
  g_object_unref (site->keyring);
  g_free (site->folder);
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC (Site, site_clear)

/* The ROC at which the listener hears @seq of sender @number. */
static guint32
roc_of (Site *site, guint number, guint16 seq)
{
  return MCX_INDEX_ROC (
      test_relay (site->senders[number], site->listener, TEST_SSRC, seq).index);
}

static guint64
rtcp_index_of (Site *site, McxSender *sender)
{
  return test_relay_packet (sender, site->listener, test_rtcp_new (TEST_SSRC))
      .index;
}

static GBytes *
rtp (guint16 seq)
{
  return test_rtp_new (TEST_SSRC, seq, 1);
}

static void
assert_refused (
    McxSender *sender, GBytes *clear, McxError code, const gchar *words)
{
  McxReader bytes = mcx_reader_from_bytes (clear);
  McxTraffic traffic = mcx_packet_classify (bytes.data, bytes.size);

  test_assert_verdict (test_protect (sender, clear, NULL), MCX_DROP_KEYSTREAM);

  const GError *error = mcx_sender_get_error (sender, traffic);
  g_assert_error (error, MCX_ERROR, (gint) code);
  g_assert_nonnull (strstr (error->message, words));
}

static void
test_next_free_roc (void)
{
  g_auto (Site) site = site_new (TEST_GMK, -1);

  g_assert_cmpuint (roc_of (&site, 0, 500), ==, 0);
  g_assert_cmpuint (roc_of (&site, 1, 501), ==, 1);
  g_assert_cmpuint (roc_of (&site, 2, 3), ==, 2);
  g_assert_cmpuint (
      test_relay (site.senders[2], site.listener, 77, 3).index, ==, 3);
  site.options.initial_roc = 9;
  restart (&site, 0);
  g_assert_cmpuint (roc_of (&site, 0, 500), ==, 9);
  g_assert_cmpuint (roc_of (&site, 1, 501), ==, 10);
}

static void
test_sparse_roc (void)
{
  static const guint16 starts[] = { 7, 8, 8, 60001, 3, 65001, 65002, 30001 };
  g_auto (Site) site = site_new (TEST_GMK, 1000);

  for (guint i = 0; i < G_N_ELEMENTS (starts); i++) {
    restart (&site, 0);
    g_assert_cmpuint (roc_of (&site, 0, starts[i]), ==, i);
  }
}

static void
test_wrap_into_taken_roc (void)
{
  g_auto (Site) site = site_new (TEST_GMK, -1);

  g_assert_cmpuint (roc_of (&site, 0, 65534), ==, 0);
  g_assert_cmpuint (roc_of (&site, 1, 65535), ==, 1);
  g_assert_cmpuint (roc_of (&site, 0, 0), ==, 2);
  /* Late, and the ROC before the wrap is the other sender's. */
  g_assert_cmpuint (roc_of (&site, 0, 65535), ==, 2);
}

static guint64
index_of (Site *site, guint number, guint16 seq)
{
  return test_relay_numbered (site->senders[number], site->listener, seq);
}

static void
stop (Site *site, guint number)
{
  g_autoptr (GArray) rests = mcx_sender_end_leases (site->senders[number]);

  for (guint i = 0; i < rests->len; i++) {
    g_assert_true (mcx_ledger_release (
        site->folder, &g_array_index (rests, McxIndexClaim, i), NULL));
  }
}

static void
test_turns_without_roc (gconstpointer key_id)
{
  const guint64 block = MCX_MIN_SMALL_BLOCK;
  g_auto (Site) site = site_new (GPOINTER_TO_UINT (key_id), 0);

  g_assert_cmpuint (index_of (&site, 0, 65533), ==, 65533);
  g_assert_cmpuint (index_of (&site, 1, 20000), ==, 65533 + block);
  g_assert_cmpuint (index_of (&site, 0, 65534), ==, 65533 + 2 * block);
  /* What lies below another's block cannot be given back. */
  stop (&site, 1);
  g_assert_cmpuint (index_of (&site, 2, 7), ==, 65533 + 3 * block);
  stop (&site, 2);
  g_assert_cmpuint (index_of (&site, 1, 7), ==, 65534 + 3 * block);
  g_assert_cmpuint (index_of (&site, 2, 8), ==, 65534 + 4 * block);
}

static void
test_claim_ahead (void)
{
  g_auto (Site) site = site_new (TEST_PCK, -1);
  McxSender *sender = site.senders[0];
  McxReservation reservation;
  guint n_claims = 0;

  index_of (&site, 0, 0);
  for (guint seq = 1; seq < 20000; seq++) {
    guint8 packet[12 + MCX_MAX_TRAILER_SIZE] = { 0x80, 96, seq >> 8,
      (guint8) seq, 0, 0, 0, 0, 0x11, 0x22, 0x33, 0x44 };
    McxVerdict verdict;

    g_assert_true (mcx_sender_try_protect (sender, MCX_TRAFFIC_RTP, packet,
        &(gsize){ 12 }, &(McxReservation){ 0 }, &verdict));
    test_assert_verdict (verdict, MCX_PASSED);
    for (; mcx_sender_claim_more (sender, &reservation); n_claims++) {
      g_assert_true (
          mcx_ledger_reserve (site.folder, &reservation.claim, NULL));
      mcx_sender_extend (sender, &reservation);
    }
  }
  g_assert_cmpuint (n_claims, ==, 8);
  g_assert_cmpuint (index_of (&site, 1, 0), >=, 20000);
}

static McxIndexClaim
claim_of (Site *site, McxTraffic traffic)
{
  g_autoptr (GPtrArray) keys = mcx_keyring_list_keys (site->keyring);
  const McxKeyData *key = &((McxKey *) keys->pdata[0])->data;
  g_auto (McxMasterKey) master = { 0 };

  mcx_key_data_derive (key, mcx_key_type_info (key->id)->cs_id[0],
      mcx_key_data_csb_id (key, TEST_ALICE), &master);
  return (McxIndexClaim){ mcx_ledger_fingerprint (&master, traffic, TEST_SSRC),
    traffic };
}

static void
test_pruned_private_call (void)
{
  g_auto (Site) site = site_new (TEST_PCK, -1);

  index_of (&site, 0, 100);
  for (guint i = 1; i <= MCX_LEDGER_PAGE_RECORDS + 1; i++) {
    McxIndexClaim other = claim_of (&site, MCX_TRAFFIC_RTP);

    other.fingerprint.bytes[1] ^= i;
    other.wanted = 9000;
    other.size = 1000;
    g_assert_true (mcx_ledger_reserve (site.folder, &other, NULL));
  }
  g_assert_cmpuint (index_of (&site, 1, 100), ==, 10000);
  g_assert_error (mcx_sender_get_error (site.senders[1], MCX_TRAFFIC_RTP),
      MCX_ERROR, MCX_ERROR_KEYSTREAM);
  g_assert_cmpuint (index_of (&site, 1, 101), ==, 10001);
  g_assert_null (mcx_sender_get_error (site.senders[1], MCX_TRAFFIC_RTP));
}

static void
test_rtcp_blocks (void)
{
  g_auto (Site) site = site_new (TEST_GMK, -1);

  for (guint i = 1; i < MCX_RTCP_BLOCK + 5; i++)
    g_assert_cmpuint (rtcp_index_of (&site, site.senders[0]), ==, i);
  for (guint64 i = 2; i < 50; i++) {
    g_assert_cmpuint (
        rtcp_index_of (&site, restart (&site, 0)), ==, i * MCX_RTCP_BLOCK);
  }
}

/* Without its lock file the ledger answers nothing. */
static void
test_no_disk_within_a_grant (void)
{
  g_auto (Site) site = site_new (TEST_GMK, -1);
  g_autofree gchar *lock = g_build_filename (site.folder, "lock", NULL);

  roc_of (&site, 0, 0);
  rtcp_index_of (&site, site.senders[0]);
  g_assert_no_errno (g_unlink (lock));
  for (guint i = 2; i < MCX_RTCP_BLOCK; i++) {
    g_assert_cmpuint (roc_of (&site, 0, i ^ 1), ==, 0);
    rtcp_index_of (&site, site.senders[0]);
  }
  roc_of (&site, 0, 30000);
  roc_of (&site, 0, 60000);
  assert_refused (site.senders[0], rtp (0), MCX_ERROR_FILE, "state-dir");
  assert_refused (
      site.senders[0], test_rtcp_new (TEST_SSRC), MCX_ERROR_FILE, "state-dir");
}

static void
test_last_roc (void)
{
  g_auto (Site) site = site_new (TEST_GMK, -1);

  site.options.initial_roc = G_MAXUINT32;
  restart (&site, 0);
  g_assert_cmpuint (roc_of (&site, 0, 5), ==, G_MAXUINT32);
  assert_refused (site.senders[1], rtp (6), MCX_ERROR_LIMIT, "2^48");
}

static void
test_last_rtcp_index (void)
{
  g_auto (Site) site = site_new (TEST_GMK, -1);
  McxIndexClaim claim = claim_of (&site, MCX_TRAFFIC_RTCP);

  claim.wanted = MCX_MAX_RTCP_INDEX - MCX_RTCP_BLOCK;
  g_assert_true (mcx_ledger_reserve (site.folder, &claim, NULL));
  for (guint64 i = claim.grant.end; i <= MCX_MAX_RTCP_INDEX; i++)
    g_assert_cmpuint (rtcp_index_of (&site, site.senders[0]), ==, i);
  for (guint i = 0; i < 2; i++) {
    assert_refused (
        site.senders[i], test_rtcp_new (TEST_SSRC), MCX_ERROR_LIMIT, "2^31");
  }
}

/* Often back to the wrap, where the senders' ROCs border on each other. */
static guint16
random_seq (GRand *rand, guint16 last)
{
  static const gint32 reaches[] = { 65536, 200, 3, 3, 3, 3, 3, 3 };
  gint32 reach = reaches[g_rand_int_range (rand, 0, G_N_ELEMENTS (reaches))];

  if (g_rand_int_range (rand, 0, 10) == 0)
    return (guint16) g_rand_int_range (rand, -4, 4);
  return (guint16) (last + g_rand_int_range (rand, -reach / 3, reach + 1));
}

/* Now and then restarts sender @number, or replaces or re-delivers the key. */
static void
disturb (Site *site, guint number, GRand *rand)
{
  guint32 key_id = TEST_GMK + (guint32) g_rand_int_range (rand, 0, 2);
  gint32 draw = g_rand_int_range (rand, 0, 100);

  if (draw < 2) {
    site->options.initial_roc = (guint32) g_rand_int_range (rand, 0, 3);
    restart (site, number);
  } else if (draw < 4) {
    mcx_sender_resume (site->senders[number]);
  } else if (draw < 6) {
    mcx_keyring_clear (site->keyring);
    for (guint i = 0; i < G_N_ELEMENTS (site->senders); i++)
      mcx_sender_forget_choice (site->senders[i]);
    test_add_key (site->keyring, key_id);
  }
}

/* With @take_turns, a sender resumes when it takes over, and one listener hears
 * all. Else they send at once, and each has a listener of its own. */
static void
test_random_mix (gconstpointer take_turns)
{
  g_auto (Site) site = site_new (TEST_GMK, -1);
  g_autoptr (GRand) rand = g_rand_new_with_seed (33179);
  g_autoptr (TestWiretap) tap = test_wiretap_new ();
  McxReceiver *own[G_N_ELEMENTS (site.senders)];
  guint16 seq[G_N_ELEMENTS (own)][2] = { { 65500 }, { 65500 } };
  guint number = 0;

  for (guint i = 0; i < G_N_ELEMENTS (own); i++)
    own[i] = test_receiver_new (site.keyring);
  for (guint i = 0; i < 15000; i++) {
    guint32 ssrc = g_rand_boolean (rand);
    g_autoptr (GBytes) wire = NULL;

    if (g_rand_int_range (rand, 0, take_turns ? 20 : 2) == 0) {
      number = (guint) g_rand_int_range (rand, 0, G_N_ELEMENTS (own));
      if (take_turns)
        mcx_sender_resume (site.senders[number]);
    }
    disturb (&site, number, rand);
    seq[number][ssrc] = random_seq (rand, seq[number][ssrc]);

    GBytes *clear = g_rand_int_range (rand, 0, 4) == 0
        ? test_rtcp_new (ssrc)
        : test_rtp_new (ssrc, seq[number][ssrc], 1);
    test_assert_verdict (
        test_protect (site.senders[number], clear, &wire), MCX_PASSED);
    test_wiretap_note (tap, wire);
    test_assert_verdict (
        test_hear (take_turns ? site.listener : own[number], wire), MCX_PASSED);
  }
  for (guint i = 0; i < G_N_ELEMENTS (own); i++)
    mcx_receiver_free (own[i]);
}

/* With no ROC carried the one listener hears only indexes that are fresh. */
static void
test_random_mix_without_roc (void)
{
  g_auto (Site) site = site_new (TEST_PCK, -1);
  g_autoptr (GRand) rand = g_rand_new_with_seed (3711);
  guint16 seq[G_N_ELEMENTS (site.senders)] = { 0 };
  guint number = 0;
  guint64 last = 0;

  for (guint i = 0; i < 15000; i++) {
    gint32 draw = g_rand_int_range (rand, 0, 100);

    if (draw < 4)
      stop (&site, number);
    if (draw >= 2 && draw < 6)
      restart (&site, number);
    if (draw % 20 == 0)
      number = (guint) g_rand_int_range (rand, 0, G_N_ELEMENTS (seq));
    guint64 index = index_of (&site, number, seq[number]);
    g_assert_cmpuint (index, <, last + G_MAXINT16);
    last = index;
    seq[number] = random_seq (rand, seq[number]);
  }
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  g_test_add_func ("/keystream/reuse-takes-the-next-roc", test_next_free_roc);
  g_test_add_func ("/keystream/listener-guesses-a-sparse-roc", test_sparse_roc);
  g_test_add_func (
      "/keystream/wrap-jumps-a-taken-roc", test_wrap_into_taken_roc);
  g_test_add_data_func ("/keystream/private-senders-take-turns",
      GUINT_TO_POINTER (TEST_PCK), test_turns_without_roc);
  g_test_add_data_func ("/keystream/group-senders-without-roc-take-turns",
      GUINT_TO_POINTER (TEST_GMK), test_turns_without_roc);
  g_test_add_func (
      "/keystream/claims-ahead-spare-the-packets", test_claim_ahead);
  g_test_add_func ("/keystream/pruned-private-call-goes-on-with-a-warning",
      test_pruned_private_call);
  g_test_add_func ("/keystream/random-private-turns-are-all-heard",
      test_random_mix_without_roc);
  g_test_add_func ("/keystream/rtcp-restarts-a-block-on", test_rtcp_blocks);
  g_test_add_func (
      "/keystream/packets-need-no-disk", test_no_disk_within_a_grant);
  g_test_add_func ("/keystream/rtp-stops-at-2^48", test_last_roc);
  g_test_add_func ("/keystream/rtcp-stops-at-2^31", test_last_rtcp_index);
  g_test_add_data_func (
      "/keystream/random-turns-repeat-no-index", "", test_random_mix);
  g_test_add_data_func (
      "/keystream/random-overlaps-repeat-no-index", NULL, test_random_mix);
  return g_test_run ();
}
