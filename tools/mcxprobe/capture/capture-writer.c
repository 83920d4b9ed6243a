/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "capture-writer.h"

#include <errno.h>
#include <fcntl.h>
#include <glib/gstdio.h>
#include <pcap/pcap.h>
#include <unistd.h>

#include "base/writer.h"
#include "frame.h"

#define ETHERNET_SIZE 14U
#define HOP_LIMIT 64U

/* Where fields lie in their headers. */
enum {
  IPV4_FRAGMENT_AT = 6,
  IPV4_CHECKSUM_AT = 10,
  IPV6_NEXT_AT = 6,
  UDP_CHECKSUM_AT = 6,
};

static void
set_u16 (guint8 *field, gsize value)
{
  field[0] = (guint8) (value >> 8);
  field[1] = (guint8) value;
}

/* RFC 1071: words of 32 bits give the same sum, once it is folded. */
static guint64
add_up (McxReader bytes)
{
  guint64 sum = 0;
  guint32 word;
  guint8 byte;

  while (mcx_reader_take_u32 (&bytes, &word))
    sum += word;
  for (guint shift = 24; mcx_reader_take_u8 (&bytes, &byte); shift -= 8)
    sum += (guint32) byte << shift;
  return sum;
}

static guint16
checksum (guint64 sum)
{
  while (sum > G_MAXUINT16)
    sum = (sum & G_MAXUINT16) + (sum >> 16);
  return (guint16) ~sum;
}

/* Each mends the copy of @layer's header at @start, from where the frame has
 * @size bytes. The last layer is UDP, so any other has one after it. */

static void
mend_ipv4 (const McxLayer *layer, guint8 *start, gsize size)
{
  start[IPV4_FRAGMENT_AT] &= MCX_IPV4_DONT_FRAGMENT >> 8;
  start[IPV4_FRAGMENT_AT + 1] = 0;
  set_u16 (start + IPV4_CHECKSUM_AT, 0);
  set_u16 (start + IPV4_CHECKSUM_AT,
      checksum (add_up ((McxReader){ start, layer->header.size })));
}

/* These two may have named a fragment header. */
static void
mend_ipv6 (const McxLayer *layer, guint8 *start, gsize size)
{
  start[IPV6_NEXT_AT] = layer[1].protocol;
}

static void
mend_extension (const McxLayer *layer, guint8 *start, gsize size)
{
  start[0] = layer[1].protocol;
}

/* RFC 768: 0 stands for no checksum, which IPv6 does not allow. */
static void
mend_udp (const McxLayer *layer, guint8 *start, gsize size)
{
  gsize address_size = mcx_endpoint_address_size (&layer->source);
  guint8 *field = start + UDP_CHECKSUM_AT;

  if (layer->source.version == 4 && field[0] == 0 && field[1] == 0)
    return;
  set_u16 (field, 0);
  guint16 sum = checksum (IPPROTO_UDP + size +
      add_up ((McxReader){ layer->source.address, address_size }) +
      add_up ((McxReader){ layer->destination.address, address_size }) +
      add_up ((McxReader){ start, size }));
  set_u16 (field, sum != 0 ? sum : G_MAXUINT16);
}

static const struct {
  void (*mend) (const McxLayer *layer, guint8 *start, gsize size);
  guint8 length_at; /* 0 without such a field */
  guint8 uncounted; /* the bytes that the length leaves out */
} kinds[] = {
  [MCX_LAYER_LINK] = { NULL },
  [MCX_LAYER_IPV4] = { mend_ipv4, 2 },
  [MCX_LAYER_IPV6] = { mend_ipv6, 4, MCX_IPV6_SIZE },
  [MCX_LAYER_EXTENSION] = { mend_extension },
  [MCX_LAYER_UDP] = { mend_udp, 4 },
  [MCX_LAYER_GTP] = { NULL, 2, MCX_GTP_SIZE },
};

gboolean
mcx_rebuild_frame (GByteArray *frame, const McxLayers *layers,
    McxReader payload, GError **error)
{
  McxWriter writer = { g_byte_array_set_size (frame, 0) };
  gsize size = payload.size;

  for (guint i = 0; i < layers->count; i++)
    mcx_writer_put (
        &writer, layers->at[i].header.data, layers->at[i].header.size);
  mcx_writer_put (&writer, payload.data, payload.size);

  /* From the inside out, since an outer checksum covers the inner ones. */
  for (guint i = layers->count; i-- > 0;) {
    const McxLayer *layer = &layers->at[i];
    gsize length_at = kinds[layer->kind].length_at;

    size += layer->header.size;
    gsize length = size - kinds[layer->kind].uncounted;
    if (length_at != 0 && length > G_MAXUINT16)
      return mcx_fail (error, MCX_ERROR_LIMIT,
          "a UDP payload of %" G_GSIZE_FORMAT
          " bytes does not fit in one IP packet",
          payload.size);

    guint8 *start = frame->data + (frame->len - size);
    if (length_at != 0)
      set_u16 (start + length_at, length);
    if (kinds[layer->kind].mend)
      kinds[layer->kind].mend (layer, start, size);
  }
  return TRUE;
}

/* That of a multicast group (RFC 1112, 6.4; RFC 2464, 7), or else a locally
 * administered one that ends as the IP address does. */
static void
put_mac (McxWriter *writer, const McxEndpoint *endpoint)
{
  const guint8 *address = endpoint->address;
  guint64 tail = add_up (
      (McxReader){ address + mcx_endpoint_address_size (endpoint) - 4, 4 });
  guint64 mac = 0x020000000000 | tail;

  if (endpoint->version == 4 && IN_MULTICAST (tail))
    mac = 0x01005e000000 | (tail & 0x7fffff);
  else if (endpoint->version == 6 && address[0] == 0xff)
    mac = 0x333300000000 | tail;
  mcx_writer_put_uint (writer, 6, mac);
}

/* With lengths and checksums that are still to be mended. */
static void
put_headers (McxWriter *writer, const McxDatagram *datagram)
{
  static const guint8 ipv4[] = { 0x45, 0, 0, 0, 0, 0,
    MCX_IPV4_DONT_FRAGMENT >> 8, 0, HOP_LIMIT, IPPROTO_UDP, 0, 0 };
  static const guint8 ipv6[] = { 0x60, 0, 0, 0, 0, 0, IPPROTO_UDP, HOP_LIMIT };
  gsize address_size = mcx_endpoint_address_size (&datagram->source);
  gboolean v4 = datagram->source.version == 4;

  put_mac (writer, &datagram->destination);
  put_mac (writer, &datagram->source);
  mcx_writer_put_uint (writer, 2, v4 ? MCX_ETHERTYPE_IPV4 : MCX_ETHERTYPE_IPV6);
  mcx_writer_put (writer, v4 ? ipv4 : ipv6, v4 ? sizeof ipv4 : sizeof ipv6);
  mcx_writer_put (writer, datagram->source.address, address_size);
  mcx_writer_put (writer, datagram->destination.address, address_size);
  mcx_writer_put_uint (writer, 2, datagram->source.port);
  mcx_writer_put_uint (writer, 2, datagram->destination.port);
  mcx_writer_put_uint (writer, 2, 0);
  mcx_writer_put_uint (writer, 2, G_MAXUINT16); /* 0 would stay */
}

/* Puts @datagram in IP and Ethernet, in place of the contents of @frame. */
static gboolean
build_frame (GByteArray *frame, const McxDatagram *datagram, GError **error)
{
  g_auto (McxWriter) writer = MCX_WRITER_INIT;
  gboolean v4 = datagram->source.version == 4;
  gsize ip_size = v4 ? MCX_IPV4_SIZE : MCX_IPV6_SIZE;

  if (datagram->source.version != datagram->destination.version)
    return mcx_fail (error, MCX_ERROR_MALFORMED,
        "source and destination must both be IPv4, or both IPv6");
  put_headers (&writer, datagram);

  const guint8 *link = writer.bytes->data, *ip = link + ETHERNET_SIZE;
  const McxLayers layers = { 3,
    {
        { MCX_LAYER_LINK, { link, ETHERNET_SIZE } },
        { v4 ? MCX_LAYER_IPV4 : MCX_LAYER_IPV6, { ip, ip_size } },
        { MCX_LAYER_UDP, { ip + ip_size, MCX_UDP_SIZE }, IPPROTO_UDP,
            datagram->source, datagram->destination },
    } };
  return mcx_rebuild_frame (frame, &layers, datagram->payload, error);
}

struct McxCaptureWriter {
  gchar *name;
  McxFileFlags flags;
  int fd;
  int failure; /* the errno of the first write that failed */
  gchar *temporary; /* NULL for what is written in place */
  gboolean temporary_exists;
  pcap_t *pcap;
  pcap_dumper_t *dumper;
  GByteArray *built;
  gchar buffer[1 << 16];
};

/* Where the system allows, the file has no name until the finish, so that a
 * run that is killed leaves no clear media behind. */
static void
open_temporary (McxCaptureWriter *writer)
{
  g_autofree gchar *folder = g_path_get_dirname (writer->name);
  g_autofree gchar *unique = g_uuid_string_random ();
  mode_t mode = writer->flags & MCX_FILE_SECRET ? 0600 : 0666;

  writer->temporary = g_strdup_printf ("%s/.mcx-%s", folder, unique);
  if (g_file_test ("/proc/self/fd", G_FILE_TEST_IS_DIR))
    writer->fd = open (folder, O_TMPFILE | O_WRONLY | O_CLOEXEC, mode);
  if (writer->fd >= 0)
    return;
  writer->fd =
      open (writer->temporary, O_CREAT | O_EXCL | O_WRONLY | O_CLOEXEC, mode);
  writer->temporary_exists = writer->fd >= 0;
}

static gboolean
open_file (McxCaptureWriter *writer, const gchar *path, GError **error)
{
  GStatBuf info;

  if (g_str_equal (path, "-")) {
    writer->fd = fcntl (STDOUT_FILENO, F_DUPFD_CLOEXEC, 0);
  } else if (g_stat (path, &info) == 0 && !S_ISREG (info.st_mode)) {
    /* A rename would put a file in the place of /dev/null. */
    if (!S_ISFIFO (info.st_mode) && !S_ISCHR (info.st_mode))
      return mcx_fail (error, MCX_ERROR_FILE,
          "cannot write %s: it is no regular file; name a file", path);
    writer->fd = open (path, O_WRONLY | O_CLOEXEC | O_NOCTTY);
  } else if (!(writer->flags & MCX_FILE_REPLACE) &&
      g_lstat (path, &info) == 0) {
    return mcx_fail (error, MCX_ERROR_FILE,
        "%s exists; choose another name, or give --force", path);
  } else {
    open_temporary (writer);
  }
  if (writer->fd < 0)
    return mcx_file_fail ("write", writer->name, error);
  return !isatty (writer->fd) ||
      mcx_fail (error, MCX_ERROR_FILE,
          "%s is a terminal, and a capture is binary; name a file, or use a "
          "pipe",
          writer->name);
}

/* libpcap passes over what stdio returns, so a failure is noted here. */
static ssize_t
write_stream (void *cookie, const char *data, size_t size)
{
  McxCaptureWriter *writer = cookie;

  if (writer->failure == 0 &&
      !mcx_file_write_all (writer->fd, (const guint8 *) data, size))
    writer->failure = errno;
  return writer->failure == 0 ? (ssize_t) size : 0;
}

/* Fails if any write has failed, even as the stream was closed. */
static gboolean
check_writes (const McxCaptureWriter *writer, GError **error)
{
  errno = writer->failure;
  return writer->failure == 0 || mcx_file_fail ("write", writer->name, error);
}

/* The largest that libpcap reads; a reassembled frame may be larger than the
 * snap length of the capture that it came from. */
#define SNAP_LENGTH 262144

G_STATIC_ASSERT (MCX_CAPTURE_LINK_NEW == DLT_EN10MB);

McxCaptureWriter *
mcx_capture_writer_open (
    const gchar *path, int link, McxFileFlags flags, GError **error)
{
  g_autoptr (McxCaptureWriter) writer = g_new0 (McxCaptureWriter, 1);

  writer->name = g_strdup (g_str_equal (path, "-") ? "standard output" : path);
  writer->flags = flags;
  writer->fd = -1;
  writer->built = g_byte_array_new ();
  if (!open_file (writer, path, error))
    return NULL;
  writer->pcap = pcap_open_dead_with_tstamp_precision (
      link, SNAP_LENGTH, PCAP_TSTAMP_PRECISION_NANO);

  FILE *stream = fopencookie (
      writer, "w", (cookie_io_functions_t){ .write = write_stream });
  if (!writer->pcap || !stream ||
      setvbuf (stream, writer->buffer, _IOFBF, sizeof writer->buffer) != 0)
    g_error ("no memory for libpcap");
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
  g_clear_pointer (&writer->pcap, pcap_close);
  if (writer->fd >= 0)
    close (writer->fd);
  if (writer->temporary_exists)
    unlink (writer->temporary);
  g_byte_array_unref (writer->built);
  g_free (writer->temporary);
  g_free (writer->name);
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
  return check_writes (writer, error);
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
  return build_frame (writer->built, datagram, error) &&
      put_built (writer, time, error);
}

/* Gives a temporary file its name. FALSE leaves the cause in errno. */
static gboolean
close_file (McxCaptureWriter *writer)
{
  g_autofree gchar *unnamed = g_strdup_printf ("/proc/self/fd/%d", writer->fd);

  if (!writer->temporary)
    return close (g_steal_fd (&writer->fd)) == 0;
  if (!writer->temporary_exists &&
      linkat (AT_FDCWD, unnamed, AT_FDCWD, writer->temporary,
          AT_SYMLINK_FOLLOW) != 0)
    return FALSE;
  writer->temporary_exists = close (g_steal_fd (&writer->fd)) != 0 ||
      !mcx_file_put_in_place (writer->temporary, writer->name,
          (writer->flags & MCX_FILE_REPLACE) != 0);
  return !writer->temporary_exists;
}

gboolean
mcx_capture_writer_finish (McxCaptureWriter *writer, GError **error)
{
  g_clear_pointer (&writer->dumper, pcap_dump_close);
  return check_writes (writer, error) &&
      (close_file (writer) || mcx_file_fail ("write", writer->name, error));
}
