/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Protects RTP and RTCP under the key that the keyring chooses, at indexes that
 * the ledger grants. It has no lock: its owner makes one call at a time, and
 * calls mcx_keyring_tick() outside that lock. */
#pragma once

#include "indexes.h"
#include "srtp/streams.h"

/* The key that a sender protects one kind of traffic under, and what follows
 * from it. All zero is a choice that is still to be made. */
typedef struct {
  McxKey *key; /* NULL before the choice, and where it failed */
  GError *error; /* why it failed */
  McxStreamId id; /* but for the SSRC */
  const gchar *user; /* or NULL; lives as long as the key and the scope */
  McxChoice choice; /* its results, until a packet goes under the key */

  gchar *warned; /* the warning of the last choice that was sent under */
  McxKey *audience; /* whom the packets so far have reached, or NULL */
} McxSendKey;

/* The most that a packet grows by: tag, long MKI, and ROC or SRTCP index. */
#define MCX_MAX_TRAILER_SIZE 28U

/* The fields are mcxkeyenc's properties of the same names. */
typedef struct {
  guint mki_length; /* under a GMK: 8 or 4 */
  gint roc_rate; /* -1: as the key's policy says; 0: never */
  guint32 initial_roc;
} McxSenderOptions;

typedef struct McxSender McxSender;

/* Fails where libsrtp cannot do AES-GCM. Starts with the default options and
 * an unrestricted scope. */
MCX_CHECKED McxSender *mcx_sender_new (McxKeyring *keyring, GError **error);
void mcx_sender_free (McxSender *sender);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (McxSender, mcx_sender_free)

/* Begins a call: a stream under a new key starts at initial_roc. So does one
 * that follows a change of the group, the peer or the kind of key. */
void mcx_sender_begin_call (McxSender *sender);

/* Has each stream's next packet look whether another sender has used the stream
 * since, and move above it: listeners would take ours for replays. */
void mcx_sender_resume (McxSender *sender);

/* Copies both. Indexes carry on; a scope that names another group, peer or key
 * chooses its key afresh. */
void mcx_sender_configure (
    McxSender *sender, const McxScope *scope, const McxSenderOptions *options);

/* Begins a call under a key of any group or peer in the scope. */
void mcx_sender_forget_choice (McxSender *sender);

/* Protects a packet in place and lengthens *@size. @data needs no alignment,
 * and has MCX_MAX_TRAILER_SIZE bytes of room after the packet. What is left of
 * a dropped packet must not be sent.
 *
 * Returns FALSE, with the packet as it was, where it needs the ledger. The
 * owner then gives the claim in @reservation to mcx_ledger_reserve(), and calls
 * again. Other calls may come between, but one claim at a time is with the
 * ledger. */
MCX_CHECKED gboolean mcx_sender_try_protect (McxSender *sender,
    McxTraffic traffic, guint8 *data, gsize *size, McxReservation *reservation,
    McxVerdict *verdict);

/* All of that, for an owner who can wait for the ledger. That is in the @folder
 * last named here, which mcx_ledger_prepare() has passed. */
MCX_CHECKED McxVerdict mcx_sender_protect (
    McxSender *sender, McxTraffic traffic, guint8 *data, gsize *size);
void mcx_sender_set_ledger (McxSender *sender, const gchar *folder);

/* Whether a stream will soon need the ledger. An owner who has another thread
 * can spare its packets the wait: it takes claims until there is none, and
 * brings each one back from mcx_ledger_reserve(). */
gboolean mcx_sender_wants_more (McxSender *sender);
MCX_CHECKED gboolean mcx_sender_claim_more (
    McxSender *sender, McxReservation *reservation);
void mcx_sender_extend (McxSender *sender, const McxReservation *reservation);

/* Gives up the small blocks' unused indexes, so that the next sender leaves no
 * gap. Returns them as McxIndexClaims for mcx_ledger_release(). */
GArray *mcx_sender_end_leases (McxSender *sender);

/* Why the last packet of @traffic was dropped, in words for the user; NULL if
 * it had no header. If it passed, NULL or a warning about its key. Valid until
 * the next call. The codes file (the ledger failed) and limit (no index is
 * left) mean that sending must stop. */
const GError *mcx_sender_get_error (McxSender *sender, McxTraffic traffic);

/* The choice of key for the last packet of @traffic. */
const McxSendKey *mcx_sender_get_key (McxSender *sender, McxTraffic traffic);

/* Wipes what came from keys that are gone. Protecting does this too; the owner
 * calls it on key-changed, so that an idle sender keeps no dead key. */
void mcx_sender_refresh (McxSender *sender);

void mcx_sender_foreach_stream (
    McxSender *sender, McxStreamFunc func, gpointer user_data);
