/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The queue of packets that wait, with made-up packets and time. */
#include "srtp/receive/hold.h"

#define TALKER 0x11223344U
#define SIZE (1024 - MCX_HOLD_OVERHEAD)
#define CAPACITY ((guint) (MCX_HOLD_BYTES / 1024)) /* in packets of SIZE */

typedef struct {
  McxPacketHeader header;
  McxVerdict cause;
} Packet;

typedef struct {
  McxHold *hold;
  gint64 now;
  gboolean has_key; /* the talker's packets open, */
  gboolean lacks_roc; /* though only at multiples of 10 until one has */
  GString *log; /* the talker's finished packets: "SEQ " or "SEQ:CAUSE " */
  guint n_passed, n_tries, n_out;
} Scene;

static McxVerdict
open_packet (gpointer data, gboolean *learnt, gpointer user_data)
{
  const Packet *packet = data;
  Scene *scene = user_data;

  scene->n_tries++;
  *learnt = FALSE;
  if (packet->header.ssrc != TALKER || !scene->has_key)
    return packet->cause;
  if (scene->lacks_roc && packet->header.seq % 10 != 0)
    return MCX_DROP_NO_ROC;
  *learnt = scene->lacks_roc;
  scene->lacks_roc = FALSE;
  return MCX_PASSED;
}

static void
finish_packet (gpointer data, McxVerdict verdict, gpointer user_data)
{
  g_autofree Packet *packet = data;
  Scene *scene = user_data;

  scene->n_out--;
  if (packet->header.ssrc != TALKER)
    return;
  scene->n_passed += verdict == MCX_PASSED;
  g_string_append_printf (scene->log, "%u", packet->header.seq);
  if (verdict != MCX_PASSED)
    g_string_append_printf (scene->log, ":%s", mcx_verdict_name (verdict));
  g_string_append_c (scene->log, ' ');
}

static void
set_up (Scene *scene, gconstpointer unused)
{
  static const McxHoldFuncs funcs = { open_packet, finish_packet };

  scene->hold = mcx_hold_new (&funcs, scene);
  scene->log = g_string_new (NULL);
}

static void
tear_down (Scene *scene, gconstpointer unused)
{
  g_assert_cmpuint (mcx_hold_get_length (scene->hold), ==, scene->n_out);
  mcx_hold_free (scene->hold);
  g_assert_cmpuint (scene->n_out, ==, 0);
  g_string_free (scene->log, TRUE);
}

static McxPacketHeader
rtp (guint32 ssrc, guint seq)
{
  return (
      McxPacketHeader){ MCX_TRAFFIC_RTP, .ssrc = ssrc, .seq = (guint16) seq };
}

static void
add (Scene *scene, McxPacketHeader header, McxVerdict cause)
{
  Packet packet = { header, cause };

  scene->n_out++;
  mcx_hold_add (scene->hold, g_memdup2 (&packet, sizeof packet), &header, SIZE,
      cause, scene->now);
  g_assert_cmpuint (mcx_hold_get_length (scene->hold), <=, CAPACITY);
}

static void
talk (Scene *scene, guint first, guint last)
{
  for (guint seq = first; seq <= last; seq++, scene->now += 20)
    add (scene, rtp (TALKER, seq), MCX_DROP_NO_KEY);
}

static void
give_key (Scene *scene)
{
  scene->has_key = TRUE;
  mcx_hold_retry (scene->hold, MCX_CAUSE (MCX_DROP_NO_KEY));
}

static void
test_expiry (Scene *scene, gconstpointer unused)
{
  talk (scene, 1, 4);
  mcx_hold_expire (scene->hold, -1);
  g_assert_cmpstr (scene->log->str, ==, "");
  mcx_hold_expire (scene->hold, 19);
  g_assert_cmpstr (scene->log->str, ==, "1:no-key ");
  mcx_hold_expire (scene->hold, 20);
  give_key (scene);
  g_assert_cmpstr (scene->log->str, ==, "1:no-key 2:no-key 3 4 ");
}

static void
test_latest_cause (Scene *scene, gconstpointer unused)
{
  talk (scene, 1, 1);
  mcx_hold_retry (scene->hold, MCX_CAUSE (MCX_DROP_NO_ROC));
  g_assert_cmpuint (scene->n_tries, ==, 0);
  scene->lacks_roc = TRUE;
  give_key (scene);
  give_key (scene);
  g_assert_cmpuint (scene->n_tries, ==, 1);
  mcx_hold_expire (scene->hold, 0);
  g_assert_cmpstr (scene->log->str, ==, "1:no-roc ");
}

static void
test_order (Scene *scene, gconstpointer unused)
{
  scene->lacks_roc = TRUE;
  talk (scene, 8, 11);
  give_key (scene);
  g_assert_cmpstr (scene->log->str, ==, "8 9 10 11 ");
}

static void
test_overtaking (Scene *scene, gconstpointer unused)
{
  McxPacketHeader open = rtp (TALKER, 1);
  McxPacketHeader rtcp = { MCX_TRAFFIC_RTCP, .ssrc = TALKER };

  talk (scene, 65535, 65536);
  talk (scene, 2, 2);
  add (scene, rtcp, MCX_DROP_NO_KEY);
  add (scene, rtp (1, 0), MCX_DROP_NO_KEY);
  mcx_hold_make_way (scene->hold, &rtcp, FALSE);
  mcx_hold_make_way (scene->hold, &open, FALSE);
  g_assert_cmpstr (scene->log->str, ==, "65535:no-key 0:no-key ");
  g_assert_cmpuint (mcx_hold_get_length (scene->hold), ==, 3);
}

/* The forger goes round n_ssrcs, and sends a burst from each. */
static const struct {
  guint burst, n_ssrcs;
} floods[] = { { 1, G_MAXUINT }, { 2, G_MAXUINT }, { 3, G_MAXUINT },
  { 50, G_MAXUINT }, { 1, 1 }, { 1, 2 }, { 1, 100 }, { 1, CAPACITY } };

static void
test_talker_in_flood (Scene *scene, gconstpointer unused)
{
  for (gsize f = 0; f < G_N_ELEMENTS (floods); f++) {
    guint seq = 0;

    for (guint i = 0; seq < 25; i++) {
      add (scene, rtp (i / floods[f].burst % floods[f].n_ssrcs, i),
          MCX_DROP_NO_KEY);
      if (i > CAPACITY && i % (CAPACITY / 2) == 0) {
        talk (scene, seq, seq);
        seq++;
      }
    }
    give_key (scene);
    g_assert_cmpuint (scene->n_passed, ==, 25 * (f + 1));
    mcx_hold_expire (scene->hold, G_MAXINT64);
  }
}

static void
test_silent_talker (Scene *scene, gconstpointer unused)
{
  talk (scene, 1, 3);
  for (guint i = 0; i < 3 * CAPACITY; i++)
    add (scene, rtp (i / 2, i), MCX_DROP_NO_KEY);
  give_key (scene);
  g_assert_cmpstr (scene->log->str, ==, "1 2 3 ");
}

static void
test_equal_share (Scene *scene, gconstpointer unused)
{
  const guint n_ssrcs = CAPACITY / 8;

  for (guint round = 0; round < 20; round++) {
    talk (scene, round, round);
    for (guint ssrc = 1; ssrc < n_ssrcs; ssrc++)
      add (scene, rtp (ssrc, round), MCX_DROP_NO_KEY);
  }
  give_key (scene);
  g_assert_cmpuint (scene->n_passed, ==, 8);
  g_assert_true (g_str_has_suffix (scene->log->str, " 18 19 "));
}

static void
test_retries_end (Scene *scene, gconstpointer unused)
{
  McxPacketHeader open = rtp (TALKER, 1);

  add (scene, rtp (TALKER, 1000), MCX_DROP_UNKNOWN_TALKER);
  for (guint i = 0; i < 100; i++)
    mcx_hold_retry (scene->hold, MCX_CAUSE (MCX_DROP_UNKNOWN_TALKER));
  g_assert_cmpuint (scene->n_tries, ==, MCX_HOLD_MAX_RETRIES);
  for (guint i = 0; i < 100; i++)
    mcx_hold_make_way (scene->hold, &open, TRUE);
  g_assert_cmpuint (scene->n_tries, ==, 2 * MCX_HOLD_MAX_RETRIES);

  scene->has_key = TRUE;
  mcx_hold_retry (scene->hold, MCX_ALL_CAUSES);
  g_assert_cmpstr (scene->log->str, ==, "1000 ");
}

static void
test_talker_reach (Scene *scene, gconstpointer unused)
{
  add (scene, rtp (TALKER, 9), MCX_DROP_UNKNOWN_TALKER);
  for (guint ssrc = 0; ssrc < 1000; ssrc++)
    add (scene, rtp (ssrc, 0), MCX_DROP_UNKNOWN_TALKER);
  add (scene, rtp (TALKER, 10), MCX_DROP_UNKNOWN_TALKER);
  scene->has_key = scene->lacks_roc = TRUE;
  mcx_hold_retry (scene->hold, MCX_CAUSE (MCX_DROP_UNKNOWN_TALKER));
  g_assert_cmpstr (scene->log->str, ==, "9 10 ");
  g_assert_cmpuint (scene->n_tries, ==, MCX_HOLD_TALKER_REACH + 1);
}

int
main (int argc, char **argv)
{
  static const struct {
    const gchar *path;
    void (*run) (Scene *, gconstpointer);
  } tests[] = {
    { "/hold/each-packet-expires-at-its-own-time", test_expiry },
    { "/hold/packet-waits-and-ends-under-its-latest-cause", test_latest_cause },
    { "/hold/packets-ahead-of-a-roc-come-out-ahead-of-it", test_order },
    { "/hold/open-packet-ends-only-earlier-rtp-of-its-ssrc", test_overtaking },
    { "/hold/talker-who-starts-in-a-flood-loses-none", test_talker_in_flood },
    { "/hold/silent-talker-outlasts-shorter-streams", test_silent_talker },
    { "/hold/streams-that-look-alike-share-equally", test_equal_share },
    { "/hold/packets-cause-only-so-many-retries", test_retries_end },
    { "/hold/new-talker-does-not-wait-for-a-whole-flood", test_talker_reach },
  };

  g_test_init (&argc, &argv, NULL);
  for (gsize i = 0; i < G_N_ELEMENTS (tests); i++)
    g_test_add (tests[i].path, Scene, NULL, set_up, tests[i].run, tear_down);
  return g_test_run ();
}
