/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* mcxkeyenc. gstmcxkeyenc.c has its class, its pads and the key of a call that
 * it begins. gstmcxkeyencchain.c has the way of a packet, and the ledger. */
#pragma once

#include "gstmcxpad.h"
#include "srtp/send/sender.h"

typedef struct {
  GstMcxElement parent;

  /* Held while the ledger is asked, or two threads with one stream would take
   * each other for another sender. It comes before the parent's lock. */
  GMutex ledger_lock;

  /* Guarded by the parent's lock. */
  McxSender *sender; /* NULL before the first start */
  McxSenderOptions options;
  GHashTable *pad_names; /* of request pads, from before they are added */
  gchar *state_dir; /* as the user set it */
  gchar *ledger; /* the folder that the last start chose; under both locks */
  gboolean is_reserving; /* another thread will see to the ending leases */
  gchar *offer; /* the message of the PCK that this element made, or NULL */
  guint32 offer_id;
  gboolean lacked_key[MCX_N_TRAFFIC]; /* for the last packet */
  gint64 logged_key[MCX_N_TRAFFIC]; /* the ID last sent under, or -1 */
} GstMcxKeyEnc;

#define GST_MCX_KEY_ENC(object) ((GstMcxKeyEnc *) (object))

GST_ELEMENT_REGISTER_DECLARE (mcxkeyenc);

/* Sets the chain and event functions of a new sink pad. */
void gst_mcx_key_enc_set_pad_functions (GstPad *sink);

/* Begins a start: readies the ledger that `state-dir` names. */
MCX_CHECKED gboolean gst_mcx_key_enc_open_ledger (
    GstMcxKeyEnc *self, GError **error);

/* Ends a stop: gives back the indexes that were reserved and not used. */
void gst_mcx_key_enc_close_ledger (GstMcxKeyEnc *self);
