/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "streams.h"

#include "replay.h"

/* No crypto session has this CS-ID (TS 33.180 table E.1.3-1). */
#define FINGERPRINT_CS_ID 0xffU

struct McxStreams {
  GHashTable *by_id; /* owns the streams */
  GHashTable *latest[MCX_N_TRAFFIC]; /* by SSRC */
  GQueue live; /* the most recently used first */
  GQueue retired; /* the most recently retired first */
  guint max_live;
  guint max_retired;
};

guint64
mcx_stream_key_fingerprint (const McxKey *key)
{
  g_auto (McxMasterKey) unused = { 0 };
  guint64 fingerprint;

  mcx_key_data_derive (&key->data, FINGERPRINT_CS_ID, 0, &unused);
  memcpy (&fingerprint, unused.salt, sizeof fingerprint);
  return fingerprint;
}

gboolean
mcx_stream_id_equal (const McxStreamId *a, const McxStreamId *b)
{
  return a->key_fingerprint == b->key_fingerprint && a->csb_id == b->csb_id &&
      a->ssrc == b->ssrc && a->cs_id == b->cs_id && a->traffic == b->traffic;
}

guint
mcx_stream_id_hash (const McxStreamId *id)
{
  guint64 mixed = id->key_fingerprint ^ ((guint64) id->csb_id << 32 | id->ssrc);

  /* Fibonacci hashing: the top half depends on every bit. */
  return (guint) (mixed * G_GUINT64_CONSTANT (0x9e3779b97f4a7c15) >> 32);
}

McxStreamInfo
mcx_stream_describe (const McxStream *stream)
{
  gboolean rtcp = stream->id.traffic == MCX_TRAFFIC_RTCP;

  return (McxStreamInfo){
    .ssrc = stream->id.ssrc,
    .key_id = stream->key_id,
    .csb_id = stream->id.csb_id,
    .talker = stream->talker,
    .rtcp = rtcp,
    .mki_length = stream->mki_length,
    .roc = rtcp ? 0 : MCX_INDEX_ROC (stream->window.highest),
    .packets = stream->packets,
  };
}

static void
drop_secrets (McxStream *stream)
{
  g_clear_pointer (&stream->repeat_cipher, mcx_cipher_free);
  g_clear_pointer (&stream->cipher, mcx_cipher_free);
  g_clear_pointer (&stream->key, mcx_key_unref);
}

static void
end_call (gpointer data, gpointer unused)
{
  const McxStream *stream = data;

  if (stream->call_fingerprint)
    mcx_past_calls_note (stream->call_fingerprint, stream->window.highest);
}

void
mcx_streams_end_calls (McxStreams *streams)
{
  g_queue_foreach (&streams->live, end_call, NULL);
}

static void
free_stream (gpointer data)
{
  McxStream *stream = data;

  drop_secrets (stream);
  mcx_replay_window_clear (&stream->window);
  g_free (stream->talker);
  g_free (stream);
}

McxStreams *
mcx_streams_new (guint max_live, guint max_retired)
{
  McxStreams *streams = g_new0 (McxStreams, 1);

  streams->by_id = g_hash_table_new_full ((GHashFunc) mcx_stream_id_hash,
      (GEqualFunc) mcx_stream_id_equal, NULL, free_stream);
  for (guint i = 0; i < MCX_N_TRAFFIC; i++)
    streams->latest[i] = g_hash_table_new (NULL, NULL);
  streams->max_retired = max_retired;
  mcx_streams_set_max_live (streams, max_live);
  return streams;
}

void
mcx_streams_free (McxStreams *streams)
{
  mcx_streams_end_calls (streams);
  /* The newest first: NSS looks for each context in a list in that order. */
  for (GList *link = streams->live.head; link; link = link->next)
    drop_secrets (link->data);
  for (guint i = 0; i < MCX_N_TRAFFIC; i++)
    g_hash_table_unref (streams->latest[i]);
  g_hash_table_unref (streams->by_id);
  g_free (streams);
}

static void
forget_oldest (McxStreams *streams)
{
  McxStream *stream = g_queue_pop_tail_link (&streams->retired)->data;
  GHashTable *latest = streams->latest[stream->id.traffic];
  gpointer ssrc = GUINT_TO_POINTER (stream->id.ssrc);

  if (g_hash_table_lookup (latest, ssrc) == stream)
    g_hash_table_remove (latest, ssrc);
  g_hash_table_remove (streams->by_id, &stream->id);
}

static void
retire (McxStreams *streams, McxStream *stream)
{
  end_call (stream, NULL);
  drop_secrets (stream);
  mcx_replay_window_resize (&stream->window, MCX_MIN_WINDOW);
  g_queue_unlink (&streams->live, &stream->link);
  g_queue_push_head_link (&streams->retired, &stream->link);
  if (streams->retired.length > streams->max_retired)
    forget_oldest (streams);
}

static void
retire_excess (McxStreams *streams)
{
  while (streams->live.length > streams->max_live)
    retire (streams, g_queue_peek_tail (&streams->live));
}

void
mcx_streams_set_max_live (McxStreams *streams, guint max_live)
{
  streams->max_live = MAX (max_live, 1);
  retire_excess (streams);
}

McxStream *
mcx_streams_find (McxStreams *streams, const McxStreamId *id)
{
  return g_hash_table_lookup (streams->by_id, id);
}

McxStream *
mcx_streams_find_latest (McxStreams *streams, const McxPacketHeader *header)
{
  return g_hash_table_lookup (
      streams->latest[header->traffic], GUINT_TO_POINTER (header->ssrc));
}

McxStream *
mcx_streams_start (McxStreams *streams, const McxStreamId *id, McxKey *key,
    McxCipher *cipher, guint window_size)
{
  McxStream *stream = mcx_streams_find (streams, id);

  if (stream) {
    g_queue_unlink (
        stream->cipher ? &streams->live : &streams->retired, &stream->link);
    drop_secrets (stream);
  } else {
    stream = g_new0 (McxStream, 1);
    stream->id = *id;
    stream->link.data = stream;
    g_hash_table_insert (streams->by_id, &stream->id, stream);
  }
  stream->key = mcx_key_ref (key);
  stream->key_id = key->data.id;
  stream->cipher = cipher;
  mcx_replay_window_resize (&stream->window, window_size);
  g_queue_push_head_link (&streams->live, &stream->link);
  retire_excess (streams);
  return stream;
}

void
mcx_streams_spend (McxStreams *streams, McxStream *stream, guint64 index)
{
  GHashTable *latest = streams->latest[stream->id.traffic];
  gpointer ssrc = GUINT_TO_POINTER (stream->id.ssrc);

  mcx_replay_window_spend (&stream->window, index);
  stream->packets++;
  if (g_hash_table_lookup (latest, ssrc) != stream)
    g_hash_table_insert (latest, ssrc, stream);
  if (streams->live.head != &stream->link) {
    g_queue_unlink (&streams->live, &stream->link);
    g_queue_push_head_link (&streams->live, &stream->link);
  }
}

McxKey *
mcx_stream_find_key (const McxKey *key, McxKeyring *keyring,
    const McxScope *scope, McxTraffic traffic)
{
  McxKeyState state;
  g_autoptr (McxKey) found =
      mcx_keyring_find (keyring, scope, key->data.id, traffic, &state);

  return found && (found == key || mcx_key_is_same (found, key))
      ? g_steal_pointer (&found)
      : NULL;
}

void
mcx_streams_prune (McxStreams *streams, McxKeyring *keyring,
    const McxScope *scope, McxStreamTest keep)
{
  GList *next;

  for (GList *link = streams->live.head; link; link = next) {
    McxStream *stream = link->data;
    McxKey *key =
        mcx_stream_find_key (stream->key, keyring, scope, stream->id.traffic);

    next = link->next;
    if (key) {
      mcx_key_unref (stream->key);
      stream->key = key;
    }
    if (!key || (keep && !keep (stream, scope)))
      retire (streams, stream);
  }
}

const GList *
mcx_streams_list_live (McxStreams *streams)
{
  return streams->live.head;
}
