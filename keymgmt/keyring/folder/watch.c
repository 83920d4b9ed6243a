/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* This uses inotify itself, because GFileMonitor does not fit. It reports
 * through a GMainContext, and both that and GLib's worker thread abort where
 * file descriptors or threads have run out. It also drops IN_Q_OVERFLOW in
 * silence, and a lost event may be a revocation. */
#include "watch.h"

#include <errno.h>
#include <sys/eventfd.h>
#include <sys/inotify.h>
#include <unistd.h>

#include "base/file.h"
#include "base/folder.h"

#define EVENTS \
  (IN_CLOSE_WRITE | IN_MOVED_TO | IN_CREATE | IN_ATTRIB | IN_MOVE_SELF | \
      IN_DELETE_SELF)
/* Enough to empty inotify's queue; a busy writer cannot hold the thread. */
#define MAX_EVENT_READS 1024U

struct McxWatch {
  gchar *path;
  McxWatchFunc func;
  gpointer data;
  GDestroyNotify destroy;
  gboolean cancelled; /* under the lock; the rest is the thread's */
  GPtrArray *unreported; /* the paths that were known before it came */
  gboolean busy; /* it has a further step to take */
};

/* A path and all of its watches, which share the cost of looking at it. */
typedef struct {
  gchar *path;
  McxFolder *folder;
  GPtrArray *watches;
  gboolean is_folder;
  int descriptor; /* inotify's, shared by the paths of one folder; or -1 */
  gboolean due; /* to be listed, and swept a step further */
  GError *error; /* why it could not be listed */
} WatchTarget;

typedef struct {
  /* An eventfd. A GMainContext aborts where file descriptors have run out. */
  int wakeup;
  GPtrArray *added; /* under the lock; the rest is the thread's */
  GPtrArray *targets;
  GPollFD events; /* without inotify its fd is -1, and the period remains */
  gint64 period_end; /* monotonic time */
  gboolean periodic;
} WatchThread;

static GMutex lock;
static WatchThread *running;

static void
watch_free (gpointer data)
{
  McxWatch *watch = data;

  watch->destroy (watch->data);
  g_ptr_array_unref (watch->unreported);
  g_free (watch->path);
  g_free (watch);
}

static void
target_free (gpointer data)
{
  WatchTarget *target = data;

  g_ptr_array_unref (target->watches);
  mcx_folder_free (target->folder);
  g_clear_error (&target->error);
  g_free (target->path);
  g_free (target);
}

static WatchTarget *
ensure_target (WatchThread *watcher, const gchar *path)
{
  for (guint i = 0; i < watcher->targets->len; i++) {
    WatchTarget *target = watcher->targets->pdata[i];
    if (g_str_equal (target->path, path))
      return target;
  }
  WatchTarget *target = g_new (WatchTarget, 1);

  *target = (WatchTarget){ g_strdup (path), mcx_folder_new (path),
    g_ptr_array_new_with_free_func (watch_free), .descriptor = -1 };
  g_ptr_array_add (watcher->targets, target);
  return target;
}

static void
set_descriptor (WatchThread *watcher, WatchTarget *target, int descriptor)
{
  int old = target->descriptor;

  target->descriptor = descriptor;
  if (old < 0 || old == descriptor)
    return;
  for (guint i = 0; i < watcher->targets->len; i++)
    if (((WatchTarget *) watcher->targets->pdata[i])->descriptor == old)
      return;
  inotify_rm_watch (watcher->events.fd, old);
}

/* Done before each listing, since the path may lead to another folder by now. A
 * file is heard through its folder, because a rename replaces it. */
static void
add_inotify_watch (WatchThread *watcher, WatchTarget *target)
{
  target->is_folder = g_file_test (target->path, G_FILE_TEST_IS_DIR);
  g_autofree gchar *folder = target->is_folder
      ? g_strdup (target->path)
      : g_path_get_dirname (target->path);

  set_descriptor (
      watcher, target, inotify_add_watch (watcher->events.fd, folder, EVENTS));
}

static void
note_event (WatchTarget *target, const struct inotify_event *event)
{
  if (event->mask & IN_Q_OVERFLOW) {
    target->due = TRUE;
    mcx_folder_sweep (target->folder, G_MAXUINT);
  } else if (event->wd != target->descriptor) {
    return;
  } else if (target->is_folder && event->len > 0 &&
      mcx_file_name_is_listed (event->name)) {
    g_autofree gchar *path = g_build_filename (target->path, event->name, NULL);

    mcx_folder_suspect (target->folder, path);
  } else {
    /* Such as a swap of the hidden link that the files lead through. Writers'
     * temporary files are hidden too, so a large folder waits for the period.
     */
    target->due |= mcx_folder_count (target->folder) <= MCX_WATCH_STEP;
  }
}

static gboolean
read_events (WatchThread *watcher)
{
  _Alignas(struct inotify_event) gchar buffer[4096];
  gssize size = read (watcher->events.fd, buffer, sizeof buffer);

  for (gssize at = 0; at < size;) {
    const struct inotify_event *event = (gconstpointer) (buffer + at);

    for (guint i = 0; i < watcher->targets->len; i++)
      note_event (watcher->targets->pdata[i], event);
    at += (gssize) (sizeof *event + event->len);
  }
  return size > 0;
}

/* What has changed a folder may have gone unheard, and may have changed where
 * any of its files leads. */
static void
list_target (WatchThread *watcher, WatchTarget *target, GPtrArray *gone)
{
  gboolean changed = FALSE;

  target->due = FALSE;
  add_inotify_watch (watcher, target);
  g_clear_error (&target->error);
  if (mcx_folder_list (target->folder, gone, &changed, &target->error))
    mcx_folder_sweep (target->folder, changed ? G_MAXUINT : MCX_WATCH_STEP);
}

static void
call_watch (McxWatch *watch, McxWatchChanges changes)
{
  g_autoptr (GPtrArray) paths = g_ptr_array_new_with_free_func (g_free);
  GPtrArray *unreported = watch->unreported;

  for (guint i = 0; i < changes.changed->len; i++)
    g_ptr_array_add (paths, g_strdup (changes.changed->pdata[i]));
  while (!changes.error && unreported->len > 0 && paths->len < MCX_WATCH_STEP)
    g_ptr_array_add (
        paths, g_ptr_array_steal_index (unreported, unreported->len - 1));
  mcx_file_sort_paths (paths);
  changes.changed = paths;
  watch->busy = watch->func (&changes, watch->data) ||
      (!changes.error && unreported->len > 0);
}

static gboolean
is_cancelled (const McxWatch *watch)
{
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&lock);

  return watch->cancelled;
}

/* Takes one step. TRUE where there are more to take. */
static gboolean
serve_target (WatchThread *watcher, WatchTarget *target)
{
  g_autoptr (GPtrArray) changed = g_ptr_array_new_with_free_func (g_free);
  g_autoptr (GPtrArray) gone = g_ptr_array_new_with_free_func (g_free);

  if (target->due || watcher->periodic)
    list_target (watcher, target, gone);
  gboolean busy = !target->error &&
      mcx_folder_check (target->folder, MCX_WATCH_STEP, changed);
  McxWatchChanges changes = { changed, gone, target->error, watcher->periodic };

  for (guint i = target->watches->len; i > 0; i--) {
    McxWatch *watch = target->watches->pdata[i - 1];

    if (is_cancelled (watch)) {
      g_ptr_array_remove_index_fast (target->watches, i - 1);
    } else if (watch->busy || changes.periodic || changed->len || gone->len) {
      call_watch (watch, changes);
      busy |= watch->busy;
    }
  }
  return busy;
}

static gboolean
serve (WatchThread *watcher)
{
  gboolean busy = FALSE;

  for (guint i = 0; i < MAX_EVENT_READS; i++)
    if (!read_events (watcher))
      break;
  for (guint i = watcher->targets->len; i > 0; i--) {
    WatchTarget *target = watcher->targets->pdata[i - 1];

    busy |= serve_target (watcher, target);
    if (target->watches->len == 0) {
      set_descriptor (watcher, target, -1);
      g_ptr_array_remove_index_fast (watcher->targets, i - 1);
    }
  }
  return busy;
}

/* Gives each new watch its target. FALSE once nothing is watched; the next
 * watch then starts a new thread. */
static gboolean
add_new_watches (WatchThread *watcher)
{
  g_mutex_lock (&lock);
  g_autoptr (GPtrArray) added = watcher->added;
  gboolean goes_on = added->len > 0 || watcher->targets->len > 0;
  if (goes_on)
    watcher->added = g_ptr_array_new ();
  else
    running = NULL;
  g_mutex_unlock (&lock);

  for (guint i = 0; i < added->len; i++) {
    McxWatch *watch = added->pdata[i];
    WatchTarget *target = ensure_target (watcher, watch->path);

    mcx_folder_add_paths (target->folder, watch->unreported);
    g_ptr_array_add (target->watches, watch);
    target->due = TRUE;
  }
  return goes_on;
}

/* Until an event, a wakeup or the end of the period; not at all if @busy. */
static void
wait_for_work (WatchThread *watcher, gboolean busy)
{
  GPollFD fds[] = { watcher->events, { watcher->wakeup, G_IO_IN } };
  gint64 left = watcher->period_end - g_get_monotonic_time ();
  eventfd_t ignored;

  g_poll (
      fds, G_N_ELEMENTS (fds), busy || left < 0 ? 0 : (gint) (left / 1000 + 1));
  eventfd_read (watcher->wakeup, &ignored);

  gint64 now = g_get_monotonic_time ();
  watcher->periodic = now >= watcher->period_end;
  if (watcher->periodic)
    watcher->period_end = now + MCX_WATCH_PERIOD;
}

static gpointer
run (gpointer data)
{
  WatchThread *watcher = data;

  watcher->period_end = g_get_monotonic_time () + MCX_WATCH_PERIOD;
  watcher->events.fd = inotify_init1 (IN_NONBLOCK | IN_CLOEXEC);
  watcher->events.events = G_IO_IN;

  while (add_new_watches (watcher)) {
    gboolean busy = serve (watcher);

    if (watcher->targets->len > 0)
      wait_for_work (watcher, busy);
  }
  close (watcher->wakeup);
  if (watcher->events.fd >= 0)
    close (watcher->events.fd);

  g_ptr_array_unref (watcher->targets);
  g_free (watcher);
  return NULL;
}

/* Under the lock, which keeps the thread from ending before it has a watch. */
static WatchThread *
start_watcher (GError **error)
{
  g_autofree WatchThread *watcher = g_new0 (WatchThread, 1);

  watcher->wakeup = eventfd (0, EFD_NONBLOCK | EFD_CLOEXEC);
  if (watcher->wakeup < 0)
    return mcx_fail_null (error, MCX_ERROR_FAILED, "%s", g_strerror (errno));

  g_autoptr (GThread) thread =
      g_thread_try_new ("mcx-watch", run, watcher, NULL);
  if (!thread) {
    close (watcher->wakeup);
    return mcx_fail_null (error, MCX_ERROR_FAILED, "no thread can be started");
  }
  watcher->added = g_ptr_array_new ();
  watcher->targets = g_ptr_array_new_with_free_func (target_free);
  return g_steal_pointer (&watcher);
}

McxWatch *
mcx_watch_new (const gchar *path, McxWatchFunc func, gpointer data,
    GDestroyNotify destroy, GError **error)
{
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&lock);

  if (!running)
    running = start_watcher (error);
  if (!running) {
    mcx_prefix_error (
        error, "cannot watch %s; raise the process's limits: ", path);
    return NULL;
  }
  McxWatch *watch = g_new (McxWatch, 1);

  *watch = (McxWatch){ g_strdup (path), func, data, destroy,
    .unreported = g_ptr_array_new_with_free_func (g_free), .busy = TRUE };
  g_ptr_array_add (running->added, watch);
  eventfd_write (running->wakeup, 1);
  return watch;
}

void
mcx_watch_cancel (McxWatch *watch)
{
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&lock);

  watch->cancelled = TRUE;
  eventfd_write (running->wakeup, 1);
}
