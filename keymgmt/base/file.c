/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "file.h"

#include <errno.h>
#include <fcntl.h>
#include <glib/gstdio.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "secret.h"

gboolean
mcx_file_fail (const gchar *verb, const gchar *path, GError **error)
{
  return mcx_fail (error, MCX_ERROR_FILE, "cannot %s %s: %s", verb, path,
      g_strerror (errno));
}

/* Replaces *@store by one of @room bytes that begins with its first @size. */
static guint8 *
grow (GBytes **store, gsize size, gsize room)
{
  guint8 *data = g_malloc (room);

  if (*store) {
    memcpy (data, g_bytes_get_data (*store, NULL), size);
    g_bytes_unref (*store);
  }
  *store = mcx_secret_bytes_take (data, room);
  return data;
}

GBytes *
mcx_file_read_fd (int fd, const gchar *name, gsize limit, GError **error)
{
  g_autoptr (GBytes) store = NULL;
  guint8 *data = NULL;
  gsize size = 0, room = 0;

  while (size <= limit) {
    if (size == room) {
      /* One byte past the limit shows that there is more. */
      room = MIN (MAX (4 * room, 4096) - 1, limit) + 1;
      data = grow (&store, size, room);
    }
    gssize count = read (fd, data + size, room - size);
    if (count == 0)
      return g_bytes_new_from_bytes (store, 0, size);
    if (count > 0)
      size += (gsize) count;
    else if (errno != EINTR)
      return (mcx_file_fail ("read", name, error), NULL);
  }
  return mcx_fail_null (error, MCX_ERROR_LIMIT,
      "%s is larger than the limit of %" G_GSIZE_FORMAT " bytes", name, limit);
}

GBytes *
mcx_file_read (const gchar *path, gsize limit, GError **error)
{
  int fd = open (path, O_RDONLY | O_CLOEXEC | O_NOCTTY);

  if (fd < 0)
    return (mcx_file_fail ("read", path, error), NULL);
  GBytes *bytes = mcx_file_read_fd (fd, path, limit, error);
  close (fd);
  return bytes;
}

GBytes *
mcx_file_read_regular (const gchar *path, gsize limit, GError **error)
{
  int fd = open (path, O_RDONLY | O_CLOEXEC | O_NOCTTY | O_NONBLOCK);
  GBytes *bytes = NULL;
  struct stat info;

  if (fd < 0)
    return (mcx_file_fail ("read", path, error), NULL);
  if (fstat (fd, &info) == 0 && S_ISREG (info.st_mode))
    bytes = mcx_file_read_fd (fd, path, limit, error);
  else
    mcx_set_error (error, MCX_ERROR_FILE, "%s is no regular file", path);
  close (fd);
  return bytes;
}

static gint
compare_paths (gconstpointer a, gconstpointer b)
{
  return strcmp (*(const gchar *const *) a, *(const gchar *const *) b);
}

void
mcx_file_sort_paths (GPtrArray *paths)
{
  g_ptr_array_sort (paths, compare_paths);
}

gboolean
mcx_file_name_is_listed (const gchar *name)
{
  return name[0] != '.' && !g_str_has_suffix (name, "~");
}

gboolean
mcx_file_for_each_entry (
    const gchar *folder, McxEntryFunc func, gpointer data, GError **error)
{
  DIR *dir = opendir (folder);

  if (!dir)
    return mcx_file_fail ("list", folder, error);
  /* What g_build_filename() puts before a name; it is too slow for each. */
  g_autofree gchar *sample = g_build_filename (folder, "x", NULL);
  g_autoptr (GString) path = g_string_new (sample);
  gsize prefix_size = path->len - 1;

  for (const struct dirent *entry; (errno = 0, entry = readdir (dir));) {
    if (mcx_file_name_is_listed (entry->d_name) &&
        (entry->d_type == DT_REG || entry->d_type == DT_LNK ||
            entry->d_type == DT_UNKNOWN)) {
      g_string_append (g_string_truncate (path, prefix_size), entry->d_name);
      func (path->str, entry, data);
    }
  }
  gboolean whole = errno == 0 || mcx_file_fail ("list", folder, error);
  closedir (dir);
  return whole;
}

static void
add_if_regular (const gchar *path, const struct dirent *entry, gpointer paths)
{
  if (entry->d_type == DT_REG || g_file_test (path, G_FILE_TEST_IS_REGULAR))
    g_ptr_array_add (paths, g_strdup (path));
}

GPtrArray *
mcx_file_list (const gchar *path, GError **error)
{
  g_autoptr (GPtrArray) paths = g_ptr_array_new_with_free_func (g_free);

  if (!g_file_test (path, G_FILE_TEST_IS_DIR))
    g_ptr_array_add (paths, g_strdup (path));
  else if (!mcx_file_for_each_entry (path, add_if_regular, paths, error))
    return NULL;
  mcx_file_sort_paths (paths);
  return g_steal_pointer (&paths);
}

gchar *
mcx_file_stamp (const gchar *path)
{
  GStatBuf info;

  if (g_stat (path, &info) != 0 || !S_ISREG (info.st_mode))
    return NULL;
  return g_strdup_printf ("%jx %jx %jx.%lx;", (uintmax_t) info.st_ino,
      (uintmax_t) info.st_size, (uintmax_t) info.st_ctim.tv_sec,
      (unsigned long) info.st_ctim.tv_nsec);
}

gboolean
mcx_file_write_all (int fd, const guint8 *data, gsize size)
{
  for (gsize done = 0; done < size;) {
    gssize count = write (fd, data + done, size - done);
    if (count >= 0)
      done += (gsize) count;
    else if (errno != EINTR)
      return FALSE;
  }
  return TRUE;
}

gboolean
mcx_file_put_in_place (
    const gchar *temporary, const gchar *path, gboolean replace)
{
  if (replace)
    return rename (temporary, path) == 0;
  if (renameat2 (AT_FDCWD, temporary, AT_FDCWD, path, RENAME_NOREPLACE) == 0)
    return TRUE;
  /* Network file systems lack the flag, and have hard links. */
  return (errno == EINVAL || errno == ENOSYS) && link (temporary, path) == 0 &&
      unlink (temporary) == 0;
}

gboolean
mcx_file_sync_folder (const gchar *folder)
{
  int fd = open (folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);

  if (fd < 0)
    return FALSE;
  gboolean synced = fsync (fd) == 0;
  close (fd);
  return synced;
}

gboolean
mcx_file_write (const gchar *path, gconstpointer data, gsize size,
    McxFileFlags flags, GError **error)
{
  g_autofree gchar *folder = g_path_get_dirname (path);
  g_autofree gchar *temporary = g_build_filename (folder, ".mcx-XXXXXX", NULL);
  gboolean durable = (flags & MCX_FILE_DURABLE) != 0;
  int fd = g_mkstemp_full (
      temporary, O_WRONLY | O_CLOEXEC, flags & MCX_FILE_SECRET ? 0600 : 0666);

  if (fd < 0)
    return mcx_file_fail ("write", path, error);
  gboolean replace = (flags & MCX_FILE_REPLACE) != 0;
  gboolean placed = mcx_file_write_all (fd, data, size) &&
      (!durable || fsync (fd) == 0) &&
      mcx_file_put_in_place (temporary, path, replace);
  gboolean written = placed && (!durable || mcx_file_sync_folder (folder));
  if (!written) {
    mcx_file_fail ("write", path, error);
    /* A new file that could not be synced goes too. */
    unlink (placed && !replace ? path : temporary);
  }
  close (fd);
  return written;
}

gchar *
mcx_file_add_xml (
    const gchar *folder, const gchar *stem, GBytes *content, GError **error)
{
  g_autofree gchar *base = g_build_filename (folder, stem, NULL);
  g_autofree gchar *path = g_strconcat (base, ".xml", NULL);
  GStatBuf info;

  for (guint n = 2; g_lstat (path, &info) == 0; n++) {
    g_free (path);
    path = g_strdup_printf ("%s.%u.xml", base, n);
  }
  if (!mcx_file_write (path, g_bytes_get_data (content, NULL),
          g_bytes_get_size (content), MCX_FILE_SECRET | MCX_FILE_DURABLE,
          error))
    return NULL;
  return g_steal_pointer (&path);
}
