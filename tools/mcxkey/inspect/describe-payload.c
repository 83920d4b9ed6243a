/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The payloads (RFC 3830 6, RFC 6043 6, RFC 6509 4, TS 33.179 annex E). Data
 * that lacks the expected shape is shown whole, in hex. */
#include <string.h>

#include "crypto/eccsi/eccsi.h"
#include "crypto/sakke/sakke.h"
#include "describe-private.h"
#include "mikey/codec/policy.h"

static void
describe_time (const McxPayload *payload, McxOutput *output)
{
  gint64 time;

  mcx_describe_number (output, "ts-type", MCX_NAMES_TS_TYPE, payload->kind);
  mcx_describe_bytes (output, "value", payload->data);
  if (mcx_payload_get_time (payload, &time))
    mcx_output_time (output, "time", time / G_USEC_PER_SEC, NULL);
}

static void
describe_rand (const McxPayload *payload, McxOutput *output)
{
  mcx_describe_bytes (output, "rand", payload->data);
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
    mcx_describe_number (output, "role", MCX_NAMES_ID_ROLE, payload->role);
  mcx_describe_number (output, "id-type", MCX_NAMES_ID_TYPE, payload->kind);
  if (strlen (text) + ends_in_nul == id.size &&
      g_utf8_validate (text, -1, NULL))
    mcx_output_string (output, "id", text, ends_in_nul ? "then a NUL" : NULL);
  else
    mcx_describe_bytes (output, id.size == MCX_UID_SIZE ? "uid" : "data", id);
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
describe_policy_param (const McxPolicyParam *param, McxOutput *output)
{
  mcx_output_begin_record (output, NULL);
  mcx_describe_number (output, "type", MCX_NAMES_SP_TYPE, param->type);
  if (param->bytes.size != 1)
    mcx_describe_bytes (output, "data", param->bytes);
  if (param->value <= G_MAXUINT32)
    mcx_output_number (
        output, "value", (gint64) param->value, get_meaning (param));
  mcx_output_end (output);
}

static void
describe_policy (const McxPayload *payload, McxOutput *output)
{
  McxReader rest = payload->data;
  McxPolicyParam param;

  mcx_output_number (output, "policy", payload->policy_number, NULL);
  mcx_describe_number (
      output, "protocol", MCX_NAMES_PROTOCOL, payload->protocol);
  mcx_output_begin_list (output, "parameters");
  while (payload->protocol == MCX_PROTOCOL_SRTP &&
      mcx_policy_param_take (&rest, &param))
    describe_policy_param (&param, output);
  mcx_output_end (output);
  if (rest.size > 0)
    mcx_describe_bytes (output, "data", rest);
}

static void
describe_sakke (const McxPayload *payload, McxOutput *output)
{
  McxReader rest = payload->data, point;

  mcx_describe_number (
      output, "params", MCX_NAMES_SAKKE_PARAMS, payload->sakke_params);
  mcx_describe_number (
      output, "id-scheme", MCX_NAMES_ID_SCHEME, payload->id_scheme);
  if (mcx_reader_take (&rest, MCX_SAKKE_POINT_SIZE, &point) &&
      rest.size == MCX_SECRET_SIZE) {
    mcx_describe_part (
        output, "r", point, "the point R, as 04 | x | y; RFC 6508 4");
    mcx_describe_part (output, "h", rest, "the hint H: the key, masked");
  } else {
    mcx_describe_bytes (output, "data", payload->data);
  }
}

static void
describe_signature (const McxPayload *payload, McxOutput *output)
{
  McxReader rest = payload->data, r, s;

  mcx_describe_number (output, "s-type", MCX_NAMES_SIGNATURE, payload->kind);
  if (payload->kind == MCX_SIGNATURE_ECCSI &&
      mcx_reader_take (&rest, MCX_ECCSI_SCALAR_SIZE, &r) &&
      mcx_reader_take (&rest, MCX_ECCSI_SCALAR_SIZE, &s) &&
      rest.size == MCX_ECCSI_POINT_SIZE) {
    mcx_describe_part (output, "r", r, "RFC 6507 3.3");
    mcx_describe_bytes (output, "s", s);
    mcx_describe_part (
        output, "pvt", rest, "the signer's public validation token");
  } else {
    mcx_describe_bytes (output, "data", payload->data);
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

static void
describe_extension (
    const McxPayload *payload, guint32 csb_id, McxOutput *output)
{
  mcx_describe_number (output, "extension", MCX_NAMES_EXTENSION, payload->kind);
  if (payload->kind == MCX_EXTENSION_PARAMETERS &&
      mcx_describe_parameters (payload->data, csb_id, output))
    return;
  if (payload->kind == MCX_EXTENSION_TO_SELF &&
      describe_to_self (payload->data, output))
    return;
  mcx_describe_bytes (output, "data", payload->data);
}

static void
describe_certificate (const McxPayload *payload, McxOutput *output)
{
  mcx_output_number (output, "cert-type", payload->kind, NULL);
  mcx_describe_bytes (output, "data", payload->data);
}

void
mcx_describe_payload (
    const McxPayload *payload, guint32 csb_id, McxOutput *output)
{
  static void (*const describers[G_MAXUINT8 + 1]) (
      const McxPayload *, McxOutput *) = {
    [MCX_PAYLOAD_SIGN] = describe_signature,
    [MCX_PAYLOAD_T] = describe_time,
    [MCX_PAYLOAD_ID] = describe_id,
    [MCX_PAYLOAD_CERT] = describe_certificate,
    [MCX_PAYLOAD_SP] = describe_policy,
    [MCX_PAYLOAD_RAND] = describe_rand,
    [MCX_PAYLOAD_TR] = describe_time,
    [MCX_PAYLOAD_IDR] = describe_id,
    [MCX_PAYLOAD_RANDR] = describe_rand,
    [MCX_PAYLOAD_SAKKE] = describe_sakke,
  };

  if (payload->type == MCX_PAYLOAD_TR || payload->type == MCX_PAYLOAD_RANDR)
    mcx_output_number (output, "role", payload->role, NULL);
  if (payload->type == MCX_PAYLOAD_EXTENSION)
    describe_extension (payload, csb_id, output);
  else if (describers[payload->type])
    describers[payload->type](payload, output);
  else
    mcx_describe_bytes (output, "data", payload->data);
}
