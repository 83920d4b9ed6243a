/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "decoder.h"
#include "report.h"

/* A GstBuffer, a GstMemory and a meta or two, rounded up. */
#define BUFFER_OVERHEAD 512U

/* A GAP for each frame of speech would take 20 s to reach it. */
#define MAX_EVENTS 1024U

static void
free_held (gpointer data)
{
  GstMcxHeld *held = data;

  gst_clear_event (&held->event);
  gst_clear_buffer (&held->buffer);
  g_free (held);
}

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
  GST_CAT_DEBUG_OBJECT (gst_mcx_key_dec_debug, hold->decoder,
      "dropped a packet that was held: %s", mcx_verdict_name (verdict));
  free_held (held);
}

void
gst_mcx_hold_init (GstMcxHold *hold, GstMcxKeyDec *decoder)
{
  static const McxHoldFuncs funcs = { open_held, finish_held };

  *hold = (GstMcxHold){ decoder, (McxTraffic) (hold - decoder->holds),
    mcx_hold_new (&funcs, hold) };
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
  McxPacketHeader header;
  const GstMcxHeld *event = g_queue_peek_tail (&hold->events);

  if (!mcx_packet_parse_header (
          (McxReader){ packet->data, packet->size }, traffic, &header)) {
    hold->decoder->parent.counts[MCX_DROP_MALFORMED]++;
    return;
  }
  hold->last_arrival = MAX (g_get_monotonic_time (), hold->last_arrival);
  if (event && event->arrival == hold->last_arrival)
    hold->last_arrival++;

  GstMcxHeld *held = g_new (GstMcxHeld, 1);
  *held = (GstMcxHeld){ hold->last_arrival, NULL,
    gst_buffer_new_memdup (packet->data, packet->size), traffic, in_list };
  gst_buffer_copy_into (
      held->buffer, packet->buffer, GST_BUFFER_COPY_METADATA, 0, (gsize) -1);
  mcx_hold_add (hold->queue, held, &header, packet->size + BUFFER_OVERHEAD,
      cause, held->arrival);
}

gboolean
gst_mcx_hold_is_waiting_locked (const GstMcxHold *hold)
{
  return mcx_hold_get_length (hold->queue) > 0 || hold->events.length > 0;
}

void
gst_mcx_hold_add_event_locked (GstMcxHold *hold, GstEvent *event)
{
  GstMcxHeld *held = g_new (GstMcxHeld, 1);

  *held = (GstMcxHeld){ hold->last_arrival, event };
  g_queue_push_tail (&hold->events, held);
}

void
gst_mcx_hold_discard_locked (GstMcxHold *hold)
{
  mcx_hold_expire (hold->queue, G_MAXINT64);
  g_queue_clear_full (&hold->events, free_held);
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
  McxPacketHeader header;

  if (mcx_packet_parse_header (
          (McxReader){ packet->data, packet->size }, traffic, &header))
    mcx_hold_make_way (hold->queue, &header, learnt);
}

/* RTCP that came with RTP leaves by another pad than the events do. */
static gint64
get_last_ready_arrival (const GstMcxHold *hold)
{
  gint64 last = G_MININT64;

  for (const GList *link = hold->ready.head; link; link = link->next) {
    const GstMcxHeld *held = link->data;

    if (held->buffer && held->traffic == hold->traffic)
      last = MAX (last, held->arrival);
  }
  return last;
}

static gint
compare_arrivals (gconstpointer first, gconstpointer second, gpointer unused)
{
  const GstMcxHeld *a = first, *b = second;

  return (a->arrival > b->arrival) - (a->arrival < b->arrival);
}

void
gst_mcx_hold_release_events_locked (GstMcxHold *hold, gboolean passing)
{
  GstMcxHeld *event;

  if (G_LIKELY (hold->events.length == 0))
    return;
  /* What can open by now must not be given up. */
  gst_mcx_hold_retry_locked (hold);

  gint64 last = passing ? G_MAXINT64 : get_last_ready_arrival (hold);
  while ((event = g_queue_peek_head (&hold->events))) {
    if (event->arrival < last || hold->events.length > MAX_EVENTS)
      mcx_hold_expire (hold->queue, event->arrival);
    if (mcx_hold_get_first_arrival (hold->queue) <= event->arrival)
      break;
    g_queue_push_tail (&hold->ready, g_queue_pop_head (&hold->events));
  }
  /* The sort is stable, so an event stays behind the packet of its time. */
  g_queue_sort (&hold->ready, compare_arrivals, NULL);
}

gint64
gst_mcx_hold_get_deadline_locked (GstMcxHold *hold)
{
  const GstMcxHeld *event = g_queue_peek_head (&hold->events);

  return event
      ? event->arrival + hold->decoder->hold_time * G_TIME_SPAN_MILLISECOND
      : G_MAXINT64;
}
