/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "call.h"

#include "data.h"
#include "srtp/ledger/ledger.h"

void
test_add_seeded_key (McxKeyring *keyring, guint32 id, guint32 seed)
{
  g_autofree gchar *text = g_strdup_printf ("%08x:%032x:%032x", id, seed, 1);
  g_autoptr (McxKey) key = mcx_key_new_from_string (text, NULL);

  g_assert_true (mcx_keyring_add_key (keyring, key, NULL));
}

void
test_add_key (McxKeyring *keyring, guint32 id)
{
  test_add_seeded_key (keyring, id, id);
}

McxKeyring *
test_keyring_new (guint32 id)
{
  McxKeyring *keyring = mcx_keyring_new ();

  test_add_key (keyring, id);
  return keyring;
}

void
test_sender_use_ledger (McxSender *sender, const gchar *folder)
{
  g_assert_true (mcx_ledger_prepare (folder, NULL));
  mcx_sender_set_ledger (sender, folder);
}

McxSender *
test_sender_new (
    McxKeyring *keyring, const gchar *user, McxSenderOptions options)
{
  McxSender *sender = mcx_sender_new (keyring, NULL);
  g_auto (McxScope) scope = MCX_SCOPE_INIT;
  g_autofree gchar *folder = test_state_dir_new ();

  g_assert_nonnull (sender);
  test_sender_use_ledger (sender, folder);
  scope.user = g_strdup (user);
  if (mcx_keyring_get_state (keyring, TEST_PCK) == MCX_KEY_STATE_ACTIVE)
    scope.role = MCX_ROLE_INITIATOR;
  mcx_sender_configure (sender, &scope, &options);
  return sender;
}

McxReceiver *
test_receiver_new (McxKeyring *keyring)
{
  McxReceiver *receiver = mcx_receiver_new (keyring, NULL);

  g_assert_nonnull (receiver);
  return receiver;
}

McxReceiver *
test_receiver_new_full (
    McxKeyring *keyring, McxScope scope, McxReceiverOptions options)
{
  McxReceiver *receiver = test_receiver_new (keyring);

  mcx_receiver_configure (receiver, &scope, &options);
  return receiver;
}

static McxTraffic
classify (GBytes *packet)
{
  McxReader bytes = mcx_reader_from_bytes (packet);

  return mcx_packet_classify (bytes.data, bytes.size);
}

/* A block with a copy of @packet from its second byte on, and then exactly
 * @room bytes, so that a sanitizer sees any overrun. */
static guint8 *
misalign (GBytes *packet, gsize room)
{
  McxReader bytes = mcx_reader_from_bytes (packet);
  guint8 *block = g_malloc (1 + bytes.size + room);

  if (bytes.size > 0)
    memcpy (block + 1, bytes.data, bytes.size);
  return block;
}

McxVerdict
test_protect (McxSender *sender, GBytes *clear, GBytes **wire)
{
  g_autofree guint8 *block = misalign (clear, MCX_MAX_TRAILER_SIZE);
  gsize size = g_bytes_get_size (clear);
  McxVerdict verdict =
      mcx_sender_protect (sender, classify (clear), block + 1, &size);

  if (wire)
    *wire = verdict == MCX_PASSED ? g_bytes_new (block + 1, size) : NULL;
  g_bytes_unref (clear);
  return verdict;
}

GBytes *
test_talk (McxSender *sender, guint32 ssrc, guint16 seq)
{
  GBytes *wire;

  test_assert_verdict (
      test_protect (sender, test_rtp_new (ssrc, seq, TEST_PAYLOAD_SIZE), &wire),
      MCX_PASSED);
  return wire;
}

McxVerdict
test_open (McxReceiver *receiver, McxTraffic traffic, GBytes *wire,
    GBytes **clear, McxOpened *opened)
{
  g_autofree guint8 *block = misalign (wire, 0);
  gsize size = g_bytes_get_size (wire);
  McxOpened unwanted;
  McxVerdict verdict = mcx_receiver_open (
      receiver, traffic, block + 1, &size, opened ? opened : &unwanted);
  g_autoptr (GBytes) result = g_bytes_new (block + 1, size);

  if (verdict != MCX_PASSED)
    g_assert_true (g_bytes_equal (result, wire));
  if (clear)
    *clear = verdict == MCX_PASSED ? g_steal_pointer (&result) : NULL;
  return verdict;
}

McxVerdict
test_hear (McxReceiver *receiver, GBytes *wire)
{
  return test_open (receiver, classify (wire), wire, NULL, NULL);
}

McxOpened
test_relay_packet (McxSender *sender, McxReceiver *receiver, GBytes *clear)
{
  g_autoptr (GBytes) wire = NULL;
  g_autoptr (GBytes) heard = NULL;
  McxOpened opened;

  test_assert_verdict (
      test_protect (sender, g_bytes_ref (clear), &wire), MCX_PASSED);
  test_assert_verdict (
      test_open (receiver, classify (wire), wire, &heard, &opened), MCX_PASSED);
  g_assert_true (g_bytes_equal (heard, clear));
  g_bytes_unref (clear);
  return opened;
}

McxOpened
test_relay (McxSender *sender, McxReceiver *receiver, guint32 ssrc, guint16 seq)
{
  return test_relay_packet (
      sender, receiver, test_rtp_new (ssrc, seq, TEST_PAYLOAD_SIZE));
}

guint64
test_relay_numbered (McxSender *sender, McxReceiver *receiver, guint16 seq)
{
  g_autoptr (GBytes) wire = test_talk (sender, TEST_SSRC, seq);
  McxOpened opened;

  test_assert_verdict (
      test_open (receiver, MCX_TRAFFIC_RTP, wire, NULL, &opened), MCX_PASSED);
  return opened.index;
}

static void
count_stream (const McxStreamInfo *stream, gpointer count)
{
  ++*(guint *) count;
}

guint
test_count_streams (McxReceiver *receiver)
{
  guint count = 0;

  mcx_receiver_foreach_stream (receiver, count_stream, &count);
  return count;
}
