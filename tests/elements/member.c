/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "member.h"

#include "keyring/keyring-private.h"
#include "support/data.h"

TestRig *
test_member_new_stopped (TestSide side)
{
  g_autofree gchar *identity = test_vector_path ("lab/identities/bob");
  TestRig *rig = test_rig_new_stopped (side, "trusted-signers=" TEST_GMS);
  g_autoptr (McxKeyring) keyring = NULL;

  g_object_set (rig->element, "identity", identity, NULL);
  g_object_get (rig->element, "keyring", &keyring, NULL);
  mcx_keyring_set_time (keyring, TEST_TIME);
  return rig;
}

TestRig *
test_member_new (TestSide side)
{
  TestRig *rig = test_member_new_stopped (side);

  test_rig_start (rig);
  return rig;
}

gchar *
test_member_read_mikey (const gchar *name)
{
  g_autofree gchar *path = test_vector_path ("lab/%s.mikey", name);
  gchar *text = NULL;

  g_assert_true (g_file_get_contents (path, &text, NULL, NULL));
  return g_strstrip (text);
}

void
test_member_set_mikey (TestRig *rig, const gchar *name)
{
  g_autofree gchar *mikey = test_member_read_mikey (name);

  g_object_set (rig->element, "mikey", mikey, NULL);
}

void
test_rig_send_caps (TestRig *rig, const gchar *field, const gchar *mikey)
{
  gst_harness_set_src_caps (rig->harness,
      gst_caps_new_simple (
          test_side_input_type (rig->side), field, G_TYPE_STRING, mikey, NULL));
}

void
test_rig_send_event (TestRig *rig, GstEventType type, GstStructure *structure)
{
  GstEvent *event = gst_event_new_custom (type, structure);

  if (GST_EVENT_IS_DOWNSTREAM (event))
    gst_harness_push_event (rig->harness, event);
  else
    gst_harness_push_upstream_event (rig->harness, event);
}

GstStructure *
test_key_event_new (const gchar *mikey)
{
  return gst_structure_new ("mcx-key", "mikey", G_TYPE_STRING, mikey, NULL);
}
