/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* SRTCP and floor control (TS 33.179 9.4), muxed with RTP. */
#include "rig.h"

#include "support/data.h"

#define SECRETS ":" TEST_KEY_SECRET ":" TEST_KEY_SECRET

/* Takes over @packet. NULL where the RTCP pads of @rig drop it. */
static GBytes *
pass_rtcp (TestRig *rig, GBytes *packet)
{
  g_autoptr (GBytes) owned = packet;
  GstHarness *pads =
      gst_harness_new_with_element (rig->element, "rtcp_sink", "rtcp_src");

  gst_harness_set_src_caps_str (pads, "application/x-srtcp");
  gst_harness_push (pads, test_buffer_new (owned));
  GstBuffer *buffer = gst_harness_try_pull (pads);
  gst_harness_teardown (pads);
  return buffer ? test_buffer_free_to_bytes (buffer) : NULL;
}

/* RFC 3830, 4.1.2 and 4.1.3, on GLib's HMAC: @size bytes in hex. */
static gchar *
derive (guint32 constant, guint cs_id, guint32 csb_id, gsize size)
{
  g_autofree gchar *label =
      g_strdup_printf ("%08x%02x%08x" TEST_KEY_SECRET, constant, cs_id, csb_id);
  g_autoptr (GBytes) key = test_hex (TEST_KEY_SECRET);
  g_autoptr (GBytes) first = test_hex (label);
  g_autofree gchar *chained =
      g_compute_hmac_for_bytes (G_CHECKSUM_SHA256, key, first);
  g_autofree gchar *joined = g_strconcat (chained, label, NULL);
  g_autoptr (GBytes) second = test_hex (joined);
  gchar *output = g_compute_hmac_for_bytes (G_CHECKSUM_SHA256, key, second);

  output[2 * size] = 0;
  return output;
}

static const struct {
  guint32 id;
  guint cs_id;
  const gchar *properties;
} keys[] = {
  { 0x10000001, 0, "" },
  { 0x10000001, 2, "service=mcvideo" },
  { 0x20000001, 6, "" },
  { 0x20000001, 8, "service=mcvideo" },
  { 0x30000001, 6, "" },
  { 0x40000001, 7, "rtcp-key-id=40000001" },
  { 0x50000001, 7, "rtcp-key-id=50000001" },
  { 0x60000001, 7, "rtcp-key-id=60000001" },
  { 0x40000001, 42, "rtcp-key-id=40000001 rtcp-cs-id=42" },
};

GST_START_TEST (each_key_type_gives_the_srtcp_of_srtpenc)
{
  guint32 id = keys[__i__].id;
  g_autofree gchar *key = derive (0x2ad01c64, keys[__i__].cs_id, id, 16);
  g_autofree gchar *salt = derive (0x39a2c14b, keys[__i__].cs_id, id, 12);
  g_autofree gchar *description =
      g_strdup_printf ("srtpenc key=%s%s mki=%08x rtp-cipher=aes-128-gcm "
                       "rtp-auth=null rtcp-cipher=aes-128-gcm rtcp-auth=null",
          key, salt, id);
  g_autoptr (GstElement) srtpenc =
      gst_object_ref_sink (gst_parse_launch (description, NULL));
  GstHarness *stock =
      gst_harness_new_with_element (srtpenc, "rtcp_sink_0", "rtcp_src_0");
  g_autoptr (TestRig) talker = test_rig_new (TEST_ENCODER,
      "role=initiator key=%08x" SECRETS " %s", id, keys[__i__].properties);
  g_autoptr (TestRig) listener = test_rig_new (
      TEST_DECODER, "key=%08x" SECRETS " %s", id, keys[__i__].properties);
  g_autoptr (GBytes) clear = test_rtcp_new (TEST_SSRC);

  gst_harness_set_src_caps_str (stock, "application/x-rtcp");
  GBytes *wire = test_buffer_free_to_bytes (
      gst_harness_push_and_pull (stock, test_buffer_new (clear)));
  gst_harness_teardown (stock);
  test_rig_push (talker, clear);
  test_rig_expect (talker, wire);
  g_autoptr (GBytes) heard = pass_rtcp (listener, wire);
  test_assert_same_bytes (heard, clear);
}
GST_END_TEST

static const gchar *const datagrams[] = { "80cc0002 11223344 4d435054",
  "81ce0002 11223344 55667788",
  "80cc0002 11223344 4d435054 84cc0002 11223344 4d435054" };

GST_START_TEST (rtcp_needs_no_report_in_front)
{
  g_autoptr (TestRig) talker = test_rig_new (TEST_ENCODER, TEST_KEYED_ALICE);
  g_autoptr (TestRig) listener = test_rig_new (TEST_DECODER, TEST_KEYED);
  g_autoptr (GBytes) clear = test_hex (datagrams[__i__]);

  test_rig_push (talker, clear);
  g_autoptr (GBytes) heard = pass_rtcp (listener, test_rig_pull (talker));
  test_assert_same_bytes (heard, clear);
}
GST_END_TEST

GST_START_TEST (rtp_that_begins_like_rtcp_is_not_sent)
{
  g_autoptr (TestRig) talker = test_rig_new (TEST_ENCODER, TEST_KEYED_ALICE);
  g_autoptr (GBytes) clear = test_hex ("80c80003 00000000 11223344 01020304");

  gst_harness_set_src_caps_str (
      talker->harness, "application/x-rtp, payload=72");
  test_rig_push (talker, clear);
  test_rig_expect_nothing (talker);
  test_rig_expect_problem (talker, GST_MESSAGE_WARNING, "payload type 72");
}
GST_END_TEST

static const gboolean authentic[] = { TRUE, FALSE };

GST_START_TEST (only_an_authentic_floor_taken_resolves_a_short_mki)
{
  g_autoptr (TestRig) server = test_rig_new (TEST_ENCODER,
      "key=20000001:%s:" TEST_KEY_SECRET,
      authentic[__i__] ? TEST_KEY_SECRET : "000102030405060708090a0b0c0d0e0f");
  g_autoptr (TestRig) alice =
      test_rig_new (TEST_ENCODER, TEST_KEYED_ALICE " mki-length=4");
  g_autoptr (TestRig) bob =
      test_rig_new (TEST_DECODER, "key=\"" TEST_KEY ",20000001" SECRETS "\"");
  g_autoptr (GBytes) taken = test_floor_taken_new (7, TEST_ALICE, TEST_SSRC);

  test_rig_push (server, taken);
  g_autoptr (GBytes) floor = test_rig_pull (server);
  g_autoptr (GBytes) speech = test_rig_protect (alice, 1);
  test_rig_push (bob, floor);
  test_rig_push (bob, speech);
  g_autoptr (GstStructure) talker = test_rig_pop_message (bob, "mcx-talker");
  g_assert_cmpuint (
      gst_harness_buffers_in_queue (bob->harness), ==, authentic[__i__]);
  g_assert_cmpstr (talker ? gst_structure_get_string (talker, "uri") : NULL, ==,
      authentic[__i__] ? TEST_ALICE : NULL);
}
GST_END_TEST

static void
add_tests (Suite *suite)
{
  TCase *group = test_suite_add_group (suite, "rtcp");

  tcase_add_table_test (group, each_key_type_gives_the_srtcp_of_srtpenc, keys);
  tcase_add_table_test (group, rtcp_needs_no_report_in_front, datagrams);
  tcase_add_test (group, rtp_that_begins_like_rtcp_is_not_sent);
  tcase_add_table_test (
      group, only_an_authentic_floor_taken_resolves_a_short_mki, authentic);
}

int
main (int argc, char **argv)
{
  return test_suite_main ("rtcp", add_tests, argc, argv);
}
