/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "decoder.h"
#include "report.h"

/* A GstBuffer, a GstMemory and a meta or two, rounded up. */
#define BUFFER_OVERHEAD 512U

static McxVerdict
open_held (gpointer data, gboolean *learnt, gpointer user_data)
{
  GstMcxKeyDec *self = ((GstMcxHold *) user_data)->decoder;
  GstMcxHeld *held = data;
  GstMcxPacket packet;
  McxOpened opened;

  *learnt = FALSE;
  if (!gst_mcx_packet_map (&packet, g_steal_pointer (&held->buffer), 0))
    return MCX_DROP_MALFORMED;
  McxVerdict verdict = mcx_receiver_open (
      self->receiver, held->traffic, packet.data, &packet.size, &opened);
  held->buffer = gst_mcx_packet_unmap (&packet, TRUE);
  if (verdict != MCX_PASSED)
    return verdict;

  if (opened.new_talker)
    held->talker =
        gst_mcx_report_new_talker_locked (&self->parent, &opened.stream);
  if (opened.met_talker)
    gst_mcx_key_dec_wake_locked (self, MCX_CAUSE (MCX_DROP_UNKNOWN_TALKER));
  *learnt = opened.learnt;
  return verdict;
}

static void
finish_held (gpointer data, McxVerdict verdict, gpointer user_data)
{
  GstMcxHold *hold = user_data;
  GstMcxHeld *held = data;

  hold->decoder->parent.counts[verdict]++;
  if (verdict == MCX_PASSED) {
    g_queue_push_tail (&hold->ready, held);
    return;
  }
  gst_clear_buffer (&held->buffer);
  g_free (held);
}

void
gst_mcx_hold_init (GstMcxHold *hold, GstMcxKeyDec *decoder)
{
  static const McxHoldFuncs funcs = { open_held, finish_held };

  *hold = (GstMcxHold){ decoder, mcx_hold_new (&funcs, hold) };
}

void
gst_mcx_hold_clear (GstMcxHold *hold)
{
  g_clear_pointer (&hold->queue, mcx_hold_free);
}

void
gst_mcx_hold_expire_locked (GstMcxHold *hold)
{
  mcx_hold_expire (hold->queue,
      g_get_monotonic_time () -
          hold->decoder->hold_time * G_TIME_SPAN_MILLISECOND);
}

void
gst_mcx_hold_add_locked (GstMcxHold *hold, const GstMcxPacket *packet,
    McxTraffic traffic, gboolean in_list, McxVerdict cause)
{
  McxHeader header;

  /* The receiver would have called it malformed. */
  if (!mcx_header_parse (
          (McxReader){ packet->data, packet->size }, traffic, &header))
    g_return_if_reached ();

  GstMcxHeld *held = g_new (GstMcxHeld, 1);
  *held = (GstMcxHeld){ gst_buffer_new_memdup (packet->data, packet->size),
    traffic, in_list };
  gst_buffer_copy_into (
      held->buffer, packet->buffer, GST_BUFFER_COPY_METADATA, 0, (gsize) -1);
  mcx_hold_add (hold->queue, held, &header, packet->size + BUFFER_OVERHEAD,
      cause, g_get_monotonic_time ());
}

void
gst_mcx_hold_retry_locked (GstMcxHold *hold)
{
  gst_mcx_hold_expire_locked (hold);
  while (hold->due) {
    guint causes = hold->due;

    hold->due = 0;
    mcx_hold_retry (hold->queue, causes);
  }
}

void
gst_mcx_hold_make_way_locked (GstMcxHold *hold, const GstMcxPacket *packet,
    McxTraffic traffic, gboolean learnt)
{
  McxHeader header;

  if (mcx_header_parse (
          (McxReader){ packet->data, packet->size }, traffic, &header))
    mcx_hold_make_way (hold->queue, &header, learnt);
}
