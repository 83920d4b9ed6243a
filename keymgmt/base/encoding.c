/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "encoding.h"

#include <string.h>

#define BOM "\xef\xbb\xbf"

/* Without a BOM, UTF-16 shows by the zero half of a first ASCII character. */
static const gchar *
find_charset (const guint8 *data, gsize size)
{
  if (size >= 2 && (!data[1] || (data[0] == 0xff && data[1] == 0xfe)))
    return "UTF-16LE";
  if (size >= 2 && (!data[0] || (data[0] == 0xfe && data[1] == 0xff)))
    return "UTF-16BE";
  return "UTF-8";
}

gchar *
mcx_text_decode (GBytes *bytes, GError **error)
{
  gsize size, length = 0;
  gconstpointer data = g_bytes_get_data (bytes, &size);
  g_autofree gchar *text = g_convert (size ? data : "", (gssize) size, "UTF-8",
      find_charset (data, size), NULL, &length, NULL);

  if (!text || !g_utf8_validate_len (text, length, NULL))
    return mcx_fail_null (error, MCX_ERROR_MALFORMED,
        "this is not UTF-8 or UTF-16 text; save it as UTF-8");
  return g_strdup (text + (g_str_has_prefix (text, BOM) ? strlen (BOM) : 0));
}
