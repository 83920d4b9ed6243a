/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A key's life in a keyring, from pending to expired, revoked or removed. */
#include "support/ring.h"

static gboolean
is_heard (TestRing *f, guint32 id, const gchar *group)
{
  McxScope scope = MCX_SCOPE_INIT;
  McxKeyState state;

  scope.group = (gchar *) group;
  g_autoptr (McxKey) key =
      mcx_keyring_find (f->ring, &scope, id, MCX_TRAFFIC_RTP, &state);
  return key != NULL;
}

static void
test_a_key_is_heard_from_just_before_activation_to_expiry (
    TestRing *f, gconstpointer unused)
{
  static const struct {
    gint64 time;
    gboolean heard;
    const gchar *changes;
  } steps[] = {
    { 999 - MCX_ACTIVATION_GRACE, FALSE, "pending " },
    { 1000 - MCX_ACTIVATION_GRACE, TRUE, "pending " },
    { 999, TRUE, "pending " },
    { 1000, TRUE, "pending active " },
    { 1999, TRUE, "pending active " },
    { 2000, FALSE, "pending active expired " },
    { 1500, TRUE, "pending active expired active " },
  };
  g_auto (McxKeyData) gmk = { 0 };

  test_ring_make_key (&gmk, MCX_KEY_TYPE_GMK, TEST_GROUP);
  gmk.activation = TEST_TIME + 1000;
  gmk.expiry = TEST_TIME + 2000;
  test_ring_deliver (f, &gmk, TEST_GMS);
  for (gsize i = 0; i < G_N_ELEMENTS (steps); i++) {
    mcx_keyring_set_time (f->ring, TEST_TIME + steps[i].time);
    g_assert_cmpint (is_heard (f, gmk.id, NULL), ==, steps[i].heard);
    g_assert_cmpstr (f->changes->str, ==, steps[i].changes);
  }
}

static guint32
download_csk (TestRing *f, gint64 activation, gint64 expiry)
{
  g_auto (McxKeyData) csk = { 0 };

  test_ring_make_key (&csk, MCX_KEY_TYPE_CSK, NULL);
  csk.activation = activation;
  csk.expiry = expiry;
  test_ring_deliver (f, &csk, TEST_GMS);
  return csk.id;
}

static void
test_a_csk_follows_the_clock_until_it_is_replaced (
    TestRing *f, gconstpointer unused)
{
  guint32 first = download_csk (f, 0, 0);
  guint32 second = download_csk (f, TEST_TIME + 50, TEST_TIME + 100);

  mcx_keyring_set_time (f->ring, TEST_TIME + 200);
  g_assert_cmpint (
      mcx_keyring_get_state (f->ring, first), ==, MCX_KEY_STATE_EXPIRED);
  mcx_keyring_set_time (f->ring, TEST_TIME);
  g_assert_cmpint (
      mcx_keyring_get_state (f->ring, first), ==, MCX_KEY_STATE_ACTIVE);

  mcx_keyring_set_time (f->ring, TEST_TIME + 200);
  download_csk (f, TEST_TIME + 60, 0);
  mcx_keyring_set_time (f->ring, TEST_TIME + 70);
  g_assert_cmpint (
      mcx_keyring_get_state (f->ring, second), ==, MCX_KEY_STATE_EXPIRED);
}

static void
test_a_revocation_holds_in_either_order (TestRing *f, gconstpointer unused)
{
  for (guint key_first = 0; key_first < 2; key_first++) {
    g_auto (McxKeyData) gmk = { 0 };

    test_ring_make_key (&gmk, MCX_KEY_TYPE_GMK, TEST_GROUP);
    g_autofree gchar *old = test_ring_seal (f, &gmk, TEST_GMS);
    if (key_first)
      g_assert_true (mcx_keyring_add_mikey (f->ring, old, NULL));
    gmk.revoked = TRUE;
    test_ring_deliver (f, &gmk, TEST_GMS);
    gmk.revoked = FALSE;
    g_autofree gchar *newer = test_ring_seal (f, &gmk, TEST_GMS);

    g_assert_false (mcx_keyring_remove_key (f->ring, gmk.id));
    mcx_keyring_clear (f->ring);
    test_ring_assert_refused (f, old, MCX_ERROR_REVOKED, "revoked");
    test_ring_assert_refused (f, newer, MCX_ERROR_REVOKED, "revoked");
    g_assert_false (is_heard (f, gmk.id, NULL));
  }
  g_assert_cmpstr (f->changes->str, ==, "revoked revoked active revoked ");
}

static void
test_a_stranger_cannot_revoke (TestRing *f, gconstpointer unused)
{
  g_auto (McxKeyData) gmk = { 0 };
  g_auto (McxKeyData) pck = { 0 };

  test_ring_make_key (&gmk, MCX_KEY_TYPE_GMK, TEST_GROUP);
  test_ring_deliver (f, &gmk, TEST_GMS);
  gmk.revoked = TRUE;
  g_autofree gchar *by_member = test_ring_seal (f, &gmk, TEST_CAROL);
  test_ring_assert_refused (f, by_member, MCX_ERROR_UNTRUSTED, TEST_CAROL);

  test_ring_make_key (&pck, MCX_KEY_TYPE_PCK, NULL);
  pck.id = test_ring_deliver_new (f, MCX_KEY_TYPE_PCK, TEST_ALICE, NULL);
  pck.revoked = TRUE;
  g_autofree gchar *by_id = test_ring_seal (f, &pck, TEST_CAROL);
  test_ring_assert_refused (f, by_id, MCX_ERROR_DUPLICATE, "different PCK");
  g_assert_cmpstr (f->changes->str, ==, "active active ");
}

static void
test_a_known_id_takes_only_the_same_key (TestRing *f, gconstpointer unused)
{
  g_auto (McxKeyData) gmk = { 0 };

  test_ring_make_key (&gmk, MCX_KEY_TYPE_GMK, TEST_GROUP);
  test_ring_deliver (f, &gmk, TEST_GMS);
  test_ring_deliver (f, &gmk, TEST_GMS);
  gmk.rand[0] ^= 1;
  g_autofree gchar *other_rand = test_ring_seal (f, &gmk, TEST_GMS);
  test_ring_assert_refused (f, other_rand, MCX_ERROR_DUPLICATE, "RAND");
  gmk.rand[0] ^= 1;
  gmk.secret.bytes[0] ^= 1;
  g_autofree gchar *other_key = test_ring_seal (f, &gmk, TEST_GMS);
  test_ring_assert_refused (f, other_key, MCX_ERROR_DUPLICATE, "different GMK");
  g_assert_cmpstr (f->changes->str, ==, "active ");
}

static void
test_the_later_message_sets_the_expiry (TestRing *f, gconstpointer unused)
{
  g_auto (McxKeyData) gmk = { 0 };

  test_ring_make_key (&gmk, MCX_KEY_TYPE_GMK, TEST_GROUP);
  g_autofree gchar *endless = test_ring_seal (f, &gmk, TEST_GMS);
  gmk.expiry = TEST_TIME + 10;
  test_ring_deliver (f, &gmk, TEST_GMS);
  mcx_keyring_set_time (f->ring, TEST_TIME + 10);
  g_assert_true (mcx_keyring_add_mikey (f->ring, endless, NULL));
  g_assert_false (is_heard (f, gmk.id, NULL));

  gmk.expiry = TEST_TIME + 20;
  test_ring_deliver (f, &gmk, TEST_GMS);
  g_assert_true (is_heard (f, gmk.id, NULL));
  mcx_keyring_set_time (f->ring, TEST_TIME + 20);
  g_assert_cmpstr (f->changes->str, ==, "active expired active expired ");
}

static void
test_leaving_a_group_deletes_only_its_keys (TestRing *f, gconstpointer unused)
{
  static const gchar police[] = "sip:police@example.org";
  guint32 own =
      test_ring_deliver_new (f, MCX_KEY_TYPE_GMK, TEST_GMS, TEST_GROUP);
  guint32 floor =
      test_ring_deliver_new (f, MCX_KEY_TYPE_MKFC, TEST_GMS, TEST_GROUP);
  g_auto (McxKeyData) shared = { 0 };

  test_ring_make_key (&shared, MCX_KEY_TYPE_GMK, TEST_GROUP);
  test_ring_deliver (f, &shared, TEST_GMS);
  g_assert_false (is_heard (f, shared.id, police));
  g_free (shared.groups[0]);
  shared.groups[0] = g_strdup (police);
  test_ring_deliver (f, &shared, TEST_GMS);
  g_assert_true (is_heard (f, shared.id, TEST_GROUP));

  mcx_keyring_remove_group (f->ring, TEST_GROUP);
  g_assert_cmpint (
      mcx_keyring_get_state (f->ring, own), ==, MCX_KEY_STATE_REMOVED);
  g_assert_cmpint (
      mcx_keyring_get_state (f->ring, floor), ==, MCX_KEY_STATE_REMOVED);
  g_assert_false (is_heard (f, shared.id, TEST_GROUP));
  g_assert_true (is_heard (f, shared.id, police));
}

static void
test_a_group_stays_out_until_it_is_allowed (TestRing *f, gconstpointer unused)
{
  static const gchar police[] = "sip:police@example.org";
  g_auto (McxKeyData) own = { 0 }, shared = { 0 };

  test_ring_make_key (&own, MCX_KEY_TYPE_GMK, TEST_GROUP);
  test_ring_make_key (&shared, MCX_KEY_TYPE_GMK, NULL);
  g_strfreev (shared.groups);
  shared.groups = g_strsplit (TEST_GROUP " sip:police@example.org", " ", -1);
  g_autofree gchar *for_one = test_ring_seal (f, &own, TEST_GMS);
  g_autofree gchar *for_both = test_ring_seal (f, &shared, TEST_GMS);

  mcx_keyring_remove_group (f->ring, TEST_GROUP);
  mcx_keyring_clear (f->ring);
  mcx_keyring_allow_group (f->ring, police);
  test_ring_assert_refused (f, for_one, MCX_ERROR_RECIPIENT, "has left");
  g_assert_true (mcx_keyring_add_mikey (f->ring, for_both, NULL));
  g_assert_true (is_heard (f, shared.id, police));
  g_assert_false (is_heard (f, shared.id, TEST_GROUP));

  mcx_keyring_allow_group (f->ring, TEST_GROUP);
  g_assert_true (mcx_keyring_add_mikey (f->ring, for_one, NULL));
  g_assert_true (mcx_keyring_add_mikey (f->ring, for_both, NULL));
  g_assert_true (is_heard (f, own.id, TEST_GROUP));
  g_assert_true (is_heard (f, shared.id, TEST_GROUP));
}

static void
test_a_left_group_still_takes_revocations (TestRing *f, gconstpointer unused)
{
  g_auto (McxKeyData) gmk = { 0 };

  test_ring_make_key (&gmk, MCX_KEY_TYPE_GMK, TEST_GROUP);
  g_autofree gchar *old = test_ring_seal (f, &gmk, TEST_GMS);
  mcx_keyring_remove_group (f->ring, TEST_GROUP);
  gmk.revoked = TRUE;
  test_ring_deliver (f, &gmk, TEST_GMS);
  mcx_keyring_allow_group (f->ring, TEST_GROUP);
  test_ring_assert_refused (f, old, MCX_ERROR_REVOKED, "revoked");
}

static void
test_a_removed_key_can_come_again (TestRing *f, gconstpointer unused)
{
  g_auto (McxKeyData) gmk = { 0 };
  g_autofree gchar *mikey =
      test_lab_send_base64 (f->lab, MCX_KEY_TYPE_GMK, TEST_GMS, TEST_BOB, &gmk);

  g_assert_true (mcx_keyring_add_mikey (f->ring, mikey, NULL));
  g_assert_true (mcx_keyring_remove_key (f->ring, gmk.id));
  g_assert_false (is_heard (f, gmk.id, NULL));
  g_assert_true (mcx_keyring_add_mikey (f->ring, mikey, NULL));
  g_assert_cmpstr (f->changes->str, ==, "active removed active ");
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  test_ring_add_case (
      "/life-cycle/a-key-is-heard-from-just-before-activation-to-expiry",
      test_a_key_is_heard_from_just_before_activation_to_expiry);
  test_ring_add_case ("/life-cycle/a-revocation-holds-in-either-order",
      test_a_revocation_holds_in_either_order);
  test_ring_add_case (
      "/life-cycle/a-stranger-cannot-revoke", test_a_stranger_cannot_revoke);
  test_ring_add_case ("/life-cycle/a-known-id-takes-only-the-same-key",
      test_a_known_id_takes_only_the_same_key);
  test_ring_add_case ("/life-cycle/the-later-message-sets-the-expiry",
      test_the_later_message_sets_the_expiry);
  test_ring_add_case ("/life-cycle/leaving-a-group-deletes-only-its-keys",
      test_leaving_a_group_deletes_only_its_keys);
  test_ring_add_case ("/life-cycle/a-group-stays-out-until-it-is-allowed",
      test_a_group_stays_out_until_it_is_allowed);
  test_ring_add_case ("/life-cycle/a-left-group-still-takes-revocations",
      test_a_left_group_still_takes_revocations);
  test_ring_add_case ("/life-cycle/a-removed-key-can-come-again",
      test_a_removed_key_can_come_again);
  test_ring_add_case (
      "/life-cycle/a-csk-follows-the-clock-until-it-is-replaced",
      test_a_csk_follows_the_clock_until_it_is_replaced);
  return g_test_run ();
}
