/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Folders of many files. */
#pragma once

#include <glib.h>
#include <unistd.h>

/* Adds the @n files "0.mikey" and so on, which all hold @text. Most are hard
 * links, of which a file system allows some thousands to a file. */
static inline void
test_fill_folder (const gchar *folder, const gchar *text, guint n)
{
  for (guint i = 0; i < n; i++) {
    g_autofree gchar *path = g_strdup_printf ("%s/%u.mikey", folder, i);
    g_autofree gchar *first =
        g_strdup_printf ("%s/%u.mikey", folder, i - i % 1000);

    if (i % 1000 == 0)
      g_assert_true (g_file_set_contents_full (
          path, text, -1, G_FILE_SET_CONTENTS_NONE, 0600, NULL));
    else
      g_assert_cmpint (link (first, path), ==, 0);
  }
}
