/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Plays the elements, and prints the fields that they give and take in
 * messages, events, caps and contexts, one fact to a line, for interface.sh. */
#include <gst/check/gstharness.h>
#include <mcx/mcx.h>

#include "gstmcxkeydec.h"
#include "gstmcxkeyenc.h"
#include "support/data.h"
#include "support/lab.h"
#include "support/packet-case.h"

#define HEX_16 "000102030405060708090a0b0c0d0e0f"

static TestLab *lab;
static gchar *state_dir;

static const gchar *
get_factory (GstElement *element)
{
  return GST_OBJECT_NAME (gst_element_get_factory (element));
}

static void
describe (GstElement *element, const gchar *what, const GstStructure *structure)
{
  for (gint i = 0; i < gst_structure_n_fields (structure); i++) {
    const gchar *field = gst_structure_nth_field_name (structure, (guint) i);

    g_print ("%s %s %s %s %s\n", get_factory (element), what,
        gst_structure_get_name (structure), field,
        g_type_name (gst_structure_get_field_type (structure, field)));
  }
}

static GstElement *
make (const gchar *factory, const gchar *user)
{
  GstElement *element = gst_element_factory_make_full (factory, "identity",
      test_lab_folder (lab, user), "trusted-signers", TEST_GMS, NULL);
  g_autoptr (GstBus) bus = gst_bus_new ();

  if (g_str_equal (factory, "mcxkeyenc"))
    g_object_set (element, "state-dir", state_dir, NULL);
  gst_element_set_bus (element, bus);
  return gst_object_ref_sink (element);
}

static GstHarness *
play (GstElement *element)
{
  GstHarness *harness = g_str_equal (get_factory (element), "mcxkeyenc")
      ? gst_harness_new_with_element (element, "rtp_sink_0", "rtp_src_0")
      : gst_harness_new_with_element (element, "rtp_sink", "rtp_src");

  gst_harness_set_src_caps_str (harness, "application/x-rtp");
  return harness;
}

/* Messages that are left on the bus would keep the element alive. */
static void
stop (GstHarness *harness)
{
  gst_bus_set_flushing (GST_ELEMENT_BUS (harness->element), TRUE);
  gst_harness_teardown (harness);
}

static void
describe_reports (GstElement *element)
{
  g_autoptr (GstStructure) stats = NULL;
  GstMessage *message;

  while ((message = gst_bus_pop_filtered (
              GST_ELEMENT_BUS (element), GST_MESSAGE_ELEMENT))) {
    describe (element, "posts", gst_message_get_structure (message));
    gst_message_unref (message);
  }
  g_object_get (element, "stats", &stats, NULL);
  describe (element, "lists",
      gst_value_get_structure (gst_value_array_get_value (
          gst_structure_get_value (stats, "streams"), 0)));
}

static void
describe_group_call (void)
{
  g_auto (McxKeyData) gmk = { 0 };
  g_autofree gchar *for_alice =
      test_lab_send_base64 (lab, MCX_KEY_TYPE_GMK, TEST_GMS, TEST_ALICE, &gmk);
  g_autofree gchar *for_bob =
      test_lab_seal_base64 (lab, &gmk, TEST_GMS, TEST_BOB);
  g_autoptr (GstElement) encoder = make ("mcxkeyenc", TEST_ALICE);
  g_autoptr (GstElement) decoder = make ("mcxkeydec", TEST_BOB);
  g_autoptr (GBytes) packet = test_rtp_new (1, 1, 20);

  g_object_set (encoder, "mikey", for_alice, NULL);
  g_object_set (decoder, "mikey", for_bob, "talkers", TEST_ALICE, NULL);
  GstHarness *sender = play (encoder), *listener = play (decoder);
  gst_harness_push (listener,
      gst_harness_push_and_pull (
          sender, gst_buffer_new_wrapped_bytes (packet)));
  gst_harness_push_event (sender, gst_event_new_eos ());
  gst_harness_push_event (listener, gst_event_new_eos ());
  describe_reports (encoder);
  describe_reports (decoder);
  stop (sender);
  stop (listener);
}

static void
describe_offer (void)
{
  g_autoptr (GstElement) encoder = make ("mcxkeyenc", TEST_ALICE);

  gst_util_set_object_arg (G_OBJECT (encoder), "role", "initiator");
  g_object_set (encoder, "peer", TEST_BOB, NULL);
  GstHarness *sender = play (encoder);
  g_autoptr (GstCaps) caps = gst_pad_get_current_caps (sender->sinkpad);
  describe (encoder, "gives-caps", gst_caps_get_structure (caps, 0));
  stop (sender);
}

static GstHarness *
send_event (GstElement *element, const GstStructure *structure)
{
  GstHarness *harness = play (element);

  gst_harness_push_event (harness,
      gst_event_new_custom (
          GST_EVENT_CUSTOM_DOWNSTREAM, gst_structure_copy (structure)));
  return harness;
}

static GstHarness *
send_caps (GstElement *element, const GstStructure *structure)
{
  GstHarness *harness = play (element);

  gst_harness_set_src_caps (
      harness, gst_caps_new_full (gst_structure_copy (structure), NULL));
  return harness;
}

static gboolean
copy_field (GQuark field, const GValue *value, gpointer structure)
{
  gst_structure_id_set_value (structure, field, value);
  return TRUE;
}

static GstHarness *
send_context (GstElement *element, const GstStructure *structure)
{
  g_autoptr (GstContext) context =
      gst_context_new (gst_structure_get_name (structure), TRUE);

  gst_structure_foreach (
      structure, copy_field, gst_context_writable_structure (context));
  gst_element_set_context (element, context);
  return play (element);
}

/* Prints the field of @structure (taken) for each element that it keys. */
static void
describe_input (const gchar *what,
    GstHarness *(*send) (GstElement *, const GstStructure *),
    GstStructure *structure)
{
  static const gchar *const factories[] = { "mcxkeyenc", "mcxkeydec" };

  for (gsize i = 0; i < G_N_ELEMENTS (factories); i++) {
    g_autoptr (GstElement) element = make (factories[i], TEST_BOB);
    g_autoptr (McxKeyring) keyring = NULL;
    GstHarness *harness = send (element, structure);

    g_object_get (element, "keyring", &keyring, NULL);
    g_autoptr (GPtrArray) keys = mcx_keyring_list_keys (keyring);
    if (keys->len > 0)
      describe (element, what, structure);
    stop (harness);
  }
  gst_structure_free (structure);
}

static void
describe_inputs (void)
{
  g_autofree gchar *mikey =
      test_lab_send_base64 (lab, MCX_KEY_TYPE_GMK, TEST_GMS, TEST_BOB, NULL);
  g_autoptr (McxKey) key =
      mcx_key_new_from_string ("0a000001:" HEX_16 ":" HEX_16, NULL);
  g_autoptr (McxKeyring) keyring = mcx_keyring_new ();

  g_assert_true (mcx_keyring_add_key (keyring, key, NULL));
  describe_input ("takes-event", send_event,
      gst_structure_new ("mcx-key", "mikey", G_TYPE_STRING, mikey, NULL));
  describe_input ("takes-event", send_event,
      gst_structure_new ("mcx-key", "key", MCX_TYPE_KEY, key, NULL));
  describe_input ("takes-caps", send_caps,
      gst_structure_new (
          "application/x-rtp", "mikey", G_TYPE_STRING, mikey, NULL));
  describe_input ("takes-caps", send_caps,
      gst_structure_new (
          "application/x-rtp", "x-mikey", G_TYPE_STRING, mikey, NULL));
  describe_input ("takes-context", send_context,
      gst_structure_new (
          "mcx.keyring", "keyring", MCX_TYPE_KEYRING, keyring, NULL));
}

int
main (void)
{
  gst_init (NULL, NULL);
  if (!GST_ELEMENT_REGISTER (mcxkeyenc, NULL) ||
      !GST_ELEMENT_REGISTER (mcxkeydec, NULL))
    return 1;
  g_autoptr (TestDir) folder = test_dir_new ();

  state_dir = folder;
  lab = test_lab_new (TEST_KMS, TEST_NOW);
  describe_group_call ();
  describe_offer ();
  describe_inputs ();
  test_lab_free (lab);
  gst_deinit ();
  return 0;
}
