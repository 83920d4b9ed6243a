/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Reads pcap and pcapng, frame by frame, in bounded memory. */
#pragma once

#include "frame.h"

typedef struct McxCaptureReader McxCaptureReader;

/* @path may be "-", for standard input. Fails on what is no capture, and on a
 * link type that is not understood. */
MCX_CHECKED McxCaptureReader *mcx_capture_reader_open (
    const gchar *path, GError **error);

void mcx_capture_reader_free (McxCaptureReader *reader);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (McxCaptureReader, mcx_capture_reader_free)

/* The next frame, valid until the next call. NULL at the end, and with @error
 * set where the file cannot be read on. A truncated file just ends. */
MCX_CHECKED const McxFrame *mcx_capture_reader_next (
    McxCaptureReader *reader, GError **error);

/* After the end: a printable line if the file was truncated, or else NULL. */
const gchar *mcx_capture_reader_get_warning (const McxCaptureReader *reader);

/* For progress: the bytes read, and those in the file (0 for a pipe). */
guint64 mcx_capture_reader_get_position (const McxCaptureReader *reader);
guint64 mcx_capture_reader_get_size (const McxCaptureReader *reader);

/* libpcap's DLT_ value, for a writer of these frames. */
int mcx_capture_reader_get_link (const McxCaptureReader *reader);
