/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The rules of docs/keys.md, one case at a time, on Bob's elements. */
#include "base/file.h"
#include "keyring/keyring-private.h"
#include "rig.h"
#include "support/data.h"
#include "support/ring.h"

#define SERVER "sip:mcptt@example.org"
#define POLICE "sip:police@example.org"
#define YEAR (365 * 86400)

static TestLab *lab;
static gint64 timestamp; /* of the last message; each is later than that */

static void
set_up (void)
{
  lab = test_lab_new (TEST_KMS, TEST_NOW - 60);
  timestamp = test_lab_get_time (lab) * G_USEC_PER_SEC;
}

static void
tear_down (void)
{
  test_lab_free (lab);
}

static gchar *
seal_with (TestLab *signers, const McxKeyData *key, McxSealOptions options)
{
  if (!options.time)
    options.time = timestamp += 10;
  g_autoptr (GBytes) message = test_lab_seal_with (signers, key, &options);
  return g_base64_encode (
      g_bytes_get_data (message, NULL), g_bytes_get_size (message));
}

static gchar *
seal (const McxKeyData *key, const gchar *signer, const gchar *recipient)
{
  return seal_with (
      lab, key, (McxSealOptions){ signer, recipient, .to_self = TRUE });
}

static TestRig *
join (TestSide side, const gchar *user, const gchar *properties)
{
  return test_rig_new (side, "identity=\"%s\" trusted-signers=" TEST_GMS " %s",
      test_lab_folder (lab, user), properties);
}

static gboolean
add (TestRig *rig, const gchar *mikey)
{
  gboolean taken;

  g_signal_emit_by_name (rig->element, "add-mikey", mikey, &taken);
  return taken;
}

static gboolean
give (TestRig *rig, const McxKeyData *key, const gchar *signer,
    const gchar *recipient)
{
  g_autofree gchar *mikey = seal (key, signer, recipient);

  return add (rig, mikey);
}

/* Gives @rig a new key, and returns its ID. */
static guint32
give_new (TestRig *rig, McxKeyType type, const gchar *group,
    const gchar *signer, const gchar *recipient)
{
  g_auto (McxKeyData) key = { 0 };

  test_ring_make_key (&key, type, group);
  fail_unless (give (rig, &key, signer, recipient));
  return key.id;
}

static McxKeyring *
ref_keyring (TestRig *rig)
{
  McxKeyring *keyring;

  g_object_get (rig->element, "keyring", &keyring, NULL);
  return keyring;
}

static TestRig *
join_keyring (TestSide side, TestRig *other, const gchar *properties)
{
  g_autoptr (McxKeyring) keyring = ref_keyring (other);
  TestRig *rig = test_rig_new_stopped (side, "%s", properties);

  g_object_set (rig->element, "keyring", keyring, NULL);
  test_rig_start (rig);
  return rig;
}

/* The ID of the key that the next packet goes under; 0 where it is dropped. */
static guint32
send (TestRig *rig, McxTraffic traffic)
{
  static guint16 seq;
  g_autoptr (GBytes) clear = traffic == MCX_TRAFFIC_RTP
      ? test_clear_new (++seq)
      : test_rtcp_new (TEST_SSRC);
  guint32 id = 0;

  test_rig_push (rig, clear);
  g_autoptr (GstBuffer) wire = gst_harness_try_pull (rig->harness);
  if (wire)
    gst_buffer_extract (wire,
        g_bytes_get_size (clear) + (traffic == MCX_TRAFFIC_RTP ? 16 : 20), &id,
        sizeof id);
  return GUINT32_FROM_BE (id);
}

static gboolean
opens (TestRig *rig, GBytes *wire)
{
  guint64 before = test_rig_get_count (rig, "packets");

  test_rig_push (rig, wire);
  return test_rig_get_count (rig, "packets") > before;
}

/* Floor control that @sender protects under the key of @mikey. */
static gboolean
opens_rtcp_of (TestRig *rig, const gchar *sender, const gchar *mikey)
{
  static guint32 ssrc;
  g_autoptr (TestRig) encoder = join (TEST_ENCODER, sender, "");
  g_autoptr (GBytes) clear = test_rtcp_new (++ssrc);

  fail_unless (add (encoder, mikey));
  test_rig_push (encoder, clear);
  g_autoptr (GBytes) wire = test_rig_pull (encoder);
  return opens (rig, wire);
}

static gchar *
seal_new (McxKeyType type, const gchar *signer, const gchar *recipient)
{
  g_auto (McxKeyData) key = { 0 };

  test_ring_make_key (&key, type, NULL);
  return seal (&key, signer, recipient);
}

GST_START_TEST (a_server_sends_signalling_keys_but_no_gmk)
{
  g_autoptr (TestRig) bob =
      join (TEST_ENCODER, TEST_BOB, "trusted-servers=" SERVER);
  g_auto (McxKeyData) gmk = { 0 };

  give_new (bob, MCX_KEY_TYPE_MUSIK, TEST_GROUP, SERVER, TEST_BOB);
  give_new (bob, MCX_KEY_TYPE_MSCCK, NULL, SERVER, TEST_BOB);
  test_ring_make_key (&gmk, MCX_KEY_TYPE_GMK, TEST_GROUP);
  fail_if (give (bob, &gmk, SERVER, TEST_BOB));
  test_rig_expect_problem (bob, GST_MESSAGE_WARNING, "needs trusted-signers");
  fail_unless (give (bob, &gmk, TEST_GMS, TEST_BOB));
  gmk.revoked = TRUE;
  fail_if (give (bob, &gmk, SERVER, TEST_BOB));
  ck_assert_uint_eq (send (bob, MCX_TRAFFIC_RTP), gmk.id);
}
GST_END_TEST

GST_START_TEST (a_limited_signer_keys_and_revokes_only_its_groups)
{
  g_autoptr (TestRig) fire = join (TEST_ENCODER, TEST_BOB,
      "group=" TEST_GROUP " trusted-signers=" TEST_GMS "," TEST_CAROL);
  g_autoptr (TestRig) police =
      join_keyring (TEST_ENCODER, fire, "group=" POLICE);
  g_autoptr (McxKeyring) keyring = ref_keyring (fire);
  g_auto (McxKeyData) own = { 0 }, both = { 0 };

  mcx_keyring_limit_signer (
      keyring, TEST_CAROL, (const gchar *[]){ POLICE, NULL });
  test_ring_make_key (&own, MCX_KEY_TYPE_GMK, TEST_GROUP);
  fail_unless (give (fire, &own, TEST_GMS, TEST_BOB));
  fail_if (give (fire, &own, TEST_CAROL, TEST_BOB));
  test_rig_expect_problem (fire, GST_MESSAGE_WARNING, "other groups");
  own.revoked = TRUE;
  fail_unless (give (fire, &own, TEST_CAROL, TEST_BOB));
  test_ring_make_key (&both, MCX_KEY_TYPE_GMK, NULL);
  g_strfreev (both.groups);
  both.groups = g_strsplit (TEST_GROUP " " POLICE, " ", -1);
  fail_unless (give (fire, &both, TEST_CAROL, TEST_BOB));

  ck_assert_uint_eq (send (fire, MCX_TRAFFIC_RTP), own.id);
  ck_assert_uint_eq (send (police, MCX_TRAFFIC_RTP), both.id);
}
GST_END_TEST

GST_START_TEST (a_partner_is_no_signer_that_our_kms_has_vouched_for)
{
  static const gchar gms[] = "sip:gms@partner.example";
  TestLab *partner = test_lab_add_partner (lab, TEST_PARTNER_KMS);
  g_autoptr (TestRig) bob = join (TEST_ENCODER, TEST_BOB, "");
  g_auto (McxKeyData) own = { 0 }, twin = { 0 };

  g_object_set (bob->element, "trusted-signers", gms, NULL);
  test_ring_make_key (&own, MCX_KEY_TYPE_GMK, TEST_GROUP);
  test_ring_make_key (&twin, MCX_KEY_TYPE_GMK, TEST_GROUP);
  fail_unless (give (bob, &own, gms, TEST_BOB));
  g_autofree gchar *mikey =
      seal_with (partner, &twin, (McxSealOptions){ gms, TEST_BOB, TEST_KMS });
  fail_if (add (bob, mikey));
  test_rig_expect_problem (bob, GST_MESSAGE_WARNING, TEST_PARTNER_KMS);
  ck_assert_uint_eq (send (bob, MCX_TRAFFIC_RTP), own.id);
}
GST_END_TEST

GST_START_TEST (a_signing_key_of_years_ago_does_not_replace_todays_key)
{
  gint64 then = TEST_NOW - 5 * YEAR;
  test_lab_add_period (lab, then);
  g_autoptr (TestRig) bob = join (TEST_ENCODER, TEST_BOB, "");
  guint32 id = give_new (bob, MCX_KEY_TYPE_GMK, TEST_GROUP, TEST_GMS, TEST_BOB);
  g_auto (McxKeyData) forged = { 0 };

  test_ring_make_key (&forged, MCX_KEY_TYPE_GMK, TEST_GROUP);
  forged.activation = TEST_NOW - 1;
  g_autofree gchar *mikey = seal_with (lab, &forged,
      (McxSealOptions){ TEST_GMS, TEST_BOB, .time = then * G_USEC_PER_SEC });
  fail_unless (add (bob, mikey));
  ck_assert_uint_eq (send (bob, MCX_TRAFFIC_RTP), id);
}
GST_END_TEST

GST_START_TEST (a_downloaded_csk_replaces_the_upload_in_either_order)
{
  g_autoptr (TestRig) bob =
      join (TEST_ENCODER, TEST_BOB, "trusted-servers=" SERVER);
  g_autoptr (TestRig) listener = join_keyring (TEST_DECODER, bob, "");
  g_autofree gchar *upload = seal_new (MCX_KEY_TYPE_CSK, TEST_BOB, SERVER);
  g_auto (McxKeyData) key = { 0 };

  test_ring_make_key (&key, MCX_KEY_TYPE_CSK, NULL);
  g_autofree gchar *download = seal (&key, SERVER, TEST_BOB);
  fail_unless (add (bob, __i__ ? download : upload));
  fail_unless (send (bob, MCX_TRAFFIC_RTCP));
  ck_assert_int_eq (opens_rtcp_of (listener, SERVER, upload), !__i__);
  fail_unless (add (bob, __i__ ? upload : download));

  ck_assert_uint_eq (send (bob, MCX_TRAFFIC_RTCP), key.id);
  fail_unless (opens_rtcp_of (listener, SERVER, download));
  fail_if (opens_rtcp_of (listener, SERVER, upload));
}
GST_END_TEST

GST_START_TEST (a_csk_from_an_unlisted_server_is_passed_over_with_a_warning)
{
  g_autoptr (TestRig) bob = join (TEST_ENCODER, TEST_BOB, "");
  guint32 own = give_new (bob, MCX_KEY_TYPE_CSK, NULL, TEST_BOB, SERVER);

  give_new (bob, MCX_KEY_TYPE_CSK, NULL, SERVER, TEST_BOB);
  test_rig_expect_problem (bob, GST_MESSAGE_WARNING, "trusted-servers");
  ck_assert_uint_eq (send (bob, MCX_TRAFFIC_RTCP), own);
}
GST_END_TEST

GST_START_TEST (floor_control_does_not_return_to_the_media_key)
{
  g_autoptr (TestRig) bob = join (TEST_ENCODER, TEST_BOB, "");
  guint32 gmk =
      give_new (bob, MCX_KEY_TYPE_GMK, TEST_GROUP, TEST_GMS, TEST_BOB);

  ck_assert_uint_eq (send (bob, MCX_TRAFFIC_RTCP), gmk);
  guint32 csk = give_new (bob, MCX_KEY_TYPE_CSK, NULL, TEST_BOB, SERVER);
  ck_assert_uint_eq (send (bob, MCX_TRAFFIC_RTCP), csk);
  g_signal_emit_by_name (bob->element, "remove-key", csk);
  ck_assert_uint_eq (send (bob, MCX_TRAFFIC_RTCP), 0);
  test_rig_expect_problem (bob, GST_MESSAGE_WARNING, "is gone");
}
GST_END_TEST

GST_START_TEST (peer_binds_a_server_to_one_client)
{
  g_autoptr (TestRig) server = join (TEST_DECODER, SERVER, "peer=" TEST_BOB);
  g_autofree gchar *bobs = seal_new (MCX_KEY_TYPE_CSK, SERVER, TEST_BOB);
  g_autofree gchar *up = seal_new (MCX_KEY_TYPE_CSK, TEST_CAROL, SERVER);
  g_autofree gchar *down = seal_new (MCX_KEY_TYPE_CSK, SERVER, TEST_CAROL);

  fail_unless (add (server, up) && add (server, down));
  test_rig_expect_no_problem (server);
  fail_if (opens_rtcp_of (server, TEST_CAROL, down));
  fail_unless (add (server, bobs));
  fail_unless (opens_rtcp_of (server, TEST_BOB, bobs));
  fail_if (opens_rtcp_of (server, TEST_CAROL, up));
  fail_if (opens_rtcp_of (server, TEST_CAROL, down));
}
GST_END_TEST

static gchar *
get_offer (TestRig *rig)
{
  gchar *offer;

  g_object_get (rig->element, "offer", &offer, NULL);
  return offer;
}

/* The @listener hears the next packet of @talker, and names them. */
static void
expect_heard (TestRig *talker, const gchar *name, TestRig *listener)
{
  g_autoptr (GBytes) wire = test_rig_protect (talker, 1000);

  test_rig_expect_opens (listener, wire, 1000);
  g_autoptr (GstStructure) said = test_rig_pop_message (listener, "mcx-talker");
  g_assert_cmpstr (gst_structure_get_string (said, "uri"), ==, name);
}

#define ALICE_CALLS "role=initiator peer=" TEST_BOB
#define BOB_ANSWERS "role=responder peer=" TEST_ALICE

GST_START_TEST (the_first_to_answer_makes_the_pck)
{
  g_autoptr (TestRig) alice = join (TEST_ENCODER, TEST_ALICE,
      __i__ ? ALICE_CALLS " first-to-answer=true" : ALICE_CALLS);
  g_autoptr (TestRig) alice_hears =
      join_keyring (TEST_DECODER, alice, ALICE_CALLS);
  g_autoptr (TestRig) bob =
      join (TEST_ENCODER, TEST_BOB, BOB_ANSWERS " first-to-answer=true");
  g_autoptr (TestRig) bob_hears = join_keyring (TEST_DECODER, bob, BOB_ANSWERS);
  g_autofree gchar *answer = get_offer (bob);

  ck_assert_int_eq (send (alice, MCX_TRAFFIC_RTP) == 0, __i__);
  fail_unless (add (alice, answer));
  expect_heard (alice, TEST_ALICE, bob_hears);
  expect_heard (bob, TEST_BOB, alice_hears);
}
GST_END_TEST

GST_START_TEST (an_incoming_call_is_no_answer_to_the_call_back)
{
  g_autoptr (TestRig) bob = join (TEST_ENCODER, TEST_BOB, BOB_ANSWERS);
  guint32 incoming =
      give_new (bob, MCX_KEY_TYPE_PCK, NULL, TEST_ALICE, TEST_BOB);

  if (__i__)
    ck_assert_uint_eq (send (bob, MCX_TRAFFIC_RTP), incoming);
  g_autoptr (TestRig) back =
      join_keyring (TEST_ENCODER, bob, "role=initiator peer=" TEST_ALICE);
  g_autofree gchar *offer = get_offer (back);
  fail_unless (offer);
  ck_assert_uint_ne (send (back, MCX_TRAFFIC_RTP), incoming);
  ck_assert_uint_eq (send (bob, MCX_TRAFFIC_RTP), incoming);
}
GST_END_TEST

GST_START_TEST (a_recorded_call_does_not_play_again_on_another_keyring)
{
  g_autoptr (TestRig) alice = join (TEST_ENCODER, TEST_ALICE, ALICE_CALLS);
  g_autofree gchar *offer = get_offer (alice);
  g_autoptr (GBytes) recorded = test_rig_protect (alice, 1);
  g_autoptr (GBytes) next = test_rig_protect (alice, 2);
  g_autoptr (TestRig) first = join (TEST_DECODER, TEST_BOB, "");
  g_autoptr (TestRig) second = join (TEST_DECODER, TEST_BOB, "");
  g_autoptr (TestRig) lab_replay =
      join (TEST_DECODER, TEST_BOB, "max-message-age=0");

  fail_unless (add (first, offer) && opens (first, recorded));
  if (__i__) {
    g_signal_emit_by_name (first->element, "clear-keys");
    fail_if (add (first, offer));
    test_rig_expect_problem (first, GST_MESSAGE_WARNING, "has ended");
  } else {
    gst_element_set_state (first->element, GST_STATE_READY);
  }
  fail_unless (add (second, offer) && add (lab_replay, offer));
  fail_if (opens (second, recorded));
  ck_assert_uint_eq (test_rig_get_count (second, "replay"), 1);
  fail_unless (opens (second, next));
  fail_unless (opens (lab_replay, recorded));
}
GST_END_TEST

static TestRig *
join_with_state (const gchar *user, const gchar *folder)
{
  g_autofree gchar *properties = g_strdup_printf ("state-dir=\"%s\"", folder);

  return join (TEST_ENCODER, user, properties);
}

GST_START_TEST (a_revocation_outlasts_a_restart_for_its_user)
{
  g_autofree gchar *folder = test_state_dir_new ();
  g_autoptr (TestRig) before = join_with_state (TEST_BOB, folder);
  g_auto (McxKeyData) old = { 0 }, new = { 0 };

  test_ring_make_key (&old, MCX_KEY_TYPE_GMK, "sip:a;b=c\n[x]%@example.org");
  test_ring_make_key (&new, MCX_KEY_TYPE_GMK, old.groups[0]);
  g_autofree gchar *replaced = seal (&old, TEST_GMS, TEST_BOB);
  g_autofree gchar *revoked = seal (&new, TEST_GMS, TEST_BOB);
  g_autofree gchar *alices = seal (&new, TEST_GMS, TEST_ALICE);
  fail_unless (add (before, revoked));
  new.revoked = TRUE;
  fail_unless (give (before, &new, TEST_GMS, TEST_BOB));

  g_autoptr (TestRig) bob = join_with_state (TEST_BOB, folder);
  fail_unless (add (bob, replaced));
  ck_assert_uint_eq (send (bob, MCX_TRAFFIC_RTP), 0);
  fail_if (add (bob, revoked));
  ck_assert_uint_eq (send (bob, MCX_TRAFFIC_RTP), 0);
  guint32 id =
      give_new (bob, MCX_KEY_TYPE_GMK, old.groups[0], TEST_GMS, TEST_BOB);
  ck_assert_uint_eq (send (bob, MCX_TRAFFIC_RTP), id);

  g_autoptr (TestRig) alice = join_with_state (TEST_ALICE, folder);
  fail_unless (add (alice, alices));
  ck_assert_uint_eq (send (alice, MCX_TRAFFIC_RTP), new.id);
}
GST_END_TEST

/* Version 1, for the key of TEST_KEY. */
#define RECORD(version) \
  "[Revocation]\nVersion=" version "\nKeyId=040bfe2a\nFingerprint=" \
  "f548691edec7a8903ef5531fe85f2aba9259184e0927f2ff2d09dc6f38e08e14\n" \
  "User=" TEST_BOB ";\nSigner=" TEST_GMS ";\nSignerKms=" TEST_KMS ";\n" \
  "SignerUid=" TEST_KEY_SECRET TEST_KEY_SECRET "\nHoldsKey=true\n" \
  "Time=1768435200\nGroups=" TEST_GROUP ";\n"

static const struct {
  const gchar *text, *named_for, *warning;
} records[] = {
  { RECORD ("1"), RECORD ("1") },
  { RECORD ("2"), RECORD ("2"), "later gst-mcx" },
  { RECORD ("1") "Created=1\n", RECORD ("1"), "damaged" },
  { "", "", "damaged" },
};

GST_START_TEST (a_stored_revocation_counts_or_is_warned_of)
{
  g_autofree gchar *folder = test_state_dir_new ();
  g_autofree gchar *hash = g_compute_checksum_for_string (
      G_CHECKSUM_SHA256, records[__i__].named_for, -1);
  g_autofree gchar *path = g_strdup_printf ("%s/revoked/%.32s", folder, hash);
  g_autofree gchar *parent = g_path_get_dirname (path);
  g_autoptr (McxKey) key = mcx_key_new_from_string (TEST_KEY, NULL);

  g_mkdir_with_parents (parent, 0700);
  fail_unless (g_file_set_contents (path, records[__i__].text, -1, NULL));
  g_autoptr (TestRig) bob = join_with_state (TEST_BOB, folder);
  if (records[__i__].warning)
    test_rig_expect_problem (bob, GST_MESSAGE_WARNING, records[__i__].warning);
  ck_assert_int_eq (give (bob, &key->data, TEST_GMS, TEST_BOB),
      records[__i__].warning != NULL);
}
GST_END_TEST

GST_START_TEST (a_message_whose_key_set_is_missing_warns_and_stops_nothing)
{
  gint64 later = TEST_NOW + YEAR;
  g_auto (McxKeyData) key = { 0 };
  g_autoptr (GBytes) next =
      mcx_lab_kms_write_key_prov (test_lab_get_kms (lab), TEST_GMS, later,
          mcx_certificate_period_at (
              mcx_lab_kms_get_certificate (test_lab_get_kms (lab)), later)
              .number,
          NULL);
  const gchar *folders[] = { test_lab_folder (lab, TEST_GMS), NULL };
  g_autofree gchar *path = mcx_file_add_xml (folders[0], "later", next, NULL);
  g_autoptr (McxIdentity) gms = mcx_identity_load (folders, NULL);
  McxSealOptions options = { TEST_GMS, TEST_BOB, .time = later * G_USEC_PER_SEC,
    .hide_identities = __i__ };

  test_ring_make_key (&key, MCX_KEY_TYPE_GMK, TEST_GROUP);
  g_autofree gchar *mikey = seal (&key, TEST_GMS, TEST_BOB);
  key.revoked = TRUE;
  g_autoptr (GBytes) message = mcx_message_seal (&key, gms, &options, NULL);
  g_autofree gchar *closed = g_base64_encode (
      g_bytes_get_data (message, NULL), g_bytes_get_size (message));
  g_autoptr (TestRig) bob = test_rig_new (TEST_ENCODER,
      "identity=\"%s\" trusted-signers=" TEST_GMS " mikey=\"%s,%s\"",
      test_lab_folder (lab, TEST_BOB), closed, mikey);

  test_rig_expect_problem (bob, GST_MESSAGE_WARNING, "the identity lacks");
  ck_assert_uint_eq (send (bob, MCX_TRAFFIC_RTP), key.id);
}
GST_END_TEST

GST_START_TEST (a_strangers_keys_push_out_only_their_own)
{
  g_autoptr (TestRig) bob = join (TEST_DECODER, TEST_BOB, "");
  g_autoptr (McxKeyring) keyring = ref_keyring (bob);
  guint32 call = give_new (bob, MCX_KEY_TYPE_PCK, NULL, TEST_ALICE, TEST_BOB);
  guint32 last = 0;

  for (guint i = 0; i < 12; i++) {
    g_auto (McxKeyData) key = { 0 };

    test_ring_make_key (&key, MCX_KEY_TYPE_PCK, NULL);
    g_free (key.text);
    key.text = g_strnfill (60000, 'x');
    fail_unless (give (bob, &key, TEST_CAROL, TEST_BOB));
    last = key.id;
  }
  g_autoptr (GPtrArray) keys = mcx_keyring_list_keys (keyring);
  ck_assert_uint_eq (keys->len, 1 + 512 * 1024 / 60000);
  ck_assert_uint_eq (mcx_key_get_id (keys->pdata[0]), call);
  ck_assert_uint_eq (mcx_key_get_id (keys->pdata[keys->len - 1]), last);
}
GST_END_TEST

GST_START_TEST (a_named_id_does_not_pass_to_a_strangers_key)
{
  g_autoptr (TestRig) bob = join (TEST_ENCODER, TEST_BOB, "key-id=1a000001");
  g_auto (McxKeyData) call = { 0 }, other = { 0 };

  test_ring_make_key (&call, MCX_KEY_TYPE_PCK, NULL);
  test_ring_make_key (&other, MCX_KEY_TYPE_PCK, NULL);
  other.id = call.id = 0x1a000001;
  fail_unless (give (bob, &call, TEST_ALICE, TEST_BOB));
  ck_assert_uint_eq (send (bob, MCX_TRAFFIC_RTP), call.id);
  fail_if (give (bob, &other, TEST_CAROL, TEST_BOB));
  g_signal_emit_by_name (bob->element, "remove-key", call.id);
  fail_unless (give (bob, &other, TEST_CAROL, TEST_BOB));
  ck_assert_uint_eq (send (bob, MCX_TRAFFIC_RTP), 0);
}
GST_END_TEST

GST_START_TEST (a_strangers_call_does_not_stand_in_for_a_revoked_group)
{
  g_autoptr (TestRig) bob = join (TEST_ENCODER, TEST_BOB, "");
  g_auto (McxKeyData) gmk = { 0 };

  test_ring_make_key (&gmk, MCX_KEY_TYPE_GMK, TEST_GROUP);
  gmk.revoked = TRUE;
  fail_unless (give (bob, &gmk, TEST_GMS, TEST_BOB));
  give_new (bob, MCX_KEY_TYPE_PCK, NULL, TEST_CAROL, TEST_BOB);
  ck_assert_uint_eq (send (bob, MCX_TRAFFIC_RTP), 0);
}
GST_END_TEST

GST_START_TEST (the_peer_of_a_private_call_is_not_its_server)
{
  g_autoptr (TestRig) bob = join (TEST_DECODER, TEST_BOB, BOB_ANSWERS);
  g_autofree gchar *own = seal_new (MCX_KEY_TYPE_CSK, TEST_BOB, SERVER);
  g_autofree gchar *alices = seal_new (MCX_KEY_TYPE_CSK, TEST_ALICE, TEST_BOB);

  fail_unless (add (bob, own) && add (bob, alices));
  fail_unless (opens_rtcp_of (bob, SERVER, own));
  fail_if (opens_rtcp_of (bob, TEST_ALICE, alices));
}
GST_END_TEST

GST_START_TEST (a_download_that_is_dated_before_the_upload_warns)
{
  g_autoptr (TestRig) bob =
      join (TEST_ENCODER, TEST_BOB, "trusted-servers=" SERVER);
  g_autofree gchar *download = seal_new (MCX_KEY_TYPE_CSK, SERVER, TEST_BOB);
  guint32 own = give_new (bob, MCX_KEY_TYPE_CSK, NULL, TEST_BOB, SERVER);

  ck_assert_uint_eq (send (bob, MCX_TRAFFIC_RTCP), own);
  fail_unless (add (bob, download));
  ck_assert_uint_eq (send (bob, MCX_TRAFFIC_RTCP), own);
  test_rig_expect_problem (bob, GST_MESSAGE_WARNING, "check both clocks");
}
GST_END_TEST

GST_START_TEST (the_key_message_tells_of_a_security_gateway)
{
  g_autoptr (TestRig) bob = join (TEST_DECODER, TEST_BOB, "");
  g_auto (McxKeyData) key = { 0 };
  gboolean gateway;

  test_ring_make_key (&key, MCX_KEY_TYPE_GMK, TEST_GROUP);
  key.gateway_status = __i__;
  fail_unless (give (bob, &key, TEST_GMS, TEST_BOB));
  g_autoptr (GstStructure) said = test_rig_pop_message (bob, "mcx-key");
  fail_unless (gst_structure_get_boolean (said, "security-gateway", &gateway));
  ck_assert_int_eq (gateway, __i__);
}
GST_END_TEST

static void
add_tests (Suite *suite)
{
  TCase *group = test_suite_add_group (suite, "trust");

  tcase_add_checked_fixture (group, set_up, tear_down);
  tcase_add_test (group, a_server_sends_signalling_keys_but_no_gmk);
  tcase_add_test (group, a_limited_signer_keys_and_revokes_only_its_groups);
  tcase_add_test (group, a_partner_is_no_signer_that_our_kms_has_vouched_for);
  tcase_add_test (
      group, a_signing_key_of_years_ago_does_not_replace_todays_key);
  tcase_add_loop_test (
      group, a_downloaded_csk_replaces_the_upload_in_either_order, 0, 2);
  tcase_add_test (
      group, a_csk_from_an_unlisted_server_is_passed_over_with_a_warning);
  tcase_add_test (group, floor_control_does_not_return_to_the_media_key);
  tcase_add_test (group, peer_binds_a_server_to_one_client);
  tcase_add_loop_test (group, the_first_to_answer_makes_the_pck, 0, 2);
  tcase_add_loop_test (
      group, an_incoming_call_is_no_answer_to_the_call_back, 0, 2);
  tcase_add_loop_test (
      group, a_recorded_call_does_not_play_again_on_another_keyring, 0, 2);
  tcase_add_test (group, a_revocation_outlasts_a_restart_for_its_user);
  tcase_add_table_test (
      group, a_stored_revocation_counts_or_is_warned_of, records);
  tcase_add_loop_test (
      group, a_message_whose_key_set_is_missing_warns_and_stops_nothing, 0, 2);
  tcase_add_test (group, a_strangers_keys_push_out_only_their_own);
  tcase_add_test (group, a_named_id_does_not_pass_to_a_strangers_key);
  tcase_add_test (
      group, a_strangers_call_does_not_stand_in_for_a_revoked_group);
  tcase_add_test (group, the_peer_of_a_private_call_is_not_its_server);
  tcase_add_test (group, a_download_that_is_dated_before_the_upload_warns);
  tcase_add_loop_test (
      group, the_key_message_tells_of_a_security_gateway, 0, 2);
}

int
main (int argc, char **argv)
{
  return test_suite_main ("trust", add_tests, argc, argv);
}
