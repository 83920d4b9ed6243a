/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "report.h"

#include "srtp/packet.h"

static GQuark
choose_code (GstMessageType type, const GError *error, gint *code)
{
  static const struct {
    McxError cause;
    GQuark (*domain) (void);
    gint code;
  } codes[] = {
    { MCX_ERROR_NO_KEY, gst_stream_error_quark,
        GST_STREAM_ERROR_DECRYPT_NOKEY },
    { MCX_ERROR_KEYSTREAM, gst_stream_error_quark, GST_STREAM_ERROR_ENCODE },
    { MCX_ERROR_FILE, gst_resource_error_quark, GST_RESOURCE_ERROR_OPEN_READ },
    { MCX_ERROR_AMBIGUOUS, gst_resource_error_quark,
        GST_RESOURCE_ERROR_SETTINGS },
    { MCX_ERROR_IDENTITY, gst_resource_error_quark,
        GST_RESOURCE_ERROR_SETTINGS },
  };

  for (gsize i = 0; i < G_N_ELEMENTS (codes); i++) {
    *code = codes[i].code;
    if (g_error_matches (error, MCX_ERROR, (gint) codes[i].cause))
      return codes[i].domain ();
  }
  /* A start fails for its settings, and later a message for what it holds. */
  *code = type == GST_MESSAGE_ERROR ? GST_RESOURCE_ERROR_SETTINGS
                                    : GST_STREAM_ERROR_DECRYPT;
  return type == GST_MESSAGE_ERROR ? GST_RESOURCE_ERROR : GST_STREAM_ERROR;
}

void
gst_mcx_report (GstMcxElement *self, GstMessageType type, GQuark domain,
    gint code, const GError *error, const gchar *file, const gchar *function,
    gint line)
{
  if (!domain)
    domain = choose_code (type, error, &code);
  gst_debug_log (GST_CAT_DEFAULT,
      type == GST_MESSAGE_ERROR ? GST_LEVEL_ERROR : GST_LEVEL_WARNING, file,
      function, line, G_OBJECT (self), "%s", error->message);
  gst_element_message_full (GST_ELEMENT (self), type, domain, code,
      g_strdup (error->message), g_strdup (mcx_error_nick (error)), file,
      function, line);
}

gboolean
gst_mcx_report_is_first_drop_locked (GstMcxElement *self, McxVerdict verdict)
{
  gboolean first = !(self->warned & 1U << verdict);

  self->warned |= 1U << verdict;
  return first;
}

gchar *
gst_mcx_report_describe_packet (McxTraffic traffic, McxReader packet)
{
  const gchar *name = traffic == MCX_TRAFFIC_RTP ? "RTP" : "RTCP";
  McxPacketHeader header;

  if (!mcx_packet_parse_header (packet, traffic, &header))
    return g_strdup_printf ("%s of %zu bytes", name, packet.size);
  if (traffic == MCX_TRAFFIC_RTCP)
    return g_strdup_printf ("RTCP of SSRC %08x", header.ssrc);
  return g_strdup_printf ("RTP %u of SSRC %08x", header.seq, header.ssrc);
}

void
gst_mcx_report_unreadable (GstMcxElement *self)
{
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&self->lock);

  self->counts[MCX_DROP_MALFORMED]++;
}

/* Leaves out what is not known. A GstStructure holds only valid UTF-8. */
static void
set_text (GstStructure *structure, const gchar *field, const gchar *text)
{
  if (!text || !*text)
    return;
  g_autofree gchar *valid = g_utf8_make_valid (text, -1);
  gst_structure_set (structure, field, G_TYPE_STRING, valid, NULL);
}

/* As mcxkey and the errors print it. */
static void
set_hex_id (GstStructure *structure, guint32 id)
{
  g_autofree gchar *hex = g_strdup_printf ("%08x", id);

  set_text (structure, "key-id-hex", hex);
}

static void
set_nick (GstStructure *structure, const gchar *field, GType type, gint value)
{
  g_autoptr (GEnumClass) values = g_type_class_ref (type);

  set_text (structure, field, g_enum_get_value (values, value)->value_nick);
}

static GstStructure *
describe_key (const McxKey *key, McxKeyState state)
{
  GstStructure *structure =
      gst_structure_new ("mcx-key", "key-id", G_TYPE_UINT, mcx_key_get_id (key),
          "security-gateway", G_TYPE_BOOLEAN, key->data.gateway, NULL);
  g_autofree gchar *groups = g_strjoinv (",", key->data.groups);

  set_hex_id (structure, mcx_key_get_id (key));
  set_nick (structure, "type", MCX_TYPE_KEY_TYPE, mcx_key_get_key_type (key));
  set_nick (structure, "state", MCX_TYPE_KEY_STATE, state);
  set_text (structure, "signer", mcx_key_get_signer (key));
  set_text (structure, "group", groups);
  return structure;
}

/* The message about @key, if that concerns the element; or else perhaps the
 * @warning that it is passed over. */
static GstMessage *
make_key_message (GstMcxElement *self, McxKeyring *keyring, McxKey *key,
    McxKeyState *state, GError **warning)
{
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&self->lock);
  McxScope scope = gst_mcx_element_peek_scope_locked (self);
  g_autoptr (McxKey) ours = self->started
      ? mcx_keyring_describe (keyring, &scope, key, state, warning)
      : NULL;

  if (!ours)
    return NULL;
  self->warned = 0;
  /* Requests that bring keys are no flood. */
  gst_mcx_throttle_clear (&self->requests);
  return gst_message_new_element (
      GST_OBJECT (self), describe_key (ours, *state));
}

/* Another thread, or a handler, may change the key again and get its message
 * out first. The last one on the bus must not call a revoked key active. */
void
gst_mcx_report_key (GstMcxElement *self, McxKeyring *keyring, McxKey *key)
{
  for (gint told = -1;;) {
    g_autoptr (GError) warning = NULL;
    McxKeyState state = MCX_KEY_STATE_REMOVED;
    g_autoptr (GstMessage) message =
        make_key_message (self, keyring, key, &state, &warning);

    if (warning)
      gst_mcx_report_warning (self, warning);
    if (!message || (gint) state == told)
      return;
    told = (gint) state;
    GST_INFO_OBJECT (
        self, "%" GST_PTR_FORMAT, gst_message_get_structure (message));
    gst_element_post_message (GST_ELEMENT (self), g_steal_pointer (&message));
  }
}

void
gst_mcx_report_held_keys (GstMcxElement *self)
{
  g_auto (McxScope) scope = MCX_SCOPE_INIT;
  g_autoptr (McxKeyring) keyring = gst_mcx_element_ref_keyring (self, &scope);
  g_autoptr (GPtrArray) keys = mcx_keyring_list_keys_of (keyring, &scope);

  for (guint i = 0; i < keys->len; i++)
    gst_mcx_report_key (self, keyring, keys->pdata[i]);
}

static GstStructure *
describe_stream (const gchar *name, const McxStreamInfo *stream)
{
  GstStructure *structure = gst_structure_new (name, "ssrc", G_TYPE_UINT,
      stream->ssrc, "key-id", G_TYPE_UINT, stream->key_id, "guk-id",
      G_TYPE_UINT, stream->csb_id, "roc", G_TYPE_UINT, stream->roc, NULL);

  set_hex_id (structure, stream->key_id);
  set_text (structure, "uri", stream->talker);
  return structure;
}

GstMessage *
gst_mcx_report_new_talker_locked (
    GstMcxElement *self, const McxStreamInfo *stream)
{
  GstStructure *structure = describe_stream ("mcx-talker", stream);

  GST_CAT_INFO_OBJECT (
      gst_mcx_key_dec_debug, self, "%" GST_PTR_FORMAT, structure);
  return gst_message_new_element (GST_OBJECT (self), structure);
}

/* Packets wait for the lock, so streams are only copied under it. */
typedef struct {
  GArray *streams;
  GStringChunk *talkers;
} Snapshot;

static void
copy_stream (const McxStreamInfo *stream, gpointer user_data)
{
  Snapshot *snapshot = user_data;
  McxStreamInfo copy = *stream;

  if (copy.talker)
    copy.talker = g_string_chunk_insert (snapshot->talkers, copy.talker);
  g_array_append_val (snapshot->streams, copy);
}

static void
set_streams (GstStructure *stats, const GArray *streams)
{
  GValue array = G_VALUE_INIT;

  gst_value_array_init (&array, streams->len);
  for (guint i = 0; i < streams->len; i++) {
    const McxStreamInfo *stream = &g_array_index (streams, McxStreamInfo, i);
    GstStructure *structure = describe_stream ("mcx-stream", stream);
    GValue item = G_VALUE_INIT;

    gst_structure_set (structure, "rtcp", G_TYPE_BOOLEAN, stream->rtcp,
        "mki-length", G_TYPE_UINT, stream->mki_length, "packets", G_TYPE_UINT64,
        stream->packets, NULL);
    g_value_take_boxed (g_value_init (&item, GST_TYPE_STRUCTURE), structure);
    gst_value_array_append_and_take_value (&array, &item);
  }
  gst_structure_take_value (stats, "streams", &array);
}

GstStructure *
gst_mcx_report_stats (GstMcxElement *self)
{
  GstStructure *stats = gst_structure_new_empty ("application/x-mcx-stats");
  g_autoptr (GArray) streams =
      g_array_new (FALSE, FALSE, sizeof (McxStreamInfo));
  g_autoptr (GStringChunk) talkers = g_string_chunk_new (256);
  guint64 dropped = 0;

  g_mutex_lock (&self->lock);
  if (GST_MCX_ELEMENT_GET_CLASS (self)->add_stats)
    GST_MCX_ELEMENT_GET_CLASS (self)->add_stats (self, stats);
  for (McxVerdict verdict = 0; verdict < MCX_N_VERDICTS; verdict++) {
    gst_structure_set (stats, mcx_verdict_name (verdict), G_TYPE_UINT64,
        self->counts[verdict], NULL);
    if (verdict != MCX_PASSED)
      dropped += self->counts[verdict];
  }
  if (self->keyring)
    GST_MCX_ELEMENT_GET_CLASS (self)->foreach_stream (
        self, copy_stream, &(Snapshot){ streams, talkers });
  g_mutex_unlock (&self->lock);

  gst_structure_set (stats, "dropped", G_TYPE_UINT64, dropped, NULL);
  set_streams (stats, streams);
  return stats;
}

void
gst_mcx_report_post_stats (GstMcxElement *self)
{
  GstStructure *stats = gst_mcx_report_stats (self);

  gst_structure_set_name (stats, "mcx-stats");
  gst_element_post_message (
      GST_ELEMENT (self), gst_message_new_element (GST_OBJECT (self), stats));
}

static void
post_stats (GstElement *element, gpointer unused)
{
  gst_mcx_report_post_stats (GST_MCX_ELEMENT (element));
}

/* The whole process shares the clock's thread, so no bus handler runs on it. */
static gboolean
on_stats_timer (
    GstClock *clock, GstClockTime time, GstClockID id, gpointer element)
{
  g_autoptr (GstMcxElement) self = g_weak_ref_get (element);

  if (self)
    gst_element_call_async (GST_ELEMENT (self), post_stats, NULL, NULL);
  return TRUE;
}

/* The system's clock, since the pipeline's stands still while nothing comes. */
void
gst_mcx_report_schedule_stats_locked (GstMcxElement *self)
{
  GstClockTime interval = self->settings.stats_interval * GST_MSECOND;

  if (self->stats_timer)
    gst_clock_id_unschedule (self->stats_timer);
  g_clear_pointer (&self->stats_timer, gst_clock_id_unref);
  if (!self->started || interval == 0)
    return;

  g_autoptr (GstClock) clock = gst_system_clock_obtain ();
  self->stats_timer = gst_clock_new_periodic_id (
      clock, gst_clock_get_time (clock) + interval, interval);
  gst_clock_id_wait_async (self->stats_timer, on_stats_timer,
      gst_mcx_element_new_weak_ref (self), gst_mcx_element_free_weak_ref);
}
