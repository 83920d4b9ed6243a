/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gstmcxreport.h"

GST_DEBUG_CATEGORY (gst_mcx_debug);
GST_DEBUG_CATEGORY (gst_mcx_key_enc_debug);
GST_DEBUG_CATEGORY (gst_mcx_key_dec_debug);

static GQuark
choose_code (GstMessageType type, const GError *error, gint *code)
{
  static const struct {
    McxError cause;
    gint code;
    GQuark (*domain) (void);
  } codes[] = {
    { MCX_ERROR_NO_KEY, GST_STREAM_ERROR_DECRYPT_NOKEY,
        gst_stream_error_quark },
    { MCX_ERROR_KEYSTREAM, GST_STREAM_ERROR_ENCODE, gst_stream_error_quark },
    { MCX_ERROR_FILE, GST_RESOURCE_ERROR_OPEN_READ, gst_resource_error_quark },
    { MCX_ERROR_AMBIGUOUS, GST_RESOURCE_ERROR_SETTINGS,
        gst_resource_error_quark },
    { MCX_ERROR_IDENTITY, GST_RESOURCE_ERROR_SETTINGS,
        gst_resource_error_quark },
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
gst_mcx_report (gpointer element, GstMessageType type, GQuark domain, gint code,
    const GError *error, const gchar *file, const gchar *function, gint line)
{
  if (!domain)
    domain = choose_code (type, error, &code);
  gst_debug_log (gst_mcx_debug,
      type == GST_MESSAGE_ERROR ? GST_LEVEL_ERROR : GST_LEVEL_WARNING, file,
      function, line, G_OBJECT (element), "%s", error->message);
  gst_element_message_full (GST_ELEMENT (element), type, domain, code,
      g_strdup (error->message), g_strdup (mcx_error_nick (error)), file,
      function, line);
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

GstStructure *
gst_mcx_report_describe_key (const McxKey *key, McxKeyState state)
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
gst_mcx_report_new_talker (gpointer element, const McxStreamInfo *stream)
{
  GstStructure *structure = describe_stream ("mcx-talker", stream);

  GST_CAT_INFO_OBJECT (
      gst_mcx_key_dec_debug, element, "%" GST_PTR_FORMAT, structure);
  return gst_message_new_element (GST_OBJECT (element), structure);
}

void
gst_mcx_report_set_streams (GstStructure *stats, const GArray *streams)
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

/* 128 KiB, in which an ID holds its own against thousands of others between
 * two of its packets. */
#define COUNTER_BITS 14U

/* A counter starts afresh after so many IDs, lest old counts fill it. */
#define COUNTER_SPAN (1U << 18)

/* After this many requests for recurring IDs, the next need twice the count. */
#define REQUESTS_PER_STEP 4U

typedef struct GstMcxIdCount {
  guint32 id;
  guint32 count;
} GstMcxIdCount;

/* Counts @id, and returns its count. Rivals for a slot cancel each other out,
 * so one that has most of the slot's packets keeps it. */
static guint
count_id (GstMcxIdCounter *counter, guint32 id)
{
  if (!counter->slots || ++counter->n_added == COUNTER_SPAN) {
    g_free (counter->slots);
    *counter = (GstMcxIdCounter){ g_new0 (GstMcxIdCount, 1U << COUNTER_BITS),
      g_random_int () | 1U };
  }
  GstMcxIdCount *slot =
      &counter->slots[(id * counter->multiplier) >> (32 - COUNTER_BITS)];

  if (slot->id != id && slot->count > 1) {
    slot->count--;
    return 1;
  }
  *slot = (GstMcxIdCount){ id, slot->id == id ? slot->count + 1 : 1 };
  return slot->count;
}

static gboolean
contains (const guint32 *ids, gsize n_ids, guint32 id)
{
  for (gsize i = 0; i < n_ids; i++) {
    if (ids[i] == id)
      return TRUE;
  }
  return FALSE;
}

/* The bar rises from 2 to 16, so a flood that repeats each ID a few times uses
 * up only the lower steps. */
static gboolean
has_room (GstMcxThrottle *throttle, guint32 id)
{
  if (throttle->n_asked < GST_MCX_THROTTLE_ALLOWANCE)
    return TRUE;
  if (throttle->n_asked == G_N_ELEMENTS (throttle->asked))
    return FALSE;

  guint step =
      (throttle->n_asked - GST_MCX_THROTTLE_ALLOWANCE) / REQUESTS_PER_STEP;
  return count_id (&throttle->counter, id) >= 2U << step;
}

gboolean
gst_mcx_throttle_admit (GstMcxThrottle *throttle, guint32 id, gint64 now)
{
  if (now >= throttle->second_ends) {
    throttle->second_ends = now + G_USEC_PER_SEC;
    throttle->n_asked = 0;
  }
  if (contains (throttle->asked, throttle->n_asked, id) ||
      !has_room (throttle, id))
    return FALSE;
  throttle->asked[throttle->n_asked++] = id;
  return TRUE;
}

void
gst_mcx_throttle_clear (GstMcxThrottle *throttle)
{
  g_free (throttle->counter.slots);
  *throttle = (GstMcxThrottle){ 0 };
}

void
gst_mcx_follow_up_note (GstMcxFollowUp *follow_up, guint32 id)
{
  follow_up->named[follow_up->n_named++ % G_N_ELEMENTS (follow_up->named)] = id;
}

gboolean
gst_mcx_follow_up_admit (GstMcxFollowUp *follow_up, guint32 id, gint64 now)
{
  gint64 paid_until =
      MAX (follow_up->paid_until, now) + GST_MCX_FOLLOW_UP_INTERVAL;

  if (paid_until - now > GST_MCX_FOLLOW_UP_BURST * GST_MCX_FOLLOW_UP_INTERVAL ||
      contains (follow_up->named,
          MIN (follow_up->n_named, G_N_ELEMENTS (follow_up->named)), id) ||
      count_id (&follow_up->counter, id) < GST_MCX_FOLLOW_UP_PACKETS)
    return FALSE;
  follow_up->paid_until = paid_until;
  return TRUE;
}

void
gst_mcx_follow_up_clear (GstMcxFollowUp *follow_up)
{
  g_free (follow_up->counter.slots);
  *follow_up = (GstMcxFollowUp){ 0 };
}
