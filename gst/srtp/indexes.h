/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Chooses the index that each packet is sent at. Under one master key and SSRC
 * an index must never repeat (RFC 7714, 8.4; TS 33.179 A.6). */
#pragma once

#include "packet.h"
#include "window.h"

/* How late a packet may come to a sender and keep its ROC. */
#define MCX_SEND_WINDOW 128U

typedef struct {
  const McxHeader *header;
  const McxWindow *own; /* of the packet's stream; NULL if that is new */
  const McxWindow *latest; /* of its SSRC's last packet, or NULL */
  guint32 initial_roc; /* a new stream starts no lower */
  gboolean carries_roc; /* listeners can follow a jump of the ROC */
} McxIndexRequest;

/* The lowest index that the stream of @request may ever use. */
guint64 mcx_index_get_floor (const McxIndexRequest *request);

/* An index for the packet that this sender has not used. Fails with keystream
 * where there is none that listeners could follow, and with limit past the last
 * one. */
MCX_CHECKED gboolean mcx_index_choose (
    const McxIndexRequest *request, guint64 *index, GError **error);

/* Whether listeners could follow the packet to a higher index. */
gboolean mcx_index_may_move (const McxIndexRequest *request);

/* Moves *@index up to @floor or above: other senders may have used all that is
 * below. Fails in the same ways. */
MCX_CHECKED gboolean mcx_index_raise (const McxIndexRequest *request,
    guint64 floor, guint64 *index, GError **error);
