/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Protects RTP and RTCP under the key that the keyring chooses, at indexes that
 * the ledger grants. It has no lock: its owner makes one call at a time, and
 * calls mcx_keyring_tick() outside that lock. */
#pragma once

#include "keyring/keyring-private.h"
#include "verdict.h"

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
 * an unrestricted scope, and sends nothing until it has a ledger. */
MCX_CHECKED McxSender *mcx_sender_new (McxKeyring *keyring, GError **error);
void mcx_sender_free (McxSender *sender);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (McxSender, mcx_sender_free)

/* Names the folder of a ledger that mcx_ledger_prepare() has passed, while no
 * packet is being protected. @lock is the owner's, or NULL: protecting lets go
 * of it while it waits for the disk, and other calls may be made meanwhile. */
void mcx_sender_set_ledger (
    McxSender *sender, const gchar *folder, GMutex *lock);

/* Has each stream's next packet look whether another sender has used the stream
 * since, and move above it: listeners would take ours for replays. */
void mcx_sender_resume (McxSender *sender);

/* Copies both. Indexes carry on; a scope that names another group, peer or key
 * chooses its key afresh. */
void mcx_sender_configure (
    McxSender *sender, const McxScope *scope, const McxSenderOptions *options);

/* Lets the next packet go under a key of any group or call in the scope. */
void mcx_sender_forget_choice (McxSender *sender);

/* Protects a packet in place and lengthens *@size. @data needs no alignment,
 * and has MCX_MAX_TRAILER_SIZE bytes of room after the packet. What is left of
 * a dropped packet must not be sent. */
MCX_CHECKED McxVerdict mcx_sender_protect (
    McxSender *sender, McxTraffic traffic, guint8 *data, gsize *size);

/* Why the last packet of @traffic was dropped, in words for the user; NULL if
 * it had no header. If it passed, NULL or a warning about its key. Valid until
 * the next call. The codes file (the ledger failed) and limit (no index is
 * left) mean that sending must stop. */
const GError *mcx_sender_get_error (McxSender *sender, McxTraffic traffic);

/* Wipes what came from keys that are gone. Protecting does this too; the owner
 * calls it on key-changed, so that an idle sender keeps no dead key. */
void mcx_sender_refresh (McxSender *sender);

void mcx_sender_foreach_stream (
    McxSender *sender, McxStreamFunc func, gpointer user_data);
