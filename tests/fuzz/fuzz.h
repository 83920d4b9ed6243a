/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What the fuzz targets share. A target aborts where a promise is broken. */
#pragma once

#include "base/reader.h"

/* libFuzzer's entry point, which each target defines. Returns 0. */
int LLVMFuzzerTestOneInput (const guint8 *data, gsize size);

/* Aborts unless @text is one line of UTF-8 that cannot steer a terminal. */
void fuzz_check_line (const gchar *text);

/* Aborts unless there is either a result or a printable *@error; clears it. */
void fuzz_check_outcome (gboolean succeeded, GError **error);

/* Puts @content in a file called @name in a scratch folder, and returns the
 * folder, which lasts until the process ends. */
const gchar *fuzz_write_file (const gchar *name, McxReader content);
