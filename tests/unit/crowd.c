/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A receiver among more talkers than it has room for, and among forgers. With
 * `-m slow` it goes to the full sizes, and prints what a forged packet costs.
 */
#include <srtp2/srtp.h>

#include "srtp/streams.h"
#include "support/call.h"

#define ROC 0x01020304U
#define N_TALKERS (3 * 16U) /* more than are tried for having spoken lately */

static guint n_sessions;

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */
srtp_err_status_t __real_srtp_create (
    srtp_t *session, const srtp_policy_t *policy);
srtp_err_status_t __wrap_srtp_create (
    srtp_t *session, const srtp_policy_t *policy);

srtp_err_status_t
__wrap_srtp_create (srtp_t *session, const srtp_policy_t *policy)
{
  n_sessions++;
  return __real_srtp_create (session, policy);
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */

typedef struct {
  McxKeyring *keyring;
  McxKey *key;
  McxReceiver *receiver;
} Crowd;

static const McxTrailer forms[] = {
  { .mki_length = MCX_LONG_MKI, .has_roc = TRUE },
  { .mki_length = MCX_LONG_MKI },
  { .mki_length = MCX_SHORT_MKI, .has_roc = TRUE },
  { .mki_length = MCX_SHORT_MKI },
};

static void
set_up (Crowd *crowd, gconstpointer unused)
{
  McxKeyState state;

  crowd->keyring = test_keyring_new (TEST_GMK);
  crowd->key = mcx_keyring_find (
      crowd->keyring, &MCX_SCOPE_INIT, TEST_GMK, MCX_TRAFFIC_RTP, &state);
  crowd->receiver = test_receiver_new (crowd->keyring);
}

static void
tear_down (Crowd *crowd, gconstpointer unused)
{
  mcx_receiver_free (crowd->receiver);
  mcx_key_unref (crowd->key);
  g_object_unref (crowd->keyring);
}

static void
configure (Crowd *crowd, guint max_streams)
{
  mcx_receiver_configure (crowd->receiver, &MCX_SCOPE_INIT,
      &(McxReceiverOptions){ NULL, MCX_DEFAULT_REPLAY_WINDOW, max_streams });
}

/* The packet @seq of talker number @n, whose GUK-ID and SSRC are both @n. */
static GBytes *
speak (Crowd *crowd, guint32 n, guint16 seq, McxTrailer trailer,
    gsize payload_size)
{
  g_autoptr (GBytes) clear = test_rtp_new (n, seq, payload_size);
  gsize size = g_bytes_get_size (clear);
  guint8 *wire = g_malloc (size + MCX_MAX_TRAILER_SIZE);
  g_auto (McxMasterKey) master = { 0 };
  McxDirection directions[2];

  mcx_scope_get_directions (&MCX_SCOPE_INIT, crowd->key, directions);
  mcx_key_data_derive (&crowd->key->data, directions[0].cs_id, n, &master);
  memcpy (wire, g_bytes_get_data (clear, NULL), size);

  g_autoptr (McxCipher) cipher =
      mcx_cipher_new (&master, MCX_TRAFFIC_RTP, n, MCX_MIN_WINDOW);
  g_assert_true (
      mcx_cipher_protect (cipher, MCX_INDEX (ROC, seq), wire, &size));
  trailer.offset = size;
  trailer.key_id = TEST_GMK;
  trailer.guk_id = n;
  trailer.roc = ROC;
  return g_bytes_new_take (wire, mcx_trailer_write (&trailer, wire));
}

static McxVerdict
hear (Crowd *crowd, guint32 n, guint16 seq, McxTrailer form)
{
  g_autoptr (GBytes) wire = speak (crowd, n, seq, form, TEST_PAYLOAD_SIZE);

  return test_hear (crowd->receiver, wire);
}

static void
gather (Crowd *crowd, guint32 first, guint32 last)
{
  for (guint32 n = first; n <= last; n++)
    test_assert_verdict (hear (crowd, n, 0, forms[0]), MCX_PASSED);
}

static void
test_evicted_talkers (Crowd *crowd, gconstpointer unused)
{
  configure (crowd, 4);
  gather (crowd, 1, N_TALKERS);
  for (gsize seq = 1; seq <= G_N_ELEMENTS (forms); seq++) {
    for (guint32 n = 1; n <= N_TALKERS; n++) {
      for (gsize i = 0; i < G_N_ELEMENTS (forms); i++)
        test_assert_verdict (
            hear (crowd, n, seq - 1, forms[i]), MCX_DROP_REPLAY);
      test_assert_verdict (hear (crowd, n, seq, forms[seq - 1]), MCX_PASSED);
      test_assert_verdict (hear (crowd, n, 0, forms[seq - 1]), MCX_DROP_REPLAY);
    }
  }
  g_assert_cmpuint (test_count_streams (crowd->receiver), ==, 4);
}

static void
test_return_is_no_news (Crowd *crowd, gconstpointer unused)
{
  configure (crowd, 1);
  for (guint16 i = 0; i < 6; i++) {
    g_autoptr (GBytes) wire = speak (crowd, 1 + i % 2, i, forms[0], 0);
    McxOpened opened;

    test_assert_verdict (
        test_open (crowd->receiver, MCX_TRAFFIC_RTP, wire, NULL, &opened),
        MCX_PASSED);
    g_assert_cmpint (opened.met_talker, ==, i < 2);
  }
}

static gboolean
is_news (Crowd *crowd, guint32 n, guint16 seq)
{
  g_autoptr (GBytes) wire = speak (crowd, n, seq, forms[0], 0);
  McxOpened opened;

  test_assert_verdict (
      test_open (crowd->receiver, MCX_TRAFFIC_RTP, wire, NULL, &opened),
      MCX_PASSED);
  return opened.new_talker;
}

static void
test_crosstalk (Crowd *crowd, gconstpointer unused)
{
  for (guint16 i = 0; i < 40; i++)
    g_assert_cmpint (is_news (crowd, 1 + i % 2, i), ==, i < 16);
  g_assert_true (is_news (crowd, 3, 40));
  g_assert_false (is_news (crowd, 1, 41));
  g_assert_true (is_news (crowd, 1, 42));
  g_assert_false (is_news (crowd, 1, 43));
  g_assert_true (is_news (crowd, 2, 44));
}

static void
test_any_size_starts_a_stream (Crowd *crowd, gconstpointer unused)
{
  static const gsize sizes[] = { 0, 1, 16, 1023, 1024, 1025, 2048, 65000 };

  for (guint32 i = 0; i < G_N_ELEMENTS (sizes); i++) {
    g_autoptr (GBytes) wire =
        speak (crowd, 0x0ffffff0U + i, G_MAXUINT16, forms[0], sizes[i]);

    test_assert_verdict (test_hear (crowd->receiver, wire), MCX_PASSED);
  }
}

/* Returns the microseconds of CPU that each took. */
static gdouble
forge (Crowd *crowd, McxTrailer trailer, guint count)
{
  g_autoptr (GRand) rand = g_rand_new_with_seed (7714);
  guint32 words[20] = { GUINT32_TO_BE (0x80600000) };
  guint8 *packet = (guint8 *) words;
  McxOpened opened;

  trailer.offset = sizeof words - MCX_LONG_MKI - sizeof trailer.roc;
  trailer.key_id = TEST_GMK;
  clock_t start = clock ();
  for (guint i = 0; i < count; i++) {
    words[2] = g_rand_int (rand);
    trailer.guk_id = g_rand_int (rand) >> 4;
    trailer.roc = g_rand_int (rand);

    gsize size = mcx_trailer_write (&trailer, packet);
    g_assert_cmpint (mcx_receiver_open (crowd->receiver, MCX_TRAFFIC_RTP,
                         packet, &size, &opened),
        !=, MCX_PASSED);
  }
  return (gdouble) (clock () - start) * G_USEC_PER_SEC / CLOCKS_PER_SEC / count;
}

static void
test_forgery_costs_no_session (Crowd *crowd, gconstpointer unused)
{
  const guint sizes[] = { 1, g_test_slow () ? 10000 : N_TALKERS };

  configure (crowd, G_MAXINT);
  for (gsize s = 0; s < G_N_ELEMENTS (sizes); s++) {
    gather (crowd, test_count_streams (crowd->receiver) + 1, sizes[s]);
    g_assert_cmpuint (n_sessions, >, 0);
    n_sessions = 0;
    for (gsize i = 0; i < G_N_ELEMENTS (forms); i++) {
      gdouble cost = forge (crowd, forms[i], g_test_slow () ? 50000 : 200);

      if (g_test_slow ())
        g_test_message ("%u talkers, MKI of %u, %s ROC: %.1f us", sizes[s],
            forms[i].mki_length, forms[i].has_roc ? "with" : "no", cost);
    }
    g_assert_cmpuint (n_sessions, ==, 0);
    g_assert_cmpuint (test_count_streams (crowd->receiver), ==, sizes[s]);
  }
}

static void
test_memory_ends (Crowd *crowd, gconstpointer unused)
{
  const guint32 n_remembered = 1 + MCX_MAX_RETIRED_STREAMS;

  configure (crowd, 1);
  gather (crowd, 1, n_remembered);
  test_assert_verdict (hear (crowd, 1, 0, forms[0]), MCX_DROP_REPLAY);
  gather (crowd, n_remembered + 1, n_remembered + 1);
  test_assert_verdict (hear (crowd, 2, 0, forms[0]), MCX_DROP_REPLAY);
  test_assert_verdict (hear (crowd, 1, 0, forms[0]), MCX_PASSED);
}

static void
add (const gchar *path, void (*test) (Crowd *, gconstpointer))
{
  g_test_add (path, Crowd, NULL, set_up, test, tear_down);
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  add ("/crowd/evicted-talkers-return-at-once-in-any-form-without-replays",
      test_evicted_talkers);
  add ("/crowd/recent-talker-who-returns-is-no-news", test_return_is_no_news);
  add ("/crowd/in-crosstalk-only-a-newcomer-is-news", test_crosstalk);
  add ("/crowd/packet-of-any-size-starts-a-stream",
      test_any_size_starts_a_stream);
  add ("/crowd/forged-packet-costs-no-libsrtp-session",
      test_forgery_costs_no_session);
  if (g_test_slow ())
    add ("/crowd/replay-memory-ends-at-its-limit", test_memory_ends);
  return g_test_run ();
}
