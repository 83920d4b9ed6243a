/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Which key a sender is given. */
#include <string.h>

#include "support/ring.h"

#define POLICE "sip:police@example.org"
#define SERVER "sip:mcptt@example.org"

/* A sender's memory of whom it has sent to. */
typedef struct {
  McxScope scope;
  McxKey *media;
  McxKey *audiences[2];
  gboolean warned; /* by the last choice */
} Sender;

#define SENDER_INIT ((Sender){ MCX_SCOPE_INIT })

static void
sender_clear (Sender *sender)
{
  g_clear_pointer (&sender->media, mcx_key_unref);
  g_clear_pointer (&sender->audiences[MCX_TRAFFIC_RTP], mcx_key_unref);
  g_clear_pointer (&sender->audiences[MCX_TRAFFIC_RTCP], mcx_key_unref);
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC (Sender, sender_clear)

/* Sends a packet, and returns the ID of its key; 0 where there is none. */
static guint32
try_to_send (TestRing *f, Sender *sender, McxTraffic traffic, GError **error)
{
  g_auto (McxChoice) choice = { traffic, sender->audiences[traffic],
    sender->media };
  g_autoptr (McxKey) key =
      mcx_keyring_choose (f->ring, &sender->scope, &choice, error);

  if (!key)
    return 0;
  mcx_keyring_note_use (f->ring, &sender->scope, key, TRUE);
  sender->warned = choice.warning != NULL;
  g_clear_pointer (&sender->audiences[traffic], mcx_key_unref);
  sender->audiences[traffic] = g_steal_pointer (&choice.next_audience);
  if (traffic == MCX_TRAFFIC_RTP) {
    g_clear_pointer (&sender->media, mcx_key_unref);
    sender->media = mcx_key_ref (key);
  }
  return mcx_key_get_id (key);
}

static guint32
send (TestRing *f, Sender *sender, McxTraffic traffic)
{
  g_autoptr (GError) error = NULL;
  guint32 id = try_to_send (f, sender, traffic, &error);

  g_assert_no_error (error);
  return id;
}

static void
assert_no_choice (
    TestRing *f, Sender *sender, McxError code, const gchar *words)
{
  g_autoptr (GError) error = NULL;

  g_assert_cmphex (try_to_send (f, sender, MCX_TRAFFIC_RTP, &error), ==, 0);
  g_assert_error (error, MCX_ERROR, (gint) code);
  g_assert_nonnull (strstr (error->message, words));
}

/* Delivers a new key that Bob has made for @recipient. */
static guint32
deliver_own (TestRing *f, McxKeyType type, const gchar *recipient)
{
  McxSealOptions options = { TEST_BOB, recipient, .time = f->clock += 10,
    .to_self = TRUE };
  g_auto (McxKeyData) key = { 0 };

  test_ring_make_key (&key, type, NULL);
  g_autoptr (GBytes) message = test_lab_seal_with (f->lab, &key, &options);
  g_autofree gchar *mikey = g_base64_encode (
      g_bytes_get_data (message, NULL), g_bytes_get_size (message));
  g_assert_true (mcx_keyring_add_mikey (f->ring, mikey, NULL));
  return key.id;
}

static void
test_the_newest_active_key_is_chosen (TestRing *f, gconstpointer unused)
{
  g_auto (Sender) sender = SENDER_INIT;
  g_auto (McxKeyData) old = { 0 };
  g_auto (McxKeyData) next = { 0 };

  test_ring_make_key (&next, MCX_KEY_TYPE_GMK, TEST_GROUP);
  next.activation = TEST_TIME + 60;
  test_ring_deliver (f, &next, TEST_GMS);
  assert_no_choice (f, &sender, MCX_ERROR_NO_KEY, "not active until");

  test_ring_make_key (&old, MCX_KEY_TYPE_GMK, TEST_GROUP);
  g_autofree gchar *late = test_ring_seal (f, &old, TEST_GMS);
  guint32 id =
      test_ring_deliver_new (f, MCX_KEY_TYPE_GMK, TEST_GMS, TEST_GROUP);
  g_assert_true (mcx_keyring_add_mikey (f->ring, late, NULL));
  test_ring_deliver (f, &old, TEST_GMS);
  g_assert_cmphex (send (f, &sender, MCX_TRAFFIC_RTP), ==, id);

  mcx_keyring_set_time (f->ring, TEST_TIME + 60);
  g_assert_cmphex (send (f, &sender, MCX_TRAFFIC_RTP), ==, next.id);
}

static void
test_a_sender_never_guesses_its_group (TestRing *f, gconstpointer unused)
{
  g_auto (Sender) early = SENDER_INIT;
  g_auto (Sender) late = SENDER_INIT;
  guint32 fire =
      test_ring_deliver_new (f, MCX_KEY_TYPE_GMK, TEST_GMS, TEST_GROUP);

  g_assert_cmphex (send (f, &early, MCX_TRAFFIC_RTP), ==, fire);
  guint32 police =
      test_ring_deliver_new (f, MCX_KEY_TYPE_GMK, TEST_GMS, POLICE);
  g_assert_cmphex (send (f, &early, MCX_TRAFFIC_RTP), ==, fire);
  assert_no_choice (f, &late, MCX_ERROR_AMBIGUOUS, POLICE);

  g_assert_true (mcx_keyring_remove_key (f->ring, fire));
  assert_no_choice (f, &early, MCX_ERROR_NO_KEY, TEST_GROUP);
  late.scope.group = (gchar *) TEST_GROUP;
  assert_no_choice (f, &late, MCX_ERROR_NO_KEY, TEST_GROUP);
  late.scope.group = (gchar *) POLICE;
  g_assert_cmphex (send (f, &late, MCX_TRAFFIC_RTP), ==, police);
}

static void
test_a_call_does_not_become_a_group_call (TestRing *f, gconstpointer unused)
{
  g_auto (Sender) group = SENDER_INIT;
  g_auto (Sender) fresh = SENDER_INIT;
  guint32 gmk =
      test_ring_deliver_new (f, MCX_KEY_TYPE_GMK, TEST_GMS, TEST_GROUP);

  g_assert_cmphex (send (f, &group, MCX_TRAFFIC_RTP), ==, gmk);
  guint32 pck = test_ring_deliver_new (f, MCX_KEY_TYPE_PCK, TEST_GMS, NULL);
  g_assert_cmphex (send (f, &group, MCX_TRAFFIC_RTP), ==, gmk);
  assert_no_choice (f, &fresh, MCX_ERROR_AMBIGUOUS, "peer");
  fresh.scope.role = MCX_ROLE_RESPONDER;
  g_assert_cmphex (send (f, &fresh, MCX_TRAFFIC_RTP), ==, pck);
}

static void
test_a_strangers_pck_displaces_nothing (TestRing *f, gconstpointer unused)
{
  g_auto (Sender) sender = SENDER_INIT;
  g_auto (Sender) fresh = SENDER_INIT;
  guint32 first = test_ring_deliver_new (f, MCX_KEY_TYPE_PCK, TEST_ALICE, NULL);

  g_assert_cmphex (send (f, &sender, MCX_TRAFFIC_RTP), ==, first);
  guint32 second =
      test_ring_deliver_new (f, MCX_KEY_TYPE_PCK, TEST_ALICE, NULL);
  guint32 carols =
      test_ring_deliver_new (f, MCX_KEY_TYPE_PCK, TEST_CAROL, NULL);
  g_object_set (f->ring, "trusted-signers", "any", NULL);
  g_assert_cmphex (send (f, &sender, MCX_TRAFFIC_RTP), ==, second);
  assert_no_choice (f, &fresh, MCX_ERROR_AMBIGUOUS, TEST_CAROL);

  g_assert_true (mcx_keyring_remove_key (f->ring, first));
  g_assert_true (mcx_keyring_remove_key (f->ring, second));
  assert_no_choice (f, &sender, MCX_ERROR_NO_KEY, "is gone");
  g_object_set (f->ring, "trusted-signers", TEST_CAROL, NULL);
  assert_no_choice (f, &sender, MCX_ERROR_NO_KEY, "is gone");
  g_assert_cmphex (send (f, &fresh, MCX_TRAFFIC_RTP), ==, carols);
}

static void
test_rtcp_goes_under_the_csk_else_the_media_key (
    TestRing *f, gconstpointer unused)
{
  g_auto (Sender) off_network = SENDER_INIT;
  g_auto (Sender) on_network = SENDER_INIT;
  guint32 gmk =
      test_ring_deliver_new (f, MCX_KEY_TYPE_GMK, TEST_GMS, TEST_GROUP);
  guint32 mkfc =
      test_ring_deliver_new (f, MCX_KEY_TYPE_MKFC, TEST_GMS, TEST_GROUP);

  send (f, &off_network, MCX_TRAFFIC_RTP);
  g_assert_cmphex (send (f, &off_network, MCX_TRAFFIC_RTCP), ==, gmk);
  guint32 csk = test_ring_deliver_new (f, MCX_KEY_TYPE_CSK, SERVER, NULL);
  g_assert_cmphex (send (f, &off_network, MCX_TRAFFIC_RTCP), ==, gmk);
  g_assert_cmphex (send (f, &on_network, MCX_TRAFFIC_RTP), ==, gmk);
  g_assert_cmphex (send (f, &on_network, MCX_TRAFFIC_RTCP), ==, csk);

  test_ring_deliver_new (f, MCX_KEY_TYPE_CSK, TEST_CAROL, NULL);
  g_assert_cmphex (send (f, &on_network, MCX_TRAFFIC_RTCP), ==, csk);
  guint32 own = deliver_own (f, MCX_KEY_TYPE_CSK, SERVER);
  g_assert_cmphex (send (f, &on_network, MCX_TRAFFIC_RTCP), ==, own);
  g_assert_cmphex (send (f, &off_network, MCX_TRAFFIC_RTCP), ==, own);
  on_network.scope.rtcp_key_id = mkfc;
  g_clear_pointer (&on_network.audiences[MCX_TRAFFIC_RTCP], mcx_key_unref);
  g_assert_cmphex (send (f, &on_network, MCX_TRAFFIC_RTCP), ==, mkfc);
}

static void
test_a_call_between_others_is_not_taken (TestRing *f, gconstpointer unused)
{
  g_auto (Sender) carol = SENDER_INIT;

  test_ring_deliver_new (f, MCX_KEY_TYPE_PCK, TEST_ALICE, NULL);
  carol.scope.user = (gchar *) TEST_CAROL;
  carol.scope.role = MCX_ROLE_INITIATOR;
  carol.scope.peer = (gchar *) TEST_BOB;
  assert_no_choice (f, &carol, MCX_ERROR_NO_KEY, TEST_BOB);
}

static void
test_a_bare_key_ranks_by_arrival (TestRing *f, gconstpointer unused)
{
  g_auto (Sender) sender = SENDER_INIT;

  for (guint round = 0; round < 3; round++) {
    McxKeyData data = { 0 };

    g_assert_true (mcx_key_data_init_random (&data, MCX_KEY_TYPE_GMK, NULL));
    g_autoptr (McxKey) bare = mcx_key_new_take (&data);
    g_assert_true (mcx_keyring_add_key (f->ring, bare, NULL));
    g_assert_cmphex (send (f, &sender, MCX_TRAFFIC_RTP), ==, bare->data.id);
    guint32 id =
        test_ring_deliver_new (f, MCX_KEY_TYPE_GMK, TEST_GMS, TEST_GROUP);
    g_assert_cmphex (send (f, &sender, MCX_TRAFFIC_RTP), ==, id);
  }
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  test_ring_add_case ("/choice/the-newest-active-key-is-chosen",
      test_the_newest_active_key_is_chosen);
  test_ring_add_case ("/choice/a-sender-never-guesses-its-group",
      test_a_sender_never_guesses_its_group);
  test_ring_add_case ("/choice/a-call-does-not-become-a-group-call",
      test_a_call_does_not_become_a_group_call);
  test_ring_add_case ("/choice/a-strangers-pck-displaces-nothing",
      test_a_strangers_pck_displaces_nothing);
  test_ring_add_case ("/choice/rtcp-goes-under-the-csk-else-the-media-key",
      test_rtcp_goes_under_the_csk_else_the_media_key);
  test_ring_add_case (
      "/choice/a-bare-key-ranks-by-arrival", test_a_bare_key_ranks_by_arrival);
  test_ring_add_case ("/choice/a-call-between-others-is-not-taken",
      test_a_call_between_others_is_not_taken);
  return g_test_run ();
}
