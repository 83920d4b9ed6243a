/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "decrypt-flow.h"

#include <string.h>

#include "mcxprobe/capture/frame-copy.h"
#include "srtp/receive/hold.h"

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
  guint64 news; /* the flow's, when it was last tried */

  /* In the backlog, where it owns its frame and its room. */
  gsize bytes; /* of memory */
  gboolean is_held;
  gchar *talker;
} Item;

struct McxFlow {
  McxProbeKeys *keys;
  McxProbeStreams *streams;
  McxCaptureWriter *writer;
  McxReceiver *receiver;
  McxFlowCounts counts;

  GQueue backlog; /* Items, oldest first */
  gsize backlog_bytes;
  McxHold *hold; /* those of them that wait; its clock is the frame number */
  guint64 news; /* counts what could make a packet open that did not */
  gboolean met_talker; /* since the hold was last told */
  guint generation; /* of the keyring, likewise */
  guint8 room[MCX_MAX_PACKET_SIZE];
};

static void
open_item (McxFlow *flow, Item *item)
{
  McxProbePacket *packet = &item->packet;

  item->clear_size = packet->bytes.size;
  memcpy (item->clear, packet->bytes.data, item->clear_size);
  packet->verdict = mcx_receiver_open (flow->receiver, packet->header.traffic,
      item->clear, &item->clear_size, &packet->opened);
  flow->met_talker |= packet->opened.met_talker;
  flow->news += packet->opened.learnt || packet->opened.met_talker;
  item->news = flow->news;
}

/* The receiver's string lasts only until its next packet. */
static void
keep_talker (Item *item)
{
  item->talker = g_strdup (item->packet.opened.stream.talker);
  item->packet.opened.stream.talker = item->talker;
}

static McxVerdict
retry (gpointer data, gboolean *learnt, gpointer flow)
{
  Item *item = data;
  McxVerdict before = item->packet.verdict;

  open_item (flow, item);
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
release (gpointer item, McxVerdict verdict, gpointer flow)
{
  ((Item *) item)->is_held = FALSE;
}

McxFlow *
mcxprobe_flow_new (McxProbeKeys *keys, McxProbeStreams *streams,
    McxCaptureWriter *writer, GError **error)
{
  static const McxHoldFuncs funcs = { retry, release };
  McxProbeKeys lenient = *keys;

  lenient.receiver.open_repeats = TRUE;
  lenient.receiver.searches_roc = TRUE;
  lenient.receiver.replay_window = REPLAY_WINDOW;
  McxReceiver *receiver = mcxprobe_keys_new_receiver (&lenient, error);
  if (!receiver)
    return NULL;

  McxFlow *flow = g_new0 (McxFlow, 1);
  flow->keys = keys;
  flow->streams = streams;
  flow->writer = writer;
  flow->receiver = receiver;
  flow->hold = mcx_hold_new (&funcs, flow);
  return flow;
}

static void
item_free (gpointer data)
{
  Item *item = data;

  g_free ((gpointer) item->frame);
  g_free (item->clear);
  g_free (item->talker);
  g_free (item);
}

void
mcxprobe_flow_free (McxFlow *flow)
{
  mcx_hold_free (flow->hold);
  g_queue_clear_full (&flow->backlog, item_free);
  mcx_receiver_free (flow->receiver);
  g_free (flow);
}

static gboolean
has_media_ports (const McxDatagram *udp)
{
  return MIN (udp->source.port, udp->destination.port) >= FIRST_MEDIA_PORT;
}

static gboolean
may_wait (const Item *item)
{
  return item->is_media && mcx_verdict_may_wait (item->packet.verdict);
}

static gboolean
write_item (McxFlow *flow, const Item *item, GError **error)
{
  const McxFrame *frame = item->frame;
  gboolean is_open = item->is_media && item->packet.verdict == MCX_PASSED;

  flow->counts.frames++;
  flow->counts.cut += frame->cut != FALSE;
  if (is_open || (item->is_media && has_media_ports (frame->udp)))
    mcxprobe_streams_count (flow->streams, &item->packet);
  if (!is_open)
    return mcx_capture_writer_copy (flow->writer, frame, error);
  flow->counts.decrypted++;
  return mcx_capture_writer_replace (
      flow->writer, frame, (McxReader){ item->clear, item->clear_size }, error);
}

static void
add_to_backlog (McxFlow *flow, const Item *passing)
{
  Item *item = g_memdup2 (passing, sizeof *passing);

  item->frame = mcx_frame_copy (passing->frame, &item->bytes);
  item->clear = NULL;
  if (item->is_media) {
    item->packet.bytes = item->frame->udp->payload;
    item->clear = g_memdup2 (passing->clear, item->packet.bytes.size);
    keep_talker (item);
  }
  item->bytes += sizeof *item + item->packet.bytes.size + FRAME_OVERHEAD;
  g_queue_push_tail (&flow->backlog, item);
  flow->backlog_bytes += item->bytes;
  item->is_held = may_wait (item);
  /* Its bytes are counted here, and so not by the hold. */
  if (item->is_held)
    mcx_hold_add (flow->hold, item, &item->packet.header, 0,
        item->packet.verdict, (gint64) item->frame->number);
}

/* Writes from the backlog what need not wait, and more until @limit bytes are
 * left. The hold gives up sooner than that, so each packet has a last try. */
static gboolean
write_backlog (McxFlow *flow, gsize limit, GError **error)
{
  Item *item;

  while ((item = g_queue_peek_head (&flow->backlog)) &&
      (!may_wait (item) || flow->backlog_bytes > limit)) {
    gboolean learnt;

    if (item->is_held)
      mcx_hold_expire (flow->hold, (gint64) item->frame->number);
    if (may_wait (item) && item->news != flow->news)
      retry (item, &learnt, flow);

    gboolean written = write_item (flow, item, error);
    flow->backlog_bytes -= item->bytes;
    item_free (g_queue_pop_head (&flow->backlog));
    if (!written)
      return FALSE;
  }
  return TRUE;
}

/* Tries what waits as soon as it may open, while its key is still alive. */
static void
spread_news (McxFlow *flow)
{
  guint generation = mcx_keyring_get_generation (flow->keys->keyring);

  if (generation != flow->generation) {
    flow->generation = generation;
    flow->news++;
    mcx_hold_retry (flow->hold, MCX_CAUSE (MCX_DROP_NO_KEY));
  }
  if (flow->met_talker) {
    flow->met_talker = FALSE;
    mcx_hold_retry (flow->hold, MCX_CAUSE (MCX_DROP_UNKNOWN_TALKER));
  }
}

static void
examine (McxFlow *flow, Item *item)
{
  const McxFrame *frame = item->frame;
  McxProbePacket *packet = &item->packet;

  packet->bytes = frame->udp->payload;
  packet->cut = frame->cut;
  packet->verdict = MCX_DROP_MALFORMED;
  item->is_media = packet->bytes.size <= sizeof flow->room &&
      mcxprobe_is_media (packet->bytes, &packet->header);
  if (item->is_media && !frame->cut)
    open_item (flow, item);
  else if (!frame->cut)
    mcxprobe_keys_take_sip (flow->keys, packet->bytes);
}

gboolean
mcxprobe_flow_push (McxFlow *flow, const McxFrame *frame, GError **error)
{
  Item item = { frame, .clear = flow->room };

  mcxprobe_keys_set_time (flow->keys, frame->time / MCX_NS_PER_SECOND);
  spread_news (flow);
  if (frame->udp)
    examine (flow, &item);
  if (flow->backlog.length == 0 && !may_wait (&item))
    return write_item (flow, &item, error);

  add_to_backlog (flow, &item);
  if (item.packet.opened.learnt)
    mcx_hold_make_way (flow->hold, &item.packet.header, TRUE);
  spread_news (flow);
  return write_backlog (flow, MCXPROBE_BACKLOG_BYTES, error);
}

gboolean
mcxprobe_flow_drain (McxFlow *flow, GError **error)
{
  return write_backlog (flow, 0, error);
}

McxFlowCounts
mcxprobe_flow_get_counts (const McxFlow *flow)
{
  return flow->counts;
}
