/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* mcxkeyenc. encoder.c has its class and its offer, encoder-pads.c its pads. */
#pragma once

#include "element.h"
#include "srtp/sender.h"

typedef struct {
  GstMcxElement parent;

  /* Guarded by the parent's lock. */
  McxSender *sender; /* NULL before the first start */
  McxSenderOptions options;
  gchar *offer; /* the message of the PCK that this element made, or NULL */
  guint32 offer_id;
} GstMcxKeyEnc;

#define GST_MCX_KEY_ENC(object) ((GstMcxKeyEnc *) (object))

/* Adds the pad templates, and the functions that request and release pads. */
void gst_mcx_key_enc_install_pads (GstElementClass *klass);
