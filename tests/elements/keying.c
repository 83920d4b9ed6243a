/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The ways by which a key reaches either element. */
#include <mcx/mcx.h>

#include "base/text.h"
#include "member.h"
#include "support/data.h"

static const gchar *const caps_fields[] = { "mikey", "x-mikey" };

static const GstEventType event_types[] = {
  GST_EVENT_CUSTOM_DOWNSTREAM,
  GST_EVENT_CUSTOM_DOWNSTREAM_STICKY,
  GST_EVENT_CUSTOM_DOWNSTREAM_OOB,
  GST_EVENT_CUSTOM_UPSTREAM,
  GST_EVENT_CUSTOM_BOTH,
};

/* Empties the harness's queues, and counts the events that have @name. */
static guint
count_events (TestRig *rig, const gchar *name)
{
  GstEvent *event;
  guint count = 0;

  while ((event = gst_harness_try_pull_event (rig->harness)) ||
      (event = gst_harness_try_pull_upstream_event (rig->harness))) {
    count += gst_event_has_name (event, name);
    gst_event_unref (event);
  }
  return count;
}

GST_START_TEST (the_key_property_takes_a_list_and_cannot_be_read)
{
  g_autoptr (TestRig) rig = test_rig_new (__i__,
      "user=" TEST_ALICE " key-id=0d874f30 key=\"" TEST_KEY "," TEST_LAB_KEY
      "\"");
  GParamSpec *key =
      g_object_class_find_property (G_OBJECT_GET_CLASS (rig->element), "key");

  test_rig_expect_passes (rig, TEST_LAB_KEY, 1);
  fail_if (key->flags & G_PARAM_READABLE);
}
GST_END_TEST

GST_START_TEST (the_mikey_property_takes_a_list_with_prefixes)
{
  g_autoptr (TestRig) rig = test_member_new_stopped (__i__);
  g_autofree gchar *other = test_member_read_mikey ("gmk-rel13");
  g_autofree gchar *wanted = test_member_read_mikey ("gmk-rel14");
  g_autofree gchar *list = g_strdup_printf ("%s,mikey %s", other, wanted);

  g_object_set (rig->element, "mikey", list, NULL);
  gst_util_set_object_arg (G_OBJECT (rig->element), "key-id", "0d874f30");
  test_rig_start (rig);
  test_rig_expect_passes (rig, TEST_LAB_KEY, 1);
  test_rig_expect_no_problem (rig);
}
GST_END_TEST

GST_START_TEST (the_mikey_property_may_be_set_while_playing)
{
  g_autoptr (TestRig) rig = test_member_new (__i__);

  test_rig_expect_drops (rig, TEST_LAB_KEY, 1);
  test_member_set_mikey (rig, "gmk-rel14");
  test_rig_expect_passes (rig, TEST_LAB_KEY, 2);
}
GST_END_TEST

GST_START_TEST (mikey_location_names_a_file_or_a_folder)
{
  g_autoptr (TestDir) dir = test_dir_new ();
  g_autofree gchar *file = g_build_filename (dir, "bob.mikey", NULL);
  g_autofree gchar *mikey = test_member_read_mikey ("gmk-rel14");
  const gchar *locations[] = { file, dir };

  fail_unless (g_file_set_contents (file, mikey, -1, NULL));
  for (gsize i = 0; i < G_N_ELEMENTS (locations); i++) {
    g_autoptr (TestRig) rig = test_member_new_stopped (__i__);

    g_object_set (rig->element, "mikey-location", locations[i], NULL);
    test_rig_start (rig);
    test_rig_expect_passes (rig, TEST_LAB_KEY, (guint16) i);
  }
}
GST_END_TEST

GST_START_TEST (caps_bring_a_key_and_lose_its_field)
{
  g_autofree gchar *mikey = test_member_read_mikey ("gmk-rel14");

  for (gsize i = 0; i < G_N_ELEMENTS (caps_fields); i++) {
    g_autoptr (TestRig) rig = test_member_new (__i__);

    test_rig_send_caps (rig, caps_fields[i], mikey);
    test_rig_expect_passes (rig, TEST_LAB_KEY, (guint16) i);

    g_autoptr (GstCaps) caps = gst_pad_get_current_caps (rig->harness->sinkpad);
    g_autofree gchar *text = gst_caps_to_string (caps);
    g_assert_cmpstr (text, ==, test_side_output_type (__i__));
  }
}
GST_END_TEST

/* Takes @structure. */
static void
expect_event_brings_key (
    TestRig *rig, GstEventType type, GstStructure *structure, guint16 seq)
{
  test_rig_expect_drops (rig, TEST_LAB_KEY, seq);
  test_rig_send_event (rig, type, structure);
  test_rig_expect_passes (rig, TEST_LAB_KEY, seq + 1);
  g_assert_cmpuint (count_events (rig, "mcx-key"), ==, 0);
}

GST_START_TEST (an_event_of_any_kind_brings_a_message_and_is_consumed)
{
  g_autofree gchar *mikey = test_member_read_mikey ("gmk-rel14");

  for (gsize i = 0; i < G_N_ELEMENTS (event_types); i++) {
    g_autoptr (TestRig) rig = test_member_new (__i__);

    expect_event_brings_key (
        rig, event_types[i], test_key_event_new (mikey), (guint16) (2 * i));
  }
}
GST_END_TEST

GST_START_TEST (an_event_of_any_kind_brings_a_key_and_is_consumed)
{
  for (gsize i = 0; i < G_N_ELEMENTS (event_types); i++) {
    g_autoptr (TestRig) rig = test_rig_new (__i__, "user=" TEST_BOB);
    g_autoptr (McxKey) key = mcx_key_new_from_string (TEST_LAB_KEY, NULL);

    expect_event_brings_key (rig, event_types[i],
        gst_structure_new ("mcx-key", "key", MCX_TYPE_KEY, key, NULL),
        (guint16) (2 * i));
  }
}
GST_END_TEST

GST_START_TEST (other_custom_events_pass)
{
  g_autoptr (TestRig) rig = test_rig_new (__i__, TEST_KEYED_ALICE);

  for (gsize i = 0; i < G_N_ELEMENTS (event_types); i++) {
    test_rig_send_event (
        rig, event_types[i], gst_structure_new_empty ("other"));
    g_assert_cmpuint (count_events (rig, "other"), ==, 1);
  }
}
GST_END_TEST

/* A new GMK for Bob, in force since @age seconds before the lab's time. Returns
 * its message, and in @text its ID:KEY:RAND. */
static gchar *
issue_gmk (TestLab *lab, gint64 age, gchar **text)
{
  g_auto (McxKeyData) gmk = { 0 };

  g_bytes_unref (
      test_lab_send (lab, MCX_KEY_TYPE_GMK, TEST_GMS, TEST_BOB, &gmk));
  gmk.activation = test_lab_get_time (lab) - age;

  g_autofree gchar *secret = mcx_hex_encode (&gmk.secret, MCX_SECRET_SIZE);
  g_autofree gchar *rand = mcx_hex_encode (gmk.rand, gmk.rand_size);
  *text = g_strdup_printf ("%08x:%s:%s", gmk.id, secret, rand);
  return test_lab_seal_base64 (lab, &gmk, TEST_GMS, TEST_BOB);
}

GST_START_TEST (a_serialized_event_rekeys_between_two_packets)
{
  g_autoptr (TestLab) lab = test_lab_new (TEST_KMS, TEST_NOW);
  g_autofree gchar *old_key = NULL, *new_key = NULL;
  g_autofree gchar *old_mikey = issue_gmk (lab, 60, &old_key);
  g_autofree gchar *new_mikey = issue_gmk (lab, 30, &new_key);
  g_autoptr (TestRig) rig = test_rig_new (__i__,
      "identity=\"%s\" mikey=\"%s\" trusted-signers=" TEST_GMS,
      test_lab_folder (lab, TEST_BOB), old_mikey);

  test_rig_expect_passes (rig, old_key, 1);
  test_rig_send_event (
      rig, GST_EVENT_CUSTOM_DOWNSTREAM, test_key_event_new (new_mikey));
  test_rig_expect_passes (rig, new_key, 2);
  test_rig_expect_no_problem (rig);
}
GST_END_TEST

GST_START_TEST (one_message_tells_of_a_new_key)
{
  g_autoptr (TestRig) rig = test_member_new (__i__);

  test_member_set_mikey (rig, "gmk-rel14");
  test_member_set_mikey (rig, "gmk-rel14");

  g_autoptr (GstStructure) key = test_rig_pop_message (rig, "mcx-key");
  g_assert_cmphex (test_get_uint (key, "key-id"), ==, TEST_LAB_KEY_ID);
  g_assert_cmpstr (gst_structure_get_string (key, "type"), ==, "gmk");
  g_assert_cmpstr (gst_structure_get_string (key, "state"), ==, "active");
  g_assert_cmpstr (gst_structure_get_string (key, "signer"), ==, TEST_GMS);
  g_assert_cmpstr (gst_structure_get_string (key, "group"), ==, TEST_LAB_GROUP);
  g_assert_null (test_rig_pop_message (rig, "mcx-key"));
}
GST_END_TEST

static void
add_tests (Suite *suite)
{
  TCase *group = test_suite_add_group (suite, "keying");

  tcase_add_test_of_both (
      group, the_key_property_takes_a_list_and_cannot_be_read);
  tcase_add_test_of_both (group, the_mikey_property_takes_a_list_with_prefixes);
  tcase_add_test_of_both (group, the_mikey_property_may_be_set_while_playing);
  tcase_add_test_of_both (group, mikey_location_names_a_file_or_a_folder);
  tcase_add_test_of_both (group, caps_bring_a_key_and_lose_its_field);
  tcase_add_test_of_both (
      group, an_event_of_any_kind_brings_a_message_and_is_consumed);
  tcase_add_test_of_both (
      group, an_event_of_any_kind_brings_a_key_and_is_consumed);
  tcase_add_test_of_both (group, other_custom_events_pass);
  tcase_add_test_of_both (group, a_serialized_event_rekeys_between_two_packets);
  tcase_add_test_of_both (group, one_message_tells_of_a_new_key);
}

int
main (int argc, char **argv)
{
  return test_suite_main ("keying", add_tests, argc, argv);
}
