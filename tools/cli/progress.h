/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Long jobs: a line of progress on a terminal, and work on every core. */
#pragma once

#include <glib.h>

/* g_auto (McxProgress) progress = MCX_PROGRESS_INIT ("opening", total); */
typedef struct {
  const gchar *label;
  guint64 total;
  gint64 last_drawn; /* monotonic; at first, when the job began */
  gboolean visible;
} McxProgress;

#define MCX_PROGRESS_INIT(label, total) \
  ((McxProgress){ label, total, g_get_monotonic_time (), FALSE })

/* Redraws a few times a second, and only where standard error is a terminal;
 * so a short job shows nothing. For one thread. */
void mcx_progress_update (McxProgress *progress, guint64 done);

/* Takes the line away. */
void mcx_progress_clear (McxProgress *progress);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC (McxProgress, mcx_progress_clear)

/* Calls @work (item, @user_data) for each of @items, on every core and in any
 * order, with progress. Returns when all are done. */
void mcx_progress_for_each (
    const gchar *label, GPtrArray *items, GFunc work, gpointer user_data);
