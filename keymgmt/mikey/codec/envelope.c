/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The protection of the key parameters (TS 33.179 E.6.8, TS 33.180 8.5.4). */
#include "notes.h"
#include "parameters.h"

#define ALGORITHM_AES_128_GCM 1U
#define IV_SIZE 16U
#define MAX_PAYLOAD_ID_SIZE 16U
#define CONTENT_TYPE_BINARY 0x02U
#define KEY_PARAMETERS_IEI 0x79U

/* The shortest header, an IEI, a length and a tag. */
#define MIN_PROTECTED_SIZE (32U + 3U + MCX_GCM_TAG_SIZE)

typedef struct {
  const gchar *name;
  guint8 message_type;
  guint8 payload_id_size;
  guint8 iei;
  gboolean dpck; /* protected by the DPCK, and not by the key itself */
  gboolean unique_id; /* the Payload ID is not zero */
  gboolean content_type; /* a clear byte before the ciphertext */
  gboolean wrapped; /* the plain text has its own IEI and length */
} Layout;

static const Layout layouts[] = {
  [MCX_LAYOUT_REL14] = { "rel14", 0x43, 4, 0x00, .dpck = TRUE },
  [MCX_LAYOUT_CONFORMANCE] = { "conformance", 0xc3, 4, 0x78, .dpck = TRUE,
      .content_type = TRUE },
  [MCX_LAYOUT_REL13] = { "rel13", 0x0a, MAX_PAYLOAD_ID_SIZE, 0x78,
      .unique_id = TRUE, .wrapped = TRUE },
  [MCX_LAYOUT_NONE] = { "none" },
};

const gchar *
mcx_layout_name (McxLayout layout)
{
  return layouts[layout].name;
}

gboolean
mcx_parameters_are_clear (McxReader data)
{
  return data.size < MIN_PROTECTED_SIZE;
}

/* TS 36.579-1 5.5.9.1 does not say whether the length counts the content type.
 */
static gboolean
has_length (const McxEnvelope *envelope)
{
  return envelope->length == envelope->body.size ||
      (layouts[envelope->layout].content_type &&
          envelope->length == envelope->body.size - 1);
}

/* Whether @data has the shape of @layout, whatever its type and IEI. */
static gboolean
parse_as (McxReader data, McxLayout layout, McxEnvelope *envelope)
{
  const Layout *row = &layouts[layout];

  *envelope = (McxEnvelope){ .layout = layout, .aad = data };
  if (!mcx_reader_take_u8 (&data, &envelope->message_type) ||
      !mcx_reader_take_uint (
          &data, MCX_PARAMETERS_TIME_SIZE, &envelope->time) ||
      !mcx_reader_take (&data, row->payload_id_size, &envelope->payload_id) ||
      !mcx_reader_take_u8 (&data, &envelope->sequence) ||
      !mcx_reader_take_u8 (&data, &envelope->algorithm) ||
      !mcx_reader_take (&data, IV_SIZE, &envelope->iv) ||
      !mcx_reader_take_u32 (&data, &envelope->key_id))
    return FALSE;
  envelope->aad.size -= data.size;

  if (!mcx_reader_take_u8 (&data, &envelope->iei) ||
      !mcx_reader_take_u16 (&data, &envelope->length))
    return FALSE;
  envelope->body = data;
  return data.size >= MCX_GCM_TAG_SIZE &&
      (!row->content_type || data.data[0] == CONTENT_TYPE_BINARY) &&
      has_length (envelope);
}

gboolean
mcx_envelope_parse (McxReader data, McxEnvelope *envelope, GError **error)
{
  for (McxLayout layout = 0; layout < MCX_LAYOUT_NONE; layout++)
    if (parse_as (data, layout, envelope) &&
        envelope->message_type == layouts[layout].message_type)
      return TRUE;
  for (McxLayout layout = 0; layout < MCX_LAYOUT_NONE; layout++)
    if (parse_as (data, layout, envelope))
      return TRUE;
  return mcx_fail (error, MCX_ERROR_PARAMETERS,
      "the key parameters have none of the layouts rel14, conformance and "
      "rel13");
}

static void
protecting_key (
    const McxKeyData *key, guint32 key_id, gboolean dpck, McxSecret *secret)
{
  if (dpck)
    mcx_kdf_dpck (&key->secret, key_id, secret);
  else
    *secret = key->secret;
}

static GBytes *
decrypt_with (const McxEnvelope *envelope, const McxKeyData *key, gboolean dpck)
{
  g_auto (McxSecret) secret = MCX_SECRET_INIT;
  McxReader sealed = envelope->body;

  if (layouts[envelope->layout].content_type &&
      !mcx_reader_take (&sealed, 1, NULL))
    return NULL;
  protecting_key (key, envelope->key_id, dpck, &secret);
  return mcx_gcm_open (&secret, envelope->iv, envelope->aad, sealed);
}

/* Not every release names the protecting key, so the tag decides. */
static GBytes *
decrypt (const McxEnvelope *envelope, const McxKeyData *key, GPtrArray *notes)
{
  gboolean dpck = layouts[envelope->layout].dpck;
  GBytes *plain = decrypt_with (envelope, key, dpck);

  if (plain)
    return plain;
  plain = decrypt_with (envelope, key, !dpck);
  if (plain)
    mcx_note (notes, "the key parameters are protected by %s",
        dpck ? "the key itself, not its DPCK" : "the DPCK, not the key itself");
  return plain;
}

static void
note_variants (const McxEnvelope *envelope, guint32 csb_id, GPtrArray *notes)
{
  const Layout *row = &layouts[envelope->layout];

  if (envelope->layout != MCX_LAYOUT_REL14)
    mcx_note (notes, "the key parameters have the %s layout", row->name);
  if (envelope->message_type != row->message_type || envelope->iei != row->iei)
    mcx_note (notes,
        "the key parameters have message type 0x%02x and IEI 0x%02x",
        envelope->message_type, envelope->iei);
  if (envelope->length != envelope->body.size)
    mcx_note (notes, "the key parameters' length leaves out the content type");
  if (envelope->key_id != csb_id)
    mcx_note (notes, "the key parameters name key %08x, not the CSB-ID",
        envelope->key_id);
}

gboolean
mcx_parameters_open (McxReader data, guint32 csb_id, McxKeyData *key,
    GPtrArray *notes, GError **error)
{
  McxEnvelope likely;

  if (mcx_parameters_are_clear (data))
    return mcx_parameters_parse_clear (data, key, notes, error);
  if (!mcx_envelope_parse (data, &likely, error))
    return FALSE;

  for (McxLayout layout = 0; layout < MCX_LAYOUT_NONE; layout++) {
    McxEnvelope envelope;

    if (!parse_as (data, layout, &envelope) ||
        envelope.algorithm != ALGORITHM_AES_128_GCM)
      continue;
    g_autoptr (GBytes) plain = decrypt (&envelope, key, notes);
    if (plain) {
      note_variants (&envelope, csb_id, notes);
      return mcx_parameters_parse (
          mcx_reader_from_bytes (plain), key, notes, error);
    }
  }
  if (likely.algorithm != ALGORITHM_AES_128_GCM)
    return mcx_fail (error, MCX_ERROR_PARAMETERS,
        "the key parameters use algorithm %u; the sender must use AES-128-GCM "
        "(1)",
        likely.algorithm);
  return mcx_fail (error, MCX_ERROR_PARAMETERS,
      "the key parameters do not decrypt, so the key's status and groups are "
      "unknown; ask the sender for the key again");
}

/* The fields that are the AAD. */
static gboolean
put_head (McxWriter *writer, const Layout *row, gint64 seconds, McxReader iv,
    guint32 csb_id, GError **error)
{
  guint8 payload_id[MAX_PAYLOAD_ID_SIZE] = { 0 };

  if (row->unique_id && !mcx_random (payload_id, sizeof payload_id, error))
    return FALSE;
  mcx_writer_put_uint (writer, 1, row->message_type);
  mcx_writer_put_uint (writer, MCX_PARAMETERS_TIME_SIZE, (guint64) seconds);
  mcx_writer_put (writer, payload_id, row->payload_id_size);
  mcx_writer_put_uint (writer, 1, 0);
  mcx_writer_put_uint (writer, 1, ALGORITHM_AES_128_GCM);
  mcx_writer_put (writer, iv.data, iv.size);
  mcx_writer_put_uint (writer, 4, csb_id);
  return TRUE;
}

static GBytes *
write_plain (const McxKeyData *key, const Layout *row, GError **error)
{
  g_autoptr (GBytes) content = mcx_parameters_write (key, error);
  g_auto (McxWriter) writer = MCX_WRITER_INIT;

  if (!content || !row->wrapped)
    return g_steal_pointer (&content);
  mcx_writer_put_uint (&writer, 1, KEY_PARAMETERS_IEI);
  mcx_writer_put_prefixed (
      &writer, 2, g_bytes_get_data (content, NULL), g_bytes_get_size (content));
  return mcx_writer_finish (&writer, "the key parameters", error);
}

GBytes *
mcx_parameters_seal (const McxKeyData *key, guint32 csb_id, McxLayout layout,
    gint64 seconds, GError **error)
{
  const Layout *row = &layouts[layout];
  g_autoptr (GBytes) plain = write_plain (key, row, error);
  g_auto (McxWriter) writer = MCX_WRITER_INIT;
  g_auto (McxSecret) secret = MCX_SECRET_INIT;
  guint8 random[IV_SIZE];
  McxReader iv = { random, sizeof random };

  if (!plain || !mcx_random (random, sizeof random, error) ||
      !put_head (&writer, row, seconds, iv, csb_id, error))
    return NULL;
  protecting_key (key, csb_id, row->dpck, &secret);

  g_autoptr (GBytes) sealed = mcx_gcm_seal (&secret, iv,
      (McxReader){ writer.bytes->data, writer.bytes->len },
      mcx_reader_from_bytes (plain), error);
  if (!sealed)
    return NULL;
  gsize size = g_bytes_get_size (sealed);
  mcx_writer_put_uint (&writer, 1, row->iei);
  mcx_writer_put_uint (&writer, 2, row->content_type ? size + 1 : size);
  if (row->content_type)
    mcx_writer_put_uint (&writer, 1, CONTENT_TYPE_BINARY);
  mcx_writer_put (&writer, g_bytes_get_data (sealed, NULL), size);
  return mcx_writer_finish (&writer, "the key parameters", error);
}
