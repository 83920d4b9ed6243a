/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* How a voice of the dispatcher console meets the mixer. A release on another
 * thread crashes an older mixer, and a latency query that meets a leaving voice
 * stops any. Both are rare, so these tests look for the causes. */
#include "dispatcher-console/group.h"
#include "elements/suite.h"

static GroupConfig config;
static GstElement *pipeline, *mixer;
static Group *group;

/* Gives the group's rtpbin a talker in the place of the network. */
static void
add_talker (void)
{
  GstElement *talker = gst_parse_bin_from_description (
      "audiotestsrc is-live=true ! voamrwbenc ! rtpamrpay", TRUE, NULL);

  gst_element_unlink (group->decoder, group->rtpbin);
  gst_bin_add (GST_BIN (group->bin), talker);
  fail_unless (
      gst_element_link_pads (talker, "src", group->rtpbin, "recv_rtp_sink_0"));
  gst_element_sync_state_with_parent (talker);
}

static void
hear_a_voice (void)
{
  g_autoptr (McxKeyring) keyring = mcx_keyring_new ();

  config.listen = G_NETWORK_ADDRESS (g_network_address_new ("127.0.0.1", 0));
  pipeline =
      gst_parse_launch ("audiotestsrc is-live=true wave=silence "
                        "! audio/x-raw,format=S16LE,rate=16000,channels=1 "
                        "! audiomixer name=mixer ! fakesink",
          NULL);
  mixer = gst_bin_get_by_name (GST_BIN (pipeline), "mixer");
  gst_element_set_state (pipeline, GST_STATE_PLAYING);
  gst_element_get_state (pipeline, NULL, NULL, GST_CLOCK_TIME_NONE);
  group = group_new (&config, keyring, mixer, 20, NULL);
  fail_if (group->failed);
  add_talker ();
  TEST_AWAIT (g_atomic_int_get (&group->frames) > 0);
}

/* No fixture: GST_END_TEST comes first, and waits for all streaming threads. */
static void
stop (void)
{
  g_clear_pointer (&group, group_free);
  gst_element_set_state (pipeline, GST_STATE_NULL);
  gst_object_unref (mixer);
  gst_object_unref (pipeline);
  g_object_unref (config.listen);
}

static GThread *mixing_thread, *releasing_thread;

static GstPadProbeReturn
on_mixed (GstPad *pad, GstPadProbeInfo *info, gpointer unused)
{
  g_atomic_pointer_set (&mixing_thread, g_thread_self ());
  return GST_PAD_PROBE_REMOVE;
}

static void
on_pad_removed (GstElement *element, GstPad *pad, gpointer unused)
{
  g_atomic_pointer_set (&releasing_thread, g_thread_self ());
}

GST_START_TEST (a_voice_leaves_on_the_mixers_own_thread)
{
  hear_a_voice ();
  g_autoptr (GstPad) mix = gst_element_get_static_pad (mixer, "src");

  gst_pad_add_probe (mix, GST_PAD_PROBE_TYPE_BUFFER, on_mixed, NULL, NULL);
  TEST_AWAIT (g_atomic_pointer_get (&mixing_thread));
  g_signal_connect (mixer, "pad-removed", G_CALLBACK (on_pad_removed), NULL);
  g_clear_pointer (&group, group_free);
  TEST_AWAIT (g_atomic_pointer_get (&releasing_thread));
  fail_unless (releasing_thread == mixing_thread);
  stop ();
}
GST_END_TEST

static GstPadProbeReturn
on_voice_query (GstPad *pad, GstPadProbeInfo *info, gpointer unused)
{
  fail_if (GST_QUERY_TYPE (info->data) == GST_QUERY_LATENCY);
  return GST_PAD_PROBE_OK;
}

GST_START_TEST (the_mixer_asks_no_voice_for_its_latency)
{
  hear_a_voice ();
  g_autoptr (GstPad) input = gst_element_get_static_pad (mixer, "sink_1");
  g_autoptr (GstPad) voice = gst_pad_get_peer (input);
  g_autoptr (GstQuery) query = gst_query_new_latency ();

  gst_pad_add_probe (
      voice, GST_PAD_PROBE_TYPE_QUERY_UPSTREAM, on_voice_query, NULL, NULL);
  fail_unless (gst_element_query (mixer, query));
  stop ();
}
GST_END_TEST

static void
add_tests (Suite *suite)
{
  TCase *tests = test_suite_add_group (suite, "console-mixer");

  tcase_add_test (tests, a_voice_leaves_on_the_mixers_own_thread);
  tcase_add_test (tests, the_mixer_asks_no_voice_for_its_latency);
}

int
main (int argc, char **argv)
{
  return test_suite_main ("console-mixer", add_tests, argc, argv);
}
