/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What the key parameters say (TS 33.179 table E.6.1-1). */
#include "parameters.h"

#include <string.h>

#include "base/input-limits.h"
#include "mikey/uri.h"
#include "notes.h"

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
