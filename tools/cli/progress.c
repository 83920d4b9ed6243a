/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "progress.h"

#include <unistd.h>

#include "console.h"

#define REDRAW_INTERVAL (G_USEC_PER_SEC / 4)
#define ERASE_LINE "\r\033[K"

typedef struct {
  GPtrArray *items;
  GFunc work;
  gpointer user_data;
  gint next; /* atomic: the first item that no thread has taken */
} ParallelJob;

void
mcx_progress_update (McxProgress *progress, guint64 done)
{
  gint64 now = g_get_monotonic_time ();

  if (now - progress->last_drawn < REDRAW_INTERVAL)
    return;
  progress->last_drawn = now;
  if (!progress->total || !isatty (STDERR_FILENO) ||
      g_strcmp0 (g_getenv ("TERM"), "dumb") == 0)
    return;
  g_autofree gchar *line = g_strdup_printf (ERASE_LINE "%s: %.0f%%",
      progress->label, 100.0 * (double) done / (double) progress->total);
  mcx_console_write (stderr, line);
  progress->visible = TRUE;
}

void
mcx_progress_clear (McxProgress *progress)
{
  if (progress->visible)
    mcx_console_write (stderr, ERASE_LINE);
  progress->visible = FALSE;
}

/* Does one item; FALSE where none is left. */
static gboolean
step (ParallelJob *job)
{
  guint index = (guint) g_atomic_int_add (&job->next, 1);

  if (index >= job->items->len)
    return FALSE;
  job->work (job->items->pdata[index], job->user_data);
  return TRUE;
}

static gpointer
run_worker (gpointer job)
{
  while (step (job))
    continue;
  return NULL;
}

void
mcx_progress_for_each (
    const gchar *label, GPtrArray *items, GFunc work, gpointer user_data)
{
  g_auto (McxProgress) progress = MCX_PROGRESS_INIT (label, items->len);
  g_autoptr (GPtrArray) workers = g_ptr_array_new ();
  guint n_threads = MIN (g_get_num_processors (), items->len);
  ParallelJob job = { items, work, user_data, 0 };

  /* This thread works too, so a thread that cannot start only costs time. */
  for (guint i = 1; i < n_threads; i++) {
    GThread *worker = g_thread_try_new (label, run_worker, &job, NULL);
    if (worker)
      g_ptr_array_add (workers, worker);
  }
  while (step (&job))
    mcx_progress_update (
        &progress, MIN ((guint) g_atomic_int_get (&job.next), items->len));
  for (guint i = 0; i < workers->len; i++)
    g_thread_join (workers->pdata[i]);
}
