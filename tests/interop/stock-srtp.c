/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Without ROC carriage our packets are plain SRTP, so GStreamer's own elements
 * agree with ours, given the master key. */
#include "elements/rig.h"

/* Etherstack's published derivation: this user's MKI, master key and salt. */
#define GMK \
  "09bf9d37:fcfe65cd967c58d260b603ccb9a887a9:6819e679461120e10ac458cce67b8024"
#define USER "sip:p25user01@etherstack.com"
#define MASTER "64837d2b4d69a266e4489d3807353ad98b2f081ce8e8bdab1f8d9eb8"

static const gchar *const mkis[] = { "09bf9d3701c8de7b", "09bf9d37" };

#define FIRST_SEQ 65500U
#define N_PACKETS 100U /* across the wrap */

static GBytes *
pass_through (GstHarness *stock, GBytes *packet)
{
  g_assert_cmpint (
      gst_harness_push (stock, test_buffer_new (packet)), ==, GST_FLOW_OK);
  return test_buffer_free_to_bytes (gst_harness_try_pull (stock));
}

GST_START_TEST (srtpdec_decrypts_our_packets)
{
  g_autoptr (TestRig) ours = test_rig_new (TEST_ENCODER,
      "key=" GMK " user=" USER " roc-rate=0 mki-length=%zu",
      strlen (mkis[__i__]) / 2);
  g_autofree gchar *caps = g_strdup_printf (
      "application/x-srtp, ssrc=(uint)%u, srtp-key=(buffer)" MASTER ", "
      "mki=(buffer)%s, srtp-cipher=aes-128-gcm, srtp-auth=(string)null, "
      "srtcp-cipher=aes-128-gcm, srtcp-auth=(string)null",
      TEST_SSRC, mkis[__i__]);
  GstHarness *stock =
      gst_harness_new_with_padnames ("srtpdec", "rtp_sink", "rtp_src");

  gst_harness_set_src_caps_str (stock, caps);
  for (guint seq = FIRST_SEQ; seq < FIRST_SEQ + N_PACKETS; seq++) {
    g_autoptr (GBytes) clear = test_clear_new ((guint16) seq);
    g_autoptr (GBytes) wire = test_rig_protect (ours, (guint16) seq);
    g_autoptr (GBytes) heard = pass_through (stock, wire);

    test_assert_same_bytes (heard, clear);
  }
  gst_harness_teardown (stock);
}
GST_END_TEST

GST_START_TEST (we_decrypt_the_packets_of_srtpenc)
{
  g_autofree gchar *description = g_strdup_printf (
      "srtpenc key=" MASTER " mki=%s rtp-cipher=aes-128-gcm rtp-auth=null "
      "rtcp-cipher=aes-128-gcm rtcp-auth=null",
      mkis[__i__]);
  g_autoptr (GstElement) srtpenc =
      gst_object_ref_sink (gst_parse_launch (description, NULL));
  GstHarness *stock =
      gst_harness_new_with_element (srtpenc, "rtp_sink_0", "rtp_src_0");
  g_autoptr (TestRig) ours =
      test_rig_new (TEST_DECODER, "key=" GMK " talkers=" USER);

  gst_harness_set_src_caps_str (stock, "application/x-rtp");
  for (guint seq = FIRST_SEQ; seq < FIRST_SEQ + N_PACKETS; seq++) {
    g_autoptr (GBytes) clear = test_clear_new ((guint16) seq);
    g_autoptr (GBytes) wire = pass_through (stock, clear);

    test_rig_expect_opens (ours, wire, (guint16) seq);
  }
  gst_harness_teardown (stock);
}
GST_END_TEST

static void
add_tests (Suite *suite)
{
  TCase *group = test_suite_add_group (suite, "stock SRTP");

  tcase_add_table_test (group, srtpdec_decrypts_our_packets, mkis);
  tcase_add_table_test (group, we_decrypt_the_packets_of_srtpenc, mkis);
}

int
main (int argc, char **argv)
{
  return test_suite_main ("stock-srtp", add_tests, argc, argv);
}
