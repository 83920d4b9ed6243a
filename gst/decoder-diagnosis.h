/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* When mcxkeydec warns of a stream that keeps failing, and in which words. */
#pragma once

#include "srtp/receive/diagnosis.h"

#define GST_MCX_MAX_FAILING_STREAMS 16U

/* The RTP or RTCP of one SSRC. Its run is its drops since any packet opened. */
typedef struct {
  McxPacketHeader header;
  gint64 last_drop; /* 0: the place is free */
  guint64 n_opened; /* the element's count during the run */
  gint64 run_start;
  guint run_length; /* of the packets that look like media */
  guint n_probes; /* in the run */
  gboolean is_told;
  McxDiagnosis diagnosis; /* of the run */
} GstMcxFailingStream;

/* Zeros are a fresh one. It has no lock. */
typedef struct {
  GstMcxFailingStream streams[GST_MCX_MAX_FAILING_STREAMS];
  gint64 probes_paid_until;
  guint told; /* a bit for each McxReason */
} GstMcxFailures;

/* The element, at the time of a call. */
typedef struct {
  McxReceiver *receiver;
  McxKeyring *keyring;
  McxService service;
  guint64 n_opened;
  gint64 now; /* monotonic microseconds */
} GstMcxDecoderState;

/* Counts a dropped @packet. Returns its stream, which lasts until the next
 * call; or NULL where it has no RTP or RTCP header. */
GstMcxFailingStream *gst_mcx_failures_count (GstMcxFailures *failures,
    const GstMcxDecoderState *state, McxTraffic traffic, McxReader packet,
    McxVerdict verdict);

/* The WARNING that @stream has earned by now, or NULL. Each stream earns one
 * at most, and so does each reason. */
GError *gst_mcx_failures_explain (GstMcxFailures *failures,
    const GstMcxDecoderState *state, GstMcxFailingStream *stream,
    gboolean at_eos);
