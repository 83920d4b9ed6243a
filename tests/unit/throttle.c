/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The rate limit of request-key, and of the WARNINGs that name a key. */
#include "gstmcxreport.h"

#define REAL_ID 0x0df9bc39U

static void
test_asks_for_an_id_once_a_second (void)
{
  GstMcxThrottle throttle = { 0 };

  g_assert_true (gst_mcx_throttle_admit (&throttle, REAL_ID, 0));
  g_assert_false (
      gst_mcx_throttle_admit (&throttle, REAL_ID, G_USEC_PER_SEC - 1));
  g_assert_true (gst_mcx_throttle_admit (&throttle, REAL_ID, G_USEC_PER_SEC));
  gst_mcx_throttle_clear (&throttle);
}

static void
test_bounds_ids_that_recur (void)
{
  GstMcxThrottle throttle = { 0 };
  guint admitted = 0;

  for (guint32 i = 0; i < 30000; i++)
    admitted += gst_mcx_throttle_admit (&throttle, 1 + i / 20, 0);
  g_assert_cmpuint (admitted, ==, 2 * GST_MCX_THROTTLE_ALLOWANCE);
  gst_mcx_throttle_clear (&throttle);
}

/* One second of 50 real packets, each behind 2,000 forged ones, which repeat
 * each ID a few times. */
static void
test_random_flood_does_not_starve_a_real_id (void)
{
  g_autoptr (GRand) forger = g_rand_new_with_seed (1);

  for (guint repeats = 1; repeats <= 8; repeats *= 2) {
    GstMcxThrottle throttle = { 0 };
    guint real = 0;
    guint32 id = 0;

    for (gint64 now = 0; now < G_USEC_PER_SEC; now += G_USEC_PER_SEC / 50) {
      for (guint i = 0; i < 2000; i++) {
        id = i % repeats == 0 ? g_rand_int (forger) : id;
        gst_mcx_throttle_admit (&throttle, id, now);
      }
      real += gst_mcx_throttle_admit (&throttle, REAL_ID, now);
    }
    g_assert_cmpuint (real, ==, 1);
    gst_mcx_throttle_clear (&throttle);
  }
}

/* How many WARNINGs @n_packets under @id earn. */
static guint
count_warnings (
    GstMcxFollowUp *follow_up, guint32 id, guint n_packets, gint64 now)
{
  guint count = 0;

  for (guint i = 0; i < n_packets; i++) {
    if (gst_mcx_follow_up_admit (follow_up, id, now)) {
      gst_mcx_follow_up_note (follow_up, id);
      count++;
    }
  }
  return count;
}

static void
test_names_only_an_id_that_keeps_coming (void)
{
  GstMcxFollowUp follow_up = { 0 };

  g_assert_cmpuint (
      count_warnings (&follow_up, REAL_ID, GST_MCX_FOLLOW_UP_PACKETS - 1, 0),
      ==, 0);
  g_assert_cmpuint (count_warnings (&follow_up, REAL_ID, 1, 0), ==, 1);
  g_assert_cmpuint (
      count_warnings (&follow_up, REAL_ID, 1000, G_TIME_SPAN_DAY), ==, 0);
  gst_mcx_follow_up_clear (&follow_up);
}

static void
test_warnings_are_bounded_and_never_used_up (void)
{
  GstMcxFollowUp follow_up = { 0 };
  guint forged = 0;

  for (guint32 id = 1; id <= 1000; id++)
    forged += count_warnings (&follow_up, id, 100, 0);
  g_assert_cmpuint (forged, ==, GST_MCX_FOLLOW_UP_BURST);
  g_assert_cmpuint (
      count_warnings (&follow_up, REAL_ID, 100, GST_MCX_FOLLOW_UP_INTERVAL), ==,
      1);
  g_assert_cmpuint (
      count_warnings (&follow_up, 2000, 100, GST_MCX_FOLLOW_UP_INTERVAL), ==,
      0);
  gst_mcx_follow_up_clear (&follow_up);
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  g_test_add_func ("/throttle/asks-for-an-id-once-a-second",
      test_asks_for_an_id_once_a_second);
  g_test_add_func (
      "/throttle/bounds-ids-that-recur", test_bounds_ids_that_recur);
  g_test_add_func ("/throttle/random-flood-does-not-starve-a-real-id",
      test_random_flood_does_not_starve_a_real_id);
  g_test_add_func ("/throttle/names-only-an-id-that-keeps-coming",
      test_names_only_an_id_that_keeps_coming);
  g_test_add_func ("/throttle/warnings-are-bounded-and-never-used-up",
      test_warnings_are_bounded_and_never_used_up);
  return g_test_run ();
}
