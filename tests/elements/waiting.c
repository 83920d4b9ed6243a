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

/* Notes "b" for a buffer, and the first letter of an event's name. */
static GstPadProbeReturn
note_order (GstPad *pad, GstPadProbeInfo *info, gpointer order)
{
  if (GST_IS_BUFFER (info->data))
    g_string_append_c (order, 'b');
  else
    g_string_append_c (order, GST_EVENT_TYPE_NAME (info->data)[0]);
  return GST_PAD_PROBE_OK;
}

static void
follow_order (TestRig *rig, GString *order)
{
  gst_pad_add_probe (rig->harness->sinkpad,
      GST_PAD_PROBE_TYPE_BUFFER | GST_PAD_PROBE_TYPE_EVENT_DOWNSTREAM |
          GST_PAD_PROBE_TYPE_EVENT_FLUSH,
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
  g_assert_cmpstr (order->str, ==, "bbbcc");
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

static void
send_gap (TestRig *rig)
{
  g_assert_true (
      gst_harness_push_event (rig->harness, gst_event_new_gap (0, 1)));
}

static void
send_tags (TestRig *rig)
{
  gst_harness_push_event (rig->harness,
      gst_event_new_tag (gst_tag_list_new (GST_TAG_TITLE, "call", NULL)));
}

/* A packet that waits for a key which never comes. */
static void
send_forgery (TestRig *rig)
{
  static const guint8 forged[100] = { 0x80 };

  gst_harness_push (
      rig->harness, gst_buffer_new_memdup (forged, sizeof forged));
}

static void
await_gap (TestRig *rig)
{
  for (gboolean found = FALSE; !found;) {
    g_autoptr (GstEvent) event = gst_harness_pull_event (rig->harness);

    g_assert_nonnull (event);
    found = GST_EVENT_TYPE (event) == GST_EVENT_GAP;
  }
}

/* In: "b" is the talker's next packet, "l" a list of two, "x" a forgery, "k"
 * the key, "F" a flush and "R" a restart. Other letters are events, as noted.
 */
static const struct {
  const gchar *in, *out;
} orders[] = {
  { "bbgkb", "bbgb" },
  { "bgbtcbke", "bgbtcbe" },
  { "bgtbgkl", "bgtbgbb" },
  { "lglkb", "bbgbbb" },
  { "bgts", "gts" },
  { "bge", "ge" },
  { "kxg", "" },
  { "kbxgbxtl", "bgbtbb" },
  { "xgbxtkb", "gbtb" },
  { "bgctF", "ffct" },
  { "ctFF", "ctffff" },
  { "bgtRkb", "scsb" },
};

static void
send_list (TestRig *rig, TestRig *talker, guint16 *seq)
{
  GstBufferList *list = gst_buffer_list_new ();

  while (gst_buffer_list_length (list) < 2) {
    g_autoptr (GBytes) wire = test_rig_protect (talker, ++*seq);
    gst_buffer_list_add (list, test_buffer_new (wire));
  }
  gst_pad_push_list (rig->harness->srcpad, list);
}

static void
restart (TestRig *rig)
{
  gst_element_set_state (rig->element, GST_STATE_READY);
  gst_element_set_state (rig->element, GST_STATE_PLAYING);
  gst_harness_push_event (rig->harness, gst_event_new_stream_start ("next"));
  send_caps (rig, 96, NULL);
  send_segment (rig, 0);
}

static void
take_step (TestRig *rig, TestRig *talker, guint16 *seq, gchar step)
{
  g_autoptr (GBytes) wire =
      step == 'b' ? test_rig_protect (talker, ++*seq) : NULL;

  switch (step) {
    case 'b':
      test_rig_push (rig, wire);
      break;
    case 'l':
      send_list (rig, talker, seq);
      break;
    case 'x':
      send_forgery (rig);
      break;
    case 'k':
      g_object_set (rig->element, "key", TEST_KEY, NULL);
      break;
    case 'g':
      send_gap (rig);
      break;
    case 't':
      send_tags (rig);
      break;
    case 'c':
      send_caps (rig, 96, NULL);
      break;
    case 's':
      send_segment (rig, GST_SECOND);
      break;
    case 'e':
      gst_harness_push_event (rig->harness, gst_event_new_eos ());
      break;
    case 'F':
      gst_harness_push_event (rig->harness, gst_event_new_flush_start ());
      gst_harness_push_event (rig->harness, gst_event_new_flush_stop (TRUE));
      break;
    default:
      restart (rig);
  }
}

GST_START_TEST (events_keep_their_place_among_packets)
{
  g_autoptr (GString) order = g_string_new (NULL);
  g_autoptr (TestRig) rig = test_rig_new (TEST_DECODER, PATIENT);
  g_autoptr (TestRig) talker = test_rig_new (TEST_ENCODER, TEST_KEYED_ALICE);
  guint16 seq = 0;

  follow_order (rig, order);
  for (const gchar *step = orders[__i__].in; *step; step++)
    take_step (rig, talker, &seq, *step);
  g_assert_cmpstr (order->str, ==, orders[__i__].out);
}
GST_END_TEST

GST_START_TEST (rtcp_that_opens_does_not_end_the_wait_of_rtp)
{
  g_autoptr (GString) order = g_string_new (NULL);
  g_autoptr (TestRig) rig = test_rig_new (TEST_DECODER, TEST_KEYED PATIENT);

  follow_order (rig, order);
  send_three (rig, TEST_LAB_KEY);
  send_gap (rig);
  send_rtcp (rig->harness, test_rtcp_new (1));
  g_assert_cmpuint (test_rig_get_count (rig, "packets"), ==, 1);
  g_object_set (rig->element, "key", TEST_LAB_KEY, NULL);
  await_gap (rig);
  g_assert_cmpstr (order->str, ==, "bbbg");
}
GST_END_TEST

GST_START_TEST (events_leave_after_hold_time_with_nothing_behind_them)
{
  g_autoptr (TestRig) rig = test_rig_new (TEST_DECODER, PATIENT);

  for (guint i = 0; i < 2; i++) {
    send_forgery (rig);
    send_gap (rig);
  }
  g_object_set (rig->element, "hold-time", 30, NULL);
  await_gap (rig);
  await_gap (rig);
  g_assert_cmpuint (test_rig_get_count (rig, "no-key"), ==, 2);
}
GST_END_TEST

GST_START_TEST (only_so_many_events_wait_and_none_is_lost)
{
  g_autoptr (GString) order = g_string_new (NULL);
  g_autoptr (TestRig) rig = test_rig_new (TEST_DECODER, PATIENT);

  follow_order (rig, order);
  for (guint i = 0; i < 1030; i++) {
    send_forgery (rig);
    send_gap (rig);
  }
  g_assert_cmpstr (order->str, ==, "gggggg");
  send_segment (rig, GST_SECOND);
  g_assert_cmpuint (order->len, ==, 1031);
}
GST_END_TEST

/* Nothing looks at the decoder between the packets and their key: another one
 * tells that the time is over. */
GST_START_TEST (a_key_that_comes_after_hold_time_releases_nothing)
{
  g_autoptr (TestRig) rig = test_rig_new (TEST_DECODER, "hold-time=1");
  g_autoptr (TestRig) other = test_rig_new (TEST_DECODER, "hold-time=1");

  send_three (rig, TEST_KEY);
  send_forgery (other);
  send_gap (other);
  await_gap (other);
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
  tcase_add_loop_test (
      group, events_keep_their_place_among_packets, 0, G_N_ELEMENTS (orders));
  tcase_add_test (group, rtcp_that_opens_does_not_end_the_wait_of_rtp);
  tcase_add_test (group, events_leave_after_hold_time_with_nothing_behind_them);
  tcase_add_test (group, only_so_many_events_wait_and_none_is_lost);
}

int
main (int argc, char **argv)
{
  return test_suite_main ("waiting", add_tests, argc, argv);
}
