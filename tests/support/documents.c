/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "documents.h"

#include "data.h"

gchar *
test_document (const gchar *name)
{
  g_autofree gchar *path = test_vector_path ("lab/identities/%s.xml", name);
  gchar *text = NULL;

  g_assert_true (g_file_get_contents (path, &text, NULL, NULL));
  return text;
}

gchar *
test_document_take (GBytes *bytes)
{
  g_assert_nonnull (bytes);
  gchar *text =
      g_strndup (g_bytes_get_data (bytes, NULL), g_bytes_get_size (bytes));
  g_bytes_unref (bytes);
  return text;
}

gchar *
test_document_edit (
    const gchar *text, const gchar *pattern, const gchar *replacement)
{
  g_autoptr (GRegex) regex = g_regex_new (pattern, G_REGEX_DOTALL, 0, NULL);

  g_assert_true (g_regex_match (regex, text, 0, NULL));
  return g_regex_replace (regex, text, -1, 0, replacement, 0, NULL);
}

McxIdentity *
test_documents_parse (GError **error, const gchar *first, ...)
{
  g_autoptr (GPtrArray) documents =
      g_ptr_array_new_with_free_func ((GDestroyNotify) g_bytes_unref);
  va_list args;

  va_start (args, first);
  for (const gchar *text = first; text; text = va_arg (args, const gchar *))
    g_ptr_array_add (documents, g_bytes_new (text, strlen (text)));
  va_end (args);
  return mcx_identity_parse (documents, error);
}

void
test_assert_matches (const gchar *text, const gchar *pattern)
{
  if (!g_pattern_match_simple (pattern, text))
    g_assert_cmpstr (text, ==, pattern);
}
