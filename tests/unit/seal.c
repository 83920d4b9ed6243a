/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What is sealed opens as the same key, and has the standard's shape. */
#include "mikey/open/open.h"
#include "support/lab.h"
#include "support/rewrite.h"

#define TIME (TEST_TIME * G_USEC_PER_SEC + 123457)

static TestLab *lab;

static void
assert_opens_as (GBytes *message, const gchar *user, const McxKeyData *sent)
{
  g_auto (McxKeyData) key = { 0 };
  g_autoptr (GError) error = NULL;
  gboolean opened = mcx_message_open (
      message, test_lab_identity (lab, user), NULL, NULL, &key, NULL, &error);

  g_assert_no_error (error);
  g_assert_true (opened);
  g_assert_cmphex (key.id, ==, sent->id);
  g_assert_cmpmem (
      &key.secret, MCX_SECRET_SIZE, &sent->secret, MCX_SECRET_SIZE);
  g_assert_cmpmem (key.rand, key.rand_size, sent->rand, sent->rand_size);
  g_assert_cmpint (key.created, ==, TIME);
  g_assert_cmpuint (key.roc_rate, ==, sent->roc_rate);
  g_assert_cmpint (key.revoked, ==, sent->revoked);
  g_assert_cmpint (key.activation, ==, sent->activation);
  g_assert_cmpint (key.expiry, ==, sent->expiry);
  g_assert_cmpstr (key.text, ==, sent->text);
  g_assert_cmpstrv (key.groups, sent->groups);
  g_assert_cmpstr (key.owner, ==, user);
  g_assert_true (mcx_party_is (&key.initiator, TEST_ALICE));
  g_assert_true (mcx_party_is (&key.responder, TEST_BOB));
  g_assert_cmpstr (
      g_str_equal (user, TEST_BOB) ? key.responder.uri : key.initiator.uri, ==,
      user);
}

static void
fill_parameters (McxKeyData *key)
{
  key->revoked = TRUE;
  key->activation = TEST_TIME + 1;
  key->expiry = G_GINT64_CONSTANT (0xffffffffff);
  g_free (key->text);
  key->text = g_strdup ("\u00c9quipe <1>");
  if (mcx_key_type_info (key->id)->has_groups) {
    g_strfreev (key->groups);
    key->groups = g_strsplit (TEST_GROUP ",sip:b@example.org", ",", 0);
  }
}

/* Each type meets each layout, and each value of every other option. */
static void
test_round_trips (gconstpointer data)
{
  static const guint16 rates[] = { 0, 1, 300, G_MAXUINT16 };
  McxKeyType type = GPOINTER_TO_UINT (data);

  for (McxLayout layout = 0; layout <= MCX_LAYOUT_NONE; layout++) {
    guint mix = layout + type;
    const McxSealOptions options = { TEST_ALICE, TEST_BOB, .time = TIME,
      .layout = layout, .hide_identities = mix % 2 == 1,
      .to_self = mix % 4 >= 2, .explicit_policy = mix % 3 == 2 };
    g_auto (McxKeyData) key = { 0 };

    g_assert_true (mcx_key_data_init_random (&key, type, NULL));
    key.roc_rate = rates[(mix + 2) % 4];
    key.rand_size = layout == MCX_LAYOUT_REL13 ? G_MAXUINT8 : key.rand_size;
    if (layout != MCX_LAYOUT_NONE)
      fill_parameters (&key);

    g_autoptr (GBytes) message = test_lab_seal_with (lab, &key, &options);
    assert_opens_as (message, TEST_BOB, &key);
    if (options.to_self)
      assert_opens_as (message, TEST_ALICE, &key);
  }
}

/* Checks the map, and the types and roles of the payloads. */
static void
assert_shape (McxKeyType type, McxSealOptions options, const gchar *shape)
{
  g_auto (McxKeyData) key = { 0 };
  g_auto (McxKeyData) opened = { 0 };
  g_auto (McxMessage) message = { 0 };
  g_autoptr (GString) found = g_string_new (NULL);
  g_autoptr (GPtrArray) notes = g_ptr_array_new_with_free_func (g_free);

  options.signer = TEST_ALICE;
  options.recipient = TEST_BOB;
  g_assert_true (mcx_key_data_init_random (&key, type, NULL));
  g_autoptr (GBytes) bytes = test_lab_seal_with (lab, &key, &options);
  test_parse (bytes, &message);

  g_string_printf (found, "map%u", message.header.map_type);
  for (guint i = 0; i < message.sessions->len; i++) {
    const McxCryptoSession *cs =
        &g_array_index (message.sessions, McxCryptoSession, i);
    g_string_append_printf (found, " cs%u spi%zu", cs->cs_id, cs->spi.size);
  }
  for (guint i = 0; i < message.payloads->len; i++) {
    const McxPayload *each = &g_array_index (message.payloads, McxPayload, i);
    g_string_append_printf (
        found, each->role ? " %u.%u" : " %u", each->type, each->role);
  }
  g_assert_cmpstr (found->str, ==, shape);
  g_assert_true (mcx_message_open (bytes, test_lab_identity (lab, TEST_BOB),
      NULL, NULL, &opened, notes, NULL));
  g_assert_cmpuint (notes->len, ==, 0);
}

#define PLAIN " 5 11 14.1 14.2 14.6 14.7"

static void
test_shapes (void)
{
  const McxSealOptions usual = { 0 };

  assert_shape (MCX_KEY_TYPE_GMK, usual, "map1" PLAIN " 26 21 4");
  assert_shape (MCX_KEY_TYPE_PCK, usual, "map1" PLAIN " 26 4");
  assert_shape (MCX_KEY_TYPE_CSK, usual, "map1" PLAIN " 26 4");
  assert_shape (MCX_KEY_TYPE_MSCCK, usual, "map1" PLAIN " 26 4");
  assert_shape (MCX_KEY_TYPE_MUSIK, usual, "map1" PLAIN " 26 4");
  assert_shape (MCX_KEY_TYPE_CSK, (McxSealOptions){ .explicit_policy = TRUE },
      "map2 cs6 spi4" PLAIN " 10 26 4");
  assert_shape (MCX_KEY_TYPE_GMK,
      (McxSealOptions){
          .explicit_policy = TRUE, .service = MCX_SERVICE_MCVIDEO },
      "map2 cs5 spi8" PLAIN " 10 26 21 4");
  assert_shape (MCX_KEY_TYPE_PCK, (McxSealOptions){ .hide_identities = TRUE },
      "map1 5 11 14.8 14.9 14.6 14.7 26 4");
}

static void
assert_refused (
    const McxKeyData *key, McxSealOptions options, const gchar *refusal)
{
  g_autoptr (GError) error = NULL;

  options.time = options.time ? options.time : TIME;
  g_assert_null (mcx_message_seal (
      key, test_lab_identity (lab, TEST_ALICE), &options, &error));
  g_assert_cmpstr (mcx_error_nick (error), ==, refusal);
}

static void
test_bad_options (void)
{
  g_auto (McxKeyData) key = { 0 };

  g_assert_true (mcx_key_data_init_random (&key, MCX_KEY_TYPE_PCK, NULL));
  assert_refused (&key, (McxSealOptions){ 0 }, "malformed");
  assert_refused (&key, (McxSealOptions){ NULL, "sip:\xff" }, "malformed");
  assert_refused (&key, (McxSealOptions){ TEST_GMS, TEST_BOB }, "identity");
  assert_refused (&key, (McxSealOptions){ NULL, TEST_BOB, "other" }, "kms");
  assert_refused (
      &key, (McxSealOptions){ NULL, TEST_BOB, .time = 1 }, "identity");
}

static void
test_bad_keys (void)
{
  const McxSealOptions options = { NULL, TEST_BOB };
  g_auto (McxKeyData) key = { 0 };

  g_assert_true (mcx_key_data_init_random (&key, MCX_KEY_TYPE_GMK, NULL));
  fill_parameters (&key);
  assert_refused (&key,
      (McxSealOptions){ NULL, TEST_BOB, .layout = MCX_LAYOUT_NONE },
      "parameters");
  key.expiry++;
  assert_refused (&key, options, "limit");
  key.expiry = 0;
  g_free (key.text);
  key.text = g_strnfill (65200, 'a');
  assert_refused (&key, options, "limit");
  key.id = MCX_KEY_TYPE_FIRST_ID (MCX_KEY_TYPE_PCK);
  assert_refused (&key, options, "parameters");
  key.rand_size = MCX_MIN_RAND_SIZE - 1;
  assert_refused (&key, options, "malformed");
}

static void
test_address (void)
{
  const McxSealOptions options = { NULL, TEST_BOB, .time = TIME,
    .hide_identities = TRUE };
  const McxKeySet *bob = test_lab_identity (lab, TEST_BOB)->key_sets->pdata[0];
  g_auto (McxKeyData) key = { 0 };

  g_assert_true (mcx_key_data_init_random (&key, MCX_KEY_TYPE_PCK, NULL));
  g_assert_true (mcx_message_address (
      &key, test_lab_identity (lab, TEST_ALICE), &options, NULL));
  g_assert_cmpint (key.created, ==, TIME);
  g_assert_cmpstr (key.owner, ==, TEST_ALICE);
  g_assert_cmpstr (key.initiator.uri, ==, TEST_ALICE);
  g_assert_cmpstr (key.responder.uri, ==, TEST_BOB);
  g_assert_cmpmem (key.responder.uid, MCX_UID_SIZE, bob->uid, MCX_UID_SIZE);
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);

  g_autoptr (TestLab) owned = test_lab_new (TEST_KMS, TEST_TIME);
  lab = owned;
  for (guint type = 0; type < MCX_N_KEY_TYPES; type++) {
    g_autofree gchar *path =
        g_strdup_printf ("/seal/%s-opens-as-it-was-with-every-option",
            mcx_key_type_info (MCX_KEY_TYPE_FIRST_ID (type))->nick);

    g_test_add_data_func (path, GUINT_TO_POINTER (type), test_round_trips);
  }
  g_test_add_func ("/seal/sends-the-conformance-shapes", test_shapes);
  g_test_add_func ("/seal/refuses-parties-it-cannot-serve", test_bad_options);
  g_test_add_func ("/seal/refuses-a-key-it-cannot-send-whole", test_bad_keys);
  g_test_add_func ("/seal/addresses-a-key-with-no-uri-hidden", test_address);
  return g_test_run ();
}
