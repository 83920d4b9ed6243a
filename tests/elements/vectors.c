/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The packets of tests/vectors/packets, however a pipeline hands them over. */
#include "rig.h"

typedef struct {
  const gchar *name;
  gboolean in_list;
  gboolean behind_tee;
} Delivery;

static const Delivery deliveries[] = {
  { "singly", FALSE, FALSE },
  { "singly behind a tee", FALSE, TRUE },
  { "in a list", TRUE, FALSE },
  { "in a list behind a tee", TRUE, TRUE },
};

/* The cases that are one talker's steady stream, and how Alice sent them. */
static const struct {
  const gchar *name;
  const gchar *properties;
} sent_cases[] = {
  { "group-csrc-extension-padding", "initial-roc=48" },
  { "group-high-roc", "initial-roc=65535" },
  { "group-key-id-equals-roc", "initial-roc=48" },
  { "group-late-entry", "initial-roc=48" },
  { "group-no-roc", "roc-rate=0" },
  { "group-roc-every-4th", "initial-roc=48 roc-rate=4" },
  { "group-short-mki", "initial-roc=48 mki-length=4" },
  { "group-tiny-payloads", "initial-roc=48" },
  { "group-video", "initial-roc=48" },
};

/* A test's index is that of its case, times this, plus that of its delivery. */
#define N_DELIVERIES ((gint) G_N_ELEMENTS (deliveries))

static GBytes *
input_of (const TestRig *rig, const TestPacketCase *vector, guint i)
{
  const TestPacket *packet = &g_array_index (vector->packets, TestPacket, i);

  return rig->side == TEST_ENCODER ? packet->clear : packet->wire;
}

static GBytes *
output_of (const TestRig *rig, const TestPacketCase *vector, guint i)
{
  const TestPacket *packet = &g_array_index (vector->packets, TestPacket, i);

  return rig->side == TEST_ENCODER ? packet->wire : packet->clear;
}

static void
push_all (TestRig *rig, const TestPacketCase *vector, gboolean in_list)
{
  if (!in_list) {
    for (guint i = 0; i < vector->packets->len; i++)
      test_rig_push (rig, input_of (rig, vector, i));
    return;
  }

  GstBufferList *list = gst_buffer_list_new ();
  for (guint i = 0; i < vector->packets->len; i++)
    gst_buffer_list_add (list, test_buffer_new (input_of (rig, vector, i)));
  g_assert_cmpint (
      gst_pad_push_list (rig->harness->srcpad, list), ==, GST_FLOW_OK);
}

static void
link_pads (GstPad *src, GstPad *sink)
{
  g_assert_cmpint (gst_pad_link (src, sink), ==, GST_PAD_LINK_OK);
}

/* The tee's other branch keeps every buffer, and must find each unchanged. */
static void
push_all_behind_tee (
    TestRig *rig, const TestPacketCase *vector, gboolean in_list)
{
  GstPad *feed = rig->harness->srcpad;
  GstHarness *other = gst_harness_new_with_padnames ("tee", NULL, "src_0");
  g_autoptr (GstPad) sink = gst_pad_get_peer (feed);
  g_autoptr (GstPad) tee_sink =
      gst_element_get_static_pad (other->element, "sink");
  g_autoptr (GstPad) tee_src =
      gst_element_request_pad_simple (other->element, "src_1");

  gst_pad_unlink (feed, sink);
  link_pads (feed, tee_sink);
  link_pads (tee_src, sink);
  gst_harness_play (other);

  push_all (rig, vector, in_list);
  for (guint i = 0; i < vector->packets->len; i++) {
    g_autoptr (GBytes) shared =
        test_buffer_free_to_bytes (gst_harness_try_pull (other));
    test_assert_same_bytes (shared, input_of (rig, vector, i));
  }

  gst_element_release_request_pad (other->element, tee_src);
  gst_pad_unlink (feed, tee_sink);
  link_pads (feed, sink);
  gst_harness_teardown (other);
}

static GstPadProbeReturn
count_calls (GstPad *pad, GstPadProbeInfo *info, gpointer count)
{
  *(guint *) count += 1;
  return GST_PAD_PROBE_OK;
}

static void
run_case (TestRig *rig, const TestPacketCase *vector, const Delivery *delivery)
{
  GHashTableIter properties;
  gpointer name, value;
  guint lists = 0, passed = 0;

  g_hash_table_iter_init (&properties, vector->properties);
  while (g_hash_table_iter_next (&properties, &name, &value))
    gst_util_set_object_arg (G_OBJECT (rig->element), name, value);
  if (vector->rtcp) {
    rig->harness =
        gst_harness_new_with_element (rig->element, "rtcp_sink", "rtcp_src");
    gst_harness_set_src_caps_str (rig->harness, "application/x-srtcp");
  } else {
    test_rig_start (rig);
  }

  g_autoptr (GstPad) src = gst_pad_get_peer (rig->harness->sinkpad);
  gulong probe = gst_pad_add_probe (
      src, GST_PAD_PROBE_TYPE_BUFFER_LIST, count_calls, &lists, NULL);
  if (delivery->behind_tee)
    push_all_behind_tee (rig, vector, delivery->in_list);
  else
    push_all (rig, vector, delivery->in_list);
  gst_pad_remove_probe (src, probe);

  for (guint i = 0; i < vector->packets->len; i++) {
    if (output_of (rig, vector, i)) {
      test_rig_expect (rig, output_of (rig, vector, i));
      passed++;
    }
  }
  test_rig_expect_nothing (rig);
  g_assert_cmpuint (test_rig_get_count (rig, "packets"), ==, passed);
  g_assert_cmpuint (lists, ==, delivery->in_list && passed > 0);
}

GST_START_TEST (decoder_gives_the_clear_packets)
{
  g_auto (GStrv) names = test_packet_case_list ();
  g_autoptr (TestPacketCase) vector =
      test_packet_case_load (names[__i__ / N_DELIVERIES]);
  g_autoptr (TestRig) rig = test_rig_new_stopped (TEST_DECODER, "name=decoder");

  run_case (rig, vector, &deliveries[__i__ % N_DELIVERIES]);
}
GST_END_TEST

GST_START_TEST (encoder_gives_the_protected_packets)
{
  g_autoptr (TestPacketCase) vector =
      test_packet_case_load (sent_cases[__i__ / N_DELIVERIES].name);
  g_autoptr (TestRig) rig = test_rig_new_stopped (TEST_ENCODER,
      "user=" TEST_ALICE " %s", sent_cases[__i__ / N_DELIVERIES].properties);

  g_hash_table_remove (vector->properties, "talkers");
  run_case (rig, vector, &deliveries[__i__ % N_DELIVERIES]);
}
GST_END_TEST

static TCase *
add_group (Suite *suite, const gchar *name, gint index)
{
  g_autofree gchar *title =
      g_strjoin (" ", name, deliveries[index % N_DELIVERIES].name, NULL);

  return test_suite_add_group (suite, title);
}

static void
add_tests (Suite *suite)
{
  g_auto (GStrv) names = test_packet_case_list ();

  for (gint i = 0; names[i / N_DELIVERIES]; i++) {
    TCase *group = add_group (suite, names[i / N_DELIVERIES], i);
    tcase_add_loop_test (group, decoder_gives_the_clear_packets, i, i + 1);
  }
  for (gint i = 0; i < (gint) G_N_ELEMENTS (sent_cases) * N_DELIVERIES; i++) {
    TCase *group = add_group (suite, sent_cases[i / N_DELIVERIES].name, i);
    tcase_add_loop_test (group, encoder_gives_the_protected_packets, i, i + 1);
  }
}

int
main (int argc, char **argv)
{
  return test_suite_main ("vectors", add_tests, argc, argv);
}
