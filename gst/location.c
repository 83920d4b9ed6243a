/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "location.h"

#include <errno.h>
#include <unistd.h>

#include "base/file.h"
#include "base/input-limits.h"
#include "report.h"

#define MIN_CLOCK_STEP 5 /* seconds */

/* What became of one file. */
typedef struct {
  gchar *path;
  gchar *stamp;
  gint64 changed_at; /* when that stamp was first seen */
  GList link;
  GQueue *queue; /* the one that link is in, or NULL */
  GstMcxExcuses excuses;
  gboolean told; /* since the file was last good */
  /* So that a second reading brings no removed key back. NULL where empty, as
   * it is for most files of a large folder. */
  GHashTable *taken;
  GError *fault;
} Record;

/* Its opener's until it is watched, and then the watching thread's. */
typedef struct {
  GWeakRef element;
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
  gboolean told_lost;
} Location;

/* What the files of one start, or of one call of the watch, are read with. */
typedef struct {
  GstMcxElement *element;
  Location *location;
  GstMcxExcuses excuses; /* for those that are new or changed */
  GBytes *(*read) (const gchar *path, gsize limit, GError **error);
  McxBatch *batch;
} Reading;

/* Puts @record last in @queue (may be NULL), and in no other. */
static void
set_queue (Record *record, GQueue *queue)
{
  if (record->queue)
    g_queue_unlink (record->queue, &record->link);
  record->queue = queue;
  if (queue)
    g_queue_push_tail_link (queue, &record->link);
}

static void
mark_recent (Location *location, Record *record)
{
  record->changed_at = g_get_monotonic_time ();
  set_queue (record, &location->recent);
}

static Record *
ensure_record (Location *location, const gchar *path)
{
  Record *record = g_hash_table_lookup (location->records, path);

  if (record)
    return record;
  record = g_new0 (Record, 1);
  record->path = g_strdup (path);
  record->link.data = record;
  g_hash_table_insert (location->records, record->path, record);
  return record;
}

static void
record_free (gpointer data)
{
  Record *record = data;

  set_queue (record, NULL);
  g_free (record->path);
  g_free (record->stamp);
  g_clear_pointer (&record->taken, g_hash_table_unref);
  g_clear_error (&record->fault);
  g_free (record);
}

static void
location_free (gpointer data)
{
  Location *location = data;

  g_weak_ref_clear (&location->element);
  g_free (location->path);
  g_free (location->identity_stamp);
  g_hash_table_unref (location->records);
  g_free (location);
}

/* Whether the keyring's identities have changed since the last call, or the
 * clock has been set: a message that was refused may pass now. */
static gboolean
restamp (GstMcxElement *self, Location *location)
{
  g_autoptr (McxKeyring) keyring = gst_mcx_element_ref_keyring (self, NULL);
  g_autofree gchar *identities = location->identity_stamp;
  gint64 offset = location->clock_offset;

  location->identity_stamp = mcx_keyring_stamp_identities (keyring);
  location->clock_offset =
      mcx_keyring_get_time (keyring) - g_get_monotonic_time () / G_USEC_PER_SEC;
  return g_strcmp0 (identities, location->identity_stamp) != 0 ||
      ABS (location->clock_offset - offset) > MIN_CLOCK_STEP;
}

static gboolean
is_a_period_ago (gint64 time)
{
  return g_get_monotonic_time () - time >= GST_MCX_WATCH_PERIOD;
}

static void
warn_once (GstMcxElement *self, const GError *fault, gboolean *told)
{
  if (*told)
    return;
  g_autoptr (GError) warning = g_error_copy (fault);

  *told = TRUE;
  mcx_prefix_error (&warning, "mikey-location: ");
  gst_mcx_report_warning (self, warning);
}

static void
read_file (const Reading *reading, Record *record)
{
  g_clear_error (&record->fault);
  g_autoptr (GBytes) content =
      reading->read (record->path, MCX_MAX_FILE_SIZE, &record->fault);

  if (!content)
    return;
  if (!record->taken)
    record->taken = gst_mcx_intake_new_taken ();
  if (gst_mcx_intake (reading->element, mcx_reader_from_bytes (content),
          record->path, record->excuses,
          &(McxDelivery){ .batch = reading->batch, .taken = record->taken },
          &record->fault))
    record->told = FALSE;
  if (g_hash_table_size (record->taken) == 0)
    g_clear_pointer (&record->taken, g_hash_table_unref);
  if (record->taken || gst_mcx_intake_is_untimely (record->fault)) {
    g_autoptr (GMutexLocker) locker =
        g_mutex_locker_new (&reading->element->lock);
    reading->element->settings.location.has_own = TRUE;
  }
}

/* Whether a message is for this user, who has no key set for its period. A
 * single file that gave nothing may instead be all for other users. */
static gboolean
lacks_key_set (const Record *record)
{
  return g_error_matches (record->fault, MCX_ERROR, MCX_ERROR_RECIPIENT) &&
      ((record->excuses & GST_MCX_EXCUSE_FOREIGN) || record->taken);
}

/* Takes over @stamp. It is made before the file is read, so that a change
 * meanwhile is seen next time. A message that cannot be opened may be a
 * revocation, so it is told at once, whatever else the file has held. */
static void
read_changed_file (const Reading *reading, Record *record, gchar *stamp)
{
  g_autoptr (GError) before = g_steal_pointer (&record->fault);

  g_free (record->stamp);
  record->stamp = stamp;
  record->excuses = reading->excuses;
  g_clear_pointer (&record->taken, g_hash_table_unref);
  mark_recent (reading->location, record);
  read_file (reading, record);
  if (!lacks_key_set (record))
    return;
  if (!before || !g_str_equal (before->message, record->fault->message))
    record->told = FALSE;
  warn_once (reading->element, record->fault, &record->told);
}

/* Reads the file if it has changed, and with @again in any case. */
static void
follow_file (const Reading *reading, Record *record, gboolean again)
{
  g_autofree gchar *stamp = mcx_file_stamp (record->path);

  if (!stamp) {
    /* It may be away for a moment, and come back unchanged. */
    if (!again || !g_file_test (reading->location->path, G_FILE_TEST_EXISTS))
      mark_recent (reading->location, record);
  } else if (g_strcmp0 (stamp, record->stamp) != 0) {
    read_changed_file (reading, record, g_steal_pointer (&stamp));
  } else if (again) {
    read_file (reading, record);
    if (record->fault)
      warn_once (reading->element, record->fault, &record->told);
  }
}

/* A folder may be away for a moment, while it is replaced. */
static void
note_listing (GstMcxElement *self, Location *location, const GError *error)
{
  if (!error) {
    location->lost_at = 0;
    location->told_lost = FALSE;
  } else if (!location->lost_at) {
    location->lost_at = g_get_monotonic_time ();
  } else if (is_a_period_ago (location->lost_at)) {
    warn_once (self, error, &location->told_lost);
  }
}

/* The refused files come first, and a recent one is read again anyway. */
static void
queue_retry (gpointer path, gpointer data, gpointer user_data)
{
  Record *record = data;
  Location *location = user_data;

  if (record->fault && record->queue != &location->recent) {
    set_queue (record, NULL);
    record->queue = &location->retries;
    g_queue_push_head_link (record->queue, &record->link);
  } else if (!record->queue) {
    set_queue (record, &location->retries);
  }
}

/* The next file that is to be read again, or NULL. */
static Record *
find_due (Location *location)
{
  Record *oldest = g_queue_peek_head (&location->recent);

  return oldest && is_a_period_ago (oldest->changed_at)
      ? oldest
      : g_queue_peek_head (&location->retries);
}

static GstMcxExcuses
excuse_other_users (const gchar *path)
{
  return g_file_test (path, G_FILE_TEST_IS_DIR) ? GST_MCX_EXCUSE_FOREIGN
                                                : GST_MCX_EXCUSE_NONE;
}

static gboolean
is_wanted_locked (GstMcxElement *self, const gchar *path)
{
  return self->started && g_strcmp0 (self->settings.location.value, path) == 0;
}

static gboolean
is_wanted (GstMcxElement *self, const gchar *path)
{
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&self->lock);

  return is_wanted_locked (self, path);
}

static gboolean
read_changes (const GstMcxChanges *changes, gpointer data)
{
  Location *location = data;
  g_autoptr (GstMcxElement) self = g_weak_ref_get (&location->element);
  const gchar *path = location->path;

  if (!self || !is_wanted (self, path))
    return FALSE;
  note_listing (self, location, changes->error);
  if (changes->error)
    return FALSE;
  g_auto (McxBatch) batch = { 0 };
  Reading reading = { self, location,
    GST_MCX_EXCUSE_REVOKED | excuse_other_users (path), mcx_file_read_regular,
    &batch };

  if (changes->periodic && restamp (self, location))
    g_hash_table_foreach (location->records, queue_retry, location);
  for (guint i = 0; i < changes->gone->len; i++)
    g_hash_table_remove (location->records, changes->gone->pdata[i]);
  for (guint i = 0; i < changes->changed->len && is_wanted (self, path); i++)
    follow_file (
        &reading, ensure_record (location, changes->changed->pdata[i]), FALSE);
  for (guint i = 0; i < GST_MCX_WATCH_STEP && is_wanted (self, path); i++) {
    Record *record = find_due (location);

    if (!record)
      return FALSE;
    set_queue (record, NULL);
    follow_file (&reading, record, TRUE);
  }
  return TRUE;
}

/* A file of a folder may be half-written, or have gone since it was listed. */
static gboolean
is_in_flux (const gchar *path, const GError *fault)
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

/* One refusal is told, and the others are left to the watch. It stops a start
 * only where no key came beside it; an old call's message in a folder never
 * does. */
static gboolean
read_all (GstMcxElement *self, Location *location, GstMcxExcuses excuses,
    GError **error)
{
  g_auto (McxBatch) batch = { 0 };
  g_autoptr (GPtrArray) files = list_within_limit (location->path, error);
  GstMcxExcuses of_folder = excuse_other_users (location->path);
  /* What the user named may be a pipe. */
  Reading reading = { self, location, excuses | of_folder,
    of_folder ? mcx_file_read_regular : mcx_file_read, &batch };
  Record *refused = NULL;
  gboolean gave_any = FALSE;

  for (guint i = 0; files && i < files->len; i++) {
    const gchar *path = files->pdata[i];
    Record *record = ensure_record (location, path);

    read_changed_file (&reading, record, mcx_file_stamp (path));
    gave_any |= record->taken != NULL;
    if (!record->fault || lacks_key_set (record) ||
        (of_folder && is_in_flux (path, record->fault)))
      continue;
    record->told = gst_mcx_intake_is_untimely (record->fault);
    if (!refused || (refused->told && !record->told))
      refused = record;
  }
  if (!refused)
    return files != NULL;

  gboolean is_untimely = refused->told;
  refused->told = FALSE;
  if (of_folder ? gave_any || is_untimely : gave_any && is_untimely) {
    warn_once (self, refused->fault, &refused->told);
    return TRUE;
  }
  refused->told = TRUE;
  g_propagate_error (error, g_error_copy (refused->fault));
  return FALSE;
}

/* A path that is named as a message file is, must be there. */
static gboolean
is_still_to_come (const gchar *path)
{
  return access (path, F_OK) != 0 && errno == ENOENT && *path &&
      !g_str_has_suffix (path, ".mikey");
}

gboolean
gst_mcx_location_open (GstMcxElement *self, const gchar *path,
    GstMcxExcuses excuses, GError **error)
{
  Location *location = g_new0 (Location, 1);

  g_weak_ref_init (&location->element, self);
  location->path = g_strdup (path);
  location->records =
      g_hash_table_new_full (g_str_hash, g_str_equal, NULL, record_free);
  gboolean good = TRUE;

  if (path)
    restamp (self, location);
  if (path && is_still_to_come (path)) {
    g_autoptr (GError) warning = NULL;

    mcx_set_error (
        &warning, MCX_ERROR_FILE, "%s does not exist; waiting for it", path);
    warn_once (self, warning, &location->told_lost);
  } else if (path) {
    good = read_all (self, location, excuses, error);
    location->told_lost = !good;
  }

  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&self->lock);
  gboolean wanted = is_wanted_locked (self, path);
  if (wanted)
    g_clear_pointer (&self->watch, gst_mcx_watch_cancel);
  if (!wanted || !path) {
    location_free (location);
    return good;
  }
  self->watch = gst_mcx_watch_new (
      path, read_changes, location, location_free, good ? error : NULL);
  if (!self->watch)
    location_free (location);
  return good && self->watch;
}
