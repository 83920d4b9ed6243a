/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A stream's course in a fixed number of cells, which widen as it goes on. */
#pragma once

#include <glib.h>

#define MCX_TRACK_CELLS 512U

typedef enum {
  MCX_CELL_TALK = 1 << 0,
  MCX_CELL_REKEY = 1 << 1,
  MCX_CELL_WRAP = 1 << 2,
  MCX_CELL_JOIN = 1 << 3,
  MCX_CELL_NEVER = 1 << 4, /* one of its joins never heard anything */
} McxCellFlags;

typedef struct {
  guint32 worst; /* of its joins, in ms */
  guint16 flags;
  guint16 talker; /* from 1; 0 where nothing opened */
} McxCell;

/* Zeros at first. */
typedef struct {
  guint shift;
  McxCell cells[MCX_TRACK_CELLS];
} McxTrack;

/* The microseconds that a cell covers. */
static inline GTimeSpan
mcx_track_get_width (const McxTrack *track)
{
  return G_TIME_SPAN_MILLISECOND << track->shift;
}

/* Merges @news into the cells from @from to @to, which are not negative. */
void mcx_track_mark (
    McxTrack *track, GTimeSpan from, GTimeSpan to, McxCell news);
