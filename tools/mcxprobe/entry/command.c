/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include <unistd.h>

#include "base/file.h"
#include "cli/progress.h"
#include "listen.h"
#include "mcxprobe/capture/capture-reader.h"
#include "mcxprobe/keys.h"
#include "mcxprobe/mcxprobe.h"
#include "page.h"
#include "print.h"
#include "srtp/receive/hold.h"

#define UNSAMPLED_PACKETS 20000U
#define MAX_MS 60000
#define MAX_SECONDS 86400
#define DEFAULT_SECONDS 10

typedef struct {
  gchar *capture;
  GStrv listen;
  gchar *interface;
  gint64 duration;
  gint64 budget, key_delay, hold_time, loss, seed;
  gchar *report;
  gboolean force;
  McxKeyOptions keys;
} Arguments;

#define FIELD(name) offsetof (Arguments, name)

static const McxOption options[] = {
  { NULL, "CAPTURE", MCX_OPTION_PATH, FIELD (capture),
      "a pcap or pcapng file, or -" },
  { "listen", "ADDRESS:PORT", MCX_OPTION_PATHS, FIELD (listen),
      "in place of a capture, a unicast or multicast address; repeat it for "
      "the port of floor control" },
  { "interface", "NAME", MCX_OPTION_TEXT, FIELD (interface),
      "where to join a multicast group, if not where the routes say" },
  { "duration", "SECONDS", MCX_OPTION_NUMBER, FIELD (duration),
      "how long to listen, if not " G_STRINGIFY (DEFAULT_SECONDS) " seconds",
      .min = 1, .max = MAX_SECONDS },
  { "budget", "MS", MCX_OPTION_NUMBER, FIELD (budget),
      "the longest wait for audio that passes", .fallback = "350",
      .max = MAX_MS },
  { "key-delay", "MS", MCX_OPTION_NUMBER, FIELD (key_delay),
      "how long after its join a radio gets the key", .fallback = "0",
      .max = MAX_MS },
  { "hold-time", "MS", MCX_OPTION_NUMBER, FIELD (hold_time),
      "how long a radio keeps a packet that it cannot open yet",
      .fallback = "500", .max = MAX_MS },
  { "loss", "PERCENT", MCX_OPTION_NUMBER, FIELD (loss),
      "the share of packets to lose at random", .fallback = "0", .max = 100 },
  { "seed", "N", MCX_OPTION_NUMBER, FIELD (seed),
      "picks the packets that are lost", .fallback = "1", .max = G_MAXUINT32 },
  { "report", "FILE", MCX_OPTION_PATH, FIELD (report),
      "also write the result as an HTML page" },
  { "force", NULL, MCX_OPTION_FLAG, FIELD (force),
      "replace the report if it exists" },
  MCXPROBE_KEY_OPTIONS (FIELD (keys)),
  { 0 },
};
G_STATIC_ASSERT (MCX_DEFAULT_HOLD_TIME == 500);

typedef struct {
  McxProbeKeys *keys;
  McxSurvey *survey;
} Intake;

static void
take_frame (const McxFrame *frame, gpointer user_data)
{
  const Intake *intake = user_data;

  mcxprobe_keys_set_time (intake->keys, frame->time / MCX_NS_PER_SECOND);
  if (frame->udp)
    mcxprobe_keys_take_sip (intake->keys, frame->udp->payload);
  mcx_survey_feed (intake->survey, frame);
}

static gboolean
read_capture (const gchar *path, Intake *intake, GError **error)
{
  g_autoptr (McxCaptureReader) reader = mcx_capture_reader_open (path, error);
  const McxFrame *frame;

  if (!reader)
    return FALSE;

  g_auto (McxProgress) progress =
      MCX_PROGRESS_INIT ("joining", mcx_capture_reader_get_size (reader));
  while ((frame = mcx_capture_reader_next (reader, error))) {
    take_frame (frame, intake);
    mcx_progress_update (&progress, mcx_capture_reader_get_position (reader));
  }
  mcx_progress_clear (&progress);
  if (mcx_capture_reader_get_warning (reader))
    mcx_console_warn ("%s", mcx_capture_reader_get_warning (reader));
  return *error == NULL;
}

static gboolean
read_frames (const Arguments *args, Intake *intake, GError **error)
{
  if (args->capture)
    return read_capture (args->capture, intake, error);
  return mcx_listen (args->listen, args->interface,
      args->duration == MCX_OPTION_UNSET ? DEFAULT_SECONDS
                                         : (guint) args->duration,
      take_frame, intake, error);
}

/* A report that cannot be written is better known before a long run. */
static gboolean
check_report (const Arguments *args, GError **error)
{
  g_autofree gchar *folder = g_path_get_dirname (args->report);

  if (g_str_equal (args->report, "-"))
    return mcx_usage_fail (error, "--report takes the name of a file");
  if (!args->force && g_file_test (args->report, G_FILE_TEST_EXISTS))
    return mcx_fail (
        error, MCX_ERROR_FILE, "%s exists; --force replaces it", args->report);
  return access (folder, W_OK) == 0 ||
      mcx_file_fail ("write", args->report, error);
}

static gboolean
check_arguments (const Arguments *args, GError **error)
{
  if (!args->capture == !args->listen)
    return mcx_usage_fail (error, "give either a CAPTURE or --listen");
  if (args->capture && (args->interface || args->duration != MCX_OPTION_UNSET))
    return mcx_usage_fail (error, "--duration and --interface need --listen");
  return !args->report || check_report (args, error);
}

static gboolean
write_report (
    const Arguments *args, const McxFindings *findings, GError **error)
{
  g_autofree gchar *source = args->capture ? g_path_get_basename (args->capture)
                                           : g_strjoinv (", ", args->listen);
  g_autofree gchar *html = mcx_findings_render (findings, source);

  return mcx_file_write (args->report, html, strlen (html),
      args->force ? MCX_FILE_REPLACE : 0, error);
}

static gboolean
run (gconstpointer arguments, McxOutput *output, GError **error)
{
  const Arguments *args = arguments;

  if (!check_arguments (args, error))
    return FALSE;
  g_autoptr (McxProbeKeys) keys =
      mcxprobe_keys_new (&args->keys, MCXPROBE_LISTEN, error);
  if (!keys)
    return FALSE;

  McxTerms terms = { keys->keyring, &keys->scope, keys->receiver,
    .budget = args->budget * G_TIME_SPAN_MILLISECOND,
    .key_delay = args->key_delay * G_TIME_SPAN_MILLISECOND,
    .hold_time = args->hold_time * G_TIME_SPAN_MILLISECOND,
    .loss = (guint) args->loss, .seed = (guint32) args->seed,
    .unsampled = UNSAMPLED_PACKETS };
  g_autoptr (McxSurvey) survey = mcx_survey_new (&terms, error);
  if (!survey || !read_frames (args, &(Intake){ keys, survey }, error))
    return FALSE;

  const McxFindings *findings = mcx_survey_finish (survey);
  if (findings->cut > 0)
    mcx_console_warn ("%" G_GUINT64_FORMAT " packets were cut by the snap "
                      "length, and count as lost; capture whole packets",
        findings->cut);
  mcx_findings_print (findings, output);
  return !args->report || write_report (args, findings, error);
}

const McxCommand mcxprobe_late_entry = {
  .name = "late-entry",
  .summary = "measure how soon a radio that joins late hears a call",
  .description =
      "Joins each stream with a fresh receiver just ahead of every packet, and "
      "measures the time to its first audio on the capture's clock. Silence "
      "between talk bursts does not count. A receiver that is told no ROC "
      "assumes 0, and guesses no other.\n"
      "The exit status is 1 if a join waits longer than the budget, if a "
      "stream cannot be opened, or if nothing decodes; the result names the "
      "cause. Ctrl-C ends --listen early, with the result so far.",
  .examples =
      "mcxprobe late-entry call.pcap --report call.html --identity bob "
      "\\\n"
      "    --mikey-location keys --trusted-signers sip:gms@example.org\n"
      "mcxprobe late-entry --listen 127.0.0.1:5004 --key - --json <key",
  .options = options,
  .arguments_size = sizeof (Arguments),
  .run = run,
};
