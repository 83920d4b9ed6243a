/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "console.h"

#include <errno.h>

#include "base/file.h"
#include "base/text.h"

/* The errno of a failed write to standard output, or 0. */
static int lost_output;

void
mcx_console_write (FILE *stream, const gchar *text)
{
  if (fputs (text, stream) == EOF && stream == stdout)
    lost_output = errno;
}

void
mcx_console_warn (const gchar *format, ...)
{
  va_list args;

  va_start (args, format);
  g_autofree gchar *text = g_strdup_vprintf (format, args);
  va_end (args);
  g_autofree gchar *printable = mcx_text_printable (text);
  g_autofree gchar *line =
      g_strdup_printf ("%s: %s\n", g_get_prgname (), printable);
  mcx_console_write (stderr, line);
}

gboolean
mcx_console_flush (GError **error)
{
  if (fflush (stdout) == EOF)
    lost_output = errno;
  errno = lost_output;
  return !lost_output || mcx_file_fail ("write", "standard output", error);
}
