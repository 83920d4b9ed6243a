/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Which packet indexes of a stream are spent (RFC 3711, 3.3.2). */
#pragma once

#include "base/error.h"

#define MCX_MIN_WINDOW 64U
#define MCX_MAX_WINDOW 32767U

/* All zero is a window of no size in which nothing is spent. */
typedef struct {
  guint64 highest; /* of the spent indexes */
  guint64 floor; /* all below counts as spent */
  guint size; /* so does all that is this far behind the highest */
  guint mask; /* index & mask is an index's place in bits */
  guint64 *bits;
} McxWindow;

/* Gives @window a size; what was spent stays spent. */
void mcx_window_resize (McxWindow *window, guint size);
void mcx_window_clear (McxWindow *window);

MCX_CHECKED gboolean mcx_window_is_fresh (
    const McxWindow *window, guint64 index);

/* Spends a fresh @index. */
void mcx_window_spend (McxWindow *window, guint64 index);

/* The RTP index with @seq that is nearest to the highest (RFC 3711, 3.3.1).
 * It is never below 0, but may be past the last valid one. */
guint64 mcx_window_estimate (const McxWindow *window, guint16 seq);
