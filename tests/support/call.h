/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The packet engine as tests drive it: one keyring, talkers and listeners. */
#pragma once

#include "packet-case.h"
#include "srtp/receive/receiver.h"
#include "srtp/send/sender.h"

#define TEST_GMK 0x0a000001U
#define TEST_NEXT_GMK 0x0a000002U
#define TEST_PCK 0x1a000001U
#define TEST_NEXT_PCK 0x1a000002U
#define TEST_CSK 0x2a000001U

#define TEST_ALICE "sip:alice@example.org"
#define TEST_BOB "sip:bob@example.org"
#define TEST_SSRC 0x11223344U
#define TEST_PAYLOAD_SIZE 33U

/* Adds the key @id, whose secret follows from @seed. */
void test_add_seeded_key (McxKeyring *keyring, guint32 id, guint32 seed);

/* Adds the key @id, with a secret of its own that is the same each time. */
void test_add_key (McxKeyring *keyring, guint32 id);

/* A keyring that holds that key. */
McxKeyring *test_keyring_new (guint32 id);

/* A sender for @user, who is the initiator where @keyring holds TEST_PCK. It
 * has a ledger of its own, until it is given the one in @folder. */
McxSender *test_sender_new (
    McxKeyring *keyring, const gchar *user, McxSenderOptions options);
void test_sender_use_ledger (McxSender *sender, const gchar *folder);

/* A receiver with the default options, and one with @scope and @options. */
McxReceiver *test_receiver_new (McxKeyring *keyring);
McxReceiver *test_receiver_new_full (
    McxKeyring *keyring, McxScope scope, McxReceiverOptions options);

/* Protects @clear (taken). *@wire, if wanted, is NULL for a dropped packet. */
McxVerdict test_protect (McxSender *sender, GBytes *clear, GBytes **wire);

/* The protected form of test_rtp_new(), which must pass. */
GBytes *test_talk (McxSender *sender, guint32 ssrc, guint16 seq);

/* Opens a copy of @wire at an odd address, and checks that a dropped packet is
 * left as it came. @clear and @opened may be NULL. */
McxVerdict test_open (McxReceiver *receiver, McxTraffic traffic, GBytes *wire,
    GBytes **clear, McxOpened *opened);

/* The verdict on @wire, whichever traffic it is. */
McxVerdict test_hear (McxReceiver *receiver, GBytes *wire);

/* Sends one RTP packet, and checks that it arrives intact. */
McxOpened test_relay (
    McxSender *sender, McxReceiver *receiver, guint32 ssrc, guint16 seq);

/* Sends packet @seq of TEST_SSRC, which may be given another number, and
 * returns the index at which it is heard. */
guint64 test_relay_numbered (
    McxSender *sender, McxReceiver *receiver, guint16 seq);

/* As test_relay(), any packet (taken). */
McxOpened test_relay_packet (
    McxSender *sender, McxReceiver *receiver, GBytes *clear);

guint test_count_streams (McxReceiver *receiver);

#define test_assert_verdict(verdict, expected) \
  g_assert_cmpstr (mcx_verdict_name (verdict), ==, mcx_verdict_name (expected))
