/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "capture-frames.h"

#include <string.h>

#include "base/file.h"
#include "support/data.h"

const gchar *
hex (const gchar *format, ...)
{
  va_list arguments;

  va_start (arguments, format);
  g_autofree gchar *text = g_strdup_vprintf (format, arguments);
  va_end (arguments);
  return g_intern_string (text);
}

static guint
size (const gchar *text)
{
  return (guint) strlen (text) / 2;
}

const gchar *
udp (guint port, const gchar *payload)
{
  return hex ("0fa0%04x%04xbad0%s", port, 8 + size (payload), payload);
}

const gchar *
ipv4 (guint place, const gchar *options, const gchar *payload)
{
  return hex ("4%x00%04x0007%04x4011bad0c0000201c0000202%s%s",
      5 + size (options) / 4, 20 + size (options) + size (payload), place,
      options, payload);
}

const gchar *
ipv6 (guint next, const gchar *payload)
{
  return hex ("60000000%04x%02x40" ADDRESS6 "01" ADDRESS6 "02%s",
      size (payload), next, payload);
}

const gchar *
gtp (guint flags, const gchar *options, const gchar *packet)
{
  return udp (2152,
      hex ("%02xff%04x00000009%s%s", flags, size (options) + size (packet),
          options, packet));
}

void
write_hex (const gchar *path, const gchar *content)
{
  g_autoptr (GBytes) bytes = test_hex (content);

  g_assert_true (mcx_file_write (path, g_bytes_get_data (bytes, NULL),
      g_bytes_get_size (bytes), MCX_FILE_REPLACE, NULL));
}

void
write_pcap (const gchar *path, guint link, guint snap, guint step,
    const gchar *const *frames)
{
  g_autoptr (GString) file = g_string_new (
      hex ("a1b23c4d 00020004 00000000 00000000 %08x %08x", snap, link));

  for (guint i = 0; frames[i]; i++) {
    guint kept = MIN (size (frames[i]), snap);

    g_string_append_printf (file, "%08x 00000007 %08x %08x %.*s",
        0x90000000 + i * step, kept, size (frames[i]), (int) kept * 2,
        frames[i]);
  }
  write_hex (path, file->str);
}
