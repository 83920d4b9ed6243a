/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "call.h"

static const gchar *const users[] = { TEST_ALICE, TEST_BOB };

TestCall *
test_call_new (const gchar *encoder_properties, gint64 later)
{
  TestCall *call = g_new0 (TestCall, 1);

  call->lab = test_lab_new (TEST_KMS, TEST_TIME);
  if (later != TEST_TIME)
    test_lab_add_period (call->lab, later);
  for (TestSide side = 0; side < TEST_N_SIDES; side++) {
    call->keyrings[side] = mcx_keyring_new ();
    mcx_keyring_set_time (call->keyrings[side], TEST_TIME);
    call->rigs[side] =
        test_rig_new_stopped (side, "trusted-signers=" TEST_GMS " %s",
            side == TEST_ENCODER ? encoder_properties : "talkers=" TEST_ALICE);
    g_object_set (call->rigs[side]->element, "keyring", call->keyrings[side],
        "identity", test_lab_folder (call->lab, users[side]), NULL);
    test_rig_start (call->rigs[side]);
  }
  return call;
}

void
test_call_free (TestCall *call)
{
  for (TestSide side = 0; side < TEST_N_SIDES; side++) {
    test_rig_free (call->rigs[side]);
    g_object_unref (call->keyrings[side]);
  }
  test_lab_free (call->lab);
  g_free (call);
}

void
test_call_set_time (TestCall *call, gint64 now)
{
  for (TestSide side = 0; side < TEST_N_SIDES; side++)
    mcx_keyring_set_time (call->keyrings[side], now);
}

void
test_gmk_init (McxKeyData *key, gint64 activation)
{
  g_assert_true (mcx_key_data_init_random (key, MCX_KEY_TYPE_GMK, NULL));
  g_strfreev (key->groups);
  key->groups = g_strsplit (TEST_GROUP, ",", -1);
  key->activation = activation;
}

gchar *
test_call_seal (TestCall *call, TestSide side, const McxKeyData *key)
{
  McxSealOptions options = {
    .signer = TEST_GMS,
    .recipient = users[side],
    .time = mcx_keyring_get_time (call->keyrings[side]) * G_USEC_PER_SEC,
  };
  g_autoptr (GBytes) message = test_lab_seal_with (call->lab, key, &options);

  return g_base64_encode (
      g_bytes_get_data (message, NULL), g_bytes_get_size (message));
}

gboolean
test_call_add (TestCall *call, TestSide side, const gchar *mikey)
{
  gboolean taken = FALSE;

  g_signal_emit_by_name (call->rigs[side]->element, "add-mikey", mikey, &taken);
  return taken;
}

void
test_call_give (TestCall *call, const McxKeyData *key)
{
  for (TestSide side = 0; side < TEST_N_SIDES; side++) {
    g_autofree gchar *mikey = test_call_seal (call, side, key);
    fail_unless (test_call_add (call, side, mikey));
  }
}

guint
test_call_count_streams (TestCall *call, TestSide side)
{
  g_autoptr (GstStructure) stats = test_rig_get_stats (call->rigs[side]);

  return gst_value_array_get_size (gst_structure_get_value (stats, "streams"));
}
