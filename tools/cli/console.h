/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Standard output and standard error. Text is UTF-8 whatever the locale. */
#pragma once

#include <stdio.h>

#include "base/error.h"

/* Writes @text as it is. mcx_console_flush() reports a failure. */
void mcx_console_write (FILE *stream, const gchar *text);

/* One line on standard error, made printable, behind the command's name. */
void mcx_console_warn (const gchar *format, ...) G_GNUC_PRINTF (1, 2);

/* Fails where anything written to standard output has been lost. */
MCX_CHECKED gboolean mcx_console_flush (GError **error);
