/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "capture-writer.h"

#include <pcap/pcap.h>

#include "output.h"
#include "rebuild.h"

/* The largest that libpcap reads; a reassembled frame may be larger than the
 * snap length of the capture that it came from. */
#define SNAP_LENGTH 262144

G_STATIC_ASSERT (MCX_CAPTURE_LINK_NEW == DLT_EN10MB);

struct McxCaptureWriter {
  McxCaptureOutput *output;
  pcap_t *pcap;
  pcap_dumper_t *dumper;
  GByteArray *built;
};

McxCaptureWriter *
mcx_capture_writer_open (
    const gchar *path, int link, McxFileFlags flags, GError **error)
{
  McxCaptureOutput *output = mcx_capture_output_open (path, flags, error);

  if (!output)
    return NULL;
  g_autoptr (McxCaptureWriter) writer = g_new0 (McxCaptureWriter, 1);
  writer->output = output;
  writer->built = g_byte_array_new ();
  writer->pcap = pcap_open_dead_with_tstamp_precision (
      link, SNAP_LENGTH, PCAP_TSTAMP_PRECISION_NANO);
  if (!writer->pcap)
    g_error ("no memory for libpcap");

  FILE *stream = mcx_capture_output_open_stream (output);
  writer->dumper = pcap_dump_fopen (writer->pcap, stream);
  if (!writer->dumper) {
    /* The header only goes into the buffer, so the link is at fault, and in
     * that case libpcap leaves the stream open. */
    (void) fclose (stream);
    return mcx_fail_null (error, MCX_ERROR_FILE, "cannot write %s: %s", path,
        pcap_geterr (writer->pcap));
  }
  return g_steal_pointer (&writer);
}

void
mcx_capture_writer_free (McxCaptureWriter *writer)
{
  g_clear_pointer (&writer->dumper, pcap_dump_close);
  pcap_close (writer->pcap);
  mcx_capture_output_free (writer->output);
  g_byte_array_unref (writer->built);
  g_free (writer);
}

static gboolean
put (McxCaptureWriter *writer, gint64 time, McxReader bytes, guint32 wire_size,
    GError **error)
{
  const struct pcap_pkthdr header = {
    .ts = { time / MCX_NS_PER_SECOND, time % MCX_NS_PER_SECOND },
    .caplen = (guint32) bytes.size,
    .len = wire_size,
  };

  if (time < 0 || time / MCX_NS_PER_SECOND > G_MAXUINT32)
    return mcx_fail (error, MCX_ERROR_LIMIT,
        "a pcap file holds only times from 1970 to 2106");
  pcap_dump ((u_char *) writer->dumper, &header, bytes.data);
  return mcx_capture_output_check (writer->output, error);
}

static gboolean
put_built (McxCaptureWriter *writer, gint64 time, GError **error)
{
  McxReader bytes = { writer->built->data, writer->built->len };

  if (bytes.size > SNAP_LENGTH)
    return mcx_fail (error, MCX_ERROR_LIMIT,
        "a frame is larger than the limit of %d bytes", SNAP_LENGTH);
  return put (writer, time, bytes, writer->built->len, error);
}

gboolean
mcx_capture_writer_copy (
    McxCaptureWriter *writer, const McxFrame *frame, GError **error)
{
  return put (writer, frame->time, frame->bytes, frame->wire_size, error);
}

gboolean
mcx_capture_writer_replace (McxCaptureWriter *writer, const McxFrame *frame,
    McxReader payload, GError **error)
{
  g_return_val_if_fail (frame->udp && !frame->cut, FALSE);

  return mcx_rebuild_frame (writer->built, frame->layers, payload, error) &&
      put_built (writer, frame->time, error);
}

gboolean
mcx_capture_writer_add (McxCaptureWriter *writer, gint64 time,
    const McxDatagram *datagram, GError **error)
{
  return mcx_build_frame (writer->built, datagram, error) &&
      put_built (writer, time, error);
}

gboolean
mcx_capture_writer_finish (McxCaptureWriter *writer, GError **error)
{
  g_clear_pointer (&writer->dumper, pcap_dump_close);
  return mcx_capture_output_commit (writer->output, error);
}
