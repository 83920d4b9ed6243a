/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What mcxkeyenc sends, and what it will not. */
#include "rig.h"

#include "support/data.h"

#define TAG_SIZE 16U

static const struct {
  const gchar *properties;
  guint16 seq;
  const gchar *after_tag;
} trailers[] = {
  { "", 1, "040bfe2a 080904fb 00000000" },
  { "initial-roc=4294967295", 1, "040bfe2a 080904fb ffffffff" },
  { "mki-length=4 initial-roc=7", 1, "040bfe2a 00000007" },
  { "roc-rate=0", 0, "040bfe2a 080904fb" },
  { "roc-rate=0 mki-length=4", 0, "040bfe2a" },
  { "roc-rate=3 initial-roc=7", 65535, "040bfe2a 080904fb 00000007" },
  { "roc-rate=3 initial-roc=7", 65534, "040bfe2a 080904fb" },
  { "roc-rate=65535", 65535, "040bfe2a 080904fb 00000000" },
  { "roc-rate=65535", 1, "040bfe2a 080904fb" },
};

static const gchar *const not_rtp[] = {
  "", "80600001 00000000 112233", /* a short header */
  "40600001 00000000 11223344 0102", /* version 1 */
  "82600001 00000000 11223344 55667788", /* one CSRC of two */
  "90600001 00000000 11223344 bede0002 01020304", /* half an extension */
};

GST_START_TEST (mki_and_roc_follow_the_tag)
{
  g_autoptr (TestRig) rig = test_rig_new (
      TEST_ENCODER, TEST_KEYED_ALICE " %s", trailers[__i__].properties);
  g_autoptr (GBytes) wire = test_rig_protect (rig, trailers[__i__].seq);
  g_autoptr (GBytes) expected = test_hex (trailers[__i__].after_tag);
  gsize offset = 12 + TEST_PAYLOAD_SIZE + TAG_SIZE;
  g_autoptr (GBytes) actual =
      g_bytes_new_from_bytes (wire, offset, g_bytes_get_size (wire) - offset);

  test_assert_same_bytes (actual, expected);
}
GST_END_TEST

GST_START_TEST (what_is_not_rtp_is_dropped_and_counted)
{
  g_autoptr (TestRig) rig = test_rig_new (TEST_ENCODER, TEST_KEYED_ALICE);
  g_autoptr (GBytes) packet = test_hex (not_rtp[__i__]);

  test_rig_push (rig, packet);
  test_rig_expect_nothing (rig);
  test_rig_expect_passes (rig, TEST_KEY, 1);
  g_assert_cmpuint (test_rig_get_count (rig, "malformed"), ==, 1);
  g_assert_cmpuint (test_rig_get_count (rig, "dropped"), ==, 1);
  g_assert_cmpuint (test_rig_get_count (rig, "packets"), ==, 1);
}
GST_END_TEST

GST_START_TEST (each_request_pad_brings_its_source_pad)
{
  g_autoptr (TestRig) rig = test_rig_new (TEST_ENCODER, TEST_KEYED_ALICE);
  g_autoptr (TestRig) listener = test_rig_new (TEST_DECODER, TEST_KEYED);
  g_autoptr (GBytes) clear = test_rtp_new (TEST_SSRC + 1, 9, 20);
  GstHarness *second =
      gst_harness_new_with_element (rig->element, "rtp_sink_5", "rtp_src_5");

  gst_harness_set_src_caps_str (second, "application/x-rtp");
  g_autoptr (GBytes) wire = test_buffer_free_to_bytes (
      gst_harness_push_and_pull (second, test_buffer_new (clear)));
  test_rig_expect_nothing (rig);
  test_rig_push (listener, wire);
  test_rig_expect (listener, clear);

  gst_harness_teardown (second);
  g_assert_null (gst_element_get_static_pad (rig->element, "rtp_src_5"));
  test_rig_expect_passes (rig, TEST_KEY, 1);
}
GST_END_TEST

static const struct {
  const gchar *source;
  const gchar *pad;
} plain_links[] = {
  { "appsrc caps=application/x-rtcp", "rtcp_src_0" },
  { "appsrc caps=application/x-rtp", "rtp_src_0" },
  { "appsrc", "rtp_src_0" },
  { "fakesrc", "rtp_src_0" },
  { "appsrc ! application/x-rtcp", "rtcp_src_0" },
};

GST_START_TEST (a_plain_link_takes_the_pads_that_fit_the_source)
{
  g_autofree gchar *description = g_strdup_printf (
      "%s ! mcxkeyenc name=encoder ! fakesink", plain_links[__i__].source);
  g_autoptr (GstElement) pipeline =
      gst_object_ref_sink (gst_parse_launch (description, NULL));
  g_autoptr (GstElement) encoder =
      gst_bin_get_by_name (GST_BIN (pipeline), "encoder");

  g_assert_cmpuint (encoder->numpads, ==, 2);
  g_assert_cmpstr (
      GST_PAD_NAME (encoder->srcpads->data), ==, plain_links[__i__].pad);
  g_assert_true (gst_pad_is_linked (encoder->sinkpads->data));
  g_assert_true (gst_pad_is_linked (encoder->srcpads->data));
}
GST_END_TEST

static const gchar *const late_caps[] = {
  "appsrc name=in caps=application/x-rtcp ! queue ! mcxkeyenc %s ! appsink "
  "name=out",
  "( appsrc name=in caps=application/x-rtcp ) ! mcxkeyenc %s ! appsink "
  "name=out",
  "mcxkeyenc name=e %s ! appsink name=out appsrc name=in "
  "caps=application/x-rtcp ! e.",
};

GST_START_TEST (rtcp_is_protected_on_a_pad_that_was_linked_before_its_caps)
{
  g_autofree gchar *folder = test_state_dir_new ();
  g_autofree gchar *properties =
      g_strdup_printf ("state-dir=\"%s\" " TEST_KEYED_ALICE, folder);
  g_autofree gchar *description =
      g_strdup_printf (late_caps[__i__], properties);
  g_autoptr (GstElement) pipeline =
      gst_object_ref_sink (gst_parse_launch (description, NULL));
  g_autoptr (GstElement) in = gst_bin_get_by_name (GST_BIN (pipeline), "in");
  g_autoptr (GstElement) out = gst_bin_get_by_name (GST_BIN (pipeline), "out");
  g_autoptr (GBytes) clear = test_rtcp_new (TEST_SSRC);
  g_autoptr (GstBuffer) buffer = test_buffer_new (clear);
  g_autoptr (GstSample) sample = NULL;
  GstFlowReturn flow;

  gst_element_set_state (pipeline, GST_STATE_PLAYING);
  g_signal_emit_by_name (in, "push-buffer", buffer, &flow);
  g_signal_emit_by_name (out, "pull-sample", &sample);
  g_assert_true (gst_structure_has_name (
      gst_caps_get_structure (gst_sample_get_caps (sample), 0),
      "application/x-srtcp"));
  /* The tag, the index and the MKI. */
  g_assert_cmpuint (gst_buffer_get_size (gst_sample_get_buffer (sample)), ==,
      g_bytes_get_size (clear) + 16 + 4 + 8);
  gst_element_set_state (pipeline, GST_STATE_NULL);
}
GST_END_TEST

/* The GUK-ID needs the talker's URI (TS 33.179 7.3.1). */
GST_START_TEST (a_group_key_without_a_user_sends_nothing)
{
  g_autoptr (TestRig) rig = test_rig_new (TEST_ENCODER, TEST_KEYED);

  test_rig_expect_drops (rig, TEST_KEY, 1);
  test_rig_expect_problem (rig, GST_MESSAGE_WARNING, "user");
}
GST_END_TEST

GST_START_TEST (a_signalling_key_protects_no_rtp)
{
  g_autoptr (TestRig) rig = test_rig_new (TEST_ENCODER,
      "user=" TEST_ALICE " key=20000001:" TEST_KEY_SECRET ":" TEST_KEY_SECRET);

  test_rig_expect_drops (rig, TEST_KEY, 1);
  g_assert_cmpuint (test_rig_get_count (rig, "dropped"), ==, 1);
}
GST_END_TEST

static void
add_tests (Suite *suite)
{
  TCase *group = test_suite_add_group (suite, "mcxkeyenc");

  tcase_add_table_test (group, mki_and_roc_follow_the_tag, trailers);
  tcase_add_table_test (group, what_is_not_rtp_is_dropped_and_counted, not_rtp);
  tcase_add_test (group, each_request_pad_brings_its_source_pad);
  tcase_add_table_test (
      group, a_plain_link_takes_the_pads_that_fit_the_source, plain_links);
  tcase_add_loop_test (group,
      rtcp_is_protected_on_a_pad_that_was_linked_before_its_caps, 0,
      G_N_ELEMENTS (late_caps));
  tcase_add_test (group, a_group_key_without_a_user_sends_nothing);
  tcase_add_test (group, a_signalling_key_protects_no_rtp);
}

int
main (int argc, char **argv)
{
  return test_suite_main ("mcxkeyenc", add_tests, argc, argv);
}
