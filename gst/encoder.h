/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* mcxkeyenc. encoder.c has its class, encoder-pads.c its pads, encoder-ledger.c
 * its ledger, and encoder-offer.c the key of a call that it begins. */
#pragma once

#include "packet.h"
#include "pad.h"
#include "srtp/packet.h"
#include "srtp/send/sender.h"

typedef struct {
  GstMcxElement parent;

  /* Held while the ledger is asked, or two threads with one stream would take
   * each other for another sender. It comes before the parent's lock. */
  GMutex ledger_lock;

  /* Guarded by the parent's lock. */
  McxSender *sender; /* NULL before the first start */
  McxSenderOptions options;
  gchar *state_dir; /* as the user set it */
  gchar *ledger; /* the folder that the last start chose; under both locks */
  gboolean is_reserving; /* another thread will see to the ending leases */
  gchar *offer; /* the message of the PCK that this element made, or NULL */
  guint32 offer_id;
  gboolean lacked_key[MCX_N_TRAFFIC]; /* for the last packet */
  gint64 logged_key[MCX_N_TRAFFIC]; /* the ID last sent under, or -1 */
} GstMcxKeyEnc;

#define GST_MCX_KEY_ENC(object) ((GstMcxKeyEnc *) (object))

/* Adds the pad templates, and the functions that request and release pads. */
void gst_mcx_key_enc_install_pads (GstElementClass *klass);

/* Begins a start: readies the ledger that `state-dir` names. */
MCX_CHECKED gboolean gst_mcx_key_enc_open_ledger (
    GstMcxKeyEnc *self, GError **error);

/* Ends a stop: gives back the indexes that were reserved and not used. */
void gst_mcx_key_enc_close_ledger (GstMcxKeyEnc *self);

/* As mcx_sender_protect(), but lets go of the parent's lock while it waits for
 * the ledger. Sets @error, and not the sender's, if that fails. */
MCX_CHECKED McxVerdict gst_mcx_key_enc_protect_locked (GstMcxKeyEnc *self,
    McxTraffic traffic, GstMcxPacket *packet, GError **error);

/* Reads the revocations in `state-dir`, and saves the keyring's there. */
void gst_mcx_key_enc_sync_revocations (GstMcxElement *element);

/* Saves those that count for this element, or only those of the key *@id. In
 * both, a failure is a WARNING. */
void gst_mcx_key_enc_save_revocations (GstMcxKeyEnc *self, const guint32 *id);

/* For streaming threads, after a break in which another sender may have used
 * our streams. See mcx_sender_resume(). */
void gst_mcx_key_enc_resume (GstMcxKeyEnc *self);

/* Does that if @buffer ends a pause on @sink. */
void gst_mcx_key_enc_note_time (
    GstMcxKeyEnc *self, GstMcxPad *sink, const GstBuffer *buffer);

/* Keeps the offer while its key is within @scope. Else wipes that key, and
 * makes a new offer where @scope begins a call that has no PCK. */
MCX_CHECKED gboolean gst_mcx_key_enc_update_offer (GstMcxKeyEnc *self,
    McxKeyring *keyring, const McxScope *scope, GError **error);

/* Each start is a new call, whose listener would refuse the last call's offer
 * as stale. So this withdraws that offer, unless it has been set as `mikey`. */
void gst_mcx_key_enc_end_call (GstMcxKeyEnc *self);

/* Forgets the offer, if there is one, and wipes its key. */
void gst_mcx_key_enc_withdraw_offer (GstMcxKeyEnc *self);
