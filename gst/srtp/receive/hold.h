/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Packets that wait for their key, ROC or talker. A stream here is an SSRC's
 * RTP or RTCP, as nothing else is known yet. It has no lock and no clock. */
#pragma once

#include "srtp/packet.h"

#define MCX_DEFAULT_HOLD_TIME 500U /* ms */
#define MCX_HOLD_BYTES ((gsize) 4 << 20) /* a stream may have half */
#define MCX_HOLD_OVERHEAD 384U /* the bytes that are added for each packet */

/* How often other packets can have one tried again: so often by those of its
 * own stream, and as often by a new talker. */
#define MCX_HOLD_MAX_RETRIES 4U

/* A new talker has only so many of the newest packets tried, so that a
 * flood cannot delay that talker. One that opens brings the rest of its stream.
 */
#define MCX_HOLD_TALKER_REACH 128U

/* A set of verdicts is a union of these. */
#define MCX_CAUSE(verdict) (1U << (verdict))
#define MCX_ALL_CAUSES G_MAXUINT

/* How the owner deals with its packets. None may call back into the hold. */
typedef struct {
  /* Tries @packet again, and sets *@learnt as McxOpened has it. */
  McxVerdict (*open) (gpointer packet, gboolean *learnt, gpointer user_data);
  /* Takes @packet back, once: it is open, or given up for @verdict. */
  void (*finish) (gpointer packet, McxVerdict verdict, gpointer user_data);
} McxHoldFuncs;

typedef struct McxHold McxHold;

McxHold *mcx_hold_new (const McxHoldFuncs *funcs, gpointer user_data);
/* Gives up what still waits. */
void mcx_hold_free (McxHold *hold);
guint mcx_hold_get_length (const McxHold *hold);
/* When the oldest packet came; G_MAXINT64 if none waits. */
gint64 mcx_hold_get_first_arrival (const McxHold *hold);

/* Takes @packet, which occupies @bytes and came at @now.
 *
 * A stream is quiet once half of MCX_HOLD_BYTES has come since its last packet.
 * Room is made from quiet streams, the shortest first: a flood of random SSRCs
 * leaves those behind. If there is none, the largest stream gives way. */
void mcx_hold_add (McxHold *hold, gpointer packet,
    const McxPacketHeader *header, gsize bytes, McxVerdict cause, gint64 now);

/* Gives up the packets that came at or before @time. */
void mcx_hold_expire (McxHold *hold, gint64 time);

/* Tries the packets that wait for one of @causes, in the order they came.
 * The two limits above apply where unknown-talker is the only cause. */
void mcx_hold_retry (McxHold *hold, guint causes);

/* Call it before passing on a packet that did not wait. If that packet taught
 * the receiver something, its stream's packets are tried. Those that could now
 * come out only behind it are given up. */
void mcx_hold_make_way (
    McxHold *hold, const McxPacketHeader *header, gboolean learnt);
