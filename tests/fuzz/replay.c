/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* In place of libFuzzer's main: runs a target on each file of the folder that
 * is named, and on cuts of that file, and prints TAP. */
#include "base/file.h"
#include "base/input-limits.h"
#include "fuzz.h"

#define N_CUTS 16U

static void
replay (gconstpointer path)
{
  g_autoptr (GBytes) bytes = mcx_file_read (path, MCX_MAX_FILE_SIZE, NULL);

  g_assert_nonnull (bytes);
  McxReader input = mcx_reader_from_bytes (bytes);
  for (gsize cut = N_CUTS; cut > 0; cut--) {
    gsize size = MAX (input.size * cut / N_CUTS, 1);
    /* A block of the exact size, so that a sanitizer sees any overrun. */
    g_autofree guint8 *copy = g_memdup2 (input.data, size);

    LLVMFuzzerTestOneInput (copy, size);
  }
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  g_assert_cmpint (argc, ==, 2);

  g_autoptr (GPtrArray) paths = mcx_file_list (argv[1], NULL);
  g_assert_true (paths && paths->len > 0);
  for (guint i = 0; i < paths->len; i++) {
    g_autofree gchar *file = g_path_get_basename (paths->pdata[i]);
    g_autofree gchar *name = g_strconcat ("/breaks-no-promise/", file, NULL);

    g_test_add_data_func (name, paths->pdata[i], replay);
  }
  return g_test_run ();
}
