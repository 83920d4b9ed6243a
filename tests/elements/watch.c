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
}

int
main (int argc, char **argv)
{
  return test_suite_main ("watch", add_tests, argc, argv);
}
