/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include <sys/stat.h>

#include "cli/progress.h"
#include "decrypt-table.h"
#include "mcxprobe.h"
#include "mcxprobe/capture/capture-reader.h"

typedef struct {
  gchar *capture;
  gchar *out;
  gboolean force;
  McxKeyOptions keys;
} Arguments;

#define FIELD(name) offsetof (Arguments, name)

static const McxOption options[] = {
  { NULL, "CAPTURE", MCX_OPTION_PATH, FIELD (capture),
      "a pcap or pcapng file, or -", .required = TRUE },
  { "out", "FILE", MCX_OPTION_PATH, FIELD (out), "the pcap file to write, or -",
      .required = TRUE },
  { "force", NULL, MCX_OPTION_FLAG, FIELD (force), "replace an existing file" },
  MCXPROBE_KEY_OPTIONS (FIELD (keys)),
  { 0 },
};

static gboolean
is_dash (const gchar *text)
{
  return g_strcmp0 (text, "-") == 0;
}

static gboolean
has_dash (GStrv paths)
{
  return paths && g_strv_contains ((const gchar *const *) paths, "-");
}

static gboolean
check_paths (const Arguments *args, GError **error)
{
  const McxKeyOptions *keys = &args->keys;
  struct stat in, out;

  if (is_dash (args->capture) &&
      (is_dash (keys->key) || has_dash (keys->identity) ||
          has_dash (keys->mikey_location)))
    return mcx_usage_fail (error, "only one input can be '-'");
  if (stat (args->capture, &in) == 0 && stat (args->out, &out) == 0 &&
      in.st_dev == out.st_dev && in.st_ino == out.st_ino)
    return mcx_usage_fail (error, "--out is the capture itself; name another");
  return TRUE;
}

static gboolean
pump (McxCaptureReader *reader, McxFlow *flow, GError **error)
{
  g_auto (McxProgress) progress =
      MCX_PROGRESS_INIT ("decrypting", mcx_capture_reader_get_size (reader));
  GError *failure = NULL;
  const McxFrame *frame;

  while ((frame = mcx_capture_reader_next (reader, &failure))) {
    if (!mcxprobe_flow_push (flow, frame, error))
      return FALSE;
    if (frame->number % 256 == 0)
      mcx_progress_update (&progress, mcx_capture_reader_get_position (reader));
  }
  if (failure)
    return (g_propagate_error (error, failure), FALSE);
  return mcxprobe_flow_drain (flow, error);
}

static void
report (const Arguments *args, const McxProbeStreams *streams,
    McxFlowCounts counts, const gchar *truncation, McxOutput *output)
{
  if (mcx_output_has_flag (output, MCX_OUTPUT_JSON)) {
    mcxprobe_table_describe (streams, counts, truncation != NULL, output);
  } else {
    g_autofree gchar *text = mcxprobe_table_format (streams, counts);

    mcx_console_write (is_dash (args->out) ? stderr : stdout, text);
  }
  if (truncation)
    mcx_console_warn ("warning: %s", truncation);
  if (counts.cut > 0)
    mcx_console_warn ("warning: the snap length cut %" G_GUINT64_FORMAT
                      " frames short, and those cannot be decrypted",
        counts.cut);
  if (counts.decrypted == 0) {
    g_autoptr (GPtrArray) list = mcxprobe_streams_list (streams);

    mcx_console_warn ("nothing was decrypted: %s",
        list->len > 0 ? "the table gives the reasons"
                      : "the capture has no stream of RTP or RTCP over UDP");
    mcx_output_set_refused (output);
  }
}

static gboolean
run (gconstpointer arguments, McxOutput *output, GError **error)
{
  const Arguments *args = arguments;
  McxFileFlags flags = MCX_FILE_SECRET | (args->force ? MCX_FILE_REPLACE : 0);
  g_autoptr (McxProbeKeys) keys = NULL;
  g_autoptr (McxCaptureReader) reader = NULL;
  g_autoptr (McxCaptureWriter) writer = NULL;

  if (is_dash (args->out))
    mcx_output_step_aside (output);
  if (!check_paths (args, error) ||
      !(keys = mcxprobe_keys_new (&args->keys, MCXPROBE_LISTEN, error)) ||
      !(reader = mcx_capture_reader_open (args->capture, error)) ||
      !(writer = mcx_capture_writer_open (
            args->out, mcx_capture_reader_get_link (reader), flags, error)))
    return FALSE;

  g_autoptr (McxProbeStreams) streams = mcxprobe_streams_new (keys);
  g_autoptr (McxFlow) flow = mcxprobe_flow_new (keys, streams, writer, error);
  if (!flow || !pump (reader, flow, error) ||
      !mcx_capture_writer_finish (writer, error))
    return FALSE;
  report (args, streams, mcxprobe_flow_get_counts (flow),
      mcx_capture_reader_get_warning (reader), output);
  return TRUE;
}

const McxCommand mcxprobe_decrypt = {
  .name = "decrypt",
  .summary = "turn a capture's SRTP and SRTCP into RTP and RTCP",
  .description =
      "Copies a capture with its SRTP and SRTCP decrypted, so that Wireshark "
      "shows them. All other frames pass unchanged. Prints a table "
      "of the streams, with the likely reason where one does not open. The "
      "exit status is 1 if nothing is decrypted.\n"
      "With --identity, I_MESSAGEs are also taken from SIP over UDP in the "
      "capture. The age of messages and the validity of keys are judged by the "
      "capture's clock.",
  .examples =
      "mcxprobe decrypt call.pcap --out clear.pcap --identity bob \\\n"
      "    --mikey-location keys --trusted-signers sip:gms@example.org\n"
      "mcxprobe decrypt - --out clear.pcap --identity bob --json <call.pcapng",
  .options = options,
  .arguments_size = sizeof (Arguments),
  .run = run,
};
