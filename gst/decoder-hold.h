/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The buffers that wait at one sink pad of mcxkeydec. */
#pragma once

#include "packet.h"
#include "pad.h"
#include "srtp/hold.h"
#include "srtp/receiver.h"

typedef struct GstMcxKeyDec GstMcxKeyDec;

/* A packet that waits, or has just opened. */
typedef struct {
  GstBuffer *buffer;
  McxTraffic traffic;
  gboolean in_list; /* it came in one */
  GstMessage *talker; /* to be posted ahead of it, or NULL */
} GstMcxHeld;

typedef struct {
  GstMcxKeyDec *decoder; /* never changes */

  /* Guarded by the element's lock. */
  McxHold *queue;
  guint due; /* the causes that may have gone since the last try */
  gboolean scheduled; /* a delivery is on its way */

  /* GstMcxHeld, open and counted. Guarded by the pad's stream lock, and empty
   * when that is free. */
  GQueue ready;
} GstMcxHold;

void gst_mcx_hold_init (GstMcxHold *hold, GstMcxKeyDec *decoder);
void gst_mcx_hold_clear (GstMcxHold *hold);

/* Keeps a copy of @packet, so that no pool upstream runs dry. */
void gst_mcx_hold_add_locked (GstMcxHold *hold, const GstMcxPacket *packet,
    McxTraffic traffic, gboolean in_list, McxVerdict cause);

/* Gives up what has waited for `hold-time`. */
void gst_mcx_hold_expire_locked (GstMcxHold *hold);

/* These two need the stream lock as well, and add to `ready`: what is due, and
 * what goes ahead of @packet, which has just opened. */
void gst_mcx_hold_retry_locked (GstMcxHold *hold);
void gst_mcx_hold_make_way_locked (GstMcxHold *hold, const GstMcxPacket *packet,
    McxTraffic traffic, gboolean learnt);
