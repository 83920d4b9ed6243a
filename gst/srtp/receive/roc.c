/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "roc.h"

static void
add_guess (McxIndexes *guesses, guint64 index)
{
  for (guint i = 0; i < guesses->count; i++)
    if (guesses->indexes[i] == index)
      return;
  if (index <= MCX_MAX_RTP_INDEX)
    guesses->indexes[guesses->count++] = index;
}

/* Adds @index, and the same at each higher ROC up to the one after @highest's:
 * a long gap may hide a wrap, and a sender restarts at the next ROC with any
 * sequence number. */
static void
guess_from (McxIndexes *guesses, guint64 index, guint64 highest)
{
  guint n_rocs = MCX_INDEX_ROC (index) < MCX_INDEX_ROC (highest) ? 3 : 2;

  for (guint roc = 0; roc < n_rocs; roc++)
    add_guess (guesses, index + MCX_INDEX (roc, 0));
}

McxIndexes
mcx_roc_guess (const McxPacketHeader *header, const McxTrailer *trailer,
    const McxStream *stream, const McxStream *latest)
{
  guint16 seq = header->seq;
  McxIndexes guesses = { 0 };

  if (header->traffic == MCX_TRAFFIC_RTCP)
    return (McxIndexes){ { trailer->rtcp_index }, 1 };
  /* A carried ROC holds for the replay check too (RFC 4771, erratum 3233). */
  if (trailer->has_roc)
    return (McxIndexes){ { MCX_INDEX (trailer->roc, seq) }, 1 };

  if (stream)
    guess_from (&guesses, mcx_replay_window_estimate (&stream->window, seq),
        stream->window.highest);
  /* A sender keeps its ROC across a re-key (RFC 3711, 3.3.1). */
  if (latest && latest != stream)
    guess_from (&guesses, mcx_replay_window_estimate (&latest->window, seq),
        latest->window.highest);
  if (!stream)
    guess_from (&guesses, seq, 0);
  return guesses;
}

/* A late packet may have the ROC before that of @stream (may be NULL). */
static gboolean
is_near (guint32 roc, const McxStream *stream)
{
  return stream &&
      roc + 1 - MCX_INDEX_ROC (stream->window.highest) < MCX_SEARCHED_ROCS;
}

gboolean
mcx_roc_is_in_range (
    guint64 index, const McxStream *stream, const McxStream *latest)
{
  guint32 roc = MCX_INDEX_ROC (index);

  return roc < MCX_SEARCHED_ROCS || is_near (roc, stream) ||
      is_near (roc, latest);
}
