/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The rate limit of request-key, whose IDs come from packets that anyone can
 * forge. A real key's ID recurs and random ones do not, so IDs that were seen
 * before have an allowance of their own, which a flood does not use up. */
#pragma once

#include <glib.h>

/* Requests in a second: so many for any ID, and as many for recurring ones. */
#define GST_MCX_THROTTLE_ALLOWANCE 16U

/* Zeros are a fresh one. It has no lock. */
typedef struct {
  gint64 second_ends;
  guint32 asked[2 * GST_MCX_THROTTLE_ALLOWANCE];
  guint n_asked;
  guint32 *seen; /* recent IDs by their hash; made when first needed */
  guint32 multiplier; /* of that hash: random, so that no sender can aim */
} GstMcxThrottle;

/* Whether to ask for @id at @now (monotonic microseconds): at most once in a
 * second, and within the allowance. */
gboolean gst_mcx_throttle_admit (
    GstMcxThrottle *throttle, guint32 id, gint64 now);

/* Frees its memory and leaves it fresh. */
void gst_mcx_throttle_clear (GstMcxThrottle *throttle);
