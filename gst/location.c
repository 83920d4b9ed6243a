/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "location.h"

#include <unistd.h>

#include "base/file.h"
#include "base/input-limits.h"
#include "report.h"

/* What became of one file. */
typedef struct {
  gchar *stamp;
  gint64 changed_at; /* when that stamp was first seen */
  gboolean settled; /* it has been read again, a period later */
  GstMcxExcuses excuses;
  GHashTable *taken; /* so that a second reading brings no removed key back */
  GError *fault;
  gboolean told; /* since the file was last good */
} Record;

/* Its opener's until it is watched, and then the watching thread's. */
typedef struct {
  GWeakRef element;
  gchar *path;
  GHashTable *records; /* by path */
  gchar *identity_stamp; /* as it was before the files were last read */
  gint64 lost_at; /* since when the path cannot be listed, or 0 */
  gboolean told_lost;
} Location;

typedef GBytes *(*ReadFunc) (const gchar *path, gsize limit, GError **error);

static Record *
record_new (void)
{
  Record *record = g_new0 (Record, 1);

  record->taken = g_hash_table_new_full (
      g_bytes_hash, g_bytes_equal, (GDestroyNotify) g_bytes_unref, NULL);
  return record;
}

static void
record_free (gpointer data)
{
  Record *record = data;

  g_free (record->stamp);
  g_hash_table_unref (record->taken);
  g_clear_error (&record->fault);
  g_free (record);
}

static GHashTable *
records_new (void)
{
  return g_hash_table_new_full (g_str_hash, g_str_equal, g_free, record_free);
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

/* Whether the keyring's identities have changed since the last call. */
static gboolean
restamp_identity (GstMcxElement *self, Location *location)
{
  g_autoptr (McxKeyring) keyring = gst_mcx_element_ref_keyring (self, NULL);
  g_autofree gchar *before = location->identity_stamp;

  location->identity_stamp = mcx_keyring_stamp_identities (keyring);
  return g_strcmp0 (before, location->identity_stamp) != 0;
}

/* Takes over @stamp. It is made before the file is read, so that a change
 * meanwhile is seen next time. */
static void
restamp_file (Record *record, gchar *stamp, GstMcxExcuses excuses)
{
  g_free (record->stamp);
  record->stamp = stamp;
  record->changed_at = g_get_monotonic_time ();
  record->settled = FALSE;
  record->excuses = excuses;
  g_hash_table_remove_all (record->taken);
}

static void
read_file (GstMcxElement *self, const gchar *path, ReadFunc read_func,
    McxBatch *batch, Record *record)
{
  g_clear_error (&record->fault);
  g_autoptr (GBytes) content =
      read_func (path, MCX_MAX_FILE_SIZE, &record->fault);

  if (content &&
      gst_mcx_intake_file (self, content, path, record->excuses, batch,
          record->taken, &record->fault))
    record->told = FALSE;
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

/* A file that has only just changed may be half-written, and a second write
 * within one tick of the file system's clock leaves its stamp as it is. So it
 * is read again a period later, and only then judged. */
static void
follow_file (GstMcxElement *self, const gchar *path, GstMcxExcuses excuses,
    gboolean due, McxBatch *batch, Record *record)
{
  g_autofree gchar *stamp = mcx_file_stamp (path);

  if (!stamp)
    return;
  if (g_strcmp0 (stamp, record->stamp) != 0) {
    restamp_file (record, g_steal_pointer (&stamp), excuses);
    due = TRUE;
  } else if (!record->settled && is_a_period_ago (record->changed_at)) {
    record->settled = due = TRUE;
  }
  if (due)
    read_file (self, path, mcx_file_read_regular, batch, record);
  if (record->settled && record->fault)
    warn_once (self, record->fault, &record->told);
}

/* A folder may be away for a moment, while it is replaced. */
static GPtrArray *
list_or_warn (GstMcxElement *self, Location *location)
{
  g_autoptr (GError) error = NULL;
  GPtrArray *files = NULL;

  if (access (location->path, F_OK) != 0)
    mcx_file_fail ("watch", location->path, &error);
  else
    files = mcx_file_list (location->path, &error);

  if (files) {
    location->lost_at = 0;
    location->told_lost = FALSE;
  } else if (!location->lost_at) {
    location->lost_at = g_get_monotonic_time ();
  } else if (is_a_period_ago (location->lost_at)) {
    warn_once (self, error, &location->told_lost);
  }
  return files;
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

static void
read_changes (gpointer data)
{
  Location *location = data;
  g_autoptr (GstMcxElement) self = g_weak_ref_get (&location->element);
  g_autoptr (GPtrArray) files = self && is_wanted (self, location->path)
      ? list_or_warn (self, location)
      : NULL;

  if (!files)
    return;
  gboolean retry = restamp_identity (self, location);
  g_autoptr (GHashTable) before = location->records;
  GstMcxExcuses excuses =
      GST_MCX_EXCUSE_REVOKED | excuse_other_users (location->path);
  g_auto (McxBatch) batch = { 0 };

  location->records = records_new ();
  for (guint i = 0; i < files->len && is_wanted (self, location->path); i++) {
    const gchar *path = files->pdata[i];
    g_autofree gchar *old_path = NULL;
    Record *record;

    if (!g_hash_table_steal_extended (
            before, path, (gpointer *) &old_path, (gpointer *) &record))
      record = record_new ();
    g_hash_table_insert (location->records, g_strdup (path), record);
    follow_file (self, path, excuses, retry, &batch, record);
  }
}

/* A file of a folder may be half-written, or have gone since it was listed. */
static gboolean
is_in_flux (const gchar *path, const GError *fault)
{
  return g_error_matches (fault, MCX_ERROR, MCX_ERROR_MALFORMED) ||
      !g_file_test (path, G_FILE_TEST_IS_REGULAR);
}

/* Each refusal after the first is left to the watch. */
static gboolean
read_all (GstMcxElement *self, Location *location, GstMcxExcuses excuses,
    GError **error)
{
  g_auto (McxBatch) batch = { 0 };
  g_autoptr (GPtrArray) files = mcx_file_list (location->path, error);
  GstMcxExcuses of_folder = excuse_other_users (location->path);
  /* What the user named may be a pipe. */
  ReadFunc read_func = of_folder ? mcx_file_read_regular : mcx_file_read;
  gboolean good = files != NULL;

  restamp_identity (self, location);
  for (guint i = 0; files && i < files->len; i++) {
    const gchar *path = files->pdata[i];
    Record *record = record_new ();

    g_hash_table_insert (location->records, g_strdup (path), record);
    restamp_file (record, mcx_file_stamp (path), excuses | of_folder);
    read_file (self, path, read_func, &batch, record);
    if (!record->fault || !good ||
        (of_folder && is_in_flux (path, record->fault)))
      continue;
    g_propagate_error (error, g_error_copy (record->fault));
    record->told = TRUE;
    good = FALSE;
  }
  return good;
}

gboolean
gst_mcx_location_open (GstMcxElement *self, const gchar *path,
    GstMcxExcuses excuses, GError **error)
{
  Location *location = g_new0 (Location, 1);

  g_weak_ref_init (&location->element, self);
  location->path = g_strdup (path);
  location->records = records_new ();
  gboolean good = !path || read_all (self, location, excuses, error);
  location->told_lost = !good;

  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&self->lock);
  gboolean wanted = is_wanted_locked (self, path);
  if (wanted)
    g_clear_pointer (&self->watch, gst_mcx_watch_cancel);
  if (wanted && path)
    self->watch =
        gst_mcx_watch_new (path, read_changes, location, location_free);
  else
    location_free (location);
  return good;
}
