/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "stream-table.h"

#include "base/text.h"
#include "mcxprobe/mcxprobe.h"
#include "srtp/receive/diagnosis.h"

#define MAX_ROWS 4096U

/* One SSRC's RTP or RTCP under one MKI. */
typedef struct StreamRow StreamRow;
struct StreamRow {
  McxTraffic traffic;
  guint32 ssrc;
  McxDiagnosis diagnosis;
  guint64 cut; /* among the malformed */
  gboolean is_proven; /* it is media, and no chance likeness */
  gboolean is_likely; /* one packet says so */

  guint64 serial;
  StreamRow *next; /* of the same SSRC and traffic */
  GList link;
  gboolean is_kept;

  /* Of the packets that opened. */
  guint32 csb_id;
  gchar *talker; /* or NULL */
  guint mki_length;
  guint64 lowest, highest;
  guint64 duplicates;
  guint roc_rate; /* 0: none had a ROC */
  guint64 n_with_roc;
  guint roc_divisor; /* of the sequence numbers of those with a ROC */
  guint run, longest_run; /* of those without */
};

static gboolean
has_opened (const StreamRow *row)
{
  return row->diagnosis.verdicts[MCX_PASSED] > 0;
}

static void
row_free (StreamRow *row)
{
  g_free (row->talker);
  g_free (row);
}

/* Whether @packet has the MKI of @row. */
static gboolean
row_fits (const StreamRow *row, const McxProbePacket *packet,
    const McxReadings *readings)
{
  const McxStreamInfo *info = &packet->opened.stream;

  if (packet->cut)
    return TRUE;
  if (!row->diagnosis.has_key_id)
    return FALSE;
  if (packet->verdict == MCX_PASSED)
    return row->diagnosis.key_id == info->key_id &&
        (!has_opened (row) ||
            (row->csb_id == info->csb_id &&
                row->mki_length == info->mki_length));

  for (guint i = 0; i < readings->count; i++) {
    const McxTrailer *reading = &readings->of[i];

    if (reading->key_id == row->diagnosis.key_id &&
        (!has_opened (row) ||
            (reading->mki_length == row->mki_length &&
                (reading->mki_length == MCX_SHORT_MKI ||
                    reading->guk_id == row->csb_id))))
      return TRUE;
  }
  return FALSE;
}

/* The ROC comes where SEQ mod R is 0 (RFC 4771, 2). One such packet gives only
 * a multiple of R, so the least rate is taken that explains the others. */
static void
follow_roc (StreamRow *row, const McxProbePacket *packet)
{
  if (packet->opened.carried_roc) {
    row->roc_divisor = mcxprobe_gcd (packet->header.seq, row->roc_divisor);
    row->n_with_roc++;
    row->run = 0;
  } else if (row->run < G_MAXUINT16) {
    row->run++;
    row->longest_run = MAX (row->longest_run, row->run);
  }
  if (row->n_with_roc > 1 && row->longest_run > 0 && row->roc_divisor > 0) {
    row->roc_rate = row->roc_divisor;
  } else if (row->n_with_roc > 0) {
    guint rate = MAX (row->roc_rate, row->longest_run + 1);

    while (rate < row->roc_divisor && row->roc_divisor % rate != 0)
      rate++;
    row->roc_rate = rate;
  }
}

static void
count_opened (StreamRow *row, const McxProbePacket *packet)
{
  const McxOpened *opened = &packet->opened;

  row->is_proven = TRUE;
  mcx_diagnosis_count_passed (&row->diagnosis, opened->stream.key_id);
  row->csb_id = opened->stream.csb_id;
  row->mki_length = opened->stream.mki_length;
  if (!row->talker)
    row->talker = g_strdup (opened->stream.talker);

  /* A packet that waited long is behind the replay window, and no duplicate. */
  if (opened->repeated && opened->index >= row->lowest &&
      opened->index <= row->highest) {
    row->duplicates++;
    return;
  }
  row->lowest = MIN (row->lowest, opened->index);
  row->highest = MAX (row->highest, opened->index);
  if (row->traffic == MCX_TRAFFIC_RTP)
    follow_roc (row, packet);
}

static void
row_count (
    StreamRow *row, const McxProbePacket *packet, const McxReadings *readings)
{
  row->cut += packet->cut != FALSE;
  if (packet->verdict == MCX_PASSED) {
    count_opened (row, packet);
    return;
  }
  if (mcx_diagnosis_count_dropped (&row->diagnosis, &packet->header,
          packet->bytes, packet->verdict, readings)) {
    row->is_proven |= row->traffic == MCX_TRAFFIC_RTP || row->is_likely;
    row->is_likely = TRUE;
  }
  row->is_likely |= readings->is_known;
  if (row->cut > 0)
    row->diagnosis.looks_clear = FALSE;
}

/* So many of a stream's dropped packets are tried under other settings. */
#define MAX_PROBES 256U

/* A row is on probation (RFC 3550, A.1) until it is proven, and then kept.
 * Those on probation make way for one another, so stray traffic cannot crowd
 * out a call. */
struct McxProbeStreams {
  const McxProbeKeys *keys;
  GHashTable *by_ssrc[MCX_N_TRAFFIC]; /* the StreamRow that last had a packet */
  GQueue kept;
  GQueue on_probation; /* the longest silent first */
  guint64 serial;
  guint64 unlisted;
  McxReceiver *prober; /* may be NULL */
};

McxProbeStreams *
mcxprobe_streams_new (const McxProbeKeys *keys)
{
  McxProbeStreams *streams = g_new0 (McxProbeStreams, 1);

  streams->keys = keys;
  for (guint i = 0; i < MCX_N_TRAFFIC; i++)
    streams->by_ssrc[i] = g_hash_table_new (NULL, NULL);
  streams->prober = mcxprobe_keys_new_receiver (keys, &keys->receiver, NULL);
  return streams;
}

void
mcxprobe_streams_free (McxProbeStreams *streams)
{
  GList *link;

  while ((link = g_queue_pop_head_link (&streams->kept)) ||
      (link = g_queue_pop_head_link (&streams->on_probation)))
    row_free (link->data);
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

/* A row on probation is the only one of its SSRC. */
static void
remove_row (McxProbeStreams *streams, StreamRow *row)
{
  if (row->is_proven || row->is_likely)
    streams->unlisted += row->diagnosis.packets;
  g_queue_unlink (&streams->on_probation, &row->link);
  g_hash_table_remove (
      streams->by_ssrc[row->traffic], GUINT_TO_POINTER (row->ssrc));
  row_free (row);
}

/* The place in the chain at @first of the row for @packet, or of its end. What
 * fits no MKI gathers in a row that has none. A row that has not opened fits
 * any talker, so one that has comes first. */
static StreamRow **
find_place (StreamRow **first, const McxProbePacket *packet,
    const McxReadings *readings)
{
  gboolean has_mki = packet->verdict == MCX_PASSED || readings->is_known;
  StreamRow **place, **spare = NULL;

  for (place = first; *place; place = &(*place)->next) {
    const StreamRow *row = *place;

    if (!row->is_kept)
      return place;
    if (row_fits (row, packet, readings)) {
      if (!has_mki || has_opened (row))
        return place;
      spare = spare ? spare : place;
    }
    if (!has_mki && (!row->diagnosis.has_key_id || row->diagnosis.looks_clear))
      spare = place;
  }
  return spare ? spare : place;
}

static StreamRow *
add_row (
    McxProbeStreams *streams, const McxPacketHeader *header, gboolean is_kept)
{
  if (is_kept && streams->kept.length == MAX_ROWS)
    return NULL;
  if (!is_kept && streams->on_probation.length == MAX_ROWS)
    remove_row (streams, g_queue_peek_head (&streams->on_probation));

  StreamRow *row = g_new (StreamRow, 1);
  *row =
      (StreamRow){ header->traffic, header->ssrc, .serial = streams->serial++,
        .link.data = row, .is_kept = is_kept, .lowest = G_MAXUINT64 };
  g_queue_push_tail_link (
      is_kept ? &streams->kept : &streams->on_probation, &row->link);
  return row;
}

static StreamRow *
get_row (McxProbeStreams *streams, const McxProbePacket *packet,
    const McxReadings *readings)
{
  GHashTable *table = streams->by_ssrc[packet->header.traffic];
  gpointer ssrc = GUINT_TO_POINTER (packet->header.ssrc);
  StreamRow *first = g_hash_table_lookup (table, ssrc);
  StreamRow **place = find_place (&first, packet, readings);
  StreamRow *row = *place;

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

void
mcxprobe_streams_count (McxProbeStreams *streams, const McxProbePacket *packet)
{
  McxReadings readings = read_trailer (streams, packet);
  StreamRow *row = get_row (streams, packet, &readings);
  gboolean has_room = streams->kept.length < MAX_ROWS;

  if (!row) {
    streams->unlisted++;
    return;
  }
  row_count (row, packet, &readings);
  probe (streams, &row->diagnosis, packet);
  if (row->is_kept)
    return;
  if (row->is_proven && !has_room) {
    remove_row (streams, row);
    return;
  }
  row->is_kept = row->is_proven;
  g_queue_unlink (&streams->on_probation, &row->link);
  g_queue_push_tail_link (
      row->is_kept ? &streams->kept : &streams->on_probation, &row->link);
}

static gint
compare_rows (gconstpointer a, gconstpointer b)
{
  guint64 first = (*(StreamRow *const *) a)->serial;
  guint64 second = (*(StreamRow *const *) b)->serial;

  return (first > second) - (first < second);
}

/* The rows that do look like media, in order of appearance. */
static GPtrArray *
list_rows (const McxProbeStreams *streams)
{
  GPtrArray *list = g_ptr_array_new ();

  for (const GList *link = streams->kept.head; link; link = link->next)
    g_ptr_array_add (list, link->data);
  for (const GList *link = streams->on_probation.head; link; link = link->next)
    if (((const StreamRow *) link->data)->is_likely)
      g_ptr_array_add (list, link->data);
  g_ptr_array_sort (list, compare_rows);
  return list;
}

gboolean
mcxprobe_streams_is_empty (const McxProbeStreams *streams)
{
  g_autoptr (GPtrArray) list = list_rows (streams);

  return list->len == 0;
}

/* A stream's diagnosis, in the words of mcxprobe's options. */
typedef struct {
  const gchar *nick;
  const gchar *text; /* KEY and CS-ID stand for their values */
} StreamReason;

static const StreamReason snap_length = { "snap-length",
  "the capture's snap length cut off the tag and MKI; capture whole packets "
  "(tcpdump -s 0)" };
static const StreamReason damaged = { "damaged",
  "some packets fail authentication: they are damaged or forged" };

static const StreamReason by_reason[MCX_N_REASONS] = {
  [MCX_REASON_CLEAR] = { "clear", "it is not encrypted" },
  [MCX_REASON_NO_MKI] = { "clear",
      "no MKI shows: it is not encrypted, or not as TS 33.179 has it" },
  [MCX_REASON_OTHER_SERVICE] = { "wrong-service",
      "it opens as the other service's; change --service" },
  [MCX_REASON_OTHER_ROLE] = { "out-of-scope",
      "it is this user's own side of the call; leave out --role" },
  [MCX_REASON_OTHER_CS_ID] = { "wrong-service",
      "it opens under another crypto session ID; give --rtcp-cs-id CS-ID" },
  [MCX_REASON_LATE_KEY] = { "missing-key",
      "KEY came, or became active, too long after these packets; if its "
      "message is in the capture, give it with --mikey-location" },
  [MCX_REASON_WRONG_KEY] = { "wrong-key",
      "KEY is here, but no tag fits: the key or its RAND is not the sender's" },
  [MCX_REASON_NO_ROC] = { "no-roc",
      "these packets carry no ROC, and it is too high to be searched for" },
  [MCX_REASON_REPLAY] = { "replay",
      "some packets repeat an index: they are copies, or forged" },
};

static const StreamReason by_verdict[MCX_N_VERDICTS] = {
  [MCX_DROP_MALFORMED] = { "damaged",
      "some packets have no room for a tag and an MKI, or are not encrypted" },
  [MCX_DROP_NO_KEY] = { "missing-key",
      "KEY is missing; give it with --mikey-location and --identity, or with "
      "--key" },
  [MCX_DROP_OUT_OF_SCOPE] = { "out-of-scope",
      "KEY is not for this traffic, or --group, --peer, --key-id or "
      "--rtcp-key-id rules it out" },
  [MCX_DROP_REVOKED] = { "revoked",
      "KEY had been revoked by the capture's clock, so a radio would have "
      "dropped these packets" },
  [MCX_DROP_EXPIRED] = { "expired",
      "KEY had expired by the capture's clock, so a radio would have dropped "
      "these packets; --key takes a key without its dates" },
  [MCX_DROP_UNKNOWN_TALKER] = { "unknown-talker",
      "a 4-byte MKI does not name the talker, and no known one fits; add the "
      "talker to --talkers, or else KEY is not the sender's" },
};

static const StreamReason *
find_reason (const StreamRow *row)
{
  McxVerdict drop = mcx_diagnosis_get_main_drop (&row->diagnosis);
  McxReason reason = mcx_diagnosis_get_reason (&row->diagnosis);

  if (drop == MCX_DROP_MALFORMED && row->cut > 0)
    return &snap_length;
  if (reason != MCX_REASON_VERDICT)
    return &by_reason[reason];
  return by_verdict[drop].nick ? &by_verdict[drop] : &damaged;
}

/* The likely reason why packets of @row did not open, with what to do, and its
 * *@nick; NULL where all did. */
static gchar *
explain (const StreamRow *row, const gchar **nick)
{
  if (row->diagnosis.verdicts[MCX_PASSED] == row->diagnosis.packets)
    return NULL;

  const StreamReason *reason = find_reason (row);
  const McxKeyTypeInfo *type = mcx_key_type_info (row->diagnosis.key_id);
  g_autofree gchar *key = g_strdup_printf (
      "%s %08x", type ? type->name : "key", row->diagnosis.key_id);
  g_autofree gchar *cs_id = g_strdup_printf ("%u", row->diagnosis.fit.cs_id);
  GString *text = g_string_new (reason->text);

  g_string_replace (text, "KEY", key, 0);
  g_string_replace (text, "CS-ID", cs_id, 0);
  *nick = reason->nick;
  return g_string_free (text, FALSE);
}

static const gchar *const traffic_names[MCX_N_TRAFFIC] = {
  [MCX_TRAFFIC_RTP] = "rtp",
  [MCX_TRAFFIC_RTCP] = "rtcp",
};

static const McxKeyTypeInfo *
get_key_type (const StreamRow *row)
{
  return row->diagnosis.has_key_id && !row->diagnosis.looks_clear
      ? mcx_key_type_info (row->diagnosis.key_id)
      : NULL;
}

static gboolean
has_guk_id (const StreamRow *row)
{
  return has_opened (row) && get_key_type (row)->per_user;
}

static void
describe_id (McxOutput *output, const gchar *name, gboolean known, guint32 id)
{
  if (known)
    mcx_output_id (output, name, id);
  else
    mcx_output_string (output, name, NULL, NULL);
}

static void
describe_if_opened (
    McxOutput *output, const gchar *name, const StreamRow *row, guint value)
{
  if (has_opened (row))
    mcxprobe_output_count (output, name, value);
  else
    mcx_output_string (output, name, NULL, NULL);
}

static void
describe_stream (const StreamRow *row, McxOutput *output)
{
  const McxKeyTypeInfo *type = get_key_type (row);
  const gchar *nick = NULL;
  g_autofree gchar *reason = explain (row, &nick);

  mcx_output_begin_record (output, NULL);
  mcx_output_id (output, "ssrc", row->ssrc);
  mcx_output_string (output, "traffic", traffic_names[row->traffic], NULL);
  mcx_output_string (output, "talker", row->talker, NULL);
  mcx_output_string (output, "key-type", type ? type->nick : NULL, NULL);
  describe_id (output, "key-id", type != NULL, row->diagnosis.key_id);
  describe_id (output, "guk-id", has_guk_id (row), row->csb_id);
  describe_if_opened (output, "mki-length", row, row->mki_length);
  describe_if_opened (output, "roc-rate", row, row->roc_rate);
  mcxprobe_output_count (output, "packets", row->diagnosis.packets);
  mcxprobe_output_count (
      output, "decrypted", row->diagnosis.verdicts[MCX_PASSED]);
  mcxprobe_output_count (output, "duplicates", row->duplicates);
  mcx_output_begin_record (output, "drops");
  for (McxVerdict cause = MCX_PASSED + 1; cause < MCX_N_VERDICTS; cause++)
    if (row->diagnosis.verdicts[cause] > 0)
      mcxprobe_output_count (
          output, mcx_verdict_name (cause), row->diagnosis.verdicts[cause]);
  mcx_output_end (output);
  mcx_output_string (output, "reason", nick, NULL);
  mcx_output_string (output, "message", reason, NULL);
  mcx_output_end (output);
}

void
mcxprobe_streams_describe (const McxProbeStreams *streams,
    McxFrameCounts counts, gboolean truncated, McxOutput *output)
{
  g_autoptr (GPtrArray) list = list_rows (streams);

  mcxprobe_output_count (output, "frames", counts.frames);
  mcxprobe_output_count (output, "decrypted", counts.decrypted);
  mcxprobe_output_count (output, "unlisted", streams->unlisted);
  mcx_output_boolean (output, "truncated", truncated);
  mcx_output_begin_list (output, "streams");
  for (guint i = 0; i < list->len; i++)
    describe_stream (list->pdata[i], output);
  mcx_output_end (output);
}

/* The talker comes last, since its width knows no bound. */
#define COLUMNS "%-8s  %-4s  %-14s  %3s  %8s  %9s  %9s  %s\n"

static gchar *
format_count (gboolean known, guint64 count)
{
  return known ? g_strdup_printf ("%" G_GUINT64_FORMAT, count) : g_strdup ("-");
}

static void
append_columns (GString *text, const StreamRow *row)
{
  const McxKeyTypeInfo *type = get_key_type (row);
  gboolean known = has_opened (row);
  gboolean is_rtp = row->traffic == MCX_TRAFFIC_RTP;
  g_autofree gchar *ssrc = g_strdup_printf ("%08x", row->ssrc);
  g_autofree gchar *key = type
      ? g_strdup_printf ("%s %08x", type->name, row->diagnosis.key_id)
      : g_strdup ("-");
  g_autofree gchar *mki = format_count (known, row->mki_length);
  g_autofree gchar *rate = known && is_rtp && row->roc_rate == 0
      ? g_strdup ("none")
      : format_count (known && is_rtp, row->roc_rate);
  g_autofree gchar *packets = format_count (TRUE, row->diagnosis.packets);
  g_autofree gchar *passed =
      format_count (TRUE, row->diagnosis.verdicts[MCX_PASSED]);
  g_autofree gchar *talker = !row->talker && has_guk_id (row)
      ? g_strdup_printf ("GUK-ID %08x", row->csb_id)
      : mcx_text_printable (row->talker ? row->talker : "-");

  g_string_append_printf (text, COLUMNS, ssrc, traffic_names[row->traffic], key,
      mki, rate, packets, passed, talker);
}

static void
append_remarks (GString *text, const StreamRow *row)
{
  const gchar *nick, *lead = "  dropped:";
  g_autofree gchar *reason = explain (row, &nick);

  if (row->duplicates > 0)
    g_string_append_printf (
        text, "  duplicates: %" G_GUINT64_FORMAT "\n", row->duplicates);
  for (McxVerdict cause = MCX_PASSED + 1; cause < MCX_N_VERDICTS; cause++) {
    if (row->diagnosis.verdicts[cause] == 0)
      continue;
    g_string_append_printf (text, "%s %" G_GUINT64_FORMAT " %s", lead,
        row->diagnosis.verdicts[cause], mcx_verdict_name (cause));
    lead = ",";
  }
  if (reason)
    g_string_append_printf (text, "\n  likely reason: %s\n", reason);
}

gchar *
mcxprobe_streams_format (const McxProbeStreams *streams, McxFrameCounts counts)
{
  g_autoptr (GPtrArray) list = list_rows (streams);
  GString *text = g_string_new (NULL);

  if (list->len > 0)
    g_string_append_printf (text, COLUMNS, "SSRC", "TYPE", "KEY", "MKI",
        "ROC RATE", "PACKETS", "DECRYPTED", "TALKER");
  for (guint i = 0; i < list->len; i++) {
    append_columns (text, list->pdata[i]);
    append_remarks (text, list->pdata[i]);
  }
  if (streams->unlisted > 0)
    g_string_append_printf (text,
        "The table is full: %" G_GUINT64_FORMAT
        " packets are of streams that it leaves out.\n",
        streams->unlisted);
  g_string_append_printf (text,
      "Decrypted %" G_GUINT64_FORMAT " of %" G_GUINT64_FORMAT " frames.\n",
      counts.decrypted, counts.frames);
  return g_string_free (text, FALSE);
}
