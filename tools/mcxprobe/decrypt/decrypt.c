/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include <string.h>
#include <sys/stat.h>

#include "cli/progress.h"
#include "mcxprobe/capture/capture-reader.h"
#include "mcxprobe/capture/capture-writer.h"
#include "mcxprobe/mcxprobe.h"
#include "srtp/receive/hold.h"
#include "stream-table.h"

/* The most memory that waiting frames take. */
#define BACKLOG_BYTES ((gsize) 64 << 20)
/* Wide enough to tell a late packet from a duplicate in any real network. */
#define REPLAY_WINDOW 1024U
/* Below this are DNS, NTP and the like, which can look like RTP by chance. */
#define FIRST_MEDIA_PORT 1024U
/* What a waiting frame takes in lists and in the allocator. */
#define FRAME_OVERHEAD 384U

typedef struct {
  const McxFrame *frame;
  gboolean is_media;
  McxProbePacket packet; /* its bytes are the frame's */
  guint8 *clear; /* room for the payload */
  gsize clear_size;
  guint64 changes; /* Decryption's, when it was last tried */

  /* In the backlog, where it owns its frame and its room. */
  gsize bytes; /* of memory */
  gboolean is_held;
  gchar *talker;
} QueuedFrame;

/* Frames in, and the same frames out in the same order, decrypted where they
 * can be. A packet whose key, ROC or talker is still to come waits for it, and
 * the frames behind it wait too. */
typedef struct {
  McxProbeKeys *keys;
  McxProbeStreams *streams;
  McxCaptureWriter *writer;
  McxReceiver *receiver;
  McxFrameCounts counts;

  GQueue backlog; /* QueuedFrames, oldest first */
  gsize backlog_bytes;
  McxHold *hold; /* those of them that wait; its clock is the frame number */
  guint64 changes; /* counts what could make a packet open that did not */
  gboolean met_talker; /* since the hold was last told */
  guint generation; /* of the keyring, likewise */
  guint8 room[MCX_MAX_PACKET_SIZE];
} Decryption;

static void
open_item (Decryption *state, QueuedFrame *item)
{
  McxProbePacket *packet = &item->packet;

  item->clear_size = packet->bytes.size;
  memcpy (item->clear, packet->bytes.data, item->clear_size);
  packet->verdict = mcx_receiver_open (state->receiver, packet->header.traffic,
      item->clear, &item->clear_size, &packet->opened);
  state->met_talker |= packet->opened.met_talker;
  state->changes += packet->opened.learnt || packet->opened.met_talker;
  item->changes = state->changes;
}

/* The receiver's string lasts only until its next packet. */
static void
keep_talker (QueuedFrame *item)
{
  item->talker = g_strdup (item->packet.opened.stream.talker);
  item->packet.opened.stream.talker = item->talker;
}

static McxVerdict
retry (gpointer data, gboolean *learnt, gpointer state)
{
  QueuedFrame *item = data;
  McxVerdict before = item->packet.verdict;

  open_item (state, item);
  keep_talker (item);
  *learnt = item->packet.opened.learnt;

  /* The key has ended since the packet came, which is not why it failed. */
  McxVerdict verdict = item->packet.verdict;
  if (before != MCX_DROP_NO_KEY &&
      (verdict == MCX_DROP_REVOKED || verdict == MCX_DROP_EXPIRED))
    item->packet.verdict = before;
  return verdict;
}

static void
release (gpointer item, McxVerdict verdict, gpointer state)
{
  ((QueuedFrame *) item)->is_held = FALSE;
}

static void
item_free (gpointer data)
{
  QueuedFrame *item = data;

  g_free ((gpointer) item->frame);
  g_free (item->clear);
  g_free (item->talker);
  g_free (item);
}

static void
decryption_clear (Decryption *state)
{
  mcx_hold_free (state->hold);
  g_queue_clear_full (&state->backlog, item_free);
  g_clear_pointer (&state->receiver, mcx_receiver_free);
  mcxprobe_streams_free (state->streams);
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC (Decryption, decryption_clear)

static gboolean
has_media_ports (const McxDatagram *udp)
{
  return MIN (udp->source.port, udp->destination.port) >= FIRST_MEDIA_PORT;
}

static gboolean
may_wait (const QueuedFrame *item)
{
  return item->is_media && mcx_verdict_may_wait (item->packet.verdict);
}

static gboolean
write_item (Decryption *state, const QueuedFrame *item, GError **error)
{
  const McxFrame *frame = item->frame;
  gboolean is_open = item->is_media && item->packet.verdict == MCX_PASSED;

  state->counts.frames++;
  state->counts.cut += frame->cut != FALSE;
  if (is_open || (item->is_media && has_media_ports (frame->udp)))
    mcxprobe_streams_count (state->streams, &item->packet);
  if (!is_open)
    return mcx_capture_writer_copy (state->writer, frame, error);
  state->counts.decrypted++;
  return mcx_capture_writer_replace (state->writer, frame,
      (McxReader){ item->clear, item->clear_size }, error);
}

static void
add_to_backlog (Decryption *state, const QueuedFrame *passing)
{
  QueuedFrame *item = g_memdup2 (passing, sizeof *passing);

  item->frame = mcx_frame_copy (passing->frame, &item->bytes);
  item->clear = NULL;
  if (item->is_media) {
    item->packet.bytes = item->frame->udp->payload;
    item->clear = g_memdup2 (passing->clear, item->packet.bytes.size);
    keep_talker (item);
  }
  item->bytes += sizeof *item + item->packet.bytes.size + FRAME_OVERHEAD;
  g_queue_push_tail (&state->backlog, item);
  state->backlog_bytes += item->bytes;
  item->is_held = may_wait (item);
  /* Its bytes are counted here, and so not by the hold. */
  if (item->is_held)
    mcx_hold_add (state->hold, item, &item->packet.header, 0,
        item->packet.verdict, (gint64) item->frame->number);
}

/* Writes from the backlog what need not wait, and more until @limit bytes are
 * left. The hold gives up sooner than that, so each packet has a last try. */
static gboolean
write_backlog (Decryption *state, gsize limit, GError **error)
{
  QueuedFrame *item;

  while ((item = g_queue_peek_head (&state->backlog)) &&
      (!may_wait (item) || state->backlog_bytes > limit)) {
    gboolean learnt;

    if (item->is_held)
      mcx_hold_expire (state->hold, (gint64) item->frame->number);
    if (may_wait (item) && item->changes != state->changes)
      retry (item, &learnt, state);

    gboolean written = write_item (state, item, error);
    state->backlog_bytes -= item->bytes;
    item_free (g_queue_pop_head (&state->backlog));
    if (!written)
      return FALSE;
  }
  return TRUE;
}

/* Tries what waits as soon as it may open, while its key is still alive. */
static void
retry_held (Decryption *state)
{
  guint generation = mcx_keyring_get_generation (state->keys->keyring);

  if (generation != state->generation) {
    state->generation = generation;
    state->changes++;
    mcx_hold_retry (state->hold, MCX_CAUSE (MCX_DROP_NO_KEY));
  }
  if (state->met_talker) {
    state->met_talker = FALSE;
    mcx_hold_retry (state->hold, MCX_CAUSE (MCX_DROP_UNKNOWN_TALKER));
  }
}

static void
examine (Decryption *state, QueuedFrame *item)
{
  const McxFrame *frame = item->frame;
  McxProbePacket *packet = &item->packet;

  packet->bytes = frame->udp->payload;
  packet->cut = frame->cut;
  packet->verdict = MCX_DROP_MALFORMED;
  item->is_media = packet->bytes.size <= sizeof state->room &&
      mcx_packet_parse_header (packet->bytes,
          mcx_packet_classify (packet->bytes.data, packet->bytes.size),
          &packet->header);
  if (item->is_media && !frame->cut)
    open_item (state, item);
  else if (!frame->cut)
    mcxprobe_keys_take_sip (state->keys, packet->bytes);
}

static gboolean
push_frame (Decryption *state, const McxFrame *frame, GError **error)
{
  QueuedFrame item = { frame, .clear = state->room };

  mcxprobe_keys_set_time (state->keys, frame->time / MCX_NS_PER_SECOND);
  retry_held (state);
  if (frame->udp)
    examine (state, &item);
  if (state->backlog.length == 0 && !may_wait (&item))
    return write_item (state, &item, error);

  add_to_backlog (state, &item);
  if (item.packet.opened.learnt)
    mcx_hold_make_way (state->hold, &item.packet.header, TRUE);
  retry_held (state);
  return write_backlog (state, BACKLOG_BYTES, error);
}

typedef struct {
  gchar *capture;
  gchar *out;
  gboolean force;
  McxKeyOptions keys;
} DecryptArguments;

#define FIELD(name) offsetof (DecryptArguments, name)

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
check_paths (const DecryptArguments *args, GError **error)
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
decrypt_frames (McxCaptureReader *reader, Decryption *state, GError **error)
{
  g_auto (McxProgress) progress =
      MCX_PROGRESS_INIT ("decrypting", reader->size);
  GError *failure = NULL;
  const McxFrame *frame;

  while ((frame = mcx_capture_reader_next (reader, &failure))) {
    if (!push_frame (state, frame, error))
      return FALSE;
    if (frame->number % 256 == 0)
      mcx_progress_update (&progress, reader->position);
  }
  if (failure)
    return (g_propagate_error (error, failure), FALSE);
  return write_backlog (state, 0, error);
}

static void
report (const DecryptArguments *args, const Decryption *state,
    const gchar *truncation, McxOutput *output)
{
  const McxProbeStreams *streams = state->streams;
  McxFrameCounts counts = state->counts;

  if (mcx_output_has_flag (output, MCX_OUTPUT_JSON)) {
    mcxprobe_streams_describe (streams, counts, truncation != NULL, output);
  } else {
    g_autofree gchar *text = mcxprobe_streams_format (streams, counts);

    mcx_console_write (is_dash (args->out) ? stderr : stdout, text);
  }
  if (truncation)
    mcx_console_warn ("warning: %s", truncation);
  if (counts.cut > 0)
    mcx_console_warn ("warning: the snap length cut %" G_GUINT64_FORMAT
                      " frames short, and those cannot be decrypted",
        counts.cut);
  if (counts.decrypted == 0) {
    mcx_console_warn ("nothing was decrypted: %s",
        !mcxprobe_streams_is_empty (streams)
            ? "the table gives the reasons"
            : "the capture has no stream of RTP or RTCP over UDP");
    mcx_output_set_refused (output);
  }
}

static gboolean
run (gconstpointer arguments, McxOutput *output, GError **error)
{
  const DecryptArguments *args = arguments;
  McxFileFlags flags = MCX_FILE_SECRET | (args->force ? MCX_FILE_REPLACE : 0);
  g_autoptr (McxProbeKeys) keys = NULL;
  g_autoptr (McxCaptureReader) reader = NULL;
  g_autoptr (McxCaptureWriter) writer = NULL;

  if (is_dash (args->out))
    mcx_output_step_aside (output);
  if (!check_paths (args, error) ||
      !(keys = mcxprobe_keys_new (&args->keys, MCXPROBE_LISTEN, error)) ||
      !(reader = mcx_capture_reader_open (args->capture, error)) ||
      !(writer =
              mcx_capture_writer_open (args->out, reader->link, flags, error)))
    return FALSE;

  static const McxHoldFuncs funcs = { retry, release };
  McxReceiverOptions lenient = keys->receiver;
  g_auto (Decryption) state = { keys, mcxprobe_streams_new (keys), writer };

  lenient.open_repeats = TRUE;
  lenient.searches_roc = TRUE;
  lenient.replay_window = REPLAY_WINDOW;
  state.receiver = mcxprobe_keys_new_receiver (keys, &lenient, error);
  state.hold = mcx_hold_new (&funcs, &state);
  if (!state.receiver || !decrypt_frames (reader, &state, error) ||
      !mcx_capture_writer_finish (writer, error))
    return FALSE;
  report (args, &state, reader->warning, output);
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
  .arguments_size = sizeof (DecryptArguments),
  .run = run,
};
