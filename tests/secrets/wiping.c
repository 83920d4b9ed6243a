/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Makes a call, ends its key, and searches the heap and each freed block. */
#include <glib/gstdio.h>

#include "elements/rig.h"
#include "heap.h"
#include "keyring/keyring-private.h"
#include "support/data.h"

#define LIFETIME 60
#define OF_THE_CALL (TEST_SECRET_KEY | TEST_SECRET_SALT | TEST_SECRET_SESSION)
#define ALL (OF_THE_CALL | TEST_SECRET_IDENTITY | TEST_SECRET_XML)

/* NSS frees the counter block of libsrtp's key derivation, which is the master
 * salt, as it is; and libxml2 the text that it shifted in its input buffer. */
#define WIPED (ALL & ~(TEST_SECRET_SALT | TEST_SECRET_XML))

static const gchar *const users[TEST_N_SIDES] = { TEST_ALICE, TEST_BOB };
static TestSecrets secrets;

/* One side of the call. It holds no secret that the element does not. */
typedef struct {
  TestDir *identity;
  gchar *mikey, *revocation;
  guint32 key_id;
  TestRig *rig;
} End;

static TestDir *
move_identity (TestLab *lab, const gchar *user)
{
  TestDir *folder = test_dir_new ();

  g_assert_cmpint (g_rename (test_lab_folder (lab, user), folder), ==, 0);
  g_assert_cmpint (
      g_mkdir_with_parents (test_lab_folder (lab, user), 0700), ==, 0);
  return folder;
}

/* The lab is gone before the search begins. */
static void
prepare (End ends[TEST_N_SIDES])
{
  g_autoptr (TestLab) lab = test_lab_new (TEST_KMS, TEST_TIME);
  g_auto (McxKeyData) key = { 0 };

  g_assert_true (mcx_key_data_init_random (&key, MCX_KEY_TYPE_GMK, NULL));
  key.expiry = TEST_TIME + LIFETIME;
  test_secrets_add_key (&secrets, &key);
  for (TestSide side = 0; side < TEST_N_SIDES; side++) {
    End *end = &ends[side];

    test_secrets_add_user (&secrets, lab, users[side]);
    end->identity = move_identity (lab, users[side]);
    end->key_id = key.id;
    key.revoked = FALSE;
    end->mikey = test_lab_seal_base64 (lab, &key, TEST_GMS, users[side]);
    key.revoked = TRUE;
    end->revocation = test_lab_seal_base64 (lab, &key, TEST_GMS, users[side]);
  }
}

static void
set_time (End *end, gint64 now)
{
  g_autoptr (McxKeyring) keyring = NULL;

  g_object_get (end->rig->element, "keyring", &keyring, NULL);
  mcx_keyring_set_time (keyring, now);
}

/* Returns the packet that Bob has heard. */
static GBytes *
start_call (End ends[TEST_N_SIDES])
{
  prepare (ends);
  test_heap_watch (&secrets);
  g_assert_cmpstr (test_heap_find_held (ALL), ==, NULL);
  for (TestSide side = 0; side < TEST_N_SIDES; side++) {
    End *end = &ends[side];

    end->rig = test_rig_new_stopped (
        side, "identity=%s trusted-signers=" TEST_GMS, end->identity);
    g_object_set (end->rig->element, "mikey", end->mikey, NULL);
    set_time (end, TEST_TIME);
    test_rig_start (end->rig);
  }

  GBytes *wire = test_rig_protect (ends[TEST_ENCODER].rig, 1);
  test_rig_expect_opens (ends[TEST_DECODER].rig, wire, 1);
  g_assert_nonnull (test_heap_find_held (TEST_SECRET_KEY));
  g_assert_nonnull (test_heap_find_held (TEST_SECRET_SESSION));
  g_assert_nonnull (test_heap_find_held (TEST_SECRET_IDENTITY));
  return wire;
}

static void
revoke_key (End *end)
{
  gboolean taken = FALSE;

  g_signal_emit_by_name (
      end->rig->element, "add-mikey", end->revocation, &taken);
  g_assert_true (taken);
}

static void
remove_key (End *end)
{
  g_signal_emit_by_name (end->rig->element, "remove-key", end->key_id);
}

static void
clear_keys (End *end)
{
  g_signal_emit_by_name (end->rig->element, "clear-keys");
}

static void
expire_key (End *end)
{
  set_time (end, TEST_TIME + LIFETIME);
}

static void
dispose (End *end)
{
  g_clear_pointer (&end->rig, test_rig_free);
}

static void (*const endings[]) (
    End *end) = { revoke_key, remove_key, clear_keys, expire_key, dispose };

/* No packet follows the key's end: a silent call must not keep its keys. */
GST_START_TEST (a_key_that_ends_leaves_no_copy)
{
  End ends[TEST_N_SIDES] = { 0 };

  g_bytes_unref (start_call (ends));
  for (TestSide side = 0; side < TEST_N_SIDES; side++)
    endings[__i__](&ends[side]);
  g_assert_cmpstr (test_heap_find_held (OF_THE_CALL), ==, NULL);

  for (TestSide side = 0; side < TEST_N_SIDES; side++) {
    dispose (&ends[side]);
    test_dir_free (ends[side].identity);
    g_free (ends[side].mikey);
    g_free (ends[side].revocation);
  }
  g_assert_cmpstr (test_heap_find_held (ALL), ==, NULL);
  g_assert_cmpstr (test_heap_find_freed (WIPED), ==, NULL);
}
GST_END_TEST

GST_START_TEST (a_key_from_the_property_leaves_no_copy)
{
  g_auto (McxKeyData) key = { 0 };

  g_assert_true (mcx_key_data_init_random (&key, MCX_KEY_TYPE_GMK, NULL));
  test_secrets_add_key (&secrets, &key);
  g_autoptr (McxSecretText) text = test_key_to_text (&key);
  test_heap_watch (&secrets);

  TestRig *rig = test_rig_new (TEST_ENCODER, "user=" TEST_ALICE);
  g_object_set (rig->element, "key", text, NULL);
  g_bytes_unref (test_rig_protect (rig, 1));
  g_assert_nonnull (test_heap_find_held (TEST_SECRET_KEY));
  test_rig_free (rig);
  g_assert_cmpstr (test_heap_find_held (ALL), ==, NULL);
  g_assert_cmpstr (test_heap_find_freed (WIPED), ==, NULL);
}
GST_END_TEST

GST_START_TEST (a_block_freed_with_a_key_in_it_is_seen)
{
  g_auto (McxKeyData) key = { 0 };

  g_assert_true (mcx_key_data_init_random (&key, MCX_KEY_TYPE_GMK, NULL));
  test_secrets_add_key (&secrets, &key);
  test_heap_watch (&secrets);

  GBytes *copy = g_bytes_new (&key.secret, sizeof key.secret);
  g_assert_cmpstr (test_heap_find_held (ALL), ==, "GMK");
  g_assert_cmpstr (test_heap_find_freed (ALL), ==, NULL);
  g_bytes_unref (copy);
  g_assert_cmpstr (test_heap_find_freed (ALL), ==, "GMK");
}
GST_END_TEST

static void
add_tests (Suite *suite)
{
  TCase *group = test_suite_add_group (suite, "wiping");

  tcase_add_table_test (group, a_key_that_ends_leaves_no_copy, endings);
  tcase_add_test (group, a_key_from_the_property_leaves_no_copy);
  tcase_add_test (group, a_block_freed_with_a_key_in_it_is_seen);
}

int
main (int argc, char **argv)
{
  test_heap_init ();
  return test_suite_main ("wiping", add_tests, argc, argv);
}
