/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* mcxprobe talk: from the options to a script, and from that to the wire. */
#include "mcxprobe/keys.h"
#include "mcxprobe/mcxprobe.h"
#include "outlet.h"
#include "srtp/ledger/ledger.h"
#include "statement.h"

#define TONE_SECONDS 5U
#define MAX_SECONDS 3600U /* a take is kept in memory */

typedef struct {
  gint64 scenario;
  gboolean list;
  McxOutletOptions outlet;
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
} Arguments;

static const gchar *
scenario_choice (guint index)
{
  return mcx_scenario_get (index) ? mcx_scenario_get (index)->name : NULL;
}

static const gchar *
codec_choice (guint index)
{
  return mcx_codec_get (index) ? mcx_codec_get (index)->name : NULL;
}

static const gchar *
mki_length_choice (guint index)
{
  static const gchar *const lengths[] = { "4", "8", NULL };

  return lengths[index];
}

#define FIELD(name) offsetof (Arguments, name)

static const McxOption options[] = {
  { "scenario", "NAME", MCX_OPTION_CHOICE, FIELD (scenario), "what to send",
      .fallback = "plain", .choice = scenario_choice },
  { "list", NULL, MCX_OPTION_FLAG, FIELD (list),
      "describe the scenarios, and send nothing" },
  { "to", "ADDRESS:PORT", MCX_OPTION_TEXT, FIELD (outlet.to),
      "send over UDP in real time; an IPv6 address goes in brackets" },
  { "ttl", "N", MCX_OPTION_NUMBER, FIELD (outlet.ttl),
      "the TTL or hop limit of multicast; by default 1", .max = G_MAXUINT8 },
  { "interface", "NAME", MCX_OPTION_TEXT, FIELD (outlet.interface),
      "the network interface for multicast or an IPv6 link-local address" },
  { "out", "FILE", MCX_OPTION_PATH, FIELD (outlet.out),
      "write a pcap file at once; - is standard output" },
  { "force", NULL, MCX_OPTION_FLAG, FIELD (outlet.force),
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
draft_script (const Arguments *args, McxScript *script, GError **error)
{
  const McxScenario *scenario = mcx_scenario_get ((guint) args->scenario);
  const McxSenderOptions *usual = &scenario->sender;

  *script = (McxScript){
    .scenario = scenario,
    .sender.mki_length = usual->mki_length,
    .sender.roc_rate = (gint) value_or (args->roc_rate, usual->roc_rate),
    .sender.initial_roc =
        (guint32) value_or (args->initial_roc, usual->initial_roc),
    .codec = mcx_codec_get ((guint) args->codec),
    .payload_type = (guint8) args->payload_type,
    .ssrc = -1,
    .seed = (guint32) value_or (args->seed, g_random_int ()),
    .second_user = args->second_user,
  };
  if (args->mki_length != MCX_OPTION_UNSET)
    script->sender.mki_length = args->mki_length ? MCX_LONG_MKI : MCX_SHORT_MKI;
  return mcxprobe_parse_id ("--ssrc", args->ssrc, &script->ssrc, error);
}

/* The payloads, of which *@n_frames are to be sent. */
static GPtrArray *
encode (const Arguments *args, guint *n_frames, GError **error)
{
  gboolean whole_file = args->wav && args->duration == MCX_OPTION_UNSET;
  guint seconds = whole_file ? MAX_SECONDS
                             : (guint) value_or (args->duration, TONE_SECONDS);

  *n_frames = seconds * MCX_FRAMES_PER_SECOND;
  GPtrArray *payloads = mcx_voice_encode (
      mcx_codec_get ((guint) args->codec), args->wav, *n_frames, error);
  if (!payloads || !whole_file)
    return payloads;
  if (payloads->len == *n_frames)
    mcx_console_warn ("warning: only the first %u s are sent", MAX_SECONDS);
  *n_frames = MAX (payloads->len, MCX_FRAMES_PER_SECOND);
  return payloads;
}

/* A person needs the caps before the packets. JSON waits for the outcome. */
static gboolean
perform (const McxScript *script, McxOutlet *outlet, gboolean is_live,
    McxOutput *output, GError **error)
{
  const McxEndpoint *destination = mcx_outlet_get_destination (outlet);
  g_autoptr (McxTake) take = mcx_take_record (script, error);

  if (!take)
    return FALSE;

  McxTrial trial = mcx_trial_prepare (script, take);
  if (is_live && !mcx_output_has_flag (output, MCX_OUTPUT_JSON)) {
    g_autoptr (McxOutput) early = mcx_output_new (0);

    mcx_statement_write (early, script, take, &trial, destination);
    mcx_output_print (early);
    return mcx_console_flush (error) && mcx_outlet_play (outlet, take, error);
  }
  if (!mcx_outlet_play (outlet, take, error))
    return FALSE;
  mcx_statement_write (output, script, take, &trial, destination);
  return TRUE;
}

static gboolean
talk (
    const Arguments *args, McxOutlet *outlet, McxOutput *output, GError **error)
{
  McxScript script;

  if (!draft_script (args, &script, error))
    return FALSE;

  g_autoptr (McxProbeKeys) keys =
      mcxprobe_keys_new (&args->keys, MCXPROBE_SEND, error);
  if (!keys)
    return FALSE;
  mcxprobe_keys_set_time (keys, g_get_real_time () / G_USEC_PER_SEC);

  g_autoptr (GPtrArray) payloads = encode (args, &script.n_frames, error);
  if (!payloads)
    return FALSE;

  g_autofree gchar *ledger = mcx_ledger_choose_folder (args->state_dir, error);
  if (!ledger || !mcx_ledger_prepare (ledger, error))
    return FALSE;

  script.keyring = keys->keyring;
  script.scope = &keys->scope;
  script.payloads = payloads;
  script.ledger = ledger;
  return perform (&script, outlet, args->outlet.to != NULL, output, error);
}

static gboolean
run (gconstpointer arguments, McxOutput *output, GError **error)
{
  const Arguments *args = arguments;

  if (args->list) {
    mcx_statement_list (output);
    return TRUE;
  }
  if (g_strcmp0 (args->outlet.out, "-") == 0)
    mcx_output_step_aside (output);

  g_autoptr (McxOutlet) outlet = mcx_outlet_open (&args->outlet, error);
  return outlet && talk (args, outlet, output, error);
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
  .arguments_size = sizeof (Arguments),
  .run = run,
};
