/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The rate limit of request-key. */
#include "throttle.h"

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
    admitted += gst_mcx_throttle_admit (&throttle, 1 + i / 3, 0);
  g_assert_cmpuint (admitted, ==, 2 * GST_MCX_THROTTLE_ALLOWANCE);
  gst_mcx_throttle_clear (&throttle);
}

/* One second of 50 real packets, each behind 2,000 forged IDs. */
static void
test_random_flood_does_not_starve_a_real_id (void)
{
  g_autoptr (GRand) forger = g_rand_new_with_seed (1);
  GstMcxThrottle throttle = { 0 };
  guint forged = 0, real = 0;

  for (gint64 now = 0; now < G_USEC_PER_SEC; now += G_USEC_PER_SEC / 50) {
    for (guint i = 0; i < 2000; i++)
      forged += gst_mcx_throttle_admit (&throttle, g_rand_int (forger), now);
    real += gst_mcx_throttle_admit (&throttle, REAL_ID, now);
  }
  g_assert_cmpuint (real, ==, 1);
  g_assert_cmpuint (forged, ==, GST_MCX_THROTTLE_ALLOWANCE);
  gst_mcx_throttle_clear (&throttle);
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
  return g_test_run ();
}
