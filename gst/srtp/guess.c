/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "guess.h"

/* Adds @index, and the same at each higher ROC up to the one after @highest's:
 * a long gap may hide a wrap, and a sender restarts at the next ROC with any
 * sequence number. */
static void
guess_from (McxGuesses *guesses, guint64 index, guint64 highest)
{
  guint n_rocs = MCX_INDEX_ROC (index) < MCX_INDEX_ROC (highest) ? 3 : 2;

  for (guint roc = 0; roc < n_rocs; roc++) {
    guint64 guess = index + MCX_INDEX (roc, 0);
    gboolean wanted = guess <= MCX_MAX_RTP_INDEX;

    for (guint i = 0; i < guesses->count; i++)
      wanted = wanted && guesses->indexes[i] != guess;
    if (wanted)
      guesses->indexes[guesses->count++] = guess;
  }
}

McxGuesses
mcx_guess_indexes (const McxHeader *header, const McxTrailer *trailer,
    const McxStream *stream, const McxStream *latest)
{
  guint16 seq = header->seq;
  McxGuesses guesses = { 0 };

  if (header->traffic == MCX_TRAFFIC_RTCP)
    return (McxGuesses){ { trailer->rtcp_index }, 1 };
  /* A carried ROC holds for the replay check too (RFC 4771, erratum 3233). */
  if (trailer->has_roc)
    return (McxGuesses){ { MCX_INDEX (trailer->roc, seq) }, 1 };

  if (stream)
    guess_from (&guesses, mcx_window_estimate (&stream->window, seq),
        stream->window.highest);
  /* A sender keeps its ROC across a re-key (RFC 3711, 3.3.1). */
  if (latest && latest != stream)
    guess_from (&guesses, mcx_window_estimate (&latest->window, seq),
        latest->window.highest);
  if (!stream)
    guess_from (&guesses, seq, 0);
  return guesses;
}
