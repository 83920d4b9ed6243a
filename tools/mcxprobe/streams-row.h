/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* One row of the table of streams: what its packets have shown so far. */
#pragma once

#include "streams.h"

typedef struct McxRow McxRow;
struct McxRow {
  McxProbeStream stream;

  /* For the table. */
  guint64 serial;
  McxRow *next; /* of the same SSRC and traffic */
  GList link;
  gboolean is_kept;

  gboolean is_proven; /* it is media, and no chance likeness */
  gboolean is_likely; /* one packet says so */

  /* Of the packets that opened. */
  guint64 lowest, highest;
  guint64 n_with_roc;
  guint roc_divisor; /* of the sequence numbers of those with a ROC */
  guint run, longest_run; /* of those without */
};

McxRow *mcxprobe_row_new (const McxPacketHeader *header);
void mcxprobe_row_free (McxRow *row);

/* Whether @packet has the MKI of @row. */
gboolean mcxprobe_row_fits (const McxRow *row, const McxProbePacket *packet,
    const McxReadings *readings);

void mcxprobe_row_count (
    McxRow *row, const McxProbePacket *packet, const McxReadings *readings);
