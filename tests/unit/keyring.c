/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What a keyring takes in, and whom it trusts. */
#include <string.h>

#include "base/input-limits.h"
#include "support/ring.h"

#define RAND_HEX "101112131415161718191a1b1c1d1e1f"
#define KEY_HEX "000102030405060708090a0b0c0d0e0f"

static void
test_a_group_key_needs_a_trusted_signer (TestRing *f, gconstpointer unused)
{
  static const McxKeyType types[] = { MCX_KEY_TYPE_GMK, MCX_KEY_TYPE_MKFC,
    MCX_KEY_TYPE_MSCCK, MCX_KEY_TYPE_MUSIK };

  for (gsize i = 0; i < G_N_ELEMENTS (types); i++) {
    g_autofree gchar *mikey =
        test_lab_send_base64 (f->lab, types[i], TEST_ALICE, TEST_BOB, NULL);

    g_object_set (f->ring, "trusted-signers", NULL, NULL);
    test_ring_assert_refused (f, mikey, MCX_ERROR_UNTRUSTED, "trusted-signers");
    g_object_set (f->ring, "trusted-signers", TEST_GMS, NULL);
    test_ring_assert_refused (f, mikey, MCX_ERROR_UNTRUSTED, TEST_ALICE);
    g_object_set (f->ring, "trusted-signers", TEST_GMS ", any", NULL);
    g_assert_true (mcx_keyring_add_mikey (f->ring, mikey, NULL));
  }
  g_assert_cmpstr (f->changes->str, ==, "active active active active ");
}

static void
test_too_many_signers_are_none (TestRing *f, gconstpointer unused)
{
  g_autoptr (GString) list = g_string_new (TEST_GMS);
  g_autofree gchar *held = NULL;
  g_autofree gchar *mikey =
      test_lab_send_base64 (f->lab, MCX_KEY_TYPE_GMK, TEST_GMS, TEST_BOB, NULL);

  for (guint i = 1; i < MCX_MAX_SIGNERS; i++)
    g_string_append_printf (list, ",sip:%u@example.org", i);
  g_autofree gchar *too_many = g_strconcat (list->str, ",any", NULL);
  g_autofree gchar *too_long = g_strnfill (MCX_MAX_URI_SIZE + 1, 'u');

  g_object_set (f->ring, "trusted-signers", too_many, NULL);
  g_object_get (f->ring, "trusted-signers", &held, NULL);
  g_assert_null (held);
  test_ring_assert_refused (f, mikey, MCX_ERROR_LIMIT, "limit of 1000 URIs");
  g_object_set (f->ring, "trusted-signers", too_long, NULL);
  test_ring_assert_refused (f, mikey, MCX_ERROR_LIMIT, "limit of 1024 bytes");
  g_object_set (f->ring, "trusted-signers", TEST_ALICE, NULL);
  test_ring_assert_refused (f, mikey, MCX_ERROR_UNTRUSTED, TEST_GMS);
  g_object_set (f->ring, "trusted-signers", list->str, NULL);
  g_assert_true (mcx_keyring_add_mikey (f->ring, mikey, NULL));
}

static void
test_a_hidden_signer_is_named_by_trust (TestRing *f, gconstpointer unused)
{
  g_auto (McxKeyData) gmk = { 0 };
  McxSealOptions options = { TEST_GMS, TEST_BOB, .hide_identities = TRUE };
  g_auto (McxDelivery) intake = { 0 };

  test_ring_make_key (&gmk, MCX_KEY_TYPE_GMK, TEST_GROUP);
  g_autoptr (GBytes) message = test_lab_seal_with (f->lab, &gmk, &options);
  mcx_keyring_take_messages (
      f->ring, &MCX_SCOPE_INIT, mcx_reader_from_bytes (message), NULL, &intake);

  g_autoptr (GPtrArray) keys = mcx_keyring_list_keys (f->ring);
  g_assert_cmpuint (keys->len, ==, 1);
  g_assert_cmpstr (mcx_key_get_signer (keys->pdata[0]), ==, TEST_GMS);
}

static void
test_a_hidden_caller_must_be_the_peer (TestRing *f, gconstpointer unused)
{
  g_auto (McxKeyData) pck = { 0 };
  McxSealOptions options = { TEST_ALICE, TEST_BOB, .hide_identities = TRUE };
  g_auto (McxDelivery) intake = { 0 };
  McxScope scope = MCX_SCOPE_INIT;

  test_ring_make_key (&pck, MCX_KEY_TYPE_PCK, NULL);
  g_autoptr (GBytes) message = test_lab_seal_with (f->lab, &pck, &options);
  McxReader bytes = mcx_reader_from_bytes (message);

  scope.peer = (gchar *) TEST_CAROL;
  mcx_keyring_take_messages (f->ring, &scope, bytes, NULL, &intake);
  g_assert_error (intake.foreign, MCX_ERROR, MCX_ERROR_UNTRUSTED);
  g_assert_cmpstr (f->changes->str, ==, "");

  scope.peer = (gchar *) TEST_ALICE;
  mcx_keyring_take_messages (f->ring, &scope, bytes, NULL, &intake);
  g_autoptr (GPtrArray) keys = mcx_keyring_list_keys (f->ring);
  g_assert_cmpuint (keys->len, ==, 1);
  g_assert_cmpstr (mcx_key_get_signer (keys->pdata[0]), ==, TEST_ALICE);
}

static void
test_only_call_keys_go_stale (TestRing *f, gconstpointer unused)
{
  g_autofree gchar *pck = test_lab_send_base64 (
      f->lab, MCX_KEY_TYPE_PCK, TEST_ALICE, TEST_BOB, NULL);
  g_autofree gchar *csk = test_lab_send_base64 (
      f->lab, MCX_KEY_TYPE_CSK, TEST_ALICE, TEST_BOB, NULL);

  mcx_keyring_set_time (f->ring, TEST_TIME - 301);
  test_ring_assert_refused (f, pck, MCX_ERROR_STALE, "301 s ahead");
  mcx_keyring_set_time (f->ring, TEST_TIME + 301);
  test_ring_assert_refused (f, csk, MCX_ERROR_STALE, "301 s ago");
  test_ring_deliver_new (f, MCX_KEY_TYPE_GMK, TEST_GMS, TEST_GROUP);

  mcx_keyring_set_time (f->ring, TEST_TIME + 300);
  g_assert_true (mcx_keyring_add_mikey (f->ring, pck, NULL));
  mcx_keyring_set_time (f->ring, TEST_TIME + 9999);
  g_assert_true (mcx_keyring_add_mikey (f->ring, pck, NULL));
  g_object_set (f->ring, "max-message-age", 0, NULL);
  g_assert_true (mcx_keyring_add_mikey (f->ring, csk, NULL));
}

static void
test_a_list_gives_its_own_messages (TestRing *f, gconstpointer unused)
{
  g_autofree gchar *alices = test_lab_send_base64 (
      f->lab, MCX_KEY_TYPE_GMK, TEST_GMS, TEST_ALICE, NULL);
  g_autofree gchar *bobs =
      test_lab_send_base64 (f->lab, MCX_KEY_TYPE_GMK, TEST_GMS, TEST_BOB, NULL);
  g_autofree gchar *both = g_strconcat (alices, ",mikey ", bobs, NULL);
  g_autofree gchar *damaged = g_strconcat ("AQID,", bobs, NULL);

  test_ring_assert_refused (f, alices, MCX_ERROR_RECIPIENT, TEST_ALICE);
  g_assert_false (mcx_keyring_add_mikey (f->ring, damaged, NULL));
  g_assert_cmpstr (f->changes->str, ==, "active ");
  g_assert_true (mcx_keyring_add_mikey (f->ring, both, NULL));
}

static void
test_a_known_message_still_needs_trust (TestRing *f, gconstpointer unused)
{
  g_autoptr (GBytes) message =
      test_lab_send (f->lab, MCX_KEY_TYPE_GMK, TEST_GMS, TEST_BOB, NULL);
  McxReader bytes = mcx_reader_from_bytes (message);
  g_auto (McxDelivery) intake = { 0 };
  McxScope wary = MCX_SCOPE_INIT;

  wary.trusted_signers = (gchar *[]){ (gchar *) TEST_CAROL, NULL };
  mcx_keyring_take_messages (f->ring, &MCX_SCOPE_INIT, bytes, NULL, &intake);
  mcx_keyring_take_messages (f->ring, &wary, bytes, NULL, &intake);
  g_assert_cmpuint (intake.n_taken, ==, 1);
  g_assert_cmpuint (intake.n_refused, ==, 1);

  g_autoptr (GPtrArray) keys = mcx_keyring_list_keys (f->ring);
  McxKeyState state;
  g_assert_null (mcx_keyring_find (f->ring, &wary,
      mcx_key_get_id (keys->pdata[0]), MCX_TRAFFIC_RTP, &state));
}

typedef struct {
  McxKeyring *ring;
  const gchar *mikey;
} Delivery;

static gpointer
deliver (gpointer data)
{
  const Delivery *delivery = data;

  g_assert_true (mcx_keyring_add_mikey (delivery->ring, delivery->mikey, NULL));
  return NULL;
}

static void
test_threads_share_one_opening (TestRing *f, gconstpointer unused)
{
  g_autofree gchar *mikey =
      test_lab_send_base64 (f->lab, MCX_KEY_TYPE_GMK, TEST_GMS, TEST_BOB, NULL);
  Delivery delivery = { f->ring, mikey };
  guint before = mcx_keyring_get_generation (f->ring);
  GThread *threads[8];

  for (gsize i = 0; i < G_N_ELEMENTS (threads); i++)
    threads[i] = g_thread_new ("deliver", deliver, &delivery);
  for (gsize i = 0; i < G_N_ELEMENTS (threads); i++)
    g_thread_join (threads[i]);
  /* Each opening that reaches the store counts one generation. */
  g_assert_cmpuint (mcx_keyring_get_generation (f->ring), ==, before + 1);
  g_assert_cmpstr (f->changes->str, ==, "active ");
}

static void
remove_on_arrival (McxKeyring *ring, McxKey *key, McxKeyState state)
{
  if (state == MCX_KEY_STATE_ACTIVE)
    g_assert_true (mcx_keyring_remove_key (ring, mcx_key_get_id (key)));
}

static void
test_a_handler_may_call_back (TestRing *f, gconstpointer unused)
{
  g_signal_connect (
      f->ring, "key-changed", G_CALLBACK (remove_on_arrival), NULL);
  test_ring_deliver_new (f, MCX_KEY_TYPE_GMK, TEST_GMS, TEST_GROUP);
  g_assert_cmpstr (f->changes->str, ==, "active removed ");
}

static void
test_a_new_key_period_is_picked_up (TestRing *f, gconstpointer unused)
{
  const McxLabKms *kms = test_lab_get_kms (f->lab);
  gint64 later = TEST_TIME + 3 * (gint64) MCX_LAB_KMS_DEFAULT_PERIOD;
  guint64 number =
      mcx_certificate_period_at (mcx_lab_kms_get_certificate (kms), later)
          .number;
  const gchar *const users[] = { TEST_GMS, TEST_BOB };
  g_autofree gchar *mikey = NULL;

  for (gsize i = 0; i < G_N_ELEMENTS (users); i++) {
    const gchar *folder = test_lab_folder (f->lab, users[i]);
    g_autofree gchar *path = g_build_filename (folder, "later.xml", NULL);
    g_autoptr (GBytes) xml =
        mcx_lab_kms_write_key_prov (kms, users[i], later, number, NULL);

    if (mikey)
      test_ring_assert_refused (f, mikey, MCX_ERROR_RECIPIENT, "period");
    g_assert_true (g_file_set_contents (path, g_bytes_get_data (xml, NULL),
        (gssize) g_bytes_get_size (xml), NULL));
    if (mikey)
      break;

    g_autoptr (McxIdentity) gms =
        mcx_identity_load ((const gchar *[]){ folder, NULL }, NULL);
    McxSealOptions options = { NULL, TEST_BOB, .time = later * G_USEC_PER_SEC };
    g_auto (McxKeyData) gmk = { 0 };
    test_ring_make_key (&gmk, MCX_KEY_TYPE_GMK, TEST_GROUP);
    g_autoptr (GBytes) message = mcx_message_seal (&gmk, gms, &options, NULL);
    mikey = g_base64_encode (
        g_bytes_get_data (message, NULL), g_bytes_get_size (message));
  }
  g_assert_true (mcx_keyring_add_mikey (f->ring, mikey, NULL));
  test_ring_deliver_new (f, MCX_KEY_TYPE_GMK, TEST_GMS, TEST_GROUP);
}

static void
test_an_offer_opens_at_the_peer (TestRing *f, gconstpointer unused)
{
  g_autoptr (McxKeyring) alice = mcx_keyring_new ();
  McxScope scope = MCX_SCOPE_INIT;
  McxKeyState state;
  guint32 id = 0;

  scope.peer = (gchar *) TEST_ALICE;
  g_autofree gchar *offer = mcx_keyring_make_offer (f->ring, &scope, &id, NULL);
  mcx_keyring_set_time (alice, TEST_TIME);
  g_assert_true (mcx_keyring_add_identity (
      alice, test_lab_folder (f->lab, TEST_ALICE), NULL));
  g_assert_true (mcx_keyring_add_mikey (alice, offer, NULL));

  g_autoptr (McxKey) ours =
      mcx_keyring_find (f->ring, &scope, id, MCX_TRAFFIC_RTP, &state);
  g_autoptr (McxKey) theirs =
      mcx_keyring_find (alice, &MCX_SCOPE_INIT, id, MCX_TRAFFIC_RTP, &state);
  g_assert_true (mcx_key_is_same (ours, theirs));

  McxDirection heard[2];
  guint8 sent = 0xff;
  g_assert_true (mcx_scope_get_send_cs_id (&scope, ours, &sent, NULL));
  g_assert_cmpuint (sent, ==, 0);
  g_assert_cmpuint (
      mcx_scope_get_directions (&MCX_SCOPE_INIT, theirs, heard), ==, 1);
  g_assert_cmpuint (heard[0].cs_id, ==, 0);
  g_assert_cmpstr (heard[0].talker, ==, TEST_BOB);
}

static void
test_bad_key_text_is_never_quoted (TestRing *f, gconstpointer unused)
{
  static const gchar *const texts[] = { KEY_HEX, KEY_HEX ":" RAND_HEX ":01",
    "01:" KEY_HEX "00:" RAND_HEX, "01:" KEY_HEX ":0011", "01:" KEY_HEX ":",
    "70000001:" KEY_HEX ":" RAND_HEX, "01:" KEY_HEX ":" RAND_HEX ":00" };

  for (gsize i = 0; i < G_N_ELEMENTS (texts); i++) {
    g_autoptr (GError) error = NULL;

    g_assert_null (mcx_key_parse_list (texts[i], &error));
    g_assert_error (error, MCX_ERROR, MCX_ERROR_MALFORMED);
    g_assert_null (strstr (error->message, "0405060708"));
  }
  g_autoptr (GPtrArray) keys = mcx_key_parse_list (
      " 01:" KEY_HEX ":" RAND_HEX ", 0x3000000A:" KEY_HEX ":" RAND_HEX, NULL);
  g_assert_cmpuint (keys->len, ==, 2);
  g_assert_cmpint (mcx_key_get_key_type (keys->pdata[1]), ==, MCX_KEY_TYPE_SPK);

  g_autoptr (McxKey) wiped = mcx_key_new_wiped (keys->pdata[0]);
  g_assert_false (mcx_keyring_add_key (f->ring, wiped, NULL));
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  test_ring_add_case ("/keyring/a-group-key-needs-a-trusted-signer",
      test_a_group_key_needs_a_trusted_signer);
  test_ring_add_case (
      "/keyring/too-many-signers-are-none", test_too_many_signers_are_none);
  test_ring_add_case ("/keyring/a-hidden-signer-is-named-by-trust",
      test_a_hidden_signer_is_named_by_trust);
  test_ring_add_case ("/keyring/a-hidden-caller-must-be-the-peer",
      test_a_hidden_caller_must_be_the_peer);
  test_ring_add_case (
      "/keyring/only-call-keys-go-stale", test_only_call_keys_go_stale);
  test_ring_add_case ("/keyring/a-list-gives-its-own-messages",
      test_a_list_gives_its_own_messages);
  test_ring_add_case ("/keyring/a-known-message-still-needs-trust",
      test_a_known_message_still_needs_trust);
  test_ring_add_case (
      "/keyring/threads-share-one-opening", test_threads_share_one_opening);
  test_ring_add_case (
      "/keyring/a-handler-may-call-back", test_a_handler_may_call_back);
  test_ring_add_case ("/keyring/a-new-key-period-is-picked-up",
      test_a_new_key_period_is_picked_up);
  test_ring_add_case (
      "/keyring/an-offer-opens-at-the-peer", test_an_offer_opens_at_the_peer);
  test_ring_add_case ("/keyring/bad-key-text-is-never-quoted",
      test_bad_key_text_is_never_quoted);
  return g_test_run ();
}
