/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The kinds of work that packets.c times. Each has a process to itself, with
 * GStreamer started and libsrtp not. */
#pragma once

#include <glib.h>

#define BENCH_ROUNDS 21U
#define BENCH_ROUND_PACKETS 10000U
#define BENCH_CROWD 10000U

/* Times are in nanoseconds for one packet, and sizes in bytes. */
typedef enum {
  BENCH_ENCODE,
  BENCH_DECODE,
  BENCH_START, /* of libsrtp */
  BENCH_EARLY_NEWCOMER, /* a first packet, in the first tenth of the crowd */
  BENCH_LATE_NEWCOMER, /* and in the last */
  BENCH_TALKER_SIZE,
  BENCH_IDLE_SIZE,
  BENCH_IDLE_THREADS,
  BENCH_N_FIGURES,
} BenchFigure;

/* Fills in the @figures that it measures. They last from round to round. */
typedef void (*BenchLane) (guint round, gdouble figures[BENCH_N_FIGURES]);

/* One talker, through srtpenc and srtpdec or through our elements. */
void bench_stock_pair (guint round, gdouble figures[BENCH_N_FIGURES]);
void bench_our_pair (guint round, gdouble figures[BENCH_N_FIGURES]);

/* Our decoder with BENCH_CROWD keys and live talkers. They speak for a second
 * each, or each packet is from the next one. */
void bench_crowd_in_bursts (guint round, gdouble figures[BENCH_N_FIGURES]);
void bench_crowd_in_turn (guint round, gdouble figures[BENCH_N_FIGURES]);
