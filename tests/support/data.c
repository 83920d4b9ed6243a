/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "data.h"

#include <glib/gstdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/text.h"

static gchar *
source_path (const gchar *folder, const gchar *format, va_list args)
{
  const gchar *root = g_getenv ("MCX_SOURCE_DIR");
  g_autofree gchar *name = g_strdup_vprintf (format, args);

  return g_build_filename (root ? root : ".", folder, name, NULL);
}

gchar *
test_vector_path (const gchar *format, ...)
{
  va_list args;

  va_start (args, format);
  gchar *path = source_path ("tests/vectors", format, args);
  va_end (args);
  return path;
}

gchar *
test_vendor_path (const gchar *format, ...)
{
  va_list args;

  va_start (args, format);
  gchar *path = source_path ("../shared/vectors/vendor", format, args);
  va_end (args);
  if (!g_file_test (path, G_FILE_TEST_EXISTS))
    g_clear_pointer (&path, g_free);
  return path;
}

GBytes *
test_hex (const gchar *hex)
{
  GBytes *bytes = mcx_hex_decode (hex, strlen (hex));

  g_assert_nonnull (bytes);
  return bytes;
}

TestDir *
test_dir_new (void)
{
  gchar *dir = g_dir_make_tmp ("gst-mcx-XXXXXX", NULL);

  g_assert_nonnull (dir);
  return dir;
}

static void
remove_tree (const gchar *path)
{
  gboolean is_link = g_file_test (path, G_FILE_TEST_IS_SYMLINK);
  g_autoptr (GDir) dir = is_link ? NULL : g_dir_open (path, 0, NULL);
  const gchar *name;

  while (dir && (name = g_dir_read_name (dir))) {
    g_autofree gchar *child = g_build_filename (path, name, NULL);
    remove_tree (child);
  }
  (void) g_remove (path);
}

void
test_dir_free (TestDir *dir)
{
  remove_tree (dir);
  g_free (dir);
}

static gchar *state_root;
static pid_t state_owner;

static void
remove_state_root (void)
{
  if (getpid () == state_owner)
    remove_tree (state_root);
}

static gpointer
make_state_root (gpointer unused)
{
  gchar in_memory[] = "/dev/shm/gst-mcx-XXXXXX";

  state_root = g_mkdtemp (in_memory) ? g_strdup (in_memory) : test_dir_new ();
  state_owner = getpid ();
  g_assert_cmpint (atexit (remove_state_root), ==, 0);
  return state_root;
}

gchar *
test_state_dir_new (void)
{
  static GOnce once = G_ONCE_INIT;
  static gint count;
  const gchar *root = g_once (&once, make_state_root, NULL);

  return g_strdup_printf (
      "%s/%d-%d", root, (gint) getpid (), g_atomic_int_add (&count, 1));
}
