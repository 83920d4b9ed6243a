/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The packets of the stress test, and the checks on each. */
#pragma once

#include <stdatomic.h>

#include "call.h"

#define TEST_STRESS_KEYS 12U

typedef struct {
  guint32 id;
  gchar *mikey, *revocation;
} TestStressKey;

/* What the lanes share. Keys are revoked in order. */
typedef struct {
  McxKeyring *keyring;
  const gchar *folder;
  TestStressKey keys[TEST_STRESS_KEYS];
  atomic_uint n_revoked;
} TestStress;

/* Relaxed: the test's own counters must not order the threads, or they would
 * hide races from ThreadSanitizer. */
#define GET(counter) atomic_load_explicit (&(counter), memory_order_relaxed)
#define ADD(counter) \
  atomic_fetch_add_explicit (&(counter), 1, memory_order_relaxed)

/* One lane's packets. */
typedef struct {
  TestStress *shared;
  guint number;
  atomic_uint n_made[2]; /* for the source's pad, and for the extra one */
  atomic_uint n_in[TEST_N_SIDES], n_out[TEST_N_SIDES];
  atomic_uint n_heard[TEST_STRESS_KEYS];
} TestTraffic;

/* The next clear packet of @talker, 0 or 1. */
GstBuffer *test_traffic_make (TestTraffic *traffic, guint talker);

/* Has a fakesrc give those of talker 0. */
void test_traffic_feed (TestTraffic *traffic, GstElement *source);

/* Both count packets. What leaves an element must be rightly protected or
 * opened, and under no key that was revoked before it went in. */
void test_traffic_check_encoder (TestTraffic *traffic, GstElement *encoder,
    const gchar *sink, const gchar *src);
void test_traffic_check_decoder (TestTraffic *traffic, GstElement *decoder);
