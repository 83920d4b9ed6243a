/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Guesses the ROC, and so the index, of a received packet. A search beyond the
 * guesses is mcx_tag_checker_find_index(). */
#pragma once

#include "srtp/streams.h"

typedef struct {
  guint64 indexes[6]; /* the likeliest first */
  guint count;
} McxIndexes;

/* @stream is the one that the packet is tried in, and NULL if that is new.
 * @latest (may be NULL) had the last packet of the same SSRC. */
McxIndexes mcx_roc_guess (const McxPacketHeader *header,
    const McxTrailer *trailer, const McxStream *stream,
    const McxStream *latest);

/* A search takes so many ROCs from 0, and from where a stream stands: 62 days
 * at 50 packets a second. Each is one more chance for a forged tag. */
#define MCX_SEARCHED_ROCS 4096U

/* Whether a search may take @index. The streams are as above. */
gboolean mcx_roc_is_in_range (
    guint64 index, const McxStream *stream, const McxStream *latest);
