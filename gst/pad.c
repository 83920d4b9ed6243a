/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "pad.h"

#include "caps.h"
#include "context.h"
#include "keys.h"
#include "report.h"

typedef GstPadClass GstMcxPadClass;
static GType gst_mcx_pad_get_type (void);
G_DEFINE_FINAL_TYPE (GstMcxPad, gst_mcx_pad, GST_TYPE_PAD)

/* NULL for a src pad whose pair has been released. */
static GstPad *
ref_opposite (GstPad *pad)
{
  GstMcxPad *self = GST_MCX_PAD (pad);

  return self->src ? gst_object_ref (self->src) : g_weak_ref_get (&self->sink);
}

static GstIterator *
iterate_internal_links (GstPad *pad, GstObject *parent)
{
  g_auto (GValue) value = G_VALUE_INIT;
  GstPad *opposite = ref_opposite (pad);

  g_value_take_object (g_value_init (&value, GST_TYPE_PAD), opposite);
  return gst_iterator_new_single (GST_TYPE_PAD, opposite ? &value : NULL);
}

gboolean
gst_mcx_pad_has_event (GstPad *pad, GstEventType type)
{
  g_autoptr (GstEvent) event = gst_pad_get_sticky_event (pad, type, 0);

  return event != NULL;
}

static gboolean
is_flushing (GstPad *pad)
{
  GST_OBJECT_LOCK (pad);
  gboolean flushing = GST_PAD_IS_FLUSHING (pad);
  GST_OBJECT_UNLOCK (pad);
  return flushing;
}

/* Sends the src caps that go with @sink_caps, which may be NULL. */
static gboolean
send_caps (GstMcxPad *sink, GstMcxElement *element, const GstCaps *sink_caps)
{
  GstMcxElementClass *klass = GST_MCX_ELEMENT_GET_CLASS (element);

  g_atomic_int_set (&sink->caps_outdated, FALSE);
  g_autoptr (GstCaps) caps = sink_caps
      ? gst_mcx_caps_translate (sink_caps, sink->src)
      : gst_mcx_caps_assume (sink->src);
  if (klass->finish_caps)
    klass->finish_caps (element, caps);
  if (gst_pad_push_event (sink->src, gst_event_new_caps (caps)))
    return TRUE;
  /* A stop or flush that overtakes caps is no failure to negotiate. */
  g_atomic_int_set (&sink->caps_outdated, TRUE);
  return is_flushing (sink->src);
}

/* Caps that are refused come back as the result of the next push. */
static void
resend_caps (GstMcxPad *sink, GstMcxElement *element)
{
  g_autoptr (GstCaps) caps = gst_pad_get_current_caps (GST_PAD (sink));

  send_caps (sink, element, caps);
}

static gboolean
take_caps_event (GstMcxPad *sink, GstMcxElement *element, GstEvent *event)
{
  g_autoptr (GstEvent) owned = event;
  GstCaps *caps;

  gst_event_parse_caps (owned, &caps);
  gst_mcx_keys_read_caps (element, caps);
  return send_caps (sink, element, caps);
}

gboolean
gst_mcx_pad_event (GstPad *pad, GstObject *parent, GstEvent *event)
{
  GstMcxElement *element = GST_MCX_ELEMENT (parent);
  GstMcxPad *self = GST_MCX_PAD (pad);

  if (gst_mcx_keys_consume_event (element, event))
    return TRUE;
  if (GST_EVENT_TYPE (event) == GST_EVENT_CAPS)
    return take_caps_event (self, element, event);
  if (GST_EVENT_TYPE (event) == GST_EVENT_EOS)
    gst_mcx_report_post_stats (element);
  /* udpsrc and pcapparse send no caps unless they are given some. */
  if (GST_EVENT_TYPE (event) == GST_EVENT_SEGMENT &&
      !gst_pad_has_current_caps (self->src))
    resend_caps (self, element);
  return gst_pad_event_default (pad, parent, event);
}

/* Downstream is not asked: its pools are for other caps and sizes. */
static void
ask_for_padding (GstQuery *query, gsize padding)
{
  GstAllocationParams params = { .padding = padding };

  gst_query_add_allocation_param (query, NULL, &params);
}

static gboolean
handle_query (GstPad *pad, GstObject *parent, GstQuery *query)
{
  gsize padding = GST_MCX_ELEMENT_GET_CLASS (parent)->padding;
  g_autoptr (GstPad) opposite = ref_opposite (pad);
  GstQueryType type = GST_QUERY_TYPE (query);

  if (type == GST_QUERY_CAPS && opposite)
    gst_mcx_caps_answer_query (pad, opposite, query);
  else if (type == GST_QUERY_ACCEPT_CAPS && GST_PAD_IS_SINK (pad))
    gst_mcx_caps_answer_accept (pad, opposite, query);
  else if (type == GST_QUERY_ALLOCATION && padding > 0)
    ask_for_padding (query, padding);
  else if (type != GST_QUERY_CONTEXT ||
      !gst_mcx_context_answer (GST_MCX_ELEMENT (parent), query))
    return gst_pad_query_default (pad, parent, query);
  return TRUE;
}

/* GStreamer activates a pad that is added while a start is only under way, and
 * that start may yet fail or change the engine. */
static gboolean
activate (GstPad *pad, GstObject *parent)
{
  return parent && gst_mcx_element_is_started (GST_MCX_ELEMENT (parent)) &&
      gst_pad_activate_mode (pad, GST_PAD_MODE_PUSH, TRUE);
}

static gboolean
outdate_caps (GstElement *element, GstPad *sink, gpointer user_data)
{
  g_atomic_int_set (&GST_MCX_PAD (sink)->caps_outdated, TRUE);
  return TRUE;
}

void
gst_mcx_pad_outdate_caps (GstMcxElement *element)
{
  gst_element_foreach_sink_pad (GST_ELEMENT (element), outdate_caps, NULL);
}

static void
update_caps (GstMcxPad *sink, GstMcxElement *element)
{
  if (G_UNLIKELY (g_atomic_int_get (&sink->caps_outdated)))
    resend_caps (sink, element);
}

GstFlowReturn
gst_mcx_pad_push (GstMcxPad *sink, GstMcxElement *element, GstBuffer *buffer)
{
  if (!buffer)
    return GST_FLOW_OK;
  update_caps (sink, element);
  return gst_pad_push (sink->src, buffer);
}

GstFlowReturn
gst_mcx_pad_push_list (
    GstMcxPad *sink, GstMcxElement *element, GstBufferList *list)
{
  if (gst_buffer_list_length (list) == 0) {
    gst_buffer_list_unref (list);
    return GST_FLOW_OK;
  }
  update_caps (sink, element);
  return gst_pad_push_list (sink->src, list);
}

static GstMcxPad *
new_pad (McxTraffic traffic, GstPadTemplate *template, const gchar *name)
{
  GstMcxPad *self = g_object_new (gst_mcx_pad_get_type (), "name", name,
      "direction", template->direction, "template", template, NULL);

  self->traffic = traffic;
  return self;
}

GstMcxPad *
gst_mcx_pad_new_pair (McxTraffic traffic, GstPadTemplate *sink_template,
    const gchar *sink_name, GstPadTemplate *src_template, const gchar *src_name)
{
  GstMcxPad *sink = new_pad (traffic, sink_template, sink_name);
  GstMcxPad *src = new_pad (traffic, src_template, src_name);

  sink->src = gst_object_ref_sink (src);
  g_weak_ref_set (&src->sink, sink);
  return sink;
}

gboolean
gst_mcx_pad_claim_name (GstMcxElement *element, const gchar *name)
{
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&element->lock);

  return g_hash_table_add (element->pad_names, g_strdup (name));
}

static void
release_name (GstMcxElement *element, const gchar *name)
{
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&element->lock);

  g_hash_table_remove (element->pad_names, name);
}

gboolean
gst_mcx_pad_add_pair (GstMcxPad *sink, GstElement *element)
{
  g_autoptr (GstPad) owned = gst_object_ref_sink (sink);

  return gst_element_add_pad (element, owned) &&
      gst_element_add_pad (element, sink->src);
}

void
gst_mcx_pad_remove_pair (GstMcxPad *sink, GstElement *element)
{
  g_autofree gchar *name = gst_pad_get_name (sink);

  /* The src pad first: that frees a streaming thread that waits in a probe. */
  gst_pad_set_active (sink->src, FALSE);
  gst_pad_set_active (GST_PAD (sink), FALSE);
  /* That does not wait for the streaming thread where a stop has come first. */
  GST_PAD_STREAM_LOCK (sink);
  GST_PAD_STREAM_UNLOCK (sink);
  /* An element that is being disposed of may have removed it already. */
  if (gst_object_has_as_parent (GST_OBJECT (sink->src), GST_OBJECT (element)))
    gst_element_remove_pad (element, sink->src);
  gst_element_remove_pad (element, GST_PAD (sink));
  release_name (GST_MCX_ELEMENT (element), name);
}

static void
finalize (GObject *object)
{
  GstMcxPad *self = GST_MCX_PAD (object);

  gst_clear_object (&self->src);
  g_weak_ref_clear (&self->sink);
  G_OBJECT_CLASS (gst_mcx_pad_parent_class)->finalize (object);
}

static void
gst_mcx_pad_class_init (GstMcxPadClass *klass)
{
  G_OBJECT_CLASS (klass)->finalize = finalize;
}

static void
gst_mcx_pad_init (GstMcxPad *self)
{
  GstPad *pad = GST_PAD (self);

  g_weak_ref_init (&self->sink, NULL);
  gst_pad_set_activate_function (pad, activate);
  gst_pad_set_event_function (pad, gst_mcx_pad_event);
  gst_pad_set_query_function (pad, handle_query);
  gst_pad_set_iterate_internal_links_function (pad, iterate_internal_links);
}
