/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Reads pcap and pcapng, frame by frame, in bounded memory. */
#pragma once

#include "dissect.h"

typedef struct {
  int link; /* libpcap's DLT_ value, for a writer of these frames */
  guint64 position, size; /* the bytes read, and in the file (0 for a pipe) */
  gchar *warning; /* at the end of a truncated file, a printable line */

  /* Private. */
  gchar *name;
  int fd;
  int failure; /* the errno of a read that failed */
  struct pcap *pcap;
  McxDissector *dissector;
  McxFrame frame;
  gboolean ended;
  gchar buffer[1 << 16];
} McxCaptureReader;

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
