/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "packet-case.h"

#include "base/file.h"
#include "base/writer.h"
#include "data.h"

GStrv
test_packet_case_list (void)
{
  g_autofree gchar *folder = test_vector_path ("packets");
  g_autoptr (GPtrArray) paths = mcx_file_list (folder, NULL);

  g_assert_nonnull (paths);
  g_assert_cmpuint (paths->len, >, 0);

  GStrv names = g_new0 (gchar *, paths->len + 1);
  for (guint i = 0; i < paths->len; i++) {
    names[i] = g_path_get_basename (paths->pdata[i]);
    g_assert_true (g_str_has_suffix (names[i], ".txt"));
    names[i][strlen (names[i]) - strlen (".txt")] = '\0';
  }
  return names;
}

static void
clear_packet (gpointer data)
{
  TestPacket *packet = data;

  g_bytes_unref (packet->wire);
  g_bytes_unref (packet->clear);
}

static void
add_line (TestPacketCase *packet_case, const gchar *line)
{
  gboolean is_property = g_str_has_prefix (line, "# ");
  g_auto (GStrv) parts =
      is_property ? g_strsplit (line + 2, "=", 2) : g_strsplit (line, " ", 2);

  g_assert_cmpuint (g_strv_length (parts), ==, 2);
  if (is_property) {
    g_hash_table_insert (
        packet_case->properties, g_strdup (parts[0]), g_strdup (parts[1]));
  } else {
    TestPacket packet = { test_hex (parts[0]),
      g_str_equal (parts[1], "drop") ? NULL : test_hex (parts[1]) };
    g_array_append_val (packet_case->packets, packet);
  }
}

TestPacketCase *
test_packet_case_load (const gchar *name)
{
  g_autofree gchar *path = test_vector_path ("packets/%s.txt", name);
  g_autofree gchar *text = NULL;
  TestPacketCase *packet_case = g_new0 (TestPacketCase, 1);

  packet_case->rtcp = g_str_has_prefix (name, "rtcp-");
  packet_case->properties =
      g_hash_table_new_full (g_str_hash, g_str_equal, g_free, g_free);
  packet_case->packets = g_array_new (FALSE, FALSE, sizeof (TestPacket));
  g_array_set_clear_func (packet_case->packets, clear_packet);

  g_assert_true (g_file_get_contents (path, &text, NULL, NULL));
  g_auto (GStrv) lines = g_strsplit (text, "\n", -1);
  for (gchar **line = lines; *line; line++) {
    if (**line)
      add_line (packet_case, *line);
  }
  g_assert_cmpuint (packet_case->packets->len, >, 0);
  return packet_case;
}

void
test_packet_case_free (TestPacketCase *packet_case)
{
  g_hash_table_unref (packet_case->properties);
  g_array_unref (packet_case->packets);
  g_free (packet_case);
}

static GBytes *
finish (const McxWriter *writer)
{
  GBytes *packet = mcx_writer_finish (writer, "the packet", NULL);

  g_assert_nonnull (packet);
  return packet;
}

GBytes *
test_rtp_new (guint32 ssrc, guint16 seq, gsize payload_size)
{
  g_auto (McxWriter) writer = MCX_WRITER_INIT;

  mcx_writer_put_uint (&writer, 2, 0x8060);
  mcx_writer_put_uint (&writer, 2, seq);
  mcx_writer_put_uint (&writer, 4, seq * 320U);
  mcx_writer_put_uint (&writer, 4, ssrc);
  for (gsize i = 0; i < payload_size; i++)
    mcx_writer_put_uint (&writer, 1, (seq + i) & 0xff);
  return finish (&writer);
}

GBytes *
test_rtcp_new (guint32 ssrc)
{
  g_auto (McxWriter) writer = MCX_WRITER_INIT;

  mcx_writer_put_uint (&writer, 4, 0x80c90001);
  mcx_writer_put_uint (&writer, 4, ssrc);
  return finish (&writer);
}

GBytes *
test_floor_taken_new (guint32 ssrc, const gchar *talker, guint32 talker_ssrc)
{
  g_auto (McxWriter) writer = MCX_WRITER_INIT;
  gsize length = strlen (talker);
  gsize words = (2 + length + 3) / 4;

  mcx_writer_put_uint (&writer, 2, 0x82cc);
  mcx_writer_put_uint (&writer, 2, 4 + words);
  mcx_writer_put_uint (&writer, 4, ssrc);
  mcx_writer_put (&writer, "MCPT", 4);

  mcx_writer_put_uint (&writer, 1, 4);
  mcx_writer_put_prefixed (&writer, 1, talker, length);
  mcx_writer_put (&writer, "\0\0\0", 4 * words - 2 - length);

  mcx_writer_put_uint (&writer, 2, 0x0e06);
  mcx_writer_put_uint (&writer, 4, talker_ssrc);
  mcx_writer_put_uint (&writer, 2, 0);
  return finish (&writer);
}
