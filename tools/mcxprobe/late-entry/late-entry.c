/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include <unistd.h>

#include "base/file.h"
#include "cli/progress.h"
#include "html-report.h"
#include "listen.h"
#include "mcxprobe/capture/capture-reader.h"
#include "mcxprobe/mcxprobe.h"
#include "mcxprobe/probe-keys.h"
#include "measurement.h"
#include "srtp/receive/hold.h"

static void
print_verdict (McxEntryCause cause, const gchar *message, McxOutput *output)
{
  mcx_output_string (
      output, "verdict", cause == MCX_ENTRY_PASSES ? "pass" : "fail", NULL);
  if (cause != MCX_ENTRY_PASSES)
    mcx_output_string (output, "cause", mcx_entry_causes[cause].nick, NULL);
  if (message)
    mcx_output_string (output, "message", message, NULL);
}

static void
print_times (const McxEntries *entries, McxOutput *output)
{
  mcx_output_number (output, "median-ms",
      mcx_histogram_get_percentile (&entries->times, 50), NULL);
  mcx_output_number (output, "p99-ms",
      mcx_histogram_get_percentile (&entries->times, 99), NULL);
  mcx_output_number (output, "worst-ms", mcx_to_ms (entries->worst),
      entries->worst_never_heard ? "and still no audio at the end" : NULL);
  mcx_output_begin_record (output, "worst-at");
  mcxprobe_output_count (output, "frame", entries->worst_place.frame);
  mcx_output_number (output, "time-ms",
      entries->worst_place.time / G_TIME_SPAN_MILLISECOND, NULL);
  mcxprobe_output_count (output, "seq", entries->worst_place.seq);
  mcx_output_end (output);
}

static void
print_content (const McxEntryStream *stream, McxOutput *output)
{
  mcx_output_begin_list (output, "talkers");
  for (guint i = 0; i < stream->talkers->len; i++) {
    const McxEntryTalker *talker =
        &g_array_index (stream->talkers, McxEntryTalker, i);

    mcx_output_begin_record (output, NULL);
    mcx_output_string (output, "talker", talker->name, NULL);
    mcx_output_id (output, "key-id", talker->key_id);
    mcx_output_end (output);
  }
  mcx_output_end (output);
  mcxprobe_output_count (output, "mki-length", stream->mki_length);
  mcxprobe_output_count (output, "packets-with-roc", stream->carried_rocs);
  mcxprobe_output_count (output, "re-keys", stream->rekeys);
  mcxprobe_output_count (output, "roc-wraps", stream->wraps);
}

static void
print_stream (const McxEntryStream *stream, McxOutput *output)
{
  const McxEntries *entries = stream->entries;
  McxEntryCause cause = mcx_entry_judge (stream);
  g_autofree gchar *message = mcx_entry_explain (cause, stream);
  g_autofree gchar *to = mcx_endpoint_format (&stream->id.destination);

  mcx_output_begin_record (output, NULL);
  mcx_output_id (output, "ssrc", stream->id.ssrc);
  mcx_output_string (output, "destination", to, NULL);
  print_verdict (cause, message, output);
  if (entries->times.total > 0)
    print_times (entries, output);
  mcxprobe_output_count (output, "joins", stream->packets);
  mcxprobe_output_count (output, "heard", entries->heard);
  mcxprobe_output_count (output, "never-heard", entries->never);
  mcxprobe_output_count (output, "cut-off", entries->cut_off);
  mcxprobe_output_count (output, "receivers", entries->receivers);
  if (stream->talkers->len > 0)
    print_content (stream, output);
  mcx_output_end (output);
}

/* Also marks @output as refused where the result is a failure. */
static void
print_result (const McxEntryResult *result, McxOutput *output)
{
  const McxEntrySettings *settings = result->settings;
  g_autofree gchar *message = mcx_entry_result_explain (result);

  print_verdict (result->cause, message, output);
  mcx_output_number (output, "budget-ms", mcx_to_ms (settings->budget), NULL);
  if (settings->key_delay)
    mcx_output_number (
        output, "key-delay-ms", mcx_to_ms (settings->key_delay), NULL);
  if (settings->loss) {
    mcxprobe_output_count (output, "loss-percent", settings->loss);
    mcxprobe_output_count (output, "seed", settings->seed);
  }
  mcx_output_begin_list (output, "streams");
  for (guint i = 0; i < result->streams->len; i++)
    print_stream (result->streams->pdata[i], output);
  mcx_output_end (output);
  if (result->cause != MCX_ENTRY_PASSES)
    mcx_output_set_refused (output);
}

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
} LateEntryArguments;

#define FIELD(name) offsetof (LateEntryArguments, name)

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
  McxMeasurement *measurement;
} FrameSink;

static void
take_frame (const McxFrame *frame, gpointer user_data)
{
  const FrameSink *sink = user_data;

  mcxprobe_keys_set_time (sink->keys, frame->time / MCX_NS_PER_SECOND);
  if (frame->udp)
    mcxprobe_keys_take_sip (sink->keys, frame->udp->payload);
  mcx_measurement_feed (sink->measurement, frame);
}

static gboolean
read_capture (const gchar *path, FrameSink *sink, GError **error)
{
  g_autoptr (McxCaptureReader) reader = mcx_capture_reader_open (path, error);
  const McxFrame *frame;

  if (!reader)
    return FALSE;

  g_auto (McxProgress) progress = MCX_PROGRESS_INIT ("joining", reader->size);
  while ((frame = mcx_capture_reader_next (reader, error))) {
    take_frame (frame, sink);
    mcx_progress_update (&progress, reader->position);
  }
  mcx_progress_clear (&progress);
  if (reader->warning)
    mcx_console_warn ("%s", reader->warning);
  return *error == NULL;
}

static gboolean
read_frames (const LateEntryArguments *args, FrameSink *sink, GError **error)
{
  if (args->capture)
    return read_capture (args->capture, sink, error);
  return mcx_listen (args->listen, args->interface,
      args->duration == MCX_OPTION_UNSET ? DEFAULT_SECONDS
                                         : (guint) args->duration,
      take_frame, sink, error);
}

/* A report that cannot be written is better known before a long run. */
static gboolean
check_report (const LateEntryArguments *args, GError **error)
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
check_arguments (const LateEntryArguments *args, GError **error)
{
  if (!args->capture == !args->listen)
    return mcx_usage_fail (error, "give either a CAPTURE or --listen");
  if (args->capture && (args->interface || args->duration != MCX_OPTION_UNSET))
    return mcx_usage_fail (error, "--duration and --interface need --listen");
  return !args->report || check_report (args, error);
}

static gboolean
write_report (const LateEntryArguments *args, const McxEntryResult *result,
    GError **error)
{
  g_autofree gchar *source = args->capture ? g_path_get_basename (args->capture)
                                           : g_strjoinv (", ", args->listen);
  g_autofree gchar *html = mcx_entry_result_to_html (result, source);

  return mcx_file_write (args->report, html, strlen (html),
      args->force ? MCX_FILE_REPLACE : 0, error);
}

static gboolean
run (gconstpointer arguments, McxOutput *output, GError **error)
{
  const LateEntryArguments *args = arguments;

  if (!check_arguments (args, error))
    return FALSE;
  g_autoptr (McxProbeKeys) keys =
      mcxprobe_keys_new (&args->keys, MCXPROBE_LISTEN, error);
  if (!keys)
    return FALSE;

  McxEntrySettings settings = { keys->keyring, &keys->scope, keys->receiver,
    .budget = args->budget * G_TIME_SPAN_MILLISECOND,
    .key_delay = args->key_delay * G_TIME_SPAN_MILLISECOND,
    .hold_time = args->hold_time * G_TIME_SPAN_MILLISECOND,
    .loss = (guint) args->loss, .seed = (guint32) args->seed,
    .unsampled = UNSAMPLED_PACKETS };
  g_autoptr (McxMeasurement) measurement =
      mcx_measurement_new (&settings, error);
  if (!measurement ||
      !read_frames (args, &(FrameSink){ keys, measurement }, error))
    return FALSE;

  const McxEntryResult *result = mcx_measurement_finish (measurement);
  if (result->cut > 0)
    mcx_console_warn ("%" G_GUINT64_FORMAT " packets were cut by the snap "
                      "length, and count as lost; capture whole packets",
        result->cut);
  print_result (result, output);
  return !args->report || write_report (args, result, error);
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
  .arguments_size = sizeof (LateEntryArguments),
  .run = run,
};
