/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* When mcxkeydec warns of the packets that it drops, and in which words. */
#include "gstmcxkeydec.h"

/* A run earns a WARNING once it has so many packets and has lasted so long: no
 * working stream is beside it then. A long run need not last where nothing has
 * ever opened. */
static const guint min_run[MCX_N_TRAFFIC] = { 8, 3 };
#define MIN_RUN_TIME (400 * G_TIME_SPAN_MILLISECOND)
#define LONG_RUN 16U

/* So many packets may be tried under other settings at once, and then one in
 * each interval. */
#define PROBE_BURST 32
#define PROBE_INTERVAL (100 * G_TIME_SPAN_MILLISECOND)

/* KEY, SERVICE and CS-ID stand for their values. */
static const gchar *const reason_advice[MCX_N_REASONS] = {
  [MCX_REASON_CLEAR] = "they are not encrypted, or have no MKI; the sender "
                       "needs mcxkeyenc, or SRTP as in TS 33.179",
  [MCX_REASON_OTHER_SERVICE] = "they are protected for the other service; set "
                               "service=SERVICE, or change it at the sender",
  [MCX_REASON_OTHER_ROLE] =
      "they are from this side of the private call; give the two ends "
      "different values of role, or set role=monitor to hear both sides",
  [MCX_REASON_OTHER_CS_ID] = "they are protected under another crypto session "
                             "ID; set rtcp-cs-id=CS-ID",
  [MCX_REASON_WRONG_KEY] =
      "key KEY is here, but the sender has another key or RAND under that ID; "
      "give both ends the same one in mikey, mikey-location or key (unless the "
      "packets are forged)",
  [MCX_REASON_NO_ROC] =
      "they carry no ROC, and it is too high to be searched for; set "
      "roc-rate=1 or a lower initial-roc at the sender",
  [MCX_REASON_REPLAY] =
      "each is a replay of an index that has been heard or passed; a sender "
      "that starts again needs a new SSRC or key, or its earlier state-dir",
};

/* The stream of @header, or else a new one in place of the longest silent. */
static GstMcxFailingStream *
get_stream (GstMcxFailures *failures, const McxPacketHeader *header)
{
  GstMcxFailingStream *oldest = failures->streams;

  for (guint i = 0; i < GST_MCX_MAX_FAILING_STREAMS; i++) {
    GstMcxFailingStream *stream = &failures->streams[i];

    if (stream->last_drop > 0 && stream->header.ssrc == header->ssrc &&
        stream->header.traffic == header->traffic)
      return stream;
    if (stream->last_drop < oldest->last_drop)
      oldest = stream;
  }
  oldest->last_drop = 0;
  oldest->is_told = FALSE;
  return oldest;
}

static gboolean
admit_probe (GstMcxFailures *failures, gint64 now)
{
  gint64 paid_until = MAX (failures->probes_paid_until, now) + PROBE_INTERVAL;

  if (paid_until - now > PROBE_BURST * PROBE_INTERVAL)
    return FALSE;
  failures->probes_paid_until = paid_until;
  return TRUE;
}

GstMcxFailingStream *
gst_mcx_failures_count (GstMcxFailures *failures,
    const GstMcxDecoderState *state, McxTraffic traffic, McxReader packet,
    McxVerdict verdict)
{
  McxPacketHeader header;

  if (!mcx_packet_parse_header (packet, traffic, &header))
    return NULL;

  McxReadings readings = mcx_readings_find (state->keyring, &header, packet);
  GstMcxFailingStream *stream = get_stream (failures, &header);
  gboolean is_new = stream->last_drop == 0;

  if (is_new || stream->n_opened != state->n_opened)
    *stream = (GstMcxFailingStream){ header, .n_opened = state->n_opened,
      .run_start = state->now, .is_told = stream->is_told };
  stream->last_drop = state->now;
  if (mcx_diagnosis_count_dropped (
          &stream->diagnosis, &header, packet, verdict, &readings) ||
      stream->run_length == 0)
    stream->run_length++;

  /* Random SSRCs must not use up the probes. But an unknown talker is warned of
   * at once, and may be a known one of the other service. */
  gboolean is_due = is_new
      ? verdict == MCX_DROP_UNKNOWN_TALKER && failures->probes_paid_until == 0
      : (guint64) stream->run_length >> stream->n_probes > 0;
  if (is_due && readings.is_known && !stream->is_told &&
      admit_probe (failures, state->now)) {
    stream->n_probes++;
    mcx_diagnosis_probe (&stream->diagnosis, state->receiver, &header, packet);
  }
  return stream;
}

static gboolean
keeps_failing (const GstMcxFailingStream *stream,
    const GstMcxDecoderState *state, McxReason reason, gboolean at_eos)
{
  /* Only one who has the key can make these, so one packet is proof. */
  if (reason == MCX_REASON_OTHER_SERVICE || reason == MCX_REASON_OTHER_CS_ID)
    return TRUE;
  if (stream->n_opened != state->n_opened ||
      stream->run_length < min_run[stream->header.traffic] ||
      (reason != MCX_REASON_CLEAR && stream->n_probes == 0))
    return FALSE;
  if (state->now - stream->run_start >= MIN_RUN_TIME)
    return TRUE;
  if (at_eos)
    return state->n_opened == 0 ||
        stream->diagnosis.fit.kind != MCX_FITS_NOTHING;
  return state->n_opened == 0 && stream->run_length >= LONG_RUN;
}

GError *
gst_mcx_failures_explain (GstMcxFailures *failures,
    const GstMcxDecoderState *state, GstMcxFailingStream *stream,
    gboolean at_eos)
{
  const McxDiagnosis *diagnosis = &stream->diagnosis;
  McxReason reason = mcx_diagnosis_get_reason (diagnosis);

  if (reason == MCX_REASON_NO_MKI)
    reason = MCX_REASON_CLEAR;
  if (stream->is_told || !reason_advice[reason] ||
      !keeps_failing (stream, state, reason, at_eos))
    return NULL;
  stream->is_told = TRUE;
  if (failures->told & 1U << reason)
    return NULL;
  failures->told |= 1U << reason;

  g_autoptr (GString) text = g_string_new (reason_advice[reason]);
  g_autofree gchar *key = g_strdup_printf ("%08x", diagnosis->key_id);
  g_autofree gchar *cs_id = g_strdup_printf ("%u", diagnosis->fit.cs_id);

  g_string_replace (text, "KEY", key, 1);
  g_string_replace (text, "CS-ID", cs_id, 1);
  g_string_replace (text, "SERVICE",
      state->service == MCX_SERVICE_MCPTT ? "mcvideo" : "mcptt", 1);
  return g_error_new (MCX_ERROR, MCX_ERROR_FAILED,
      "dropping the %s packets of SSRC %08x: %s",
      stream->header.traffic == MCX_TRAFFIC_RTP ? "RTP" : "RTCP",
      stream->header.ssrc, text->str);
}

/* A bit of `warned` that no verdict has: a packet has been dropped since the
 * keys or settings changed. */
#define HAS_DROPPED (1U << MCX_N_VERDICTS)

/* The drops that one packet explains. The others take a diagnosis. */
static const gchar *const advice[MCX_N_VERDICTS] = {
  [MCX_DROP_NO_KEY] = "that key is missing or not yet active",
  [MCX_DROP_OUT_OF_SCOPE] =
      ("that key is not for this traffic, or not within "
       "group, peer, key-id, trusted-signers and trusted-servers"),
  [MCX_DROP_REVOKED] = "that key is revoked; the sender needs a newer one",
  [MCX_DROP_EXPIRED] =
      "that key has expired or been replaced; the sender needs a newer one",
  [MCX_DROP_UNKNOWN_TALKER] =
      "their 4-byte MKI fits no known talker; list the senders in talkers",
};

/* The likeliest key ID, and then the others that the packet could mean. */
static gchar *
describe_key_ids (const McxOpened *opened)
{
  GString *text = g_string_new (opened->n_key_ids > 0 ? "key" : "their key");

  for (guint i = 0; i < opened->n_key_ids; i++)
    g_string_append_printf (text, "%s %08x%s",
        i == 0 ? "" : (i == 1 ? " (or" : " or"), opened->key_ids[i],
        i > 0 && i + 1 == opened->n_key_ids ? ")" : "");
  return g_string_free (text, FALSE);
}

/* Any clear packet ends in something that reads as a key ID. One packet is
 * believed where its trailer has a form that is rare by chance. */
static gboolean
shows_mki (const GstMcxFailingStream *stream, McxReader packet)
{
  McxTrailer readings[MCX_MAX_READINGS];
  guint count = mcx_trailer_read (packet, &stream->header, readings);

  if (stream->diagnosis.has_key_id ||
      stream->header.traffic == MCX_TRAFFIC_RTCP)
    return TRUE;
  for (guint i = 0; i < count && stream->diagnosis.packets == 1; i++) {
    const McxTrailer *trailer = &readings[i];

    if (trailer->key_id > G_MAXUINT16 && trailer->key_id != trailer->guk_id &&
        mcx_key_type_info (trailer->key_id) && trailer->has_roc &&
        trailer->roc <= G_MAXUINT16)
      return TRUE;
  }
  return FALSE;
}

/* The first drop may be a forger's, so a key that keeps coming is named too. */
static gboolean
earns_warning_locked (GstMcxKeyDec *self, const GstMcxFailingStream *stream,
    McxReader packet, McxVerdict verdict, const McxOpened *opened)
{
  if (!advice[verdict] || stream->diagnosis.looks_clear ||
      stream->diagnosis.fit.kind > MCX_FITS_SETTINGS)
    return FALSE;

  gboolean is_sure = verdict != MCX_DROP_NO_KEY || shows_mki (stream, packet);
  if (is_sure && gst_mcx_element_is_first_drop_locked (&self->parent, verdict))
    return TRUE;
  /* In a flood each packet may seem to be the first of its stream. */
  return opened->n_key_ids > 0 && (is_sure || stream->diagnosis.packets == 1) &&
      gst_mcx_follow_up_admit (
          &self->follow_up, opened->key_ids[0], stream->last_drop);
}

/* Forgets what was said and seen before the keys or settings last changed. */
static GstMcxDecoderState
update_state_locked (GstMcxKeyDec *self)
{
  GstMcxElement *element = &self->parent;

  if (!(element->warned & HAS_DROPPED)) {
    gst_mcx_follow_up_clear (&self->follow_up);
    self->failures = (GstMcxFailures){ 0 };
    element->warned |= HAS_DROPPED;
  }
  return (GstMcxDecoderState){ self->receiver, element->keyring,
    element->settings.scope.service, element->counts[MCX_PASSED],
    g_get_monotonic_time () };
}

void
gst_mcx_key_dec_explain_end (GstMcxKeyDec *self)
{
  for (guint i = 0; i < GST_MCX_MAX_FAILING_STREAMS; i++) {
    g_mutex_lock (&self->parent.lock);
    GstMcxDecoderState state = update_state_locked (self);
    g_autoptr (GError) warning = gst_mcx_failures_explain (
        &self->failures, &state, &self->failures.streams[i], TRUE);
    g_mutex_unlock (&self->parent.lock);

    if (warning)
      gst_mcx_report_warning (&self->parent, warning);
  }
}

GError *
gst_mcx_key_dec_explain_drop_locked (GstMcxKeyDec *self, McxTraffic traffic,
    McxReader packet, McxVerdict verdict, const McxOpened *opened)
{
  GstMcxDecoderState state = update_state_locked (self);
  GstMcxFailingStream *stream = gst_mcx_failures_count (
      &self->failures, &state, traffic, packet, verdict);

  if (!stream)
    return NULL;
  if (!earns_warning_locked (self, stream, packet, verdict, opened))
    return gst_mcx_failures_explain (&self->failures, &state, stream, FALSE);
  for (guint i = 0; i < opened->n_key_ids; i++)
    gst_mcx_follow_up_note (&self->follow_up, opened->key_ids[i]);

  g_autofree gchar *key = describe_key_ids (opened);
  g_autofree gchar *remedy = verdict == MCX_DROP_NO_KEY
      ? gst_mcx_keys_advise_locked (&self->parent)
      : NULL;
  GError *warning = NULL;

  mcx_set_error (&warning, MCX_ERROR_NO_KEY,
      "dropping packets under %s: %s%s%s (unless the packets are forged)", key,
      advice[verdict], remedy ? "; " : "", remedy ? remedy : "");
  return warning;
}
