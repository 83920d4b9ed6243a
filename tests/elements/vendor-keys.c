/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Each key of the vectors' expected.json files, from its message into both
 * elements. The other end is given the key that the file states. */
#include <json-glib/json-glib.h>

#include "rig.h"
#include "support/data.h"

/* An object of such a file for each key, with its "folder" added. */
static JsonArray *entries;

static const gchar *
get (JsonObject *entry, const gchar *member)
{
  return json_object_get_string_member (entry, member);
}

/* The properties that make an end use the key of @entry, and no other. */
static gchar *
select_key (JsonObject *entry, TestSide side)
{
  const gchar *type = get (entry, "type");

  if (g_str_equal (type, "gmk"))
    return g_strdup ("user=" TEST_CAROL);
  if (g_str_equal (type, "pck"))
    return g_strdup (
        side == TEST_ENCODER ? "role=responder" : "role=initiator");
  return g_strdup_printf ("rtcp-key-id=%s", get (entry, "key-id"));
}

static TestRig *
open_message (JsonObject *entry, TestSide side)
{
  g_autofree gchar *selection = select_key (entry, side);
  g_autofree gchar *identity = g_build_filename (
      get (entry, "folder"), "identities", get (entry, "identity"), NULL);
  g_autofree gchar *message = g_strdup_printf (
      "%s/%s.mikey", get (entry, "folder"), get (entry, "name"));
  TestRig *rig =
      test_rig_new_stopped (side, "max-message-age=0 trusted-signers=%s %s",
          get (entry, "signer"), selection);

  g_object_set (
      rig->element, "identity", identity, "mikey-location", message, NULL);
  test_rig_start (rig);
  return rig;
}

static TestRig *
take_stated_key (JsonObject *entry, TestSide side)
{
  g_autofree gchar *selection = select_key (entry, side);

  return test_rig_new (side, "key=%s:%s:%s %s", get (entry, "key-id"),
      get (entry, "key"), get (entry, "rand"), selection);
}

static GBytes *
hear_rtcp (TestRig *decoder, GBytes *wire)
{
  GstHarness *pads =
      gst_harness_new_with_element (decoder->element, "rtcp_sink", "rtcp_src");

  gst_harness_set_src_caps_str (pads, "application/x-srtcp");
  gst_harness_push (pads, test_buffer_new (wire));
  GstBuffer *buffer = gst_harness_try_pull (pads);
  gst_harness_teardown (pads);
  g_assert_nonnull (buffer);
  return test_buffer_free_to_bytes (buffer);
}

static void
assert_heard (JsonObject *entry, TestRig *encoder, TestRig *decoder)
{
  static const gchar *const media_types[] = { "gmk", "pck", NULL };
  g_autoptr (GBytes) report = test_rtcp_new (TEST_SSRC);

  if (g_strv_contains (media_types, get (entry, "type"))) {
    g_autoptr (GBytes) speech = test_rig_protect (encoder, 1);
    test_rig_expect_opens (decoder, speech, 1);
  }
  test_rig_push (encoder, report);
  g_autoptr (GBytes) wire = test_rig_pull (encoder);
  g_autoptr (GBytes) heard = hear_rtcp (decoder, wire);
  g_assert_false (g_bytes_equal (wire, report));
  test_assert_same_bytes (heard, report);
}

GST_START_TEST (a_live_key_works_both_ways)
{
  JsonObject *entry = json_array_get_object_element (entries, __i__);

  for (TestSide side = 0; side < TEST_N_SIDES; side++) {
    gboolean sends = side == TEST_ENCODER;
    g_autoptr (TestRig) ours = open_message (entry, side);
    g_autoptr (TestRig) theirs =
        take_stated_key (entry, sends ? TEST_DECODER : TEST_ENCODER);

    assert_heard (entry, sends ? ours : theirs, sends ? theirs : ours);
  }
}
GST_END_TEST

GST_START_TEST (a_revoked_key_works_in_neither)
{
  JsonObject *entry = json_array_get_object_element (entries, __i__);
  g_autofree gchar *key = g_strjoin (":", get (entry, "key-id"),
      get (entry, "key"), get (entry, "rand"), NULL);

  for (TestSide side = 0; side < TEST_N_SIDES; side++) {
    g_autoptr (TestRig) rig = open_message (entry, side);

    test_rig_expect_drops (rig, key, 1);
  }
}
GST_END_TEST

static void
add_folder (Suite *suite, const gchar *folder)
{
  g_autofree gchar *path = g_build_filename (folder, "expected.json", NULL);
  g_autoptr (JsonParser) parser = json_parser_new ();

  g_assert_true (json_parser_load_from_file (parser, path, NULL));
  JsonArray *all = json_node_get_array (json_parser_get_root (parser));
  for (guint i = 0; i < json_array_get_length (all); i++) {
    JsonObject *entry = json_array_get_object_element (all, i);
    gint index = (gint) json_array_get_length (entries);

    if (json_object_has_member (entry, "refuse"))
      continue;
    json_object_set_string_member (entry, "folder", folder);
    json_array_add_object_element (entries, json_object_ref (entry));

    TCase *group = test_suite_add_group (suite, get (entry, "name"));
    if (json_object_get_boolean_member (entry, "revoked"))
      tcase_add_loop_test (
          group, a_revoked_key_works_in_neither, index, index + 1);
    else
      tcase_add_loop_test (group, a_live_key_works_both_ways, index, index + 1);
  }
}

static void
add_tests (Suite *suite)
{
  g_autofree gchar *lab = test_vector_path ("lab");
  g_autofree gchar *vendor = test_vendor_path (".");

  entries = json_array_new ();
  add_folder (suite, lab);
  if (vendor)
    add_folder (suite, vendor);
  else
    test_suite_skip (suite, "vendor", "the vendors' vectors are absent");
}

int
main (int argc, char **argv)
{
  return test_suite_main ("vendor-keys", add_tests, argc, argv);
}
