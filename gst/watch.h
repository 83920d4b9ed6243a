/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Tells when a file or folder may have changed. One thread serves the process,
 * while anything is watched; it needs no main loop. */
#pragma once

#include <glib.h>

/* How often every watch is called, with or without events, in microseconds. */
#define GST_MCX_WATCH_PERIOD G_USEC_PER_SEC

typedef struct GstMcxWatch GstMcxWatch;
typedef void (*GstMcxWatchFunc) (gpointer data);

/* Calls @func on the watching thread, with no lock held: once as soon as events
 * are heard, so that none is missed, and then after each event and period. */
GstMcxWatch *gst_mcx_watch_new (const gchar *path, GstMcxWatchFunc func,
    gpointer data, GDestroyNotify destroy);

/* Never waits, so it is safe under any lock and from @func. A call may still be
 * under way; @destroy follows it on the watching thread. */
void gst_mcx_watch_cancel (GstMcxWatch *watch);
