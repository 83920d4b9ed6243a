/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "documents.h"

#include "base/file.h"
#include "base/folder.h"
#include "base/input-limits.h"
#include "identity/loader.h"
#include "mikey/container/container.h"

/* How many other files each stamp looks at, in case one has become a document:
 * so many in turn, and so many of the latest that may be unfinished. */
#define N_OTHERS 16U
/* No document or message is smaller. */
#define MIN_FINISHED_SIZE 256U

struct McxDocuments {
  gchar *path;
  McxFolder *folder;
  GTree *paths; /* of the documents */
  GPtrArray *unfinished; /* paths, oldest first */
};

static gint
compare_paths (gconstpointer a, gconstpointer b, gpointer data)
{
  return g_strcmp0 (a, b);
}

McxDocuments *
mcx_documents_new (const gchar *path)
{
  McxDocuments *documents = g_new (McxDocuments, 1);

  *documents = (McxDocuments){ g_strdup (path), mcx_folder_new (path),
    g_tree_new_full (compare_paths, NULL, g_free, NULL),
    g_ptr_array_new_with_free_func (g_free) };
  return documents;
}

void
mcx_documents_free (McxDocuments *documents)
{
  g_free (documents->path);
  mcx_folder_free (documents->folder);
  g_tree_unref (documents->paths);
  g_ptr_array_unref (documents->unfinished);
  g_free (documents);
}

static void
forget_file (gpointer path, gpointer data)
{
  McxDocuments *documents = data;
  guint index;

  g_tree_remove (documents->paths, path);
  if (g_ptr_array_find_with_equal_func (
          documents->unfinished, path, g_str_equal, &index))
    g_ptr_array_remove_index (documents->unfinished, index);
}

/* Messages may be XML too. */
static gboolean
is_document (McxReader content)
{
  if (!mcx_xml_sniff (content))
    return FALSE;
  g_autoptr (GPtrArray) messages = mcx_container_unpack (content, NULL);

  return messages == NULL;
}

static void
classify_file (gpointer path, gpointer data)
{
  McxDocuments *documents = data;
  g_autoptr (GBytes) content =
      mcx_file_read_regular (path, MCX_MAX_XML_SIZE, NULL);

  forget_file (path, documents);
  if (content ? is_document (mcx_reader_from_bytes (content))
              : mcx_xml_sniff_file (path)) {
    g_tree_insert (documents->paths, g_strdup (path), NULL);
  } else if (content && g_bytes_get_size (content) < MIN_FINISHED_SIZE) {
    if (documents->unfinished->len == N_OTHERS)
      g_ptr_array_remove_index (documents->unfinished, 0);
    g_ptr_array_add (documents->unfinished, g_strdup (path));
  }
}

static gboolean
suspect_file (gpointer path, gpointer value, gpointer folder)
{
  mcx_folder_suspect (folder, path);
  return FALSE;
}

static gboolean
append_stamp (gpointer path, gpointer value, gpointer stamps)
{
  g_autofree gchar *stamp = mcx_file_stamp (path);

  if (stamp)
    g_string_append (stamps, stamp);
  return FALSE;
}

static gboolean
update (McxDocuments *documents)
{
  g_autoptr (GPtrArray) gone = g_ptr_array_new_with_free_func (g_free);
  g_autoptr (GPtrArray) changed = g_ptr_array_new_with_free_func (g_free);
  McxFolder *folder = documents->folder;

  if (!mcx_folder_list (folder, gone, NULL, NULL))
    return FALSE;
  g_ptr_array_foreach (gone, forget_file, documents);
  g_tree_foreach (documents->paths, suspect_file, folder);
  for (guint i = 0; i < documents->unfinished->len; i++)
    mcx_folder_suspect (folder, documents->unfinished->pdata[i]);
  mcx_folder_sweep (folder, N_OTHERS);
  mcx_folder_check (folder, G_MAXUINT, changed);
  g_ptr_array_foreach (changed, classify_file, documents);
  return TRUE;
}

gchar *
mcx_documents_stamp (McxDocuments *documents)
{
  GString *stamps = g_string_new (NULL);

  if (!g_file_test (documents->path, G_FILE_TEST_IS_DIR)) {
    append_stamp (documents->path, NULL, stamps);
  } else if (update (documents) && mcx_folder_count (documents->folder) > 0) {
    g_string_append (stamps, "/");
    g_tree_foreach (documents->paths, append_stamp, stamps);
  }
  return g_string_free (stamps, FALSE);
}
