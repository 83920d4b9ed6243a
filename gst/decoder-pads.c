/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The pads of mcxkeydec, and the packets that go through them. */
#include "decoder.h"

#include "packet.h"
#include "report.h"

/* RTP comes first: a link that caps do not decide takes the first that fits. */
static GstStaticPadTemplate templates[][2] = {
  [MCX_TRAFFIC_RTP] = {
    GST_STATIC_PAD_TEMPLATE ("rtp_sink", GST_PAD_SINK, GST_PAD_ALWAYS,
        GST_STATIC_CAPS ("application/x-srtp; application/x-rtp")),
    GST_STATIC_PAD_TEMPLATE ("rtp_src", GST_PAD_SRC, GST_PAD_ALWAYS,
        GST_STATIC_CAPS ("application/x-rtp")),
  },
  [MCX_TRAFFIC_RTCP] = {
    GST_STATIC_PAD_TEMPLATE ("rtcp_sink", GST_PAD_SINK, GST_PAD_ALWAYS,
        GST_STATIC_CAPS ("application/x-srtcp; application/x-rtcp")),
    GST_STATIC_PAD_TEMPLATE ("rtcp_src", GST_PAD_SRC, GST_PAD_ALWAYS,
        GST_STATIC_CAPS ("application/x-rtcp")),
  },
};

/* The drops that the user can mend. The others are only counted. */
static const gchar *const advice[MCX_N_VERDICTS] = {
  [MCX_DROP_NO_KEY] = "that key is missing or not yet active; give its message "
                      "in mikey or mikey-location",
  [MCX_DROP_OUT_OF_SCOPE] = "that key is not for this traffic, or not within "
                            "group, peer, key-id and trusted-signers",
  [MCX_DROP_REVOKED] = "that key is revoked; the sender needs a newer one",
  [MCX_DROP_EXPIRED] = "that key has expired; the sender needs a newer one",
  [MCX_DROP_UNKNOWN_TALKER] =
      "their 4-byte MKI fits no known talker; list the senders in talkers",
};

/* The likeliest key ID, and then the others that the packet could mean. */
static gchar *
describe_key_ids (const McxOpened *opened)
{
  GString *text = g_string_new (opened->n_key_ids > 0 ? "key" : "their key");

  for (guint i = 0; i < opened->n_key_ids; i++)
    g_string_append_printf (text, "%s %08x%s",
        i == 0 ? "" : (i == 1 ? " (or" : " or"), opened->key_ids[i],
        i > 0 && i + 1 == opened->n_key_ids ? ")" : "");
  return g_string_free (text, FALSE);
}

static GError *
explain_drop_locked (
    GstMcxElement *element, McxVerdict verdict, const McxOpened *opened)
{
  if (!advice[verdict] ||
      !gst_mcx_report_is_first_drop_locked (element, verdict))
    return NULL;
  g_autofree gchar *key = describe_key_ids (opened);
  return g_error_new (MCX_ERROR, MCX_ERROR_NO_KEY,
      "dropping packets under %s: %s", key, advice[verdict]);
}

static gboolean
open_packet (GstMcxKeyDec *self, McxTraffic traffic, GstMcxPacket *packet)
{
  GstMcxElement *element = &self->parent;
  g_autoptr (GError) warning = NULL;
  GstMessage *talker = NULL;
  McxOpened opened;

  g_mutex_lock (&element->lock);
  McxVerdict verdict = mcx_receiver_open (
      self->receiver, traffic, packet->data, &packet->size, &opened);
  if (G_UNLIKELY (verdict == MCX_DROP_NO_KEY)) {
    g_mutex_unlock (&element->lock);
    gboolean retry =
        gst_mcx_element_request_key (element, opened.key_ids, opened.n_key_ids);
    g_mutex_lock (&element->lock);
    if (retry)
      verdict = mcx_receiver_open (
          self->receiver, traffic, packet->data, &packet->size, &opened);
  }
  element->counts[verdict]++;
  if (G_UNLIKELY (verdict != MCX_PASSED))
    warning = explain_drop_locked (element, verdict, &opened);
  else if (G_UNLIKELY (opened.new_talker))
    talker = gst_mcx_report_new_talker_locked (element, &opened.stream);
  g_mutex_unlock (&element->lock);

  if (warning)
    gst_mcx_report_warning (element, warning);
  if (talker)
    gst_element_post_message (GST_ELEMENT (self), talker);
  return verdict == MCX_PASSED;
}

/* Takes over @buffer. Returns it in the clear, or NULL where it is dropped.
 * @muxed tells of RTCP that came in on the RTP pad. */
static GstBuffer *
open_buffer (GstMcxKeyDec *self, const GstMcxPad *sink, GstBuffer *buffer,
    gboolean *muxed)
{
  McxTraffic traffic = sink->traffic;
  GstMcxPacket packet;

  *muxed = FALSE;
  if (!gst_mcx_packet_map (&packet, buffer, 0)) {
    gst_mcx_report_unreadable (&self->parent);
    return NULL;
  }
  if (traffic == MCX_TRAFFIC_RTP)
    traffic = mcx_packet_classify (packet.data, packet.size);
  *muxed = traffic != sink->traffic;
  return gst_mcx_packet_unmap (&packet, open_packet (self, traffic, &packet));
}

/* An unlinked rtcp_src must not make its source stop the whole pipeline. */
static GstFlowReturn
excuse_unlinked_rtcp (const GstMcxPad *sink, GstFlowReturn flow)
{
  return flow == GST_FLOW_NOT_LINKED && sink->traffic == MCX_TRAFFIC_RTCP
      ? GST_FLOW_OK
      : flow;
}

static GstFlowReturn
chain (GstPad *pad, GstObject *parent, GstBuffer *buffer)
{
  GstMcxKeyDec *self = GST_MCX_KEY_DEC (parent);
  GstMcxPad *sink = GST_MCX_PAD (pad);
  gboolean muxed;

  mcx_keyring_tick (self->parent.keyring);
  buffer = open_buffer (self, sink, buffer, &muxed);
  if (buffer && muxed)
    return gst_mcx_rtcp_mux_push (&self->pads, GST_MINI_OBJECT (buffer));
  return excuse_unlinked_rtcp (
      sink, gst_mcx_pad_push (sink, &self->parent, buffer));
}

typedef struct {
  GstMcxKeyDec *self;
  GstMcxPad *sink;
  GstBufferList *muxed; /* the RTCP that was taken out, or NULL */
} ListJob;

static gboolean
open_item (GstBuffer **buffer, guint index, gpointer user_data)
{
  ListJob *job = user_data;
  gboolean muxed;

  *buffer = open_buffer (job->self, job->sink, *buffer, &muxed);
  if (*buffer && muxed) {
    if (!job->muxed)
      job->muxed = gst_buffer_list_new ();
    gst_buffer_list_add (job->muxed, g_steal_pointer (buffer));
  }
  return TRUE;
}

static GstFlowReturn
chain_list (GstPad *pad, GstObject *parent, GstBufferList *list)
{
  GstMcxKeyDec *self = GST_MCX_KEY_DEC (parent);
  ListJob job = { self, GST_MCX_PAD (pad) };

  mcx_keyring_tick (self->parent.keyring);
  list = gst_buffer_list_make_writable (list);
  gst_buffer_list_foreach (list, open_item, &job);

  GstFlowReturn flow = excuse_unlinked_rtcp (
      job.sink, gst_mcx_pad_push_list (job.sink, &self->parent, list));
  GstFlowReturn muxed_flow = job.muxed
      ? gst_mcx_rtcp_mux_push (&self->pads, GST_MINI_OBJECT (job.muxed))
      : GST_FLOW_OK;
  return flow == GST_FLOW_OK ? muxed_flow : flow;
}

static gboolean
rtp_sink_event (GstPad *pad, GstObject *parent, GstEvent *event)
{
  g_autoptr (GstEvent) kept = gst_event_ref (event);
  gboolean handled = gst_mcx_pad_event (pad, parent, event);

  gst_mcx_rtcp_mux_mirror (&GST_MCX_KEY_DEC (parent)->pads, kept);
  return handled;
}

static GstMcxPad *
add_pair (GstElement *element, McxTraffic traffic)
{
  const gchar *sink_name = templates[traffic][0].name_template;
  const gchar *src_name = templates[traffic][1].name_template;
  GstMcxPad *sink = gst_mcx_pad_new_pair (traffic,
      gst_element_get_pad_template (element, sink_name), sink_name,
      gst_element_get_pad_template (element, src_name), src_name);

  gst_pad_set_chain_function (GST_PAD (sink), chain);
  gst_pad_set_chain_list_function (GST_PAD (sink), chain_list);
  gst_mcx_pad_add_pair (sink, element);
  return sink;
}

void
gst_mcx_key_dec_add_pads (GstMcxKeyDec *self)
{
  self->pads.rtp = add_pair (GST_ELEMENT (self), MCX_TRAFFIC_RTP);
  self->pads.rtcp = add_pair (GST_ELEMENT (self), MCX_TRAFFIC_RTCP);
  gst_pad_set_event_function (GST_PAD (self->pads.rtp), rtp_sink_event);
}

void
gst_mcx_key_dec_install_pads (GstElementClass *klass)
{
  for (gsize i = 0; i < G_N_ELEMENTS (templates); i++) {
    gst_element_class_add_static_pad_template (klass, &templates[i][0]);
    gst_element_class_add_static_pad_template (klass, &templates[i][1]);
  }
}
