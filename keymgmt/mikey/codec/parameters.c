/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "parameters.h"

#include <string.h>

#include "base/input-limits.h"
#include "identity/uri.h"
#include "message.h"

/* What the key parameters say (TS 33.179 table E.6.1-1). */

#define STATUS_NOT_REVOKED 0x1U
#define STATUS_GATEWAY 0x2U /* TS 33.180 E.6.9 */
#define GROUP_IEI 0x7bU

/* Leaves room for the protection, so that no 16-bit length overflows. */
#define MAX_PARAMETERS_SIZE (MCX_MAX_MESSAGE_SIZE - 256U)

static gboolean
truncated (const gchar *field, GError **error)
{
  return mcx_fail (error, MCX_ERROR_PARAMETERS,
      "the key parameters end inside their %s", field);
}

/* A type 6 information element. Senders disagree about every IEI. */
static gboolean
take_element (McxReader *reader, McxReader *value)
{
  return mcx_reader_take (reader, 1, NULL) &&
      mcx_reader_take_prefixed (reader, 2, value);
}

/* E.6.9, E.6.4 and E.6.10 */
static gboolean
take_life (McxReader *reader, McxKeyData *key, GError **error)
{
  guint32 status;
  guint64 activation;
  guint64 expiry;

  if (!mcx_reader_take_u32 (reader, &status) ||
      !mcx_reader_take_uint (reader, MCX_PARAMETERS_TIME_SIZE, &activation) ||
      !mcx_reader_take_uint (reader, MCX_PARAMETERS_TIME_SIZE, &expiry))
    return truncated ("status and times", error);
  key->revoked = (status & STATUS_NOT_REVOKED) == 0;
  key->gateway_status = (status & STATUS_GATEWAY) != 0;
  key->gateway |= key->gateway_status;
  key->activation = (gint64) activation;
  key->expiry = (gint64) expiry;
  return TRUE;
}

/* E.6.5 leaves the encoding open. */
static gboolean
take_text (McxReader *reader, McxKeyData *key, GPtrArray *notes, GError **error)
{
  McxReader text;

  if (!mcx_reader_take_prefixed (reader, 2, &text))
    return truncated ("text", error);
  if (!g_utf8_validate_len ((const gchar *) text.data, text.size, NULL))
    mcx_note (notes, "bytes of the key's text are not UTF-8, and are replaced");
  g_free (key->text);
  key->text = g_utf8_make_valid ((const gchar *) text.data, (gssize) text.size);
  return TRUE;
}

/* E.6.3 */
static gboolean
take_groups (McxReader *reader, McxKeyData *key, GError **error)
{
  McxReader list;
  guint8 count = 0;

  if (!mcx_reader_take_prefixed (reader, 2, &list) ||
      (list.size > 0 && !mcx_reader_take_u8 (&list, &count)))
    return truncated ("group IDs", error);

  g_strfreev (key->groups);
  key->groups = g_new0 (gchar *, count + 1U);
  for (guint i = 0; i < count; i++) {
    McxReader uri;

    if (!take_element (&list, &uri))
      return truncated ("group IDs", error);
    key->groups[i] =
        mcx_uri_from_bytes (uri, "group", MCX_ERROR_PARAMETERS, error);
    if (!key->groups[i])
      return FALSE;
  }
  return list.size == 0 ||
      mcx_fail (error, MCX_ERROR_PARAMETERS,
          "the key parameters count %u group IDs, and hold more", count);
}

/* The text and all that follows it. */
static gboolean
read_rest (McxReader reader, McxKeyData *key, GPtrArray *notes, GError **error)
{
  if (!take_text (&reader, key, notes, error))
    return FALSE;
  if (mcx_key_type_info (key->id)->has_groups) {
    if (reader.size == 0)
      mcx_note (notes, "the key parameters have no list of groups");
    else if (!take_groups (&reader, key, error))
      return FALSE;
  }
  if (reader.size > 0)
    mcx_note (notes, "%zu reserved bytes of the key parameters are passed over",
        reader.size);
  return TRUE;
}

static gboolean
wrong_type (guint8 type, const McxKeyData *key, GError **error)
{
  return mcx_fail (error, MCX_ERROR_PARAMETERS,
      "the key parameters are for key type %u, but the key's ID says %u (%s)",
      type, MCX_KEY_ID_TYPE (key->id), mcx_key_type_info (key->id)->name);
}

/* E.6.1 puts an IEI and a length in front; most senders leave them out. */
static McxReader
unwrap (McxReader plain, guint8 type)
{
  McxReader rest = plain;
  McxReader content;

  if (take_element (&rest, &content) && rest.size == 0 && content.size > 0 &&
      content.data[0] == type)
    return content;
  return plain;
}

gboolean
mcx_parameters_parse (
    McxReader plain, McxKeyData *key, GPtrArray *notes, GError **error)
{
  McxReader reader = unwrap (plain, MCX_KEY_ID_TYPE (key->id));
  guint8 type;

  if (reader.size != plain.size)
    mcx_note (notes, "the key parameters begin with an IEI and a length");
  if (!mcx_reader_take_u8 (&reader, &type))
    return truncated ("key type", error);
  if (type != MCX_KEY_ID_TYPE (key->id))
    return wrong_type (type, key, error);
  return take_life (&reader, key, error) &&
      read_rest (reader, key, notes, error);
}

gboolean
mcx_parameters_parse_clear (
    McxReader data, McxKeyData *key, GPtrArray *notes, GError **error)
{
  guint tag = MCX_KEY_ID_TYPE (key->id);
  guint8 type;

  if (!mcx_reader_take_u8 (&data, &type))
    return truncated ("key type", error);
  key->clear_parameters = TRUE;
  /* Some senders of this form count the key types from 1. */
  if (type != tag && type != tag + 1)
    return wrong_type (type, key, error);
  mcx_note (notes,
      "the key parameters are in the old form: signed, but not "
      "encrypted");
  return take_life (&data, key, error) &&
      (data.size == 0 || read_rest (data, key, notes, error));
}

gboolean
mcx_parameters_are_default (const McxKeyData *key)
{
  return !key->revoked && !key->gateway_status && key->activation == 0 &&
      key->expiry == 0 && !key->text[0] && !key->groups[0];
}

static gboolean
put_groups (McxWriter *writer, GStrv groups, GError **error)
{
  g_auto (McxWriter) list = MCX_WRITER_INIT;

  mcx_writer_put_uint (&list, 1, g_strv_length (groups));
  for (; *groups; groups++) {
    if (!mcx_uri_check (*groups, "group", error))
      return FALSE;
    mcx_writer_put_uint (&list, 1, GROUP_IEI);
    mcx_writer_put_prefixed (&list, 2, *groups, strlen (*groups));
  }
  if (list.overflow)
    return mcx_fail (error, MCX_ERROR_LIMIT,
        "the key has more than the limit of %u groups", G_MAXUINT8);
  mcx_writer_put_prefixed (writer, 2, list.bytes->data, list.bytes->len);
  return TRUE;
}

GBytes *
mcx_parameters_write (const McxKeyData *key, GError **error)
{
  const McxKeyTypeInfo *info = mcx_key_type_info (key->id);
  g_auto (McxWriter) writer = MCX_WRITER_INIT;

  if (key->groups[0] && !info->has_groups)
    return mcx_fail_null (error, MCX_ERROR_PARAMETERS,
        "a key of type %s belongs to no group; leave the group out",
        info->name);
  if (!g_utf8_validate (key->text, -1, NULL))
    return mcx_fail_null (
        error, MCX_ERROR_PARAMETERS, "the key's text is not UTF-8");

  mcx_writer_put_uint (&writer, 1, MCX_KEY_ID_TYPE (key->id));
  mcx_writer_put_uint (&writer, 4,
      (key->revoked ? 0 : STATUS_NOT_REVOKED) |
          (key->gateway_status ? STATUS_GATEWAY : 0));
  mcx_writer_put_uint (
      &writer, MCX_PARAMETERS_TIME_SIZE, (guint64) key->activation);
  mcx_writer_put_uint (
      &writer, MCX_PARAMETERS_TIME_SIZE, (guint64) key->expiry);
  mcx_writer_put_prefixed (&writer, 2, key->text, strlen (key->text));
  if (info->has_groups && !put_groups (&writer, key->groups, error))
    return NULL;
  if (writer.bytes->len > MAX_PARAMETERS_SIZE)
    return mcx_fail_null (error, MCX_ERROR_LIMIT,
        "the key's text and groups do not fit a message, whose limit is %u "
        "bytes",
        MCX_MAX_MESSAGE_SIZE);
  return mcx_writer_finish (&writer, "the key's times", error);
}

/* The protection of the key parameters (TS 33.179 E.6.8, TS 33.180 8.5.4). */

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
      mcx_writer_view (&writer), mcx_reader_from_bytes (plain), error);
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
