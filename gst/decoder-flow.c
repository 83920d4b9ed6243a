/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "decoder-flow.h"

#include "decoder-drops.h"
#include "packet.h"
#include "report.h"

/* One call's work on a sink pad, under its stream lock. */
typedef struct {
  GstMcxKeyDec *self;
  GstMcxPad *sink;
  gboolean in_list;
  /* Open packets that do not leave in the buffer or list at hand, or NULL. */
  GstBufferList *own, *muxed;
} Job;

static GstMcxHold *
get_hold (const Job *job)
{
  return &job->self->holds[job->sink->traffic];
}

static void
queue_output (Job *job, McxTraffic traffic, GstBuffer *buffer)
{
  GstBufferList **list =
      traffic == job->sink->traffic ? &job->own : &job->muxed;

  if (!*list)
    *list = gst_buffer_list_new ();
  gst_buffer_list_add (*list, buffer);
}

/* An unlinked rtcp_src must not make its source stop the whole pipeline. */
static GstFlowReturn
excuse_unlinked_rtcp (const GstMcxPad *sink, GstFlowReturn flow)
{
  return flow == GST_FLOW_NOT_LINKED && sink->traffic == MCX_TRAFFIC_RTCP
      ? GST_FLOW_OK
      : flow;
}

/* Takes over @packets, a buffer or a list. */
static GstFlowReturn
push (const Job *job, gboolean muxed, gpointer packets)
{
  GstMcxElement *element = &job->self->parent;

  if (muxed)
    return gst_mcx_rtcp_mux_push (&job->self->pads, packets);
  return excuse_unlinked_rtcp (job->sink,
      GST_IS_BUFFER_LIST (packets)
          ? gst_mcx_pad_push_list (job->sink, element, packets)
          : gst_mcx_pad_push (job->sink, element, packets));
}

static GstFlowReturn
push_queued (Job *job, gboolean muxed)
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
push_output (Job *job)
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
collect_ready (Job *job)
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
try_packet_locked (
    Job *job, McxTraffic traffic, GstMcxPacket *packet, McxOpened *opened)
{
  GstMcxHold *hold = get_hold (job);
  gboolean waiting = mcx_hold_get_length (hold->queue) > 0;

  if (G_UNLIKELY (waiting))
    gst_mcx_hold_retry_locked (hold);
  McxVerdict verdict = mcx_receiver_open (
      job->self->receiver, traffic, packet->data, &packet->size, opened);
  if (G_UNLIKELY (opened->met_talker))
    gst_mcx_key_dec_wake_locked (
        job->self, MCX_CAUSE (MCX_DROP_UNKNOWN_TALKER));
  if (G_UNLIKELY (waiting) && verdict == MCX_PASSED)
    gst_mcx_hold_make_way_locked (hold, packet, traffic, opened->learnt);
  return verdict;
}

static gboolean
open_packet (Job *job, McxTraffic traffic, GstMcxPacket *packet)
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
    gst_mcx_hold_add_locked (
        get_hold (job), packet, traffic, job->in_list, verdict);
  else
    element->counts[verdict]++;
  if (G_UNLIKELY (verdict != MCX_PASSED))
    warning = gst_mcx_key_dec_explain_drop_locked (job->self, traffic,
        (McxReader){ packet->data, packet->size }, verdict, &opened);
  else if (G_UNLIKELY (opened.new_talker))
    talker = gst_mcx_report_new_talker_locked (element, &opened.stream);
  gst_mcx_hold_release_events_locked (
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
  Job *job = user_data;
  McxTraffic traffic = job->sink->traffic;
  GstMcxPacket packet;

  if (!gst_mcx_packet_map (&packet, g_steal_pointer (buffer), 0)) {
    gst_mcx_report_unreadable (&job->self->parent);
    return TRUE;
  }
  if (traffic == MCX_TRAFFIC_RTP)
    traffic = mcx_packet_classify (packet.data, packet.size);
  *buffer = gst_mcx_packet_unmap (&packet, open_packet (job, traffic, &packet));
  if (*buffer && (job->own || traffic != job->sink->traffic))
    queue_output (job, traffic, g_steal_pointer (buffer));
  return TRUE;
}

GstFlowReturn
gst_mcx_key_dec_chain (GstPad *pad, GstObject *parent, GstBuffer *buffer)
{
  Job job = { GST_MCX_KEY_DEC (parent), GST_MCX_PAD (pad) };

  gst_mcx_element_tick (&job.self->parent);
  open_buffer (&buffer, 0, &job);
  if (G_LIKELY (buffer && !job.muxed))
    return push (&job, FALSE, buffer);
  if (buffer)
    queue_output (&job, job.sink->traffic, buffer);
  return push_output (&job);
}

GstFlowReturn
gst_mcx_key_dec_chain_list (GstPad *pad, GstObject *parent, GstBufferList *list)
{
  Job job = { GST_MCX_KEY_DEC (parent), GST_MCX_PAD (pad), TRUE };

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
set_timer_locked (GstMcxHold *hold, GstMcxPad *sink)
{
  gint64 due = gst_mcx_hold_get_deadline_locked (hold);

  if (due >= (hold->timer ? hold->timer_due : G_MAXINT64))
    return;
  g_autoptr (GstClock) clock = gst_system_clock_obtain ();
  gint64 left = due - g_get_monotonic_time ();

  cancel_timer_locked (hold);
  hold->timer_due = due;
  hold->timer = gst_clock_new_single_shot_id (clock,
      gst_clock_get_time (clock) + (GstClockTime) MAX (left, 0) * GST_USECOND);
  gst_clock_id_wait_async (
      hold->timer, on_timer, gst_object_ref (sink), gst_object_unref);
}

void
gst_mcx_key_dec_deliver (GstMcxKeyDec *self, GstMcxPad *sink)
{
  Job job = { self, sink };
  GstMcxHold *hold = get_hold (&job);

  g_mutex_lock (&self->parent.lock);
  gst_mcx_hold_retry_locked (hold);
  gst_mcx_hold_release_events_locked (hold, FALSE);
  set_timer_locked (hold, sink);
  g_mutex_unlock (&self->parent.lock);
  collect_ready (&job);
  push_output (&job);
}

void
gst_mcx_key_dec_discard (GstMcxKeyDec *self, GstMcxPad *sink)
{
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&self->parent.lock);

  gst_mcx_hold_discard_locked (&self->holds[sink->traffic]);
  cancel_timer_locked (&self->holds[sink->traffic]);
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
  GST_OBJECT_LOCK (sink);
  gboolean flushing = GST_PAD_IS_FLUSHING (sink);
  GST_OBJECT_UNLOCK (sink);
  if (!flushing)
    gst_mcx_key_dec_deliver (self, sink);
  GST_PAD_STREAM_UNLOCK (sink);
}

void
gst_mcx_key_dec_wake_locked (GstMcxKeyDec *self, guint causes)
{
  GstMcxPad *sinks[] = { self->pads.rtp, self->pads.rtcp };

  for (gsize i = 0; i < G_N_ELEMENTS (sinks); i++) {
    GstMcxHold *hold = &self->holds[i];

    if (!gst_mcx_hold_is_waiting_locked (hold))
      continue;
    hold->due |= causes;
    if (!hold->scheduled)
      gst_element_call_async (GST_ELEMENT (self), deliver_async,
          gst_object_ref (sinks[i]), gst_object_unref);
    hold->scheduled = TRUE;
  }
}
