/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* One of our elements on a GstHarness and a bus, seen only through its pads,
 * properties and messages. What goes wrong in here fails the test. */
#pragma once

#include <gst/check/gstharness.h>

#include "suite.h"
#include "support/lab.h"
#include "support/packet-case.h"

/* The GMK of tests/vectors/packets, and Alice's GUK-ID under it. */
#define TEST_KEY_ID 0x040bfe2aU
#define TEST_KEY_SECRET "91e242905db445234ed8ccf7a2ed95d3"
#define TEST_KEY "040bfe2a:" TEST_KEY_SECRET ":01822d72c91f6a0bac00f542d3ed0c02"
#define TEST_ALICE_GUK_ID 0x080904fbU

/* Properties of an element that holds that key. */
#define TEST_KEYED "key=" TEST_KEY
#define TEST_KEYED_ALICE TEST_KEYED " user=" TEST_ALICE

#define TEST_SSRC 0x11223344U
#define TEST_PAYLOAD_SIZE 61U

/* A loop test over both elements has one of these in __i__. */
typedef enum {
  TEST_ENCODER,
  TEST_DECODER,
  TEST_N_SIDES
} TestSide;

#define tcase_add_test_of_both(group, test) \
  tcase_add_loop_test (group, test, 0, TEST_N_SIDES)

typedef struct {
  TestSide side;
  GstElement *element;
  GstBus *bus;
  GstHarness *harness; /* on the RTP pads; NULL until it is started */
} TestRig;

/* An element in the NULL state, with properties as gst-launch takes them. An
 * encoder has a ledger of its own, unless they name a state-dir. */
TestRig *test_rig_new_stopped (TestSide side, const gchar *properties, ...)
    G_GNUC_PRINTF (2, 3);

/* Plays it, and sends plain RTP or SRTP caps. */
void test_rig_start (TestRig *rig);

/* Both of the above. */
TestRig *test_rig_new (TestSide side, const gchar *properties, ...)
    G_GNUC_PRINTF (2, 3);

void test_rig_free (TestRig *rig);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (TestRig, test_rig_free)

/* The media type that @side takes, and the one that it gives. */
const gchar *test_side_input_type (TestSide side);
const gchar *test_side_output_type (TestSide side);

/* Packets */

/* A writable buffer with a copy of @packet. */
GstBuffer *test_buffer_new (GBytes *packet);

/* Takes @buffer. */
GBytes *test_buffer_free_to_bytes (GstBuffer *buffer);

/* The clear packet number @seq of TEST_SSRC. */
GBytes *test_clear_new (guint16 seq);

/* Pushes @packet; a drop, too, must leave the flow OK. */
void test_rig_push (TestRig *rig, GBytes *packet);

/* The next packet that came out; there must be one. */
GBytes *test_rig_pull (TestRig *rig);

/* What the encoder @rig makes of test_clear_new (@seq). */
GBytes *test_rig_protect (TestRig *rig, guint16 seq);

void test_assert_same_bytes (GBytes *actual, GBytes *expected);
void test_rig_expect (TestRig *rig, GBytes *packet);
void test_rig_expect_nothing (TestRig *rig);

/* The decoder @rig makes test_clear_new (@seq) of @wire. */
void test_rig_expect_opens (TestRig *rig, GBytes *wire, guint16 seq);

/* For tests of both elements; @key is ID:KEY:RAND. Packet @seq as @rig takes
 * it: clear for an encoder, and for a decoder from Alice under @key. */
GBytes *test_rig_make_input (TestRig *rig, const gchar *key, guint16 seq);

/* The next packet out is number @seq; an encoder's opens under @key alone. */
void test_rig_expect_output (TestRig *rig, const gchar *key, guint16 seq);

/* Pushes that input, and expects that output, or none. */
void test_rig_expect_passes (TestRig *rig, const gchar *key, guint16 seq);
void test_rig_expect_drops (TestRig *rig, const gchar *key, guint16 seq);

/* Reports */

GstStructure *test_rig_get_stats (TestRig *rig);

/* A 64-bit counter of `stats`. */
guint64 test_rig_get_count (TestRig *rig, const gchar *name);

/* The next element message called @name, or NULL. It passes over others. */
GstStructure *test_rig_pop_message (TestRig *rig, const gchar *name);

/* The text of the next ERROR or WARNING, or NULL; it must be of @type. */
gchar *test_rig_pop_problem (TestRig *rig, GstMessageType type);

/* Exactly one problem was posted: of @type, with @text in it. */
void test_rig_expect_problem (
    TestRig *rig, GstMessageType type, const gchar *text);
void test_rig_expect_no_problem (TestRig *rig);

/* A field that must be there, as a guint. */
guint test_get_uint (const GstStructure *structure, const gchar *field);

void test_assert_contains (const gchar *text, const gchar *part);
