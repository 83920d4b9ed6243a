/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Private calls (TS 33.179 7.4). */
#include "member.h"

#define CALLING "role=initiator peer=" TEST_BOB

static TestRig *
join (TestSide side, TestLab *lab, const gchar *user, const gchar *properties,
    const gchar *mikey)
{
  return test_rig_new (side, "identity=\"%s\" %s mikey=\"%s\"",
      test_lab_folder (lab, user), properties, mikey);
}

static gchar *
get_offer (TestRig *rig)
{
  gchar *offer;

  g_object_get (rig->element, "offer", &offer, NULL);
  g_assert_nonnull (offer);
  return offer;
}

static void
expect_heard (TestRig *talker, TestRig *listener, guint16 seq)
{
  g_autoptr (GBytes) wire = test_rig_protect (talker, seq);

  test_rig_expect_opens (listener, wire, seq);
}

static const struct {
  const gchar *service;
  gboolean partner, hidden;
} calls[] = { { "mcptt" }, { "mcvideo" }, { "mcptt", .partner = TRUE },
  { "mcptt", .hidden = TRUE } };

GST_START_TEST (each_side_hears_the_other_and_not_itself)
{
  g_autoptr (TestLab) lab = test_lab_new (TEST_KMS, TEST_NOW);
  TestLab *labs[] = { lab,
    calls[__i__].partner ? test_lab_add_partner (lab, TEST_PARTNER_KMS) : lab };
  const gchar *users[] = { TEST_ALICE,
    calls[__i__].partner ? "sip:bob@partner.example" : TEST_BOB };
  const McxSealOptions options = { TEST_ALICE, users[1],
    calls[__i__].partner ? TEST_PARTNER_KMS : NULL,
    .hide_identities = calls[__i__].hidden, .to_self = TRUE };
  g_auto (McxKeyData) pck = { 0 };
  TestRig *rigs[2][TEST_N_SIDES];

  g_assert_true (mcx_key_data_init_random (&pck, MCX_KEY_TYPE_PCK, NULL));
  g_autoptr (GBytes) message = test_lab_seal_with (lab, &pck, &options);
  g_autofree gchar *mikey = g_base64_encode (
      g_bytes_get_data (message, NULL), g_bytes_get_size (message));
  for (guint i = 0; i < 2; i++) {
    g_autofree gchar *properties =
        g_strdup_printf ("service=%s peer=%s", calls[__i__].service, users[!i]);
    for (TestSide side = 0; side < TEST_N_SIDES; side++)
      rigs[i][side] = join (side, labs[i], users[i], properties, mikey);
  }
  for (guint i = 0; i < 2; i++) {
    g_autoptr (GBytes) wire = test_rig_protect (rigs[i][TEST_ENCODER], 1);

    test_rig_push (rigs[i][TEST_DECODER], wire);
    test_rig_expect_nothing (rigs[i][TEST_DECODER]);
    test_rig_expect_opens (rigs[!i][TEST_DECODER], wire, 1);
    g_autoptr (GstStructure) talker =
        test_rig_pop_message (rigs[!i][TEST_DECODER], "mcx-talker");
    g_assert_cmpstr (gst_structure_get_string (talker, "uri"), ==, users[i]);
  }
  for (guint i = 0; i < 2 * TEST_N_SIDES; i++)
    test_rig_free (rigs[i / 2][i % 2]);
}
GST_END_TEST

GST_START_TEST (a_second_device_and_a_monitor_join_by_the_offer)
{
  g_autoptr (TestLab) lab = test_lab_new (TEST_KMS, TEST_NOW);
  g_autoptr (TestRig) alice = join (TEST_ENCODER, lab, TEST_ALICE, CALLING, "");
  g_autofree gchar *offer = get_offer (alice);
  g_autoptr (TestRig) bob = join (TEST_ENCODER, lab, TEST_BOB, "", offer);
  g_autoptr (TestRig) device = join (TEST_DECODER, lab, TEST_ALICE, "", offer);
  g_autoptr (TestRig) monitor =
      join (TEST_DECODER, lab, TEST_ALICE, "role=monitor", offer);

  expect_heard (bob, device, 1);
  expect_heard (bob, monitor, 2);
  expect_heard (alice, monitor, 2);
}
GST_END_TEST

GST_START_TEST (each_start_sends_a_new_offer_in_its_caps)
{
  g_autoptr (TestLab) lab = test_lab_new (TEST_KMS, TEST_NOW);
  g_autoptr (TestRig) alice = join (TEST_ENCODER, lab, TEST_ALICE, CALLING, "");

  for (guint call = 0; call < 2; call++) {
    g_autoptr (TestRig) bob = join (TEST_DECODER, lab, TEST_BOB, "", "");
    g_autoptr (GBytes) wire = test_rig_protect (alice, 1);

    gst_harness_set_src_caps (
        bob->harness, gst_pad_get_current_caps (alice->harness->sinkpad));
    test_rig_expect_opens (bob, wire, 1);
    gst_element_set_state (alice->element, GST_STATE_READY);
    gst_harness_play (alice->harness);
    gst_harness_push_event (
        alice->harness, gst_event_new_stream_start ("next"));
    gst_harness_set_src_caps_str (alice->harness, "application/x-rtp");
  }
}
GST_END_TEST

GST_START_TEST (a_strangers_pck_does_not_take_the_call)
{
  g_autoptr (TestLab) lab = test_lab_new (TEST_KMS, TEST_NOW);
  g_autofree gchar *call =
      test_lab_send_base64 (lab, MCX_KEY_TYPE_PCK, TEST_ALICE, TEST_BOB, NULL);
  g_autofree gchar *other =
      test_lab_send_base64 (lab, MCX_KEY_TYPE_PCK, TEST_CAROL, TEST_BOB, NULL);
  g_autoptr (TestRig) bob = join (TEST_ENCODER, lab, TEST_BOB, "", call);
  g_autoptr (TestRig) monitor =
      join (TEST_DECODER, lab, TEST_BOB, "role=monitor", call);

  expect_heard (bob, monitor, 1);
  g_object_set (bob->element, "mikey", other, NULL);
  expect_heard (bob, monitor, 2);
}
GST_END_TEST

/* The key ID in the MKI of the next RTCP packet of @rig. */
static guint32
send_rtcp (TestRig *rig)
{
  g_autoptr (GBytes) clear = test_rtcp_new (TEST_SSRC);

  test_rig_push (rig, clear);
  g_autoptr (GBytes) wire = test_rig_pull (rig);
  gsize size;
  const guint8 *data = g_bytes_get_data (wire, &size);
  return GST_READ_UINT32_BE (data + size - 4);
}

GST_START_TEST (a_strangers_csk_does_not_take_floor_control)
{
  static const gchar *const signers[] = { TEST_ALICE, TEST_CAROL, TEST_ALICE };
  g_autoptr (TestLab) lab = test_lab_new (TEST_KMS, TEST_NOW);
  g_autoptr (TestRig) bob = join (TEST_ENCODER, lab, TEST_BOB, "", "");
  guint32 expected = 0;

  for (gsize i = 0; i < G_N_ELEMENTS (signers); i++) {
    g_auto (McxKeyData) key = { 0 };
    g_autofree gchar *mikey = test_lab_send_base64 (
        lab, MCX_KEY_TYPE_CSK, signers[i], TEST_BOB, &key);

    g_object_set (bob->element, "mikey", mikey, NULL);
    test_rig_expect_no_problem (bob);
    if (g_str_equal (signers[i], TEST_ALICE))
      expected = key.id;
    ck_assert_uint_eq (send_rtcp (bob), expected);
  }
}
GST_END_TEST

static const McxKeyType dated[] = { MCX_KEY_TYPE_PCK, MCX_KEY_TYPE_CSK };

GST_START_TEST (a_stale_message_is_refused)
{
  g_autoptr (TestLab) lab = test_lab_new (TEST_KMS, TEST_NOW - 400);
  g_autofree gchar *mikey =
      test_lab_send_base64 (lab, dated[__i__], TEST_ALICE, TEST_BOB, NULL);
  g_autoptr (TestRig) bob = join (TEST_DECODER, lab, TEST_BOB, "", "");

  g_object_set (bob->element, "mikey", mikey, NULL);
  test_rig_expect_problem (bob, GST_MESSAGE_WARNING, "stale");
}
GST_END_TEST

static void
add_tests (Suite *suite)
{
  TCase *group = test_suite_add_group (suite, "private-call");

  tcase_add_table_test (group, each_side_hears_the_other_and_not_itself, calls);
  tcase_add_test (group, a_second_device_and_a_monitor_join_by_the_offer);
  tcase_add_test (group, each_start_sends_a_new_offer_in_its_caps);
  tcase_add_test (group, a_strangers_pck_does_not_take_the_call);
  tcase_add_test (group, a_strangers_csk_does_not_take_floor_control);
  tcase_add_table_test (group, a_stale_message_is_refused, dated);
}

int
main (int argc, char **argv)
{
  return test_suite_main ("private-call", add_tests, argc, argv);
}
