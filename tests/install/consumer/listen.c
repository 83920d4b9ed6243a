/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* An application of the public headers: listen IDENTITY PIPELINE
 *
 * The identity goes into a keyring, and the keyring to the element "decoder".
 * At the end it prints the groups of the keys that the element put there. */
#include <gst/gst.h>
#include <mcx/mcx.h>
#include <stdlib.h>

static gboolean
play (const gchar *description, McxKeyring *keyring, GError **error)
{
  g_autoptr (GstElement) pipeline = gst_parse_launch_full (
      description, NULL, GST_PARSE_FLAG_FATAL_ERRORS, error);

  if (!pipeline)
    return FALSE;
  gst_object_ref_sink (pipeline);
  gst_child_proxy_set (
      GST_CHILD_PROXY (pipeline), "decoder::keyring", keyring, NULL);
  gst_element_set_state (pipeline, GST_STATE_PLAYING);

  g_autoptr (GstBus) bus = gst_element_get_bus (pipeline);
  g_autoptr (GstMessage) end = gst_bus_timed_pop_filtered (
      bus, GST_CLOCK_TIME_NONE, GST_MESSAGE_EOS | GST_MESSAGE_ERROR);
  gst_element_set_state (pipeline, GST_STATE_NULL);
  if (GST_MESSAGE_TYPE (end) == GST_MESSAGE_EOS)
    return TRUE;
  gst_message_parse_error (end, error, NULL);
  return FALSE;
}

int
main (int argc, char **argv)
{
  gst_init (&argc, &argv);
  if (argc != 3) {
    g_printerr ("Usage: listen IDENTITY PIPELINE\n");
    return EXIT_FAILURE;
  }

  g_autoptr (GError) error = NULL;
  g_autoptr (McxKeyring) keyring = mcx_keyring_new ();
  if (!mcx_keyring_add_identity (keyring, argv[1], &error) ||
      !play (argv[2], keyring, &error)) {
    g_printerr ("listen: %s\n", error->message);
    return EXIT_FAILURE;
  }

  g_autoptr (GPtrArray) keys = mcx_keyring_list_keys (keyring);
  for (guint i = 0; i < keys->len; i++) {
    for (const gchar *const *g = mcx_key_get_groups (keys->pdata[i]); *g; g++)
      g_print ("%s\n", *g);
  }
  return EXIT_SUCCESS;
}
