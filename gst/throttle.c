/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "throttle.h"

/* 16 KiB, in which an ID lasts for some thousands of other IDs. */
#define SEEN_BITS 12U

static gboolean
recurs (GstMcxThrottle *throttle, guint32 id)
{
  if (!throttle->seen) {
    throttle->seen = g_new0 (guint32, 1U << SEEN_BITS);
    throttle->multiplier = g_random_int () | 1U;
  }
  guint32 *slot =
      &throttle->seen[(id * throttle->multiplier) >> (32 - SEEN_BITS)];
  gboolean seen = *slot == id;

  *slot = id;
  return seen;
}

gboolean
gst_mcx_throttle_admit (GstMcxThrottle *throttle, guint32 id, gint64 now)
{
  if (now >= throttle->second_ends) {
    throttle->second_ends = now + G_USEC_PER_SEC;
    throttle->n_asked = 0;
  }
  for (guint i = 0; i < throttle->n_asked; i++) {
    if (throttle->asked[i] == id)
      return FALSE;
  }
  if (throttle->n_asked == G_N_ELEMENTS (throttle->asked) ||
      (throttle->n_asked >= GST_MCX_THROTTLE_ALLOWANCE &&
          !recurs (throttle, id)))
    return FALSE;
  throttle->asked[throttle->n_asked++] = id;
  return TRUE;
}

void
gst_mcx_throttle_clear (GstMcxThrottle *throttle)
{
  g_free (throttle->seen);
  *throttle = (GstMcxThrottle){ 0 };
}
