/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "streams-row.h"

/* How far a sequence number may advance within one stream. */
#define MAX_STEP 100U

McxRow *
mcxprobe_row_new (const McxHeader *header)
{
  McxRow *row = g_new0 (McxRow, 1);

  row->stream.traffic = header->traffic;
  row->stream.ssrc = header->ssrc;
  row->link.data = row;
  row->lowest = G_MAXUINT64;
  return row;
}

void
mcxprobe_row_free (McxRow *row)
{
  g_free (row->stream.talker);
  g_free (row);
}

gboolean
mcxprobe_row_fits (const McxRow *row, const McxProbePacket *packet,
    const McxReadings *readings)
{
  const McxProbeStream *stream = &row->stream;
  const McxStreamInfo *info = &packet->opened.stream;
  gboolean has_opened = stream->verdicts[MCX_PASSED] > 0;

  if (packet->cut)
    return TRUE;
  if (!stream->has_key_id)
    return FALSE;
  if (packet->verdict == MCX_PASSED)
    return stream->key_id == info->key_id &&
        (!has_opened ||
            (stream->csb_id == info->csb_id &&
                stream->mki_length == info->mki_length));

  for (guint i = 0; i < readings->count; i++) {
    const McxTrailer *reading = &readings->of[i];

    if (reading->key_id == stream->key_id &&
        (!has_opened ||
            (reading->mki_length == stream->mki_length &&
                (reading->mki_length == MCX_SHORT_MKI ||
                    reading->guk_id == stream->csb_id))))
      return TRUE;
  }
  return FALSE;
}

static guint
greatest_common_divisor (guint a, guint b)
{
  while (b != 0) {
    guint rest = a % b;

    a = b;
    b = rest;
  }
  return a;
}

/* The ROC comes where SEQ mod R is 0 (RFC 4771, 2). One such packet gives only
 * a multiple of R, so the least rate is taken that explains the others. */
static void
follow_roc (McxRow *row, const McxProbePacket *packet)
{
  if (packet->opened.carried_roc) {
    row->roc_divisor =
        greatest_common_divisor (packet->header.seq, row->roc_divisor);
    row->n_with_roc++;
    row->run = 0;
  } else if (row->run < G_MAXUINT16) {
    row->run++;
    row->longest_run = MAX (row->longest_run, row->run);
  }
  if (row->n_with_roc > 1 && row->longest_run > 0 && row->roc_divisor > 0) {
    row->stream.roc_rate = row->roc_divisor;
  } else if (row->n_with_roc > 0) {
    guint rate = MAX (row->stream.roc_rate, row->longest_run + 1);

    while (rate < row->roc_divisor && row->roc_divisor % rate != 0)
      rate++;
    row->stream.roc_rate = rate;
  }
}

static void
count_opened (McxRow *row, const McxProbePacket *packet)
{
  McxProbeStream *stream = &row->stream;
  const McxOpened *opened = &packet->opened;

  row->is_proven = TRUE;
  stream->looks_clear = FALSE;
  stream->has_key_id = TRUE;
  stream->key_id = opened->stream.key_id;
  stream->csb_id = opened->stream.csb_id;
  stream->mki_length = opened->stream.mki_length;
  if (!stream->talker)
    stream->talker = g_strdup (opened->stream.talker);

  /* A packet that waited long is behind the replay window, and no duplicate. */
  if (opened->repeated && opened->index >= row->lowest &&
      opened->index <= row->highest) {
    stream->duplicates++;
    return;
  }
  row->lowest = MIN (row->lowest, opened->index);
  row->highest = MAX (row->highest, opened->index);
  if (stream->traffic == MCX_TRAFFIC_RTP)
    follow_roc (row, packet);
}

/* Of all that could be a key's ID, the MKI is what stays from packet to packet.
 * So does a ROC, but the readings have the likeliest first. */
static void
guess_key_id (McxRow *row, const McxReadings *readings)
{
  McxProbeStream *stream = &row->stream;

  for (guint i = 0; i < readings->count && !stream->has_key_id; i++) {
    guint32 id = readings->of[i].key_id;
    gboolean stays = readings->is_known;

    for (guint j = 0; j < row->n_key_ids; j++)
      stays |= id == row->key_ids[j] && id != 0 && mcx_key_type_info (id);
    stream->has_key_id = stays;
    stream->key_id = id;
  }
  for (guint i = 0; i < readings->count; i++)
    row->key_ids[i] = readings->of[i].key_id;
  row->n_key_ids = readings->count;
}

/* A codec's header repeats from packet to packet, and ciphertext does not. */
static void
follow_rtp (McxRow *row, const McxProbePacket *packet, const McxReadings *all)
{
  McxReader bytes = packet->bytes;
  gsize start = packet->header.size;
  guint16 step = (guint16) (packet->header.seq - row->seq);
  guint8 payload_type = MCX_PAYLOAD_TYPE (bytes.data);
  guint8 first_byte = bytes.size > start ? bytes.data[start] : 0;

  if (row->stream.packets > 1 && step == 0)
    return;
  if (row->stream.packets > 1) {
    row->is_proven |= step <= MAX_STEP && payload_type == row->payload_type;
    row->n_clear_signs += first_byte == row->first_byte;
  }
  row->seq = packet->header.seq;
  row->payload_type = payload_type;
  row->first_byte = first_byte;
  guess_key_id (row, all);
}

/* The first packet's length stays clear (RFC 3711, 3.4). */
static void
follow_rtcp (McxRow *row, const McxProbePacket *packet, const McxReadings *all)
{
  McxReader bytes = packet->bytes;
  gsize words = (gsize) (bytes.data[2] << 8 | bytes.data[3]) + 1;

  if (words > 1 && words * sizeof (guint32) <= bytes.size) {
    row->is_proven |= row->is_likely;
    row->is_likely = TRUE;
  }
  row->n_clear_signs += mcx_packet_is_rtcp (bytes);
  guess_key_id (row, all);
}

void
mcxprobe_row_count (
    McxRow *row, const McxProbePacket *packet, const McxReadings *readings)
{
  McxProbeStream *stream = &row->stream;

  stream->packets++;
  stream->verdicts[packet->verdict]++;
  stream->cut += packet->cut != FALSE;
  if (packet->verdict == MCX_PASSED) {
    count_opened (row, packet);
    return;
  }
  (stream->traffic == MCX_TRAFFIC_RTP ? follow_rtp : follow_rtcp) (
      row, packet, readings);
  row->is_likely |= readings->is_known;
  stream->key_came_late |=
      readings->is_known && packet->verdict == MCX_DROP_NO_KEY;
  stream->looks_clear = !readings->is_known && stream->cut == 0 &&
      stream->verdicts[MCX_PASSED] == 0 &&
      row->n_clear_signs * 4 > stream->packets;
}
