/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Data that lacks the expected shape is shown whole, in hex. */
#include "describe.h"

#include <string.h>

#include "base/text.h"
#include "crypto/eccsi/eccsi.h"
#include "crypto/sakke/sakke.h"
#include "mikey/codec/parameters.h"
#include "mikey/codec/policy.h"

#define FIXED_HEADER_SIZE 10U

/* The bits of the message type (TS 24.282 15.2.2). */
#define TYPE_PROTECTED 0x40U
#define TYPE_AUTHENTICATED 0x80U
#define TYPE_BASE 0x3fU
#define TYPE_DATA_PAYLOAD 3U

/* A number, with its name in the registry @names as its meaning. */
static void
describe_number (
    McxOutput *output, const gchar *name, McxNames names, guint8 number)
{
  mcx_output_number (output, name, number, mcx_number_name (names, number));
}

static void
describe_bytes (McxOutput *output, const gchar *name, McxReader bytes)
{
  mcx_output_hex (output, name, bytes.data, bytes.size);
}

static void
describe_part (
    McxOutput *output, const gchar *name, McxReader bytes, const gchar *meaning)
{
  g_autofree gchar *hex = mcx_hex_encode (bytes.data, bytes.size);

  mcx_output_string (output, name, hex, meaning);
}

/* The common header and its map (RFC 3830 6.1, RFC 6043 6.1). */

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
    describe_number (output, "cs-id", MCX_NAMES_CS_ID, session->cs_id);
    describe_number (output, "protocol", MCX_NAMES_PROTOCOL, session->protocol);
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
    describe_bytes (output, "other-data", data);
  if (map_type == MCX_MAP_GENERIC_ID)
    describe_part (output, "spi", session->spi,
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
  describe_number (output, "data-type", MCX_NAMES_DATA_TYPE, header->data_type);
  describe_number (output, "next", MCX_NAMES_PAYLOAD,
      byte_at (message, MCX_HEADER_NEXT_OFFSET));
  mcx_output_number (output, "v", header->verify,
      header->verify ? "a response is expected" : "no response is expected");
  describe_number (output, "prf", MCX_NAMES_PRF, header->prf);
  /* Other modes of MIKEY have no purpose tag. */
  if (header->data_type == MCX_DATA_TYPE_SAKKE)
    describe_csb_id (header->csb_id, output);
  else
    mcx_output_id (output, "csb-id", header->csb_id);
  mcx_output_number (output, "cs-count", header->n_sessions,
      "#CS, the number of crypto sessions");
  describe_number (output, "map-type", MCX_NAMES_MAP_TYPE, header->map_type);
  mcx_output_begin_list (output, "sessions");
  for (guint i = 0; i < message->sessions->len; i++)
    describe_session (&g_array_index (message->sessions, McxCryptoSession, i),
        header->map_type, output);
  mcx_output_end (output);
  mcx_output_end (output);
}

/* The key parameters (TS 33.179 E.6), as far as they can be read unopened. */

void
mcx_describe_key_parameters (const McxKeyData *key, McxOutput *output)
{
  mcx_output_boolean (output, "revoked", key->revoked);
  mcx_output_boolean (output, "security-gateway", key->gateway);
  mcx_output_time (output, "activation", key->activation, "at once");
  mcx_output_time (output, "expiry", key->expiry, "never");
  mcx_output_string (output, "text", key->text, NULL);
  mcx_output_strings (
      output, "groups", key->groups, g_strv_length (key->groups));
}

static gboolean
describe_clear (McxReader data, guint32 csb_id, McxOutput *output)
{
  g_auto (McxKeyData) key = { 0 };

  if (!mcx_key_type_info (csb_id))
    return FALSE;
  mcx_key_data_init (&key, csb_id);
  if (!mcx_parameters_parse_clear (data, &key, NULL, NULL))
    return FALSE;
  mcx_output_string (output, "layout", "clear", "an old form, not encrypted");
  describe_bytes (output, "data", data);
  mcx_describe_key_parameters (&key, output);
  return TRUE;
}

static void
describe_message_type (guint8 type, McxOutput *output)
{
  g_autofree gchar *meaning = g_strdup_printf ("0x%02x%s%s%s", type,
      type & TYPE_PROTECTED ? ", protected" : "",
      type & TYPE_AUTHENTICATED ? ", authenticated" : "",
      (type & TYPE_BASE) == TYPE_DATA_PAYLOAD ? ", DATA PAYLOAD" : "");

  mcx_output_number (output, "message-type", type, meaning);
}

static void
describe_body (const McxEnvelope *envelope, McxOutput *output)
{
  g_autofree gchar *iei = g_strdup_printf ("0x%02x", envelope->iei);
  McxReader rest = envelope->body, ciphertext;
  guint8 content_type;

  mcx_output_number (output, "iei", envelope->iei, iei);
  mcx_output_number (output, "payload-length", (gint64) rest.size, "bytes");
  if (envelope->layout == MCX_LAYOUT_CONFORMANCE &&
      rest.size > MCX_GCM_TAG_SIZE && mcx_reader_take_u8 (&rest, &content_type))
    mcx_output_number (output, "content-type", content_type, "BINARY");
  if (mcx_reader_take (&rest, rest.size - MCX_GCM_TAG_SIZE, &ciphertext))
    describe_part (output, "ciphertext", ciphertext,
        "status, times, text and groups; mcxkey open shows them");
  describe_bytes (output, "tag", rest);
}

/* The data of extension 7; FALSE, with nothing added, for an unknown shape. */
static gboolean
describe_parameters (McxReader data, guint32 csb_id, McxOutput *output)
{
  McxEnvelope envelope;

  if (!mcx_envelope_parse (data, &envelope, NULL))
    return describe_clear (data, csb_id, output);
  mcx_output_string (output, "layout", mcx_layout_name (envelope.layout),
      "by its shape; TS 33.179 E.6.8, TS 33.180 8.5.4");
  describe_message_type (envelope.message_type, output);
  mcx_output_time (output, "time", (gint64) envelope.time, NULL);
  describe_bytes (output, "payload-id", envelope.payload_id);
  mcx_output_number (output, "sequence", envelope.sequence, NULL);
  mcx_output_number (output, "algorithm", envelope.algorithm,
      envelope.algorithm == 1 ? "AES-128-GCM" : "unknown");
  describe_bytes (output, "iv", envelope.iv);

  g_autofree gchar *id = g_strdup_printf ("%08x", envelope.key_id);
  mcx_output_string (output, "dppk-id", id,
      envelope.key_id == csb_id ? "the CSB-ID" : "not the CSB-ID");
  describe_body (&envelope, output);
  return TRUE;
}

/* The payloads (RFC 3830 6, RFC 6043 6, RFC 6509 4, TS 33.179 annex E). */

static void
describe_time (const McxPayload *payload, McxOutput *output)
{
  gint64 time;

  describe_number (output, "ts-type", MCX_NAMES_TS_TYPE, payload->kind);
  describe_bytes (output, "value", payload->data);
  if (mcx_payload_get_time (payload, &time))
    mcx_output_time (output, "time", time / G_USEC_PER_SEC, NULL);
}

/* Vendors put hashed UIDs under any role and type, so the content decides. */
static void
describe_id (const McxPayload *payload, McxOutput *output)
{
  McxReader id = payload->data;
  gboolean ends_in_nul = id.size > 0 && id.data[id.size - 1] == '\0';
  g_autofree gchar *text =
      g_strndup (id.size ? (const gchar *) id.data : "", id.size);

  if (payload->type == MCX_PAYLOAD_IDR)
    describe_number (output, "role", MCX_NAMES_ID_ROLE, payload->role);
  describe_number (output, "id-type", MCX_NAMES_ID_TYPE, payload->kind);
  if (strlen (text) + ends_in_nul == id.size &&
      g_utf8_validate (text, -1, NULL))
    mcx_output_string (output, "id", text, ends_in_nul ? "then a NUL" : NULL);
  else
    describe_bytes (output, id.size == MCX_UID_SIZE ? "uid" : "data", id);
}

static const gchar *
get_meaning (const McxPolicyParam *param)
{
  switch (param->type) {
    case MCX_SP_DERIVATION_RATE:
      return param->value ? "packets" : "no session key refresh";
    case MCX_SP_ROC_RATE:
      return "packets from one ROC to the next";
    case MCX_SP_SRTP_ENCRYPTION:
    case MCX_SP_SRTCP_ENCRYPTION:
    case MCX_SP_SRTP_AUTHENTICATION:
      return param->value ? "on" : "off";
    default:
      return g_str_has_suffix (
                 mcx_number_name (MCX_NAMES_SP_TYPE, param->type), "length")
          ? "bytes"
          : mcx_policy_param_value_name (param);
  }
}

static void
describe_policy (const McxPayload *payload, McxOutput *output)
{
  McxReader rest = payload->data;
  McxPolicyParam param;

  mcx_output_number (output, "policy", payload->policy_number, NULL);
  describe_number (output, "protocol", MCX_NAMES_PROTOCOL, payload->protocol);
  mcx_output_begin_list (output, "parameters");
  while (payload->protocol == MCX_PROTOCOL_SRTP &&
      mcx_policy_param_take (&rest, &param)) {
    mcx_output_begin_record (output, NULL);
    describe_number (output, "type", MCX_NAMES_SP_TYPE, param.type);
    if (param.bytes.size != 1)
      describe_bytes (output, "data", param.bytes);
    if (param.value <= G_MAXUINT32)
      mcx_output_number (
          output, "value", (gint64) param.value, get_meaning (&param));
    mcx_output_end (output);
  }
  mcx_output_end (output);
  if (rest.size > 0)
    describe_bytes (output, "data", rest);
}

static void
describe_sakke (const McxPayload *payload, McxOutput *output)
{
  McxReader rest = payload->data, point;

  describe_number (
      output, "params", MCX_NAMES_SAKKE_PARAMS, payload->sakke_params);
  describe_number (
      output, "id-scheme", MCX_NAMES_ID_SCHEME, payload->id_scheme);
  if (mcx_reader_take (&rest, MCX_SAKKE_POINT_SIZE, &point) &&
      rest.size == MCX_SECRET_SIZE) {
    describe_part (
        output, "r", point, "the point R, as 04 | x | y; RFC 6508 4");
    describe_part (output, "h", rest, "the hint H: the key, masked");
  } else {
    describe_bytes (output, "data", payload->data);
  }
}

static void
describe_signature (const McxPayload *payload, McxOutput *output)
{
  McxReader rest = payload->data, r, s;

  describe_number (output, "s-type", MCX_NAMES_SIGNATURE, payload->kind);
  if (payload->kind == MCX_SIGNATURE_ECCSI &&
      mcx_reader_take (&rest, MCX_ECCSI_SCALAR_SIZE, &r) &&
      mcx_reader_take (&rest, MCX_ECCSI_SCALAR_SIZE, &s) &&
      rest.size == MCX_ECCSI_POINT_SIZE) {
    describe_part (output, "r", r, "RFC 6507 3.3");
    describe_bytes (output, "s", s);
    describe_part (output, "pvt", rest, "the signer's public validation token");
  } else {
    describe_bytes (output, "data", payload->data);
  }
}

static gboolean
describe_to_self (McxReader data, McxOutput *output)
{
  McxPayload inner = { 0 };
  guint8 next;

  if (!mcx_payload_take (&data, MCX_PAYLOAD_SAKKE, &inner, &next, NULL) ||
      data.size > 0)
    return FALSE;
  mcx_output_number (output, "inner-next", next,
      "a SAKKE payload to the initiator begins here; TS 33.179 E.5");
  describe_sakke (&inner, output);
  return TRUE;
}

/* FALSE where its data is left to the caller. */
static gboolean
describe_extension (
    const McxPayload *payload, guint32 csb_id, McxOutput *output)
{
  describe_number (output, "extension", MCX_NAMES_EXTENSION, payload->kind);
  if (payload->kind == MCX_EXTENSION_PARAMETERS)
    return describe_parameters (payload->data, csb_id, output);
  return payload->kind == MCX_EXTENSION_TO_SELF &&
      describe_to_self (payload->data, output);
}

static const struct {
  const gchar *clause;
  void (*describe) (const McxPayload *payload, McxOutput *output);
} payload_types[G_MAXUINT8 + 1] = {
  [MCX_PAYLOAD_SIGN] = { "RFC 3830 6.5", describe_signature },
  [MCX_PAYLOAD_T] = { "RFC 3830 6.6", describe_time },
  [MCX_PAYLOAD_ID] = { "RFC 3830 6.7", describe_id },
  [MCX_PAYLOAD_CERT] = { "RFC 3830 6.7" },
  [MCX_PAYLOAD_SP] = { "RFC 3830 6.10", describe_policy },
  [MCX_PAYLOAD_RAND] = { "RFC 3830 6.11" },
  [MCX_PAYLOAD_TR] = { "RFC 6043 6.4", describe_time },
  [MCX_PAYLOAD_IDR] = { "RFC 6043 6.6", describe_id },
  [MCX_PAYLOAD_RANDR] = { "RFC 6043 6.8" },
  [MCX_PAYLOAD_EXTENSION] = { "RFC 3830 6.15" },
  [MCX_PAYLOAD_SAKKE] = { "RFC 6509 4.2", describe_sakke },
};

static void
describe_payload (const McxPayload *payload, guint32 csb_id, McxOutput *output)
{
  guint8 type = payload->type;
  gboolean is_rand = type == MCX_PAYLOAD_RAND || type == MCX_PAYLOAD_RANDR;

  if (type == MCX_PAYLOAD_TR || type == MCX_PAYLOAD_RANDR)
    mcx_output_number (output, "role", payload->role, NULL);
  if (type == MCX_PAYLOAD_CERT)
    mcx_output_number (output, "cert-type", payload->kind, NULL);
  if (payload_types[type].describe)
    payload_types[type].describe (payload, output);
  else if (type != MCX_PAYLOAD_EXTENSION ||
      !describe_extension (payload, csb_id, output))
    describe_bytes (output, is_rand ? "rand" : "data", payload->data);
}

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
        payload_types[payload->type].clause);
    mcx_output_number (output, "type", payload->type, NULL);
    mcx_output_number (output, "offset", (gint64) payload->offset, NULL);
    mcx_output_number (output, "size", (gint64) payload->size, NULL);
    if (payload->type != MCX_PAYLOAD_SIGN)
      describe_number (output, "next", MCX_NAMES_PAYLOAD,
          byte_at (message, payload->offset));
    mcx_output_number (
        output, "length", (gint64) payload->data.size, "bytes of data");
    describe_payload (payload, message->header.csb_id, output);
    mcx_output_end (output);
  }
  mcx_output_end (output);
  if (message->trailing > 0)
    mcx_output_number (output, "trailing", (gint64) message->trailing,
        "bytes after the last payload");
}
