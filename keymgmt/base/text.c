/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "text.h"

#include <string.h>

#include "input-limits.h"
#include "secret.h"

/* How a wide text begins: with a BOM, or else with ASCII characters, for which
 * '?' stands. */
static const struct {
  const gchar *start;
  gsize size;
  const gchar *charset;
} signs[] = {
  { "\xff\xfe\0\0", 4, "UTF-32LE" },
  { "\0\0\xfe\xff", 4, "UTF-32BE" },
  { "\xff\xfe", 2, "UTF-16LE" },
  { "\xfe\xff", 2, "UTF-16BE" },
  { "?\0?\0", 4, "UTF-16LE" },
  { "\0?\0?", 4, "UTF-16BE" },
};

static gboolean
begins_with (McxReader content, const gchar *start, gsize size)
{
  if (content.size < size)
    return FALSE;
  for (gsize i = 0; i < size; i++)
    if (start[i] == '?' ? !content.data[i]
                        : content.data[i] != (guint8) start[i])
      return FALSE;
  return TRUE;
}

static GBytes *
convert (McxReader content)
{
  for (gsize i = 0; i < G_N_ELEMENTS (signs); i++) {
    gsize size;
    gchar *text = begins_with (content, signs[i].start, signs[i].size)
        ? g_convert ((const gchar *) content.data, (gssize) content.size,
              "UTF-8", signs[i].charset, NULL, &size, NULL)
        : NULL;

    if (text)
      return mcx_secret_bytes_take (text, size);
  }
  return g_bytes_new_static (content.data, content.size);
}

GBytes *
mcx_text_to_utf8 (McxReader content)
{
  g_autoptr (GBytes) all = convert (content);
  McxReader text = mcx_reader_from_bytes (all);
  gsize mark = strlen (MCX_BOM);

  if (!begins_with (text, MCX_BOM, mark))
    return g_steal_pointer (&all);
  return g_bytes_new_from_bytes (all, mark, text.size - mark);
}

gchar *
mcx_text_decode (GBytes *bytes, GError **error)
{
  g_autoptr (GBytes) narrow = mcx_text_to_utf8 (mcx_reader_from_bytes (bytes));
  gsize size = g_bytes_get_size (narrow);
  const gchar *text = size > 0 ? g_bytes_get_data (narrow, NULL) : "";

  if (!g_utf8_validate_len (text, size, NULL))
    return mcx_fail_null (error, MCX_ERROR_MALFORMED,
        "this is not UTF-8 or UTF-16 text; save it as UTF-8");
  return g_strndup (text, size);
}

gchar *
mcx_hex_encode (gconstpointer data, gsize size)
{
  static const gchar digits[] = "0123456789abcdef";
  const guint8 *bytes = data;
  gchar *text = g_malloc0 (2 * size + 1);

  for (gsize i = 0; i < size; i++) {
    text[2 * i] = digits[bytes[i] >> 4];
    text[2 * i + 1] = digits[bytes[i] & 0xf];
  }
  return text;
}

static gint
base64_value (gchar c)
{
  static const gchar digits[] =
      "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  const gchar *found = memchr (digits, c, sizeof digits - 1);

  return found ? (gint) (found - digits) : -1;
}

/* Packs digits of @width bits into bytes. GLib's base64 decoder is not used
 * because it passes over damage without a word. */
static GBytes *
decode_digits (
    const gchar *text, gsize size, guint width, gint (*value_of) (gchar))
{
  gsize room = size / 8 * width + width, count = 0;
  guint8 *data = g_malloc0 (room);
  g_autoptr (GBytes) all = mcx_secret_bytes_take (data, room);
  guint pending = 0, bits = 0;

  for (gsize i = 0; i < size; i++) {
    if (g_ascii_isspace (text[i]))
      continue;
    gint value = value_of (text[i]);
    if (value < 0)
      return NULL;
    pending = pending << width | (guint) value;
    bits += width;
    if (bits >= 8) {
      bits -= 8;
      data[count++] = (guint8) (pending >> bits);
    }
  }
  return bits < width ? g_bytes_new_from_bytes (all, 0, count) : NULL;
}

GBytes *
mcx_hex_decode (const gchar *text, gsize size)
{
  return decode_digits (text, size, 4, g_ascii_xdigit_value);
}

GBytes *
mcx_base64_decode (const gchar *text, gsize size)
{
  while (size && (text[size - 1] == '=' || g_ascii_isspace (text[size - 1])))
    size--;
  return decode_digits (text, size, 6, base64_value);
}

gboolean
mcx_key_id_parse (const gchar *text, guint32 *id, GError **error)
{
  const gchar *digits = g_ascii_strncasecmp (text, "0x", 2) ? text : text + 2;
  guint64 value;

  /* The text is not quoted: it may be a key in the wrong place. */
  if (strlen (digits) > 8 ||
      !g_ascii_string_to_unsigned (digits, 16, 0, G_MAXUINT32, &value, NULL))
    return mcx_fail (error, MCX_ERROR_MALFORMED,
        "a key ID is eight hex digits, such as 0df9bc39");
  *id = (guint32) value;
  return TRUE;
}

gsize
mcx_text_next_item (const gchar **list)
{
  static const gchar separators[] = ", \t\r\n";

  if (!*list)
    return 0;
  *list += strspn (*list, separators);
  return strcspn (*list, separators);
}

GStrv
mcx_text_split_list (const gchar *list)
{
  GPtrArray *items = g_ptr_array_new ();

  for (gsize size; (size = mcx_text_next_item (&list)); list += size)
    g_ptr_array_add (items, g_strndup (list, size));
  g_ptr_array_add (items, NULL);
  return (GStrv) g_ptr_array_free (items, FALSE);
}

gboolean
mcx_text_check_uri_size (gsize size, GError **error)
{
  return size <= MCX_MAX_URI_SIZE ||
      mcx_fail (error, MCX_ERROR_LIMIT,
          "a URI is longer than the limit of %u bytes", MCX_MAX_URI_SIZE);
}

gboolean
mcx_text_check_uri_list (const gchar *list, guint limit, GError **error)
{
  guint count = 0;

  for (gsize size; (size = mcx_text_next_item (&list)); list += size) {
    if (++count > limit)
      return mcx_fail (
          error, MCX_ERROR_LIMIT, "more than the limit of %u URIs", limit);
    if (!mcx_text_check_uri_size (size, error))
      return FALSE;
  }
  return TRUE;
}

gchar *
mcx_time_format (gint64 seconds)
{
  g_autoptr (GDateTime) time = g_date_time_new_from_unix_utc (seconds);

  if (!time)
    return g_strdup_printf ("@%" G_GINT64_FORMAT, seconds);
  /* GLib's %Y does not pad the year to the four digits of ISO 8601. */
  g_autofree gchar *rest = g_date_time_format (time, "%m-%dT%H:%M:%SZ");
  return g_strdup_printf ("%04d-%s", g_date_time_get_year (time), rest);
}

/* Puts midnight between a date and its zone, where there is no time. */
static gchar *
with_time_of_day (const gchar *text)
{
  gsize date = strnlen (text, strlen ("2026-01-01"));

  if (strpbrk (text, "Tt "))
    return g_strdup (text);
  return g_strdup_printf ("%.*sT00:00:00%s", (int) date, text, text + date);
}

gboolean
mcx_time_parse (const gchar *text, gint64 *seconds)
{
  g_autoptr (GTimeZone) utc = g_time_zone_new_utc ();
  g_autofree gchar *whole = with_time_of_day (text);
  g_autoptr (GDateTime) time = g_date_time_new_from_iso8601 (whole, utc);

  if (time)
    *seconds = g_date_time_to_unix (time);
  return time != NULL;
}
