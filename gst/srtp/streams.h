/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The streams of a sender or receiver. A live stream holds its key and cipher.
 * A retired one holds no secret, and remembers which indexes are spent. Each
 * kind is bounded, and the least recently used gives way. */
#pragma once

#include "cipher.h"
#include "keyring/keyring-private.h"
#include "packet.h"
#include "replay.h"

#define MCX_MAX_RETIRED_STREAMS 65536U

/* All that a keystream depends on beside the index. The MKI is no part of it:
 * it is not authenticated, and one stream may come under several. */
typedef struct {
  guint64 key_fingerprint; /* from mcx_stream_key_fingerprint() */
  guint32 csb_id;
  guint32 ssrc;
  guint8 cs_id;
  McxTraffic traffic;
} McxStreamId;

/* Tells one secret and RAND from another, and gives neither away. */
guint64 mcx_stream_key_fingerprint (const McxKey *key);

gboolean mcx_stream_id_equal (const McxStreamId *a, const McxStreamId *b);
guint mcx_stream_id_hash (const McxStreamId *id);

/* What the ledger has granted to a sender's stream. */
typedef struct {
  guint64 end; /* from the window's floor to before this */
  guint size; /* of the last block if that was a small one, else 0 */
  guint epoch; /* the sender's, when the ledger was last asked */
  const gint *counter; /* these two as in McxGrant */
  gint count;
} McxLease;

typedef struct {
  McxStreamId id;
  McxKey *key; /* NULL once retired */
  McxCipher *cipher; /* likewise */
  guint32 key_id; /* so that a packet need not touch the key's memory */
  McxReplayWindow window;
  GList link; /* in the table's live or retired queue */

  /* For the table's owner. */
  gchar *talker; /* or NULL; freed with the stream */
  guint named_at; /* the talkers' generation when a name was last looked for */
  guint mki_length;
  guint64 packets;
  McxLease lease;
  McxCipher *repeat_cipher; /* or NULL: opens what `cipher` would refuse */
  guint16 seq_offset; /* what a sender adds to each sequence number */
  guint call; /* the number of the sender's call that its last packet was in */
  guint64 call_fingerprint; /* for replay.h, or 0 */
} McxStream;

/* What stats show of a live stream. */
McxStreamInfo mcx_stream_describe (const McxStream *stream);

typedef struct McxStreams McxStreams;

McxStreams *mcx_streams_new (guint max_live, guint max_retired);
void mcx_streams_free (McxStreams *streams);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (McxStreams, mcx_streams_free)

/* Retires what is over the limit. It is at least 1. */
void mcx_streams_set_max_live (McxStreams *streams, guint max_live);

/* A live or retired stream, or NULL. It lasts until a stream is next retired,
 * which starting one may do. */
McxStream *mcx_streams_find (McxStreams *streams, const McxStreamId *id);

/* Likewise the stream that last had a packet with @header's SSRC. */
McxStream *mcx_streams_find_latest (
    McxStreams *streams, const McxPacketHeader *header);

/* Makes the stream @id live, whether it is new, retired or live. Takes over
 * @cipher. */
McxStream *mcx_streams_start (McxStreams *streams, const McxStreamId *id,
    McxKey *key, McxCipher *cipher, guint window_size);

/* Notes that the live @stream had a packet at the fresh @index. */
void mcx_streams_spend (McxStreams *streams, McxStream *stream, guint64 index);

/* A reference to the copy of @key that @keyring now gives to @scope for
 * @traffic, or NULL. */
McxKey *mcx_stream_find_key (const McxKey *key, McxKeyring *keyring,
    const McxScope *scope, McxTraffic traffic);

typedef gboolean (*McxStreamTest) (const McxStream *stream, const McxScope *);

/* Retires each stream whose key @keyring no longer gives to @scope, or that
 * fails @keep (may be NULL). */
void mcx_streams_prune (McxStreams *streams, McxKeyring *keyring,
    const McxScope *scope, McxStreamTest keep);

/* Adds the live streams to the past calls, as retiring or freeing them does. */
void mcx_streams_end_calls (McxStreams *streams);

/* Each McxStream that is live, the most recently used first. */
const GList *mcx_streams_list_live (McxStreams *streams);
