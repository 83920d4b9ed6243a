/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The way of a packet through mcxkeydec: from a sink pad to a src pad, or first
 * into the hold, where it waits for its key, ROC or talker. */
#include "gstmcxkeydec.h"

/* A GstBuffer, a GstMemory and a meta or two, rounded up. */
#define BUFFER_OVERHEAD 512U

/* A GAP for each frame of speech would take 20 s to reach it. */
#define MAX_EVENTS 1024U

/* A packet or an event that waits, or is about to leave. */
typedef struct {
  /* Monotonic time. An event has that of the last packet that waited ahead of
   * it, and each packet behind it has a later one. */
  gint64 arrival;
  GstEvent *event; /* or NULL, and then the rest is set */
  GstBuffer *buffer;
  McxTraffic traffic;
  gboolean in_list; /* it came in one */
  GstMessage *talker; /* to be posted ahead of it, or NULL */
} GstMcxHeld;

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
  GstMcxKeyDec *self = GST_MCX_KEY_DEC (((GstMcxHold *) user_data)->element);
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
    held->talker = gst_mcx_report_new_talker (&self->parent, &opened.stream);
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

  hold->element->counts[verdict]++;
  if (verdict == MCX_PASSED) {
    g_queue_push_tail (&hold->ready, held);
    return;
  }
  GST_CAT_DEBUG_OBJECT (gst_mcx_key_dec_debug, hold->element,
      "dropped a packet that was held: %s", mcx_verdict_name (verdict));
  free_held (held);
}

/* In microseconds. */
static gint64
get_hold_time_locked (const GstMcxHold *hold)
{
  return GST_MCX_KEY_DEC (hold->element)->hold_time * G_TIME_SPAN_MILLISECOND;
}

void
gst_mcx_hold_expire_locked (GstMcxHold *hold)
{
  mcx_hold_expire (
      hold->queue, g_get_monotonic_time () - get_hold_time_locked (hold));
}

/* Keeps a copy of @packet, so that no pool upstream runs dry. */
static void
hold_packet_locked (GstMcxHold *hold, const GstMcxPacket *packet,
    McxTraffic traffic, gboolean in_list, McxVerdict cause)
{
  McxPacketHeader header;
  const GstMcxHeld *event = g_queue_peek_tail (&hold->events);

  if (!mcx_packet_parse_header (
          (McxReader){ packet->data, packet->size }, traffic, &header)) {
    hold->element->counts[MCX_DROP_MALFORMED]++;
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

/* Whether a packet or an event waits. */
static gboolean
is_waiting_locked (const GstMcxHold *hold)
{
  return mcx_hold_get_length (hold->queue) > 0 || hold->events.length > 0;
}

gboolean
gst_mcx_hold_add_event (GstMcxHold *hold, GstEvent *event)
{
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&hold->element->lock);

  if (!is_waiting_locked (hold))
    return FALSE;
  GstMcxHeld *held = g_new (GstMcxHeld, 1);
  *held = (GstMcxHeld){ hold->last_arrival, event };
  g_queue_push_tail (&hold->events, held);
  return TRUE;
}

/* Needs the stream lock as well, and adds what is due to `ready`. */
static void
retry_locked (GstMcxHold *hold)
{
  gst_mcx_hold_expire_locked (hold);
  while (hold->due) {
    guint causes = hold->due;

    hold->due = 0;
    mcx_hold_retry (hold->queue, causes);
  }
}

/* RTCP that came with RTP leaves by another pad than the events do. */
static gint64
get_last_ready_arrival (const GstMcxHold *hold)
{
  gint64 last = G_MININT64;

  for (const GList *link = hold->ready.head; link; link = link->next) {
    const GstMcxHeld *held = link->data;

    if (held->buffer && held->traffic == hold->sink->traffic)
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

/* Needs the stream lock, and comes last before `ready` is pushed. Puts into it,
 * each in its place, the events that no packet waits ahead of, and those that a
 * packet of `ready` followed; all of them if a new packet is @passing. Packets
 * that could now come out only behind a later event are given up. */
static void
release_events_locked (GstMcxHold *hold, gboolean passing)
{
  GstMcxHeld *event;

  if (G_LIKELY (hold->events.length == 0))
    return;
  /* What can open by now must not be given up. */
  retry_locked (hold);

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

/* One call's work on a sink pad, under its stream lock. */
typedef struct {
  GstMcxKeyDec *self;
  GstMcxPad *sink;
  gboolean in_list;
  /* Open packets that do not leave in the buffer or list at hand, or NULL. */
  GstBufferList *own, *muxed;
} DecoderJob;

static GstMcxHold *
get_hold (const DecoderJob *job)
{
  return &job->self->holds[job->sink->traffic];
}

static void
queue_output (DecoderJob *job, McxTraffic traffic, GstBuffer *buffer)
{
  GstBufferList **list =
      traffic == job->sink->traffic ? &job->own : &job->muxed;

  if (!*list)
    *list = gst_buffer_list_new ();
  gst_buffer_list_add (*list, buffer);
}

/* Takes over @packets, a buffer or a list. */
static GstFlowReturn
push (const DecoderJob *job, gboolean muxed, gpointer packets)
{
  if (muxed)
    return gst_mcx_rtcp_mux_push (&job->self->pads, packets);
  GstFlowReturn flow =
      gst_mcx_pad_push (job->sink, &job->self->parent, packets);

  /* An unlinked rtcp_src must not make its source stop the whole pipeline. */
  return flow == GST_FLOW_NOT_LINKED && job->sink->traffic == MCX_TRAFFIC_RTCP
      ? GST_FLOW_OK
      : flow;
}

static GstFlowReturn
push_queued (DecoderJob *job, gboolean muxed)
{
  GstBufferList **queued = muxed ? &job->muxed : &job->own;
  g_autoptr (GstBufferList) list = g_steal_pointer (queued);
  GstFlowReturn flow = GST_FLOW_OK;

  if (list && job->in_list)
    return push (job, muxed, g_steal_pointer (&list));
  while (list && flow == GST_FLOW_OK && gst_buffer_list_length (list) > 0) {
    GstBuffer *buffer = gst_buffer_ref (gst_buffer_list_get (list, 0));

    gst_buffer_list_remove (list, 0, 1);
    flow = push (job, muxed, buffer);
  }
  return flow;
}

static GstFlowReturn
push_output (DecoderJob *job)
{
  GstFlowReturn flow = push_queued (job, FALSE);
  GstFlowReturn muxed_flow = push_queued (job, TRUE);

  return flow == GST_FLOW_OK ? muxed_flow : flow;
}

gboolean
gst_mcx_key_dec_push_event (
    GstMcxKeyDec *self, GstMcxPad *sink, GstEvent *event)
{
  g_autoptr (GstEvent) kept = gst_event_ref (event);
  gboolean handled =
      gst_mcx_pad_event (GST_PAD (sink), GST_OBJECT (self), event);

  if (sink->traffic == MCX_TRAFFIC_RTP)
    gst_mcx_rtcp_mux_mirror (&self->pads, kept);
  return handled;
}

/* A packet that opens where it is releases all events first, so an event here
 * has only the job's lists ahead of it. */
static void
collect_ready (DecoderJob *job)
{
  GQueue *ready = &get_hold (job)->ready;

  while (G_UNLIKELY (ready->length > 0)) {
    g_autofree GstMcxHeld *held = g_queue_pop_head (ready);

    if (held->event) {
      push_output (job);
      gst_mcx_key_dec_push_event (job->self, job->sink, held->event);
      continue;
    }
    if (held->talker)
      gst_element_post_message (GST_ELEMENT (job->self), held->talker);
    job->in_list |= held->in_list;
    queue_output (job, held->traffic, held->buffer);
  }
}

/* Tries @packet, in its turn among those that wait. */
static McxVerdict
try_packet_locked (DecoderJob *job, McxTraffic traffic, GstMcxPacket *packet,
    McxOpened *opened)
{
  GstMcxHold *hold = get_hold (job);
  gboolean waiting = mcx_hold_get_length (hold->queue) > 0;
  McxPacketHeader header;

  if (G_UNLIKELY (waiting))
    retry_locked (hold);
  McxVerdict verdict = mcx_receiver_open (
      job->self->receiver, traffic, packet->data, &packet->size, opened);
  if (G_UNLIKELY (opened->met_talker))
    gst_mcx_key_dec_wake_locked (
        job->self, MCX_CAUSE (MCX_DROP_UNKNOWN_TALKER));
  /* What goes ahead of this packet is added to `ready`. */
  if (G_UNLIKELY (waiting) && verdict == MCX_PASSED &&
      mcx_packet_parse_header (
          (McxReader){ packet->data, packet->size }, traffic, &header))
    mcx_hold_make_way (hold->queue, &header, opened->learnt);
  return verdict;
}

static gboolean
open_packet (DecoderJob *job, McxTraffic traffic, GstMcxPacket *packet)
{
  GstMcxElement *element = &job->self->parent;
  g_autoptr (GError) warning = NULL;
  GstMessage *talker = NULL;
  McxOpened opened;

  g_mutex_lock (&element->lock);
  McxVerdict verdict = try_packet_locked (job, traffic, packet, &opened);
  if (G_UNLIKELY (verdict == MCX_DROP_NO_KEY)) {
    guint generation = mcx_keyring_get_generation (element->keyring);

    g_mutex_unlock (&element->lock);
    gboolean retry =
        gst_mcx_element_request_key (element, opened.key_ids, opened.n_key_ids);
    g_mutex_lock (&element->lock);
    /* A key from another thread, too, has found this packet not yet held. */
    if (retry || generation != mcx_keyring_get_generation (element->keyring))
      verdict = try_packet_locked (job, traffic, packet, &opened);
  }
  gboolean waits = G_UNLIKELY (verdict != MCX_PASSED) &&
      job->self->hold_time > 0 && mcx_verdict_may_wait (verdict);
  if (G_UNLIKELY (verdict != MCX_PASSED))
    gst_mcx_report_log_drop (gst_mcx_key_dec_debug, element,
        waits ? "holding" : "dropped", traffic,
        ((McxReader){ packet->data, packet->size }), verdict);
  if (waits)
    hold_packet_locked (get_hold (job), packet, traffic, job->in_list, verdict);
  else
    element->counts[verdict]++;
  if (G_UNLIKELY (verdict != MCX_PASSED))
    warning = gst_mcx_key_dec_explain_drop_locked (job->self, traffic,
        (McxReader){ packet->data, packet->size }, verdict, &opened);
  else if (G_UNLIKELY (opened.new_talker))
    talker = gst_mcx_report_new_talker (element, &opened.stream);
  release_events_locked (
      get_hold (job), verdict == MCX_PASSED && traffic == job->sink->traffic);
  g_mutex_unlock (&element->lock);

  collect_ready (job);
  if (warning)
    gst_mcx_report_warning (element, warning);
  if (talker)
    gst_element_post_message (GST_ELEMENT (element), talker);
  return verdict == MCX_PASSED;
}

/* Leaves *@buffer in the clear, or NULL where it is dropped, waits, or has
 * gone to one of the job's lists. */
static gboolean
open_buffer (GstBuffer **buffer, guint index, gpointer user_data)
{
  DecoderJob *job = user_data;
  McxTraffic traffic = job->sink->traffic;
  GstMcxPacket packet;

  if (!gst_mcx_packet_map (&packet, g_steal_pointer (buffer), 0)) {
    gst_mcx_element_count_unreadable (&job->self->parent);
    return TRUE;
  }
  if (traffic == MCX_TRAFFIC_RTP)
    traffic = mcx_packet_classify (packet.data, packet.size);
  *buffer = gst_mcx_packet_unmap (&packet, open_packet (job, traffic, &packet));
  if (*buffer && (job->own || traffic != job->sink->traffic))
    queue_output (job, traffic, g_steal_pointer (buffer));
  return TRUE;
}

static GstFlowReturn
chain (GstPad *pad, GstObject *parent, GstBuffer *buffer)
{
  DecoderJob job = { GST_MCX_KEY_DEC (parent), GST_MCX_PAD (pad) };

  gst_mcx_element_tick (&job.self->parent);
  open_buffer (&buffer, 0, &job);
  if (G_LIKELY (buffer && !job.muxed))
    return push (&job, FALSE, buffer);
  if (buffer)
    queue_output (&job, job.sink->traffic, buffer);
  return push_output (&job);
}

static GstFlowReturn
chain_list (GstPad *pad, GstObject *parent, GstBufferList *list)
{
  DecoderJob job = { GST_MCX_KEY_DEC (parent), GST_MCX_PAD (pad), TRUE };

  gst_mcx_element_tick (&job.self->parent);
  list = gst_buffer_list_make_writable (list);
  gst_buffer_list_foreach (list, open_buffer, &job);
  for (guint i = 0; job.own && i < gst_buffer_list_length (job.own); i++)
    gst_buffer_list_add (
        list, gst_buffer_ref (gst_buffer_list_get (job.own, i)));
  gst_clear_buffer_list (&job.own);
  job.own = list;
  return push_output (&job);
}

void
gst_mcx_key_dec_init_chain (GstMcxKeyDec *self, GstMcxPad *sink)
{
  static const McxHoldFuncs funcs = { open_held, finish_held };
  GstMcxHold *hold = &self->holds[sink->traffic];

  *hold = (GstMcxHold){ &self->parent, sink, mcx_hold_new (&funcs, hold) };
  gst_pad_set_chain_function (GST_PAD (sink), chain);
  gst_pad_set_chain_list_function (GST_PAD (sink), chain_list);
}

static gboolean
on_timer (GstClock *clock, GstClockTime time, GstClockID id, gpointer pad)
{
  g_autoptr (GstElement) element = gst_pad_get_parent_element (pad);
  GstMcxKeyDec *self = GST_MCX_KEY_DEC (element);

  if (!self)
    return TRUE;
  GstMcxHold *hold = &self->holds[GST_MCX_PAD (pad)->traffic];
  g_mutex_lock (&self->parent.lock);
  if (hold->timer == id)
    g_clear_pointer (&hold->timer, gst_clock_id_unref);
  gst_mcx_key_dec_wake_locked (self, 0);
  g_mutex_unlock (&self->parent.lock);
  return TRUE;
}

static void
cancel_timer_locked (GstMcxHold *hold)
{
  if (hold->timer)
    gst_clock_id_unschedule (hold->timer);
  g_clear_pointer (&hold->timer, gst_clock_id_unref);
}

/* Sees to it that events leave in time if nothing else arrives. A timer that is
 * early stays: its delivery sets the next one. The pipeline's clock would not
 * do, as it may be missing or stand still. */
static void
set_timer_locked (GstMcxHold *hold)
{
  const GstMcxHeld *event = g_queue_peek_head (&hold->events);
  gint64 due =
      event ? event->arrival + get_hold_time_locked (hold) : G_MAXINT64;

  if (due >= (hold->timer ? hold->timer_due : G_MAXINT64))
    return;
  g_autoptr (GstClock) clock = gst_system_clock_obtain ();
  gint64 left = due - g_get_monotonic_time ();

  cancel_timer_locked (hold);
  hold->timer_due = due;
  hold->timer = gst_clock_new_single_shot_id (clock,
      gst_clock_get_time (clock) + (GstClockTime) MAX (left, 0) * GST_USECOND);
  gst_clock_id_wait_async (
      hold->timer, on_timer, gst_object_ref (hold->sink), gst_object_unref);
}

void
gst_mcx_key_dec_deliver (GstMcxKeyDec *self, GstMcxPad *sink)
{
  DecoderJob job = { self, sink };
  GstMcxHold *hold = get_hold (&job);

  g_mutex_lock (&self->parent.lock);
  retry_locked (hold);
  release_events_locked (hold, FALSE);
  set_timer_locked (hold);
  g_mutex_unlock (&self->parent.lock);
  collect_ready (&job);
  push_output (&job);
}

void
gst_mcx_key_dec_discard (GstMcxKeyDec *self, GstMcxPad *sink)
{
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&self->parent.lock);
  GstMcxHold *hold = &self->holds[sink->traffic];

  mcx_hold_expire (hold->queue, G_MAXINT64);
  g_queue_clear_full (&hold->events, free_held);
  cancel_timer_locked (hold);
}

static void
deliver_async (GstElement *element, gpointer pad)
{
  GstMcxKeyDec *self = GST_MCX_KEY_DEC (element);
  GstMcxPad *sink = pad;

  GST_PAD_STREAM_LOCK (sink);
  g_mutex_lock (&self->parent.lock);
  self->holds[sink->traffic].scheduled = FALSE;
  g_mutex_unlock (&self->parent.lock);
  if (!gst_mcx_pad_is_flushing (GST_PAD (sink)))
    gst_mcx_key_dec_deliver (self, sink);
  GST_PAD_STREAM_UNLOCK (sink);
}

void
gst_mcx_key_dec_wake_locked (GstMcxKeyDec *self, guint causes)
{
  for (gsize i = 0; i < G_N_ELEMENTS (self->holds); i++) {
    GstMcxHold *hold = &self->holds[i];

    if (!is_waiting_locked (hold))
      continue;
    hold->due |= causes;
    if (!hold->scheduled)
      gst_element_call_async (GST_ELEMENT (self), deliver_async,
          gst_object_ref (hold->sink), gst_object_unref);
    hold->scheduled = TRUE;
  }
}
