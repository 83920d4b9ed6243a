/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "ledger-file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

#include "base/file.h"

#define LOCK_NAME "lock"
#define LOCK_RETRY_MICROSECONDS 500
#define MAX_FILE_SIZE (1U << 20)

/* A pipe in a file's place must not make us wait, nor a link lead elsewhere. */
#define OPEN_FLAGS (O_CLOEXEC | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY)

struct McxLedgerFile {
  gchar *folder;
  gchar *name;
  gchar *path;
  gchar *temporary; /* one name for each file, so that crashes leave no heap */
  int lock;
};

/* A file descriptor that its scope closes, with errno left as it was. */
typedef int Fd;

static void
close_quietly (Fd fd)
{
  int cause = errno;

  close (fd);
  errno = cause;
}
G_DEFINE_AUTO_CLEANUP_FREE_FUNC (Fd, close_quietly, -1)

static int
open_lock (const gchar *folder, int flags, GError **error)
{
  g_autofree gchar *path = g_build_filename (folder, LOCK_NAME, NULL);
  int fd = open (path, O_RDWR | OPEN_FLAGS | flags, 0600);

  if (fd < 0)
    mcx_file_fail ("write", path, error);
  return fd;
}

gboolean
mcx_ledger_folder_make (const gchar *folder, GError **error)
{
  if (g_mkdir_with_parents (folder, 0700) != 0)
    return mcx_file_fail ("make", folder, error);

  g_auto (Fd) lock = open_lock (folder, O_CREAT, error);
  return lock >= 0;
}

/* Such a lock belongs to the descriptor, so it keeps threads apart as well as
 * processes, and it goes with a process that is killed. */
static gboolean
set_lock (int fd, short type, guint slot, guint count)
{
  struct flock range = { .l_type = type, .l_start = slot, .l_len = count };

  return fcntl (fd, F_OFD_SETLK, &range) == 0;
}

/* Polls, since a stopped process must not hang a streaming thread for good. */
static gboolean
wait_for_lock (
    const McxLedgerFile *file, guint slot, gint64 timeout, GError **error)
{
  gint64 deadline = g_get_monotonic_time () + timeout;

  while (!set_lock (file->lock, F_WRLCK, slot, 1)) {
    if (errno != EAGAIN && errno != EACCES && errno != EINTR)
      return mcx_file_fail ("lock", file->path, error);
    if (g_get_monotonic_time () >= deadline) {
      return mcx_fail (error, MCX_ERROR_FILE,
          "%s stays locked; look for a sender that is stopped or hangs",
          file->path);
    }
    g_usleep (LOCK_RETRY_MICROSECONDS);
  }
  return TRUE;
}

McxLedgerFile *
mcx_ledger_file_lock (const gchar *folder, const gchar *name, guint slot,
    gint64 timeout, GError **error)
{
  /* Not made here: a folder that is emptied under a sender must be noticed. */
  int lock = open_lock (folder, 0, error);

  if (lock < 0)
    return NULL;

  g_autoptr (McxLedgerFile) file = g_new (McxLedgerFile, 1);
  file->folder = g_strdup (folder);
  file->name = g_strdup (name);
  file->path = g_build_filename (folder, name, NULL);
  file->temporary = g_strconcat (file->path, ".new", NULL);
  file->lock = lock;
  return wait_for_lock (file, slot, timeout, error) ? g_steal_pointer (&file)
                                                    : NULL;
}

void
mcx_ledger_file_unlock (McxLedgerFile *file)
{
  /* Closing is not enough where a child has inherited the descriptor. */
  set_lock (file->lock, F_UNLCK, 0, 0);
  close (file->lock);
  g_free (file->folder);
  g_free (file->name);
  g_free (file->path);
  g_free (file->temporary);
  g_free (file);
}

gboolean
mcx_ledger_file_exists (const McxLedgerFile *file)
{
  return g_file_test (file->path, G_FILE_TEST_EXISTS);
}

McxLedgerPage *
mcx_ledger_file_load (const McxLedgerFile *file, GError **error)
{
  g_autofree McxLedgerPage *page = g_new0 (McxLedgerPage, 1);
  g_auto (Fd) fd = open (file->path, O_RDONLY | OPEN_FLAGS);

  if (fd < 0 && errno == ENOENT)
    return g_steal_pointer (&page);
  if (fd < 0)
    return (mcx_file_fail ("read", file->path, error), NULL);

  g_autoptr (GBytes) bytes =
      mcx_file_read_fd (fd, file->path, MAX_FILE_SIZE, error);
  if (!bytes)
    return NULL;
  if (mcx_ledger_page_read (
          page, file->name, mcx_reader_from_bytes (bytes), error))
    return g_steal_pointer (&page);
  mcx_prefix_error (error, "%s ", file->path);
  return NULL;
}

/* These two leave the cause of a failure in errno. */

static gboolean
write_temporary (
    const McxLedgerFile *file, const McxLedgerPage *page, gboolean sync)
{
  g_autoptr (GBytes) bytes = mcx_ledger_page_write (page, file->name);
  McxReader content = mcx_reader_from_bytes (bytes);
  g_auto (Fd) fd =
      open (file->temporary, O_WRONLY | O_CREAT | O_TRUNC | OPEN_FLAGS, 0600);

  return fd >= 0 && mcx_file_write_all (fd, content.data, content.size) &&
      (!sync || fsync (fd) == 0);
}

static gboolean
sync_folder (const gchar *folder)
{
  g_auto (Fd) fd = open (folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);

  return fd >= 0 && fsync (fd) == 0;
}

gboolean
mcx_ledger_file_store (
    const McxLedgerFile *file, const McxLedgerPage *page, GError **error)
{
  if (write_temporary (file, page, TRUE) &&
      rename (file->temporary, file->path) == 0 && sync_folder (file->folder))
    return TRUE;
  mcx_file_fail ("write", file->path, error);
  unlink (file->temporary);
  return FALSE;
}

gboolean
mcx_ledger_file_probe (
    const McxLedgerFile *file, const McxLedgerPage *page, GError **error)
{
  gboolean written = write_temporary (file, page, FALSE) ||
      mcx_file_fail ("write", file->path, error);

  unlink (file->temporary);
  return written;
}

gboolean
mcx_ledger_folder_sync_path (const gchar *folder, GError **error)
{
  g_autofree gchar *path = g_canonicalize_filename (folder, NULL);

  while (*g_path_skip_root (path)) {
    g_autofree gchar *child = path;

    path = g_path_get_dirname (child);
    /* Where we cannot write, we have made nothing. */
    if (eaccess (path, R_OK | W_OK) != 0)
      break;
    if (!sync_folder (path) && errno != EINVAL)
      return mcx_file_fail ("sync", path, error);
  }
  return TRUE;
}
