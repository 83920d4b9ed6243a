/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A pipeline from an encoder to a decoder, and the threads that meddle with it.
 */
#pragma once

#include "stress-traffic.h"

typedef struct TestLane TestLane;

/* @number seeds its choices, and sets its SSRCs apart. */
TestLane *test_lane_start (TestStress *shared, guint number);

/* How many packets under key @index have come out of the decoder. */
guint test_lane_count_heard (TestLane *lane, guint index);

/* Stops and frees it, and checks the elements' counts against its own. */
void test_lane_finish (TestLane *lane);
