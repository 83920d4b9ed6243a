/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "wiretap.h"

#include "base/reader.h"

TestWiretap *
test_wiretap_new (void)
{
  return g_hash_table_new_full (g_str_hash, g_str_equal, g_free, NULL);
}

static guint64
field (McxReader packet, gsize offset, gsize size)
{
  guint64 value = 0;

  g_assert_true (mcx_reader_take (&packet, offset, NULL) &&
      mcx_reader_take_uint (&packet, size, &value));
  return value;
}

guint64
test_wiretap_note (TestWiretap *tap, GBytes *wire)
{
  McxReader packet = mcx_reader_from_bytes (wire);
  gboolean is_rtcp = field (packet, 1, 1) / 32 == 192 / 32; /* RFC 5761, 4 */
  gsize trailer = packet.size - 12;
  guint64 mki = field (packet, is_rtcp ? trailer + 4 : trailer, 8);
  guint64 ssrc = field (packet, is_rtcp ? 4 : 8, 4);
  guint64 index = is_rtcp
      ? field (packet, trailer, 4) & G_MAXINT32
      : field (packet, trailer + 8, 4) << 16 | field (packet, 2, 2);
  gchar *keystream = g_strdup_printf ("%s, MKI %" G_GINT64_MODIFIER
                                      "x, SSRC %" G_GINT64_MODIFIER
                                      "x, index %" G_GUINT64_FORMAT,
      is_rtcp ? "SRTCP" : "SRTP", mki, ssrc, index);

  if (!g_hash_table_add (tap, keystream))
    g_error ("a keystream is used twice: %s", keystream);
  return index;
}
