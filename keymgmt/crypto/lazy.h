/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Tables that are built once they would pay. Any number of threads may use one,
 * and none waits: while one thread builds, the others do without. */
#pragma once

#include <glib.h>

/* The use that builds. A table costs about what it saves in as many uses. */
#define MCX_LAZY_USES 4

/* The most that all tables of a process take together, in bytes. */
#define MCX_LAZY_BUDGET (32 << 20)

typedef struct {
  gsize size;
  void (*build) (gpointer table, gconstpointer source);
} McxLazyKind;

/* Zeros at first. */
typedef struct {
  gint uses; /* atomic */
  gpointer table; /* atomic */
} McxLazy;

/* Counts a use. Returns the table, which lasts until @lazy is cleared, or NULL
 * where it is too early, another thread is building, or the budget is spent. */
gconstpointer mcx_lazy_use (
    McxLazy *lazy, const McxLazyKind *kind, gconstpointer source);

/* Wipes and frees the table. No other thread may be using @lazy. */
void mcx_lazy_clear (McxLazy *lazy, const McxLazyKind *kind);
