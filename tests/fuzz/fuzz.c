/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "fuzz.h"

#include <stdlib.h>

#include "base/file.h"
#include "support/data.h"

static TestDir *scratch;

/* Not by mcx_text_printable(), which is under test. */
void
fuzz_check_line (const gchar *text)
{
  g_assert_true (g_utf8_validate (text, -1, NULL));
  for (; *text; text = g_utf8_next_char (text)) {
    GUnicodeType type = g_unichar_type (g_utf8_get_char (text));

    g_assert_true (type != G_UNICODE_CONTROL && type != G_UNICODE_FORMAT);
  }
}

void
fuzz_check_outcome (gboolean succeeded, GError **error)
{
  g_assert_true (succeeded ? *error == NULL : *error != NULL);
  if (*error)
    fuzz_check_line ((*error)->message);
  g_clear_error (error);
}

static void
remove_scratch (void)
{
  test_dir_free (scratch);
}

const gchar *
fuzz_write_file (const gchar *name, McxReader content)
{
  if (!scratch) {
    scratch = test_dir_new ();
    g_assert_cmpint (atexit (remove_scratch), ==, 0);
  }
  g_autofree gchar *path = g_build_filename (scratch, name, NULL);
  g_assert_true (mcx_file_write (
      path, content.data, content.size, MCX_FILE_REPLACE, NULL));
  return scratch;
}
