/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The watched mikey-location, with no main loop. */
#include <glib/gstdio.h>
#include <sys/stat.h>

#include "call.h"
#include "support/data.h"

typedef struct {
  TestCall *call;
  TestRig *rig;
  TestDir *dir;
} Scene;

static Scene scene;

static void
set_up (void)
{
  scene.call = test_call_new ("", TEST_TIME);
  scene.rig = scene.call->rigs[TEST_DECODER];
  scene.dir = test_dir_new ();
  g_object_set (scene.rig->element, "mikey-location", scene.dir, NULL);
}

static void
tear_down (void)
{
  test_call_free (scene.call);
  g_autoptr (TestDir) dir = g_steal_pointer (&scene.dir);
  fail_unless (dir != NULL);
}

/* Writes the first @size bytes (-1: all) of the message of @key. */
static void
drop (const gchar *name, const McxKeyData *key, gssize size)
{
  g_autofree gchar *path = g_build_filename (scene.dir, name, NULL);
  g_autofree gchar *mikey = test_call_seal (scene.call, TEST_DECODER, key);

  fail_unless (g_file_set_contents_full (
      path, mikey, size, G_FILE_SET_CONTENTS_NONE, 0600, NULL));
}

static McxKeyState
state_of (const McxKeyData *key)
{
  return mcx_keyring_get_state (scene.call->keyrings[TEST_DECODER], key->id);
}

static GstMessage *
await (GstMessageType types)
{
  GstMessage *message =
      gst_bus_timed_pop_filtered (scene.rig->bus, 20 * GST_SECOND, types);

  fail_unless (message != NULL);
  return message;
}

static void
await_state (const McxKeyData *key, McxKeyState state)
{
  do
    gst_message_unref (await (GST_MESSAGE_ELEMENT));
  while (state_of (key) != state);
}

GST_START_TEST (a_new_file_keys_and_a_changed_one_revokes_beside_a_fifo)
{
  g_autofree gchar *fifo = g_build_filename (scene.dir, "fifo", NULL);
  g_auto (McxKeyData) key = { 0 };

  ck_assert_int_eq (mkfifo (fifo, 0600), 0);
  test_gmk_init (&key, TEST_TIME);
  drop ("key", &key, -1);
  await_state (&key, MCX_KEY_STATE_ACTIVE);
  key.revoked = TRUE;
  drop ("key", &key, -1);
  await_state (&key, MCX_KEY_STATE_REVOKED);
}
GST_END_TEST

GST_START_TEST (a_half_written_file_warns_late_and_is_taken_once_whole)
{
  static const gssize sizes[] = { 0, 1, 200 };
  g_auto (McxKeyData) key = { 0 };

  test_gmk_init (&key, TEST_TIME);
  for (gsize i = 0; i < G_N_ELEMENTS (sizes); i++) {
    drop ("key", &key, sizes[i]);
    g_object_set (scene.rig->element, "mikey-location", scene.dir, NULL);
    test_rig_expect_no_problem (scene.rig);
  }
  gst_message_unref (await (GST_MESSAGE_WARNING));
  drop ("key", &key, -1);
  await_state (&key, MCX_KEY_STATE_ACTIVE);
}
GST_END_TEST

GST_START_TEST (a_removed_key_stays_out_and_a_deleted_file_removes_none)
{
  g_autofree gchar *path = g_build_filename (scene.dir, "b", NULL);
  g_auto (McxKeyData) a = { 0 }, b = { 0 }, c = { 0 };

  test_gmk_init (&a, TEST_TIME);
  test_gmk_init (&b, TEST_TIME);
  test_gmk_init (&c, TEST_TIME);
  drop ("a", &a, -1);
  drop ("b", &b, -1);
  await_state (&b, MCX_KEY_STATE_ACTIVE);
  fail_unless (
      mcx_keyring_remove_key (scene.call->keyrings[TEST_DECODER], a.id));
  ck_assert_int_eq (g_remove (path), 0);
  drop ("c", &c, -1);
  await_state (&c, MCX_KEY_STATE_ACTIVE);
  ck_assert_int_ne (state_of (&a), MCX_KEY_STATE_ACTIVE);
  ck_assert_int_eq (state_of (&b), MCX_KEY_STATE_ACTIVE);
}
GST_END_TEST

GST_START_TEST (a_file_is_watched_too)
{
  g_autofree gchar *path = g_build_filename (scene.dir, "key", NULL);
  g_auto (McxKeyData) key = { 0 };

  test_gmk_init (&key, TEST_TIME);
  g_object_set (scene.rig->element, "mikey-location", path, NULL);
  drop ("key", &key, -1);
  await_state (&key, MCX_KEY_STATE_ACTIVE);
}
GST_END_TEST

static void
stop_element (GstBus *bus, GstMessage *message, GAsyncQueue *stopped)
{
  if (!gst_message_has_name (message, "mcx-key"))
    return;
  gst_element_set_state (GST_ELEMENT (message->src), GST_STATE_READY);
  g_async_queue_push (stopped, bus);
}

GST_START_TEST (a_handler_on_the_watching_thread_may_stop_the_element)
{
  GAsyncQueue *stopped = g_async_queue_new ();
  g_auto (McxKeyData) key = { 0 };

  gst_bus_enable_sync_message_emission (scene.rig->bus);
  g_object_set_data_full (G_OBJECT (scene.rig->bus), "stopped", stopped,
      (GDestroyNotify) g_async_queue_unref);
  g_signal_connect (
      scene.rig->bus, "sync-message", G_CALLBACK (stop_element), stopped);
  test_gmk_init (&key, TEST_TIME);
  drop ("key", &key, -1);
  fail_unless (g_async_queue_timeout_pop (stopped, G_TIME_SPAN_MINUTE));
  ck_assert_int_eq (GST_STATE (scene.rig->element), GST_STATE_READY);
}
GST_END_TEST

static gboolean
has_watching_thread (void)
{
  g_autoptr (GDir) tasks = g_dir_open ("/proc/self/task", 0, NULL);
  guint count = 0;

  for (const gchar *task; (task = g_dir_read_name (tasks));) {
    g_autofree gchar *path = g_strdup_printf ("/proc/self/task/%s/comm", task);
    g_autofree gchar *name = NULL;

    count += g_file_get_contents (path, &name, NULL, NULL) &&
        g_str_equal (name, "mcx-watch\n");
  }
  g_assert_cmpuint (count, <=, 1);
  return count > 0;
}

static TestRig *
new_listener (const gchar *folder)
{
  TestRig *rig =
      test_rig_new_stopped (TEST_DECODER, "mikey-location=%s", folder);

  g_object_set (
      rig->element, "keyring", scene.call->keyrings[TEST_DECODER], NULL);
  fail_unless (gst_element_set_state (rig->element, GST_STATE_PAUSED));
  return rig;
}

/* Each trusts nobody, so its own WARNING shows that it has read the file. */
GST_START_TEST (one_thread_serves_200_elements_on_one_or_200_folders_and_ends)
{
  enum {
    N_ELEMENTS = 200
  };
  g_autoptr (GPtrArray) rigs =
      g_ptr_array_new_with_free_func ((GDestroyNotify) test_rig_free);
  g_autoptr (TestDir) root = test_dir_new ();
  guint n_folders = __i__ ? N_ELEMENTS : 1;
  g_auto (McxKeyData) key = { 0 };

  for (guint i = 0; i < N_ELEMENTS; i++) {
    g_autofree gchar *folder = g_strdup_printf ("%s/%u", root, i % n_folders);

    g_mkdir (folder, 0700);
    g_ptr_array_add (rigs, new_listener (folder));
  }
  test_gmk_init (&key, TEST_TIME);
  g_autofree gchar *mikey = test_call_seal (scene.call, TEST_DECODER, &key);
  for (guint i = 0; i < n_folders; i++) {
    g_autofree gchar *path = g_strdup_printf ("%s/%u/key", root, i);
    fail_unless (g_file_set_contents_full (
        path, mikey, -1, G_FILE_SET_CONTENTS_NONE, 0600, NULL));
  }
  for (guint i = 0; i < N_ELEMENTS; i++) {
    g_autofree gchar *text = NULL;

    TEST_AWAIT (
        (text = test_rig_pop_problem (rigs->pdata[i], GST_MESSAGE_WARNING)));
    test_assert_contains (text, "trusted-signers");
  }
  fail_unless (has_watching_thread ());
  g_ptr_array_set_size (rigs, 0);
  g_object_set (scene.rig->element, "mikey-location", NULL, NULL);
  TEST_AWAIT (!has_watching_thread ());

  g_object_set (scene.rig->element, "mikey-location", scene.dir, NULL);
  drop ("key", &key, -1);
  await_state (&key, MCX_KEY_STATE_ACTIVE);
}
GST_END_TEST

static void
add_tests (Suite *suite)
{
  TCase *group = test_suite_add_group (suite, "watch");

  tcase_add_checked_fixture (group, set_up, tear_down);
  tcase_add_test (
      group, a_new_file_keys_and_a_changed_one_revokes_beside_a_fifo);
  tcase_add_test (
      group, a_half_written_file_warns_late_and_is_taken_once_whole);
  tcase_add_test (
      group, a_removed_key_stays_out_and_a_deleted_file_removes_none);
  tcase_add_test (group, a_file_is_watched_too);
  tcase_add_test (group, a_handler_on_the_watching_thread_may_stop_the_element);
  tcase_add_loop_test (group,
      one_thread_serves_200_elements_on_one_or_200_folders_and_ends, 0, 2);
}

int
main (int argc, char **argv)
{
  return test_suite_main ("watch", add_tests, argc, argv);
}
