/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Rate limits on what is said about key IDs, which come from packets that
 * anyone can forge. A real key's ID keeps coming and a random one does not, so
 * part of each allowance is kept for the IDs that come most often.
 *
 * Zeros are a fresh one of each type. None has a lock, and @now is monotonic
 * microseconds. */
#pragma once

#include <glib.h>

/* How often each ID came lately, or less under a flood. Private. */
typedef struct {
  struct GstMcxTallySlot *slots; /* made when first needed */
  guint32 multiplier; /* of their hash: random, so that no sender can aim */
  guint n_added;
} GstMcxTally;

/* Requests in a second: so many for any ID, and as many for recurring ones. */
#define GST_MCX_THROTTLE_ALLOWANCE 16U

/* The limit of request-key. */
typedef struct {
  gint64 second_ends;
  guint32 asked[2 * GST_MCX_THROTTLE_ALLOWANCE];
  guint n_asked;
  GstMcxTally tally;
} GstMcxThrottle;

/* Whether to ask for @id: at most once in a second, within the allowance. */
gboolean gst_mcx_throttle_admit (
    GstMcxThrottle *throttle, guint32 id, gint64 now);

/* Frees its memory and leaves it fresh. */
void gst_mcx_throttle_clear (GstMcxThrottle *throttle);

/* A further WARNING takes so many packets under one ID. So many
 * WARNINGs may come at once, and then one in each interval. */
#define GST_MCX_FOLLOW_UP_PACKETS 16U
#define GST_MCX_FOLLOW_UP_BURST 3
#define GST_MCX_FOLLOW_UP_INTERVAL G_TIME_SPAN_MINUTE

/* The limit of the WARNINGs that follow the first, whose ID may be forged. */
typedef struct {
  guint32 named[32]; /* a ring */
  guint64 n_named;
  gint64 paid_until; /* when the whole burst is allowed again */
  GstMcxTally tally;
} GstMcxFollowUp;

/* Notes that a WARNING has named @id, which then earns no other. */
void gst_mcx_follow_up_note (GstMcxFollowUp *follow_up, guint32 id);

/* Whether this packet under @id earns a WARNING. */
gboolean gst_mcx_follow_up_admit (
    GstMcxFollowUp *follow_up, guint32 id, gint64 now);

/* Frees its memory and leaves it fresh. */
void gst_mcx_follow_up_clear (GstMcxFollowUp *follow_up);
