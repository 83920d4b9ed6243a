/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The functions of docs/guide-application.md, used as that page says. */
#include "embedding-guide.h"
#include "rig.h"

static McxKeyring *
keyring_of (TestLab *lab, const gchar *user)
{
  McxKeyring *keyring =
      make_keyring (test_lab_folder (lab, user), TEST_GMS, NULL);

  g_assert_nonnull (keyring);
  return keyring;
}

static void
take_sdp (McxKeyring *keyring, const gchar *line)
{
  g_autofree gchar *sdp = g_strconcat ("v=0\r\n", line, NULL);
  g_autofree gchar *rest = take_keys (keyring, sdp, NULL);

  g_assert_cmpstr (rest, ==, "v=0\r\n");
}

static guint
count_keys (McxKeyring *keyring)
{
  g_autoptr (GPtrArray) keys = mcx_keyring_list_keys (keyring);

  return keys->len;
}

static void
expect_talker (TestRig *listener, const gchar *uri)
{
  g_autofree gchar *label = NULL;

  while (!label) {
    g_autoptr (GstMessage) message = gst_bus_pop (listener->bus);
    g_assert_nonnull (message);
    label = talker_of (message);
  }
  g_assert_cmpstr (label, ==, uri);
}

GST_START_TEST (a_private_call_is_keyed_by_its_sdp_offer)
{
  g_autoptr (TestLab) lab = test_lab_new (TEST_KMS, TEST_NOW);
  g_autoptr (McxKeyring) caller = keyring_of (lab, TEST_ALICE);
  g_autoptr (McxKeyring) callee = keyring_of (lab, TEST_BOB);
  g_autoptr (TestRig) alice =
      test_rig_new_stopped (TEST_ENCODER, "user=" TEST_ALICE);
  g_autoptr (TestRig) bob =
      test_rig_new_stopped (TEST_DECODER, "role=responder peer=" TEST_ALICE);

  share_keyring (alice->element, caller);
  share_keyring (bob->element, callee);
  g_autofree gchar *line =
      start_call (alice->element, alice->element, TEST_BOB);
  take_sdp (callee, line);
  test_rig_start (alice);
  test_rig_start (bob);

  g_autoptr (GBytes) wire = test_rig_protect (alice, 1);
  test_rig_expect_opens (bob, wire, 1);
  expect_talker (bob, TEST_ALICE);
}
GST_END_TEST

GST_START_TEST (leaving_a_group_wipes_its_key)
{
  g_autoptr (TestLab) lab = test_lab_new (TEST_KMS, TEST_NOW);
  g_autoptr (McxKeyring) keyring = keyring_of (lab, TEST_BOB);
  g_autoptr (GstElement) listener =
      gst_object_ref_sink (make_listener (keyring, TEST_GROUP));
  g_autofree gchar *mikey =
      test_lab_send_base64 (lab, MCX_KEY_TYPE_GMK, TEST_GMS, TEST_BOB, NULL);

  fail_unless (gst_element_set_state (listener, GST_STATE_PLAYING) ==
      GST_STATE_CHANGE_SUCCESS);
  g_object_set (listener, "mikey", mikey, NULL);
  g_assert_cmpuint (count_keys (keyring), ==, 1);
  leave_group (keyring, TEST_GROUP, listener);
  g_assert_cmpuint (count_keys (keyring), ==, 0);
}
GST_END_TEST

static GstElement *
make (const gchar *factory)
{
  return gst_object_ref_sink (gst_element_factory_make (factory, NULL));
}

GST_START_TEST (rtpbin_links_both_elements_for_rtp_and_rtcp)
{
  g_autoptr (GstElement) encoder = make ("mcxkeyenc");
  g_autoptr (GstElement) decoder = make ("mcxkeydec");
  g_autoptr (GstElement) rtpbin = make ("rtpbin");
  const struct {
    const gchar *outer, *inner;
    GstElement *element;
  } paths[] = {
    { "send_rtp_sink_0", "rtp_sink_0", encoder },
    { "send_rtcp_src_0", "rtcp_sink_0", encoder },
    { "recv_rtp_sink_0", "rtp_src", decoder },
    { "recv_rtcp_sink_0", "rtcp_src", decoder },
  };

  protect_session_0 (rtpbin, encoder, decoder);
  for (guint i = 0; i < G_N_ELEMENTS (paths); i++) {
    g_autoptr (GstPad) outer =
        gst_element_request_pad_simple (rtpbin, paths[i].outer);
    g_autoptr (GstPad) inner =
        gst_element_get_static_pad (paths[i].element, paths[i].inner);
    g_assert_nonnull (outer);
    fail_unless (gst_pad_is_linked (inner));
  }
}
GST_END_TEST

static void
add_tests (Suite *suite)
{
  TCase *group = test_suite_add_group (suite, "embedding");

  tcase_add_test (group, a_private_call_is_keyed_by_its_sdp_offer);
  tcase_add_test (group, leaving_a_group_wipes_its_key);
  tcase_add_test (group, rtpbin_links_both_elements_for_rtp_and_rtcp);
}

int
main (int argc, char **argv)
{
  return test_suite_main ("embedding", add_tests, argc, argv);
}
