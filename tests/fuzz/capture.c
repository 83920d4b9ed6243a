/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A capture file: each datagram is found, shortened, and found again. */
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/file.h"
#include "fuzz.h"
#include "mcxprobe/capture/capture-reader.h"
#include "mcxprobe/capture/capture-writer.h"
#include "mcxprobe/capture/dissect.h"

static void
check_rebuilding (McxDissector *dissector, const McxFrame *frame)
{
  g_autoptr (GByteArray) built = g_byte_array_new ();
  McxReader half = { frame->udp->payload.data, frame->udp->payload.size / 2 };
  GError *error = NULL;
  gboolean fits = mcx_rebuild_frame (built, frame->layers, half, &error);

  fuzz_check_outcome (fits, &error);
  if (!fits)
    return;
  McxFrame again = { .bytes = { built->data, built->len } };
  mcx_dissect (dissector, &again);
  g_assert_true (again.udp && !again.cut && !again.reassembled);
  g_assert_cmpmem (&again.udp->destination, sizeof (McxEndpoint),
      &frame->udp->destination, sizeof (McxEndpoint));
  g_assert_cmpmem (
      again.udp->payload.data, again.udp->payload.size, half.data, half.size);
}

static void
read_all (McxCaptureReader *reader)
{
  g_autoptr (McxDissector) first = mcx_dissector_new (reader->link);
  g_autoptr (McxDissector) second = mcx_dissector_new (reader->link);
  const McxFrame *frame;
  GError *error = NULL;

  while ((frame = mcx_capture_reader_next (reader, &error))) {
    /* libpcap's buffer is large, and would hide an overrun. */
    g_autofree guint8 *exact = g_memdup2 (frame->bytes.data, frame->bytes.size);
    McxFrame copy = *frame;

    copy.bytes.data = exact;
    mcx_dissect (first, &copy);
    if (copy.udp && !copy.cut)
      check_rebuilding (second, &copy);
  }
  fuzz_check_outcome (!error, &error);
}

int
LLVMFuzzerTestOneInput (const guint8 *data, gsize size)
{
  int fd = memfd_create ("capture", MFD_CLOEXEC);
  g_autofree gchar *path = g_strdup_printf ("/proc/self/fd/%d", fd);
  GError *error = NULL;

  if (fd < 0 || !mcx_file_write_all (fd, data, size))
    g_error ("cannot write the input");
  g_autoptr (McxCaptureReader) reader = mcx_capture_reader_open (path, &error);
  fuzz_check_outcome (reader != NULL, &error);
  if (reader)
    read_all (reader);
  close (fd);
  return 0;
}
