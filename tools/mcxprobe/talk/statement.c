/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "statement.h"

void
mcx_statement_list (McxOutput *output)
{
  const McxScenario *scenario;

  mcx_output_begin_list (output, "scenarios");
  for (guint i = 0; (scenario = mcx_scenario_get (i)); i++) {
    mcx_output_begin_record (output, NULL);
    mcx_output_string (output, "name", scenario->name, NULL);
    mcx_output_string (output, "sends", scenario->summary, NULL);
    mcx_output_string (output, "must", scenario->duty, NULL);
    mcx_output_end (output);
  }
  mcx_output_end (output);
}

static void
write_format (McxOutput *output, const McxScript *script, guint port)
{
  const McxCodec *codec = script->codec;
  guint type = script->payload_type;
  g_autoptr (GPtrArray) sdp = g_ptr_array_new_with_free_func (g_free);
  g_autofree gchar *caps = g_strdup_printf (
      "application/x-srtp,media=audio,payload=%u,clock-rate=%u,%s", type,
      codec->clock_rate, codec->caps);

  g_ptr_array_add (sdp, g_strdup_printf ("m=audio %u RTP/SAVP %u", port, type));
  g_ptr_array_add (
      sdp, g_strdup_printf ("a=rtpmap:%u %s", type, codec->rtpmap));
  if (codec->fmtp)
    g_ptr_array_add (sdp, g_strdup_printf ("a=fmtp:%u %s", type, codec->fmtp));
  mcx_output_string (output, "caps", caps, NULL);
  mcx_output_strings (output, "sdp", sdp->pdata, sdp->len);
}

static void
write_burst (McxOutput *output, const McxBurst *burst)
{
  const McxTrailer *trailer = &burst->trailer;
  gboolean is_group = MCX_KEY_ID_TYPE (trailer->key_id) == MCX_KEY_TYPE_GMK;
  gboolean is_hidden = is_group && trailer->mki_length == MCX_SHORT_MKI;

  mcx_output_begin_record (output, NULL);
  mcx_output_string (output, "talker", burst->talker,
      is_hidden ? "tell the receiver: no packet does" : NULL);
  mcx_output_id (output, "ssrc", burst->ssrc);
  mcx_output_id (output, "key-id", trailer->key_id);
  if (is_group)
    mcx_output_id (output, "guk-id", trailer->guk_id);
  mcx_output_number (output, "mki-length", trailer->mki_length, NULL);
  mcx_output_number (output, "first-seq", (guint16) burst->first_index, NULL);
  mcx_output_number (
      output, "first-roc", MCX_INDEX_ROC (burst->first_index), NULL);
  mcx_output_number (
      output, "last-roc", MCX_INDEX_ROC (burst->last_index), NULL);
  mcx_output_number (output, "packets", burst->n_packets, NULL);
  mcx_output_end (output);
}

static void
write_duty (McxOutput *output, const McxScript *script, const McxTrial *trial)
{
  guint n_forged = 0;

  for (guint kind = 0; kind < MCX_N_FORGERIES; kind++)
    n_forged += trial->forged[kind];

  mcx_output_begin_record (output, "receiver");
  mcx_output_string (output, "must", script->scenario->duty, NULL);
  mcx_output_number (output, "must-play", trial->play, NULL);
  mcx_output_number (output, "may-play", trial->may_play,
      trial->may_play ? "sent before the receiver can know their ROC" : NULL);
  mcx_output_number (output, "must-drop", n_forged, NULL);
  if (n_forged > 0) {
    mcx_output_begin_record (output, "forged");
    for (guint kind = 0; kind < MCX_N_FORGERIES; kind++)
      mcx_output_number (
          output, mcx_forgery_name (kind), trial->forged[kind], NULL);
    mcx_output_end (output);
  }
  mcx_output_end (output);
}

void
mcx_statement_write (McxOutput *output, const McxScript *script,
    const McxTake *take, const McxTrial *trial, const McxEndpoint *destination)
{
  g_autofree gchar *address = mcx_endpoint_format (destination);

  mcx_output_string (output, "scenario", script->scenario->name, NULL);
  mcx_output_number (output, "seed", script->seed, NULL);
  mcx_output_string (output, "destination", address, NULL);
  write_format (output, script, destination->port);
  mcx_output_begin_list (output, "streams");
  for (guint i = 0; i < take->n_bursts; i++)
    write_burst (output, &take->bursts[i]);
  mcx_output_end (output);
  mcx_output_number (output, "sent", take->packets->len, NULL);
  mcx_output_number (output, "lost", trial->lost, NULL);
  mcx_output_number (output, "reordered", trial->late, NULL);
  write_duty (output, script, trial);
}
