/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What mcxkeydec hears, what it drops, and what it reports. */
#include "rig.h"

static const guint roc_rates[] = { 0, 1, 2, 3, 50, 65535 };
static const guint mki_lengths[] = { 8, 4 };

/* Counts back from the end of a packet with a long MKI and a ROC. */
static const gsize alterations[] = {
  1, /* the ROC */
  5, /* the GUK-ID */
  13, /* the tag */
  29, /* the payload */
  28 + TEST_PAYLOAD_SIZE + 1, /* the SSRC */
  28 + TEST_PAYLOAD_SIZE + 9, /* the sequence number */
};

static GBytes *
alter (GBytes *packet, gsize from_end)
{
  GByteArray *copy = g_bytes_unref_to_array (g_bytes_ref (packet));

  copy->data[copy->len - from_end] ^= 0x10;
  return g_byte_array_free_to_bytes (copy);
}

static void
relay (TestRig *talker, TestRig *listener, guint16 first, guint count)
{
  for (guint i = 0; i < count; i++) {
    guint16 seq = (guint16) (first + i);
    g_autoptr (GBytes) wire = test_rig_protect (talker, seq);

    test_rig_expect_opens (listener, wire, seq);
  }
}

GST_START_TEST (a_joiner_hears_its_first_packet_and_the_next_100000)
{
  g_autoptr (TestRig) talker =
      test_rig_new (TEST_ENCODER, TEST_KEYED_ALICE " initial-roc=6");
  g_autoptr (TestRig) joiner = test_rig_new (TEST_DECODER, TEST_KEYED);

  for (guint seq = 65530; seq < 65536 + 10; seq++)
    g_bytes_unref (test_rig_protect (talker, (guint16) seq));
  relay (talker, joiner, 10, 1 + 100000);

  g_autoptr (GstStructure) message =
      test_rig_pop_message (joiner, "mcx-talker");
  g_assert_cmpuint (test_get_uint (message, "roc"), ==, 7);
  g_assert_cmpuint (test_rig_get_count (joiner, "packets"), ==, 100001);
  g_assert_cmpuint (test_rig_get_count (joiner, "dropped"), ==, 0);
}
GST_END_TEST

GST_START_TEST (any_roc_rate_and_mki_length_is_heard_across_a_wrap)
{
  for (gsize i = 0; i < G_N_ELEMENTS (mki_lengths); i++) {
    /* A key of its own for each length, so that both streams begin at ROC 0. */
    g_autofree gchar *key = g_strdup_printf (
        "key=%08x:" TEST_KEY_SECRET ":" TEST_KEY_SECRET, mki_lengths[i]);
    g_autoptr (TestRig) talker = test_rig_new (TEST_ENCODER,
        "%s user=" TEST_ALICE " roc-rate=%u mki-length=%u", key,
        roc_rates[__i__], mki_lengths[i]);
    g_autoptr (TestRig) listener =
        test_rig_new (TEST_DECODER, "%s talkers=" TEST_ALICE, key);

    relay (talker, listener, 65400, 300);
  }
}
GST_END_TEST

GST_START_TEST (a_joiner_hears_a_sparse_roc_stream_from_its_first_roc)
{
  g_autoptr (TestRig) talker = test_rig_new (
      TEST_ENCODER, TEST_KEYED_ALICE " initial-roc=5000 roc-rate=10");
  g_autoptr (TestRig) joiner =
      test_rig_new (TEST_DECODER, TEST_KEYED " hold-time=0");
  g_autoptr (GBytes) early = test_rig_protect (talker, 19);

  test_rig_push (joiner, early);
  test_rig_expect_nothing (joiner);
  g_assert_cmpuint (test_rig_get_count (joiner, "no-roc"), ==, 1);
  relay (talker, joiner, 20, 25);
}
GST_END_TEST

GST_START_TEST (a_short_mki_needs_the_talker_to_be_listed)
{
  g_autoptr (TestRig) talker =
      test_rig_new (TEST_ENCODER, TEST_KEYED_ALICE " mki-length=4");
  g_autoptr (TestRig) listener =
      test_rig_new (TEST_DECODER, TEST_KEYED " hold-time=0 talkers=" TEST_BOB);
  g_autoptr (GBytes) wire = test_rig_protect (talker, 1);

  test_rig_push (listener, wire);
  test_rig_expect_nothing (listener);
  g_assert_cmpuint (test_rig_get_count (listener, "dropped"), ==, 1);

  g_object_set (listener->element, "talkers", TEST_BOB "," TEST_ALICE, NULL);
  relay (talker, listener, 2, 3);
}
GST_END_TEST

GST_START_TEST (a_packet_is_heard_once_in_any_order)
{
  g_autoptr (TestRig) talker = test_rig_new (TEST_ENCODER, TEST_KEYED_ALICE);
  g_autoptr (TestRig) listener = test_rig_new (TEST_DECODER, TEST_KEYED);
  g_autoptr (GBytes) first = test_rig_protect (talker, 65535);
  g_autoptr (GBytes) second = test_rig_protect (talker, 0);

  test_rig_expect_opens (listener, second, 0);
  test_rig_expect_opens (listener, first, 65535);
  test_rig_push (listener, first);
  test_rig_push (listener, second);
  test_rig_expect_nothing (listener);
  g_assert_cmpuint (test_rig_get_count (listener, "replay"), ==, 2);
}
GST_END_TEST

GST_START_TEST (the_replay_window_has_the_size_that_is_set)
{
  g_autoptr (TestRig) talker = test_rig_new (TEST_ENCODER, TEST_KEYED_ALICE);
  g_autoptr (TestRig) listener =
      test_rig_new (TEST_DECODER, TEST_KEYED " replay-window-size=256");
  g_autoptr (GBytes) outside = test_rig_protect (talker, 100);
  g_autoptr (GBytes) inside = test_rig_protect (talker, 101);

  relay (talker, listener, 102, 255);
  test_rig_push (listener, outside);
  test_rig_expect_nothing (listener);
  g_assert_cmpuint (test_rig_get_count (listener, "replay"), ==, 1);
  test_rig_expect_opens (listener, inside, 101);
}
GST_END_TEST

GST_START_TEST (a_flush_does_not_let_a_replay_in)
{
  g_autoptr (TestRig) listener = test_rig_new (TEST_DECODER, TEST_KEYED);
  g_autoptr (GBytes) wire = test_rig_make_input (listener, TEST_KEY, 1);
  GstSegment segment;

  test_rig_expect_opens (listener, wire, 1);
  gst_segment_init (&segment, GST_FORMAT_TIME);
  gst_harness_push_event (listener->harness, gst_event_new_flush_start ());
  gst_harness_push_event (listener->harness, gst_event_new_flush_stop (TRUE));
  gst_harness_push_event (listener->harness, gst_event_new_segment (&segment));
  test_rig_push (listener, wire);
  test_rig_expect_nothing (listener);
  g_assert_cmpuint (test_rig_get_count (listener, "replay"), ==, 1);
}
GST_END_TEST

static guint
count_streams (TestRig *rig)
{
  g_autoptr (GstStructure) stats = test_rig_get_stats (rig);

  return gst_value_array_get_size (gst_structure_get_value (stats, "streams"));
}

GST_START_TEST (an_altered_packet_is_counted_and_leaves_no_trace)
{
  g_autoptr (TestRig) listener = test_rig_new (TEST_DECODER, TEST_KEYED);
  g_autoptr (GBytes) wire = test_rig_make_input (listener, TEST_KEY, 1);
  g_autoptr (GBytes) altered = alter (wire, alterations[__i__]);

  test_rig_push (listener, altered);
  test_rig_expect_nothing (listener);
  g_assert_cmpuint (test_rig_get_count (listener, "authentication"), ==, 1);
  g_assert_cmpuint (test_rig_get_count (listener, "dropped"), ==, 1);
  g_assert_cmpuint (count_streams (listener), ==, 0);
  g_assert_null (test_rig_pop_message (listener, "mcx-talker"));
  test_rig_expect_opens (listener, wire, 1);
}
GST_END_TEST

GST_START_TEST (clear_rtp_does_not_pass)
{
  g_autoptr (TestRig) listener = test_rig_new (TEST_DECODER, TEST_KEYED);
  g_autoptr (GBytes) clear = test_clear_new (1);

  gst_harness_set_src_caps_str (listener->harness, "application/x-rtp");
  test_rig_push (listener, clear);
  test_rig_expect_nothing (listener);
  test_rig_expect_passes (listener, TEST_KEY, 2);
}
GST_END_TEST

GST_START_TEST (a_message_tells_of_each_change_of_talker)
{
  g_autoptr (TestRig) alice =
      test_rig_new (TEST_ENCODER, TEST_KEYED_ALICE " initial-roc=9");
  g_autoptr (TestRig) bob =
      test_rig_new (TEST_ENCODER, TEST_KEYED " user=" TEST_BOB);
  g_autoptr (TestRig) rig =
      test_rig_new (TEST_DECODER, TEST_KEYED " talkers=" TEST_ALICE);

  relay (alice, rig, 1, 3);
  relay (bob, rig, 1, 3);
  relay (alice, rig, 4, 3);

  g_autoptr (GstStructure) first = test_rig_pop_message (rig, "mcx-talker");
  g_assert_cmpuint (test_get_uint (first, "ssrc"), ==, TEST_SSRC);
  g_assert_cmpuint (test_get_uint (first, "key-id"), ==, TEST_KEY_ID);
  g_assert_cmpuint (test_get_uint (first, "guk-id"), ==, TEST_ALICE_GUK_ID);
  g_assert_cmpuint (test_get_uint (first, "roc"), ==, 9);
  g_assert_cmpstr (gst_structure_get_string (first, "uri"), ==, TEST_ALICE);

  g_autoptr (GstStructure) second = test_rig_pop_message (rig, "mcx-talker");
  g_assert_cmpuint (test_get_uint (second, "guk-id"), !=, TEST_ALICE_GUK_ID);
  g_assert_null (gst_structure_get_string (second, "uri"));

  g_autoptr (GstStructure) third = test_rig_pop_message (rig, "mcx-talker");
  g_assert_cmpuint (test_get_uint (third, "guk-id"), ==, TEST_ALICE_GUK_ID);
  g_assert_null (test_rig_pop_message (rig, "mcx-talker"));
}
GST_END_TEST

GST_START_TEST (max_streams_bounds_the_state_and_silences_no_talker)
{
  g_autoptr (TestRig) talker = test_rig_new (TEST_ENCODER, TEST_KEYED_ALICE);
  g_autoptr (TestRig) listener =
      test_rig_new (TEST_DECODER, TEST_KEYED " max-streams=4");

  for (guint i = 0; i < 20; i++) {
    g_autoptr (GBytes) clear = test_rtp_new (i % 10, (guint16) (i / 10), 20);

    test_rig_push (talker, clear);
    g_autoptr (GBytes) wire = test_rig_pull (talker);
    test_rig_push (listener, wire);
    test_rig_expect (listener, clear);
  }
  g_assert_cmpuint (count_streams (listener), ==, 4);
}
GST_END_TEST

static void
add_tests (Suite *suite)
{
  TCase *group = test_suite_add_group (suite, "mcxkeydec");

  tcase_add_test (group, a_joiner_hears_its_first_packet_and_the_next_100000);
  tcase_add_table_test (
      group, any_roc_rate_and_mki_length_is_heard_across_a_wrap, roc_rates);
  tcase_add_test (group, a_joiner_hears_a_sparse_roc_stream_from_its_first_roc);
  tcase_add_test (group, a_short_mki_needs_the_talker_to_be_listed);
  tcase_add_test (group, a_packet_is_heard_once_in_any_order);
  tcase_add_test (group, the_replay_window_has_the_size_that_is_set);
  tcase_add_test (group, a_flush_does_not_let_a_replay_in);
  tcase_add_table_test (
      group, an_altered_packet_is_counted_and_leaves_no_trace, alterations);
  tcase_add_test (group, clear_rtp_does_not_pass);
  tcase_add_test (group, a_message_tells_of_each_change_of_talker);
  tcase_add_test (group, max_streams_bounds_the_state_and_silences_no_talker);
}

int
main (int argc, char **argv)
{
  return test_suite_main ("mcxkeydec", add_tests, argc, argv);
}
