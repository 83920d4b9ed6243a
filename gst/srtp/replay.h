/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Replay protection: which packet indexes of a stream are spent (RFC 3711,
 * 3.3.2), and how far earlier private calls had come. */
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
} McxReplayWindow;

/* Gives @window a size; what was spent stays spent. */
void mcx_replay_window_resize (McxReplayWindow *window, guint size);
void mcx_replay_window_clear (McxReplayWindow *window);

MCX_CHECKED gboolean mcx_replay_window_is_fresh (
    const McxReplayWindow *window, guint64 index);

/* Spends a fresh @index. */
void mcx_replay_window_spend (McxReplayWindow *window, guint64 index);

/* The RTP index with @seq that is nearest to the highest (RFC 3711, 3.3.1).
 * It is never below 0, but may be past the last valid one. */
guint64 mcx_replay_window_estimate (const McxReplayWindow *window, guint16 seq);

/* How far the streams of private calls had come when a receiver of this process
 * stopped hearing them. A recording of one then does not play as a new call
 * (RFC 3830 5.4), whichever keyring takes its message again. Thread-safe, and
 * bounded: the oldest is forgotten. @fingerprint stands for one listener and
 * stream. */
void mcx_past_calls_note (guint64 fingerprint, guint64 highest);

MCX_CHECKED gboolean mcx_past_calls_find (
    guint64 fingerprint, guint64 *highest);
