/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A bad setting stops the start; bad input at run time stops nothing. */
#include "member.h"
#include "support/data.h"

/* Each is set on a member that would start. Paths are below tests/vectors. */
static const struct {
  const gchar *property;
  const gchar *value;
  const gchar *named; /* in the error */
} bad_settings[] = {
  { "identity", "lab/identities/nobody", "identities/nobody" },
  { "identity", "lab/expected.json", "expected.json" },
  { "mikey-location", "lab/absent.mikey", "absent.mikey" },
  { "mikey-location", "lab/bad-truncated.mikey", "bad-truncated.mikey" },
  { "mikey-location", "lab/bad-impostor.mikey", "signature" },
  { "mikey", "not base64!", "mikey" },
  { "key", "040bfe2a:" TEST_KEY_SECRET, "ID:KEY:RAND" },
  { "key", "040bfe2a:" TEST_KEY_SECRET ":00", "RAND" },
  { "key-id", "xyz", "key-id" },
};

static const gchar *const bad_messages[] = {
  "bad-altered-rand",
  "bad-other-recipient",
  "bad-parameters-tag",
  "bad-sakke-point",
  "bad-truncated",
};

static const gchar *const not_the_gms[] = { NULL, TEST_ALICE };

/* These tests run each row on both elements. */
#define SIDE (__i__ % TEST_N_SIDES)
#define ROW (__i__ / TEST_N_SIDES)
#define tcase_add_table_test_of_both(group, test, table) \
  tcase_add_loop_test (group, test, 0, TEST_N_SIDES *G_N_ELEMENTS (table))

static gchar *
fail_to_start (TestRig *rig)
{
  g_assert_cmpint (gst_element_set_state (rig->element, GST_STATE_PLAYING), ==,
      GST_STATE_CHANGE_FAILURE);
  return test_rig_pop_problem (rig, GST_MESSAGE_ERROR);
}

GST_START_TEST (a_bad_setting_is_an_error_that_names_the_cause_and_no_secret)
{
  g_autoptr (TestRig) rig = test_member_new_stopped (SIDE);
  const gchar *value = bad_settings[ROW].value;
  g_autofree gchar *path = test_vector_path ("%s", value);

  gst_util_set_object_arg (G_OBJECT (rig->element), bad_settings[ROW].property,
      g_str_has_prefix (value, "lab/") ? path : value);

  g_autofree gchar *error = fail_to_start (rig);
  test_assert_contains (error, bad_settings[ROW].named);
  g_assert_null (strstr (error, TEST_KEY_SECRET));
}
GST_END_TEST

GST_START_TEST (an_untrusted_signer_is_named_until_it_is_trusted)
{
  g_autoptr (TestRig) rig = test_member_new_stopped (SIDE);

  g_object_set (rig->element, "trusted-signers", not_the_gms[ROW], NULL);
  test_member_set_mikey (rig, "gmk-rel14");

  g_autofree gchar *error = fail_to_start (rig);
  test_assert_contains (error, TEST_GMS);
  test_assert_contains (error, "trusted-signers");

  gst_element_set_state (rig->element, GST_STATE_NULL);
  g_object_set (rig->element, "trusted-signers", "any", NULL);
  test_rig_start (rig);
  test_rig_expect_passes (rig, TEST_LAB_KEY, 1);
}
GST_END_TEST

GST_START_TEST (a_message_without_an_identity_is_an_error)
{
  g_autoptr (TestRig) rig = test_rig_new_stopped (__i__, "trusted-signers=any");

  test_member_set_mikey (rig, "gmk-rel14");

  g_autofree gchar *error = fail_to_start (rig);
  test_assert_contains (error, "identity");
}
GST_END_TEST

static void
expect_warning_and_carry_on (TestRig *rig, guint16 seq)
{
  g_autofree gchar *warning = test_rig_pop_problem (rig, GST_MESSAGE_WARNING);

  g_assert_nonnull (warning);
  test_rig_expect_passes (rig, TEST_LAB_KEY, seq);
  test_rig_expect_no_problem (rig);
}

GST_START_TEST (a_bad_message_is_a_warning_and_earlier_keys_carry_on)
{
  g_autoptr (TestRig) rig = test_member_new (SIDE);
  g_autofree gchar *bad = test_member_read_mikey (bad_messages[ROW]);

  test_member_set_mikey (rig, "gmk-rel14");

  test_rig_send_event (
      rig, GST_EVENT_CUSTOM_DOWNSTREAM, test_key_event_new (bad));
  expect_warning_and_carry_on (rig, 1);
  test_rig_send_caps (rig, "mikey", bad);
  expect_warning_and_carry_on (rig, 2);
  g_object_set (rig->element, "mikey", bad, NULL);
  expect_warning_and_carry_on (rig, 3);
}
GST_END_TEST

GST_START_TEST (a_key_event_without_a_key_is_a_warning)
{
  static const gchar *const events[] = { "mcx-key", "mcx-key, mikey=(int)1",
    "mcx-key, key=(string)text", "mcx-key, mikey=(string)NULL" };
  g_autoptr (TestRig) rig = test_member_new (__i__);

  test_member_set_mikey (rig, "gmk-rel14");
  for (gsize i = 0; i < G_N_ELEMENTS (events); i++) {
    test_rig_send_event (rig, GST_EVENT_CUSTOM_DOWNSTREAM,
        gst_structure_new_from_string (events[i]));
    expect_warning_and_carry_on (rig, (guint16) i);
  }
}
GST_END_TEST

GST_START_TEST (without_a_key_nothing_passes_and_one_warning_names_it)
{
  g_autoptr (TestRig) rig = test_rig_new (
      __i__, "user=" TEST_ALICE " key-id=040bfe2a key=" TEST_LAB_KEY);

  for (guint16 seq = 0; seq < 20; seq++)
    test_rig_expect_drops (rig, TEST_KEY, seq);
  test_rig_expect_problem (rig, GST_MESSAGE_WARNING, "040bfe2a");
  g_assert_cmpuint (test_rig_get_count (rig, "no-key"), ==, 20);
  g_assert_cmpuint (test_rig_get_count (rig, "dropped"), ==, 20);
  g_assert_cmpuint (test_rig_get_count (rig, "packets"), ==, 0);
}
GST_END_TEST

GST_START_TEST (another_groups_key_is_not_used)
{
  g_autoptr (TestRig) rig = test_member_new_stopped (__i__);

  g_object_set (rig->element, "group", "sip:police@example.org", NULL);
  test_member_set_mikey (rig, "gmk-rel14");
  test_rig_start (rig);
  test_rig_expect_drops (rig, TEST_LAB_KEY, 1);
}
GST_END_TEST

GST_START_TEST (an_encoder_does_not_guess_between_groups)
{
  g_autoptr (TestLab) lab = test_lab_new (TEST_KMS, TEST_NOW);
  g_auto (McxKeyData) gmk = { 0 };
  g_autofree gchar *first =
      test_lab_send_base64 (lab, MCX_KEY_TYPE_GMK, TEST_GMS, TEST_BOB, &gmk);

  gmk.id ^= 1;
  g_free (gmk.groups[0]);
  gmk.groups[0] = g_strdup ("sip:police@example.org");
  g_autofree gchar *second =
      test_lab_seal_base64 (lab, &gmk, TEST_GMS, TEST_BOB);
  g_autoptr (TestRig) rig = test_rig_new (TEST_ENCODER,
      "identity=\"%s\" mikey=\"%s,%s\" trusted-signers=" TEST_GMS,
      test_lab_folder (lab, TEST_BOB), first, second);

  test_rig_expect_drops (rig, TEST_KEY, 1);
  test_rig_expect_problem (rig, GST_MESSAGE_WARNING, "group");

  g_object_set (rig->element, "group", TEST_GROUP, NULL);
  g_bytes_unref (test_rig_protect (rig, 2));
}
GST_END_TEST

static void
add_tests (Suite *suite)
{
  TCase *group = test_suite_add_group (suite, "errors");

  tcase_add_table_test_of_both (group,
      a_bad_setting_is_an_error_that_names_the_cause_and_no_secret,
      bad_settings);
  tcase_add_table_test_of_both (
      group, an_untrusted_signer_is_named_until_it_is_trusted, not_the_gms);
  tcase_add_test_of_both (group, a_message_without_an_identity_is_an_error);
  tcase_add_table_test_of_both (group,
      a_bad_message_is_a_warning_and_earlier_keys_carry_on, bad_messages);
  tcase_add_test_of_both (group, a_key_event_without_a_key_is_a_warning);
  tcase_add_test_of_both (
      group, without_a_key_nothing_passes_and_one_warning_names_it);
  tcase_add_test_of_both (group, another_groups_key_is_not_used);
  tcase_add_test (group, an_encoder_does_not_guess_between_groups);
}

int
main (int argc, char **argv)
{
  return test_suite_main ("errors", add_tests, argc, argv);
}
