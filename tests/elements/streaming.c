/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What both elements keep of a stream, and what they report of it. */
#include "rig.h"

#define FIELDS \
  ", media=audio, clock-rate=16000, encoding-name=AMR-WB, payload=96, " \
  "octet-align=(string)1"

#define FLAGS \
  (GST_BUFFER_FLAG_DISCONT | GST_BUFFER_FLAG_MARKER | \
      GST_BUFFER_FLAG_DELTA_UNIT)

static GstCaps *
caps_with_fields (const gchar *type)
{
  g_autofree gchar *text = g_strconcat (type, FIELDS, NULL);

  return gst_caps_from_string (text);
}

GST_START_TEST (caps_keep_their_other_fields)
{
  g_autoptr (TestRig) rig = test_rig_new (__i__, TEST_KEYED_ALICE);
  g_autoptr (GstCaps) expected =
      caps_with_fields (test_side_output_type (__i__));

  gst_harness_set_src_caps (
      rig->harness, caps_with_fields (test_side_input_type (__i__)));
  test_rig_expect_passes (rig, TEST_KEY, 1);

  g_autoptr (GstCaps) caps = gst_pad_get_current_caps (rig->harness->sinkpad);
  fail_unless (gst_caps_is_equal (caps, expected), "Other caps: %s",
      gst_caps_to_string (caps));
}
GST_END_TEST

GST_START_TEST (upstream_learns_what_downstream_takes)
{
  g_autoptr (TestRig) rig = test_rig_new (__i__, TEST_KEYED_ALICE);
  g_autoptr (GstCaps) fitting = caps_with_fields (test_side_input_type (__i__));
  g_autoptr (GstCaps) other = gst_caps_copy (fitting);

  gst_caps_set_simple (other, "payload", G_TYPE_INT, 97, NULL);
  gst_harness_set_sink_caps (
      rig->harness, caps_with_fields (test_side_output_type (__i__)));

  g_autoptr (GstCaps) caps =
      gst_pad_peer_query_caps (rig->harness->srcpad, NULL);
  fail_unless (gst_caps_can_intersect (caps, fitting));
  fail_if (gst_caps_can_intersect (caps, other));
}
GST_END_TEST

static GstBuffer *
marked_input (TestRig *rig, guint16 seq, GstCaps *reference)
{
  g_autoptr (GBytes) input = test_rig_make_input (rig, TEST_KEY, seq);
  GstBuffer *buffer = test_buffer_new (input);

  GST_BUFFER_PTS (buffer) = 1;
  GST_BUFFER_DTS (buffer) = 2;
  GST_BUFFER_DURATION (buffer) = 3;
  GST_BUFFER_FLAG_SET (buffer, FLAGS);
  gst_buffer_add_reference_timestamp_meta (buffer, reference, 4, 5);
  return buffer;
}

static void
push_and_expect_marks (TestRig *rig, GstBuffer *input, GstCaps *reference)
{
  gst_harness_push (rig->harness, input);

  g_autoptr (GstBuffer) output = gst_harness_try_pull (rig->harness);
  g_assert_nonnull (output);
  g_assert_cmpuint (GST_BUFFER_PTS (output), ==, 1);
  g_assert_cmpuint (GST_BUFFER_DTS (output), ==, 2);
  g_assert_cmpuint (GST_BUFFER_DURATION (output), ==, 3);
  g_assert_cmphex (GST_BUFFER_FLAGS (output) & FLAGS, ==, FLAGS);

  GstReferenceTimestampMeta *meta =
      gst_buffer_get_reference_timestamp_meta (output, reference);
  g_assert_nonnull (meta);
  g_assert_cmpuint (meta->timestamp, ==, 4);
  g_assert_cmpuint (
      gst_buffer_get_n_meta (output, meta->parent.info->api), ==, 1);
}

GST_START_TEST (writable_and_shared_buffers_keep_times_flags_and_metas)
{
  g_autoptr (TestRig) rig = test_rig_new (__i__, TEST_KEYED_ALICE);
  g_autoptr (GstCaps) reference = gst_caps_new_empty_simple ("timestamp/x-ntp");

  push_and_expect_marks (rig, marked_input (rig, 1, reference), reference);

  g_autoptr (GstBuffer) shared = marked_input (rig, 2, reference);
  push_and_expect_marks (rig, gst_buffer_ref (shared), reference);
}
GST_END_TEST

/* As payloaders make them: a header, and a payload that belongs to another. */
GST_START_TEST (a_packet_in_read_only_pieces_passes_and_leaves_them_unchanged)
{
  g_autoptr (TestRig) rig = test_rig_new (__i__, TEST_KEYED_ALICE);
  g_autoptr (GBytes) input = test_rig_make_input (rig, TEST_KEY, 1);
  g_autoptr (GBytes) lent = test_buffer_free_to_bytes (test_buffer_new (input));
  g_autoptr (GBytes) header = g_bytes_new_from_bytes (lent, 0, 12);
  g_autoptr (GBytes) rest =
      g_bytes_new_from_bytes (lent, 12, g_bytes_get_size (lent) - 12);

  gst_harness_push (rig->harness,
      gst_buffer_append (
          test_buffer_new (header), gst_buffer_new_wrapped_bytes (rest)));
  test_rig_expect_output (rig, TEST_KEY, 1);
  test_assert_same_bytes (lent, input);
}
GST_END_TEST

/* A writable buffer may still share its memory, as after gst_buffer_copy(). */
GST_START_TEST (shared_memory_stays_unchanged)
{
  g_autoptr (TestRig) rig = test_rig_new (__i__, TEST_KEYED_ALICE);
  g_autoptr (GBytes) input = test_rig_make_input (rig, TEST_KEY, 1);
  gsize size = g_bytes_get_size (input);
  GstAllocationParams room = { .padding = 64 };
  GstBuffer *original = gst_buffer_new_allocate (NULL, size, &room);

  gst_buffer_fill (original, 0, g_bytes_get_data (input, NULL), size);
  gst_harness_push (rig->harness, gst_buffer_copy (original));
  test_rig_expect_output (rig, TEST_KEY, 1);

  g_autoptr (GBytes) after = test_buffer_free_to_bytes (original);
  test_assert_same_bytes (after, input);
}
GST_END_TEST

GST_START_TEST (a_list_of_bad_packets_does_not_stop_the_stream)
{
  g_autoptr (TestRig) rig = test_rig_new (__i__, TEST_KEYED_ALICE);
  GstBufferList *list = gst_buffer_list_new ();

  gst_buffer_list_add (list, gst_buffer_new ());
  gst_buffer_list_add (list, gst_buffer_new_memdup ("abc", 3));
  g_assert_cmpint (
      gst_pad_push_list (rig->harness->srcpad, list), ==, GST_FLOW_OK);
  g_assert_cmpuint (test_rig_get_count (rig, "malformed"), ==, 2);
  test_rig_expect_passes (rig, TEST_KEY, 1);
}
GST_END_TEST

GST_START_TEST (stats_count_the_packets_of_each_stream)
{
  g_autoptr (TestRig) rig = test_rig_new (__i__, TEST_KEYED_ALICE);

  for (guint16 seq = 1; seq <= 3; seq++)
    test_rig_expect_passes (rig, TEST_KEY, seq);
  g_assert_cmpuint (test_rig_get_count (rig, "packets"), ==, 3);
  g_assert_cmpuint (test_rig_get_count (rig, "dropped"), ==, 0);

  g_autoptr (GstStructure) stats = test_rig_get_stats (rig);
  const GValue *streams = gst_structure_get_value (stats, "streams");
  g_assert_cmpuint (gst_value_array_get_size (streams), ==, 1);

  const GstStructure *stream =
      gst_value_get_structure (gst_value_array_get_value (streams, 0));
  guint64 packets = 0;
  g_assert_cmpuint (test_get_uint (stream, "ssrc"), ==, TEST_SSRC);
  g_assert_cmpuint (test_get_uint (stream, "key-id"), ==, TEST_KEY_ID);
  g_assert_cmpuint (test_get_uint (stream, "guk-id"), ==, TEST_ALICE_GUK_ID);
  fail_unless (gst_structure_get_uint64 (stream, "packets", &packets));
  g_assert_cmpuint (packets, ==, 3);
}
GST_END_TEST

static void
add_tests (Suite *suite)
{
  TCase *group = test_suite_add_group (suite, "streaming");

  tcase_add_test_of_both (group, caps_keep_their_other_fields);
  tcase_add_test_of_both (group, upstream_learns_what_downstream_takes);
  tcase_add_test_of_both (
      group, writable_and_shared_buffers_keep_times_flags_and_metas);
  tcase_add_test_of_both (
      group, a_packet_in_read_only_pieces_passes_and_leaves_them_unchanged);
  tcase_add_test_of_both (group, shared_memory_stays_unchanged);
  tcase_add_test_of_both (
      group, a_list_of_bad_packets_does_not_stop_the_stream);
  tcase_add_test_of_both (group, stats_count_the_packets_of_each_stream);
}

int
main (int argc, char **argv)
{
  return test_suite_main ("streaming", add_tests, argc, argv);
}
