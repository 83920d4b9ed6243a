/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Opens SRTP and SRTCP: finds the key by the MKI, and keeps state only for
 * streams that have authenticated. It has no lock: its owner makes one call at
 * a time, and calls mcx_keyring_tick() outside that lock. */
#pragma once

#include "keyring/keyring-private.h"
#include "srtp/packet.h"

#define MCX_DEFAULT_REPLAY_WINDOW 128U /* from 64 to 32767 */
#define MCX_DEFAULT_MAX_STREAMS 1024U

typedef struct {
  const gchar *const *talkers; /* may be NULL */
  guint replay_window;
  guint max_streams;
  /* Turns replay protection off, for reading captures. No element sets it. */
  gboolean open_repeats;
  gboolean refuses_past_calls; /* see replay.h; every element sets it */
  /* Finds a ROC that is not carried, which RFC 3711 asks of no receiver. */
  gboolean searches_roc;
} McxReceiverOptions;

/* What a receiver learnt from one packet. */
typedef struct {
  /* Where it passed: its stream, and its index (with the ROC, for RTP). */
  McxStreamInfo stream;
  guint64 index;
  gboolean carried_roc;
  gboolean repeated; /* it passed only because of open_repeats */
  gboolean new_talker; /* RTP of another talker than before, or newly named */
  gboolean learnt; /* its stream is new: earlier packets of it may now open */
  gboolean met_talker; /* a 4-byte MKI that fitted nobody may now fit */

  /* Where it was dropped for want of a usable key: that key's ID. For no-key
   * these are the IDs at each place one could be, the likeliest first. */
  guint32 key_ids[3];
  guint n_key_ids;
} McxOpened;

typedef struct McxReceiver McxReceiver;

/* Fails where libsrtp or OpenSSL cannot do AES-GCM. Starts with the default
 * options and an unrestricted scope. */
MCX_CHECKED McxReceiver *mcx_receiver_new (McxKeyring *keyring, GError **error);
void mcx_receiver_free (McxReceiver *receiver);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (McxReceiver, mcx_receiver_free)

/* Copies both. Streams that are still in scope carry on. */
void mcx_receiver_configure (McxReceiver *receiver, const McxScope *scope,
    const McxReceiverOptions *options);

/* Opens a packet in place and shortens *@size; @data needs no alignment. A
 * packet that is dropped is left as it came, and changes no state. */
MCX_CHECKED McxVerdict mcx_receiver_open (McxReceiver *receiver,
    McxTraffic traffic, guint8 *data, gsize *size, McxOpened *opened);

/* The settings under which a packet's tag is right. */
typedef struct {
  enum {
    MCX_FITS_NOTHING,
    MCX_FITS_SETTINGS, /* those in force: it was dropped for its index */
    MCX_FITS_OTHER_SERVICE,
    MCX_FITS_OTHER_ROLE,
    MCX_FITS_OTHER_CS_ID, /* RTCP under a signalling key */
  } kind;
  guint8 cs_id; /* for the last */
} McxFit;

/* Tries a dropped @packet under each, and opens nothing. That costs up to three
 * times as much as the drop, and under a signalling key 256 key derivations. */
McxFit mcx_receiver_find_fit (
    McxReceiver *receiver, const McxPacketHeader *header, McxReader packet);

/* Wipes what came from keys that are gone. Opening does this too; the owner
 * calls it on key-changed, so that an idle receiver keeps no dead key. */
void mcx_receiver_refresh (McxReceiver *receiver);

/* Notes how far its private calls have come, as freeing it does. */
void mcx_receiver_end_calls (McxReceiver *receiver);

void mcx_receiver_foreach_stream (
    McxReceiver *receiver, McxStreamFunc func, gpointer user_data);
