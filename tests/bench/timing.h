/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Times pieces of work against each other on a machine that has other things
 * to do: in CPU time, in turn, and by the median of several rounds. */
#pragma once

#include <glib.h>

/* The CPU time of the calling thread, and that of the child processes which
 * have been waited for, in nanoseconds. */
gdouble bench_thread_time (void);
gdouble bench_children_time (void);

/* The median of @count values, at least one. Sorts them. */
gdouble bench_median (gdouble *values, gsize count);

typedef struct {
  void (*run) (gpointer data);
  gpointer data;
  guint calls; /* in each round */
  gdouble (*clock) (void); /* NULL for bench_thread_time() */
  gdouble ns; /* the result: the median time of one call */
} BenchJob;

/* Runs @rounds rounds, in each of which every job has its turn. */
void bench_run (BenchJob *jobs, gsize n_jobs, guint rounds);
