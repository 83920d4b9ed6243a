/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A two-way private call between two rtpbins, over loopback UDP. */
#include "rig.h"

#define SOURCE "udpsrc address=127.0.0.1 port=0 "
#define SINK "udpsink host=127.0.0.1 async=false sync=false "

typedef struct {
  GstElement *pipeline, *encoder, *decoder;
  GAsyncQueue *reports; /* an item for each RTCP packet of the other party */
} Party;

static GstElement *
give (GstElement *rtpbin, guint session, GstElement *element)
{
  return gst_object_ref (element);
}

static void
note_report (GstElement *rtpbin, guint session, guint ssrc, Party *party)
{
  g_async_queue_push (party->reports, party);
}

static GstElement *
find (const Party *party, const gchar *name)
{
  return gst_bin_get_by_name (GST_BIN (party->pipeline), name);
}

static void
link_named (const Party *party, const gchar *from, const gchar *src,
    const gchar *to, const gchar *sink)
{
  g_autoptr (GstElement) upstream = find (party, from);
  g_autoptr (GstElement) downstream = find (party, to);

  fail_unless (gst_element_link_pads (upstream, src, downstream, sink));
}

static void
build (Party *party, const gchar *identity)
{
  party->reports = g_async_queue_new ();
  party->pipeline = gst_parse_launch (
      "rtpbin name=bin latency=20 "
      "bin. ! rtpL16depay ! appsink name=speaker async=false sync=false "
      "audiotestsrc is-live=true ! audio/x-raw,rate=8000,channels=1 ! "
      "rtpL16pay name=pay " SOURCE "name=rtp-in "
      "caps=application/"
      "x-srtp,media=audio,clock-rate=8000,encoding-name=L16,channels=1,payload="
      "96 " SOURCE "name=rtcp-in " SINK "name=rtp-out " SINK "name=rtcp-out",
      NULL);
  party->encoder = gst_object_ref_sink (
      gst_element_factory_make_full ("mcxkeyenc", "identity", identity, NULL));
  party->decoder = gst_object_ref_sink (
      gst_element_factory_make_full ("mcxkeydec", "identity", identity, NULL));
  gst_object_unref (
      gst_element_request_pad_simple (party->encoder, "rtp_sink_0"));
  gst_object_unref (
      gst_element_request_pad_simple (party->encoder, "rtcp_sink_0"));

  g_autoptr (GstElement) bin = find (party, "bin");
  g_object_connect (bin, "signal::request-rtp-encoder", give, party->encoder,
      "signal::request-rtcp-encoder", give, party->encoder,
      "signal::request-rtp-decoder", give, party->decoder,
      "signal::request-rtcp-decoder", give, party->decoder,
      "signal::on-ssrc-sdes", note_report, party, NULL);
  link_named (party, "pay", NULL, "bin", "send_rtp_sink_0");
  link_named (party, "bin", "send_rtp_src_0", "rtp-out", NULL);
  link_named (party, "bin", "send_rtcp_src_0", "rtcp-out", NULL);
  link_named (party, "rtp-in", NULL, "bin", "recv_rtp_sink_0");
  link_named (party, "rtcp-in", NULL, "bin", "recv_rtcp_sink_0");
}

static void
route (const Party *from, const gchar *out, const Party *to, const gchar *in)
{
  g_autoptr (GstElement) sink = find (from, out);
  g_autoptr (GstElement) source = find (to, in);
  gint port;

  g_object_get (source, "port", &port, NULL);
  g_object_set (sink, "port", port, NULL);
}

static void
expect_speech_and_rtcp (const Party *party)
{
  g_autoptr (GstElement) speaker = find (party, "speaker");
  g_autoptr (GstSample) sample = NULL;
  g_autoptr (GstStructure) stats = NULL;
  guint64 dropped;

  g_signal_emit_by_name (speaker, "pull-sample", &sample);
  g_assert_nonnull (sample);
  g_async_queue_pop (party->reports);
  g_object_get (party->decoder, "stats", &stats, NULL);
  fail_unless (gst_structure_get_uint64 (stats, "dropped", &dropped));
  g_assert_cmpuint (dropped, ==, 0);
}

static void
hang_up (Party *party)
{
  g_autoptr (GstBus) bus = gst_element_get_bus (party->pipeline);

  g_assert_null (
      gst_bus_pop_filtered (bus, GST_MESSAGE_ERROR | GST_MESSAGE_WARNING));
  fail_unless (gst_element_set_state (party->pipeline, GST_STATE_NULL) ==
      GST_STATE_CHANGE_SUCCESS);
  gst_object_unref (party->pipeline);
  gst_object_unref (party->encoder);
  gst_object_unref (party->decoder);
  g_async_queue_unref (party->reports);
}

GST_START_TEST (both_parties_get_speech_and_rtcp)
{
  g_autoptr (TestLab) lab = test_lab_new (TEST_KMS, TEST_NOW);
  g_autofree gchar *offer = NULL;
  Party parties[2];

  build (&parties[0], test_lab_folder (lab, TEST_ALICE));
  build (&parties[1], test_lab_folder (lab, TEST_BOB));
  gst_util_set_object_arg (G_OBJECT (parties[0].encoder), "role", "initiator");
  g_object_set (parties[0].encoder, "peer", TEST_BOB, NULL);
  for (guint i = 0; i < 2; i++)
    gst_element_set_state (parties[i].pipeline, GST_STATE_PAUSED);
  g_object_get (parties[0].encoder, "offer", &offer, NULL);
  g_object_set (parties[1].encoder, "mikey", offer, NULL);
  for (guint i = 0; i < 2; i++) {
    g_object_set (parties[i].decoder, "mikey", offer, NULL);
    route (&parties[i], "rtp-out", &parties[!i], "rtp-in");
    route (&parties[i], "rtcp-out", &parties[!i], "rtcp-in");
    gst_element_set_state (parties[i].pipeline, GST_STATE_PLAYING);
  }
  for (guint i = 0; i < 2; i++)
    expect_speech_and_rtcp (&parties[i]);
  for (guint i = 0; i < 2; i++)
    hang_up (&parties[i]);
}
GST_END_TEST

static void
add_tests (Suite *suite)
{
  tcase_add_test (
      test_suite_add_group (suite, "rtpbin"), both_parties_get_speech_and_rtcp);
}

int
main (int argc, char **argv)
{
  return test_suite_main ("rtpbin", add_tests, argc, argv);
}
