/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The engine against the packets of a separate implementation. */
#include "base/text.h"
#include "support/call.h"

static const gchar *
property (const TestPacketCase *packet_case, const gchar *name)
{
  return g_hash_table_lookup (packet_case->properties, name);
}

static McxKeyring *
keyring_for (const TestPacketCase *packet_case)
{
  McxKeyring *keyring = mcx_keyring_new ();
  g_autoptr (McxKey) key =
      mcx_key_new_from_string (property (packet_case, "key"), NULL);

  g_assert_true (mcx_keyring_add_key (keyring, key, NULL));
  return keyring;
}

static McxScope
scope_for (const TestPacketCase *packet_case)
{
  const gchar *role = property (packet_case, "role");
  McxScope scope = MCX_SCOPE_INIT;

  if (g_strcmp0 (property (packet_case, "service"), "mcvideo") == 0)
    scope.service = MCX_SERVICE_MCVIDEO;
  if (role) {
    scope.role = g_str_equal (role, "initiator") ? MCX_ROLE_INITIATOR
                                                 : MCX_ROLE_RESPONDER;
  }
  return scope;
}

static void
test_case_opens (gconstpointer name)
{
  g_autoptr (TestPacketCase) packet_case = test_packet_case_load (name);
  g_autoptr (McxKeyring) keyring = keyring_for (packet_case);
  g_auto (GStrv) talkers =
      mcx_text_split_list (property (packet_case, "talkers"));
  g_autoptr (McxReceiver) receiver =
      test_receiver_new_full (keyring, scope_for (packet_case),
          (McxReceiverOptions){ (const gchar *const *) talkers,
              MCX_DEFAULT_REPLAY_WINDOW, MCX_DEFAULT_MAX_STREAMS });

  for (guint i = 0; i < packet_case->packets->len; i++) {
    TestPacket *packet = &g_array_index (packet_case->packets, TestPacket, i);
    g_autoptr (GBytes) clear = NULL;
    McxVerdict verdict = test_open (receiver,
        packet_case->rtcp ? MCX_TRAFFIC_RTCP : MCX_TRAFFIC_RTP, packet->wire,
        &clear, NULL);

    if (packet->clear) {
      test_assert_verdict (verdict, MCX_PASSED);
      g_assert_true (g_bytes_equal (clear, packet->clear));
    } else {
      g_assert_cmpint (verdict, !=, MCX_PASSED);
    }
  }
}

typedef struct {
  const gchar *name;
  McxSenderOptions options;
} Recipe;

/* The cases that one sender makes, and how it is set. */
static const Recipe recipes[] = {
  { "group-csrc-extension-padding", { 8, -1, 0x30 } },
  { "group-high-roc", { 8, -1, 0xffff } },
  { "group-late-entry", { 8, -1, 0x30 } },
  { "group-no-roc", { 8, 0, 0 } },
  { "group-roc-every-4th", { 8, 4, 0x30 } },
  { "group-short-mki", { 4, -1, 0x30 } },
  { "group-tiny-payloads", { 8, -1, 0x30 } },
  { "group-video", { 8, -1, 0x30 } },
  { "private-from-initiator", { 8, -1, 0 } },
  { "private-from-responder", { 8, -1, 0 } },
};

static void
test_case_is_reproduced (gconstpointer data)
{
  const Recipe *recipe = data;
  g_autoptr (TestPacketCase) packet_case = test_packet_case_load (recipe->name);
  g_autoptr (McxKeyring) keyring = keyring_for (packet_case);
  g_autoptr (McxSender) sender =
      test_sender_new (keyring, NULL, (McxSenderOptions){ 8, -1 });
  g_auto (McxScope) scope = scope_for (packet_case);

  scope.user = g_strdup (TEST_ALICE);
  if (scope.role != MCX_ROLE_AUTO) {
    scope.role = scope.role == MCX_ROLE_INITIATOR ? MCX_ROLE_RESPONDER
                                                  : MCX_ROLE_INITIATOR;
  }
  mcx_sender_configure (sender, &scope, &recipe->options);

  for (guint i = 0; i < packet_case->packets->len; i++) {
    TestPacket *packet = &g_array_index (packet_case->packets, TestPacket, i);
    g_autoptr (GBytes) wire = NULL;

    test_assert_verdict (
        test_protect (sender, g_bytes_ref (packet->clear), &wire), MCX_PASSED);
    g_assert_true (g_bytes_equal (wire, packet->wire));
  }
}

/* The RTCP cases start at index 5000, and end with a replay. */
static void
test_rtcp_is_reproduced_after_a_re_key (gconstpointer name)
{
  g_autoptr (TestPacketCase) packet_case = test_packet_case_load (name);
  g_autoptr (McxKeyring) keyring = test_keyring_new (TEST_CSK);
  g_autoptr (McxSender) sender =
      test_sender_new (keyring, TEST_ALICE, (McxSenderOptions){ 8, -1 });
  g_autoptr (McxKey) key =
      mcx_key_new_from_string (property (packet_case, "key"), NULL);
  TestPacket *packets = &g_array_index (packet_case->packets, TestPacket, 0);

  for (guint i = 1; i < 5000; i++) {
    test_assert_verdict (
        test_protect (sender, g_bytes_ref (packets->clear), NULL), MCX_PASSED);
  }
  mcx_keyring_clear (keyring);
  mcx_sender_forget_choice (sender);
  g_assert_true (mcx_keyring_add_key (keyring, key, NULL));

  for (TestPacket *packet = packets; packet->clear; packet++) {
    g_autoptr (GBytes) wire = NULL;

    test_assert_verdict (
        test_protect (sender, g_bytes_ref (packet->clear), &wire), MCX_PASSED);
    g_assert_true (g_bytes_equal (wire, packet->wire));
  }
}

static void
add (const gchar *what, const gchar *name, gconstpointer data,
    GTestDataFunc test)
{
  g_autofree gchar *path = g_strdup_printf ("/packet-cases/%s/%s", what, name);

  g_test_add_data_func (path, data, test);
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);

  g_auto (GStrv) names = test_packet_case_list ();
  for (gchar **name = names; *name; name++) {
    add ("opens", *name, *name, test_case_opens);
    if (g_str_has_prefix (*name, "rtcp-"))
      add ("reproduces", *name, *name, test_rtcp_is_reproduced_after_a_re_key);
  }
  for (guint i = 0; i < G_N_ELEMENTS (recipes); i++)
    add ("reproduces", recipes[i].name, &recipes[i], test_case_is_reproduced);
  return g_test_run ();
}
