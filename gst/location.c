/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "location.h"

#include "base/file.h"
#include "report.h"

/* What became of one file. */
typedef struct {
  gchar *stamp;
  gchar *identity_stamp; /* as it was when the file was read */
  GError *fault;
  gint64 read_at;
  gboolean told; /* since the file was last good */
} Record;

/* Its opener's until it is watched, and then the watching thread's. */
typedef struct {
  GWeakRef element;
  gchar *path;
  GHashTable *records; /* by path */
} Location;

static void
record_free (gpointer data)
{
  Record *record = data;

  g_free (record->stamp);
  g_free (record->identity_stamp);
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
  g_hash_table_unref (location->records);
  g_free (location);
}

static gchar *
stamp_identity (GstMcxElement *self)
{
  g_mutex_lock (&self->lock);
  g_autofree gchar *path = g_strdup (self->settings.identity);
  g_mutex_unlock (&self->lock);

  g_autoptr (GPtrArray) files = path ? mcx_file_list (path, NULL) : NULL;
  GString *stamps = g_string_new (NULL);
  for (guint i = 0; files && i < files->len; i++) {
    g_autofree gchar *stamp = mcx_file_stamp (files->pdata[i]);
    g_string_append (stamps, stamp ? stamp : "");
  }
  return g_string_free (stamps, FALSE);
}

/* The stamps come first, so that a change during the read is seen next time. */
static void
read_file (GstMcxElement *self, const gchar *path, GstMcxExcuses excuses,
    const gchar *identity_stamp, Record *record)
{
  g_free (record->stamp);
  record->stamp = mcx_file_stamp (path);
  g_free (record->identity_stamp);
  record->identity_stamp = g_strdup (identity_stamp);
  record->read_at = g_get_monotonic_time ();
  g_clear_error (&record->fault);
  if (gst_mcx_intake_file (self, path, excuses, &record->fault))
    record->told = FALSE;
}

static gboolean
is_due (const Record *record, const gchar *path, const gchar *identity_stamp)
{
  g_autofree gchar *stamp = mcx_file_stamp (path);

  return stamp &&
      (g_strcmp0 (stamp, record->stamp) != 0 ||
          (record->fault &&
              g_strcmp0 (identity_stamp, record->identity_stamp) != 0));
}

/* A file that has only just changed may be half-written. */
static void
warn_if_still_bad (GstMcxElement *self, Record *record)
{
  if (!record->fault || record->told ||
      g_get_monotonic_time () - record->read_at < GST_MCX_WATCH_PERIOD)
    return;
  record->told = TRUE;
  mcx_prefix_error (&record->fault, "mikey-location: ");
  gst_mcx_report_warning (self, record->fault);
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
  g_autoptr (GPtrArray) files = mcx_file_list (location->path, NULL);

  /* A folder that is away for a moment keeps its records. */
  if (!self || !files || !g_file_test (location->path, G_FILE_TEST_EXISTS))
    return;
  g_autofree gchar *identity_stamp = stamp_identity (self);
  g_autoptr (GHashTable) before = location->records;
  GstMcxExcuses excuses =
      GST_MCX_EXCUSE_REVOKED | excuse_other_users (location->path);

  location->records = records_new ();
  for (guint i = 0; i < files->len && is_wanted (self, location->path); i++) {
    const gchar *path = files->pdata[i];
    g_autofree gchar *old_path = NULL;
    Record *record;

    if (!g_hash_table_steal_extended (
            before, path, (gpointer *) &old_path, (gpointer *) &record))
      record = g_new0 (Record, 1);
    g_hash_table_insert (location->records, g_strdup (path), record);
    if (is_due (record, path, identity_stamp))
      read_file (self, path, excuses, identity_stamp, record);
    else
      warn_if_still_bad (self, record);
  }
}

/* In a folder, what is no message may be one that is still being written, so it
 * is left to the watch, as is each refusal after the first. */
static gboolean
read_all (GstMcxElement *self, Location *location, GstMcxExcuses excuses,
    GError **error)
{
  g_autoptr (GPtrArray) files = mcx_file_list (location->path, error);
  g_autofree gchar *identity_stamp = stamp_identity (self);
  GstMcxExcuses of_folder = excuse_other_users (location->path);
  gboolean good = files != NULL;

  for (guint i = 0; files && i < files->len; i++) {
    Record *record = g_new0 (Record, 1);

    g_hash_table_insert (location->records, g_strdup (files->pdata[i]), record);
    read_file (
        self, files->pdata[i], excuses | of_folder, identity_stamp, record);
    if (!record->fault || !good ||
        (of_folder &&
            g_error_matches (record->fault, MCX_ERROR, MCX_ERROR_MALFORMED)))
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
  Location *location = g_new (Location, 1);

  g_weak_ref_init (&location->element, self);
  location->path = g_strdup (path);
  location->records = records_new ();
  gboolean good = !path || read_all (self, location, excuses, error);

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
