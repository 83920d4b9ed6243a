/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "folder.h"

#include <string.h>
#include <sys/stat.h>

#include "file.h"

/* A second change within one tick of the file system's clock leaves a stamp as
 * it is. No tick is taken to be longer than this. */
#define CLOCK_TICK G_USEC_PER_SEC

typedef struct {
  GList link;
  GQueue *queue; /* the one that link is in */
  gchar *stamp; /* NULL until it is found to be a regular file */
  guint64 inode; /* as it was listed */
  guint listing; /* the number of the last listing that had it */
  gchar path[];
} File;

struct McxFolder {
  gchar *path;
  GHashTable *files; /* by path; each is in one of the three queues */
  GQueue suspected, listed, checked;
  guint n_to_sweep;
  struct stat status; /* before the last listing */
  gint64 changed_at; /* when that status was first seen */
  gboolean current; /* it has been listed a tick later */
  guint listing;
  guint n_checks; /* since the last listing */
};

static void
dequeue (File *file)
{
  if (file->queue)
    g_queue_unlink (file->queue, &file->link);
}

static void
enqueue (File *file, GQueue *queue, void (*push) (GQueue *, GList *))
{
  dequeue (file);
  file->queue = queue;
  push (queue, &file->link);
}

static void
file_free (gpointer data)
{
  File *file = data;

  dequeue (file);
  g_free (file->stamp);
  g_free (file);
}

static File *
ensure_file (McxFolder *folder, const gchar *path)
{
  File *file = g_hash_table_lookup (folder->files, path);

  if (file)
    return file;
  gsize size = strlen (path) + 1;
  file = g_malloc0 (sizeof *file + size);
  file->link.data = file;
  memcpy (file->path, path, size);
  g_hash_table_insert (folder->files, file->path, file);
  return file;
}

McxFolder *
mcx_folder_new (const gchar *path)
{
  McxFolder *folder = g_new0 (McxFolder, 1);

  folder->path = g_strdup (path);
  folder->files =
      g_hash_table_new_full (g_str_hash, g_str_equal, NULL, file_free);
  return folder;
}

void
mcx_folder_free (McxFolder *folder)
{
  g_hash_table_unref (folder->files);
  g_free (folder->path);
  g_free (folder);
}

/* What is new goes ahead of what earlier listings have left to do. */
static void
note_entry (const gchar *path, const struct dirent *entry, gpointer data)
{
  McxFolder *folder = data;
  File *file = ensure_file (folder, path);
  guint64 inode = entry ? entry->d_ino : 0;

  if (!file->queue ||
      (file->inode != inode && file->queue != &folder->suspected))
    enqueue (file, &folder->listed, g_queue_push_head_link);
  file->inode = inode;
  file->listing = folder->listing;
}

static void
drop_unlisted (McxFolder *folder, GPtrArray *gone)
{
  GHashTableIter iter;
  File *file;

  g_hash_table_iter_init (&iter, folder->files);
  while (g_hash_table_iter_next (&iter, NULL, (gpointer *) &file)) {
    if (file->listing != folder->listing) {
      g_ptr_array_add (gone, g_strdup (file->path));
      g_hash_table_iter_remove (&iter);
    }
  }
}

static gboolean
is_same_status (const struct stat *a, const struct stat *b)
{
  return a->st_dev == b->st_dev && a->st_ino == b->st_ino &&
      a->st_ctim.tv_sec == b->st_ctim.tv_sec &&
      a->st_ctim.tv_nsec == b->st_ctim.tv_nsec;
}

gboolean
mcx_folder_list (
    McxFolder *folder, GPtrArray *gone, gboolean *changed, GError **error)
{
  gint64 now = g_get_monotonic_time ();
  struct stat status;

  if (stat (folder->path, &status) != 0)
    return mcx_file_fail ("watch", folder->path, error);
  gboolean same = is_same_status (&status, &folder->status);
  if (changed)
    *changed = !same;
  /* Some file systems keep no time for a folder, so it is also listed once for
   * each sweep of all its files. */
  if (same && folder->current && folder->n_checks < mcx_folder_count (folder))
    return TRUE;

  folder->current = FALSE;
  folder->listing++;
  if (!S_ISDIR (status.st_mode))
    note_entry (folder->path, NULL, folder);
  else if (!mcx_file_for_each_entry (folder->path, note_entry, folder, error))
    return FALSE;
  drop_unlisted (folder, gone);
  if (!same)
    folder->changed_at = now;
  folder->status = status;
  folder->current = now - folder->changed_at >= CLOCK_TICK;
  folder->n_checks = 0;
  return TRUE;
}

void
mcx_folder_suspect (McxFolder *folder, const gchar *path)
{
  File *file = ensure_file (folder, path);

  if (file->queue != &folder->suspected)
    enqueue (file, &folder->suspected, g_queue_push_tail_link);
}

void
mcx_folder_sweep (McxFolder *folder, guint n)
{
  folder->n_to_sweep =
      MIN (MAX (folder->n_to_sweep, n), folder->checked.length);
}

static GQueue *
find_due (McxFolder *folder)
{
  if (folder->suspected.head)
    return &folder->suspected;
  if (folder->listed.head)
    return &folder->listed;
  return folder->n_to_sweep > 0 && folder->checked.head ? &folder->checked
                                                        : NULL;
}

gboolean
mcx_folder_check (McxFolder *folder, guint n, GPtrArray *changed)
{
  for (GQueue *due; n > 0 && (due = find_due (folder)); n--) {
    File *file = due->head->data;
    g_autofree gchar *before = file->stamp;

    file->stamp = mcx_file_stamp (file->path);
    if (file->stamp && g_strcmp0 (file->stamp, before) != 0)
      g_ptr_array_add (changed, g_strdup (file->path));
    if (due == &folder->checked)
      folder->n_to_sweep--;
    folder->n_checks++;
    enqueue (file, &folder->checked, g_queue_push_tail_link);
  }
  return find_due (folder) != NULL;
}

guint
mcx_folder_count (const McxFolder *folder)
{
  return g_hash_table_size (folder->files);
}

void
mcx_folder_add_paths (const McxFolder *folder, GPtrArray *paths)
{
  GHashTableIter iter;
  File *file;

  g_hash_table_iter_init (&iter, folder->files);
  while (g_hash_table_iter_next (&iter, NULL, (gpointer *) &file))
    if (file->stamp)
      g_ptr_array_add (paths, g_strdup (file->path));
}
