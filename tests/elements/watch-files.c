/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What may happen to a watched folder, its files and the identity. Each test is
 * a process of its own, and works in a scratch folder. */
#include <glib/gstdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/input-limits.h"
#include "call.h"
#include "keyring/folder/watch.h"
#include "support/data.h"
#include "support/folder.h"

static TestCall *call;
static TestRig *rig;
static TestDir *scratch;

static void
watch (const gchar *path)
{
  g_object_set (rig->element, "mikey-location", path, NULL);
}

static void
set_up (void)
{
  call = test_call_new ("", TEST_TIME);
  rig = call->rigs[TEST_DECODER];
  scratch = test_dir_new ();
  ck_assert_int_eq (g_chdir (scratch), 0);
  ck_assert_int_eq (g_mkdir ("in", 0700), 0);
  ck_assert_int_eq (g_mkdir ("next", 0700), 0);
  watch ("in");
}

static void
tear_down (void)
{
  test_call_free (call);
  test_dir_free (scratch);
}

/* The message of a new GMK for @user. */
static gchar *
make_message (const gchar *user, guint32 *id)
{
  g_auto (McxKeyData) key = { 0 };
  gchar *mikey =
      test_lab_send_base64 (call->lab, MCX_KEY_TYPE_GMK, TEST_GMS, user, &key);

  *id = key.id;
  return mikey;
}

static void
put (const gchar *path, const gchar *text)
{
  fail_unless (g_file_set_contents_full (
      path, text, -1, G_FILE_SET_CONTENTS_NONE, 0600, NULL));
}

static guint32
put_key (const gchar *path)
{
  guint32 id;
  g_autofree gchar *mikey = make_message (TEST_BOB, &id);

  put (path, mikey);
  return id;
}

static void
move (const gchar *from, const gchar *to)
{
  ck_assert_int_eq (g_rename (from, to), 0);
}

static gboolean
is_held (guint32 id)
{
  return mcx_keyring_get_state (call->keyrings[TEST_DECODER], id) ==
      MCX_KEY_STATE_ACTIVE;
}

static void
await_key (guint32 id)
{
  TEST_AWAIT (is_held (id));
}

/* The next WARNING has @part in it. */
static void
await_warning (TestRig *from, const gchar *part)
{
  g_autofree gchar *text = NULL;

  TEST_AWAIT ((text = test_rig_pop_problem (from, GST_MESSAGE_WARNING)));
  test_assert_contains (text, part);
}

GST_START_TEST (a_file_may_be_renamed_into_place_and_over_another)
{
  for (guint i = 0; i < 2; i++) {
    guint32 id = put_key ("in/.new");

    move ("in/.new", "in/key");
    await_key (id);
  }
}
GST_END_TEST

GST_START_TEST (a_replaced_folder_is_read_and_then_watched)
{
  await_key (put_key ("in/key"));
  guint32 id = put_key ("next/key");
  move ("in", "old");
  move ("next", "in");
  await_key (id);
  await_key (put_key ("in/later"));
  test_rig_expect_no_problem (rig);
}
GST_END_TEST

GST_START_TEST (a_swapped_link_is_followed)
{
  ck_assert_int_eq (symlink ("in", "link"), 0);
  ck_assert_int_eq (symlink ("next", "new-link"), 0);
  watch ("link");
  await_key (put_key ("in/key"));
  guint32 id = put_key ("next/key");
  move ("new-link", "link");
  await_key (id);
  await_key (put_key ("next/later"));
}
GST_END_TEST

/* The second file's warning comes a period later, after any repeat. */
GST_START_TEST (a_bad_file_warns_once)
{
  put ("in/first", "no message");
  await_warning (rig, "in/first");
  put ("in/first", "still none");
  put ("in/second", "no message");
  await_warning (rig, "in/second");
  await_key (put_key ("in/third"));
  test_rig_expect_no_problem (rig);
}
GST_END_TEST

GST_START_TEST (a_folder_that_vanishes_warns_once_and_may_come_back)
{
  guint32 id = put_key ("in/key");
  g_autoptr (TestRig) other =
      test_rig_new (TEST_DECODER, "mikey-location=next");

  await_key (id);
  move ("in", "away");
  await_warning (rig, "cannot watch in");
  /* Another element's warning shows that a further period has passed. */
  put ("next/bad", "no message");
  await_warning (other, "next/bad");
  test_rig_expect_no_problem (rig);
  fail_unless (is_held (id));

  id = put_key ("away/later");
  move ("away", "in");
  await_key (id);
}
GST_END_TEST

static void
swap_in_fifo (McxKeyring *keyring)
{
  if (g_file_test ("fifo", G_FILE_TEST_EXISTS))
    move ("fifo", "next/b");
}

GST_START_TEST (a_fifo_that_is_swapped_in_after_the_listing_blocks_nothing)
{
  put_key ("next/a");
  guint32 swapped = put_key ("next/b"), last = put_key ("next/c");

  ck_assert_int_eq (mkfifo ("fifo", 0600), 0);
  g_signal_connect (call->keyrings[TEST_DECODER], "key-changed",
      G_CALLBACK (swap_in_fifo), NULL);
  watch ("next");
  fail_unless (is_held (last) && !is_held (swapped));
  await_key (put_key ("next/d"));
  test_rig_expect_no_problem (rig);
}
GST_END_TEST

/* Adds the files of @user's identity to the folder of Bob's. */
static void
extend_identity (const gchar *user)
{
  const gchar *from = test_lab_folder (call->lab, user);
  g_autoptr (GDir) dir = g_dir_open (from, 0, NULL);

  for (const gchar *name; (name = g_dir_read_name (dir));) {
    g_autofree gchar *source = g_build_filename (from, name, NULL);
    g_autofree gchar *target = g_strconcat (
        test_lab_folder (call->lab, TEST_BOB), "/more-", name, NULL);

    move (source, target);
  }
}

/* The identities grow by new files, or by a call of the application's. */
GST_START_TEST (a_new_identity_opens_old_files_and_brings_no_removed_key_back)
{
  McxKeyring *keyring = call->keyrings[TEST_DECODER];
  guint32 beside = put_key ("in/a"), within, carols;
  g_autofree gchar *first = make_message (TEST_BOB, &within);
  g_autofree gchar *second = make_message (TEST_CAROL, &carols);
  g_autofree gchar *both = g_strjoin ("\n", first, second, NULL);

  put ("in/.new", both);
  move ("in/.new", "in/b");
  await_key (within);
  fail_unless (mcx_keyring_remove_key (keyring, beside));
  fail_unless (mcx_keyring_remove_key (keyring, within));
  /* Once this has warned, the other files have had their second reading. */
  put ("in/c", "no message");
  await_warning (rig, "in/c");
  fail_if (is_held (carols));

  if (__i__)
    extend_identity (TEST_CAROL);
  else
    fail_unless (mcx_keyring_add_identity (
        keyring, test_lab_folder (call->lab, TEST_CAROL), NULL));
  await_key (carols);
  fail_if (is_held (beside) || is_held (within));
}
GST_END_TEST

GST_START_TEST (no_reading_brings_back_a_group_that_was_left)
{
  McxKeyring *keyring = call->keyrings[TEST_DECODER];
  guint32 old = put_key ("in/a");

  await_key (old);
  mcx_keyring_remove_group (keyring, TEST_GROUP);
  guint32 new = put_key ("in/b");
  /* Setting it reads every file, as a start does. */
  watch ("in");
  fail_if (is_held (old) || is_held (new));
  test_rig_expect_no_problem (rig);

  mcx_keyring_allow_group (keyring, TEST_GROUP);
  watch ("in");
  fail_unless (is_held (old) && is_held (new));
}
GST_END_TEST

static void
fill (const gchar *folder, guint n)
{
  guint32 id;
  g_autofree gchar *mikey = make_message (TEST_CAROL, &id);

  test_fill_folder (folder, mikey, n);
}

static void
put_message (const gchar *path, const McxKeyData *key)
{
  g_autofree gchar *mikey = test_call_seal (call, TEST_DECODER, key);

  put (path, mikey);
}

static void
await_revocation (guint32 id)
{
  TEST_AWAIT (mcx_keyring_get_state (call->keyrings[TEST_DECODER], id) ==
      MCX_KEY_STATE_REVOKED);
}

static void
stall_thread (McxKeyring *keyring, McxKey *key, McxKeyState state, GMutex *gate)
{
  g_mutex_lock (gate);
  g_mutex_unlock (gate);
}

/* Holds the watching thread, once it has taken a key, until @gate is unlocked.
 */
static void
stall_watch (GMutex *gate, const gchar *path)
{
  g_mutex_lock (gate);
  g_signal_connect (call->keyrings[TEST_DECODER], "key-changed",
      G_CALLBACK (stall_thread), gate);
  await_key (put_key (path));
}

/* The folder is the identity too. So many files overflow inotify's queue. */
GST_START_TEST (a_revocation_is_taken_though_its_event_is_lost)
{
  static GMutex gate;
  const gchar *folder = test_lab_folder (call->lab, TEST_BOB);
  g_auto (McxKeyData) added = { 0 }, rewritten = { 0 };

  ck_assert_int_eq (g_chdir (folder), 0);
  test_gmk_init (&added, TEST_TIME);
  test_gmk_init (&rewritten, TEST_TIME);
  put_message ("rewritten", &rewritten);
  watch (folder);
  stall_watch (&gate, "first");
  fill (folder, 25000);
  added.revoked = rewritten.revoked = TRUE;
  put_message ("added", &added);
  put_message ("rewritten", &rewritten);
  g_mutex_unlock (&gate);
  await_revocation (added.id);
  await_revocation (rewritten.id);
  test_rig_expect_no_problem (rig);
}
GST_END_TEST

GST_START_TEST (a_revocation_is_taken_in_a_folder_past_the_limit)
{
  g_auto (McxKeyData) key = { 0 };

  test_gmk_init (&key, TEST_TIME);
  put_message ("in/key", &key);
  await_key (key.id);
  fill ("next", MCX_MAX_FOLDER_FILES + 1);
  watch ("next");
  await_warning (rig, "more than the limit");
  await_key (put_key ("next/other"));
  key.revoked = TRUE;
  put_message ("next/revoked", &key);
  await_revocation (key.id);
}
GST_END_TEST

/* As on a network file system, inotify tells nothing of this change. */
GST_START_TEST (a_file_that_changes_unheard_is_found_among_many)
{
  g_auto (McxKeyData) key = { 0 };

  test_gmk_init (&key, TEST_TIME);
  put_message ("next/key", &key);
  fill ("in", 2 * MCX_WATCH_STEP);
  ck_assert_int_eq (symlink ("../next/key", "in/key"), 0);
  await_key (key.id);
  put ("in/bad", "no message");
  await_warning (rig, "in/bad");
  key.revoked = TRUE;
  put_message ("next/key", &key);
  await_revocation (key.id);
}
GST_END_TEST

/* Kubernetes mounts a volume so. */
GST_START_TEST (a_swapped_hidden_link_changes_the_files_that_lead_through_it)
{
  fill ("in", __i__ ? 2 * MCX_WATCH_STEP : 0);
  ck_assert_int_eq (g_mkdir ("in/..1", 0700), 0);
  ck_assert_int_eq (g_mkdir ("in/..2", 0700), 0);
  guint32 first = put_key ("in/..1/key"), second = put_key ("in/..2/key");

  ck_assert_int_eq (symlink ("..1", "in/..data"), 0);
  ck_assert_int_eq (symlink ("..data/key", "in/key"), 0);
  await_key (first);
  ck_assert_int_eq (symlink ("..2", "in/..new"), 0);
  move ("in/..new", "in/..data");
  await_key (second);
  test_rig_expect_no_problem (rig);
}
GST_END_TEST

/* In a folder, or in a single file beside a message that opens. */
GST_START_TEST (a_missing_key_set_warns_at_the_start_and_is_tried_again)
{
  g_autoptr (TestLab) earlier =
      test_lab_new (TEST_KMS, TEST_TIME - 40 * 24 * 3600);
  g_auto (McxKeyData) key = { 0 };
  guint32 id;
  g_autofree gchar *good = make_message (TEST_BOB, &id);
  g_autofree gchar *closed = test_lab_send_base64 (
      earlier, MCX_KEY_TYPE_GMK, TEST_GMS, TEST_BOB, &key);
  g_autofree gchar *both = g_strjoin ("\n", closed, good, NULL);

  put ("next/key", __i__ ? both : closed);
  gst_element_set_state (rig->element, GST_STATE_READY);
  watch (__i__ ? "next/key" : "next");
  fail_unless (gst_element_set_state (rig->element, GST_STATE_PAUSED));
  g_autofree gchar *text = test_rig_pop_problem (rig, GST_MESSAGE_WARNING);
  test_assert_contains (text, "next/key");
  test_assert_contains (text, "period");

  fail_unless (mcx_keyring_add_identity (
      call->keyrings[TEST_DECODER], test_lab_folder (earlier, TEST_BOB), NULL));
  await_key (key.id);
  test_rig_expect_no_problem (rig);
}
GST_END_TEST

static void
add_tests (Suite *suite)
{
  TCase *group = test_suite_add_group (suite, "watch-files");

  tcase_add_checked_fixture (group, set_up, tear_down);
  tcase_add_test (group, a_file_may_be_renamed_into_place_and_over_another);
  tcase_add_test (group, a_replaced_folder_is_read_and_then_watched);
  tcase_add_test (group, a_swapped_link_is_followed);
  tcase_add_test (group, a_bad_file_warns_once);
  tcase_add_test (group, a_folder_that_vanishes_warns_once_and_may_come_back);
  tcase_add_test (
      group, a_fifo_that_is_swapped_in_after_the_listing_blocks_nothing);
  tcase_add_loop_test (group,
      a_new_identity_opens_old_files_and_brings_no_removed_key_back, 0, 2);
  tcase_add_test (group, no_reading_brings_back_a_group_that_was_left);
  tcase_add_test (group, a_revocation_is_taken_though_its_event_is_lost);
  tcase_add_test (group, a_revocation_is_taken_in_a_folder_past_the_limit);
  tcase_add_test (group, a_file_that_changes_unheard_is_found_among_many);
  tcase_add_loop_test (group,
      a_swapped_hidden_link_changes_the_files_that_lead_through_it, 0, 2);
  tcase_add_loop_test (
      group, a_missing_key_set_warns_at_the_start_and_is_tried_again, 0, 2);
}

int
main (int argc, char **argv)
{
  return test_suite_main ("watch-files", add_tests, argc, argv);
}
