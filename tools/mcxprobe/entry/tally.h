/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Percentiles of any number of times, in little memory. */
#pragma once

#include <glib.h>

typedef struct {
  GTree *counts; /* NULL while it is empty */
  guint64 total;
  gint64 most;
} McxTally;

void mcx_tally_clear (McxTally *tally);

/* Counts @ms so many @times. Above 1,000 it is rounded up to three digits. */
void mcx_tally_add (McxTally *tally, gint64 ms, guint64 times);

/* The least value that @percent of all do not exceed; 0 if there are none. */
gint64 mcx_tally_get_percentile (const McxTally *tally, guint percent);
