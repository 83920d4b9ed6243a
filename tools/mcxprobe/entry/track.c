/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "track.h"

static McxCell
merge (McxCell older, McxCell newer)
{
  return (McxCell){ MAX (older.worst, newer.worst), older.flags | newer.flags,
    newer.talker ? newer.talker : older.talker };
}

static void
widen (McxTrack *track)
{
  McxCell *cells = track->cells;

  for (gsize i = 0; i < MCX_TRACK_CELLS; i++)
    cells[i] = i < MCX_TRACK_CELLS / 2 ? merge (cells[2 * i], cells[2 * i + 1])
                                       : (McxCell){ 0 };
  track->shift++;
}

void
mcx_track_mark (McxTrack *track, GTimeSpan from, GTimeSpan to, McxCell news)
{
  while (to / mcx_track_get_width (track) >= MCX_TRACK_CELLS)
    widen (track);

  GTimeSpan width = mcx_track_get_width (track);
  for (gint64 i = from / width; i <= to / width; i++)
    track->cells[i] = merge (track->cells[i], news);
}
