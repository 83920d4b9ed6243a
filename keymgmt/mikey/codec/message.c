/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "message.h"

#include "base/input-limits.h"
#include "crypto/kdf.h"

/* Single payloads, read and written from one table of their shapes. */

/* SIGN begins with a 4-bit type and a 12-bit length (RFC 3830 6.5). */
#define SIGN_LENGTH_BITS 12U
#define SIGN_LENGTH_MASK ((1U << SIGN_LENGTH_BITS) - 1)

#define NTP_ERA (G_GINT64_CONSTANT (1) << 32)

/* After "next payload" come one-byte fields, a length, and the data. */
typedef struct {
  guint8 type;
  guint8 length_size; /* 0: the TS type gives the length */
  guint8 n_fields;
  gsize fields[2]; /* offsets in McxPayload */
} Shape;

#define FIELD(name) offsetof (McxPayload, name)

static const Shape shapes[] = {
  { MCX_PAYLOAD_T, 0, 1, { FIELD (kind) } },
  { MCX_PAYLOAD_TR, 0, 2, { FIELD (role), FIELD (kind) } },
  { MCX_PAYLOAD_RAND, 1, 0 },
  { MCX_PAYLOAD_RANDR, 1, 1, { FIELD (role) } },
  { MCX_PAYLOAD_ID, 2, 1, { FIELD (kind) } },
  { MCX_PAYLOAD_IDR, 2, 2, { FIELD (role), FIELD (kind) } },
  { MCX_PAYLOAD_CERT, 2, 1, { FIELD (kind) } },
  { MCX_PAYLOAD_SP, 2, 2, { FIELD (policy_number), FIELD (protocol) } },
  { MCX_PAYLOAD_EXTENSION, 2, 1, { FIELD (kind) } },
  { MCX_PAYLOAD_SAKKE, 2, 2, { FIELD (sakke_params), FIELD (id_scheme) } },
};

static const guint8 timestamp_sizes[] = {
  [MCX_TS_NTP_UTC] = 8,
  [MCX_TS_NTP] = 8,
  [MCX_TS_COUNTER] = 4,
  [MCX_TS_NTP_UTC_32] = 4,
};

static const Shape *
find_shape (guint8 type)
{
  for (gsize i = 0; i < G_N_ELEMENTS (shapes); i++)
    if (shapes[i].type == type)
      return &shapes[i];
  return NULL;
}

static gboolean
truncated_payload (const McxPayload *payload, GError **error)
{
  return mcx_fail (error, MCX_ERROR_MALFORMED,
      "the message ends inside its %s payload; check that all of it was copied",
      mcx_number_name (MCX_NAMES_PAYLOAD, payload->type));
}

static gboolean
take_signature (McxReader *reader, McxPayload *payload, GError **error)
{
  guint16 word;

  if (!mcx_reader_take_u16 (reader, &word) ||
      !mcx_reader_take (reader, word & SIGN_LENGTH_MASK, &payload->data))
    return truncated_payload (payload, error);
  payload->kind = (guint8) (word >> SIGN_LENGTH_BITS);
  return TRUE;
}

static gboolean
take_timestamp (McxReader *reader, McxPayload *payload, GError **error)
{
  if (payload->kind >= G_N_ELEMENTS (timestamp_sizes))
    return mcx_fail (error, MCX_ERROR_MALFORMED,
        "the message has a timestamp of the undefined type %u", payload->kind);
  return mcx_reader_take (
             reader, timestamp_sizes[payload->kind], &payload->data) ||
      truncated_payload (payload, error);
}

static gboolean
take_shaped (
    McxReader *reader, McxPayload *payload, guint8 *next, GError **error)
{
  const Shape *shape = find_shape (payload->type);

  /* Payloads have no common length field, so none can be skipped unread. */
  if (!shape)
    return mcx_fail (error, MCX_ERROR_MALFORMED,
        "payload type %u (%s) has no place in a MIKEY-SAKKE message",
        payload->type, mcx_number_name (MCX_NAMES_PAYLOAD, payload->type));
  if (!mcx_reader_take_u8 (reader, next))
    return truncated_payload (payload, error);
  for (guint i = 0; i < shape->n_fields; i++)
    if (!mcx_reader_take_u8 (reader, (guint8 *) payload + shape->fields[i]))
      return truncated_payload (payload, error);
  if (shape->length_size == 0)
    return take_timestamp (reader, payload, error);
  return mcx_reader_take_prefixed (
             reader, shape->length_size, &payload->data) ||
      truncated_payload (payload, error);
}

gboolean
mcx_payload_take (McxReader *reader, guint8 type, McxPayload *payload,
    guint8 *next, GError **error)
{
  McxReader rest = *reader;

  *payload = (McxPayload){ .type = type };
  *next = MCX_PAYLOAD_LAST;
  if (type == MCX_PAYLOAD_SIGN ? !take_signature (&rest, payload, error)
                               : !take_shaped (&rest, payload, next, error))
    return FALSE;
  payload->size = reader->size - rest.size;
  *reader = rest;
  return TRUE;
}

void
mcx_payload_put (McxWriter *writer, const McxPayload *payload, guint8 next)
{
  const Shape *shape = find_shape (payload->type);

  g_return_if_fail (shape != NULL);
  mcx_writer_put_uint (writer, 1, next);
  for (guint i = 0; i < shape->n_fields; i++)
    mcx_writer_put (writer, (const guint8 *) payload + shape->fields[i], 1);
  if (shape->length_size > 0)
    mcx_writer_put_uint (writer, shape->length_size, payload->data.size);
  mcx_writer_put (writer, payload->data.data, payload->data.size);
}

void
mcx_signature_put_head (McxWriter *writer, guint8 type, guint16 size)
{
  g_return_if_fail (size <= SIGN_LENGTH_MASK);
  mcx_writer_put_uint (writer, 2, (guint64) type << SIGN_LENGTH_BITS | size);
}

gboolean
mcx_payload_get_time (const McxPayload *payload, gint64 *time)
{
  McxReader reader = payload->data;
  guint32 seconds;
  guint32 fraction;

  if (payload->kind == MCX_TS_COUNTER ||
      !mcx_reader_take_u32 (&reader, &seconds))
    return FALSE;
  if (!mcx_reader_take_u32 (&reader, &fraction))
    fraction = 0;

  /* A clear top bit means the era that begins in 2036 (RFC 4330 3). */
  gint64 since_1900 = seconds < NTP_ERA / 2 ? seconds + NTP_ERA : seconds;
  *time = (since_1900 - MCX_SECONDS_FROM_1900_TO_1970) * G_USEC_PER_SEC +
      (gint64) fraction * G_USEC_PER_SEC / NTP_ERA;
  return TRUE;
}

gboolean
mcx_ntp_from_time (gint64 time, guint64 *ntp)
{
  if (time < 0 ||
      time / G_USEC_PER_SEC + MCX_SECONDS_FROM_1900_TO_1970 >= NTP_ERA / 2 * 3)
    return FALSE;

  gint64 seconds =
      (time / G_USEC_PER_SEC + MCX_SECONDS_FROM_1900_TO_1970) % NTP_ERA;
  /* Rounded up, so that a reader who rounds down gets the same microsecond. */
  gint64 fraction =
      (time % G_USEC_PER_SEC * NTP_ERA + G_USEC_PER_SEC - 1) / G_USEC_PER_SEC;
  *ntp = (guint64) seconds << 32 | (guint64) fraction;
  return TRUE;
}

/* The common header, its map, and the chain of payloads. */

/* V and PRF share a byte, as do S and #P. */
#define FLAG_BIT 0x80U
#define VALUE_BITS 0x7fU

#define SRTP_ID_DATA_SIZE 8U /* SSRC and ROC */

static gboolean
truncated (GError **error)
{
  return mcx_fail (error, MCX_ERROR_MALFORMED,
      "the message ends inside its header; check that all of it was copied");
}

/* RFC 3830 6.1.1 */
static gboolean
take_srtp_id (McxReader *reader, McxCryptoSession *session)
{
  return mcx_reader_take (reader, 1, &session->policies) &&
      mcx_reader_take (reader, SRTP_ID_DATA_SIZE, &session->data);
}

/* RFC 6043 6.1.1 */
static gboolean
take_generic_id (McxReader *reader, McxCryptoSession *session)
{
  guint8 count;

  if (!mcx_reader_take_u8 (reader, &session->cs_id) ||
      !mcx_reader_take_u8 (reader, &session->protocol) ||
      !mcx_reader_take_u8 (reader, &count))
    return FALSE;
  session->s_flag = (count & FLAG_BIT) != 0;
  return mcx_reader_take (reader, count & VALUE_BITS, &session->policies) &&
      mcx_reader_take_prefixed (reader, 2, &session->data) &&
      mcx_reader_take_prefixed (reader, 1, &session->spi);
}

static gboolean
take_map (McxReader *reader, McxMessage *message, GError **error)
{
  const McxHeader *header = &message->header;

  if (header->map_type == MCX_MAP_EMPTY)
    return TRUE;
  if (header->map_type > MCX_MAP_GENERIC_ID)
    return mcx_fail (error, MCX_ERROR_MALFORMED,
        "the message has the undefined CS ID map type %u", header->map_type);

  for (guint i = 0; i < header->n_sessions; i++) {
    McxCryptoSession session = { .bytes = *reader, .cs_id = (guint8) (i + 1) };

    if (header->map_type == MCX_MAP_SRTP_ID
            ? !take_srtp_id (reader, &session)
            : !take_generic_id (reader, &session))
      return truncated (error);
    session.bytes.size -= reader->size;
    g_array_append_val (message->sessions, session);
  }
  return TRUE;
}

static gboolean
take_header (McxReader *reader, McxHeader *header, guint8 *next, GError **error)
{
  guint8 prf;

  if (!mcx_reader_take_u8 (reader, &header->version))
    return truncated (error);
  if (header->version != MCX_MIKEY_VERSION)
    return mcx_fail (error, MCX_ERROR_MALFORMED,
        "this is no MIKEY message: its version is %u, not 1", header->version);
  if (!mcx_reader_take_u8 (reader, &header->data_type) ||
      !mcx_reader_take_u8 (reader, next) ||
      !mcx_reader_take_u8 (reader, &prf) ||
      !mcx_reader_take_u32 (reader, &header->csb_id) ||
      !mcx_reader_take_u8 (reader, &header->n_sessions) ||
      !mcx_reader_take_u8 (reader, &header->map_type))
    return truncated (error);
  header->verify = (prf & FLAG_BIT) != 0;
  header->prf = prf & VALUE_BITS;

  if (header->data_type != MCX_DATA_TYPE_SAKKE)
    return mcx_fail (error, MCX_ERROR_NOT_SAKKE,
        "this MIKEY message has data type %u (%s); only MIKEY-SAKKE (26) "
        "carries mission-critical keys",
        header->data_type,
        mcx_number_name (MCX_NAMES_DATA_TYPE, header->data_type));
  return TRUE;
}

static gboolean
take_payloads (
    McxReader *reader, guint8 next, McxMessage *message, GError **error)
{
  while (next != MCX_PAYLOAD_LAST) {
    gsize offset = g_bytes_get_size (message->bytes) - reader->size;
    McxPayload payload;

    if (message->payloads->len == MCX_MAX_PAYLOADS)
      return mcx_fail (error, MCX_ERROR_LIMIT,
          "the message has more than the limit of %u payloads",
          MCX_MAX_PAYLOADS);
    if (!mcx_payload_take (reader, next, &payload, &next, error))
      return FALSE;
    payload.offset = offset;
    g_array_append_val (message->payloads, payload);
  }
  message->trailing = reader->size;
  return TRUE;
}

gboolean
mcx_message_parse (GBytes *bytes, McxMessage *message, GError **error)
{
  McxReader reader = mcx_reader_from_bytes (bytes);
  guint8 next = MCX_PAYLOAD_LAST;

  message->bytes = g_bytes_ref (bytes);
  message->sessions = g_array_new (FALSE, FALSE, sizeof (McxCryptoSession));
  message->payloads = g_array_new (FALSE, FALSE, sizeof (McxPayload));

  if (reader.size > MCX_MAX_MESSAGE_SIZE)
    return mcx_fail (error, MCX_ERROR_LIMIT,
        "the message has %zu bytes, more than the limit of %u", reader.size,
        MCX_MAX_MESSAGE_SIZE);
  if (!take_header (&reader, &message->header, &next, error) ||
      !take_map (&reader, message, error))
    return FALSE;
  message->header_size = g_bytes_get_size (bytes) - reader.size;
  return take_payloads (&reader, next, message, error);
}

void
mcx_message_clear (McxMessage *message)
{
  g_clear_pointer (&message->bytes, g_bytes_unref);
  g_clear_pointer (&message->sessions, g_array_unref);
  g_clear_pointer (&message->payloads, g_array_unref);
}

static void
put_flagged (McxWriter *writer, gboolean flag, gsize value)
{
  g_return_if_fail (value <= VALUE_BITS);
  mcx_writer_put_uint (writer, 1, (flag ? FLAG_BIT : 0) | value);
}

void
mcx_header_put (McxWriter *writer, const McxHeader *header,
    const McxCryptoSession *sessions, guint8 next)
{
  mcx_writer_put_uint (writer, 1, header->version);
  mcx_writer_put_uint (writer, 1, header->data_type);
  mcx_writer_put_uint (writer, 1, next);
  put_flagged (writer, header->verify, header->prf);
  mcx_writer_put_uint (writer, 4, header->csb_id);
  mcx_writer_put_uint (writer, 1, header->n_sessions);
  mcx_writer_put_uint (writer, 1, header->map_type);

  for (guint i = 0; i < header->n_sessions; i++) {
    const McxCryptoSession *session = &sessions[i];

    mcx_writer_put_uint (writer, 1, session->cs_id);
    mcx_writer_put_uint (writer, 1, session->protocol);
    put_flagged (writer, session->s_flag, session->policies.size);
    mcx_writer_put (writer, session->policies.data, session->policies.size);
    mcx_writer_put_prefixed (writer, 2, session->data.data, session->data.size);
    mcx_writer_put_prefixed (writer, 1, session->spi.data, session->spi.size);
  }
}

void
mcx_note (GPtrArray *notes, const gchar *format, ...)
{
  va_list args;

  if (!notes)
    return;
  va_start (args, format);
  g_autofree gchar *note = mcx_text_format_printable (format, args);
  va_end (args);
  if (!g_ptr_array_find_with_equal_func (notes, note, g_str_equal, NULL))
    g_ptr_array_add (notes, g_steal_pointer (&note));
}
