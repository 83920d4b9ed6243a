/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What mcxkeydec says of a stream that keeps failing, and when it is quiet. */
#include "gstmcxkeydec.h"
#include "rig.h"

#define SECRETS ":" TEST_KEY_SECRET ":" TEST_KEY_SECRET
#define PCK "key=1a000001" SECRETS
#define CSK "key=2a000001" SECRETS
#define OTHER_RAND "key=040bfe2a" SECRETS " user=" TEST_ALICE

typedef struct {
  const gchar *talker; /* NULL: the packets are clear */
  const gchar *listener;
  const gchar *advice;
  gboolean rtcp;
  gsize payload_size; /* of clear RTP */
} Mismatch;

static const Mismatch mismatches[] = {
  { TEST_KEYED_ALICE " service=mcvideo", TEST_KEYED, "set service=mcvideo" },
  { TEST_KEYED_ALICE, TEST_KEYED " service=mcvideo", "set service=mcptt",
      TRUE },
  { TEST_KEYED_ALICE " service=mcvideo mki-length=4",
      TEST_KEYED " talkers=" TEST_ALICE, "set service=mcvideo" },
  { PCK " role=initiator service=mcvideo initial-roc=66", PCK " role=responder",
      "set service=mcvideo" },
  { CSK " rtcp-cs-id=77", CSK, "set rtcp-cs-id=77", TRUE },
  { PCK " role=initiator", PCK " role=initiator", "values of role" },
  { PCK " role=responder", PCK " role=responder", "values of role", TRUE },
  { OTHER_RAND, TEST_KEYED, "040bfe2a is here, but the sender has another" },
  { OTHER_RAND " roc-rate=0", TEST_KEYED, "another key or RAND" },
  { OTHER_RAND, TEST_KEYED, "another key or RAND", TRUE },
  { PCK " role=initiator initial-roc=5000", PCK, "carry no ROC" },
  { PCK " role=initiator", TEST_KEYED, "key 1a000001" },
  { NULL, TEST_KEYED, "not encrypted", .payload_size = TEST_PAYLOAD_SIZE },
  { NULL, TEST_KEYED, "not encrypted", .payload_size = 7 },
  { NULL, TEST_KEYED, "not encrypted", TRUE },
};

static void
send_packets (const Mismatch *mismatch, TestRig *listener, guint16 count)
{
  g_autoptr (TestRig) talker = mismatch->talker
      ? test_rig_new (TEST_ENCODER, "%s", mismatch->talker)
      : NULL;

  for (guint16 seq = 1; seq <= count; seq++) {
    g_autoptr (GBytes) clear = mismatch->rtcp
        ? test_rtcp_new (TEST_SSRC)
        : test_rtp_new (TEST_SSRC, seq, mismatch->payload_size);

    if (talker)
      test_rig_push (talker, clear);
    g_autoptr (GBytes) wire =
        talker ? test_rig_pull (talker) : g_bytes_ref (clear);
    test_rig_push (listener, wire);
  }
}

static void
end (TestRig *rig)
{
  g_assert_true (gst_harness_push_event (rig->harness, gst_event_new_eos ()));
}

GST_START_TEST (a_mismatch_earns_one_warning_until_a_setting_changes)
{
  const Mismatch *mismatch = &mismatches[__i__];
  g_autoptr (TestRig) rig =
      test_rig_new (TEST_DECODER, "%s hold-time=0", mismatch->listener);

  send_packets (mismatch, rig, 20);
  test_rig_expect_problem (rig, GST_MESSAGE_WARNING, mismatch->advice);
  send_packets (mismatch, rig, 100);
  test_rig_expect_no_problem (rig);

  g_object_set (rig->element, "max-streams", 5, NULL);
  send_packets (mismatch, rig, 10);
  end (rig);
  test_rig_expect_problem (rig, GST_MESSAGE_WARNING, mismatch->advice);
  g_assert_cmpuint (test_rig_get_count (rig, "packets"), ==, 0);
}
GST_END_TEST

GST_START_TEST (a_talker_who_starts_again_is_told_of_as_a_replay)
{
  static const Mismatch alice = { TEST_KEYED_ALICE };
  g_autoptr (TestRig) rig = test_rig_new (TEST_DECODER, TEST_KEYED);

  send_packets (&alice, rig, 10);
  send_packets (&alice, rig, 10);
  end (rig);
  test_rig_expect_problem (rig, GST_MESSAGE_WARNING, "each is a replay");
}
GST_END_TEST

GST_START_TEST (forgeries_beside_a_working_stream_earn_no_warning)
{
  static const Mismatch forgers[] = { { OTHER_RAND },
    { OTHER_RAND, .rtcp = TRUE }, { .payload_size = TEST_PAYLOAD_SIZE },
    { TEST_KEYED_ALICE } };
  g_autoptr (TestRig) talker = test_rig_new (TEST_ENCODER, TEST_KEYED_ALICE);
  g_autoptr (TestRig) rig = test_rig_new (TEST_DECODER, TEST_KEYED);

  for (guint i = 0; i <= G_N_ELEMENTS (forgers); i++) {
    /* The forgers have TEST_SSRC; the talker has that one, or the next. */
    guint32 ssrc = TEST_SSRC + (guint32) __i__;
    g_autoptr (GBytes) clear = test_rtp_new (ssrc, 1000 + i, 20);

    test_rig_push (talker, clear);
    g_autoptr (GBytes) wire = test_rig_pull (talker);
    test_rig_push (rig, wire);
    if (i < G_N_ELEMENTS (forgers))
      send_packets (&forgers[i], rig, 20);
  }
  end (rig);
  test_rig_expect_no_problem (rig);
}
GST_END_TEST

/* How many clear packets of 20 ms pass before a WARNING, up to 100. Another
 * packet opens after each @gap of them. */
static guint
count_until_warned (guint gap)
{
  g_autoptr (McxKeyring) keyring = mcx_keyring_new ();
  GstMcxDecoderState state = { .keyring = keyring };
  GstMcxFailures failures = { 0 };
  guint16 seq = 0;

  for (; seq < 100; seq++) {
    g_autoptr (GBytes) clear = test_clear_new (seq);

    state.n_opened += seq % gap == 0;
    state.now += 20 * G_TIME_SPAN_MILLISECOND;

    GstMcxFailingStream *stream = gst_mcx_failures_count (&failures, &state,
        MCX_TRAFFIC_RTP, mcx_reader_from_bytes (clear), MCX_DROP_NO_KEY);
    g_autoptr (GError) warning =
        gst_mcx_failures_explain (&failures, &state, stream, FALSE);
    if (warning)
      break;
  }
  return seq;
}

GST_START_TEST (a_call_that_falls_mute_is_told_of_within_half_a_second)
{
  g_assert_cmpuint (count_until_warned (100), <, 25);
  g_assert_cmpuint (count_until_warned (15), ==, 100);
}
GST_END_TEST

static void
add_tests (Suite *suite)
{
  TCase *group = test_suite_add_group (suite, "diagnosis");

  tcase_add_table_test (
      group, a_mismatch_earns_one_warning_until_a_setting_changes, mismatches);
  tcase_add_test (group, a_talker_who_starts_again_is_told_of_as_a_replay);
  tcase_add_loop_test (
      group, forgeries_beside_a_working_stream_earn_no_warning, 0, 2);
  tcase_add_test (
      group, a_call_that_falls_mute_is_told_of_within_half_a_second);
}

int
main (int argc, char **argv)
{
  return test_suite_main ("diagnosis", add_tests, argc, argv);
}
