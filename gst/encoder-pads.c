/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The request pads of mcxkeyenc, and the packets that go through them. */
#include "encoder.h"

#include <string.h>

#include "caps.h"
#include "keys.h"
#include "packet.h"
#include "report.h"
#include "srtp/packet.h"

/* RTP comes first: a link that caps do not decide takes the first that fits. */
static GstStaticPadTemplate templates[][2] = {
  [MCX_TRAFFIC_RTP] = {
    GST_STATIC_PAD_TEMPLATE ("rtp_sink_%u", GST_PAD_SINK, GST_PAD_REQUEST,
        GST_STATIC_CAPS ("application/x-rtp")),
    GST_STATIC_PAD_TEMPLATE ("rtp_src_%u", GST_PAD_SRC, GST_PAD_SOMETIMES,
        GST_STATIC_CAPS ("application/x-srtp")),
  },
  [MCX_TRAFFIC_RTCP] = {
    GST_STATIC_PAD_TEMPLATE ("rtcp_sink_%u", GST_PAD_SINK, GST_PAD_REQUEST,
        GST_STATIC_CAPS ("application/x-rtcp")),
    GST_STATIC_PAD_TEMPLATE ("rtcp_src_%u", GST_PAD_SRC, GST_PAD_SOMETIMES,
        GST_STATIC_CAPS ("application/x-srtcp")),
  },
};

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
      !(gst_mcx_report_is_first_drop_locked (&self->parent, verdict) ||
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
  McxVerdict verdict =
      gst_mcx_key_enc_protect_locked (self, traffic, packet, &problem);
  if (G_UNLIKELY (verdict == MCX_DROP_NO_KEY)) {
    guint32 id = wanted_key_locked (self, traffic);
    g_mutex_unlock (&element->lock);
    gboolean retry = gst_mcx_element_request_key (element, &id, 1);
    g_mutex_lock (&element->lock);
    if (retry)
      verdict =
          gst_mcx_key_enc_protect_locked (self, traffic, packet, &problem);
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
} Job;

/* Takes over @buffer. Returns it protected, or NULL where it is dropped. */
static GstBuffer *
protect (Job *job, GstBuffer *buffer)
{
  GstMcxPacket packet;

  gst_mcx_key_enc_note_time (job->self, job->sink, buffer);
  if (!gst_mcx_packet_map (&packet, buffer, MCX_MAX_TRAILER_SIZE)) {
    gst_mcx_report_unreadable (&job->self->parent);
    return NULL;
  }
  return gst_mcx_packet_unmap (&packet,
      protect_packet (
          job->self, classify (job->sink, &packet), &packet, &job->stop));
}

static GstFlowReturn
chain (GstPad *pad, GstObject *parent, GstBuffer *buffer)
{
  Job job = { GST_MCX_KEY_ENC (parent), GST_MCX_PAD (pad) };

  gst_mcx_element_tick (&job.self->parent);
  buffer = protect (&job, buffer);
  return job.stop ? GST_FLOW_ERROR
                  : gst_mcx_pad_push (job.sink, &job.self->parent, buffer);
}

static gboolean
protect_item (GstBuffer **buffer, guint index, gpointer user_data)
{
  Job *job = user_data;

  if (job->stop)
    gst_clear_buffer (buffer);
  else
    *buffer = protect (job, *buffer);
  return TRUE;
}

static GstFlowReturn
chain_list (GstPad *pad, GstObject *parent, GstBufferList *list)
{
  Job job = { GST_MCX_KEY_ENC (parent), GST_MCX_PAD (pad) };

  gst_mcx_element_tick (&job.self->parent);
  list = gst_buffer_list_make_writable (list);
  gst_buffer_list_foreach (list, protect_item, &job);

  GstFlowReturn flow =
      gst_mcx_pad_push_list (job.sink, &job.self->parent, list);
  return job.stop ? GST_FLOW_ERROR : flow;
}

/* A segment follows each flush and each restart of what is upstream. */
static gboolean
sink_event (GstPad *pad, GstObject *parent, GstEvent *event)
{
  if (GST_EVENT_TYPE (event) == GST_EVENT_SEGMENT)
    gst_mcx_key_enc_resume (GST_MCX_KEY_ENC (parent));
  if (GST_EVENT_TYPE (event) == GST_EVENT_CAPS) {
    GstCaps *caps;

    gst_event_parse_caps (event, &caps);
    GST_MCX_PAD (pad)->traffic = gst_mcx_caps_are (caps, "application/x-rtcp")
        ? MCX_TRAFFIC_RTCP
        : MCX_TRAFFIC_RTP;
  }
  return gst_mcx_pad_event (pad, parent, event);
}

/* Every template's name ends in "%u". */
static gint
prefix_length (const GstPadTemplate *template)
{
  return (gint) (strlen (template->name_template) - strlen ("%u"));
}

static gchar *
name_pad (const GstPadTemplate *template, guint number)
{
  return g_strdup_printf (
      "%.*s%u", prefix_length (template), template->name_template, number);
}

static gboolean
claim (GstElement *element, const GstPadTemplate *template, guint number)
{
  g_autofree gchar *name = name_pad (template, number);

  return gst_mcx_pad_claim_name (GST_MCX_ELEMENT (element), name);
}

/* Claims the number in @name, or without one the lowest that is free. */
static gboolean
number_pad (GstElement *element, const GstPadTemplate *template,
    const gchar *name, guint *number)
{
  gint prefix = prefix_length (template);
  guint64 wanted;

  if (!name || g_str_equal (name, template->name_template)) {
    for (*number = 0; !claim (element, template, *number);)
      ++*number;
    return TRUE;
  }
  if (strncmp (name, template->name_template, prefix) != 0 ||
      !g_ascii_string_to_unsigned (
          name + prefix, 10, 0, G_MAXUINT, &wanted, NULL))
    return FALSE;
  *number = (guint) wanted;
  return claim (element, template, *number);
}

/* Whether @src's element has a `caps` property that names RTCP. */
static gboolean
promises_rtcp (GstPad *src)
{
  g_autoptr (GstElement) element = gst_pad_get_parent_element (src);
  GParamSpec *spec = element
      ? g_object_class_find_property (G_OBJECT_GET_CLASS (element), "caps")
      : NULL;
  g_autoptr (GstCaps) caps = NULL;

  if (spec && spec->value_type == GST_TYPE_CAPS &&
      spec->flags & G_PARAM_READABLE)
    g_object_get (element, "caps", &caps, NULL);
  return gst_mcx_caps_are (caps, "application/x-rtcp");
}

/* appsrc answers a caps query with ANY until it runs, and a request does not
 * say whom it is for. So a plain link takes an RTP pad, which is replaced here.
 */
static void
on_linked (GstPad *sink, GstPad *src, gpointer unused)
{
  g_autoptr (GstElement) element = gst_pad_get_parent_element (sink);

  if (!element || !promises_rtcp (src) ||
      gst_pad_is_linked (GST_MCX_PAD (sink)->src))
    return;

  g_autoptr (GstPad) rtcp = gst_element_request_pad_simple (
      element, templates[MCX_TRAFFIC_RTCP][0].name_template);
  gst_element_release_request_pad (element, sink);
  gst_pad_link_full (src, rtcp, GST_PAD_LINK_CHECK_NOTHING);
}

static GstPad *
request_new_pad (GstElement *element, GstPadTemplate *template,
    const gchar *name, const GstCaps *caps)
{
  McxTraffic traffic = g_str_has_prefix (template->name_template, "rtcp")
      ? MCX_TRAFFIC_RTCP
      : MCX_TRAFFIC_RTP;
  GstPadTemplate *src_template = gst_element_get_pad_template (
      element, templates[traffic][1].name_template);
  guint number;

  if (!number_pad (element, template, name, &number))
    return NULL;
  g_autofree gchar *sink_name = name_pad (template, number);
  g_autofree gchar *src_name = name_pad (src_template, number);
  GstMcxPad *sink = gst_mcx_pad_new_pair (
      traffic, template, sink_name, src_template, src_name);

  gst_pad_set_chain_function (GST_PAD (sink), chain);
  gst_pad_set_chain_list_function (GST_PAD (sink), chain_list);
  gst_pad_set_event_function (GST_PAD (sink), sink_event);
  if (!name && traffic == MCX_TRAFFIC_RTP)
    g_signal_connect (sink, "linked", G_CALLBACK (on_linked), NULL);
  return gst_mcx_pad_add_pair (sink, element) ? GST_PAD (sink) : NULL;
}

static void
release_pad (GstElement *element, GstPad *pad)
{
  gst_mcx_pad_remove_pair (GST_MCX_PAD (pad), element);
}

void
gst_mcx_key_enc_install_pads (GstElementClass *klass)
{
  for (gsize i = 0; i < G_N_ELEMENTS (templates); i++) {
    gst_element_class_add_static_pad_template (klass, &templates[i][0]);
    gst_element_class_add_static_pad_template (klass, &templates[i][1]);
  }
  klass->request_new_pad = request_new_pad;
  klass->release_pad = release_pad;
}
