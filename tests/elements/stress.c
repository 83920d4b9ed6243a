/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Everything at once, on one keyring, while packets flow. The main thread gives
 * and revokes keys; each lane has threads that do the rest. */
#include "stress-lane.h"

#include "support/data.h"

#define N_LANES 2
#define PACKETS_PER_KEY 100

typedef struct {
  TestStress shared;
  TestLane *lanes[N_LANES];
} Scene;

static void
on_key_changed (McxKeyring *keyring, McxKey *key, McxKeyState state)
{
  g_autoptr (GPtrArray) keys = mcx_keyring_list_keys (keyring);

  for (guint i = 0; state == MCX_KEY_STATE_REVOKED && i < keys->len; i++)
    g_assert_cmpuint (
        mcx_key_get_id (keys->pdata[i]), !=, mcx_key_get_id (key));
}

static void
set_up_keys (TestStress *shared, TestLab *lab)
{
  g_autoptr (GError) error = NULL;

  for (guint i = 0; i < TEST_STRESS_KEYS; i++) {
    g_auto (McxKeyData) key = { 0 };

    test_gmk_init (&key, TEST_TIME);
    shared->keys[i].id = key.id;
    shared->keys[i].mikey =
        test_lab_seal_base64 (lab, &key, TEST_GMS, TEST_BOB);
    key.revoked = TRUE;
    shared->keys[i].revocation =
        test_lab_seal_base64 (lab, &key, TEST_GMS, TEST_BOB);
  }
  shared->keyring = mcx_keyring_new ();
  mcx_keyring_set_time (shared->keyring, TEST_TIME);
  g_object_set (shared->keyring, "trusted-signers", TEST_GMS, NULL);
  g_assert_true (mcx_keyring_add_identity (
      shared->keyring, test_lab_folder (lab, TEST_BOB), &error));
  g_signal_connect (
      shared->keyring, "key-changed", G_CALLBACK (on_key_changed), NULL);
}

/* Returns once key @index is in @state: by the folder, or else by a call. */
static void
deliver (TestStress *shared, guint index, McxKeyState state, gboolean by_file)
{
  const TestStressKey *key = &shared->keys[index];
  const gchar *mikey =
      state == MCX_KEY_STATE_REVOKED ? key->revocation : key->mikey;
  g_autofree gchar *path = g_strdup_printf ("%s/%u", shared->folder, index);

  if (!by_file) {
    g_assert_true (mcx_keyring_add_mikey (shared->keyring, mikey, NULL));
    return;
  }
  g_assert_true (g_file_set_contents_full (
      path, mikey, -1, G_FILE_SET_CONTENTS_NONE, 0600, NULL));
  TEST_AWAIT (mcx_keyring_get_state (shared->keyring, key->id) == state);
}

static void
await_heard (Scene *scene, guint index)
{
  for (guint i = 0; i < N_LANES; i++) {
    guint before = test_lane_count_heard (scene->lanes[i], index);
    TEST_AWAIT (test_lane_count_heard (scene->lanes[i], index) >=
        before + PACKETS_PER_KEY);
  }
}

static void
live_one_key (Scene *scene, guint index)
{
  TestStress *shared = &scene->shared;

  deliver (shared, index, MCX_KEY_STATE_ACTIVE, index % 2 == 1);
  await_heard (scene, index);
  /* Packets that are on their way now wait in the decoders, for the key. */
  mcx_keyring_remove_key (shared->keyring, shared->keys[index].id);
  deliver (shared, index, MCX_KEY_STATE_ACTIVE, FALSE);
  await_heard (scene, index);
  deliver (shared, index, MCX_KEY_STATE_REVOKED, index % 4 >= 2);
  ADD (shared->n_revoked);
}

GST_START_TEST (no_packet_is_clear_or_under_a_revoked_key_and_all_are_counted)
{
  g_autoptr (TestLab) lab = test_lab_new (TEST_KMS, TEST_TIME);
  g_autoptr (TestDir) folder = test_dir_new ();
  Scene scene = { .shared.folder = folder };

  set_up_keys (&scene.shared, lab);
  for (guint i = 0; i < N_LANES; i++)
    scene.lanes[i] = test_lane_start (&scene.shared, i);
  for (guint i = 0; i < TEST_STRESS_KEYS; i++)
    live_one_key (&scene, i);
  for (guint i = 0; i < N_LANES; i++)
    test_lane_finish (scene.lanes[i]);

  /* Every element is gone once the keyring is ours alone. */
  TEST_AWAIT (
      g_atomic_int_get (&G_OBJECT (scene.shared.keyring)->ref_count) == 1);
  g_object_unref (scene.shared.keyring);
  for (guint i = 0; i < TEST_STRESS_KEYS; i++) {
    g_free (scene.shared.keys[i].mikey);
    g_free (scene.shared.keys[i].revocation);
  }
}
GST_END_TEST

static void
add_tests (Suite *suite)
{
  tcase_add_test (test_suite_add_group (suite, "stress"),
      no_packet_is_clear_or_under_a_revoked_key_and_all_are_counted);
}

int
main (int argc, char **argv)
{
  return test_suite_main ("stress", add_tests, argc, argv);
}
