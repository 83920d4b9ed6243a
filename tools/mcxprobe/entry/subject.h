/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* One stream under trial: the RTP of one SSRC to one address and port, through
 * any change of key or talker. A witness, who has listened from the start,
 * tells what is in it. */
#pragma once

#include "joiners.h"
#include "mcxprobe/capture/endpoint.h"

/* It has no padding. */
typedef struct {
  McxEndpoint destination;
  guint32 ssrc;
} McxSubjectId;

typedef struct {
  guint32 key_id, csb_id;
  gchar *name; /* the URI where it is known, or else the ID in the MKI */
} McxSpeaker;

typedef struct {
  McxSubjectId id;
  const McxTerms *terms;
  McxReceiver *witness;
  McxJoiners *joiners;
  McxJoiners
      *controls; /* without the loss and key delay; NULL if none is set */

  /* Its clocks, as of the last RTP packet. */
  McxArrival last; /* without its bytes */
  guint16 highest_seq;
  GTimeSpan interval; /* between two packets, when last seen */
  guint64 packets;
  guint64 in_sequence; /* packets that followed their predecessor */

  /* What the witness saw. */
  guint64 verdicts[MCX_N_VERDICTS];
  GArray *speakers; /* McxSpeaker; a cell's talker is an index here, plus 1 */
  guint16 speaker; /* the last, likewise */
  guint32 key_id; /* the last that opened a packet */
  guint32 missing_key_id; /* the last that was wanting */
  guint mki_length;
  guint64 index;
  guint64 carried_rocs;
  guint roc_rate; /* divides each sequence number that came with a ROC */
  guint64 rekeys, wraps;
  McxTrack track;

  /* Once it is finished. */
  const McxEntries *entries;
  const McxEntries *control_entries; /* the same, if there are no controls */
} McxSubject;

McxSubject *mcx_subject_new (const McxTerms *terms, const McxSubjectId *id);
void mcx_subject_free (McxSubject *subject);

/* Takes a packet of the stream, or RTCP that was sent to its address. Of
 * @arrival, the traffic, bytes, place and is_lost are set. With @sampled, most
 * packets that need no earlier one are taken to open, as they did for the
 * witness. */
void mcx_subject_feed (
    McxSubject *subject, McxArrival arrival, gboolean sampled);

/* Whether it is RTP, and no stray datagram that looks like it. */
gboolean mcx_subject_is_stream (const McxSubject *subject);

/* Ends the stream, and sets the entries. */
void mcx_subject_finish (McxSubject *subject);
