/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "throttle.h"

/* 128 KiB, in which an ID holds its own against thousands of others between
 * two of its packets. */
#define TALLY_BITS 14U

/* A tally starts afresh after so many IDs, lest old counts fill it. */
#define TALLY_SPAN (1U << 18)

/* After this many requests for recurring IDs, the next need twice the count. */
#define REQUESTS_PER_STEP 4U

typedef struct GstMcxTallySlot {
  guint32 id;
  guint32 count;
} Slot;

/* Counts @id, and returns its count. Rivals for a slot cancel each other out,
 * so one that has most of the slot's packets keeps it. */
static guint
tally_add (GstMcxTally *tally, guint32 id)
{
  if (!tally->slots || ++tally->n_added == TALLY_SPAN) {
    g_free (tally->slots);
    *tally =
        (GstMcxTally){ g_new0 (Slot, 1U << TALLY_BITS), g_random_int () | 1U };
  }
  Slot *slot = &tally->slots[(id * tally->multiplier) >> (32 - TALLY_BITS)];

  if (slot->id != id && slot->count > 1) {
    slot->count--;
    return 1;
  }
  *slot = (Slot){ id, slot->id == id ? slot->count + 1 : 1 };
  return slot->count;
}

static gboolean
contains (const guint32 *ids, gsize n_ids, guint32 id)
{
  for (gsize i = 0; i < n_ids; i++) {
    if (ids[i] == id)
      return TRUE;
  }
  return FALSE;
}

/* The bar rises from 2 to 16, so a flood that repeats each ID a few times uses
 * up only the lower steps. */
static gboolean
has_room (GstMcxThrottle *throttle, guint32 id)
{
  if (throttle->n_asked < GST_MCX_THROTTLE_ALLOWANCE)
    return TRUE;
  if (throttle->n_asked == G_N_ELEMENTS (throttle->asked))
    return FALSE;

  guint step =
      (throttle->n_asked - GST_MCX_THROTTLE_ALLOWANCE) / REQUESTS_PER_STEP;
  return tally_add (&throttle->tally, id) >= 2U << step;
}

gboolean
gst_mcx_throttle_admit (GstMcxThrottle *throttle, guint32 id, gint64 now)
{
  if (now >= throttle->second_ends) {
    throttle->second_ends = now + G_USEC_PER_SEC;
    throttle->n_asked = 0;
  }
  if (contains (throttle->asked, throttle->n_asked, id) ||
      !has_room (throttle, id))
    return FALSE;
  throttle->asked[throttle->n_asked++] = id;
  return TRUE;
}

void
gst_mcx_throttle_clear (GstMcxThrottle *throttle)
{
  g_free (throttle->tally.slots);
  *throttle = (GstMcxThrottle){ 0 };
}

void
gst_mcx_follow_up_note (GstMcxFollowUp *follow_up, guint32 id)
{
  follow_up->named[follow_up->n_named++ % G_N_ELEMENTS (follow_up->named)] = id;
}

gboolean
gst_mcx_follow_up_admit (GstMcxFollowUp *follow_up, guint32 id, gint64 now)
{
  gint64 paid_until =
      MAX (follow_up->paid_until, now) + GST_MCX_FOLLOW_UP_INTERVAL;

  if (paid_until - now > GST_MCX_FOLLOW_UP_BURST * GST_MCX_FOLLOW_UP_INTERVAL ||
      contains (follow_up->named,
          MIN (follow_up->n_named, G_N_ELEMENTS (follow_up->named)), id) ||
      tally_add (&follow_up->tally, id) < GST_MCX_FOLLOW_UP_PACKETS)
    return FALSE;
  follow_up->paid_until = paid_until;
  return TRUE;
}

void
gst_mcx_follow_up_clear (GstMcxFollowUp *follow_up)
{
  g_free (follow_up->tally.slots);
  *follow_up = (GstMcxFollowUp){ 0 };
}
