/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gstmcxpad.h"

typedef GstPadClass GstMcxPadClass;
static GType gst_mcx_pad_get_type (void);
G_DEFINE_FINAL_TYPE (GstMcxPad, gst_mcx_pad, GST_TYPE_PAD)

/* Ours, and those of srtpenc and srtpdec, which number their further keys. */
static gboolean
is_about_keys (const gchar *field)
{
  static const gchar *const patterns[] = { "mikey", "x-mikey", "srtp-key*",
    "srtp-cipher", "srtp-auth", "srtcp-cipher", "srtcp-auth", "mki", "mki?",
    "mki??" };

  for (gsize i = 0; i < G_N_ELEMENTS (patterns); i++) {
    if (g_pattern_match_simple (patterns[i], field))
      return TRUE;
  }
  return FALSE;
}

static gboolean
copy_field (GQuark field, const GValue *value, gpointer structure)
{
  if (!is_about_keys (g_quark_to_string (field)))
    gst_structure_id_set_value (structure, field, value);
  return TRUE;
}

GstCaps *
gst_mcx_caps_translate (const GstCaps *caps, GstPad *pad)
{
  g_autoptr (GstCaps) types = gst_pad_get_pad_template_caps (pad);

  if (gst_caps_is_any (caps))
    return g_steal_pointer (&types);
  GstCaps *result = gst_caps_new_empty ();
  for (guint t = 0; t < gst_caps_get_size (types); t++) {
    for (guint i = 0; i < gst_caps_get_size (caps); i++) {
      GstStructure *structure =
          gst_structure_copy (gst_caps_get_structure (types, t));
      const GstStructure *given = gst_caps_get_structure (caps, i);

      if (gst_structure_has_name (given, "application/x-rtcp") &&
          gst_structure_has_name (structure, "application/x-srtp"))
        gst_structure_set_name (structure, "application/x-srtcp");
      gst_structure_foreach (given, copy_field, structure);
      result = gst_caps_merge_structure (result, structure);
    }
  }
  return result;
}

/* What both @pad and its peer can do, within @filter. */
static GstCaps *
query_peer (GstPad *pad, GstCaps *filter)
{
  g_autoptr (GstCaps) ours = gst_pad_get_pad_template_caps (pad);
  g_autoptr (GstCaps) theirs = gst_pad_peer_query_caps (pad, filter);

  return gst_caps_intersect_full (theirs, ours, GST_CAPS_INTERSECT_FIRST);
}

/* Answers a caps query on @pad with what the peer of @opposite can do. */
static void
answer_caps_query (GstPad *pad, GstPad *opposite, GstQuery *query)
{
  GstCaps *filter;

  gst_query_parse_caps (query, &filter);
  g_autoptr (GstCaps) far_filter =
      filter ? gst_mcx_caps_translate (filter, opposite) : NULL;
  g_autoptr (GstCaps) far = query_peer (opposite, far_filter);
  g_autoptr (GstCaps) near = gst_mcx_caps_translate (far, pad);
  g_autoptr (GstCaps) result = filter
      ? gst_caps_intersect_full (filter, near, GST_CAPS_INTERSECT_FIRST)
      : gst_caps_ref (near);
  gst_query_set_caps_result (query, result);
}

gboolean
gst_mcx_caps_are (const GstCaps *caps, const gchar *type)
{
  return caps && gst_caps_get_size (caps) == 1 &&
      gst_structure_has_name (gst_caps_get_structure (caps, 0), type);
}

/* A link that was made before its caps were known takes an RTP pad, so that
 * pad takes RTCP too. */
static void
answer_accept_caps (GstPad *sink, GstPad *src, GstQuery *query)
{
  g_autoptr (GstCaps) types = gst_pad_get_pad_template_caps (sink);
  GstCaps *caps;

  gst_query_parse_accept_caps (query, &caps);
  g_autoptr (GstCaps) far = gst_mcx_caps_translate (caps, src);
  gboolean fits = gst_caps_is_subset (caps, types) ||
      (gst_mcx_caps_are (types, "application/x-rtp") &&
          gst_mcx_caps_are (caps, "application/x-rtcp"));
  gst_query_set_accept_caps_result (query,
      fits && gst_caps_is_fixed (far) &&
          gst_pad_peer_query_accept_caps (src, far));
}

/* Writable caps for @src where upstream gives none: downstream's if they leave
 * no choice, and else the bare media type. */
static GstCaps *
assume_caps (GstPad *src)
{
  g_autoptr (GstCaps) wanted = query_peer (src, NULL);

  return gst_caps_make_writable (gst_caps_is_fixed (wanted)
          ? gst_mcx_caps_translate (wanted, src)
          : gst_pad_get_pad_template_caps (src));
}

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

static gboolean
has_event (GstPad *pad, GstEventType type)
{
  g_autoptr (GstEvent) event = gst_pad_get_sticky_event (pad, type, 0);

  return event != NULL;
}

gboolean
gst_mcx_pad_is_flushing (GstPad *pad)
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
      : assume_caps (sink->src);
  if (klass->finish_caps)
    klass->finish_caps (element, caps);
  if (gst_pad_push_event (sink->src, gst_event_new_caps (caps)))
    return TRUE;
  /* A stop or flush that overtakes caps is no failure to negotiate. */
  g_atomic_int_set (&sink->caps_outdated, TRUE);
  return gst_mcx_pad_is_flushing (sink->src);
}

/* Caps that are refused come back as the result of the next push. */
static void
resend_caps (GstMcxPad *sink, GstMcxElement *element)
{
  g_autoptr (GstCaps) caps = gst_pad_get_current_caps (GST_PAD (sink));

  send_caps (sink, element, caps);
}

gboolean
gst_mcx_pad_event (GstPad *pad, GstObject *parent, GstEvent *event)
{
  GstMcxElement *element = GST_MCX_ELEMENT (parent);
  GstMcxPad *self = GST_MCX_PAD (pad);

  if (gst_mcx_keys_consume_event (element, event))
    return TRUE;
  if (GST_EVENT_TYPE (event) == GST_EVENT_CAPS) {
    g_autoptr (GstEvent) owned = event;
    GstCaps *caps;

    gst_event_parse_caps (owned, &caps);
    gst_mcx_keys_read_caps (element, caps);
    return send_caps (self, element, caps);
  }
  if (GST_EVENT_TYPE (event) == GST_EVENT_EOS)
    gst_mcx_stats_post (element);
  /* udpsrc and pcapparse send no caps unless they are given some. */
  if (GST_EVENT_TYPE (event) == GST_EVENT_SEGMENT &&
      !gst_pad_has_current_caps (self->src))
    resend_caps (self, element);
  return gst_pad_event_default (pad, parent, event);
}

static gboolean
handle_query (GstPad *pad, GstObject *parent, GstQuery *query)
{
  gsize padding = GST_MCX_ELEMENT_GET_CLASS (parent)->padding;
  g_autoptr (GstPad) opposite = ref_opposite (pad);
  GstQueryType type = GST_QUERY_TYPE (query);

  if (type == GST_QUERY_CAPS && opposite)
    answer_caps_query (pad, opposite, query);
  else if (type == GST_QUERY_ACCEPT_CAPS && GST_PAD_IS_SINK (pad))
    answer_accept_caps (pad, opposite, query);
  else if (type == GST_QUERY_ALLOCATION && padding > 0)
    /* Downstream is not asked: its pools are for other caps and sizes. */
    gst_query_add_allocation_param (
        query, NULL, &(GstAllocationParams){ .padding = padding });
  else if (type != GST_QUERY_CONTEXT ||
      !gst_mcx_element_answer_context (GST_MCX_ELEMENT (parent), query))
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

GstFlowReturn
gst_mcx_pad_push (GstMcxPad *sink, GstMcxElement *element, gpointer packets)
{
  if (!packets)
    return GST_FLOW_OK;
  gboolean is_list = GST_IS_BUFFER_LIST (packets);

  if (is_list && gst_buffer_list_length (packets) == 0) {
    gst_buffer_list_unref (packets);
    return GST_FLOW_OK;
  }
  if (G_UNLIKELY (g_atomic_int_get (&sink->caps_outdated)))
    resend_caps (sink, element);
  return is_list ? gst_pad_push_list (sink->src, packets)
                 : gst_pad_push (sink->src, packets);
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
gst_mcx_pad_add_pair (GstMcxPad *sink, GstElement *element)
{
  g_autoptr (GstPad) owned = gst_object_ref_sink (sink);

  return gst_element_add_pad (element, owned) &&
      gst_element_add_pad (element, sink->src);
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

/* A memory that is shared or read-only refuses the map. */
static gboolean
map_in_place (GstBuffer *buffer, gsize room, GstMapInfo *map)
{
  if (gst_buffer_n_memory (buffer) != 1 || !gst_buffer_is_writable (buffer))
    return FALSE;
  GstMemory *memory = gst_buffer_peek_memory (buffer, 0);
  gsize offset, max_size,
      size = gst_memory_get_sizes (memory, &offset, &max_size);

  return max_size - offset - size >= room &&
      gst_memory_map (memory, map, GST_MAP_READWRITE);
}

/* New memory with the bytes of @buffer, left mapped; or NULL. */
static GstMemory *
map_copy (GstBuffer *buffer, gsize room, GstMapInfo *map)
{
  GstAllocationParams params = { .padding = room };
  gsize size = gst_buffer_get_size (buffer);
  g_autoptr (GstMemory) memory = gst_allocator_alloc (NULL, size, &params);

  if (!memory || !gst_memory_map (memory, map, GST_MAP_READWRITE))
    return NULL;
  if (size == 0 || gst_buffer_extract (buffer, 0, map->data, size) == size)
    return g_steal_pointer (&memory);
  gst_memory_unmap (memory, map);
  return NULL;
}

/* Takes over both, and returns a writable buffer that holds only @memory. */
static GstBuffer *
replace_memory (GstBuffer *buffer, GstMemory *memory)
{
  if (gst_buffer_is_writable (buffer)) {
    gst_buffer_replace_all_memory (buffer, memory);
    return buffer;
  }
  GstBuffer *copy = gst_buffer_new ();

  gst_buffer_append_memory (copy, memory);
  gst_buffer_copy_into (copy, buffer, GST_BUFFER_COPY_METADATA, 0, (gsize) -1);
  gst_buffer_unref (buffer);
  return copy;
}

gboolean
gst_mcx_packet_map (GstMcxPacket *packet, GstBuffer *buffer, gsize room)
{
  if (!map_in_place (buffer, room, &packet->map)) {
    GstMemory *memory = map_copy (buffer, room, &packet->map);
    if (!memory) {
      gst_buffer_unref (buffer);
      return FALSE;
    }
    buffer = replace_memory (buffer, memory);
  }
  packet->buffer = buffer;
  packet->data = packet->map.data;
  packet->size = packet->map.size;
  return TRUE;
}

GstBuffer *
gst_mcx_packet_unmap (GstMcxPacket *packet, gboolean keep)
{
  GstMemory *memory = packet->map.memory;

  gst_memory_unmap (memory, &packet->map);
  GST_MEMORY_FLAG_UNSET (memory, GST_MEMORY_FLAG_ZERO_PADDED);
  if (!keep) {
    gst_buffer_unref (packet->buffer);
    return NULL;
  }
  gst_memory_resize (memory, 0, packet->size);
  return packet->buffer;
}

/* A stream of its own, in the group of the RTP stream. */
static void
send_stream_start (const GstMcxRtcpMux *mux, GstEvent *rtp_start)
{
  const gchar *rtp_id = "";
  guint group;

  if (rtp_start)
    gst_event_parse_stream_start (rtp_start, &rtp_id);
  g_autofree gchar *id = g_strconcat (rtp_id, "/rtcp", NULL);
  GstEvent *start = gst_event_new_stream_start (id);
  if (rtp_start && gst_event_parse_group_id (rtp_start, &group))
    gst_event_set_group_id (start, group);
  gst_pad_push_event (mux->rtcp->src, start);
}

/* Sends whichever of stream-start, caps and segment the src pad lacks. */
static void
begin_segment (const GstMcxRtcpMux *mux)
{
  GstPad *src = mux->rtcp->src;

  if (!has_event (src, GST_EVENT_STREAM_START)) {
    g_autoptr (GstEvent) start = gst_pad_get_sticky_event (
        GST_PAD (mux->rtp), GST_EVENT_STREAM_START, 0);
    send_stream_start (mux, start);
  }
  if (!gst_pad_has_current_caps (src)) {
    g_autoptr (GstCaps) caps = assume_caps (src);
    gst_pad_push_event (src, gst_event_new_caps (caps));
  }
  if (!has_event (src, GST_EVENT_SEGMENT)) {
    GstEvent *segment =
        gst_pad_get_sticky_event (GST_PAD (mux->rtp), GST_EVENT_SEGMENT, 0);
    if (segment)
      gst_pad_push_event (src, segment);
  }
}

GstFlowReturn
gst_mcx_rtcp_mux_push (const GstMcxRtcpMux *mux, GstMiniObject *packets)
{
  GST_PAD_STREAM_LOCK (mux->rtcp);
  begin_segment (mux);
  GstFlowReturn flow = GST_IS_BUFFER_LIST (packets)
      ? gst_pad_push_list (mux->rtcp->src, GST_BUFFER_LIST (packets))
      : gst_pad_push (mux->rtcp->src, GST_BUFFER (packets));
  GST_PAD_STREAM_UNLOCK (mux->rtcp);
  return flow <= GST_FLOW_NOT_NEGOTIATED ? flow : GST_FLOW_OK;
}

static gboolean
has_begun (const GstMcxRtcpMux *mux)
{
  return has_event (mux->rtcp->src, GST_EVENT_STREAM_START);
}

/* The RTCP sink pad's own stream goes first, also one that is still to come. */
static gboolean
follows_rtp (const GstMcxRtcpMux *mux)
{
  GstPad *sink = GST_PAD (mux->rtcp);

  return !gst_pad_is_linked (sink) ||
      (has_begun (mux) && !has_event (sink, GST_EVENT_STREAM_START));
}

static void
mirror_serialized (const GstMcxRtcpMux *mux, GstEvent *event)
{
  switch (GST_EVENT_TYPE (event)) {
    case GST_EVENT_STREAM_START:
      if (has_begun (mux))
        send_stream_start (mux, event);
      break;
    case GST_EVENT_SEGMENT:
      if (has_begun (mux))
        gst_pad_push_event (mux->rtcp->src, gst_event_ref (event));
      break;
    case GST_EVENT_EOS:
      /* Also where no RTCP came: a sink there waits for it. */
      begin_segment (mux);
      gst_pad_push_event (mux->rtcp->src, gst_event_ref (event));
      break;
    case GST_EVENT_FLUSH_STOP:
      gst_pad_push_event (mux->rtcp->src, gst_event_ref (event));
      break;
    default:
      break;
  }
}

void
gst_mcx_rtcp_mux_mirror (const GstMcxRtcpMux *mux, GstEvent *event)
{
  if (!follows_rtp (mux))
    return;
  if (GST_EVENT_TYPE (event) == GST_EVENT_FLUSH_START) {
    gst_pad_push_event (mux->rtcp->src, gst_event_ref (event));
  } else if (GST_EVENT_IS_SERIALIZED (event)) {
    GST_PAD_STREAM_LOCK (mux->rtcp);
    mirror_serialized (mux, event);
    GST_PAD_STREAM_UNLOCK (mux->rtcp);
  }
}
