/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "capture-reader.h"

#include <errno.h>
#include <fcntl.h>
#include <pcap/pcap.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/file.h"
#include "base/text.h"

/* Old files carry OpenBSD's own number for DLT_RAW. */
#define OPENBSD_RAW 14

/* The ways out of what libpcap refuses in a sound pcapng, by its words. */
static const struct {
  const gchar *words;
  const gchar *advice;
} refusals[] = {
  { "different from the type of the first interface",
      "has interfaces that libpcap cannot read together, as of different link "
      "types; take out one at a time, from N = 0, with: tshark -r IN -Y "
      "frame.interface_id==N -w - | editcap -F nsecpcap -T TYPE - OUT.pcap"
      "; its TYPE is such as ether, linux-sll or rawip" },
  { "different from the snapshot length of the first interface",
      "has interfaces of different snap lengths, which libpcap cannot read; "
      "convert it with: editcap -F nsecpcap IN OUT.pcap" },
};

/* Counts the bytes, since a pipe cannot tell its position. */
static ssize_t
read_stream (void *cookie, char *data, size_t size)
{
  McxCaptureReader *reader = cookie;
  ssize_t count = TEMP_FAILURE_RETRY (read (reader->fd, data, size));

  if (count < 0)
    reader->failure = errno;
  else
    reader->position += (guint64) count;
  return count;
}

static gboolean
open_input (McxCaptureReader *reader, const gchar *path, GError **error)
{
  gboolean standard = g_str_equal (path, "-");
  struct stat info;

  reader->name = g_strdup (standard ? "standard input" : path);
  reader->fd = standard ? fcntl (STDIN_FILENO, F_DUPFD_CLOEXEC, 0)
                        : open (path, O_RDONLY | O_CLOEXEC | O_NOCTTY);
  if (reader->fd < 0 || fstat (reader->fd, &info) != 0)
    return mcx_file_fail ("read", reader->name, error);
  if (isatty (reader->fd))
    return mcx_fail (error, MCX_ERROR_FILE,
        "%s is a terminal; name a capture, or pipe one in", reader->name);
  reader->size = S_ISREG (info.st_mode) ? (guint64) info.st_size : 0;
  return TRUE;
}

static gboolean
check_reads (const McxCaptureReader *reader, GError **error)
{
  errno = reader->failure;
  return reader->failure == 0 || mcx_file_fail ("read", reader->name, error);
}

static gboolean
open_pcap (McxCaptureReader *reader, GError **error)
{
  FILE *stream =
      fopencookie (reader, "r", (cookie_io_functions_t){ .read = read_stream });
  gchar cause[PCAP_ERRBUF_SIZE] = "";

  if (!stream ||
      setvbuf (stream, reader->buffer, _IOFBF, sizeof reader->buffer) != 0)
    g_error ("no memory for a stream");
  reader->pcap = pcap_fopen_offline_with_tstamp_precision (
      stream, PCAP_TSTAMP_PRECISION_NANO, cause);
  if (reader->pcap)
    return TRUE;
  (void) fclose (stream);
  if (!check_reads (reader, error))
    return FALSE;
  if (reader->position == 0)
    return mcx_fail (error, MCX_ERROR_MALFORMED, "%s is empty", reader->name);
  return mcx_fail (error, MCX_ERROR_MALFORMED,
      "%s is no pcap or pcapng capture (%s); unpack a compressed one, and "
      "convert another format with: editcap -F nsecpcap IN OUT.pcap",
      reader->name, cause);
}

McxCaptureReader *
mcx_capture_reader_open (const gchar *path, GError **error)
{
  g_autoptr (McxCaptureReader) reader = g_new0 (McxCaptureReader, 1);

  if (!open_input (reader, path, error) || !open_pcap (reader, error))
    return NULL;

  int type = pcap_datalink (reader->pcap);
  reader->link = type == OPENBSD_RAW ? DLT_RAW : type;
  reader->dissector = mcx_dissector_new (reader->link);
  if (!reader->dissector)
    return mcx_fail_null (error, MCX_ERROR_MALFORMED,
        "%s has a link type that is not supported (%s); capture on Ethernet, "
        "Linux cooked, raw IP or loopback",
        reader->name, pcap_datalink_val_to_description_or_dlt (type));
  return g_steal_pointer (&reader);
}

void
mcx_capture_reader_free (McxCaptureReader *reader)
{
  g_clear_pointer (&reader->dissector, mcx_dissector_free);
  g_clear_pointer (&reader->pcap, pcap_close);
  if (reader->fd >= 0)
    close (reader->fd);
  g_free (reader->warning);
  g_free (reader->name);
  g_free (reader);
}

/* Leaves a warning or an error, after libpcap has failed to give a frame. */
static void
explain_failure (McxCaptureReader *reader, GError **error)
{
  const gchar *cause = pcap_geterr (reader->pcap);
  guint64 count = reader->frame.number;

  if (!check_reads (reader, error))
    return;
  if (feof (pcap_file (reader->pcap))) {
    g_autofree gchar *text = g_strdup_printf (
        "%s is truncated after frame %" G_GUINT64_FORMAT, reader->name, count);
    reader->warning = mcx_text_printable (text);
    return;
  }
  for (gsize i = 0; i < G_N_ELEMENTS (refusals); i++)
    if (strstr (cause, refusals[i].words)) {
      mcx_set_error (error, MCX_ERROR_MALFORMED, "%s %s", reader->name,
          refusals[i].advice);
      return;
    }
  mcx_set_error (error, MCX_ERROR_MALFORMED,
      "%s is damaged after frame %" G_GUINT64_FORMAT " (%s); keep what comes "
      "before with: editcap IN OUT",
      reader->name, count, cause);
}

/* The seconds of pcap are unsigned, but libpcap makes them negative from 2038.
 * Those of pcapng are held to the same range. */
static gint64
to_nanoseconds (struct timeval time)
{
  gint64 seconds = time.tv_sec;

  if (seconds < 0)
    seconds = (guint32) seconds;
  return MIN (seconds, G_MAXUINT32) * MCX_NS_PER_SECOND +
      CLAMP (time.tv_usec, 0, MCX_NS_PER_SECOND - 1);
}

const McxFrame *
mcx_capture_reader_next (McxCaptureReader *reader, GError **error)
{
  McxFrame *frame = &reader->frame;
  struct pcap_pkthdr *header;
  const u_char *data;

  if (reader->ended)
    return NULL;
  int status = pcap_next_ex (reader->pcap, &header, &data);
  if (status != 1) {
    reader->ended = TRUE;
    if (status != PCAP_ERROR_BREAK)
      explain_failure (reader, error);
    return NULL;
  }
  frame->number++;
  frame->time = to_nanoseconds (header->ts);
  frame->bytes = (McxReader){ data, header->caplen };
  frame->wire_size = header->len;
  mcx_dissect (reader->dissector, frame);
  return frame;
}
