/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "decrypt-table.h"

#include "base/text.h"

static const gchar *const traffic_names[MCX_N_TRAFFIC] = {
  [MCX_TRAFFIC_RTP] = "rtp",
  [MCX_TRAFFIC_RTCP] = "rtcp",
};

static const McxKeyTypeInfo *
get_key_type (const McxProbeStream *stream)
{
  return stream->diagnosis.has_key_id && !stream->diagnosis.looks_clear
      ? mcx_key_type_info (stream->diagnosis.key_id)
      : NULL;
}

static gboolean
has_opened (const McxProbeStream *stream)
{
  return stream->diagnosis.verdicts[MCX_PASSED] > 0;
}

static gboolean
has_guk_id (const McxProbeStream *stream)
{
  return has_opened (stream) && get_key_type (stream)->per_user;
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
describe_count (McxOutput *output, const gchar *name, guint64 count)
{
  mcx_output_number (output, name, (gint64) count, NULL);
}

static void
describe_if_opened (McxOutput *output, const gchar *name,
    const McxProbeStream *stream, guint value)
{
  if (has_opened (stream))
    describe_count (output, name, value);
  else
    mcx_output_string (output, name, NULL, NULL);
}

static void
describe_stream (const McxProbeStream *stream, McxOutput *output)
{
  const McxKeyTypeInfo *type = get_key_type (stream);
  const gchar *nick = NULL;
  g_autofree gchar *reason = mcxprobe_stream_explain (stream, &nick);

  mcx_output_begin_record (output, NULL);
  mcx_output_id (output, "ssrc", stream->ssrc);
  mcx_output_string (output, "traffic", traffic_names[stream->traffic], NULL);
  mcx_output_string (output, "talker", stream->talker, NULL);
  mcx_output_string (output, "key-type", type ? type->nick : NULL, NULL);
  describe_id (output, "key-id", type != NULL, stream->diagnosis.key_id);
  describe_id (output, "guk-id", has_guk_id (stream), stream->csb_id);
  describe_if_opened (output, "mki-length", stream, stream->mki_length);
  describe_if_opened (output, "roc-rate", stream, stream->roc_rate);
  describe_count (output, "packets", stream->diagnosis.packets);
  describe_count (output, "decrypted", stream->diagnosis.verdicts[MCX_PASSED]);
  describe_count (output, "duplicates", stream->duplicates);
  mcx_output_begin_record (output, "drops");
  for (McxVerdict cause = MCX_PASSED + 1; cause < MCX_N_VERDICTS; cause++)
    if (stream->diagnosis.verdicts[cause] > 0)
      describe_count (
          output, mcx_verdict_name (cause), stream->diagnosis.verdicts[cause]);
  mcx_output_end (output);
  mcx_output_string (output, "reason", nick, NULL);
  mcx_output_string (output, "message", reason, NULL);
  mcx_output_end (output);
}

void
mcxprobe_table_describe (const McxProbeStreams *streams, McxFlowCounts counts,
    gboolean truncated, McxOutput *output)
{
  g_autoptr (GPtrArray) list = mcxprobe_streams_list (streams);

  describe_count (output, "frames", counts.frames);
  describe_count (output, "decrypted", counts.decrypted);
  describe_count (output, "unlisted", mcxprobe_streams_get_unlisted (streams));
  mcx_output_boolean (output, "truncated", truncated);
  mcx_output_begin_list (output, "streams");
  for (guint i = 0; i < list->len; i++)
    describe_stream (list->pdata[i], output);
  mcx_output_end (output);
}

/* The talker comes last, since its width knows no bound. */
#define COLUMNS "%-8s  %-4s  %-14s  %3s  %8s  %9s  %9s  %s\n"

static gchar *
format_talker (const McxProbeStream *stream)
{
  if (stream->talker)
    return mcx_text_printable (stream->talker);
  return has_guk_id (stream) ? g_strdup_printf ("GUK-ID %08x", stream->csb_id)
                             : g_strdup ("-");
}

static gchar *
format_count (gboolean known, guint64 count)
{
  return known ? g_strdup_printf ("%" G_GUINT64_FORMAT, count) : g_strdup ("-");
}

static void
append_columns (GString *text, const McxProbeStream *stream)
{
  const McxKeyTypeInfo *type = get_key_type (stream);
  gboolean known = has_opened (stream);
  gboolean is_rtp = stream->traffic == MCX_TRAFFIC_RTP;
  g_autofree gchar *ssrc = g_strdup_printf ("%08x", stream->ssrc);
  g_autofree gchar *key = type
      ? g_strdup_printf ("%s %08x", type->name, stream->diagnosis.key_id)
      : g_strdup ("-");
  g_autofree gchar *mki = format_count (known, stream->mki_length);
  g_autofree gchar *rate = known && is_rtp && stream->roc_rate == 0
      ? g_strdup ("none")
      : format_count (known && is_rtp, stream->roc_rate);
  g_autofree gchar *packets = format_count (TRUE, stream->diagnosis.packets);
  g_autofree gchar *passed =
      format_count (TRUE, stream->diagnosis.verdicts[MCX_PASSED]);
  g_autofree gchar *talker = format_talker (stream);

  g_string_append_printf (text, COLUMNS, ssrc, traffic_names[stream->traffic],
      key, mki, rate, packets, passed, talker);
}

static void
append_remarks (GString *text, const McxProbeStream *stream)
{
  const gchar *nick, *lead = "  dropped:";
  g_autofree gchar *reason = mcxprobe_stream_explain (stream, &nick);

  if (stream->duplicates > 0)
    g_string_append_printf (
        text, "  duplicates: %" G_GUINT64_FORMAT "\n", stream->duplicates);
  for (McxVerdict cause = MCX_PASSED + 1; cause < MCX_N_VERDICTS; cause++) {
    if (stream->diagnosis.verdicts[cause] == 0)
      continue;
    g_string_append_printf (text, "%s %" G_GUINT64_FORMAT " %s", lead,
        stream->diagnosis.verdicts[cause], mcx_verdict_name (cause));
    lead = ",";
  }
  if (reason)
    g_string_append_printf (text, "\n  likely reason: %s\n", reason);
}

gchar *
mcxprobe_table_format (const McxProbeStreams *streams, McxFlowCounts counts)
{
  g_autoptr (GPtrArray) list = mcxprobe_streams_list (streams);
  guint64 unlisted = mcxprobe_streams_get_unlisted (streams);
  GString *text = g_string_new (NULL);

  if (list->len > 0)
    g_string_append_printf (text, COLUMNS, "SSRC", "TYPE", "KEY", "MKI",
        "ROC RATE", "PACKETS", "DECRYPTED", "TALKER");
  for (guint i = 0; i < list->len; i++) {
    append_columns (text, list->pdata[i]);
    append_remarks (text, list->pdata[i]);
  }
  if (unlisted > 0)
    g_string_append_printf (text,
        "The table is full: %" G_GUINT64_FORMAT
        " packets are of streams that it leaves out.\n",
        unlisted);
  g_string_append_printf (text,
      "Decrypted %" G_GUINT64_FORMAT " of %" G_GUINT64_FORMAT " frames.\n",
      counts.decrypted, counts.frames);
  return g_string_free (text, FALSE);
}
