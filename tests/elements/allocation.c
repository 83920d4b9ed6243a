/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What a packet allocates. This takes the place of malloc(), so it needs glibc
 * and a build without sanitizers. NSS allocates for each packet, so it runs on
 * OpenSSL's cipher, where any allocation is ours. */
#include "rig.h"

#define EXPORTED __attribute__ ((visibility ("default")))
#define PADDING 28U
#define N_PACKETS 200U

void *glibc_malloc (size_t size) __asm__("__libc_malloc");
void *glibc_calloc (size_t count, size_t size) __asm__("__libc_calloc");
void *glibc_realloc (void *block, size_t size) __asm__("__libc_realloc");
EXPORTED void *count_malloc (size_t size) __asm__("malloc");
EXPORTED void *count_calloc (size_t count, size_t size) __asm__("calloc");
EXPORTED void *count_realloc (void *block, size_t size) __asm__("realloc");

static _Thread_local guint n_allocations;

void *
count_malloc (size_t size)
{
  n_allocations++;
  return glibc_malloc (size);
}

void *
count_calloc (size_t count, size_t size)
{
  n_allocations++;
  return glibc_calloc (count, size);
}

void *
count_realloc (void *block, size_t size)
{
  n_allocations++;
  return glibc_realloc (block, size);
}

/* In place of the harness's queue, which allocates. */
static GstFlowReturn
keep (GstPad *pad, GstObject *parent, GstBuffer *buffer)
{
  *(GstBuffer **) pad->chaindata = buffer;
  return GST_FLOW_OK;
}

/* Puts what comes out in *@buffer, and returns how much that allocated. */
static guint
pass (TestRig *rig, GstBuffer **buffer)
{
  gst_pad_set_chain_function_full (rig->harness->sinkpad, keep, buffer, NULL);

  guint before = n_allocations;
  gst_pad_push (rig->harness->srcpad, g_steal_pointer (buffer));

  guint count = n_allocations - before;
  g_assert_nonnull (*buffer);
  return count;
}

/* Returns the allocations of both elements for a packet with @room after it. */
static guint
relay (TestRig *encoder, TestRig *decoder, GBytes *clear, gsize room)
{
  GstAllocationParams params = { .padding = room };
  gsize size = g_bytes_get_size (clear);
  GstBuffer *buffer = gst_buffer_new_allocate (NULL, size, &params);

  gst_buffer_fill (buffer, 0, g_bytes_get_data (clear, NULL), size);

  guint count = pass (encoder, &buffer);
  count += pass (decoder, &buffer);

  g_autoptr (GBytes) heard = test_buffer_free_to_bytes (buffer);
  test_assert_same_bytes (heard, clear);
  return count;
}

static const gsize payload_sizes[] = { 0, TEST_PAYLOAD_SIZE, 1400 };

GST_START_TEST (a_writable_buffer_with_room_costs_no_allocation)
{
  g_autoptr (TestRig) encoder = test_rig_new (TEST_ENCODER, TEST_KEYED_ALICE);
  g_autoptr (TestRig) decoder = test_rig_new (TEST_DECODER, TEST_KEYED);

  for (guint16 seq = 0; seq <= N_PACKETS; seq++) {
    g_autoptr (GBytes) clear =
        test_rtp_new (TEST_SSRC, seq, payload_sizes[__i__]);
    guint count =
        relay (encoder, decoder, clear, seq < N_PACKETS ? PADDING : 0);

    /* The first starts a stream, and the last has no room. */
    g_assert_cmpint (count > 0, ==, seq == 0 || seq == N_PACKETS);
  }
}
GST_END_TEST

GST_START_TEST (the_encoder_asks_upstream_for_that_room)
{
  g_autoptr (TestRig) rig = test_rig_new (TEST_ENCODER, TEST_KEYED_ALICE);
  g_autoptr (GstCaps) caps = gst_pad_get_current_caps (rig->harness->srcpad);
  g_autoptr (GstQuery) query = gst_query_new_allocation (caps, FALSE);
  GstAllocationParams params;

  g_assert_true (gst_pad_peer_query (rig->harness->srcpad, query));
  g_assert_cmpuint (gst_query_get_n_allocation_params (query), ==, 1);
  gst_query_parse_nth_allocation_param (query, 0, NULL, &params);
  g_assert_cmpuint (params.padding, ==, PADDING);
}
GST_END_TEST

static void
add_tests (Suite *suite)
{
  TCase *group = test_suite_add_group (suite, "allocation");

  tcase_add_table_test (
      group, a_writable_buffer_with_room_costs_no_allocation, payload_sizes);
  tcase_add_test (group, the_encoder_asks_upstream_for_that_room);
}

int
main (int argc, char **argv)
{
  return test_suite_main ("allocation", add_tests, argc, argv);
}
