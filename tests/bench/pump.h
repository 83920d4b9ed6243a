/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* An element between two bare pads, and the time that its packets take. */
#pragma once

#include <gst/gst.h>

/* So many buffers are made ahead of the clock, and freed after it. */
#define BENCH_BATCH 200U

#define BENCH_CLEAR_SIZE (12U + 61U) /* an RTP header, and AMR-WB at 23.85 */

typedef struct {
  GstElement *element;
  GstPad *feed, *drain;
  GstBuffer *buffers[BENCH_BATCH];
  guint n_out;
} BenchPump;

/* Takes @element, and plays it. Its bus throws messages away. */
BenchPump *bench_pump_new (GstElement *element, const gchar *sink,
    const gchar *src, const gchar *caps);

/* Pushes all of `buffers`, and leaves there what came out; a drop aborts.
 * Returns the thread's CPU time in nanoseconds. */
gdouble bench_pump_push (BenchPump *pump);

/* Frees `buffers`, which must be the voice packets in the clear. */
void bench_pump_check_clear (BenchPump *pump);

void bench_write_voice (
    guint8 packet[BENCH_CLEAR_SIZE], guint32 ssrc, guint16 seq);

/* A writable buffer of one memory, with room for any trailer. */
GstBuffer *bench_buffer_new (const guint8 *data, gsize size);
