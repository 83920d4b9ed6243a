/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A file that is written bit by bit, and appears whole or not at all. */
#pragma once

#include <stdio.h>

#include "base/file.h"

typedef struct McxCaptureOutput McxCaptureOutput;

/* @path and @flags are as for mcx_capture_writer_open(). */
MCX_CHECKED McxCaptureOutput *mcx_capture_output_open (
    const gchar *path, McxFileFlags flags, GError **error);

/* Leaves no file, unless the output was committed. */
void mcx_capture_output_free (McxCaptureOutput *output);

/* The one stream into @output, to be closed before a commit or a free. */
FILE *mcx_capture_output_open_stream (McxCaptureOutput *output);

/* Fails if any write has failed, even as the stream was closed. */
MCX_CHECKED gboolean mcx_capture_output_check (
    const McxCaptureOutput *output, GError **error);

/* Checks, and gives the file its name. */
MCX_CHECKED gboolean mcx_capture_output_commit (
    McxCaptureOutput *output, GError **error);
