/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "watch.h"

#include <sys/inotify.h>
#include <unistd.h>

#define EVENTS \
  (IN_CLOSE_WRITE | IN_MOVED_TO | IN_CREATE | IN_ATTRIB | IN_MOVE_SELF | \
      IN_DELETE_SELF)

struct GstMcxWatch {
  gchar *path;
  GstMcxWatchFunc func;
  gpointer data;
  GDestroyNotify destroy;
  gboolean cancelled; /* under the lock; the rest is the thread's */
  gboolean due;
  int descriptor; /* inotify's, shared by the watches of one folder; or -1 */
};

typedef struct {
  GMainContext *context; /* only to sleep in, and to be woken */
  GPtrArray *arrivals; /* under the lock; the rest is the thread's */
  GPtrArray *watches;
  GPollFD events; /* without inotify its fd is -1, and the period remains */
} Watcher;

static GMutex lock;
static Watcher *running;

static void
watch_free (GstMcxWatch *watch)
{
  watch->destroy (watch->data);
  g_free (watch->path);
  g_free (watch);
}

static void
set_descriptor (Watcher *watcher, GstMcxWatch *watch, int descriptor)
{
  int old = watch->descriptor;

  watch->descriptor = descriptor;
  if (old < 0 || old == descriptor)
    return;
  for (guint i = 0; i < watcher->watches->len; i++)
    if (((GstMcxWatch *) watcher->watches->pdata[i])->descriptor == old)
      return;
  inotify_rm_watch (watcher->events.fd, old);
}

/* Done before each call, since the path may lead to another folder by now. A
 * file is heard through its folder, because a rename replaces it. */
static void
arm (Watcher *watcher, GstMcxWatch *watch)
{
  g_autofree gchar *folder = g_file_test (watch->path, G_FILE_TEST_IS_DIR)
      ? g_strdup (watch->path)
      : g_path_get_dirname (watch->path);

  set_descriptor (
      watcher, watch, inotify_add_watch (watcher->events.fd, folder, EVENTS));
}

static void
mark_due (Watcher *watcher, gboolean all, int descriptor)
{
  for (guint i = 0; i < watcher->watches->len; i++) {
    GstMcxWatch *watch = watcher->watches->pdata[i];
    watch->due |= all || watch->descriptor == descriptor;
  }
}

static void
read_events (Watcher *watcher)
{
  _Alignas(struct inotify_event) gchar buffer[4096];
  gssize size = read (watcher->events.fd, buffer, sizeof buffer);

  for (gssize at = 0; at < size;) {
    const struct inotify_event *event = (gconstpointer) (buffer + at);
    mark_due (watcher, (event->mask & IN_Q_OVERFLOW) != 0, event->wd);
    at += (gssize) (sizeof *event + event->len);
  }
}

static void
serve (Watcher *watcher)
{
  for (guint i = watcher->watches->len; i > 0; i--) {
    GstMcxWatch *watch = watcher->watches->pdata[i - 1];

    g_mutex_lock (&lock);
    gboolean cancelled = watch->cancelled;
    g_mutex_unlock (&lock);
    if (cancelled) {
      set_descriptor (watcher, watch, -1);
      watch_free (g_ptr_array_steal_index_fast (watcher->watches, i - 1));
    } else if (watch->due) {
      watch->due = FALSE;
      arm (watcher, watch);
      watch->func (watch->data);
    }
  }
}

/* FALSE once nothing is watched; the next watch then starts a new thread. */
static gboolean
admit_arrivals (Watcher *watcher)
{
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&lock);

  while (watcher->arrivals->len > 0)
    g_ptr_array_add (
        watcher->watches, g_ptr_array_steal_index_fast (watcher->arrivals, 0));
  if (watcher->watches->len == 0)
    running = NULL;
  return watcher->watches->len > 0;
}

static gboolean
on_period (gpointer watcher)
{
  mark_due (watcher, TRUE, -1);
  return G_SOURCE_CONTINUE;
}

static gpointer
run (gpointer data)
{
  Watcher *watcher = data;
  GSource *period = g_timeout_source_new (GST_MCX_WATCH_PERIOD / 1000);

  g_source_set_callback (period, on_period, watcher, NULL);
  g_source_attach (period, watcher->context);
  g_source_unref (period);
  watcher->events.fd = inotify_init1 (IN_NONBLOCK | IN_CLOEXEC);
  watcher->events.events = G_IO_IN;
  g_main_context_add_poll (watcher->context, &watcher->events, 0);

  while (admit_arrivals (watcher)) {
    read_events (watcher);
    serve (watcher);
    if (watcher->watches->len > 0)
      g_main_context_iteration (watcher->context, TRUE);
  }
  g_main_context_unref (watcher->context);
  if (watcher->events.fd >= 0)
    close (watcher->events.fd);
  g_ptr_array_unref (watcher->arrivals);
  g_ptr_array_unref (watcher->watches);
  g_free (watcher);
  return NULL;
}

GstMcxWatch *
gst_mcx_watch_new (const gchar *path, GstMcxWatchFunc func, gpointer data,
    GDestroyNotify destroy)
{
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&lock);
  GstMcxWatch *watch = g_new (GstMcxWatch, 1);

  *watch = (GstMcxWatch){ g_strdup (path), func, data, destroy, .due = TRUE,
    .descriptor = -1 };
  if (!running) {
    running = g_new0 (Watcher, 1);
    running->context = g_main_context_new ();
    running->arrivals = g_ptr_array_new ();
    running->watches = g_ptr_array_new ();
    g_thread_unref (g_thread_new ("mcx-watch", run, running));
  }
  g_ptr_array_add (running->arrivals, watch);
  g_main_context_wakeup (running->context);
  return watch;
}

void
gst_mcx_watch_cancel (GstMcxWatch *watch)
{
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&lock);

  watch->cancelled = TRUE;
  g_main_context_wakeup (running->context);
}
