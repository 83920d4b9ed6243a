/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "streams-row.h"

McxRow *
mcxprobe_row_new (const McxPacketHeader *header)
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
  gboolean has_opened = stream->diagnosis.verdicts[MCX_PASSED] > 0;

  if (packet->cut)
    return TRUE;
  if (!stream->diagnosis.has_key_id)
    return FALSE;
  if (packet->verdict == MCX_PASSED)
    return stream->diagnosis.key_id == info->key_id &&
        (!has_opened ||
            (stream->csb_id == info->csb_id &&
                stream->mki_length == info->mki_length));

  for (guint i = 0; i < readings->count; i++) {
    const McxTrailer *reading = &readings->of[i];

    if (reading->key_id == stream->diagnosis.key_id &&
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
  mcx_diagnosis_count_passed (&stream->diagnosis, opened->stream.key_id);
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

void
mcxprobe_row_count (
    McxRow *row, const McxProbePacket *packet, const McxReadings *readings)
{
  McxProbeStream *stream = &row->stream;

  stream->cut += packet->cut != FALSE;
  if (packet->verdict == MCX_PASSED) {
    count_opened (row, packet);
    return;
  }
  if (mcx_diagnosis_count_dropped (&stream->diagnosis, &packet->header,
          packet->bytes, packet->verdict, readings)) {
    row->is_proven |= stream->traffic == MCX_TRAFFIC_RTP || row->is_likely;
    row->is_likely = TRUE;
  }
  row->is_likely |= readings->is_known;
  if (stream->cut > 0)
    stream->diagnosis.looks_clear = FALSE;
}
