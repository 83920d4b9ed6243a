/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Writes pcap with nanosecond times, whole or not at all. */
#pragma once

#include "base/file.h"
#include "frame.h"

/* The link of a writer of new datagrams: Ethernet. */
#define MCX_CAPTURE_LINK_NEW 1

typedef struct McxCaptureWriter McxCaptureWriter;

/* @link is that of the reader, or MCX_CAPTURE_LINK_NEW. Clear media needs
 * MCX_FILE_SECRET in @flags. An existing file is an error, now and at the
 * finish, without MCX_FILE_REPLACE. "-" is standard output, unless that is a
 * terminal; it, a FIFO and a character device are written as frames come.
 * MCX_FILE_DURABLE has no effect. */
MCX_CHECKED McxCaptureWriter *mcx_capture_writer_open (
    const gchar *path, int link, McxFileFlags flags, GError **error);

/* Leaves no file, unless the writer was finished. */
void mcx_capture_writer_free (McxCaptureWriter *writer);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (McxCaptureWriter, mcx_capture_writer_free)

/* Writes @frame unchanged. */
MCX_CHECKED gboolean mcx_capture_writer_copy (
    McxCaptureWriter *writer, const McxFrame *frame, GError **error);

/* Writes @frame, which has a datagram and is not cut, with @payload, which is
 * no longer than its own, and with right lengths and checksums at each layer.
 * A reassembled datagram is written as one unfragmented frame; the fragments
 * before it stay as they were copied, so frames keep their numbers. */
MCX_CHECKED gboolean mcx_capture_writer_replace (McxCaptureWriter *writer,
    const McxFrame *frame, McxReader payload, GError **error);

/* Writes a new datagram, at @time in nanoseconds since 1970. Its ends are of
 * one IP version, and the writer's link is MCX_CAPTURE_LINK_NEW. */
MCX_CHECKED gboolean mcx_capture_writer_add (McxCaptureWriter *writer,
    gint64 time, const McxDatagram *datagram, GError **error);

/* Writes what is left and gives the file its name. Only freeing may follow. */
MCX_CHECKED gboolean mcx_capture_writer_finish (
    McxCaptureWriter *writer, GError **error);

/* Fills @frame with the headers of @layers around @payload, unfragmented, with
 * right lengths and checksums. Fails where a length does not fit its field.
 * Padding and trailers are left out: they may hold a checksum of the old frame.
 */
MCX_CHECKED gboolean mcx_rebuild_frame (GByteArray *frame,
    const McxLayers *layers, McxReader payload, GError **error);
