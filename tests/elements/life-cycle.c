/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The life of a key, from activation to expiry or revocation, in a call. */
#include "call.h"

#define ENCODER(call) ((call)->rigs[TEST_ENCODER])
#define DECODER(call) ((call)->rigs[TEST_DECODER])

/* Packet @seq, whose long MKI must name @key. */
static GBytes *
send_under (TestCall *call, const McxKeyData *key, guint16 seq)
{
  GBytes *wire = test_rig_protect (ENCODER (call), seq);
  gsize size;
  const guint8 *data = g_bytes_get_data (wire, &size);
  guint8 mki[8];

  GST_WRITE_UINT32_BE (mki, key->id);
  GST_WRITE_UINT32_BE (mki + 4, mcx_key_data_csb_id (key, TEST_ALICE));
  fail_unless (memmem (data, size, mki, sizeof mki));
  return wire;
}

static void
expect_heard (TestCall *call, const McxKeyData *key, guint16 seq)
{
  g_autoptr (GBytes) wire = send_under (call, key, seq);

  test_rig_expect_opens (DECODER (call), wire, seq);
}

/* The encoder sends no packet after @seq, and the decoder refuses @wire. */
static void
expect_silence (TestCall *call, GBytes *wire, guint16 seq)
{
  g_autoptr (GBytes) clear = test_clear_new (seq + 1);

  test_rig_push (ENCODER (call), clear);
  test_rig_expect_nothing (ENCODER (call));
  test_rig_push (DECODER (call), wire);
  test_rig_expect_nothing (DECODER (call));
}

/* A call under a new @key, in which packet 1 has been heard. */
static TestCall *
start_call (McxKeyData *key, gint64 expiry)
{
  TestCall *call = test_call_new ("", TEST_TIME);

  test_gmk_init (key, TEST_TIME);
  key->expiry = expiry;
  test_call_give (call, key);
  expect_heard (call, key, 1);
  return call;
}

GST_START_TEST (the_encoder_switches_at_activation_and_keeps_its_roc)
{
  g_autoptr (TestCall) call = test_call_new ("roc-rate=1", TEST_TIME);
  g_auto (McxKeyData) old = { 0 }, new = { 0 };

  test_gmk_init (&old, TEST_TIME);
  test_gmk_init (&new, TEST_TIME + 1000);
  test_call_give (call, &old);
  test_call_give (call, &new);
  expect_heard (call, &old, G_MAXUINT16);
  test_call_set_time (call, new.activation - 1);
  expect_heard (call, &old, 0);
  test_call_set_time (call, new.activation);

  g_autoptr (GBytes) wire = send_under (call, &new, 1);
  gsize size;
  const guint8 *data = g_bytes_get_data (wire, &size);
  ck_assert_int_eq (memcmp (data + size - 4, "\0\0\0\1", 4), 0);
  test_rig_expect_opens (DECODER (call), wire, 1);
}
GST_END_TEST

GST_START_TEST (a_listener_takes_a_key_300_s_early_beside_the_old_one)
{
  g_auto (McxKeyData) old = { 0 }, new = { 0 };
  g_autoptr (TestCall) call = start_call (&old, 0);
  g_autoptr (GBytes) late = send_under (call, &old, 2);

  test_gmk_init (&new, TEST_TIME + 1000);
  test_call_give (call, &new);
  mcx_keyring_set_time (call->keyrings[TEST_ENCODER], new.activation);
  mcx_keyring_set_time (call->keyrings[TEST_DECODER], new.activation - 301);
  g_autoptr (GBytes) early = send_under (call, &new, 3);
  if (__i__) {
    test_rig_push (DECODER (call), early);
    test_rig_expect_nothing (DECODER (call));
    return;
  }
  mcx_keyring_set_time (call->keyrings[TEST_DECODER], new.activation - 300);
  test_rig_expect_opens (DECODER (call), early, 3);
  test_rig_expect_opens (DECODER (call), late, 2);
}
GST_END_TEST

GST_START_TEST (a_key_ends_at_its_expiry)
{
  g_auto (McxKeyData) key = { 0 };
  g_autoptr (TestCall) call = start_call (&key, TEST_TIME + 10);

  test_call_set_time (call, key.expiry - 1);
  expect_heard (call, &key, 2);
  g_autoptr (GBytes) wire = send_under (call, &key, 3);
  test_call_set_time (call, key.expiry);
  expect_silence (call, wire, 3);
}
GST_END_TEST

GST_START_TEST (a_revocation_clears_idle_elements_and_stops_the_next_packet)
{
  g_auto (McxKeyData) key = { 0 };
  g_autoptr (TestCall) call = start_call (&key, 0);
  g_autoptr (GBytes) wire = send_under (call, &key, 2);

  for (TestSide side = 0; side < TEST_N_SIDES; side++)
    ck_assert_uint_eq (test_call_count_streams (call, side), 1);
  key.revoked = TRUE;
  test_call_give (call, &key);
  for (TestSide side = 0; side < TEST_N_SIDES; side++)
    ck_assert_uint_eq (test_call_count_streams (call, side), 0);
  expect_silence (call, wire, 2);
}
GST_END_TEST

GST_START_TEST (a_revocation_holds_whichever_message_comes_first)
{
  g_autoptr (TestCall) call = test_call_new ("", TEST_TIME);
  g_auto (McxKeyData) key = { 0 };

  test_gmk_init (&key, TEST_TIME);
  g_autofree gchar *mikey = test_call_seal (call, TEST_DECODER, &key);
  if (__i__)
    fail_unless (test_call_add (call, TEST_DECODER, mikey));
  key.revoked = TRUE;
  test_call_give (call, &key);
  fail_if (test_call_add (call, TEST_DECODER, mikey));
  ck_assert_int_eq (
      mcx_keyring_get_state (call->keyrings[TEST_DECODER], key.id),
      MCX_KEY_STATE_REVOKED);
}
GST_END_TEST

GST_START_TEST (a_revocation_brings_no_replaced_key_back)
{
  g_auto (McxKeyData) old = { 0 }, new = { 0 };
  g_autoptr (TestCall) call = start_call (&old, 0);

  test_call_set_time (call, TEST_TIME + 1);
  test_gmk_init (&new, TEST_TIME + 1);
  test_call_give (call, &new);
  g_autoptr (GBytes) wire = send_under (call, &new, 2);
  new.revoked = TRUE;
  test_call_give (call, &new);
  expect_silence (call, wire, 2);
  test_rig_expect_problem (
      ENCODER (call), GST_MESSAGE_WARNING, "the group needs a new key");
}
GST_END_TEST

GST_START_TEST (a_key_that_is_revoked_ahead_of_its_time_replaces_none)
{
  g_auto (McxKeyData) old = { 0 }, new = { 0 };
  g_autoptr (TestCall) call = start_call (&old, 0);

  test_gmk_init (&new, TEST_TIME + 10);
  test_call_give (call, &new);
  new.revoked = TRUE;
  test_call_give (call, &new);
  test_call_set_time (call, TEST_TIME + 20);
  expect_heard (call, &old, 2);
  test_rig_expect_no_problem (ENCODER (call));
}
GST_END_TEST

GST_START_TEST (a_return_to_a_replaced_key_on_expiry_warns_once)
{
  g_auto (McxKeyData) old = { 0 }, new = { 0 };
  g_autoptr (TestCall) call = start_call (&old, 0);

  test_call_set_time (call, TEST_TIME + 1);
  test_gmk_init (&new, TEST_TIME + 1);
  new.expiry = TEST_TIME + 10;
  test_call_give (call, &new);
  expect_heard (call, &new, 2);
  test_call_set_time (call, new.expiry);
  expect_heard (call, &old, 3);
  test_call_give (call, &old);
  expect_heard (call, &old, 4);
  test_rig_expect_problem (ENCODER (call), GST_MESSAGE_WARNING, "earlier GMK");
}
GST_END_TEST

GST_START_TEST (the_same_message_twice_changes_nothing)
{
  g_auto (McxKeyData) key = { 0 };
  g_autoptr (TestCall) call = start_call (&key, 0);
  g_autoptr (GBytes) wire = send_under (call, &key, 2);
  g_autofree gchar *mikey = test_call_seal (call, TEST_DECODER, &key);

  fail_unless (test_call_add (call, TEST_DECODER, mikey));
  test_rig_expect_opens (DECODER (call), wire, 2);
  fail_unless (test_call_add (call, TEST_DECODER, mikey));
  test_rig_push (DECODER (call), wire);
  test_rig_expect_nothing (DECODER (call));
  expect_heard (call, &key, 3);
}
GST_END_TEST

GST_START_TEST (a_different_key_under_a_known_id_is_refused)
{
  g_auto (McxKeyData) key = { 0 }, other = { 0 };
  g_autoptr (TestCall) call = start_call (&key, 0);

  test_gmk_init (&other, TEST_TIME);
  other.id = key.id;
  g_autofree gchar *mikey = test_call_seal (call, TEST_DECODER, &other);
  fail_if (test_call_add (call, TEST_DECODER, mikey));
  expect_heard (call, &key, 2);
}
GST_END_TEST

GST_START_TEST (leaving_a_group_deletes_its_keys)
{
  g_auto (McxKeyData) key = { 0 };
  g_autoptr (TestCall) call = start_call (&key, 0);
  g_autoptr (GBytes) wire = send_under (call, &key, 2);

  for (TestSide side = 0; side < TEST_N_SIDES; side++)
    mcx_keyring_remove_group (call->keyrings[side], TEST_GROUP);
  expect_silence (call, wire, 2);
}
GST_END_TEST

GST_START_TEST (messages_of_two_key_periods_open_after_the_change)
{
  const gint64 later = TEST_TIME + G_GINT64_CONSTANT (31) * 24 * 3600;
  g_autoptr (TestCall) call = test_call_new ("", later);
  g_auto (McxKeyData) old = { 0 }, new = { 0 };

  test_gmk_init (&old, TEST_TIME);
  g_autofree gchar *alice = test_call_seal (call, TEST_ENCODER, &old);
  g_autofree gchar *bob = test_call_seal (call, TEST_DECODER, &old);
  test_call_set_time (call, later);
  fail_unless (test_call_add (call, TEST_ENCODER, alice));
  fail_unless (test_call_add (call, TEST_DECODER, bob));
  expect_heard (call, &old, 1);
  test_gmk_init (&new, later);
  test_call_give (call, &new);
  expect_heard (call, &new, 2);
}
GST_END_TEST

static const gchar *const profiles[] = { "mki-length=8 roc-rate=1",
  "mki-length=4 roc-rate=1", "mki-length=8 roc-rate=16",
  "mki-length=4 roc-rate=16" };

/* The sequence number wraps half way. */
GST_START_TEST (twenty_rekeys_lose_only_what_the_network_lost)
{
  enum {
    PER_KEY = 50,
    N_PACKETS = 21 * PER_KEY,
    FIRST = 65008
  };
  g_autoptr (TestCall) call = test_call_new (profiles[__i__], TEST_TIME);
  g_autoptr (GRand) rand = g_rand_new_with_seed (33179 + __i__);
  GBytes *wires[N_PACKETS];
  guint order[N_PACKETS], n_arrived = 0;

  for (guint i = 0; i < N_PACKETS; i++) {
    if (i % PER_KEY == 0) {
      g_auto (McxKeyData) key = { 0 };
      test_gmk_init (&key, TEST_TIME + i);
      test_call_give (call, &key);
      test_call_set_time (call, key.activation);
    }
    wires[i] = test_rig_protect (ENCODER (call), (guint16) (FIRST + i));
    if (i == 0 || g_rand_int_range (rand, 0, 100) >= 5)
      order[n_arrived++] = i;
  }
  for (guint i = 0; i < n_arrived; i++) {
    guint other = i == 0 ? 0 : i + g_rand_int_range (rand, 0, 3);
    other = MIN (other, n_arrived - 1);
    guint next = order[other];
    order[other] = order[i];
    test_rig_expect_opens (
        DECODER (call), wires[next], (guint16) (FIRST + next));
  }
  ck_assert_uint_eq (test_call_count_streams (call, TEST_DECODER), 21);
  for (guint i = 0; i < N_PACKETS; i++)
    g_bytes_unref (wires[i]);
}
GST_END_TEST

static void
add_tests (Suite *suite)
{
  TCase *group = test_suite_add_group (suite, "life-cycle");

  tcase_add_test (group, the_encoder_switches_at_activation_and_keeps_its_roc);
  tcase_add_loop_test (
      group, a_listener_takes_a_key_300_s_early_beside_the_old_one, 0, 2);
  tcase_add_test (group, a_key_ends_at_its_expiry);
  tcase_add_test (
      group, a_revocation_clears_idle_elements_and_stops_the_next_packet);
  tcase_add_loop_test (
      group, a_revocation_holds_whichever_message_comes_first, 0, 2);
  tcase_add_test (group, a_revocation_brings_no_replaced_key_back);
  tcase_add_test (group, a_key_that_is_revoked_ahead_of_its_time_replaces_none);
  tcase_add_test (group, a_return_to_a_replaced_key_on_expiry_warns_once);
  tcase_add_test (group, the_same_message_twice_changes_nothing);
  tcase_add_test (group, a_different_key_under_a_known_id_is_refused);
  tcase_add_test (group, leaving_a_group_deletes_its_keys);
  tcase_add_test (group, messages_of_two_key_periods_open_after_the_change);
  tcase_add_table_test (
      group, twenty_rekeys_lose_only_what_the_network_lost, profiles);
}

int
main (int argc, char **argv)
{
  return test_suite_main ("life-cycle", add_tests, argc, argv);
}
