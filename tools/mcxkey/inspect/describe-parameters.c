/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The key parameters (TS 33.179 E.6), as far as they can be read unopened. */
#include "describe-private.h"
#include "mikey/codec/parameters.h"

/* The bits of the message type (TS 24.282 15.2.2). */
#define TYPE_PROTECTED 0x40U
#define TYPE_AUTHENTICATED 0x80U
#define TYPE_BASE 0x3fU
#define TYPE_DATA_PAYLOAD 3U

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
  mcx_describe_bytes (output, "data", data);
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
    mcx_describe_part (output, "ciphertext", ciphertext,
        "status, times, text and groups; mcxkey open shows them");
  mcx_describe_bytes (output, "tag", rest);
}

gboolean
mcx_describe_parameters (McxReader data, guint32 csb_id, McxOutput *output)
{
  McxEnvelope envelope;

  if (!mcx_envelope_parse (data, &envelope, NULL))
    return describe_clear (data, csb_id, output);
  mcx_output_string (output, "layout", mcx_layout_name (envelope.layout),
      "by its shape; TS 33.179 E.6.8, TS 33.180 8.5.4");
  describe_message_type (envelope.message_type, output);
  mcx_output_time (output, "time", (gint64) envelope.time, NULL);
  mcx_describe_bytes (output, "payload-id", envelope.payload_id);
  mcx_output_number (output, "sequence", envelope.sequence, NULL);
  mcx_output_number (output, "algorithm", envelope.algorithm,
      envelope.algorithm == 1 ? "AES-128-GCM" : "unknown");
  mcx_describe_bytes (output, "iv", envelope.iv);

  g_autofree gchar *id = g_strdup_printf ("%08x", envelope.key_id);
  mcx_output_string (output, "dppk-id", id,
      envelope.key_id == csb_id ? "the CSB-ID" : "not the CSB-ID");
  describe_body (&envelope, output);
  return TRUE;
}
