/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The common header, its map, and the chain of payloads. */
#include "message.h"

#include "base/input-limits.h"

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
