/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "decoder-drops.h"

#include "keys.h"
#include "report.h"

/* A bit of `warned` that no verdict has: a packet has been dropped since the
 * keys or settings changed. */
#define HAS_DROPPED (1U << MCX_N_VERDICTS)

/* The drops that one packet explains. The others take a diagnosis. */
static const gchar *const advice[MCX_N_VERDICTS] = {
  [MCX_DROP_NO_KEY] = "that key is missing or not yet active",
  [MCX_DROP_OUT_OF_SCOPE] =
      "that key is not for this traffic, or not within "
      "group, peer, key-id, trusted-signers and trusted-servers",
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
  if (is_sure && gst_mcx_report_is_first_drop_locked (&self->parent, verdict))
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
