/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "key-folder.h"

#include <errno.h>
#include <unistd.h>

#include "base/file.h"
#include "base/input-limits.h"

#define MIN_CLOCK_STEP 5 /* seconds */

/* What became of one file. */
typedef struct {
  gchar *path;
  gchar *stamp;
  gint64 changed_at; /* when that stamp was first seen */
  GList link;
  GQueue *queue; /* the one that link is in, or NULL */
  McxIgnoreFlags ignored;
  gboolean warned; /* since the file was last good */
  /* So that a second reading brings no removed key back. NULL where empty, as
   * it is for most files of a large folder. */
  GHashTable *taken;
  GError *fault;
} WatchedFile;

/* Its opener's until it is watched, and then the watching thread's. */
struct McxKeyFolder {
  GWeakRef owner;
  const McxKeyFolderFuncs *funcs;
  gchar *path;
  GHashTable *records; /* by path */
  /* A file that has only just changed may be half-written, and a second write
   * within one tick of the file system's clock leaves its stamp as it is. So it
   * is read again a period later, and only then judged. Oldest first. */
  GQueue recent;
  GQueue retries; /* to be read with the identities or the clock that changed */
  gchar *identity_stamp; /* as it was before the files were last read */
  gint64 clock_offset; /* likewise, from the monotonic clock; in seconds */
  gint64 lost_at; /* since when the path cannot be listed, or 0 */
  gboolean warned_lost;
};

/* What the files of one start, or of one call of the watch, are read with. */
typedef struct {
  gpointer owner;
  McxKeyFolder *folder;
  McxIgnoreFlags ignored; /* for those that are new or changed */
  GBytes *(*read) (const gchar *path, gsize limit, GError **error);
  McxBatch *batch;
} FolderReading;

/* Puts @record last in @queue (may be NULL), and in no other. */
static void
set_queue (WatchedFile *record, GQueue *queue)
{
  if (record->queue)
    g_queue_unlink (record->queue, &record->link);
  record->queue = queue;
  if (queue)
    g_queue_push_tail_link (queue, &record->link);
}

static void
mark_recent (McxKeyFolder *folder, WatchedFile *record)
{
  record->changed_at = g_get_monotonic_time ();
  set_queue (record, &folder->recent);
}

static WatchedFile *
ensure_record (McxKeyFolder *folder, const gchar *path)
{
  WatchedFile *record = g_hash_table_lookup (folder->records, path);

  if (record)
    return record;
  record = g_new0 (WatchedFile, 1);
  record->path = g_strdup (path);
  record->link.data = record;
  g_hash_table_insert (folder->records, record->path, record);
  return record;
}

static void
record_free (gpointer data)
{
  WatchedFile *record = data;

  set_queue (record, NULL);
  g_free (record->path);
  g_free (record->stamp);
  g_clear_pointer (&record->taken, g_hash_table_unref);
  g_clear_error (&record->fault);
  g_free (record);
}

McxKeyFolder *
mcx_key_folder_new (
    const gchar *path, gpointer owner, const McxKeyFolderFuncs *funcs)
{
  McxKeyFolder *folder = g_new0 (McxKeyFolder, 1);

  g_weak_ref_init (&folder->owner, owner);
  folder->funcs = funcs;
  folder->path = g_strdup (path);
  folder->records =
      g_hash_table_new_full (g_str_hash, g_str_equal, NULL, record_free);
  return folder;
}

void
mcx_key_folder_free (McxKeyFolder *folder)
{
  g_weak_ref_clear (&folder->owner);
  g_free (folder->path);
  g_free (folder->identity_stamp);
  g_hash_table_unref (folder->records);
  g_free (folder);
}

/* Whether the keyring's identities have changed since the last call, or the
 * clock has been set: a message that was refused may pass now. */
static gboolean
update_stamps (gpointer owner, McxKeyFolder *folder)
{
  g_autoptr (McxKeyring) keyring = folder->funcs->ref_keyring (owner, NULL);
  g_autofree gchar *identities = folder->identity_stamp;
  gint64 offset = folder->clock_offset;

  folder->identity_stamp = mcx_keyring_stamp_identities (keyring);
  folder->clock_offset =
      mcx_keyring_get_time (keyring) - g_get_monotonic_time () / G_USEC_PER_SEC;
  return g_strcmp0 (identities, folder->identity_stamp) != 0 ||
      ABS (folder->clock_offset - offset) > MIN_CLOCK_STEP;
}

static gboolean
is_a_period_ago (gint64 time)
{
  return g_get_monotonic_time () - time >= MCX_WATCH_PERIOD;
}

static void
warn_once (const FolderReading *reading, const GError *fault, gboolean *warned)
{
  if (*warned)
    return;
  *warned = TRUE;
  reading->folder->funcs->warn (fault, reading->owner);
}

static void
read_file (const FolderReading *reading, WatchedFile *record)
{
  const McxKeyFolderFuncs *funcs = reading->folder->funcs;

  g_clear_error (&record->fault);
  g_autoptr (GBytes) content =
      reading->read (record->path, MCX_MAX_FILE_SIZE, &record->fault);
  if (!content)
    return;
  if (!record->taken)
    record->taken = mcx_digest_set_new ();

  g_auto (McxScope) scope = MCX_SCOPE_INIT;
  g_autoptr (McxKeyring) keyring = funcs->ref_keyring (reading->owner, &scope);
  g_auto (McxDelivery) delivery = { .refused = funcs->refused,
    .user_data = reading->owner,
    .batch = reading->batch,
    .taken = record->taken };

  if (mcx_keyring_read_source (keyring, &scope, mcx_reader_from_bytes (content),
          record->path, record->ignored, &delivery, &record->fault))
    record->warned = FALSE;
  if (delivery.foreign)
    funcs->passed_over (delivery.foreign, reading->owner);
  if (g_hash_table_size (record->taken) == 0)
    g_clear_pointer (&record->taken, g_hash_table_unref);
  if (record->taken || mcx_refusal_is_untimely (record->fault))
    funcs->found (reading->owner);
}

/* Whether a message is for this user, who has no key set for its period. A
 * single file that gave nothing may instead be all for other users. */
static gboolean
lacks_key_set (const WatchedFile *record)
{
  return g_error_matches (record->fault, MCX_ERROR, MCX_ERROR_RECIPIENT) &&
      ((record->ignored & MCX_IGNORE_FOREIGN) || record->taken);
}

/* Takes over @stamp. It is made before the file is read, so that a change
 * meanwhile is seen next time. A message that cannot be opened may be a
 * revocation, so it is reported at once, whatever else the file has held. */
static void
read_changed_file (
    const FolderReading *reading, WatchedFile *record, gchar *stamp)
{
  g_autoptr (GError) before = g_steal_pointer (&record->fault);

  g_free (record->stamp);
  record->stamp = stamp;
  record->ignored = reading->ignored;
  g_clear_pointer (&record->taken, g_hash_table_unref);
  mark_recent (reading->folder, record);
  read_file (reading, record);
  if (!lacks_key_set (record))
    return;
  if (!before || !g_str_equal (before->message, record->fault->message))
    record->warned = FALSE;
  warn_once (reading, record->fault, &record->warned);
}

/* Reads the file if it has changed, and with @again in any case. */
static void
follow_file (const FolderReading *reading, WatchedFile *record, gboolean again)
{
  g_autofree gchar *stamp = mcx_file_stamp (record->path);

  if (!stamp) {
    /* It may be away for a moment, and come back unchanged. */
    if (!again || !g_file_test (reading->folder->path, G_FILE_TEST_EXISTS))
      mark_recent (reading->folder, record);
  } else if (g_strcmp0 (stamp, record->stamp) != 0) {
    read_changed_file (reading, record, g_steal_pointer (&stamp));
  } else if (again) {
    read_file (reading, record);
    if (record->fault)
      warn_once (reading, record->fault, &record->warned);
  }
}

/* A folder may be away for a moment, while it is replaced. */
static void
note_listing (const FolderReading *reading, const GError *error)
{
  McxKeyFolder *folder = reading->folder;

  if (!error) {
    folder->lost_at = 0;
    folder->warned_lost = FALSE;
  } else if (!folder->lost_at) {
    folder->lost_at = g_get_monotonic_time ();
  } else if (is_a_period_ago (folder->lost_at)) {
    warn_once (reading, error, &folder->warned_lost);
  }
}

/* The refused files come first, and a recent one is read again anyway. */
static void
queue_retry (gpointer path, gpointer data, gpointer user_data)
{
  WatchedFile *record = data;
  McxKeyFolder *folder = user_data;

  if (record->fault && record->queue != &folder->recent) {
    set_queue (record, NULL);
    record->queue = &folder->retries;
    g_queue_push_head_link (record->queue, &record->link);
  } else if (!record->queue) {
    set_queue (record, &folder->retries);
  }
}

/* The next file that is to be read again, or NULL. */
static WatchedFile *
find_due (McxKeyFolder *folder)
{
  WatchedFile *oldest = g_queue_peek_head (&folder->recent);

  return oldest && is_a_period_ago (oldest->changed_at)
      ? oldest
      : g_queue_peek_head (&folder->retries);
}

static McxIgnoreFlags
ignore_other_users (const gchar *path)
{
  return g_file_test (path, G_FILE_TEST_IS_DIR) ? MCX_IGNORE_FOREIGN
                                                : MCX_IGNORE_NONE;
}

static gboolean
read_changes (const McxWatchChanges *changes, gpointer data)
{
  McxKeyFolder *folder = data;
  g_autoptr (GObject) owner = g_weak_ref_get (&folder->owner);
  gboolean (*is_wanted) (gpointer, const gchar *) = folder->funcs->is_wanted;
  const gchar *path = folder->path;

  if (!owner || !is_wanted (owner, path))
    return FALSE;
  g_auto (McxBatch) batch = { 0 };
  FolderReading reading = { owner, folder,
    MCX_IGNORE_REVOKED | ignore_other_users (path), mcx_file_read_regular,
    &batch };

  note_listing (&reading, changes->error);
  if (changes->error)
    return FALSE;
  if (changes->periodic && update_stamps (owner, folder))
    g_hash_table_foreach (folder->records, queue_retry, folder);
  for (guint i = 0; i < changes->gone->len; i++)
    g_hash_table_remove (folder->records, changes->gone->pdata[i]);
  for (guint i = 0; i < changes->changed->len && is_wanted (owner, path); i++)
    follow_file (
        &reading, ensure_record (folder, changes->changed->pdata[i]), FALSE);
  for (guint i = 0; i < MCX_WATCH_STEP && is_wanted (owner, path); i++) {
    WatchedFile *record = find_due (folder);

    if (!record)
      return FALSE;
    set_queue (record, NULL);
    follow_file (&reading, record, TRUE);
  }
  return TRUE;
}

/* A file of a folder may be half-written, or have gone since it was listed. */
static gboolean
may_be_changing (const gchar *path, const GError *fault)
{
  return g_error_matches (fault, MCX_ERROR, MCX_ERROR_MALFORMED) ||
      !g_file_test (path, G_FILE_TEST_IS_REGULAR);
}

/* The limit bounds the time that a start takes. The watch has none, because it
 * must not miss a revocation. */
static GPtrArray *
list_within_limit (const gchar *path, GError **error)
{
  g_autoptr (GPtrArray) files = mcx_file_list (path, error);

  if (files && files->len > MCX_MAX_FOLDER_FILES)
    return mcx_fail_null (error, MCX_ERROR_LIMIT,
        "%s holds more than the limit of %u files; remove the messages of keys "
        "that have ended, or give each member a folder",
        path, MCX_MAX_FOLDER_FILES);
  return g_steal_pointer (&files);
}

/* One refusal is reported, and the others are left to the watch. It stops a
 * start only where no key came beside it; an old call's message in a folder
 * never does. */
static gboolean
read_all (gpointer owner, McxKeyFolder *folder, McxIgnoreFlags ignored,
    GError **error)
{
  g_auto (McxBatch) batch = { 0 };
  g_autoptr (GPtrArray) files = list_within_limit (folder->path, error);
  McxIgnoreFlags of_folder = ignore_other_users (folder->path);
  /* What the user named may be a pipe. */
  FolderReading reading = { owner, folder, ignored | of_folder,
    of_folder ? mcx_file_read_regular : mcx_file_read, &batch };
  WatchedFile *refused = NULL;
  gboolean gave_any = FALSE;

  for (guint i = 0; files && i < files->len; i++) {
    const gchar *path = files->pdata[i];
    WatchedFile *record = ensure_record (folder, path);

    read_changed_file (&reading, record, mcx_file_stamp (path));
    gave_any |= record->taken != NULL;
    if (!record->fault || lacks_key_set (record) ||
        (of_folder && may_be_changing (path, record->fault)))
      continue;
    record->warned = mcx_refusal_is_untimely (record->fault);
    if (!refused || (refused->warned && !record->warned))
      refused = record;
  }
  if (!refused)
    return files != NULL;

  gboolean is_untimely = refused->warned;
  refused->warned = FALSE;
  if (of_folder ? gave_any || is_untimely : gave_any && is_untimely) {
    warn_once (&reading, refused->fault, &refused->warned);
    return TRUE;
  }
  refused->warned = TRUE;
  g_propagate_error (error, g_error_copy (refused->fault));
  return FALSE;
}

gboolean
mcx_key_folder_read (
    McxKeyFolder *folder, McxIgnoreFlags ignored, GError **error)
{
  g_autoptr (GObject) owner = g_weak_ref_get (&folder->owner);

  update_stamps (owner, folder);
  /* A path that is named as a message file is, must be there. */
  if (access (folder->path, F_OK) != 0 && errno == ENOENT && *folder->path &&
      !g_str_has_suffix (folder->path, ".mikey")) {
    g_autoptr (GError) warning = NULL;

    mcx_set_error (&warning, MCX_ERROR_FILE,
        "%s does not exist; waiting for it", folder->path);
    folder->warned_lost = TRUE;
    folder->funcs->warn (warning, owner);
    return TRUE;
  }
  folder->warned_lost = !read_all (owner, folder, ignored, error);
  return !folder->warned_lost;
}

McxWatch *
mcx_key_folder_watch (McxKeyFolder *folder, GError **error)
{
  McxWatch *watch = mcx_watch_new (folder->path, read_changes, folder,
      (GDestroyNotify) mcx_key_folder_free, error);

  if (!watch)
    mcx_key_folder_free (folder);
  return watch;
}
