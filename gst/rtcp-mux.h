/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* RTCP that came in on the RTP pad (RFC 5761) leaves by the RTCP src pad, which
 * then needs a stream's events although its own sink pad may have none. */
#pragma once

#include "pad.h"

/* The two sink pads, which the element owns. */
typedef struct {
  GstMcxPad *rtp;
  GstMcxPad *rtcp;
} GstMcxRtcpMux;

/* Pushes a buffer or a list, which it takes over, from the RTP thread. Only a
 * fatal error comes back: RTP goes on whether or not anything takes RTCP. */
GstFlowReturn gst_mcx_rtcp_mux_push (
    const GstMcxRtcpMux *mux, GstMiniObject *packets);

/* Repeats an event of the RTP pad on the RTCP src pad, where that follows it.
 */
void gst_mcx_rtcp_mux_mirror (const GstMcxRtcpMux *mux, GstEvent *event);
