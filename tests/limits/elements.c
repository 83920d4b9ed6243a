/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Properties, folders and keyrings, with elements at work on them. */
#include <gst/gst.h>

#include "inputs.h"
#include "keyring/keyring-private.h"
#include "support/folder.h"

#define HEX_128 "000102030405060708090a0b0c0d0e0f"
#define KEY_TAIL ":" HEX_128 ":" HEX_128

/* Starts @element; sets @error to what it posts if it does not. */
static void
start (GstElement *element, GError **error)
{
  g_autoptr (GstBus) bus = gst_bus_new ();

  gst_element_set_bus (element, bus);
  if (gst_element_set_state (element, GST_STATE_PAUSED) ==
      GST_STATE_CHANGE_FAILURE) {
    g_autoptr (GstMessage) message =
        gst_bus_pop_filtered (bus, GST_MESSAGE_ERROR);

    gst_message_parse_error (message, error, NULL);
  }
  gst_element_set_bus (element, NULL);
  gst_bus_set_flushing (bus, TRUE);
}

static void
stop (GstElement *element)
{
  gst_element_set_state (element, GST_STATE_NULL);
  gst_object_unref (element);
}

/* Starts a decoder whose @property is @value (taken). */
static void
start_with (const gchar *property, gchar *value, GError **error)
{
  test_clock_start ();
  GstElement *decoder =
      gst_element_factory_make_full ("mcxkeydec", property, value, NULL);
  start (decoder, error);
  test_clock_stop ();
  stop (decoder);
  g_free (value);
}

static void
feed_talkers (guint n, GError **error)
{
  start_with ("talkers", test_repeat ("sip:#@example.org,", n), error);
}

static void
feed_signers (guint n, GError **error)
{
  start_with ("trusted-signers", test_repeat ("sip:#@example.org,", n), error);
}

static void
feed_uri_properties (guint n, GError **error)
{
  static const gchar *const properties[] = { "user", "group", "peer", "talkers",
    "trusted-signers" };

  for (gsize i = 0; i < G_N_ELEMENTS (properties); i++) {
    g_clear_error (error);
    start_with (properties[i], g_strnfill (n, 'u'), error);
    g_assert_true ((*error != NULL) == (n > MCX_MAX_URI_SIZE));
  }
}

static void
feed_key_property (guint n, GError **error)
{
  start_with ("key", test_repeat ("0#" KEY_TAIL ",", n), error);
}

static gboolean
add_key (McxKeyring *keyring, guint32 id, GError **error)
{
  g_autofree gchar *text = g_strdup_printf ("%08x" KEY_TAIL, id);
  g_autoptr (McxKey) key = mcx_key_new_from_string (text, NULL);

  return mcx_keyring_add_key (keyring, key, error);
}

/* Adds @n keys of @type to a keyring that an encoder and a decoder run on. */
static McxKeyring *
fill_keyring (McxKeyType type, guint n, GError **error)
{
  McxKeyring *keyring = mcx_keyring_new ();
  GstElement *elements[] = {
    gst_element_factory_make_full ("mcxkeyenc", "keyring", keyring, NULL),
    gst_element_factory_make_full ("mcxkeydec", "keyring", keyring, NULL),
  };

  for (gsize i = 0; i < G_N_ELEMENTS (elements); i++) {
    start (elements[i], error);
    g_assert_no_error (*error);
  }
  test_clock_start ();
  for (guint32 i = 0; i < n; i++)
    if (!add_key (keyring, MCX_KEY_TYPE_FIRST_ID (type) + i, error))
      break;
  test_clock_stop ();
  for (gsize i = 0; i < G_N_ELEMENTS (elements); i++)
    stop (elements[i]);
  return keyring;
}

static void
feed_ring_keys (guint n, GError **error)
{
  g_object_unref (fill_keyring (MCX_KEY_TYPE_GMK, n, error));
}

static void
feed_call_keys (guint n, GError **error)
{
  g_autoptr (McxKeyring) keyring = fill_keyring (MCX_KEY_TYPE_PCK, n, error);

  g_assert_true (add_key (keyring, 1, NULL));
  g_assert_true (add_key (keyring, MCX_KEY_TYPE_FIRST_ID (MCX_KEY_TYPE_CSK),
                     NULL) == (n < MCX_MAX_KEYS / 2));
}

/* One folder is both `identity` and `mikey-location`, and holds @n files: Bob's
 * two documents, and messages for another user. Past the limit, the time to
 * load the identity is saved. */
static void
feed_folder_files (guint n, GError **error)
{
  g_autoptr (TestLab) lab = test_lab_new (TEST_KMS, TEST_TIME);
  const gchar *folder = test_lab_folder (lab, TEST_BOB);
  g_autofree gchar *message =
      test_lab_send_base64 (lab, MCX_KEY_TYPE_GMK, TEST_GMS, TEST_ALICE, NULL);

  test_fill_folder (folder, message, n - 2);
  GstElement *decoder = gst_element_factory_make_full ("mcxkeydec", "identity",
      n > MCX_MAX_FOLDER_FILES ? NULL : folder, "mikey-location", folder, NULL);
  test_clock_start ();
  start (decoder, error);
  test_clock_stop ();
  stop (decoder);
}

const TestInput test_element_inputs[] = {
  { "talkers", feed_talkers, 1000, MCX_MAX_MEMBERS },
  { "trusted-signers", feed_signers, 10, MCX_MAX_SIGNERS },
  { "uri-properties", feed_uri_properties, 40, MCX_MAX_URI_SIZE,
      .far = 100000 },
  { "key-property", feed_key_property, 100, MCX_MAX_KEYS,
      .far = 2 * MCX_MAX_KEYS },
  { "ring-keys", feed_ring_keys, 10000, MCX_MAX_KEYS, .far = MCX_MAX_KEYS + 1 },
  { "call-keys", feed_call_keys, 1000, MCX_MAX_KEYS / 2,
      .far = MCX_MAX_KEYS / 2 + 1 },
  { "folder-files", feed_folder_files, 200, MCX_MAX_FOLDER_FILES,
      .most = 100002, .far = MCX_MAX_FOLDER_FILES + 1 },
  { 0 },
};
