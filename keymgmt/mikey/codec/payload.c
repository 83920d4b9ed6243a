/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Single payloads, read and written from one table of their shapes. */
#include "message.h"

#include "crypto/kdf.h"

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
truncated (const McxPayload *payload, GError **error)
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
    return truncated (payload, error);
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
      truncated (payload, error);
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
    return truncated (payload, error);
  for (guint i = 0; i < shape->n_fields; i++)
    if (!mcx_reader_take_u8 (reader, (guint8 *) payload + shape->fields[i]))
      return truncated (payload, error);
  if (shape->length_size == 0)
    return take_timestamp (reader, payload, error);
  return mcx_reader_take_prefixed (
             reader, shape->length_size, &payload->data) ||
      truncated (payload, error);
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
