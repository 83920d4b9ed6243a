/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The way of a packet through mcxkeydec, from a sink pad to a src pad. */
#pragma once

#include "decoder.h"

/* The chain functions of both sink pads. */
GstFlowReturn gst_mcx_key_dec_chain (
    GstPad *pad, GstObject *parent, GstBuffer *buffer);
GstFlowReturn gst_mcx_key_dec_chain_list (
    GstPad *pad, GstObject *parent, GstBufferList *list);

/* Pushes what waits at @sink and can leave now; needs that pad's stream lock.
 * Downstream gives a flow error again for the next packet, so none is kept. */
void gst_mcx_key_dec_deliver (GstMcxKeyDec *self, GstMcxPad *sink);

/* Drops the packets and events that wait at @sink; needs its stream lock. */
void gst_mcx_key_dec_discard (GstMcxKeyDec *self, GstMcxPad *sink);

/* Takes over an event of @sink whose turn has come, and passes it on. */
gboolean gst_mcx_key_dec_push_event (
    GstMcxKeyDec *self, GstMcxPad *sink, GstEvent *event);
