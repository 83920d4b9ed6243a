/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* mcxkeydec. decoder.c has its class, decoder-pads.c its pads. */
#pragma once

#include "decoder-diagnosis.h"
#include "decoder-hold.h"
#include "rtcp-mux.h"
#include "srtp/receive/receiver.h"

struct GstMcxKeyDec {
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
};

#define GST_MCX_KEY_DEC(object) ((GstMcxKeyDec *) (object))

/* Has the packets that wait for one of @causes tried again: ahead of their
 * pad's next packet or event, or else from GStreamer's thread pool. */
void gst_mcx_key_dec_wake_locked (GstMcxKeyDec *self, guint causes);

/* Adds the pad templates to the class, and the four pads to an instance. */
void gst_mcx_key_dec_install_pads (GstElementClass *klass);
void gst_mcx_key_dec_add_pads (GstMcxKeyDec *self);
