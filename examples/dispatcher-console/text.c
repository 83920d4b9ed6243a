/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "text.h"

#define BOM "\ufeff"
#define NO_BREAK_SPACE "\u00a0"

/* Without a BOM, UTF-16 shows in the zero byte of its first character. */
static const gchar *
utf16_charset (const guint8 *data, gsize size)
{
  if (size < 2)
    return NULL;
  if ((data[0] == 0xff && data[1] == 0xfe) || data[1] == 0)
    return "UTF-16LE";
  return (data[0] == 0xfe && data[1] == 0xff) || data[0] == 0 ? "UTF-16BE"
                                                              : NULL;
}

GStrv
text_decode_lines (GBytes *content)
{
  gsize size;
  const gchar *data = g_bytes_get_data (content, &size);
  const gchar *charset = utf16_charset ((const guint8 *) data, size);
  g_autofree gchar *converted = charset
      ? g_convert (data, (gssize) size, "UTF-8", charset, NULL, &size, NULL)
      : NULL;

  if (charset && !converted)
    return g_strsplit (TEXT_UNREADABLE, "\n", -1);
  g_autofree gchar *valid =
      g_utf8_make_valid (converted ? converted : data, (gssize) size);
  g_autoptr (GString) text = g_string_new (valid);

  g_string_replace (text, BOM, "", 0);
  g_string_replace (text, NO_BREAK_SPACE, " ", 0);
  return g_regex_split_simple ("\r*\n|\r", text->str, 0, 0);
}

gchar *
text_inert (const gchar *text)
{
  g_autofree gchar *valid = g_utf8_make_valid (text, -1);
  GString *inert = g_string_new (NULL);

  for (const gchar *at = valid; *at; at = g_utf8_next_char (at)) {
    gunichar c = g_utf8_get_char (at);
    gboolean shows = g_unichar_isgraph (c) && !g_unichar_isspace (c);

    g_string_append_unichar (inert, shows || c == ' ' ? c : '?');
  }
  return g_string_free (inert, FALSE);
}

gchar *
text_fit (const gchar *text, gint width)
{
  g_autofree gchar *inert = text_inert (text);
  GString *cell = g_string_new (NULL);
  gboolean utf8 = g_get_charset (NULL);

  for (const gchar *at = inert; *at; at = g_utf8_next_char (at)) {
    gunichar c = utf8 || (guchar) *at < 0x80 ? g_utf8_get_char (at) : '?';
    gint columns = g_unichar_iszerowidth (c) ? 0 : 1 + g_unichar_iswide (c);

    if (columns > width)
      break;
    g_string_append_unichar (cell, c);
    width -= columns;
  }
  g_string_append_printf (cell, "%*s", MAX (width, 0), "");
  return g_string_free (cell, FALSE);
}
