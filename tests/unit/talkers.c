/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* How a listener names talkers, and resolves a 4-byte group MKI. */
#include "srtp/receive/talkers.h"
#include "support/call.h"
#include "support/data.h"

#define SHORT_MKI ((McxSenderOptions){ 4, 1, 7 })
#define SERVER_SSRC 0x5e77e700U

static McxReceiver *
receiver_for (McxKeyring *keyring, gconstpointer talkers)
{
  return test_receiver_new_full (keyring, MCX_SCOPE_INIT,
      (McxReceiverOptions){
          talkers, MCX_DEFAULT_REPLAY_WINDOW, MCX_DEFAULT_MAX_STREAMS });
}

/* A Floor Taken for @talker, under the CSK. */
static GBytes *
floor_taken (const gchar *talker)
{
  g_autoptr (McxKeyring) keyring = test_keyring_new (TEST_CSK);
  g_autoptr (McxSender) server = test_sender_new (keyring, NULL, SHORT_MKI);
  GBytes *wire;

  test_assert_verdict (
      test_protect (
          server, test_floor_taken_new (SERVER_SSRC, talker, TEST_SSRC), &wire),
      MCX_PASSED);
  return wire;
}

static void
test_floor_resolves (void)
{
  g_autoptr (McxKeyring) keyring = test_keyring_new (TEST_GMK);
  g_autoptr (McxSender) bob = test_sender_new (keyring, TEST_BOB, SHORT_MKI);
  g_autoptr (McxReceiver) receiver = test_receiver_new (keyring);
  g_autoptr (GBytes) wire = test_talk (bob, TEST_SSRC, 1);
  g_autoptr (GBytes) taken = floor_taken (TEST_BOB);
  McxOpened opened;

  test_add_seeded_key (keyring, TEST_CSK, 99);
  test_assert_verdict (test_hear (receiver, taken), MCX_DROP_AUTHENTICATION);
  test_assert_verdict (test_hear (receiver, wire), MCX_DROP_UNKNOWN_TALKER);

  mcx_keyring_remove_key (keyring, TEST_CSK);
  test_add_key (keyring, TEST_CSK);
  test_assert_verdict (test_hear (receiver, taken), MCX_PASSED);
  test_assert_verdict (
      test_open (receiver, MCX_TRAFFIC_RTP, wire, NULL, &opened), MCX_PASSED);
  g_assert_cmpstr (opened.stream.talker, ==, TEST_BOB);
  g_assert_cmpuint (opened.stream.mki_length, ==, 4);
}

static void
test_floor_names (void)
{
  g_autoptr (McxKeyring) keyring = test_keyring_new (TEST_GMK);
  g_autoptr (McxSender) bob =
      test_sender_new (keyring, TEST_BOB, (McxSenderOptions){ 8, 1 });
  g_autoptr (McxReceiver) receiver = test_receiver_new (keyring);

  test_relay (bob, receiver, TEST_SSRC, 1);
  test_relay_packet (
      bob, receiver, test_floor_taken_new (SERVER_SSRC, TEST_ALICE, TEST_SSRC));

  McxOpened opened = test_relay (bob, receiver, TEST_SSRC, 2);
  g_assert_null (opened.stream.talker);
  g_assert_false (opened.new_talker);

  opened = test_relay_packet (
      bob, receiver, test_floor_taken_new (SERVER_SSRC, TEST_BOB, TEST_SSRC));
  g_assert_true (opened.met_talker);
  opened = test_relay (bob, receiver, TEST_SSRC, 3);
  g_assert_cmpstr (opened.stream.talker, ==, TEST_BOB);
  g_assert_true (opened.new_talker);
}

static void
test_heard_before (void)
{
  g_autoptr (McxKeyring) keyring = test_keyring_new (TEST_GMK);
  g_autoptr (McxSender) before =
      test_sender_new (keyring, TEST_BOB, (McxSenderOptions){ 8, 1 });
  g_autoptr (McxSender) after = test_sender_new (keyring, TEST_BOB, SHORT_MKI);
  g_autoptr (McxReceiver) receiver = test_receiver_new (keyring);
  guint32 guk_id = test_relay (before, receiver, 1, 1).stream.csb_id;

  g_assert_cmphex (
      test_relay (after, receiver, 2, 1).stream.csb_id, ==, guk_id);
}

static void
test_shared_ssrc (void)
{
  static const gchar *const talkers[] = { TEST_ALICE, TEST_BOB, NULL };
  g_autoptr (McxKeyring) keyring = test_keyring_new (TEST_GMK);
  g_autoptr (McxSender) alice =
      test_sender_new (keyring, TEST_ALICE, SHORT_MKI);
  g_autoptr (McxSender) bob = test_sender_new (keyring, TEST_BOB, SHORT_MKI);
  g_autoptr (McxReceiver) receiver = receiver_for (keyring, talkers);

  for (guint16 i = 0; i < 6; i++) {
    McxOpened opened =
        test_relay (i % 2 ? bob : alice, receiver, TEST_SSRC, i / 2);

    g_assert_cmpstr (opened.stream.talker, ==, talkers[i % 2]);
  }
}

/* Five parts, and a ROC rate that five divides. */
static void
test_long_list (void)
{
  g_auto (GStrv) talkers = g_new0 (gchar *, 161);

  for (guint i = 0; i < 160; i++)
    talkers[i] = g_strdup_printf ("sip:user%u@example.org", i);

  for (guint i = 31; i < 160; i += 32) {
    g_autoptr (McxKeyring) keyring = test_keyring_new (TEST_GMK);
    g_autoptr (McxSender) sender =
        test_sender_new (keyring, talkers[i], (McxSenderOptions){ 4, 5, 7 });
    g_autoptr (McxReceiver) receiver = receiver_for (keyring, talkers);
    guint16 seq = 0;

    for (gboolean found = FALSE; !found; seq += 5) {
      g_autoptr (GBytes) wire = test_talk (sender, TEST_SSRC, seq);

      g_assert_cmpuint (seq, <, 25);
      found = test_hear (receiver, wire) == MCX_PASSED;
    }

    /* A re-key does not start the search again. */
    mcx_keyring_clear (keyring);
    test_add_key (keyring, TEST_NEXT_GMK);
    g_assert_cmpstr (
        test_relay (sender, receiver, TEST_SSRC, seq).stream.talker, ==,
        talkers[i]);
  }
}

static void
append_uri (const gchar *uri, gpointer text)
{
  g_string_append_printf (text, "%s;", uri);
}

static gchar *
read_floor (McxReader packets)
{
  GString *text = g_string_new (NULL);

  mcx_floor_foreach_talker (packets, append_uri, text);
  return g_string_free (text, FALSE);
}

static void
test_floor_forms (void)
{
  static const gchar *const forms[][2] = {
    { "82cc0003 00000001 4d435054 04026162", "ab;" },
    { "92cc0003 00000001 4d435054 06016100", "a;" },
    { "82cc0003 00000001 4d435054 6a026100", "a;" },
    { "82cc0004 00000001 4d435054 0f050201 61016200", "a;b;" },
    { "82cc0005 00000001 4d435054 c0000204 01000000 04016100", "a;" },
    { "80c90001 00000001 82cc0003 00000001 4d435054 04016100", "a;" },
    { "80cc0003 00000001 4d435054 06016100", "" }, /* Floor Request */
    { "82cc0003 00000001 4d435043 04016100", "" }, /* another protocol */
    { "82cc0003 00000001 4d435054 0402ff61", "" }, /* not UTF-8 */
    { "82cc0003 00000001 4d435054 04036162", "" }, /* overlong field */
  };

  for (guint i = 0; i < G_N_ELEMENTS (forms); i++) {
    g_autoptr (GBytes) bytes = test_hex (forms[i][0]);
    McxReader packets = mcx_reader_from_bytes (bytes);

    for (gsize size = 1; size <= packets.size; size++) {
      g_autofree guint8 *part = g_memdup2 (packets.data, size);
      g_autofree gchar *found = read_floor ((McxReader){ part, size });

      g_assert_cmpstr (found, ==, size == packets.size ? forms[i][1] : "");
    }
  }
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  g_test_add_func ("/talkers/only-an-authentic-floor-taken-resolves-an-mki",
      test_floor_resolves);
  g_test_add_func (
      "/talkers/floor-taken-names-only-the-right-talker", test_floor_names);
  g_test_add_func ("/talkers/long-mki-resolves-a-short-one", test_heard_before);
  g_test_add_func ("/talkers/two-may-share-an-ssrc", test_shared_ssrc);
  g_test_add_func ("/talkers/long-list-is-searched-in-parts", test_long_list);
  g_test_add_func (
      "/talkers/floor-taken-is-read-only-when-whole", test_floor_forms);
  return g_test_run ();
}
