/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "output.h"

#include <errno.h>
#include <fcntl.h>
#include <glib/gstdio.h>
#include <unistd.h>

struct McxCaptureOutput {
  gchar *name;
  McxFileFlags flags;
  int fd;
  int failure; /* the errno of the first write that failed */
  gchar *temporary; /* NULL for what is written in place */
  gboolean temporary_exists;
  gchar buffer[1 << 16];
};

/* Where the system allows, the file has no name until the commit, so that a
 * run that is killed leaves no clear media behind. */
static void
open_temporary (McxCaptureOutput *output)
{
  g_autofree gchar *folder = g_path_get_dirname (output->name);
  g_autofree gchar *unique = g_uuid_string_random ();
  mode_t mode = output->flags & MCX_FILE_SECRET ? 0600 : 0666;

  output->temporary = g_strdup_printf ("%s/.mcx-%s", folder, unique);
  if (g_file_test ("/proc/self/fd", G_FILE_TEST_IS_DIR))
    output->fd = open (folder, O_TMPFILE | O_WRONLY | O_CLOEXEC, mode);
  if (output->fd >= 0)
    return;
  output->fd =
      open (output->temporary, O_CREAT | O_EXCL | O_WRONLY | O_CLOEXEC, mode);
  output->temporary_exists = output->fd >= 0;
}

static gboolean
open_file (McxCaptureOutput *output, GError **error)
{
  const gchar *path = output->name;
  GStatBuf info;

  /* A rename would put a file in the place of /dev/null. */
  if (g_stat (path, &info) == 0 && !S_ISREG (info.st_mode)) {
    if (!S_ISFIFO (info.st_mode) && !S_ISCHR (info.st_mode))
      return mcx_fail (error, MCX_ERROR_FILE,
          "cannot write %s: it is no regular file; name a file", path);
    output->fd = open (path, O_WRONLY | O_CLOEXEC | O_NOCTTY);
  } else if (!(output->flags & MCX_FILE_REPLACE) &&
      g_lstat (path, &info) == 0) {
    return mcx_fail (error, MCX_ERROR_FILE,
        "%s exists; choose another name, or give --force", path);
  } else {
    open_temporary (output);
  }
  return output->fd >= 0 || mcx_file_fail ("write", path, error);
}

static gboolean
open_standard (McxCaptureOutput *output, GError **error)
{
  output->fd = fcntl (STDOUT_FILENO, F_DUPFD_CLOEXEC, 0);
  return output->fd >= 0 || mcx_file_fail ("write", output->name, error);
}

McxCaptureOutput *
mcx_capture_output_open (const gchar *path, McxFileFlags flags, GError **error)
{
  McxCaptureOutput *output = g_new0 (McxCaptureOutput, 1);
  gboolean standard = g_str_equal (path, "-");

  output->name = g_strdup (standard ? "standard output" : path);
  output->flags = flags;
  output->fd = -1;
  if (standard ? open_standard (output, error) : open_file (output, error)) {
    if (!isatty (output->fd))
      return output;
    mcx_set_error (error, MCX_ERROR_FILE,
        "%s is a terminal, and a capture is binary; name a file, or use a pipe",
        output->name);
  }
  mcx_capture_output_free (output);
  return NULL;
}

void
mcx_capture_output_free (McxCaptureOutput *output)
{
  if (output->fd >= 0)
    close (output->fd);
  if (output->temporary_exists)
    unlink (output->temporary);
  g_free (output->temporary);
  g_free (output->name);
  g_free (output);
}

/* libpcap passes over what stdio returns, so a failure is noted here. */
static ssize_t
write_stream (void *cookie, const char *data, size_t size)
{
  McxCaptureOutput *output = cookie;

  if (output->failure == 0 &&
      !mcx_file_write_all (output->fd, (const guint8 *) data, size))
    output->failure = errno;
  return output->failure == 0 ? (ssize_t) size : 0;
}

FILE *
mcx_capture_output_open_stream (McxCaptureOutput *output)
{
  FILE *stream = fopencookie (
      output, "w", (cookie_io_functions_t){ .write = write_stream });

  if (!stream ||
      setvbuf (stream, output->buffer, _IOFBF, sizeof output->buffer) != 0)
    g_error ("no memory for a stream");
  return stream;
}

gboolean
mcx_capture_output_check (const McxCaptureOutput *output, GError **error)
{
  errno = output->failure;
  return output->failure == 0 || mcx_file_fail ("write", output->name, error);
}

/* The steps of a commit: FALSE leaves the cause in errno. */

static gboolean
link_temporary (McxCaptureOutput *output)
{
  g_autofree gchar *unnamed = g_strdup_printf ("/proc/self/fd/%d", output->fd);

  if (!output->temporary_exists)
    output->temporary_exists = linkat (AT_FDCWD, unnamed, AT_FDCWD,
                                   output->temporary, AT_SYMLINK_FOLLOW) == 0;
  return output->temporary_exists;
}

static gboolean
close_file (McxCaptureOutput *output)
{
  return close (g_steal_fd (&output->fd)) == 0;
}

static gboolean
put_in_place (McxCaptureOutput *output)
{
  if (!link_temporary (output) || !close_file (output) ||
      !mcx_file_put_in_place (output->temporary, output->name,
          (output->flags & MCX_FILE_REPLACE) != 0))
    return FALSE;
  output->temporary_exists = FALSE;
  return TRUE;
}

gboolean
mcx_capture_output_commit (McxCaptureOutput *output, GError **error)
{
  if (!mcx_capture_output_check (output, error))
    return FALSE;
  return (output->temporary ? put_in_place (output) : close_file (output)) ||
      mcx_file_fail ("write", output->name, error);
}
