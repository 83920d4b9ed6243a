/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* mcxkeydec. It has three files, and each calls only those before it:
 * gstmcxkeydecdrops.c says why packets are dropped, gstmcxkeydecchain.c has the
 * way of a packet, and gstmcxkeydec.c the class, the pads and their events. */
#pragma once

#include "gstmcxpad.h"
#include "srtp/receive/diagnosis.h"
#include "srtp/receive/hold.h"
#include "srtp/receive/receiver.h"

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

/* The buffers that wait at one sink pad, and the events behind them. */
typedef struct {
  /* These never change. */
  GstMcxElement *element;
  GstMcxPad *sink;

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

typedef struct {
  GstMcxElement parent;

  GstMcxRtcpMux pads; /* never changes */

  /* Guarded by the parent's lock. */
  McxReceiver *receiver; /* NULL before the first start */
  GStrv talkers;
  guint replay_window;
  guint max_streams;
  guint hold_time; /* ms */
  GstMcxFollowUp follow_up;
  GstMcxFailures failures;

  GstMcxHold holds[MCX_N_TRAFFIC]; /* by sink pad */
} GstMcxKeyDec;

#define GST_MCX_KEY_DEC(object) ((GstMcxKeyDec *) (object))

GST_ELEMENT_REGISTER_DECLARE (mcxkeydec);

/* gstmcxkeydecdrops.c */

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

/* The WARNING that @packet earns, which is dropped or waits for @verdict; or
 * NULL. */
GError *gst_mcx_key_dec_explain_drop_locked (GstMcxKeyDec *self,
    McxTraffic traffic, McxReader packet, McxVerdict verdict,
    const McxOpened *opened);

/* At EOS: warns of the streams that failed too briefly to be told of yet. */
void gst_mcx_key_dec_explain_end (GstMcxKeyDec *self);

/* gstmcxkeydecchain.c */

/* Readies the hold of @sink, and sets its chain functions. */
void gst_mcx_key_dec_init_chain (GstMcxKeyDec *self, GstMcxPad *sink);

/* Gives up what has waited for `hold-time`. */
void gst_mcx_hold_expire_locked (GstMcxHold *hold);

/* Takes over @event if it has to wait: it leaves behind all that waits now. */
gboolean gst_mcx_hold_add_event (GstMcxHold *hold, GstEvent *event);

/* Has the packets that wait for one of @causes tried again: ahead of their
 * pad's next packet or event, or else from GStreamer's thread pool. */
void gst_mcx_key_dec_wake_locked (GstMcxKeyDec *self, guint causes);

/* Pushes what waits at @sink and can leave now; needs that pad's stream lock.
 * Downstream gives a flow error again for the next packet, so none is kept. */
void gst_mcx_key_dec_deliver (GstMcxKeyDec *self, GstMcxPad *sink);

/* Drops the packets and events that wait at @sink; needs its stream lock. */
void gst_mcx_key_dec_discard (GstMcxKeyDec *self, GstMcxPad *sink);

/* Takes over an event of @sink whose turn has come, and passes it on. */
gboolean gst_mcx_key_dec_push_event (
    GstMcxKeyDec *self, GstMcxPad *sink, GstEvent *event);
