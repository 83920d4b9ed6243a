/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* mcxkeydec. decoder.c has its class, decoder-pads.c its pads. */
#pragma once

#include "rtcp-mux.h"
#include "srtp/receiver.h"

typedef struct {
  GstMcxElement parent;

  GstMcxRtcpMux pads; /* never changes */

  /* Guarded by the parent's lock. */
  McxReceiver *receiver; /* NULL before the first start */
  GStrv talkers;
  guint replay_window;
  guint max_streams;
} GstMcxKeyDec;

#define GST_MCX_KEY_DEC(object) ((GstMcxKeyDec *) (object))

/* Adds the pad templates to the class, and the four pads to an instance. */
void gst_mcx_key_dec_install_pads (GstElementClass *klass);
void gst_mcx_key_dec_add_pads (GstMcxKeyDec *self);
