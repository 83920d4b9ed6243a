/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "destination.h"
#include "mcxprobe/mcxprobe.h"
#include "mcxprobe/probe-keys.h"
#include "srtp/ledger/ledger.h"
#include "test-call.h"

#define POLICY_RATE (-1)

static const McxScenario scenarios[] = {
  { "plain", "one talker, with nothing unusual",
      "derive the talker's master key, and open each packet",
      { MCX_LONG_MKI, POLICY_RATE } },
  /* Its four bytes differ, and it is negative if read with a sign. */
  { "high-roc", "a ROC above 2^31, in every packet",
      "take all 32 bits of the ROC from the packet (RFC 4771)",
      { MCX_LONG_MKI, 1, 0x89abcdefU } },
  { "wrap", "the sequence number wraps halfway",
      "raise the ROC at the wrap, without a gap (RFC 3711, 3.3.1)",
      { MCX_LONG_MKI, POLICY_RATE }, MCX_MIDWAY_WRAP },
  { "talker-change", "a second talker with a new SSRC takes over halfway",
      "derive each talker's master key from their GUK-ID (TS 33.179 7.3.6)",
      { MCX_LONG_MKI, POLICY_RATE }, MCX_MIDWAY_NEW_TALKER, .needs_gmk = TRUE },
  { "re-key", "the talker moves to a newer key halfway",
      "hold both keys, and follow the MKI without a gap",
      { MCX_LONG_MKI, POLICY_RATE }, MCX_MIDWAY_NEW_KEY },
  { "short-mki", "a 4-byte MKI, which leaves out the GUK-ID",
      "be told the talker's URI, and derive the GUK-ID from it "
      "(TS 33.179 7.5.2)",
      { MCX_SHORT_MKI, POLICY_RATE }, .needs_gmk = TRUE },
  { "sparse-roc", "ROC 1000, which only every 50th packet carries",
      "wait for a packet that carries the ROC, and keep it for those that do "
      "not (RFC 4771)",
      { MCX_LONG_MKI, 50, 1000 } },
  { "loss", "of every ten packets, one is lost and one is overtaken",
      "carry on over each gap, and not take a late packet for a replay "
      "(RFC 3711, 3.3.2)",
      { MCX_LONG_MKI, POLICY_RATE }, .loses = TRUE },
  { "forged", "altered, cut and replayed packets between the real ones",
      "drop each forgery, and let none cost it a real packet (RFC 3711, 3.3)",
      { MCX_LONG_MKI, POLICY_RATE }, .forges = TRUE },
};

static void
list_scenarios (McxOutput *output)
{
  mcx_output_begin_list (output, "scenarios");
  for (guint i = 0; i < G_N_ELEMENTS (scenarios); i++) {
    const McxScenario *scenario = &scenarios[i];

    mcx_output_begin_record (output, NULL);
    mcx_output_string (output, "name", scenario->name, NULL);
    mcx_output_string (output, "sends", scenario->summary, NULL);
    mcx_output_string (output, "must", scenario->duty, NULL);
    mcx_output_end (output);
  }
  mcx_output_end (output);
}

static void
write_format (
    McxOutput *output, const McxTestCallSettings *settings, guint port)
{
  const McxCodec *codec = settings->codec;
  guint type = settings->payload_type;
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
write_duty (McxOutput *output, const McxTestCallSettings *settings,
    const McxTestCounts *counts)
{
  guint n_forged = 0;

  for (guint kind = 0; kind < MCX_N_FORGERIES; kind++)
    n_forged += counts->forged[kind];

  mcx_output_begin_record (output, "receiver");
  mcx_output_string (output, "must", settings->scenario->duty, NULL);
  mcx_output_number (output, "must-play", counts->play, NULL);
  mcx_output_number (output, "may-play", counts->may_play,
      counts->may_play ? "sent before the receiver can know their ROC" : NULL);
  mcx_output_number (output, "must-drop", n_forged, NULL);
  if (n_forged > 0) {
    mcx_output_begin_record (output, "forged");
    for (guint kind = 0; kind < MCX_N_FORGERIES; kind++)
      mcx_output_number (
          output, mcx_forgery_name (kind), counts->forged[kind], NULL);
    mcx_output_end (output);
  }
  mcx_output_end (output);
}

/* How to receive @call at @endpoint, and what a right receiver does. */
static void
describe_call (McxOutput *output, const McxTestCallSettings *settings,
    const McxTestCall *call, const McxEndpoint *endpoint)
{
  const McxTestCounts *counts = &call->counts;
  g_autofree gchar *address = mcx_endpoint_format (endpoint);

  mcx_output_string (output, "scenario", settings->scenario->name, NULL);
  mcx_output_number (output, "seed", settings->seed, NULL);
  mcx_output_string (output, "destination", address, NULL);
  write_format (output, settings, endpoint->port);
  mcx_output_begin_list (output, "streams");
  for (guint i = 0; i < call->n_bursts; i++)
    write_burst (output, &call->bursts[i]);
  mcx_output_end (output);
  mcx_output_number (output, "sent", call->packets->len, NULL);
  mcx_output_number (output, "lost", counts->lost, NULL);
  mcx_output_number (output, "reordered", counts->late, NULL);
  write_duty (output, settings, counts);
}

#define TONE_SECONDS 5U
#define MAX_SECONDS 3600U /* a call is kept in memory */

typedef struct {
  gint64 scenario;
  gboolean list;
  McxDestinationOptions destination;
  gchar *wav;
  gint64 codec;
  gint64 duration;
  gint64 seed;
  gint64 payload_type;
  gchar *ssrc;
  gchar *second_user;
  gint64 roc_rate;
  gint64 initial_roc;
  gint64 mki_length;
  gchar *state_dir;
  McxKeyOptions keys;
} TalkArguments;

static const gchar *
scenario_choice (guint index)
{
  return index < G_N_ELEMENTS (scenarios) ? scenarios[index].name : NULL;
}

static const gchar *
codec_choice (guint index)
{
  return mcx_codecs[index].name;
}

static const gchar *
mki_length_choice (guint index)
{
  static const gchar *const lengths[] = { "4", "8", NULL };

  return lengths[index];
}

#define FIELD(name) offsetof (TalkArguments, name)

static const McxOption options[] = {
  { "scenario", "NAME", MCX_OPTION_CHOICE, FIELD (scenario), "what to send",
      .fallback = "plain", .choice = scenario_choice },
  { "list", NULL, MCX_OPTION_FLAG, FIELD (list),
      "describe the scenarios, and send nothing" },
  { "to", "ADDRESS:PORT", MCX_OPTION_TEXT, FIELD (destination.to),
      "send over UDP in real time; an IPv6 address goes in brackets" },
  { "ttl", "N", MCX_OPTION_NUMBER, FIELD (destination.ttl),
      "the TTL or hop limit of multicast; by default 1", .max = G_MAXUINT8 },
  { "interface", "NAME", MCX_OPTION_TEXT, FIELD (destination.interface),
      "the network interface for multicast or an IPv6 link-local address" },
  { "out", "FILE", MCX_OPTION_PATH, FIELD (destination.out),
      "write a pcap file at once; - is standard output" },
  { "force", NULL, MCX_OPTION_FLAG, FIELD (destination.force),
      "replace that file if it exists" },
  { "wav", "FILE", MCX_OPTION_PATH, FIELD (wav),
      "speech, at any rate and with any channels; by default a tone" },
  { "codec", "NAME", MCX_OPTION_CHOICE, FIELD (codec), "the codec",
      .fallback = "amr-wb", .choice = codec_choice },
  { "duration", "SECONDS", MCX_OPTION_NUMBER, FIELD (duration),
      "how long to talk, repeating a shorter file; by default the file's "
      "length, or 5 for the tone",
      .min = 1, .max = MAX_SECONDS },
  { "seed", "N", MCX_OPTION_NUMBER, FIELD (seed),
      "fixes the SSRC, sequence numbers, losses and forgeries; by default "
      "random",
      .max = G_MAXUINT32 },
  { "payload-type", "N", MCX_OPTION_NUMBER, FIELD (payload_type),
      "the RTP payload type", .fallback = "96", .min = 96, .max = 127 },
  { "ssrc", "ID", MCX_OPTION_TEXT, FIELD (ssrc),
      "the SSRC, in 8 hex digits; a second talker has the next" },
  { "second-user", "URI", MCX_OPTION_URI, FIELD (second_user),
      "who takes over in talker-change; never a real user",
      .fallback = "sip:second-talker@mcxprobe.invalid" },
  { "roc-rate", "N", MCX_OPTION_NUMBER, FIELD (roc_rate),
      "every Nth packet carries the ROC, or none for 0; by default as the "
      "scenario or else the key says",
      .max = G_MAXUINT16 },
  { "initial-roc", "N", MCX_OPTION_NUMBER, FIELD (initial_roc),
      "the first ROC, if not the scenario's", .max = G_MAXUINT32 },
  { "mki-length", "BYTES", MCX_OPTION_CHOICE, FIELD (mki_length),
      "the MKI's length under a GMK, if not the scenario's",
      .choice = mki_length_choice },
  { "state-dir", "DIR", MCX_OPTION_PATH, FIELD (state_dir),
      "the ledger that keeps a keystream from being used twice; by default "
      "$XDG_STATE_HOME/gst-mcx, as for mcxkeyenc" },
  MCXPROBE_KEY_OPTIONS (FIELD (keys)),
  { 0 },
};

static gint64
value_or (gint64 value, gint64 fallback)
{
  return value == MCX_OPTION_UNSET ? fallback : value;
}

/* Fills in what needs only the command line. */
static gboolean
fill_settings (
    const TalkArguments *args, McxTestCallSettings *settings, GError **error)
{
  const McxScenario *scenario = &scenarios[args->scenario];
  const McxSenderOptions *usual = &scenario->sender;

  *settings = (McxTestCallSettings){
    .scenario = scenario,
    .sender.mki_length = usual->mki_length,
    .sender.roc_rate = (gint) value_or (args->roc_rate, usual->roc_rate),
    .sender.initial_roc =
        (guint32) value_or (args->initial_roc, usual->initial_roc),
    .codec = &mcx_codecs[args->codec],
    .payload_type = (guint8) args->payload_type,
    .ssrc = -1,
    .seed = (guint32) value_or (args->seed, g_random_int ()),
    .second_user = args->second_user,
  };
  if (args->mki_length != MCX_OPTION_UNSET)
    settings->sender.mki_length =
        args->mki_length ? MCX_LONG_MKI : MCX_SHORT_MKI;
  return mcxprobe_parse_id ("--ssrc", args->ssrc, &settings->ssrc, error);
}

/* The payloads, of which *@n_frames are to be sent. */
static GPtrArray *
encode (const TalkArguments *args, guint *n_frames, GError **error)
{
  gboolean whole_file = args->wav && args->duration == MCX_OPTION_UNSET;
  guint seconds = whole_file ? MAX_SECONDS
                             : (guint) value_or (args->duration, TONE_SECONDS);

  *n_frames = seconds * MCX_FRAMES_PER_SECOND;
  GPtrArray *payloads =
      mcx_voice_encode (&mcx_codecs[args->codec], args->wav, *n_frames, error);
  if (!payloads || !whole_file)
    return payloads;
  if (payloads->len == *n_frames)
    mcx_console_warn ("warning: only the first %u s are sent", MAX_SECONDS);
  *n_frames = MAX (payloads->len, MCX_FRAMES_PER_SECOND);
  return payloads;
}

/* A person needs the caps before the packets. JSON waits for the outcome. */
static gboolean
make_and_send (const McxTestCallSettings *settings, McxDestination *destination,
    McxOutput *output, GError **error)
{
  const McxEndpoint *endpoint = &destination->endpoint;
  g_autoptr (McxTestCall) call = mcx_test_call_new (settings, error);

  if (!call)
    return FALSE;

  if (!destination->writer && !mcx_output_has_flag (output, MCX_OUTPUT_JSON)) {
    g_autoptr (McxOutput) early = mcx_output_new (0);

    describe_call (early, settings, call, endpoint);
    mcx_output_print (early);
    return mcx_console_flush (error) &&
        mcx_destination_send (destination, call, error);
  }
  if (!mcx_destination_send (destination, call, error))
    return FALSE;
  describe_call (output, settings, call, endpoint);
  return TRUE;
}

static gboolean
talk (const TalkArguments *args, McxDestination *destination, McxOutput *output,
    GError **error)
{
  McxTestCallSettings settings;

  if (!fill_settings (args, &settings, error))
    return FALSE;

  g_autoptr (McxProbeKeys) keys =
      mcxprobe_keys_new (&args->keys, MCXPROBE_SEND, error);
  if (!keys)
    return FALSE;
  mcxprobe_keys_set_time (keys, g_get_real_time () / G_USEC_PER_SEC);

  g_autoptr (GPtrArray) payloads = encode (args, &settings.n_frames, error);
  if (!payloads)
    return FALSE;

  g_autofree gchar *ledger = mcx_ledger_choose_folder (args->state_dir, error);
  if (!ledger || !mcx_ledger_prepare (ledger, error))
    return FALSE;

  settings.keyring = keys->keyring;
  settings.scope = &keys->scope;
  settings.payloads = payloads;
  settings.ledger = ledger;
  return make_and_send (&settings, destination, output, error);
}

static gboolean
run (gconstpointer arguments, McxOutput *output, GError **error)
{
  const TalkArguments *args = arguments;

  if (args->list) {
    list_scenarios (output);
    return TRUE;
  }
  if (g_strcmp0 (args->destination.out, "-") == 0)
    mcx_output_step_aside (output);

  g_auto (McxDestination) destination = { .socket = -1 };
  return mcx_destination_open (&destination, &args->destination, error) &&
      talk (args, &destination, output, error);
}

const McxCommand mcxprobe_talk = {
  .name = "talk",
  .summary = "send a test call, and say what a receiver must do with it",
  .description =
      "Sends speech or a tone as SRTP in a named scenario, to a UDP address "
      "or into a pcap file. It prints the caps and SDP lines for a receiver, "
      "and how many packets a right one plays and drops.\n"
      "Every index is reserved in the ledger of --state-dir, so a run that "
      "repeats a key and SSRC starts at a higher ROC.",
  .examples =
      "mcxprobe talk --list\n"
      "mcxprobe talk --scenario wrap --wav speech.wav --to 127.0.0.1:5004 \\\n"
      "    --identity alice --mikey-location keys \\\n"
      "    --trusted-signers sip:gms@example.org\n"
      "mcxprobe talk --scenario forged --out forged.pcap --key - \\\n"
      "    --user sip:alice@example.org",
  .options = options,
  .arguments_size = sizeof (TalkArguments),
  .run = run,
};
