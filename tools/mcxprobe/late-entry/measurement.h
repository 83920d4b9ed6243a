/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The measure of late entry: sorts the datagrams of a capture into streams, and
 * judges each. */
#pragma once

#include "joiners.h"

/* It has no padding. */
typedef struct {
  McxEndpoint destination;
  guint32 ssrc;
} McxEntryStreamId;

typedef struct {
  guint32 key_id, csb_id;
  gchar *name; /* the URI where it is known, or else the ID in the MKI */
} McxEntryTalker;

/* The RTP of one SSRC to one address and port, through any change of key or
 * talker. A receiver that has listened from the start tells what is in it. */
typedef struct {
  McxEntryStreamId id;
  const McxEntrySettings *settings;
  McxReceiver *receiver;
  McxJoiners *joiners;
  McxJoiners *controls; /* without loss and key delay; NULL if none is set */

  /* Its clocks, as of the last RTP packet. */
  McxArrival last; /* without its bytes */
  guint16 highest_seq;
  GTimeSpan interval; /* between two packets, when last seen */
  guint64 packets;
  guint64 in_sequence; /* packets that followed their predecessor */

  /* What the receiver saw. */
  guint64 verdicts[MCX_N_VERDICTS];
  GArray *talkers; /* McxEntryTalker; a cell has an index here, plus 1 */
  guint16 talker; /* the last, likewise */
  guint32 key_id; /* the last that opened a packet */
  guint32 missing_key_id; /* the last that was wanting */
  guint mki_length;
  guint64 index;
  guint64 carried_rocs;
  guint roc_rate; /* divides each sequence number that came with a ROC */
  guint64 rekeys, wraps;
  McxTimeline timeline;

  /* Once it is finished. */
  const McxEntries *entries;
  const McxEntries *control_entries; /* the same, if there are no controls */
} McxEntryStream;

typedef enum {
  MCX_ENTRY_PASSES,
  MCX_ENTRY_NO_ROC,
  MCX_ENTRY_ROC_RATE,
  MCX_ENTRY_UNKNOWN_TALKER,
  MCX_ENTRY_MISSING_KEY,
  MCX_ENTRY_UNUSABLE_KEY,
  MCX_ENTRY_WRONG_KEY,
  MCX_ENTRY_MALFORMED,
  MCX_ENTRY_KEY_DELAY,
  MCX_ENTRY_LOSS,
  MCX_ENTRY_NO_MEDIA, /* this and the next are of a whole measurement */
  MCX_ENTRY_TOO_MANY_STREAMS,
} McxEntryCause;

/* By McxEntryCause: "no-roc", "no ROC carried", ...; all NULL for a pass. */
extern const struct McxEntryCauseInfo {
  const gchar *nick, *title, *advice;
} mcx_entry_causes[];

/* Whether a finished stream passes, and if not, why. */
McxEntryCause mcx_entry_judge (const McxEntryStream *stream);

/* The title, the evidence and what to do; NULL for a pass. @stream is NULL
 * for the cause of a whole measurement. */
gchar *mcx_entry_explain (McxEntryCause cause, const McxEntryStream *stream);

typedef struct {
  const McxEntrySettings *settings;
  GPtrArray *streams; /* McxEntryStream, in the order of their first packets */
  GTimeSpan duration;
  guint64 cut; /* datagrams that the snap length cut */
  McxEntryCause cause;
  const McxEntryStream *worst_failure; /* the one that waits longest, or NULL */
  guint n_failed;
} McxEntryResult;

typedef struct McxMeasurement McxMeasurement;

/* @settings must outlive it. Fails where no receiver can be made. */
MCX_CHECKED McxMeasurement *mcx_measurement_new (
    const McxEntrySettings *settings, GError **error);
void mcx_measurement_free (McxMeasurement *measurement);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (McxMeasurement, mcx_measurement_free)

/* Takes any frame, in the order of their numbers. */
void mcx_measurement_feed (McxMeasurement *measurement, const McxFrame *frame);

/* Call it once. The result lives as long as @measurement. */
const McxEntryResult *mcx_measurement_finish (McxMeasurement *measurement);

/* The verdict in a sentence or two. */
gchar *mcx_entry_result_explain (const McxEntryResult *result);
