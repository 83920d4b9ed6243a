/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The way of a packet through mcxkeyenc, and when the ledger is asked for its
 * index. */
#include "gstmcxkeyenc.h"

#include <time.h>

#include "srtp/ledger/ledger.h"

/* Longer than any gap within a talk burst, such as between comfort noise. */
#define PAUSE (500 * GST_MSECOND)

gboolean
gst_mcx_key_enc_open_ledger (GstMcxKeyEnc *self, GError **error)
{
  g_mutex_lock (&self->parent.lock);
  g_autofree gchar *folder = mcx_ledger_choose_folder (self->state_dir, error);
  g_mutex_unlock (&self->parent.lock);

  if (!folder || !mcx_ledger_prepare (folder, error))
    return FALSE;

  g_autoptr (GMutexLocker) ledger_locker =
      g_mutex_locker_new (&self->ledger_lock);
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&self->parent.lock);
  g_free (self->ledger);
  self->ledger = g_steal_pointer (&folder);
  if (self->sender) {
    mcx_sender_resume (self->sender);
    mcx_sender_begin_call (self->sender);
  }
  return TRUE;
}

void
gst_mcx_key_enc_close_ledger (GstMcxKeyEnc *self)
{
  g_autoptr (GMutexLocker) ledger_locker =
      g_mutex_locker_new (&self->ledger_lock);

  g_mutex_lock (&self->parent.lock);
  g_autoptr (GArray) rests = mcx_sender_end_leases (self->sender);
  g_mutex_unlock (&self->parent.lock);

  /* A failure costs no more than a crash does: a gap in the numbers. */
  for (guint i = 0; i < rests->len; i++) {
    if (!mcx_ledger_release (
            self->ledger, &g_array_index (rests, McxIndexClaim, i), NULL))
      break;
  }
}

/* Under both locks, of which it lets go of the parent's meanwhile. */
static gboolean
reserve_locked (GstMcxKeyEnc *self, McxIndexClaim *claim, GError **error)
{
  g_mutex_unlock (&self->parent.lock);
  gboolean is_answered = mcx_ledger_reserve (self->ledger, claim, error);
  g_mutex_lock (&self->parent.lock);
  return is_answered;
}

/* On a thread of GStreamer's pool, so that speech does not wait for the disk. A
 * failure is left for the packet that finds its lease at an end. */
static void
reserve_ahead (GstElement *element, gpointer unused)
{
  GstMcxKeyEnc *self = GST_MCX_KEY_ENC (element);
  g_autoptr (GMutexLocker) ledger_locker =
      g_mutex_locker_new (&self->ledger_lock);
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&self->parent.lock);
  McxReservation reservation;

  while (mcx_sender_claim_more (self->sender, &reservation)) {
    if (reserve_locked (self, &reservation.claim, NULL))
      mcx_sender_extend (self->sender, &reservation);
  }
  self->is_reserving = FALSE;
}

/* As mcx_sender_protect(), but lets go of the parent's lock while it waits for
 * the ledger. Sets @error, and not the sender's, if that fails. */
static McxVerdict
protect_locked (GstMcxKeyEnc *self, McxTraffic traffic, GstMcxPacket *packet,
    GError **error)
{
  g_autoptr (GMutexLocker) ledger_locker = NULL;
  McxReservation reservation;
  McxVerdict verdict;

  reservation.claim.is_answered = FALSE;
  while (!mcx_sender_try_protect (self->sender, traffic, packet->data,
      &packet->size, &reservation, &verdict)) {
    if (!ledger_locker) {
      /* Whoever has the ledger's lock may leave this packet with nothing to
       * claim. */
      g_mutex_unlock (&self->parent.lock);
      ledger_locker = g_mutex_locker_new (&self->ledger_lock);
      g_mutex_lock (&self->parent.lock);
    } else if (!reserve_locked (self, &reservation.claim, error)) {
      break;
    }
  }
  if (G_UNLIKELY (mcx_sender_wants_more (self->sender)) &&
      !self->is_reserving) {
    self->is_reserving = TRUE;
    gst_element_call_async (GST_ELEMENT (self), reserve_ahead, NULL, NULL);
  }
  return verdict;
}

/* For streaming threads, after a break in which another sender may have used
 * our streams. See mcx_sender_resume(). */
static void
resume (GstMcxKeyEnc *self)
{
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&self->parent.lock);

  mcx_sender_resume (self->sender);
}

/* The coarse clock, since it is read for each packet. */
static GstClockTime
get_time (const GstBuffer *buffer)
{
  struct timespec now;

  if (GST_BUFFER_PTS_IS_VALID (buffer))
    return GST_BUFFER_PTS (buffer);
  clock_gettime (CLOCK_MONOTONIC_COARSE, &now);
  return GST_TIMESPEC_TO_TIME (now);
}

/* Resumes if @buffer ends a pause on @sink. */
static void
resume_after_pause (
    GstMcxKeyEnc *self, GstMcxPad *sink, const GstBuffer *buffer)
{
  /* RTCP is all pauses. */
  if (sink->traffic != MCX_TRAFFIC_RTP)
    return;

  GstClockTime time = get_time (buffer);
  gboolean is_first = !GST_BUFFER_PTS_IS_VALID (buffer) && !sink->last_time;
  if (!is_first && time > sink->last_time && time - sink->last_time >= PAUSE)
    resume (self);
  sink->last_time = time;
}

/* The ID to ask for: the one that a property names, else 0. */
static guint32
wanted_key_locked (GstMcxKeyEnc *self, McxTraffic traffic)
{
  const McxScope *scope = &self->parent.settings.scope;

  if (traffic == MCX_TRAFFIC_RTCP && scope->rtcp_key_id >= 0)
    return (guint32) scope->rtcp_key_id;
  return (guint32) MAX (scope->key_id, 0);
}

/* A failed ledger or the last index stops the stream. */
static gboolean
is_fatal (const GError *cause)
{
  return g_error_matches (cause, MCX_ERROR, MCX_ERROR_FILE) ||
      g_error_matches (cause, MCX_ERROR, MCX_ERROR_LIMIT);
}

static GError *
explain_locked (GstMcxKeyEnc *self, McxTraffic traffic, McxVerdict verdict)
{
  const GError *cause = mcx_sender_get_error (self->sender, traffic);
  gboolean lost_key = verdict == MCX_DROP_NO_KEY && !self->lacked_key[traffic];

  self->lacked_key[traffic] = verdict == MCX_DROP_NO_KEY;
  if (cause && (verdict == MCX_PASSED || is_fatal (cause)))
    return g_error_copy (cause);
  if (!cause ||
      !(gst_mcx_element_is_first_drop_locked (&self->parent, verdict) ||
          lost_key))
    return NULL;

  g_autofree gchar *remedy = verdict == MCX_DROP_NO_KEY &&
          mcx_sender_get_key (self->sender, traffic)->choice.lacks_all
      ? gst_mcx_keys_advise_locked (&self->parent)
      : NULL;
  GError *warning = NULL;

  mcx_set_error (&warning, (McxError) cause->code, "dropping %s: %s%s%s",
      traffic == MCX_TRAFFIC_RTP ? "RTP" : "RTCP", cause->message,
      remedy ? "; " : "", remedy ? remedy : "");
  return warning;
}

static void
log_choice_locked (GstMcxKeyEnc *self, McxTraffic traffic)
{
  const McxSendKey *send = mcx_sender_get_key (self->sender, traffic);
  gint64 id = send->key ? (gint64) send->key->data.id : -1;

  if (G_LIKELY (id == self->logged_key[traffic]))
    return;
  self->logged_key[traffic] = id;
  if (send->key)
    GST_CAT_INFO_OBJECT (gst_mcx_key_enc_debug, self,
        "sending %s under %s %08x, with CS-ID %u and CSB-ID %08x",
        traffic == MCX_TRAFFIC_RTP ? "RTP" : "RTCP",
        mcx_key_type_info (send->key->data.id)->name, send->key->data.id,
        send->id.cs_id, send->id.csb_id);
}

/* Returns whether the packet may be sent. Sets *@stop if no more may. */
static gboolean
protect_packet (GstMcxKeyEnc *self, McxTraffic traffic, GstMcxPacket *packet,
    gboolean *stop)
{
  GstMcxElement *element = &self->parent;
  g_autoptr (GError) problem = NULL;

  g_mutex_lock (&element->lock);
  McxVerdict verdict = protect_locked (self, traffic, packet, &problem);
  if (G_UNLIKELY (verdict == MCX_DROP_NO_KEY)) {
    guint32 id = wanted_key_locked (self, traffic);
    g_mutex_unlock (&element->lock);
    gboolean retry = gst_mcx_element_request_key (element, &id, 1);
    g_mutex_lock (&element->lock);
    if (retry)
      verdict = protect_locked (self, traffic, packet, &problem);
  }
  element->counts[verdict]++;
  log_choice_locked (self, traffic);
  if (G_UNLIKELY (verdict != MCX_PASSED))
    gst_mcx_report_log_drop (gst_mcx_key_enc_debug, element, "dropped", traffic,
        ((McxReader){ packet->data, packet->size }), verdict);
  if (!problem)
    problem = explain_locked (self, traffic, verdict);
  g_mutex_unlock (&element->lock);

  *stop = problem && is_fatal (problem);
  if (*stop && problem->code == MCX_ERROR_FILE)
    gst_mcx_report_error_as (element, RESOURCE, WRITE, problem);
  else if (*stop)
    gst_mcx_report_error_as (element, STREAM, ENCODE, problem);
  else if (problem)
    gst_mcx_report_warning (element, problem);
  return verdict == MCX_PASSED;
}

static gboolean
has_payload_type (GstPad *pad, gint type)
{
  g_autoptr (GstCaps) caps = gst_pad_get_current_caps (pad);
  gint given;

  return caps &&
      gst_structure_get_int (
          gst_caps_get_structure (caps, 0), "payload", &given) &&
      given == type;
}

/* An RTP pad may carry RTCP as well (RFC 5761). RTP that only begins like RTCP
 * must not pass for it: the server would hold the key to that media. */
static McxTraffic
classify (GstMcxPad *sink, const GstMcxPacket *packet)
{
  if (sink->traffic == MCX_TRAFFIC_RTP &&
      mcx_packet_is_rtcp ((McxReader){ packet->data, packet->size }) &&
      !has_payload_type (GST_PAD (sink), MCX_PAYLOAD_TYPE (packet->data)))
    return MCX_TRAFFIC_RTCP;
  return sink->traffic;
}

/* One buffer or list on its way through a pad. */
typedef struct {
  GstMcxKeyEnc *self;
  GstMcxPad *sink;
  gboolean stop; /* an ERROR is posted */
} EncoderJob;

/* Leaves *@buffer protected, or NULL where it is dropped. */
static gboolean
protect_buffer (GstBuffer **buffer, guint index, gpointer user_data)
{
  EncoderJob *job = user_data;
  GstMcxPacket packet;

  if (job->stop) {
    gst_clear_buffer (buffer);
    return TRUE;
  }
  resume_after_pause (job->self, job->sink, *buffer);
  if (gst_mcx_packet_map (
          &packet, g_steal_pointer (buffer), MCX_MAX_TRAILER_SIZE))
    *buffer = gst_mcx_packet_unmap (&packet,
        protect_packet (
            job->self, classify (job->sink, &packet), &packet, &job->stop));
  else
    gst_mcx_element_count_unreadable (&job->self->parent);
  return TRUE;
}

static GstFlowReturn
chain (GstPad *pad, GstObject *parent, GstBuffer *buffer)
{
  EncoderJob job = { GST_MCX_KEY_ENC (parent), GST_MCX_PAD (pad) };

  gst_mcx_element_tick (&job.self->parent);
  protect_buffer (&buffer, 0, &job);
  return job.stop ? GST_FLOW_ERROR
                  : gst_mcx_pad_push (job.sink, &job.self->parent, buffer);
}

static GstFlowReturn
chain_list (GstPad *pad, GstObject *parent, GstBufferList *list)
{
  EncoderJob job = { GST_MCX_KEY_ENC (parent), GST_MCX_PAD (pad) };

  gst_mcx_element_tick (&job.self->parent);
  list = gst_buffer_list_make_writable (list);
  gst_buffer_list_foreach (list, protect_buffer, &job);

  GstFlowReturn flow = gst_mcx_pad_push (job.sink, &job.self->parent, list);
  return job.stop ? GST_FLOW_ERROR : flow;
}

/* A segment follows each flush and each restart of what is upstream. */
static gboolean
sink_event (GstPad *pad, GstObject *parent, GstEvent *event)
{
  if (GST_EVENT_TYPE (event) == GST_EVENT_SEGMENT)
    resume (GST_MCX_KEY_ENC (parent));
  if (GST_EVENT_TYPE (event) == GST_EVENT_CAPS) {
    GstCaps *caps;

    gst_event_parse_caps (event, &caps);
    GST_MCX_PAD (pad)->traffic = gst_mcx_caps_are (caps, "application/x-rtcp")
        ? MCX_TRAFFIC_RTCP
        : MCX_TRAFFIC_RTP;
  }
  return gst_mcx_pad_event (pad, parent, event);
}

void
gst_mcx_key_enc_set_pad_functions (GstPad *sink)
{
  gst_pad_set_chain_function (sink, chain);
  gst_pad_set_chain_list_function (sink, chain_list);
  gst_pad_set_event_function (sink, sink_event);
}
