/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "encoding.h"

#include <string.h>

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
mcx_text_narrow (McxReader content)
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
  g_autoptr (GBytes) narrow = mcx_text_narrow (mcx_reader_from_bytes (bytes));
  gsize size = g_bytes_get_size (narrow);
  const gchar *text = size > 0 ? g_bytes_get_data (narrow, NULL) : "";

  if (!g_utf8_validate_len (text, size, NULL))
    return mcx_fail_null (error, MCX_ERROR_MALFORMED,
        "this is not UTF-8 or UTF-16 text; save it as UTF-8");
  return g_strndup (text, size);
}
