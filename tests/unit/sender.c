/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The index that each packet is sent at, and what a sender refuses. */
#include "srtp/packet.h"
#include "support/call.h"

typedef struct {
  McxKeyring *keyring;
  McxSender *sender;
  McxReceiver *receiver;
} Call;

static Call
call_new (guint32 key_id, guint32 initial_roc)
{
  McxKeyring *keyring = test_keyring_new (key_id);

  return (Call){ keyring,
    test_sender_new (
        keyring, TEST_ALICE, (McxSenderOptions){ 8, -1, initial_roc }),
    test_receiver_new (keyring) };
}

static void
call_clear (Call *call)
{
  mcx_receiver_free (call->receiver);
  mcx_sender_free (call->sender);
  g_object_unref (call->keyring);
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC (Call, call_clear)

/* Within the call. */
static void
re_key (Call *call, guint32 key_id)
{
  mcx_keyring_clear (call->keyring);
  test_add_key (call->keyring, key_id);
}

static void
call_anew (Call *call, guint32 key_id)
{
  re_key (call, key_id);
  mcx_sender_forget_choice (call->sender);
}

static guint64
index_of (Call *call, guint16 seq)
{
  return test_relay_numbered (call->sender, call->receiver, seq);
}

/* The ROC at which the listener hears @seq. */
static guint64
roc_of (Call *call, guint16 seq)
{
  return test_relay (call->sender, call->receiver, TEST_SSRC, seq).index >> 16;
}

static void
assert_refused (Call *call, guint16 seq, McxVerdict verdict, const gchar *words)
{
  test_assert_verdict (
      test_protect (call->sender, test_rtp_new (TEST_SSRC, seq, 1), NULL),
      verdict);

  const GError *error = mcx_sender_get_error (call->sender, MCX_TRAFFIC_RTP);
  g_assert_nonnull (error);
  g_assert_nonnull (strstr (error->message, words));
}

static void
test_reordering (void)
{
  g_auto (Call) call = call_new (TEST_PCK, 0);

  g_assert_cmpuint (roc_of (&call, 65533), ==, 0);
  g_assert_cmpuint (roc_of (&call, 1), ==, 1);
  g_assert_cmpuint (roc_of (&call, 65535), ==, 0);
  g_assert_cmpuint (roc_of (&call, 0), ==, 1);
  g_assert_cmpuint (roc_of (&call, 65534), ==, 0);
}

static void
test_repeat_moves_on (void)
{
  g_auto (Call) call = call_new (TEST_GMK, 0);

  g_assert_cmpuint (roc_of (&call, 50000), ==, 0);
  g_assert_cmpuint (roc_of (&call, 50000), ==, 1);
  g_assert_cmpuint (roc_of (&call, 50001), ==, 1);
  g_assert_cmpuint (roc_of (&call, 40000), ==, 2);
  re_key (&call, TEST_GMK);
  g_assert_cmpuint (roc_of (&call, 40000), ==, 3);
}

static void
test_renumbering (void)
{
  static const struct {
    guint16 seq;
    guint64 index;
  } steps[] = {
    { 1000, 1000 }, { 4000, 4000 }, { 3900, 3900 }, /* loss, and a late one */
    { 4000, 4001 }, { 4002, 4003 }, { 4001, 4002 }, /* a repeat */
    { 10, 4004 }, { 11, 4005 }, /* back */
    { 3012, 4006 }, { 35780, 4007 }, { 65535, 4008 }, { 0, 4009 }, /* ahead */
  };
  g_auto (Call) call = call_new (TEST_PCK, 0);

  for (gsize i = 0; i < G_N_ELEMENTS (steps); i++)
    g_assert_cmpuint (index_of (&call, steps[i].seq), ==, steps[i].index);
  re_key (&call, TEST_PCK);
  g_assert_cmpuint (index_of (&call, 0), ==, 4010);
  g_assert_cmpuint (index_of (&call, 5), ==, 4015);
  mcx_sender_resume (call.sender);
  g_assert_cmpuint (index_of (&call, 3), ==, 4016);
  re_key (&call, TEST_NEXT_PCK);
  g_assert_cmpuint (index_of (&call, 4), ==, 4017);
  g_assert_null (mcx_sender_get_error (call.sender, MCX_TRAFFIC_RTP));
}

static void
talk_to_roc_3 (Call *call)
{
  for (guint i = 0; i <= 200000; i += 2000)
    g_assert_cmpuint (index_of (call, (guint16) i), ==, i);
}

static void
test_re_key (void)
{
  g_auto (Call) call = call_new (TEST_PCK, 0);

  talk_to_roc_3 (&call);
  re_key (&call, TEST_NEXT_PCK);
  g_assert_cmpuint (roc_of (&call, (guint16) 200001), ==, 3);

  /* A new key with a restarted payloader is a new call. */
  re_key (&call, TEST_NEXT_PCK + 1);
  g_assert_cmpuint (index_of (&call, 20000), ==, 20000);
}

static void
name_key (Call *call, guint32 key_id)
{
  g_auto (McxScope) scope = MCX_SCOPE_INIT;

  scope.user = g_strdup (TEST_ALICE);
  scope.role = MCX_ROLE_INITIATOR;
  scope.key_id = key_id;
  test_add_key (call->keyring, key_id);
  mcx_sender_configure (call->sender, &scope, &(McxSenderOptions){ 8, -1 });
}

static void
start_again (Call *call, guint32 key_id)
{
  re_key (call, key_id);
  mcx_sender_begin_call (call->sender);
}

static void
test_new_call (void)
{
  static const struct {
    void (*change) (Call *call, guint32 key_id);
    guint32 first_key;
    guint32 roc;
  } cases[] = { { call_anew, TEST_PCK, 0 }, { start_again, TEST_PCK, 0 },
    { name_key, TEST_GMK, 0 }, { name_key, TEST_PCK, 3 } };

  for (gsize i = 0; i < G_N_ELEMENTS (cases); i++) {
    g_auto (Call) call = call_new (cases[i].first_key, 0);

    talk_to_roc_3 (&call);
    cases[i].change (&call, TEST_NEXT_PCK);
    g_assert_cmpuint (roc_of (&call, (guint16) 200001), ==, cases[i].roc);
  }
}

static void
test_rtcp_index (void)
{
  g_auto (Call) call = call_new (TEST_CSK, 0);

  for (guint i = 1; i < 400; i++) {
    if (i % 7 == 2)
      call_anew (&call, TEST_CSK + i % 3);

    McxOpened opened =
        test_relay_packet (call.sender, call.receiver, test_rtcp_new (1));
    g_assert_cmpuint (opened.index, ==, i);
  }
}

static void
test_last_index (void)
{
  g_auto (Call) call = call_new (TEST_GMK, G_MAXUINT32);

  g_assert_cmpuint (roc_of (&call, 65535), ==, G_MAXUINT32);
  assert_refused (&call, 0, MCX_DROP_KEYSTREAM, "2^48");
  assert_refused (&call, 65535, MCX_DROP_KEYSTREAM, "2^48");
}

static void
test_no_key (void)
{
  g_auto (Call) call = call_new (TEST_GMK, 0);

  mcx_sender_configure (
      call.sender, &MCX_SCOPE_INIT, &(McxSenderOptions){ 8, -1 });
  assert_refused (&call, 0, MCX_DROP_NO_KEY, "user");
  call_anew (&call, TEST_CSK);
  assert_refused (&call, 0, MCX_DROP_NO_KEY, "GMK");
}

/* An RTP packet with no payload, whose extension makes it @size bytes. */
static GBytes *
long_header (gsize size)
{
  guint8 *packet = g_malloc0 (size);

  packet[0] = 0x90;
  packet[14] = (guint8) ((size - 16) / 4 >> 8);
  packet[15] = (guint8) ((size - 16) / 4);
  return g_bytes_new_take (packet, size);
}

static void
test_limits (void)
{
  g_auto (Call) call = call_new (TEST_GMK, 0);
  gsize most = MCX_MAX_PACKET_SIZE - MCX_MAX_TRAILER_SIZE - 12;
  g_autoptr (GBytes) whole = long_header (20);

  test_relay_packet (call.sender, call.receiver, test_rtp_new (1, 1, most));
  test_assert_verdict (
      test_protect (call.sender, test_rtp_new (1, 2, most + 1), NULL),
      MCX_DROP_MALFORMED);
  test_relay_packet (
      call.sender, call.receiver, long_header (MCX_MAX_HEADER_SIZE));
  test_assert_verdict (
      test_protect (call.sender, long_header (MCX_MAX_HEADER_SIZE + 4), NULL),
      MCX_DROP_MALFORMED);
  for (gsize size = 0; size < g_bytes_get_size (whole); size++) {
    test_assert_verdict (test_protect (call.sender,
                             g_bytes_new_from_bytes (whole, 0, size), NULL),
        MCX_DROP_MALFORMED);
  }
}

static guint16
random_step (GRand *rand)
{
  switch (g_rand_int_range (rand, 0, 12)) {
    case 0:
      return (guint16) g_rand_int (rand);
    case 1:
      return (guint16) g_rand_int_range (rand, -200, 200);
    case 2:
      return (guint16) (32768 + g_rand_int_range (rand, -2, 3));
    default:
      return (guint16) g_rand_int_range (rand, -1, 4);
  }
}

static void
test_random_mix (void)
{
  g_auto (Call) call = call_new (TEST_GMK, 0);
  g_autoptr (GRand) rand = g_rand_new_with_seed (3711);
  g_autoptr (GHashTable) used =
      g_hash_table_new_full (g_str_hash, g_str_equal, g_free, NULL);
  guint16 seq[3] = { 0 };

  for (guint i = 0; i < 20000; i++) {
    guint32 ssrc = (guint32) g_rand_int_range (rand, 0, G_N_ELEMENTS (seq));

    if (g_rand_int_range (rand, 0, 50) == 0)
      re_key (&call, TEST_GMK + (guint32) g_rand_int_range (rand, 0, 3));
    seq[ssrc] += random_step (rand);

    McxOpened opened = test_relay (call.sender, call.receiver, ssrc, seq[ssrc]);
    g_assert_true (g_hash_table_add (used,
        g_strdup_printf ("%x %x %" G_GUINT64_FORMAT, opened.stream.key_id, ssrc,
            opened.index)));
  }
}

static void
test_retired_stream (void)
{
  g_auto (Call) call = call_new (TEST_GMK, 0);

  g_assert_cmpuint (roc_of (&call, 5), ==, 0);
  for (guint32 ssrc = 0; ssrc < 1100; ssrc++)
    g_bytes_unref (test_talk (call.sender, ssrc, 1));
  g_assert_cmpuint (roc_of (&call, 5), ==, 1);
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  g_test_add_func ("/sender/mild-reordering-costs-nothing", test_reordering);
  g_test_add_func (
      "/sender/repeat-moves-to-a-higher-roc", test_repeat_moves_on);
  g_test_add_func (
      "/sender/restart-is-renumbered-without-a-roc", test_renumbering);
  g_test_add_func ("/sender/new-call-starts-at-the-initial-roc", test_new_call);
  g_test_add_func ("/sender/roc-runs-on-across-a-re-key", test_re_key);
  g_test_add_func ("/sender/rtcp-index-runs-on-across-keys", test_rtcp_index);
  g_test_add_func ("/sender/stops-at-the-last-index", test_last_index);
  g_test_add_func ("/sender/says-what-is-missing", test_no_key);
  g_test_add_func ("/sender/takes-packets-up-to-the-limits", test_limits);
  g_test_add_func ("/sender/random-mix-repeats-no-index", test_random_mix);
  g_test_add_func (
      "/sender/evicted-stream-repeats-no-index", test_retired_stream);
  return g_test_run ();
}
