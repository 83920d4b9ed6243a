/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The buffers that wait at one sink pad of mcxkeydec, and the events behind
 * them. */
#pragma once

#include "packet.h"
#include "pad.h"
#include "srtp/receive/hold.h"
#include "srtp/receive/receiver.h"

typedef struct GstMcxKeyDec GstMcxKeyDec;

/* A packet or an event that waits, or is about to leave. */
typedef struct {
  /* Monotonic time. An event has that of the last packet that waited ahead of
   * it, and each packet behind it has a later one. */
  gint64 arrival;
  GstEvent *event; /* or NULL, and then the rest is set */
  GstBuffer *buffer;
  McxTraffic traffic;
  gboolean in_list; /* it came in one */
  GstMessage *talker; /* to be posted ahead of it, or NULL */
} GstMcxHeld;

typedef struct {
  /* These never change. */
  GstMcxKeyDec *decoder;
  McxTraffic traffic; /* of the pad */

  /* Guarded by the element's lock. */
  McxHold *queue;
  GQueue events; /* GstMcxHeld, oldest first */
  gint64 last_arrival; /* of a packet */
  guint due; /* the causes that may have gone since the last try */
  gboolean scheduled; /* a delivery is on its way */
  GstClockID timer; /* asks for a delivery, or is NULL */
  gint64 timer_due; /* monotonic time */

  /* GstMcxHeld: events, and packets that are open and counted. Guarded by the
   * pad's stream lock, and empty when that is free. */
  GQueue ready;
} GstMcxHold;

void gst_mcx_hold_init (GstMcxHold *hold, GstMcxKeyDec *decoder);
void gst_mcx_hold_clear (GstMcxHold *hold);

/* Keeps a copy of @packet, so that no pool upstream runs dry. */
void gst_mcx_hold_add_locked (GstMcxHold *hold, const GstMcxPacket *packet,
    McxTraffic traffic, gboolean in_list, McxVerdict cause);

/* Whether a packet or an event waits. */
gboolean gst_mcx_hold_is_waiting_locked (const GstMcxHold *hold);

/* Takes over @event, which is to leave behind all that waits now. */
void gst_mcx_hold_add_event_locked (GstMcxHold *hold, GstEvent *event);

/* Gives up all packets and discards all events, for a flush or a stop. */
void gst_mcx_hold_discard_locked (GstMcxHold *hold);

/* Gives up what has waited for `hold-time`. */
void gst_mcx_hold_expire_locked (GstMcxHold *hold);

/* These two need the stream lock as well, and add to `ready`: what is due, and
 * what goes ahead of @packet, which has just opened. */
void gst_mcx_hold_retry_locked (GstMcxHold *hold);
void gst_mcx_hold_make_way_locked (GstMcxHold *hold, const GstMcxPacket *packet,
    McxTraffic traffic, gboolean learnt);

/* Needs the stream lock, and comes last before `ready` is pushed. Puts into it,
 * each in its place, the events that no packet waits ahead of, and those that a
 * packet of `ready` followed; all of them if a new packet is @passing. Packets
 * that could now come out only behind a later event are given up. */
void gst_mcx_hold_release_events_locked (GstMcxHold *hold, gboolean passing);

/* The monotonic time by which the next event must leave, or G_MAXINT64. */
gint64 gst_mcx_hold_get_deadline_locked (GstMcxHold *hold);
