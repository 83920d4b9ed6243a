/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "take.h"

#include "base/writer.h"
#include "cast.h"

#define RTP_VERSION_2 0x80U
#define RTP_MARKER 0x80U
#define N_SEQS 65536U

typedef struct {
  const McxScript *script;
  McxTake *take;
  McxSender *sender;
  guint32 ssrc;
  guint16 seq;
  guint32 timestamp;
  gboolean marker;
  guint32 key_id;
  McxStreamInfo stream; /* of the last packet */
} Recorder;

static void
packet_free (gpointer data)
{
  McxTakePacket *packet = data;

  g_byte_array_unref (packet->bytes);
  g_free (packet);
}

void
mcx_take_free (McxTake *take)
{
  for (guint i = 0; i < take->n_bursts; i++)
    g_free (take->bursts[i].talker);
  g_ptr_array_unref (take->packets);
  g_rand_free (take->rand);
  g_free (take);
}

McxTakePacket *
mcx_take_add_copy (McxTake *take, const McxTakePacket *packet)
{
  McxTakePacket *copy = g_memdup2 (packet, sizeof *packet);

  copy->bytes = g_byte_array_append (
      g_byte_array_new (), packet->bytes->data, packet->bytes->len);
  g_ptr_array_add (take->packets, copy);
  return copy;
}

static gint
compare_times (gconstpointer a, gconstpointer b)
{
  const McxTakePacket *const *x = a, *const *y = b;

  return ((*x)->time > (*y)->time) - ((*x)->time < (*y)->time);
}

void
mcx_take_sort (McxTake *take)
{
  g_ptr_array_sort (take->packets, compare_times);
}

/* Low, so that only a long take wraps unasked. Where the ROC is sparse, it is
 * just past a packet that would carry it: the longest wait. */
static guint16
choose_first_seq (const McxScript *script, GRand *rand)
{
  guint seq = (guint) g_rand_int_range (rand, 1, N_SEQS / 4);

  if (script->scenario->midway == MCX_MIDWAY_WRAP)
    return (guint16) (N_SEQS - MIN (script->n_frames / 2, N_SEQS - 1));
  if (script->sender.roc_rate > 1)
    return (guint16) (seq - seq % (guint) script->sender.roc_rate + 1);
  return (guint16) seq;
}

static void
start_source (Recorder *recorder, guint32 ssrc)
{
  recorder->ssrc = ssrc;
  recorder->seq = choose_first_seq (recorder->script, recorder->take->rand);
  recorder->timestamp = g_rand_int (recorder->take->rand);
  recorder->marker = TRUE;
}

static GByteArray *
make_rtp (const Recorder *recorder, guint frame, GError **error)
{
  const McxScript *script = recorder->script;
  McxReader payload = mcx_reader_from_bytes (
      script->payloads->pdata[frame % script->payloads->len]);
  g_auto (McxWriter) writer = MCX_WRITER_INIT;

  mcx_writer_put_uint (&writer, 1, RTP_VERSION_2);
  mcx_writer_put_uint (
      &writer, 1, script->payload_type | (recorder->marker ? RTP_MARKER : 0));
  mcx_writer_put_uint (&writer, 2, recorder->seq);
  mcx_writer_put_uint (&writer, 4, recorder->timestamp);
  mcx_writer_put_uint (&writer, 4, recorder->ssrc);
  mcx_writer_put (&writer, payload.data, payload.size);

  g_autoptr (GBytes) bytes = mcx_writer_finish (&writer, "RTP packet", error);
  if (!bytes)
    return NULL;
  McxReader rtp = mcx_reader_from_bytes (bytes);
  return g_byte_array_append (g_byte_array_new (), rtp.data, (guint) rtp.size);
}

static void
note_stream (const McxStreamInfo *stream, gpointer user_data)
{
  Recorder *recorder = user_data;

  if (stream->ssrc == recorder->ssrc && stream->key_id == recorder->key_id)
    recorder->stream = *stream;
}

/* The engine and its ledger choose the index, so it is read back from there. */
static gboolean
protect (Recorder *recorder, McxTakePacket *packet, GError **error)
{
  const McxStreamInfo *stream = &recorder->stream;
  gsize size = packet->bytes->len, end_of_tag = size + MCX_TAG_SIZE;

  g_byte_array_set_size (packet->bytes, (guint) size + MCX_MAX_TRAILER_SIZE);
  if (mcx_sender_protect (recorder->sender, MCX_TRAFFIC_RTP,
          packet->bytes->data, &size) != MCX_PASSED) {
    g_propagate_error (error,
        g_error_copy (
            mcx_sender_get_error (recorder->sender, MCX_TRAFFIC_RTP)));
    return FALSE;
  }
  g_byte_array_set_size (packet->bytes, (guint) size);

  const guint8 *data = packet->bytes->data;
  mcx_sender_foreach_stream (recorder->sender, note_stream, recorder);
  packet->ssrc = recorder->ssrc;
  packet->index = MCX_INDEX (stream->roc, data[2] << 8 | data[3]);
  packet->trailer = (McxTrailer){ end_of_tag, stream->mki_length,
    stream->key_id, stream->csb_id,
    .has_roc = size > end_of_tag + stream->mki_length, .roc = stream->roc };
  return TRUE;
}

static gboolean
record_frame (Recorder *recorder, McxBurst *burst, GError **error)
{
  GPtrArray *packets = recorder->take->packets;
  g_autoptr (GByteArray) bytes = make_rtp (recorder, packets->len, error);
  McxTakePacket packet = { packets->len * MCX_FRAME_TIME, bytes };

  if (!bytes || !protect (recorder, &packet, error))
    return FALSE;
  mcx_take_add_copy (recorder->take, &packet);

  if (burst->n_packets == 0)
    *burst = (McxBurst){ packet.ssrc, g_strdup (recorder->stream.talker),
      packet.trailer, packet.index };
  burst->last_index = packet.index;
  burst->n_packets++;

  recorder->seq++;
  recorder->timestamp +=
      recorder->script->codec->clock_rate / MCX_FRAMES_PER_SECOND;
  recorder->marker = FALSE;
  return TRUE;
}

/* Records until the take has @end packets. */
static gboolean
record_burst (
    Recorder *recorder, const McxPart *part, guint end, GError **error)
{
  McxTake *take = recorder->take;
  McxBurst *burst = &take->bursts[take->n_bursts++];
  g_auto (McxScope) scope = { 0 };

  mcx_scope_copy (recorder->script->scope, &scope);
  scope.key_id = recorder->key_id = part->key_id;
  if (part->new_user) {
    g_free (scope.user);
    scope.user = g_strdup (part->new_user);
    start_source (recorder, recorder->ssrc + 1);
  }
  mcx_sender_configure (recorder->sender, &scope, &recorder->script->sender);

  while (take->packets->len < end)
    if (!record_frame (recorder, burst, error))
      return FALSE;
  return TRUE;
}

McxTake *
mcx_take_record (const McxScript *script, GError **error)
{
  McxCast cast;

  if (!mcx_cast_choose (script, &cast, error))
    return NULL;

  g_autoptr (McxSender) sender = mcx_sender_new (script->keyring, error);
  if (!sender)
    return NULL;
  mcx_sender_set_ledger (sender, script->ledger);

  g_autoptr (McxTake) take = g_new0 (McxTake, 1);
  take->packets = g_ptr_array_new_with_free_func (packet_free);
  take->rand = g_rand_new_with_seed (script->seed);

  Recorder recorder = { script, take, sender };
  guint32 ssrc = g_rand_int (take->rand);
  start_source (&recorder, script->ssrc < 0 ? ssrc : (guint32) script->ssrc);
  for (guint i = 0; i < cast.n_parts; i++) {
    guint end = script->n_frames * (i + 1) / cast.n_parts;

    if (!record_burst (&recorder, &cast.parts[i], end, error))
      return NULL;
  }
  return g_steal_pointer (&take);
}
