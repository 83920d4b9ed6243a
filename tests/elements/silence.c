/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Ordinary life mutes no call for good, and a mute element says why. */
#include <glib/gstdio.h>

#include "call.h"
#include "support/data.h"

#define POLICE "sip:police@example.org"
#define DAY 86400

static TestLab *lab;
static TestDir *folder;
static McxKeyring *keyring;

static void
set_up (void)
{
  lab = test_lab_new (TEST_KMS, TEST_TIME);
  folder = test_dir_new ();
  keyring = g_object_new (MCX_TYPE_KEYRING, "trusted-signers", TEST_GMS, NULL);
  mcx_keyring_set_time (keyring, TEST_TIME);
}

static void
tear_down (void)
{
  g_object_unref (keyring);
  test_dir_free (folder);
  test_lab_free (lab);
}

G_GNUC_PRINTF (2, 3)
static TestRig *
start_bob (TestSide side, const gchar *format, ...)
{
  va_list args;

  va_start (args, format);
  g_autofree gchar *properties = g_strdup_vprintf (format, args);
  va_end (args);
  TestRig *rig = test_rig_new_stopped (
      side, "identity=\"%s\" %s", test_lab_folder (lab, TEST_BOB), properties);
  g_object_set (rig->element, "keyring", keyring, NULL);
  test_rig_start (rig);
  return rig;
}

/* Writes the message of a new key, and returns its ID. */
static guint32
write_key (const gchar *where, McxKeyType type, const gchar *signer,
    const gchar *recipient)
{
  g_auto (McxKeyData) key = { 0 };
  g_autofree gchar *mikey =
      test_lab_send_base64 (lab, type, signer, recipient, &key);
  g_autofree gchar *path = g_strdup_printf ("%s/%08x", where, key.id);

  fail_unless (g_file_set_contents (path, mikey, -1, NULL));
  return key.id;
}

static gboolean
sends (TestRig *rig)
{
  static guint16 seq;
  g_autoptr (GBytes) clear = test_clear_new (++seq);

  test_rig_push (rig, clear);
  g_autoptr (GstBuffer) wire = gst_harness_try_pull (rig->harness);
  return wire != NULL;
}

static void
await_active (guint32 id)
{
  TEST_AWAIT (mcx_keyring_get_state (keyring, id) == MCX_KEY_STATE_ACTIVE);
}

GST_START_TEST (a_gmk_follows_the_clock_both_ways_unless_it_is_revoked)
{
  g_auto (McxKeyData) key = { 0 };

  test_gmk_init (&key, TEST_TIME - 10);
  key.expiry = TEST_TIME + 10;
  g_autofree gchar *mikey =
      test_lab_seal_base64 (lab, &key, TEST_GMS, TEST_BOB);
  mcx_keyring_set_time (keyring, __i__ ? TEST_TIME + DAY : 0);
  g_autoptr (TestRig) bob = start_bob (TEST_ENCODER, "mikey=\"%s\"", mikey);

  for (guint i = 0; i < 4; i++) {
    fail_if (sends (bob));
    mcx_keyring_set_time (keyring, TEST_TIME);
    fail_unless (sends (bob));
    mcx_keyring_set_time (keyring, i % 2 ? TEST_TIME + DAY : 0);
  }
  key.revoked = TRUE;
  g_autofree gchar *end = test_lab_seal_base64 (lab, &key, TEST_GMS, TEST_BOB);
  fail_unless (mcx_keyring_add_mikey (keyring, end, NULL));
  mcx_keyring_set_time (keyring, TEST_TIME);
  fail_if (sends (bob));
}
GST_END_TEST

GST_START_TEST (a_pck_in_the_folder_opens_once_the_clock_is_right)
{
  guint32 id = write_key (folder, MCX_KEY_TYPE_PCK, TEST_ALICE, TEST_BOB);

  mcx_keyring_set_time (keyring, 0);
  g_autoptr (TestRig) bob =
      start_bob (TEST_ENCODER, "mikey-location=%s", folder);
  test_rig_expect_problem (bob, GST_MESSAGE_WARNING, "check both clocks");
  /* A file is read a second time by itself: let that pass. */
  await_active (write_key (folder, MCX_KEY_TYPE_MUSIK, TEST_GMS, TEST_BOB));
  g_autofree gchar *path = g_build_filename (folder, "README", NULL);
  fail_unless (g_file_set_contents (path, "text", -1, NULL));
  gst_message_unref (gst_bus_timed_pop_filtered (
      bob->bus, GST_CLOCK_TIME_NONE, GST_MESSAGE_WARNING));

  mcx_keyring_set_time (keyring, TEST_TIME);
  await_active (id);
  fail_unless (sends (bob));
}
GST_END_TEST

GST_START_TEST (a_pck_in_the_property_opens_once_the_clock_is_right)
{
  g_autofree gchar *mikey =
      test_lab_send_base64 (lab, MCX_KEY_TYPE_PCK, TEST_ALICE, TEST_BOB, NULL);

  mcx_keyring_set_time (keyring, TEST_TIME + DAY);
  g_autoptr (TestRig) bob = start_bob (TEST_ENCODER, "peer=" TEST_ALICE);
  g_object_set (bob->element, "mikey", mikey, NULL);
  test_rig_expect_problem (bob, GST_MESSAGE_WARNING, "stale");
  fail_if (sends (bob));
  mcx_keyring_set_time (keyring, TEST_TIME);
  fail_unless (sends (bob));
}
GST_END_TEST

GST_START_TEST (a_radio_that_boots_in_1970_starts_and_waits_for_the_time)
{
  g_autofree gchar *mikey =
      test_lab_send_base64 (lab, MCX_KEY_TYPE_PCK, TEST_ALICE, TEST_BOB, NULL);

  mcx_keyring_set_time (keyring, 0);
  g_autoptr (TestRig) bob = start_bob (TEST_ENCODER, "mikey=\"%s\"", mikey);
  test_rig_expect_problem (bob, GST_MESSAGE_WARNING, "check both clocks");
  fail_if (sends (bob));
  mcx_keyring_set_time (keyring, TEST_TIME);
  fail_unless (sends (bob));
}
GST_END_TEST

static const struct {
  McxKeyType type;
  const gchar *warning;
} leftovers[] = { { MCX_KEY_TYPE_PCK }, { MCX_KEY_TYPE_CSK, "stale" },
  { MCX_KEY_TYPE_GMK, "trusted-signers" } };

GST_START_TEST (a_refused_file_beside_a_groups_key_stops_no_start)
{
  write_key (folder, MCX_KEY_TYPE_GMK, TEST_GMS, TEST_BOB);
  write_key (folder, leftovers[__i__].type, TEST_CAROL, TEST_BOB);
  mcx_keyring_set_time (keyring, TEST_TIME + 600);
  g_autoptr (TestRig) bob = start_bob (
      TEST_ENCODER, "group=" TEST_GROUP " mikey-location=%s", folder);

  fail_unless (sends (bob));
  if (leftovers[__i__].warning)
    test_rig_expect_problem (
        bob, GST_MESSAGE_WARNING, leftovers[__i__].warning);
  test_rig_expect_no_problem (bob);
}
GST_END_TEST

GST_START_TEST (a_folder_that_is_not_there_yet_is_waited_for)
{
  g_autofree gchar *later = g_build_filename (folder, "a", "keys", NULL);
  g_autoptr (TestRig) bob = start_bob (__i__, "mikey-location=%s", later);

  test_rig_expect_problem (bob, GST_MESSAGE_WARNING, "waiting for it");
  g_mkdir_with_parents (later, 0700);
  await_active (write_key (later, MCX_KEY_TYPE_GMK, TEST_GMS, TEST_BOB));
  test_rig_expect_no_problem (bob);
}
GST_END_TEST

static const struct {
  const gchar *properties, *recipient, *advice;
} advice[] = {
  { "", TEST_ALICE, "has no message for " TEST_BOB },
  { "role=initiator", TEST_BOB, "set peer" },
  { "group=" POLICE, TEST_BOB, "of " TEST_GROUP "), so check group" },
  { "key-id=0a000001", TEST_BOB, "put its message into" },
};

GST_START_TEST (advice_fits_the_settings)
{
  write_key (folder, MCX_KEY_TYPE_GMK, TEST_GMS, advice[__i__].recipient);
  g_autoptr (TestRig) bob = start_bob (
      TEST_ENCODER, "mikey-location=%s %s", folder, advice[__i__].properties);

  fail_if (sends (bob));
  test_rig_expect_problem (bob, GST_MESSAGE_WARNING, advice[__i__].advice);
}
GST_END_TEST

GST_START_TEST (a_listener_is_told_that_the_folder_has_nothing_for_it)
{
  write_key (folder, MCX_KEY_TYPE_GMK, TEST_GMS, TEST_ALICE);
  g_autoptr (TestRig) bob =
      start_bob (TEST_DECODER, "mikey-location=%s", folder);

  test_rig_expect_drops (bob, TEST_KEY, 1);
  test_rig_expect_problem (
      bob, GST_MESSAGE_WARNING, "no message for " TEST_BOB);
}
GST_END_TEST

GST_START_TEST (a_user_whom_the_identity_lacks_is_warned_of)
{
  g_autoptr (TestRig) bob = start_bob (__i__, "user=sip:bbo@example.org");

  test_rig_expect_problem (bob, GST_MESSAGE_WARNING, "has one of " TEST_BOB);
  g_object_set (bob->element, "user", TEST_BOB, NULL);
  test_rig_expect_no_problem (bob);
  g_object_set (bob->element, "user", TEST_CAROL, NULL);
  test_rig_expect_problem (bob, GST_MESSAGE_WARNING, "user is " TEST_CAROL);
}
GST_END_TEST

GST_START_TEST (the_end_of_the_last_key_period_is_warned_of)
{
  const GPtrArray *sets = test_lab_identity (lab, TEST_BOB)->key_sets;
  const McxKeySet *last = sets->pdata[sets->len - 1];
  gint64 end = mcx_key_period_start (&last->period, 1, TEST_TIME);
  g_autoptr (TestRig) running = start_bob (TEST_ENCODER, TEST_KEYED);
  g_autoptr (GError) error = NULL;

  test_rig_expect_no_problem (running);
  mcx_keyring_set_time (keyring, end - DAY);
  fail_unless (sends (running));
  g_autoptr (GstMessage) message = gst_bus_timed_pop_filtered (
      running->bus, GST_CLOCK_TIME_NONE, GST_MESSAGE_WARNING);
  gst_message_parse_warning (message, &error, NULL);
  test_assert_contains (error->message, TEST_BOB " ends at");

  mcx_keyring_set_time (keyring, end);
  g_autoptr (TestRig) late = start_bob (TEST_DECODER, TEST_KEYED);
  test_rig_expect_problem (late, GST_MESSAGE_WARNING, TEST_BOB " ended at");
}
GST_END_TEST

GST_START_TEST (a_call_outlasts_a_stop_where_its_offer_is_set_as_mikey)
{
  g_autoptr (TestRig) bob =
      start_bob (TEST_ENCODER, "role=initiator peer=" TEST_ALICE);
  g_autofree gchar *offer = NULL, *again = NULL;

  g_object_get (bob->element, "offer", &offer, NULL);
  g_object_set (bob->element, "mikey", offer, NULL);
  gst_element_set_state (bob->element, GST_STATE_READY);
  mcx_keyring_set_time (keyring, TEST_TIME + 3600);
  gst_harness_play (bob->harness);
  g_object_get (bob->element, "offer", &again, NULL);
  g_assert_cmpstr (again, ==, offer);
  test_rig_expect_no_problem (bob);
}
GST_END_TEST

/* TEST_KEY_ID has eight digits in decimal too. */
static const gchar *const key_ids[] = { "040bfe2a", "0x40bfe2a", "67894826",
  "(uint)67894826" };

GST_START_TEST (a_key_id_is_taken_as_any_message_prints_it)
{
  g_autoptr (TestRig) rig =
      test_rig_new_stopped (TEST_ENCODER, TEST_KEYED_ALICE);

  g_object_set (rig->element, "key-id", key_ids[__i__], NULL);
  test_rig_start (rig);
  test_rig_expect_passes (rig, TEST_KEY, 1);
  g_autoptr (GstStructure) said = test_rig_pop_message (rig, "mcx-key");
  g_assert_cmpstr (
      gst_structure_get_string (said, "key-id-hex"), ==, "040bfe2a");

  g_autofree gchar *id = NULL;
  g_object_set (rig->element, "key-id", "436207617", NULL);
  g_object_get (rig->element, "key-id", &id, NULL);
  g_assert_cmpstr (id, ==, "1a000001");
}
GST_END_TEST

static guint64
get_dropped (const GstStructure *stats)
{
  guint64 count;

  fail_unless (gst_structure_has_name (stats, "mcx-stats"));
  fail_unless (gst_structure_get_uint64 (stats, "dropped", &count));
  return count;
}

GST_START_TEST (the_counters_are_posted_at_eos_and_on_request)
{
  g_autoptr (TestRig) rig = test_rig_new (__i__, "user=" TEST_ALICE);

  test_rig_expect_drops (rig, TEST_KEY, 1);
  g_assert_null (test_rig_pop_message (rig, "mcx-stats"));
  gst_harness_push_event (rig->harness, gst_event_new_eos ());
  g_autoptr (GstStructure) last = test_rig_pop_message (rig, "mcx-stats");
  ck_assert_uint_eq (get_dropped (last), 1);

  g_object_set (rig->element, "stats-interval", 1, NULL);
  for (guint i = 0; i < 3; i++) {
    g_autoptr (GstMessage) message = gst_bus_timed_pop_filtered (
        rig->bus, GST_CLOCK_TIME_NONE, GST_MESSAGE_ELEMENT);
    ck_assert_uint_eq (get_dropped (gst_message_get_structure (message)), 1);
  }
}
GST_END_TEST

static GString *kept_log;

static void
keep_line (GstDebugCategory *category, GstDebugLevel level, const gchar *file,
    const gchar *function, gint line, GObject *object, GstDebugMessage *message,
    gpointer unused)
{
  if (kept_log)
    g_string_append_printf (kept_log, "%s %d %s\n",
        gst_debug_category_get_name (category), level,
        gst_debug_message_get (message));
}

GST_START_TEST (the_log_has_each_key_choice_and_drop)
{
  g_autoptr (GString) log = g_string_new (NULL);
  g_autoptr (TestRig) rig = test_rig_new (__i__, "user=" TEST_ALICE);
  g_autoptr (GBytes) junk = g_bytes_new_static ("junk", 4);
  g_autoptr (GBytes) packet = test_rig_make_input (rig, TEST_KEY, 1);

  kept_log = log;
  gst_debug_set_threshold_from_string ("mcx*:5", TRUE);
  g_object_set (rig->element, "key", TEST_KEY, NULL);
  test_rig_push (rig, packet);
  test_rig_push (rig, junk);
  gst_debug_set_threshold_from_string ("", TRUE);
  kept_log = NULL;

  test_assert_contains (log->str, "mcx 4 mcx-key, ");
  test_assert_contains (log->str,
      __i__ == TEST_ENCODER ? "mcxkeyenc 4 sending RTP under GMK 040bfe2a"
                            : "mcxkeydec 4 mcx-talker, ");
  test_assert_contains (log->str, " 5 dropped RTP of 4 bytes: malformed");
}
GST_END_TEST

GST_START_TEST (an_error_has_a_fitting_code_and_its_own_line)
{
  g_autoptr (TestRig) rig =
      test_rig_new_stopped (TEST_ENCODER, "state-dir=/dev/null/state");
  g_autoptr (GError) error = NULL;
  g_autofree gchar *debug = NULL;

  fail_if (gst_element_set_state (rig->element, GST_STATE_PAUSED));
  g_autoptr (GstMessage) message =
      gst_bus_pop_filtered (rig->bus, GST_MESSAGE_ERROR);
  gst_message_parse_error (message, &error, &debug);
  g_assert_error (error, GST_RESOURCE_ERROR, GST_RESOURCE_ERROR_OPEN_WRITE);
  test_assert_contains (debug, "change_state ()");
}
GST_END_TEST

static void
add_tests (Suite *suite)
{
  TCase *group = test_suite_add_group (suite, "silence");

  tcase_add_checked_fixture (group, set_up, tear_down);
  tcase_add_loop_test (
      group, a_gmk_follows_the_clock_both_ways_unless_it_is_revoked, 0, 2);
  tcase_add_test (group, a_pck_in_the_folder_opens_once_the_clock_is_right);
  tcase_add_test (
      group, a_radio_that_boots_in_1970_starts_and_waits_for_the_time);
  tcase_add_test (group, a_pck_in_the_property_opens_once_the_clock_is_right);
  tcase_add_table_test (
      group, a_refused_file_beside_a_groups_key_stops_no_start, leftovers);
  tcase_add_test_of_both (group, a_folder_that_is_not_there_yet_is_waited_for);
  tcase_add_table_test (group, advice_fits_the_settings, advice);
  tcase_add_test (group, a_listener_is_told_that_the_folder_has_nothing_for_it);
  tcase_add_test_of_both (group, a_user_whom_the_identity_lacks_is_warned_of);
  tcase_add_test (group, the_end_of_the_last_key_period_is_warned_of);
  tcase_add_test (
      group, a_call_outlasts_a_stop_where_its_offer_is_set_as_mikey);
  tcase_add_table_test (
      group, a_key_id_is_taken_as_any_message_prints_it, key_ids);
  tcase_add_test_of_both (group, the_counters_are_posted_at_eos_and_on_request);
  tcase_add_test_of_both (group, the_log_has_each_key_choice_and_drop);
  tcase_add_test (group, an_error_has_a_fitting_code_and_its_own_line);
}

int
main (int argc, char **argv)
{
  /* Before gst_init(), after which each such change leaks a list. */
  gst_debug_remove_log_function (gst_debug_log_default);
  gst_debug_add_log_function (keep_line, NULL, NULL);
  return test_suite_main ("silence", add_tests, argc, argv);
}
