/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "guess.h"

static void
add_guess (McxGuesses *guesses, guint64 index)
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
guess_from (McxGuesses *guesses, guint64 index, guint64 highest)
{
  guint n_rocs = MCX_INDEX_ROC (index) < MCX_INDEX_ROC (highest) ? 3 : 2;

  for (guint roc = 0; roc < n_rocs; roc++)
    add_guess (guesses, index + MCX_INDEX (roc, 0));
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

McxGuesses
mcx_guess_spent_indexes (
    const McxHeader *header, const McxTrailer *trailer, const McxStream *stream)
{
  guint64 highest = stream->window.highest;
  /* A second copy of a stream follows the first closely, or starts over. */
  const guint64 anchors[] = { highest, stream->echo.last, stream->echo.first,
    highest - MIN (highest, MCX_INDEX (1, 0)),
    highest - MIN (highest, MCX_INDEX (2, 0)) };
  gboolean is_told = header->traffic == MCX_TRAFFIC_RTCP || trailer->has_roc;
  McxGuesses guesses = { 0 };

  for (gsize i = 0; i < (is_told ? 1 : G_N_ELEMENTS (anchors)); i++) {
    guint64 index = is_told
        ? mcx_guess_indexes (header, trailer, NULL, NULL).indexes[0]
        : mcx_window_estimate (&(McxWindow){ anchors[i] }, header->seq);

    if (!mcx_window_is_fresh (&stream->window, index))
      add_guess (&guesses, index);
  }
  return guesses;
}
