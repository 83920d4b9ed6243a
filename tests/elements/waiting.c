/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What may happen while packets wait in mcxkeydec, and where they come out. */
#include "keyring/keyring-private.h"
#include "member.h"
#include "support/data.h"

#define PATIENT " hold-time=60000"

static void
send_three (TestRig *rig, const gchar *key)
{
  g_autoptr (TestRig) talker =
      test_rig_new (TEST_ENCODER, "key=%s user=" TEST_ALICE, key);

  for (guint16 seq = 1; seq <= 3; seq++) {
    g_autoptr (GBytes) wire = test_rig_protect (talker, seq);
    test_rig_push (rig, wire);
  }
  test_rig_expect_nothing (rig);
}

/* Takes @clear. It may come from another thread. */
static void
await (GstHarness *harness, GBytes *clear)
{
  g_autoptr (GBytes) expected = clear;
  g_autoptr (GBytes) out =
      test_buffer_free_to_bytes (gst_harness_pull (harness));

  test_assert_same_bytes (out, expected);
}

static void
await_three (TestRig *rig)
{
  for (guint16 seq = 1; seq <= 3; seq++)
    await (rig->harness, test_clear_new (seq));
  g_assert_cmpuint (test_rig_get_count (rig, "held"), ==, 0);
  g_assert_cmpuint (test_rig_get_count (rig, "dropped"), ==, 0);
}

/* Takes @clear, and pushes what Alice makes of it. */
static void
send_rtcp (GstHarness *into, GBytes *clear)
{
  g_autoptr (GBytes) owned = clear;
  g_autoptr (TestRig) talker = test_rig_new (TEST_ENCODER, TEST_KEYED_ALICE);

  test_rig_push (talker, owned);
  g_assert_cmpint (gst_harness_push (into, gst_harness_pull (talker->harness)),
      ==, GST_FLOW_OK);
}

/* With no sink pad where RTCP is @muxed. */
static GstHarness *
attach_rtcp (TestRig *rig, gboolean muxed)
{
  GstHarness *rtcp = gst_harness_new_with_element (
      rig->element, muxed ? NULL : "rtcp_sink", "rtcp_src");

  if (!muxed)
    gst_harness_set_src_caps_str (rtcp, "application/x-srtcp");
  return rtcp;
}

GST_START_TEST (rtcp_waits_and_leaves_by_rtcp_src_muxed_or_not)
{
  g_autoptr (TestRig) rig = test_rig_new (TEST_DECODER, PATIENT);
  GstHarness *rtcp = attach_rtcp (rig, __i__);

  send_rtcp (__i__ ? rig->harness : rtcp, test_rtcp_new (TEST_SSRC));
  send_three (rig, TEST_KEY);
  g_assert_cmpuint (test_rig_get_count (rig, "held"), ==, 4);
  g_object_set (rig->element, "key", TEST_KEY, NULL);
  await (rtcp, test_rtcp_new (TEST_SSRC));
  await_three (rig);
  test_rig_expect_nothing (rig);

  g_autoptr (GstCaps) caps = gst_pad_get_current_caps (rtcp->sinkpad);
  g_assert_cmpstr (gst_structure_get_name (gst_caps_get_structure (caps, 0)),
      ==, "application/x-rtcp");
  gst_harness_teardown (rtcp);
}
GST_END_TEST

GST_START_TEST (a_floor_taken_that_waited_releases_its_talker)
{
  g_autoptr (TestRig) rig = test_rig_new (TEST_DECODER, PATIENT);
  g_autoptr (TestRig) bob =
      test_rig_new (TEST_ENCODER, TEST_KEYED " mki-length=4 user=" TEST_BOB);
  g_autoptr (GBytes) wire = test_rig_protect (bob, 1);
  GstHarness *rtcp = attach_rtcp (rig, __i__);

  test_rig_push (rig, wire);
  send_rtcp (__i__ ? rig->harness : rtcp,
      test_floor_taken_new (1, TEST_BOB, TEST_SSRC));
  g_object_set (rig->element, "key", TEST_KEY, NULL);
  await (rtcp, test_floor_taken_new (1, TEST_BOB, TEST_SSRC));
  await (rig->harness, test_clear_new (1));
  gst_harness_teardown (rtcp);
}
GST_END_TEST

/* Notes "c" for caps, "s" for a segment and "b" for a buffer. */
static GstPadProbeReturn
note_order (GstPad *pad, GstPadProbeInfo *info, gpointer order)
{
  if (GST_IS_BUFFER (info->data))
    g_string_append_c (order, 'b');
  else if (GST_EVENT_TYPE (info->data) == GST_EVENT_CAPS)
    g_string_append_c (order, 'c');
  else if (GST_EVENT_TYPE (info->data) == GST_EVENT_SEGMENT)
    g_string_append_c (order, 's');
  return GST_PAD_PROBE_OK;
}

static void
follow_order (TestRig *rig, GString *order)
{
  gst_pad_add_probe (rig->harness->sinkpad,
      GST_PAD_PROBE_TYPE_BUFFER | GST_PAD_PROBE_TYPE_EVENT_DOWNSTREAM,
      note_order, order, NULL);
}

/* @mikey may be NULL. */
static void
send_caps (TestRig *rig, gint payload, const gchar *mikey)
{
  g_autoptr (GstCaps) caps = gst_caps_new_simple (
      "application/x-srtp", "payload", G_TYPE_INT, payload, NULL);

  if (mikey)
    gst_caps_set_simple (caps, "mikey", G_TYPE_STRING, mikey, NULL);
  gst_harness_push_event (rig->harness, gst_event_new_caps (caps));
}

static void
send_segment (TestRig *rig, GstClockTime start)
{
  GstSegment segment;

  gst_segment_init (&segment, GST_FORMAT_TIME);
  segment.start = start;
  gst_harness_push_event (rig->harness, gst_event_new_segment (&segment));
}

GST_START_TEST (caps_keep_packets_waiting_and_may_bring_their_key)
{
  g_autoptr (GString) order = g_string_new (NULL);
  g_autoptr (TestRig) rig = test_member_new (TEST_DECODER);
  g_autofree gchar *mikey = test_member_read_mikey ("gmk-rel14");

  g_object_set (rig->element, "hold-time", 60000, NULL);
  follow_order (rig, order);
  send_three (rig, TEST_LAB_KEY);
  send_caps (rig, 96, NULL);
  g_assert_cmpuint (test_rig_get_count (rig, "held"), ==, 3);
  send_caps (rig, 97, mikey);
  await_three (rig);
  g_assert_cmpstr (order->str, ==, "ccbbb");
}
GST_END_TEST

GST_START_TEST (a_new_segment_ends_the_wait_and_a_repeated_one_does_not)
{
  g_autoptr (TestRig) rig = test_rig_new (TEST_DECODER, PATIENT);

  send_three (rig, TEST_KEY);
  send_segment (rig, 0);
  g_assert_cmpuint (test_rig_get_count (rig, "held"), ==, 3);
  send_segment (rig, GST_SECOND);
  g_assert_cmpuint (test_rig_get_count (rig, "no-key"), ==, 3);
}
GST_END_TEST

GST_START_TEST (packets_that_can_open_go_ahead_of_a_segment)
{
  g_autoptr (GString) order = g_string_new (NULL);
  g_autoptr (TestRig) rig = test_rig_new (TEST_DECODER, PATIENT);

  follow_order (rig, order);
  send_three (rig, TEST_KEY);
  g_object_set (rig->element, "key", TEST_KEY, NULL);
  send_segment (rig, GST_SECOND);
  await_three (rig);
  g_assert_cmpstr (order->str, ==, "bbbs");
}
GST_END_TEST

GST_START_TEST (a_key_in_a_shared_keyring_releases_each_decoder)
{
  g_autoptr (McxKeyring) keyring = mcx_keyring_new ();
  g_autoptr (McxKey) key = mcx_key_new_from_string (TEST_KEY, NULL);
  TestRig *rigs[2];

  for (gsize i = 0; i < G_N_ELEMENTS (rigs); i++) {
    rigs[i] = test_rig_new_stopped (TEST_DECODER, PATIENT);
    g_object_set (rigs[i]->element, "keyring", keyring, NULL);
    test_rig_start (rigs[i]);
    send_three (rigs[i], TEST_KEY);
  }
  g_assert_true (mcx_keyring_add_key (keyring, key, NULL));
  for (gsize i = 0; i < G_N_ELEMENTS (rigs); i++) {
    await_three (rigs[i]);
    test_rig_free (rigs[i]);
  }
}
GST_END_TEST

GST_START_TEST (a_file_in_the_watched_folder_releases_packets)
{
  g_autoptr (TestDir) dir = test_dir_new ();
  g_autoptr (TestRig) rig = test_member_new (TEST_DECODER);
  g_autofree gchar *mikey = test_member_read_mikey ("gmk-rel14");
  g_autofree gchar *path = g_build_filename (dir, "gmk.mikey", NULL);

  g_object_set (rig->element, "hold-time", 60000, "mikey-location", dir, NULL);
  send_three (rig, TEST_LAB_KEY);
  g_assert_true (g_file_set_contents (path, mikey, -1, NULL));
  await_three (rig);
}
GST_END_TEST

/* Nothing looks at the decoder between the packets and their key. */
GST_START_TEST (a_key_that_comes_after_hold_time_releases_nothing)
{
  g_autoptr (TestRig) rig = test_rig_new (TEST_DECODER, "hold-time=1");

  send_three (rig, TEST_KEY);
  g_usleep (G_TIME_SPAN_MILLISECOND);
  g_object_set (rig->element, "key", TEST_KEY, NULL);
  test_rig_expect_passes (rig, TEST_KEY, 4);
  g_assert_cmpuint (test_rig_get_count (rig, "no-key"), ==, 3);
}
GST_END_TEST

static void
add_tests (Suite *suite)
{
  TCase *group = test_suite_add_group (suite, "waiting");

  tcase_add_loop_test (
      group, rtcp_waits_and_leaves_by_rtcp_src_muxed_or_not, 0, 2);
  tcase_add_loop_test (
      group, a_floor_taken_that_waited_releases_its_talker, 0, 2);
  tcase_add_test (group, caps_keep_packets_waiting_and_may_bring_their_key);
  tcase_add_test (
      group, a_new_segment_ends_the_wait_and_a_repeated_one_does_not);
  tcase_add_test (group, packets_that_can_open_go_ahead_of_a_segment);
  tcase_add_test (group, a_key_in_a_shared_keyring_releases_each_decoder);
  tcase_add_test (group, a_file_in_the_watched_folder_releases_packets);
  tcase_add_test (group, a_key_that_comes_after_hold_time_releases_nothing);
}

int
main (int argc, char **argv)
{
  return test_suite_main ("waiting", add_tests, argc, argv);
}
