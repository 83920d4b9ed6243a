/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "timing.h"

#include <stdlib.h>
#include <sys/resource.h>
#include <time.h>

gdouble
bench_thread_time (void)
{
  struct timespec now;

  clock_gettime (CLOCK_THREAD_CPUTIME_ID, &now);
  return (gdouble) now.tv_sec * 1e9 + (gdouble) now.tv_nsec;
}

gdouble
bench_children_time (void)
{
  struct rusage usage;

  getrusage (RUSAGE_CHILDREN, &usage);
  return (gdouble) (usage.ru_utime.tv_sec + usage.ru_stime.tv_sec) * 1e9 +
      (gdouble) (usage.ru_utime.tv_usec + usage.ru_stime.tv_usec) * 1e3;
}

static gint
compare (gconstpointer a, gconstpointer b)
{
  const gdouble *x = a, *y = b;

  return (*x > *y) - (*x < *y);
}

gdouble
bench_median (gdouble *values, gsize count)
{
  qsort (values, count, sizeof *values, compare);
  return (values[(count - 1) / 2] + values[count / 2]) / 2;
}

static gdouble
time_one_turn (const BenchJob *job)
{
  gdouble (*now) (void) = job->clock != NULL ? job->clock : bench_thread_time;
  gdouble start = now ();

  for (guint i = 0; i < job->calls; i++)
    job->run (job->data);
  return (now () - start) / job->calls;
}

void
bench_run (BenchJob *jobs, gsize n_jobs, guint rounds)
{
  g_autofree gdouble *times = g_new (gdouble, n_jobs * rounds);

  for (guint round = 0; round < rounds; round++) {
    for (gsize i = 0; i < n_jobs; i++)
      times[i * rounds + round] = time_one_turn (&jobs[i]);
  }
  for (gsize i = 0; i < n_jobs; i++)
    jobs[i].ns = bench_median (&times[i * rounds], rounds);
}
