/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include <glib/gstdio.h>
#include <string.h>
#include <unistd.h>

#include "base/text.h"
#include "capture-frames.h"
#include "mcxprobe/capture/capture-reader.h"
#include "mcxprobe/capture/capture-writer.h"
#include "mcxprobe/capture/fragments.h"
#include "support/data.h"

#define SHORT "00112233445566778899aa"
#define PAYLOAD SHORT "bbccddeeff0123456789abcdef"
#define MEDIA udp (5004, PAYLOAD)
#define RAW 101
#define FRAMES(...) ((const gchar *const[]){ __VA_ARGS__, NULL })

static const gchar *in, *out;

/* Copies a capture with its payloads shortened. A letter tells each frame:
 * Whole, Reassembled, Cut, or a dot without a datagram. */
static const gchar *
shorten (const gchar *from, const gchar *to, const gchar *payload)
{
  g_autoptr (McxCaptureReader) reader = mcx_capture_reader_open (from, NULL);
  g_autoptr (McxCaptureWriter) writer =
      mcx_capture_writer_open (to, reader->link, MCX_FILE_REPLACE, NULL);
  g_autoptr (GError) error = NULL;
  const gchar *seen = "";
  const McxFrame *frame;

  while ((frame = mcx_capture_reader_next (reader, &error))) {
    g_assert_cmpint (frame->time % MCX_NS_PER_SECOND, ==, 7);
    g_assert_cmpint (frame->time / MCX_NS_PER_SECOND, >=, 0x90000000);
    if (!frame->udp || frame->cut) {
      seen = hex ("%s%c", seen, frame->udp ? 'C' : '.');
      g_assert_true (mcx_capture_writer_copy (writer, frame, NULL));
      continue;
    }
    McxReader bytes = frame->udp->payload;
    g_autofree gchar *found = mcx_hex_encode (bytes.data, bytes.size);
    g_assert_cmpstr (found, ==, payload);
    g_assert_cmpuint (frame->udp->destination.port, ==, 5004);
    seen = hex ("%s%c", seen, frame->reassembled ? 'R' : 'W');
    bytes.size = strlen (SHORT) / 2;
    g_assert_true (mcx_capture_writer_replace (writer, frame, bytes, NULL));
  }
  g_assert_no_error (error);
  g_assert_true (mcx_capture_writer_finish (writer, NULL));
  return reader->warning ? hex ("%s!", seen) : seen;
}

static void
expect (guint link, guint snap, guint step, const gchar *const *frames,
    const gchar *seen)
{
  write_pcap (in, link, snap, step, frames);
  g_assert_cmpstr (shorten (in, out, PAYLOAD), ==, seen);
  g_autofree gchar *whole = g_strdelimit (g_strdup (seen), "R", 'W');
  g_assert_cmpstr (shorten (out, "/dev/null", SHORT), ==, whole);
}

/* Wireshark must find no fault in the frames of out with these @numbers. */
static void
expect_clean (const gchar *numbers)
{
  g_autofree gchar *tshark = g_find_program_in_path ("tshark");
  g_autofree gchar *found = NULL, *noise = NULL;
  const gchar *filter = "udp.checksum.status == 1 && data.len == 11 && "
                        "!(_ws.expert.severity >= warning)";
  const gchar *argv[] = { tshark, "-nr", out, "-oip.check_checksum:TRUE",
    "-oudp.check_checksum:TRUE", "-dudp.port==5004,data", "-Y", filter,
    "-Tfields", "-eframe.number", NULL };

  if (!tshark) {
    g_test_skip ("tshark is not installed");
    return;
  }
  g_assert_true (g_spawn_sync (
      NULL, (gchar **) argv, NULL, 0, NULL, NULL, &found, &noise, NULL, NULL));
  g_assert_cmpstr (g_strchomp (g_strdelimit (found, "\n", ' ')), ==, numbers);
}

static void
test_links (void)
{
  static const struct {
    guint link;
    const gchar *header;
  } links[] = {
    { 1, MACS "0800" },
    { 1, MACS "810000010800" },
    { 1, MACS "88a80001810000020800" },
    { 113, "00000001000602000000000100000800" },
    { 276, "0800000000000001000100060200000000010000" },
    { 0, "02000000" },
    { 108, "00000002" },
    { RAW, "" },
    { 12, "" },
    { 14, "" },
    { 228, "" },
  };

  for (gsize i = 0; i < G_N_ELEMENTS (links); i++)
    expect (links[i].link, 999, 0,
        FRAMES (
            hex ("%s%s0000feed", links[i].header, ipv4 (0, "", MEDIA)), "45"),
        "W.");
  expect (229, 999, 0, FRAMES (ipv6 (17, MEDIA)), "W");
  expect (1, 999, 0, FRAMES (hex (MACS "0806%s", ipv4 (0, "", MEDIA))), ".");
}

static const gchar *
piece4 (guint from, guint to)
{
  return ipv4 (from / 8 | (to < 32 ? 0x2000 : 0), "",
      hex ("%.*s", (int) (to - from) * 2, &MEDIA[(gsize) from * 2]));
}

static void
test_layers (void)
{
  const gchar *v4 = ipv4 (0, "", MEDIA), *v6 = ipv6 (17, MEDIA);

  expect (RAW, 999, 0,
      FRAMES (v4, v6, ipv4 (0, "01830704c0000203", MEDIA),
          ipv6 (0,
              hex ("2b000104000000001102040100000000" ADDRESS6 "03%s", MEDIA)),
          ipv4 (0, "", gtp (0x30, "", v6)),
          ipv6 (17, gtp (0x32, "00010085", v4)),
          ipv4 (0, "", gtp (0x34, "0000008501000900", v4)),
          ipv4 (0, "", gtp (0x30, "", piece4 (16, 32))),
          ipv4 (0, "", gtp (0x30, "", piece4 (0, 16))),
          ipv6 (44, hex ("1100000100000005%.32s", MEDIA)),
          ipv6 (44, hex ("1100001000000005%s", MEDIA + 32)),
          ipv4 (0x2000, "", hex ("%.48s", gtp (0x30, "", v6))),
          ipv4 (3, "", gtp (0x30, "", v6) + 48)),
      "WWWWWWW.R.R.R");
  expect_clean ("1 2 3 4 5 6 7 9 11 13");
}

static void
test_fragments (void)
{
  const gchar *a = piece4 (0, 8), *b = piece4 (8, 16), *c = piece4 (16, 32);
  const gchar *other = ipv4 (0x2001, "", "ffffffffffffffff");

  expect (RAW, 999, 1, FRAMES (c, a, b), "..R");
  write_pcap (in, RAW, 999, 1, FRAMES (a, a, b, c, b, c));
  g_assert_cmpstr (shorten (in, out, PAYLOAD), ==, "...R.R");
  expect (RAW, 999, 1, FRAMES (piece4 (0, 24), piece4 (8, 32)), ".R");
  expect (RAW, 999, 1, FRAMES (a, other, b, c), "....");
  expect (RAW, 999, 16, FRAMES (a, b, c), "...");
}

static void
test_fragment_bound (void)
{
  for (guint later = MCX_MAX_FRAGMENTED_PACKETS - 1;
       later <= MCX_MAX_FRAGMENTED_PACKETS; later++) {
    McxFragments *fragments = mcx_fragments_new ();
    McxFragment fragment = { .more = TRUE,
      .data = { (const guint8 *) "12345678", 8 } };
    guint8 protocol;

    for (; fragment.key.id <= later; fragment.key.id++)
      g_assert_null (mcx_fragments_add (fragments, &fragment, &protocol));
    fragment = (McxFragment){ .offset = 8, .data = fragment.data };
    g_autoptr (GBytes) whole =
        mcx_fragments_add (fragments, &fragment, &protocol);
    g_assert_cmpint (whole != NULL, ==, later < MCX_MAX_FRAGMENTED_PACKETS);
    mcx_fragments_free (fragments);
  }
}

static void
test_cuts (void)
{
  const gchar *v4 = ipv4 (0, "", MEDIA);

  expect (RAW, 40, 0, FRAMES (v4, hex ("%.78s", v4)), "C.");
  expect (RAW, 52, 0, FRAMES (hex ("%sfeed", v4)), "W");
  for (off_t size = 24 + 68 + 1; size < 24 + 2 * 68; size++) {
    write_pcap (in, RAW, 999, 0, FRAMES (v4, v4));
    g_assert_cmpint (truncate (in, size), ==, 0);
    g_assert_cmpstr (shorten (in, out, PAYLOAD), ==, "W!");
  }
}

static void
expect_refusal (const gchar *content, const gchar *words)
{
  g_autoptr (GError) error = NULL;

  write_hex (in, content);
  g_autoptr (McxCaptureReader) reader = mcx_capture_reader_open (in, &error);
  g_assert_true (!reader || !mcx_capture_reader_next (reader, &error));
  g_assert_nonnull (error);
  g_assert_nonnull (strstr (error->message, words));
}

static void
test_refusals (void)
{
  expect_refusal ("", "is empty");
  expect_refusal (PAYLOAD, "no pcap or pcapng");
  expect_refusal (
      "a1b23c4d 00020004 00000000 00000000 0000ffff 00000069", "802.11");
  expect_refusal (
      "a1b23c4d 00020004 00000000 00000000 0000ffff 00000001" PAYLOAD,
      "damaged");
  expect_refusal (
      "0a0d0d0a 0000001c 1a2b3c4d 00010000 ffffffffffffffff 0000001c"
      "00000001 00000014 00010000 0000ffff 00000014"
      "00000001 00000014 00710000 0000ffff 00000014",
      "frame.interface_id");
}

static McxCaptureWriter *
open_new (const gchar *path)
{
  return mcx_capture_writer_open (
      path, MCX_CAPTURE_LINK_NEW, MCX_FILE_SECRET, NULL);
}

static void
test_new_file (void)
{
  g_autoptr (GBytes) payload = test_hex (SHORT);
  const McxDatagram datagrams[] = {
    { { { 192, 0, 2, 1 }, 4000, 4 }, { { 239, 1, 1, 1 }, 5004, 4 },
        mcx_reader_from_bytes (payload) },
    { { { 0xfd, [15] = 1 }, 4000, 6 }, { { 0xfd, [15] = 2 }, 5004, 6 },
        mcx_reader_from_bytes (payload) },
  };
  GStatBuf info;

  (void) g_unlink (out);
  g_autoptr (McxCaptureWriter) writer = open_new (out);
  g_autoptr (McxCaptureWriter) rival = open_new (out);
  for (gsize i = 0; i < G_N_ELEMENTS (datagrams); i++)
    g_assert_true (mcx_capture_writer_add (writer, 0, &datagrams[i], NULL));
  g_assert_cmpint (g_stat (out, &info), !=, 0);
  g_assert_true (mcx_capture_writer_finish (writer, NULL));
  g_assert_false (mcx_capture_writer_finish (rival, NULL));
  g_assert_null (open_new (out));
  g_assert_cmpint (g_stat (out, &info), ==, 0);
  g_assert_cmpuint (info.st_mode & 0777, ==, 0600);
  expect_clean ("1 2");
}

static void
test_full_disk (void)
{
  g_autoptr (McxCaptureWriter) writer = open_new ("/dev/full");
  g_autoptr (GError) error = NULL;

  g_assert_false (mcx_capture_writer_finish (writer, &error));
  g_assert_error (error, MCX_ERROR, MCX_ERROR_FILE);
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  g_autoptr (TestDir) dir = test_dir_new ();

  in = hex ("%s/in.pcap", dir);
  out = hex ("%s/out.pcap", dir);
  g_test_add_func ("/capture/finds-udp-on-each-link", test_links);
  g_test_add_func ("/capture/rewrites-each-layer-cleanly", test_layers);
  g_test_add_func (
      "/capture/joins-fragments-that-agree-in-time", test_fragments);
  g_test_add_func (
      "/capture/forgets-the-oldest-fragments", test_fragment_bound);
  g_test_add_func ("/capture/tells-cut-frames-and-files", test_cuts);
  g_test_add_func ("/capture/names-why-a-file-is-refused", test_refusals);
  g_test_add_func (
      "/capture/new-file-is-private-and-replaces-none", test_new_file);
  g_test_add_func ("/capture/notices-a-full-disk", test_full_disk);
  return g_test_run ();
}
