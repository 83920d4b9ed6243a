/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Packets that wait in mcxkeydec for their key, ROC or talker. */
#include "member.h"

#define PATIENT " hold-time=60000"

static void
send_range (TestRig *rig, const gchar *options, guint16 first, guint16 last)
{
  g_autoptr (TestRig) talker =
      test_rig_new (TEST_ENCODER, TEST_KEYED_ALICE " %s", options);

  for (guint16 seq = first; seq <= last; seq++) {
    g_autoptr (GBytes) wire = test_rig_protect (talker, seq);
    test_rig_push (rig, wire);
  }
}

static void
expect_range (TestRig *rig, guint16 first, guint16 last)
{
  for (guint16 seq = first; seq <= last; seq++) {
    g_autoptr (GBytes) clear = test_clear_new (seq);
    g_autoptr (GBytes) out =
        test_buffer_free_to_bytes (gst_harness_pull (rig->harness));
    test_assert_same_bytes (out, clear);
  }
  g_assert_cmpuint (test_rig_get_count (rig, "held"), ==, 0);
  g_assert_cmpuint (test_rig_get_count (rig, "dropped"), ==, 0);
  g_assert_cmpuint (test_rig_get_count (rig, "packets"), ==, last - first + 1);
}

GST_START_TEST (a_late_key_delivers_with_no_further_packet)
{
  g_autoptr (TestRig) rig = test_rig_new (TEST_DECODER, PATIENT);

  send_range (rig, "", 1, 5);
  g_assert_cmpuint (test_rig_get_count (rig, "held"), ==, 5);
  test_rig_expect_problem (rig, GST_MESSAGE_WARNING, "missing");
  g_object_set (rig->element, "key", TEST_KEY, NULL);
  expect_range (rig, 1, 5);
}
GST_END_TEST

GST_START_TEST (a_join_between_two_rocs_loses_nothing)
{
  g_autoptr (TestRig) rig = test_rig_new (TEST_DECODER, TEST_KEYED PATIENT);

  send_range (rig, "initial-roc=5000 roc-rate=10", 13, 22);
  expect_range (rig, 13, 22);
}
GST_END_TEST

GST_START_TEST (a_talker_who_is_listed_late_is_heard)
{
  g_autoptr (TestRig) rig = test_rig_new (TEST_DECODER, TEST_KEYED PATIENT);

  send_range (rig, "mki-length=4", 1, 5);
  g_object_set (rig->element, "talkers", TEST_ALICE, NULL);
  expect_range (rig, 1, 5);
}
GST_END_TEST

static GstPadProbeReturn
count_list (GstPad *pad, GstPadProbeInfo *info, gpointer count)
{
  *(guint *) count += gst_buffer_list_length (info->data);
  return GST_PAD_PROBE_OK;
}

GST_START_TEST (a_key_event_releases_a_list_as_a_list_before_it_returns)
{
  g_autoptr (TestRig) rig = test_member_new (TEST_DECODER);
  g_autofree gchar *mikey = test_member_read_mikey ("gmk-rel14");
  g_autoptr (GstPad) src = gst_pad_get_peer (rig->harness->sinkpad);
  GstBufferList *list = gst_buffer_list_new ();
  guint listed = 0;

  g_object_set (rig->element, "hold-time", 60000, NULL);
  gst_pad_add_probe (
      src, GST_PAD_PROBE_TYPE_BUFFER_LIST, count_list, &listed, NULL);
  for (guint16 seq = 1; seq <= 3; seq++) {
    g_autoptr (GBytes) wire = test_rig_make_input (rig, TEST_LAB_KEY, seq);
    gst_buffer_list_add (list, test_buffer_new (wire));
  }
  gst_pad_push_list (rig->harness->srcpad, list);
  test_rig_send_event (
      rig, GST_EVENT_CUSTOM_DOWNSTREAM, test_key_event_new (mikey));
  g_assert_cmpuint (listed, ==, 3);
  expect_range (rig, 1, 3);
}
GST_END_TEST

static void
give_key (GstElement *element, guint id, gpointer user_data)
{
  g_object_set (element, "key", TEST_KEY, NULL);
}

GST_START_TEST (a_key_from_a_handler_opens_the_same_packet)
{
  g_autoptr (TestRig) rig = test_rig_new (TEST_DECODER, PATIENT);

  g_signal_connect (rig->element, "request-key", G_CALLBACK (give_key), NULL);
  send_range (rig, "", 1, 1);
  g_assert_cmpuint (gst_harness_buffers_in_queue (rig->harness), ==, 1);
  expect_range (rig, 1, 1);
}
GST_END_TEST

GST_START_TEST (flush_eos_stop_and_expiry_give_packets_up)
{
  g_autoptr (TestRig) rig = test_rig_new (TEST_DECODER, PATIENT);

  send_range (rig, "", 1, 5);
  if (__i__ == 0)
    gst_harness_push_event (rig->harness, gst_event_new_flush_stop (TRUE));
  else if (__i__ == 1)
    gst_harness_push_event (rig->harness, gst_event_new_eos ());
  else if (__i__ == 2)
    gst_element_set_state (rig->element, GST_STATE_READY);
  else
    g_object_set (rig->element, "hold-time", 0, NULL);
  g_assert_cmpuint (test_rig_get_count (rig, "no-key"), ==, 5);
  g_assert_cmpuint (test_rig_get_count (rig, "held"), ==, 0);
}
GST_END_TEST

GST_START_TEST (a_flood_of_ssrcs_is_bounded_and_spares_a_talker)
{
  g_autoptr (TestRig) rig = test_rig_new (TEST_DECODER, PATIENT);

  send_range (rig, "", 1, 5);
  for (guint32 ssrc = 0; ssrc < 10000; ssrc++) {
    guint8 forged[100] = { 0x80 };
    GST_WRITE_UINT32_BE (forged + 8, ssrc);
    gst_harness_push (
        rig->harness, gst_buffer_new_memdup (forged, sizeof forged));
  }
  g_assert_cmpuint (test_rig_get_count (rig, "held"), <, 5000);
  g_object_set (rig->element, "key", TEST_KEY, NULL);
  gst_harness_push_event (rig->harness, gst_event_new_eos ());
  g_assert_cmpuint (gst_harness_buffers_in_queue (rig->harness), ==, 5);
  g_assert_cmpuint (test_rig_get_count (rig, "no-key"), ==, 10000);
}
GST_END_TEST

static void
add_tests (Suite *suite)
{
  TCase *group = test_suite_add_group (suite, "hold");

  tcase_add_test (group, a_late_key_delivers_with_no_further_packet);
  tcase_add_test (group, a_join_between_two_rocs_loses_nothing);
  tcase_add_test (group, a_talker_who_is_listed_late_is_heard);
  tcase_add_test (group, a_key_from_a_handler_opens_the_same_packet);
  tcase_add_test (
      group, a_key_event_releases_a_list_as_a_list_before_it_returns);
  tcase_add_loop_test (group, flush_eos_stop_and_expiry_give_packets_up, 0, 4);
  tcase_add_test (group, a_flood_of_ssrcs_is_bounded_and_spares_a_talker);
}

int
main (int argc, char **argv)
{
  return test_suite_main ("late-key", add_tests, argc, argv);
}
