/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The memory of spent indexes, at its edges. */
#include "srtp/streams.h"
#include "srtp/cipher.h"
#include "support/call.h"

#define N_INDEXES 100000U

static void
test_window_matches_a_set (void)
{
  g_autoptr (GRand) rand = g_rand_new_with_seed (4771);
  g_autofree gboolean *spent = g_new0 (gboolean, N_INDEXES);
  McxReplayWindow window = { 0 };
  guint highest = 0;
  guint floor = 0; /* a window that grows does not take back what it let go */

  mcx_replay_window_resize (&window, MCX_MIN_WINDOW);
  while (highest < N_INDEXES - 1000) {
    gint reach = g_rand_int_range (rand, 0, 200) == 0 ? 600 : 4;
    gint drawn = (gint) highest + g_rand_int_range (rand, -300, reach);
    guint index = (guint) MAX (drawn, 0);
    guint size = window.size;

    if (g_rand_int_range (rand, 0, 500) == 0)
      mcx_replay_window_resize (
          &window, (guint) g_rand_int_range (rand, 64, 280));
    size = MIN (size, window.size);
    if (highest >= size)
      floor = MAX (floor, highest - size + 1);

    gboolean fresh = index >= floor && !spent[index];
    g_assert_cmpint (mcx_replay_window_is_fresh (&window, index), ==, fresh);
    if (fresh) {
      mcx_replay_window_spend (&window, index);
      spent[index] = TRUE;
      highest = MAX (highest, index);
    }
  }
  mcx_replay_window_clear (&window);
}

static void
test_oldest_is_forgotten (void)
{
  static const McxMasterKey master;
  g_autoptr (McxStreams) streams = mcx_streams_new (2, 3);
  McxKeyData data;
  McxPacketHeader header = { MCX_TRAFFIC_RTP, .ssrc = 0, .seq = 9 };

  g_assert_true (mcx_key_data_init_random (&data, MCX_KEY_TYPE_GMK, NULL));

  g_autoptr (McxKey) key = mcx_key_new_take (&data);
  for (McxStreamId id = { 0 }; id.ssrc < 6; id.ssrc++) {
    McxCipher *cipher = mcx_cipher_new (&master, id.traffic, id.ssrc, 64);

    mcx_streams_spend (streams,
        mcx_streams_start (streams, &id, key, cipher, 64), MCX_INDEX (4, 9));
  }
  g_assert_null (mcx_streams_find_latest (streams, &header));
  header.ssrc = 1;
  g_assert_nonnull (mcx_streams_find_latest (streams, &header));
}

static gboolean
protect_at (McxCipher *cipher, guint64 index)
{
  guint8 packet[64] = { 0x80, 0xc9, (guint8) (index >> 8), (guint8) index };
  gsize size = 12;

  return mcx_cipher_protect (cipher, index, packet, &size);
}

static void
test_cipher_uses_no_other_index (void)
{
  static const McxMasterKey master;
  g_autoptr (McxCipher) rtp = mcx_cipher_new (&master, MCX_TRAFFIC_RTP, 0, 128);
  g_autoptr (McxCipher) rtcp = mcx_cipher_new_rtcp_at (&master, 0, 5);

  /* Left to itself, libsrtp would send the second at ROC 1. */
  g_assert_true (protect_at (rtp, 50000));
  g_assert_false (protect_at (rtp, 10));

  g_assert_true (protect_at (rtcp, 5));
  g_assert_false (protect_at (rtcp, 7));
}

static void
test_rtcp_stops (void)
{
  static const McxMasterKey master;
  guint64 index = MCX_MAX_RTCP_INDEX - 199;
  g_autoptr (McxCipher) cipher = mcx_cipher_new_rtcp_at (&master, 0, index);

  for (; index <= MCX_MAX_RTCP_INDEX; index++)
    g_assert_true (protect_at (cipher, index));
  g_assert_false (protect_at (cipher, index));
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  g_assert_true (mcx_cipher_init (NULL));
  g_test_add_func ("/streams/window-matches-a-set", test_window_matches_a_set);
  g_test_add_func (
      "/streams/oldest-retired-stream-is-forgotten", test_oldest_is_forgotten);
  g_test_add_func (
      "/streams/cipher-uses-no-other-index", test_cipher_uses_no_other_index);
  g_test_add_func ("/streams/rtcp-stops-at-the-last-index", test_rtcp_stops);
  return g_test_run ();
}
