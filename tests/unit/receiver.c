/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Late entry, replay, forgery and the life of a key, as a listener sees them.
 */
#include "srtp/receive/roc.h"
#include "support/call.h"

typedef struct {
  McxKeyring *keyring;
  McxSender *alice; /* at ROC 7, which every packet carries */
  McxReceiver *receiver;
} Call;

static void
set_up (Call *call, gconstpointer unused)
{
  call->keyring = test_keyring_new (TEST_GMK);
  call->alice = test_sender_new (
      call->keyring, TEST_ALICE, (McxSenderOptions){ 8, 1, 7 });
  call->receiver = test_receiver_new (call->keyring);
}

static void
tear_down (Call *call, gconstpointer unused)
{
  mcx_receiver_free (call->receiver);
  mcx_sender_free (call->alice);
  g_object_unref (call->keyring);
}

static void
configure (Call *call, McxScope scope, guint window, guint max_streams)
{
  mcx_receiver_configure (call->receiver, &scope,
      &(McxReceiverOptions){ NULL, window, max_streams });
}

/* @wire without the @count bytes that start @from_end bytes before its end. */
static GBytes *
cut (GBytes *wire, guint from_end, guint count)
{
  GByteArray *bytes = g_bytes_unref_to_array (g_bytes_ref (wire));

  g_byte_array_remove_range (bytes, bytes->len - from_end, count);
  return g_byte_array_free_to_bytes (bytes);
}

static GBytes *
flip (GBytes *wire, guint bit)
{
  GByteArray *bytes = g_bytes_unref_to_array (g_bytes_ref (wire));

  bytes->data[bit / 8] ^= 1U << bit % 8;
  return g_byte_array_free_to_bytes (bytes);
}

static void
test_joiner (Call *call, gconstpointer unused)
{
  for (guint i = 60000; i <= 160000; i++) {
    McxOpened opened =
        test_relay (call->alice, call->receiver, TEST_SSRC, (guint16) i);

    g_assert_cmpuint (opened.index, ==, (7 << 16) + i);
    g_assert_true (opened.carried_roc);
    g_assert_cmpint (opened.new_talker, ==, i == 60000);
    g_assert_cmpint (opened.learnt, ==, i == 60000);
  }
}

static void
test_waits_for_roc (Call *call, gconstpointer unused)
{
  g_autoptr (McxSender) bob =
      test_sender_new (call->keyring, TEST_BOB, (McxSenderOptions){ 8, 4, 7 });
  g_autoptr (GBytes) early = test_talk (bob, TEST_SSRC, 65535);

  test_assert_verdict (test_hear (call->receiver, early), MCX_DROP_NO_ROC);
  g_assert_true (test_relay (bob, call->receiver, TEST_SSRC, 0).learnt);
  test_assert_verdict (test_hear (call->receiver, early), MCX_PASSED);
}

static void
test_altered (Call *call, gconstpointer unused)
{
  for (guint16 seq = 0; seq < 2; seq++) {
    g_autoptr (GBytes) wire = test_talk (call->alice, TEST_SSRC, seq);

    for (guint bit = 0; bit < 8 * g_bytes_get_size (wire); bit++) {
      g_autoptr (GBytes) forged = flip (wire, bit);

      g_assert_cmpint (test_hear (call->receiver, forged), !=, MCX_PASSED);
    }
    g_assert_cmpuint (test_count_streams (call->receiver), ==, seq);
    test_assert_verdict (test_hear (call->receiver, wire), MCX_PASSED);
  }
}

static void
test_rewritten_trailer (Call *call, gconstpointer unused)
{
  static const guint cuts[][2] = { { 0, 0 }, { 4, 4 }, { 8, 4 }, { 8, 8 } };

  test_relay (call->alice, call->receiver, TEST_SSRC, 0);
  for (guint first = 0; first < G_N_ELEMENTS (cuts); first++) {
    g_autoptr (GBytes) wire = test_talk (call->alice, TEST_SSRC, first + 1);

    for (guint i = 0; i <= G_N_ELEMENTS (cuts); i++) {
      const guint *span = cuts[(first + i) % G_N_ELEMENTS (cuts)];
      g_autoptr (GBytes) form = cut (wire, span[0], span[1]);

      test_assert_verdict (test_hear (call->receiver, form),
          i == 0 ? MCX_PASSED : MCX_DROP_REPLAY);
    }
  }
  g_assert_cmpuint (test_count_streams (call->receiver), ==, 1);
}

static void
test_key_comes_back (Call *call, gconstpointer unused)
{
  g_autoptr (GBytes) late = test_talk (call->alice, TEST_SSRC, 1);
  g_autoptr (GBytes) wire = test_talk (call->alice, TEST_SSRC, 2);
  McxOpened opened;

  test_assert_verdict (test_hear (call->receiver, wire), MCX_PASSED);
  mcx_keyring_clear (call->keyring);
  g_assert_cmpuint (test_count_streams (call->receiver), ==, 0);
  test_assert_verdict (
      test_open (call->receiver, MCX_TRAFFIC_RTP, late, NULL, &opened),
      MCX_DROP_NO_KEY);
  g_assert_cmphex (opened.key_ids[0], ==, TEST_GMK);

  test_add_key (call->keyring, TEST_GMK);
  test_assert_verdict (test_hear (call->receiver, wire), MCX_DROP_REPLAY);
  test_assert_verdict (test_hear (call->receiver, late), MCX_PASSED);
}

static void
test_id_is_reused (Call *call, gconstpointer unused)
{
  test_relay (call->alice, call->receiver, TEST_SSRC, 1);
  mcx_keyring_clear (call->keyring);
  test_add_seeded_key (call->keyring, TEST_GMK, 99);

  McxOpened opened = test_relay (call->alice, call->receiver, TEST_SSRC, 1);
  g_assert_cmpuint (opened.stream.packets, ==, 1);
  g_assert_cmpuint (opened.stream.roc, ==, 7);
}

static void
test_scope (Call *call, gconstpointer unused)
{
  g_autoptr (GBytes) wire = test_talk (call->alice, TEST_SSRC, 1);
  McxScope other_key = MCX_SCOPE_INIT, video = MCX_SCOPE_INIT;

  other_key.key_id = TEST_NEXT_GMK;
  video.service = MCX_SERVICE_MCVIDEO;
  test_assert_verdict (test_hear (call->receiver, wire), MCX_PASSED);

  g_autoptr (GBytes) next = test_talk (call->alice, TEST_SSRC, 2);
  configure (call, other_key, 128, 8);
  test_assert_verdict (test_hear (call->receiver, next), MCX_DROP_OUT_OF_SCOPE);
  configure (call, video, 128, 8);
  test_assert_verdict (
      test_hear (call->receiver, next), MCX_DROP_AUTHENTICATION);

  configure (call, MCX_SCOPE_INIT, 128, 8);
  test_assert_verdict (test_hear (call->receiver, wire), MCX_DROP_REPLAY);
  test_assert_verdict (test_hear (call->receiver, next), MCX_PASSED);
}

static void
test_eviction (Call *call, gconstpointer unused)
{
  g_autoptr (GBytes) old = test_talk (call->alice, 1, 0);

  configure (call, MCX_SCOPE_INIT, 128, 4);
  test_assert_verdict (test_hear (call->receiver, old), MCX_PASSED);
  for (guint16 ssrc = 2; ssrc < 40; ssrc++) {
    McxOpened busy = test_relay (call->alice, call->receiver, TEST_SSRC, ssrc);

    g_assert_cmpint (busy.learnt, ==, ssrc == 2);
    test_relay (call->alice, call->receiver, ssrc, 0);
  }
  g_assert_cmpuint (test_count_streams (call->receiver), ==, 4);
  test_assert_verdict (test_hear (call->receiver, old), MCX_DROP_REPLAY);
  g_assert_true (test_relay (call->alice, call->receiver, 1, 1).learnt);
  test_assert_verdict (test_hear (call->receiver, old), MCX_DROP_REPLAY);
}

/* At the first wrap, where libsrtp has to guess that the ROC is 0. */
static void
test_window_edge (Call *call, gconstpointer unused)
{
  static const guint16 sizes[] = { 64, 100, 128, 32767 };
  g_autoptr (McxSender) bob =
      test_sender_new (call->keyring, TEST_BOB, (McxSenderOptions){ 8, 1, 0 });

  for (guint i = 0; i < G_N_ELEMENTS (sizes); i++) {
    g_autoptr (GBytes) outside = test_talk (bob, i, 10 - sizes[i]);
    g_autoptr (GBytes) inside = test_talk (bob, i, 11 - sizes[i]);

    configure (call, MCX_SCOPE_INIT, sizes[i], 8);
    g_assert_cmpuint (test_relay (bob, call->receiver, i, 10).index, ==, 65546);
    test_assert_verdict (test_hear (call->receiver, outside), MCX_DROP_REPLAY);
    test_assert_verdict (test_hear (call->receiver, inside), MCX_PASSED);
    test_assert_verdict (test_hear (call->receiver, inside), MCX_DROP_REPLAY);
  }
}

static void
test_re_key_without_roc (Call *call, gconstpointer unused)
{
  g_autoptr (McxSender) bob =
      test_sender_new (call->keyring, TEST_BOB, (McxSenderOptions){ 8, 50, 7 });

  test_relay (bob, call->receiver, TEST_SSRC, 50);
  mcx_keyring_clear (call->keyring);
  test_add_key (call->keyring, TEST_NEXT_GMK);

  McxOpened opened = test_relay (bob, call->receiver, TEST_SSRC, 51);
  g_assert_false (opened.carried_roc);
  g_assert_cmphex (opened.stream.key_id, ==, TEST_NEXT_GMK);
  g_assert_cmpuint (opened.stream.roc, ==, 7);
}

static void
test_expiry (Call *call, gconstpointer unused)
{
  McxKeyData data;
  McxOpened opened;

  mcx_keyring_clear (call->keyring);
  mcx_keyring_set_time (call->keyring, 1000);
  g_assert_true (mcx_key_data_init_random (&data, MCX_KEY_TYPE_GMK, NULL));
  data.expiry = 2000;

  g_autoptr (McxKey) key = mcx_key_new_take (&data);
  g_assert_true (mcx_keyring_add_key (call->keyring, key, NULL));
  test_relay (call->alice, call->receiver, TEST_SSRC, 1);

  g_autoptr (GBytes) wire = test_talk (call->alice, TEST_SSRC, 2);
  mcx_keyring_set_time (call->keyring, 2001);
  test_assert_verdict (
      test_open (call->receiver, MCX_TRAFFIC_RTP, wire, NULL, &opened),
      MCX_DROP_EXPIRED);
  g_assert_cmpuint (opened.n_key_ids, ==, 1);
  g_assert_cmphex (opened.key_ids[0], ==, mcx_key_get_id (key));
}

static void
test_monitor (Call *call, gconstpointer unused)
{
  g_autoptr (McxKeyring) keyring = test_keyring_new (TEST_PCK);
  g_autoptr (McxSender) sender =
      test_sender_new (keyring, NULL, (McxSenderOptions){ 8, -1 });
  McxScope scope = MCX_SCOPE_INIT;

  scope.role = MCX_ROLE_MONITOR;
  test_add_key (call->keyring, TEST_PCK);
  configure (call, scope, 128, 8);
  for (guint16 i = 0; i < 6; i++) {
    scope.role = i % 2 ? MCX_ROLE_INITIATOR : MCX_ROLE_RESPONDER;
    mcx_sender_configure (sender, &scope, &(McxSenderOptions){ 8, -1 });
    g_assert_true (
        test_relay (sender, call->receiver, TEST_SSRC, i / 2).new_talker);
  }
  g_assert_cmpuint (test_count_streams (call->receiver), ==, 2);
}

static void
test_clear_rtcp (Call *call, gconstpointer unused)
{
  g_autoptr (GBytes) wire = NULL;

  test_protect (call->alice, test_rtcp_new (TEST_SSRC), &wire);

  g_autoptr (GBytes) without_e =
      flip (wire, 8 * (g_bytes_get_size (wire) - 12) + 7);
  test_assert_verdict (
      test_hear (call->receiver, without_e), MCX_DROP_MALFORMED);
  test_assert_verdict (test_hear (call->receiver, wire), MCX_PASSED);
}

static void
search_roc (Call *call)
{
  mcx_receiver_configure (call->receiver, &MCX_SCOPE_INIT,
      &(McxReceiverOptions){ NULL, 128, 8, .searches_roc = TRUE });
}

/* Bob's packet at @roc, which it does not carry. */
static GBytes *
talk_at (Call *call, guint32 ssrc, guint32 roc, gsize payload_size)
{
  g_autoptr (McxSender) bob = test_sender_new (
      call->keyring, TEST_BOB, (McxSenderOptions){ 8, 1, roc });
  g_autoptr (GBytes) wire = NULL;

  test_assert_verdict (
      test_protect (bob, test_rtp_new (ssrc, 9, payload_size), &wire),
      MCX_PASSED);
  return cut (wire, 4, 4);
}

static void
test_search (Call *call, gconstpointer unused)
{
  static const struct {
    guint32 ssrc, roc;
    gsize payload_size;
    McxVerdict verdict;
  } steps[] = {
    { 1, 66, 33, MCX_PASSED },
    { 2, 2, 0, MCX_PASSED },
    { 3, MCX_SEARCHED_ROCS - 1, 60000, MCX_PASSED },
    { 4, MCX_SEARCHED_ROCS, 33, MCX_DROP_NO_ROC },
    { 4, G_MAXUINT32, 33, MCX_DROP_NO_ROC },
    /* A live stream, after a long gap. */
    { 1, 70, 33, MCX_PASSED },
    { 1, 66, 33, MCX_DROP_REPLAY },
    { 1, MCX_SEARCHED_ROCS + 60, 33, MCX_PASSED },
    { 1, 3 * MCX_SEARCHED_ROCS, 33, MCX_DROP_NO_ROC },
  };

  search_roc (call);
  for (guint i = 0; i < G_N_ELEMENTS (steps); i++) {
    g_autoptr (GBytes) wire =
        talk_at (call, steps[i].ssrc, steps[i].roc, steps[i].payload_size);
    McxOpened opened;

    test_assert_verdict (
        test_open (call->receiver, MCX_TRAFFIC_RTP, wire, NULL, &opened),
        steps[i].verdict);
    if (steps[i].verdict == MCX_PASSED)
      g_assert_cmpuint (opened.index, ==, MCX_INDEX (steps[i].roc, 9));
  }
}

static void
test_search_altered (Call *call, gconstpointer unused)
{
  g_autoptr (GBytes) wire = talk_at (call, TEST_SSRC, 66, TEST_PAYLOAD_SIZE);

  search_roc (call);
  for (guint bit = 0; bit < 8 * g_bytes_get_size (wire); bit++) {
    g_autoptr (GBytes) forged = flip (wire, bit);
    McxVerdict verdict = test_hear (call->receiver, forged);

    g_assert_cmpint (verdict, !=, MCX_PASSED);
    g_assert_cmpint (verdict, !=, MCX_DROP_NO_ROC);
  }
  test_assert_verdict (test_hear (call->receiver, wire), MCX_PASSED);
  mcx_keyring_clear (call->keyring);
  g_assert_cmpuint (test_count_streams (call->receiver), ==, 0);
  test_add_key (call->keyring, TEST_GMK);
  test_assert_verdict (test_hear (call->receiver, wire), MCX_DROP_REPLAY);
}

int
main (int argc, char **argv)
{
  static const struct {
    const gchar *name;
    void (*func) (Call *, gconstpointer);
  } tests[] = {
    { "/receiver/joiner-hears-100000-packets-across-a-wrap", test_joiner },
    { "/receiver/packet-opens-once-a-roc-has-come", test_waits_for_roc },
    { "/receiver/any-altered-bit-drops-and-leaves-nothing", test_altered },
    { "/receiver/rewritten-trailer-is-a-replay", test_rewritten_trailer },
    { "/receiver/replay-memory-outlasts-the-key", test_key_comes_back },
    { "/receiver/new-key-under-an-old-id-starts-afresh", test_id_is_reused },
    { "/receiver/replay-memory-outlasts-the-scope", test_scope },
    { "/receiver/evicted-talker-returns-without-replays", test_eviction },
    { "/receiver/window-is-exact-at-the-first-wrap", test_window_edge },
    { "/receiver/roc-is-kept-across-a-re-key", test_re_key_without_roc },
    { "/receiver/expiry-stops-the-next-packet", test_expiry },
    { "/receiver/monitor-hears-both-sides-on-one-ssrc", test_monitor },
    { "/receiver/unencrypted-rtcp-is-refused", test_clear_rtcp },
    { "/receiver/search-finds-the-roc-in-one-packet", test_search },
    { "/receiver/search-admits-no-forgery-or-replay", test_search_altered },
  };

  g_test_init (&argc, &argv, NULL);
  for (guint i = 0; i < G_N_ELEMENTS (tests); i++)
    g_test_add (tests[i].name, Call, NULL, set_up, tests[i].func, tear_down);
  return g_test_run ();
}
