/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The common header and its map (RFC 3830 6.1, RFC 6043 6.1). */
#include "base/text.h"
#include "describe-private.h"

#define FIXED_HEADER_SIZE 10U

void
mcx_describe_number (
    McxOutput *output, const gchar *name, McxNames names, guint8 number)
{
  mcx_output_number (output, name, number, mcx_number_name (names, number));
}

void
mcx_describe_bytes (McxOutput *output, const gchar *name, McxReader bytes)
{
  mcx_output_hex (output, name, bytes.data, bytes.size);
}

void
mcx_describe_part (
    McxOutput *output, const gchar *name, McxReader bytes, const gchar *meaning)
{
  g_autofree gchar *hex = mcx_hex_encode (bytes.data, bytes.size);

  mcx_output_string (output, name, hex, meaning);
}

static void
describe_session (
    const McxCryptoSession *session, guint8 map_type, McxOutput *output)
{
  McxReader policies = session->policies, data = session->data;
  guint32 ssrc, roc;
  guint16 seq;
  guint8 policy;

  mcx_output_begin_record (output, NULL);
  if (map_type == MCX_MAP_GENERIC_ID) {
    mcx_describe_number (output, "cs-id", MCX_NAMES_CS_ID, session->cs_id);
    mcx_describe_number (
        output, "protocol", MCX_NAMES_PROTOCOL, session->protocol);
    mcx_output_number (output, "s", session->s_flag,
        session->s_flag ? "with ROC and SEQ" : "without ROC and SEQ");
  } else {
    mcx_output_number (output, "cs-id", session->cs_id, "its place in the map");
  }
  mcx_output_begin_list (output, "policies");
  while (mcx_reader_take_u8 (&policies, &policy))
    mcx_output_number (output, NULL, policy, "the number of an SP payload");
  mcx_output_end (output);
  if (mcx_reader_take_u32 (&data, &ssrc))
    mcx_output_id (output, "ssrc", ssrc);
  if (mcx_reader_take_u32 (&data, &roc))
    mcx_output_number (output, "roc", roc, NULL);
  if (session->data.size > sizeof ssrc + sizeof roc &&
      mcx_reader_take_u16 (&data, &seq))
    mcx_output_number (output, "seq", seq, NULL);
  if (data.size > 0)
    mcx_describe_bytes (output, "other-data", data);
  if (map_type == MCX_MAP_GENERIC_ID)
    mcx_describe_part (output, "spi", session->spi,
        session->spi.size ? "the MKI of its packets" : "left out");
  mcx_output_end (output);
}

static void
describe_csb_id (guint32 csb_id, McxOutput *output)
{
  const McxKeyTypeInfo *type = mcx_key_type_info (csb_id);
  g_autofree gchar *hex = g_strdup_printf ("%08x", csb_id);
  g_autofree gchar *meaning = type
      ? g_strdup_printf (
            "%s-ID", type->per_user ? "the recipient's GUK" : type->name)
      : g_strdup ("its purpose tag is undefined");

  mcx_output_string (output, "csb-id", hex, meaning);
  mcx_output_string (output, "key-type", type ? type->nick : NULL, NULL);
}

static guint8
byte_at (const McxMessage *message, gsize offset)
{
  return mcx_reader_from_bytes (message->bytes).data[offset];
}

static void
describe_header (const McxMessage *message, McxOutput *output)
{
  const McxHeader *header = &message->header;

  mcx_output_begin_record (output, "header");
  mcx_output_number (output, "version", header->version, NULL);
  mcx_describe_number (
      output, "data-type", MCX_NAMES_DATA_TYPE, header->data_type);
  mcx_describe_number (output, "next", MCX_NAMES_PAYLOAD,
      byte_at (message, MCX_HEADER_NEXT_OFFSET));
  mcx_output_number (output, "v", header->verify,
      header->verify ? "a response is expected" : "no response is expected");
  mcx_describe_number (output, "prf", MCX_NAMES_PRF, header->prf);
  /* Other modes of MIKEY have no purpose tag. */
  if (header->data_type == MCX_DATA_TYPE_SAKKE)
    describe_csb_id (header->csb_id, output);
  else
    mcx_output_id (output, "csb-id", header->csb_id);
  mcx_output_number (output, "cs-count", header->n_sessions,
      "#CS, the number of crypto sessions");
  mcx_describe_number (
      output, "map-type", MCX_NAMES_MAP_TYPE, header->map_type);
  mcx_output_begin_list (output, "sessions");
  for (guint i = 0; i < message->sessions->len; i++)
    describe_session (&g_array_index (message->sessions, McxCryptoSession, i),
        header->map_type, output);
  mcx_output_end (output);
  mcx_output_end (output);
}

static const gchar *const clauses[G_MAXUINT8 + 1] = {
  [MCX_PAYLOAD_SIGN] = "RFC 3830 6.5",
  [MCX_PAYLOAD_T] = "RFC 3830 6.6",
  [MCX_PAYLOAD_ID] = "RFC 3830 6.7",
  [MCX_PAYLOAD_CERT] = "RFC 3830 6.7",
  [MCX_PAYLOAD_SP] = "RFC 3830 6.10",
  [MCX_PAYLOAD_RAND] = "RFC 3830 6.11",
  [MCX_PAYLOAD_TR] = "RFC 6043 6.4",
  [MCX_PAYLOAD_IDR] = "RFC 6043 6.6",
  [MCX_PAYLOAD_RANDR] = "RFC 6043 6.8",
  [MCX_PAYLOAD_EXTENSION] = "RFC 3830 6.15",
  [MCX_PAYLOAD_SAKKE] = "RFC 6509 4.2",
};

void
mcx_describe_message (const McxMessage *message, McxOutput *output)
{
  if (message->header.version != MCX_MIKEY_VERSION ||
      g_bytes_get_size (message->bytes) < FIXED_HEADER_SIZE)
    return;
  describe_header (message, output);
  mcx_output_begin_list (output, "payloads");
  for (guint i = 0; i < message->payloads->len; i++) {
    const McxPayload *payload =
        &g_array_index (message->payloads, McxPayload, i);

    mcx_output_begin_record (output, NULL);
    mcx_output_string (output, "payload",
        mcx_number_name (MCX_NAMES_PAYLOAD, payload->type),
        clauses[payload->type]);
    mcx_output_number (output, "type", payload->type, NULL);
    mcx_output_number (output, "offset", (gint64) payload->offset, NULL);
    mcx_output_number (output, "size", (gint64) payload->size, NULL);
    if (payload->type != MCX_PAYLOAD_SIGN)
      mcx_describe_number (output, "next", MCX_NAMES_PAYLOAD,
          byte_at (message, payload->offset));
    mcx_output_number (
        output, "length", (gint64) payload->data.size, "bytes of data");
    mcx_describe_payload (payload, message->header.csb_id, output);
    mcx_output_end (output);
  }
  mcx_output_end (output);
  if (message->trailing > 0)
    mcx_output_number (output, "trailing", (gint64) message->trailing,
        "bytes after the last payload");
}
