/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "streams-row.h"

/* So many of a stream's dropped packets are tried under other settings. */
#define MAX_PROBES 256U

/* A row is on trial until it is proven, and then kept. Those on trial make way
 * for one another, so stray traffic cannot crowd out a call. */
struct McxProbeStreams {
  const McxProbeKeys *keys;
  GHashTable *by_ssrc[MCX_N_TRAFFIC]; /* the McxRow that last had a packet */
  GQueue kept;
  GQueue on_trial; /* the longest silent first */
  guint64 serial;
  guint64 unlisted;
  McxReceiver *prober; /* may be NULL */
};

gboolean
mcxprobe_is_media (McxReader datagram, McxPacketHeader *header)
{
  return mcx_packet_parse_header (
      datagram, mcx_packet_classify (datagram.data, datagram.size), header);
}

McxProbeStreams *
mcxprobe_streams_new (const McxProbeKeys *keys)
{
  McxProbeStreams *streams = g_new0 (McxProbeStreams, 1);

  streams->keys = keys;
  for (guint i = 0; i < MCX_N_TRAFFIC; i++)
    streams->by_ssrc[i] = g_hash_table_new (NULL, NULL);
  streams->prober = mcxprobe_keys_new_receiver (keys, NULL);
  return streams;
}

void
mcxprobe_streams_free (McxProbeStreams *streams)
{
  GList *link;

  while ((link = g_queue_pop_head_link (&streams->kept)) ||
      (link = g_queue_pop_head_link (&streams->on_trial)))
    mcxprobe_row_free (link->data);
  for (guint i = 0; i < MCX_N_TRAFFIC; i++)
    g_hash_table_unref (streams->by_ssrc[i]);
  g_clear_pointer (&streams->prober, mcx_receiver_free);
  g_free (streams);
}

static McxReadings
read_trailer (const McxProbeStreams *streams, const McxProbePacket *packet)
{
  if (packet->verdict == MCX_PASSED || packet->cut)
    return (McxReadings){ 0 };
  return mcx_readings_find (
      streams->keys->keyring, &packet->header, packet->bytes);
}

/* A row on trial is the only one of its SSRC. */
static void
dismiss (McxProbeStreams *streams, McxRow *row)
{
  if (row->is_proven || row->is_likely)
    streams->unlisted += row->stream.diagnosis.packets;
  g_queue_unlink (&streams->on_trial, &row->link);
  g_hash_table_remove (streams->by_ssrc[row->stream.traffic],
      GUINT_TO_POINTER (row->stream.ssrc));
  mcxprobe_row_free (row);
}

/* The place in the chain at @first of the row for @packet, or of its end. What
 * fits no MKI gathers in a row that has none. A row that has not opened fits
 * any talker, so one that has comes first. */
static McxRow **
find_place (
    McxRow **first, const McxProbePacket *packet, const McxReadings *readings)
{
  gboolean has_mki = packet->verdict == MCX_PASSED || readings->is_known;
  McxRow **place, **spare = NULL;

  for (place = first; *place; place = &(*place)->next) {
    const McxProbeStream *stream = &(*place)->stream;

    if (!(*place)->is_kept)
      return place;
    if (mcxprobe_row_fits (*place, packet, readings)) {
      if (!has_mki || stream->diagnosis.verdicts[MCX_PASSED] > 0)
        return place;
      spare = spare ? spare : place;
    }
    if (!has_mki &&
        (!stream->diagnosis.has_key_id || stream->diagnosis.looks_clear))
      spare = place;
  }
  return spare ? spare : place;
}

static McxRow *
add_row (
    McxProbeStreams *streams, const McxPacketHeader *header, gboolean is_kept)
{
  if (is_kept && streams->kept.length == MCXPROBE_MAX_STREAMS)
    return NULL;
  if (!is_kept && streams->on_trial.length == MCXPROBE_MAX_STREAMS)
    dismiss (streams, g_queue_peek_head (&streams->on_trial));

  McxRow *row = mcxprobe_row_new (header);
  row->serial = streams->serial++;
  row->is_kept = is_kept;
  g_queue_push_tail_link (
      is_kept ? &streams->kept : &streams->on_trial, &row->link);
  return row;
}

static McxRow *
get_row (McxProbeStreams *streams, const McxProbePacket *packet,
    const McxReadings *readings)
{
  GHashTable *table = streams->by_ssrc[packet->header.traffic];
  gpointer ssrc = GUINT_TO_POINTER (packet->header.ssrc);
  McxRow *first = g_hash_table_lookup (table, ssrc);
  McxRow **place = find_place (&first, packet, readings);
  McxRow *row = *place;

  if (row && row == first)
    return row;
  if (row)
    *place = row->next;
  else if (!(row = add_row (streams, &packet->header, first != NULL)))
    return NULL;
  row->next = first;
  g_hash_table_insert (table, ssrc, row);
  return row;
}

static void
probe (McxProbeStreams *streams, McxDiagnosis *diagnosis,
    const McxProbePacket *packet)
{
  if (streams->prober && packet->verdict != MCX_PASSED && !packet->cut &&
      diagnosis->packets - diagnosis->verdicts[MCX_PASSED] <= MAX_PROBES)
    mcx_diagnosis_probe (
        diagnosis, streams->prober, &packet->header, packet->bytes);
}

const McxProbeStream *
mcxprobe_streams_count (McxProbeStreams *streams, const McxProbePacket *packet)
{
  McxReadings readings = read_trailer (streams, packet);
  McxRow *row = get_row (streams, packet, &readings);
  gboolean has_room = streams->kept.length < MCXPROBE_MAX_STREAMS;

  if (!row) {
    streams->unlisted++;
    return NULL;
  }
  mcxprobe_row_count (row, packet, &readings);
  probe (streams, &row->stream.diagnosis, packet);
  if (row->is_kept)
    return &row->stream;
  if (row->is_proven && !has_room) {
    dismiss (streams, row);
    return NULL;
  }
  row->is_kept = row->is_proven;
  g_queue_unlink (&streams->on_trial, &row->link);
  g_queue_push_tail_link (
      row->is_kept ? &streams->kept : &streams->on_trial, &row->link);
  return &row->stream;
}

static gint
compare_rows (gconstpointer a, gconstpointer b)
{
  guint64 first = (*(McxRow *const *) a)->serial;
  guint64 second = (*(McxRow *const *) b)->serial;

  return (first > second) - (first < second);
}

GPtrArray *
mcxprobe_streams_list (const McxProbeStreams *streams)
{
  GPtrArray *list = g_ptr_array_new ();

  /* A row begins with its stream. */
  for (const GList *link = streams->kept.head; link; link = link->next)
    g_ptr_array_add (list, link->data);
  for (const GList *link = streams->on_trial.head; link; link = link->next)
    if (((const McxRow *) link->data)->is_likely)
      g_ptr_array_add (list, link->data);
  g_ptr_array_sort (list, compare_rows);
  return list;
}

guint64
mcxprobe_streams_get_unlisted (const McxProbeStreams *streams)
{
  return streams->unlisted;
}
