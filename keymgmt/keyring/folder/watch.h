/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Tells which files of a folder have changed, or that a single file has. One
 * thread serves the process, while anything is watched; it needs no main loop.
 */
#pragma once

#include "base/error.h"

/* How often every watch is called, with or without events, in microseconds. */
#define MCX_WATCH_PERIOD G_USEC_PER_SEC

/* The most files that one step of a long task handles. Events are heard between
 * steps, so a new file never waits for all the others. */
#define MCX_WATCH_STEP 500U

typedef struct {
  GPtrArray *changed; /* the paths of files that may be new or changed */
  GPtrArray *gone;
  const GError *error; /* why the path cannot be listed now, or NULL */
  gboolean periodic; /* a period has passed */
} McxWatchChanges;

typedef struct McxWatch McxWatch;

/* Returns TRUE to be called again at once, for a further step of its own. */
typedef gboolean (*McxWatchFunc) (
    const McxWatchChanges *changes, gpointer data);

/* Calls @func on the watching thread, with no lock held. Every file is told as
 * changed once after events are heard, so that none is missed. Fails, and
 * leaves @data to the caller, where threads or file descriptors have run out.
 */
McxWatch *mcx_watch_new (const gchar *path, McxWatchFunc func, gpointer data,
    GDestroyNotify destroy, GError **error);

/* Never waits, so it is safe under any lock and from @func. A call may still be
 * under way; @destroy follows it on the watching thread. */
MCX_PRIVATE_API void mcx_watch_cancel (McxWatch *watch);
