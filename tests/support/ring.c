/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "ring.h"

#include <string.h>

static void
note_change (McxKeyring *ring, McxKey *key, McxKeyState state, GString *changes)
{
  g_autoptr (GEnumClass) states = g_type_class_ref (MCX_TYPE_KEY_STATE);

  g_assert_true (key->wiped);
  g_string_append_printf (
      changes, "%s ", g_enum_get_value (states, (gint) state)->value_nick);
}

static void
set_up (TestRing *fixture, gconstpointer unused)
{
  fixture->lab = test_lab_new (TEST_KMS, TEST_TIME);
  fixture->ring =
      g_object_new (MCX_TYPE_KEYRING, "trusted-signers", TEST_GMS, NULL);
  fixture->changes = g_string_new (NULL);
  fixture->clock = TEST_TIME * G_USEC_PER_SEC;
  mcx_keyring_set_time (fixture->ring, TEST_TIME);
  g_assert_true (mcx_keyring_add_identity (
      fixture->ring, test_lab_folder (fixture->lab, TEST_BOB), NULL));
  g_signal_connect (
      fixture->ring, "key-changed", G_CALLBACK (note_change), fixture->changes);
}

static void
tear_down (TestRing *fixture, gconstpointer unused)
{
  g_object_unref (fixture->ring);
  g_string_free (fixture->changes, TRUE);
  test_lab_free (fixture->lab);
}

void
test_ring_add_case (
    const gchar *path, void (*test) (TestRing *fixture, gconstpointer unused))
{
  g_test_add (path, TestRing, NULL, set_up, test, tear_down);
}

void
test_ring_make_key (McxKeyData *key, McxKeyType type, const gchar *group)
{
  g_assert_true (mcx_key_data_init_random (key, type, NULL));
  g_strfreev (key->groups);
  key->groups = g_strdupv ((gchar *[]){ (gchar *) group, NULL });
}

gchar *
test_ring_seal (TestRing *fixture, const McxKeyData *key, const gchar *signer)
{
  McxSealOptions options = { signer, TEST_BOB, .time = fixture->clock += 10 };
  g_autoptr (GBytes) message = test_lab_seal_with (fixture->lab, key, &options);

  return g_base64_encode (
      g_bytes_get_data (message, NULL), g_bytes_get_size (message));
}

void
test_ring_deliver (
    TestRing *fixture, const McxKeyData *key, const gchar *signer)
{
  g_autofree gchar *mikey = test_ring_seal (fixture, key, signer);
  g_autoptr (GError) error = NULL;
  gboolean added = mcx_keyring_add_mikey (fixture->ring, mikey, &error);

  g_assert_no_error (error);
  g_assert_true (added);
}

guint32
test_ring_deliver_new (
    TestRing *fixture, McxKeyType type, const gchar *signer, const gchar *group)
{
  g_auto (McxKeyData) key = { 0 };

  test_ring_make_key (&key, type, group);
  test_ring_deliver (fixture, &key, signer);
  return key.id;
}

void
test_ring_assert_refused (
    TestRing *fixture, const gchar *mikey, McxError code, const gchar *words)
{
  g_autoptr (GError) error = NULL;

  g_assert_false (mcx_keyring_add_mikey (fixture->ring, mikey, &error));
  g_assert_error (error, MCX_ERROR, (gint) code);
  if (!strstr (error->message, words))
    g_error ("'%s' is not in '%s'", words, error->message);
}
