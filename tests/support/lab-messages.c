/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Messages between the lab's users. */
#include "lab.h"

GBytes *
test_lab_seal_with (
    TestLab *lab, const McxKeyData *key, const McxSealOptions *options)
{
  g_autoptr (GError) error = NULL;
  McxSealOptions timed = *options;

  if (timed.time == 0)
    timed.time = test_lab_get_time (lab) * G_USEC_PER_SEC;
  GBytes *message = mcx_message_seal (
      key, test_lab_identity (lab, options->signer), &timed, &error);
  g_assert_no_error (error);
  return message;
}

GBytes *
test_lab_seal (TestLab *lab, const McxKeyData *key, const gchar *signer,
    const gchar *recipient)
{
  const McxSealOptions options = { .signer = signer, .recipient = recipient };

  return test_lab_seal_with (lab, key, &options);
}

GBytes *
test_lab_send (TestLab *lab, McxKeyType type, const gchar *signer,
    const gchar *recipient, McxKeyData *key)
{
  g_auto (McxKeyData) unwanted = { 0 };

  if (!key)
    key = &unwanted;
  g_assert_true (mcx_key_data_init_random (key, type, NULL));
  if (mcx_key_type_info (key->id)->has_groups) {
    g_strfreev (key->groups);
    key->groups = g_strsplit (TEST_GROUP, ",", -1);
  }
  return test_lab_seal (lab, key, signer, recipient);
}

static gchar *
to_base64 (GBytes *message)
{
  return g_base64_encode (
      g_bytes_get_data (message, NULL), g_bytes_get_size (message));
}

gchar *
test_lab_seal_base64 (TestLab *lab, const McxKeyData *key, const gchar *signer,
    const gchar *recipient)
{
  g_autoptr (GBytes) message = test_lab_seal (lab, key, signer, recipient);

  return to_base64 (message);
}

gchar *
test_lab_send_base64 (TestLab *lab, McxKeyType type, const gchar *signer,
    const gchar *recipient, McxKeyData *key)
{
  g_autoptr (GBytes) message =
      test_lab_send (lab, type, signer, recipient, key);

  return to_base64 (message);
}
