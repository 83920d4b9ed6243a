/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* mcx_sdp_take_mikey(), beside GStreamer's own SDP parser. */
#include <gst/sdp/sdp.h>
#include <mcx/mcx.h>

#include "support/lab.h"

static const struct {
  const gchar *name, *sdp, *rest, *mikey;
} cases[] = {
  { "takes-both-levels-and-each-message-once",
      "v=0\r\na=key-mgmt:mikey AQ==\r\nm=audio\r\na=key-mgmt:mikey AR==\r\n"
      "m=video\r\na=key-mgmt:mikey AQ==",
      "v=0\r\nm=audio\r\nm=video\r\n", "AQ==,AR==" },
  { "takes-other-protocols-and-gives-only-mikey",
      "a=key-mgmt:keyp1 727gkd\na=key-mgmt\na=key-mgmt:mikey\ns=-\n", "s=-\n" },
  { "takes-loose-spellings",
      "s=-\n \t\fa= \tkey-mgmt: MIKEY  AQ== \r\nt=0 0\rA=Key-Mgmt :mikey AR\r",
      "s=-\nt=0 0\r", "AQ==,AR" },
  { "leaves-all-else-byte-for-byte",
      "\n s=a=key-mgmt:mikey AQ \xff\r\r\n\na=key-mgmt-x:mikey AQ\na=x",
      "\n s=a=key-mgmt:mikey AQ \xff\r\r\n\na=key-mgmt-x:mikey AQ\na=x" },
  { "keeps-damage-from-hiding-a-message",
      "a=key-mgmt:mikey #,\xff\na=key-mgmt:mikey AQ\n", "", "???,AQ" },
  { "takes-nothing-from-nothing", "", "" },
};

static void
test_case (gconstpointer data)
{
  guint row = GPOINTER_TO_UINT (data);
  g_autofree gchar *mikey = NULL;
  g_autofree gchar *rest = mcx_sdp_take_mikey (cases[row].sdp, &mikey);

  g_assert_cmpstr (rest, ==, cases[row].rest);
  g_assert_cmpstr (mikey, ==, cases[row].mikey);
}

static GstSDPMessage *
parse (const gchar *text)
{
  GstSDPMessage *sdp;

  g_assert_cmpint (gst_sdp_message_new_from_text (text, &sdp), ==, GST_SDP_OK);
  return sdp;
}

static gboolean
gstreamer_sees_key (const gchar *text)
{
  g_autoptr (GstSDPMessage) sdp = parse (text);

  return gst_sdp_message_get_attribute_val (sdp, "key-mgmt") != NULL;
}

static void
test_spellings (void)
{
  static const gchar *const pieces[] = { "a=", "key-mgmt", "a=key-mgmt", ":",
    "mikey AQ", " ", "\t", "\f", "\v", "\r", "\n", "\r\n", "a", "=" };
  g_autoptr (GRand) rand = g_rand_new_with_seed (4567);
  guint seen = 0;

  for (guint i = 0; i < 20000; i++) {
    g_autoptr (GString) text = g_string_new ("v=0\n");

    for (guint n = 0; n < 10; n++)
      g_string_append (
          text, pieces[g_rand_int_range (rand, 0, G_N_ELEMENTS (pieces))]);
    g_autofree gchar *rest = mcx_sdp_take_mikey (text->str, NULL);
    seen += gstreamer_sees_key (text->str);
    g_assert_false (gstreamer_sees_key (rest));
  }
  g_assert_cmpuint (seen, >, 500);
}

static void
test_private_call (void)
{
  g_autoptr (TestLab) lab = test_lab_new (TEST_KMS, TEST_NOW);
  g_auto (McxKeyData) pck = { 0 };
  g_autofree gchar *sent =
      test_lab_send_base64 (lab, MCX_KEY_TYPE_PCK, TEST_ALICE, TEST_BOB, &pck);
  g_autofree gchar *offer = g_strdup_printf (
      "v=0\r\na=key-mgmt:mikey %s\r\nm=audio 5004 RTP/SAVP 96\r\n"
      "a=key-mgmt:mikey %s\r\na=ptime:20\r\n",
      sent, sent);
  g_autofree gchar *mikey = NULL;
  g_autofree gchar *rest = mcx_sdp_take_mikey (offer, &mikey);
  g_autoptr (GstSDPMessage) sdp = parse (rest);
  g_autoptr (GstCaps) caps = gst_caps_new_empty_simple ("application/x-srtp");
  g_autoptr (McxKeyring) keyring = mcx_keyring_new ();

  g_assert_cmpint (
      gst_sdp_message_attributes_to_caps (sdp, caps), ==, GST_SDP_OK);
  g_assert_cmpint (gst_sdp_media_attributes_to_caps (
                       gst_sdp_message_get_media (sdp, 0), caps),
      ==, GST_SDP_OK);
  g_assert_true (
      gst_structure_has_field (gst_caps_get_structure (caps, 0), "a-ptime"));
  g_assert_true (mcx_keyring_add_identity (
      keyring, test_lab_folder (lab, TEST_BOB), NULL));
  g_assert_true (mcx_keyring_add_mikey (keyring, mikey, NULL));
  g_assert_cmpint (
      mcx_keyring_get_state (keyring, pck.id), ==, MCX_KEY_STATE_ACTIVE);
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  g_setenv ("GST_REGISTRY_DISABLE", "yes", TRUE);
  gst_init (NULL, NULL);
  for (guint i = 0; i < G_N_ELEMENTS (cases); i++) {
    g_autofree gchar *path = g_strconcat ("/sdp/", cases[i].name, NULL);

    g_test_add_data_func (path, GUINT_TO_POINTER (i), test_case);
  }
  g_test_add_func (
      "/sdp/leaves-no-spelling-that-gstreamer-reads", test_spellings);
  g_test_add_func (
      "/sdp/gstreamer-returns-on-a-private-call", test_private_call);
  return g_test_run ();
}
