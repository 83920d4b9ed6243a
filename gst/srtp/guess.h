/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The indexes that a received packet may have. */
#pragma once

#include "streams.h"

typedef struct {
  guint64 indexes[6]; /* the likeliest first */
  guint count;
} McxGuesses;

/* @stream is the one that the packet is tried in, and NULL if that is new.
 * @latest (may be NULL) had the last packet of the same SSRC. */
McxGuesses mcx_guess_indexes (const McxHeader *header,
    const McxTrailer *trailer, const McxStream *stream,
    const McxStream *latest);

/* The spent indexes of @stream that a repeated packet may have. */
McxGuesses mcx_guess_spent_indexes (const McxHeader *header,
    const McxTrailer *trailer, const McxStream *stream);
