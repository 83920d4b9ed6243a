/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "crypto/lazy.h"

static guint n_builds;

static void
build_number (gpointer table, gconstpointer source)
{
  *(guint *) table = ++n_builds;
}

static const guint *
use_until_due (McxLazy *lazy, const McxLazyKind *kind)
{
  for (guint i = 1; i < MCX_LAZY_USES; i++)
    g_assert_null (mcx_lazy_use (lazy, kind, lazy));
  return mcx_lazy_use (lazy, kind, lazy);
}

static void
test_a_table_is_built_late_and_once (void)
{
  const McxLazyKind kind = { sizeof (guint), build_number };
  McxLazy lazy = { 0 };

  n_builds = 0;
  const guint *table = use_until_due (&lazy, &kind);
  g_assert_nonnull (table);
  g_assert_true (mcx_lazy_use (&lazy, &kind, NULL) == table);
  g_assert_cmpuint (*table, ==, 1);
  mcx_lazy_clear (&lazy, &kind);
}

static void
test_a_table_beyond_the_budget_waits_for_room (void)
{
  const McxLazyKind kind = { MCX_LAZY_BUDGET / 2 + 1, build_number };
  McxLazy first = { 0 }, second = { 0 };

  g_assert_nonnull (use_until_due (&first, &kind));
  g_assert_null (use_until_due (&second, &kind));
  mcx_lazy_clear (&first, &kind);
  g_assert_nonnull (use_until_due (&second, &kind));
  mcx_lazy_clear (&second, &kind);
}

static void build_while_another_asks (gpointer table, gconstpointer lazy);
static const McxLazyKind slow_kind = { sizeof (guint),
  build_while_another_asks };

static gpointer
ask (gpointer lazy)
{
  g_assert_null (use_until_due (lazy, &slow_kind));
  return NULL;
}

static void
build_while_another_asks (gpointer table, gconstpointer lazy)
{
  g_thread_join (g_thread_new ("ask", ask, (gpointer) lazy));
}

static void
test_no_thread_waits_for_the_builder (void)
{
  McxLazy lazy = { 0 };

  g_assert_nonnull (use_until_due (&lazy, &slow_kind));
  mcx_lazy_clear (&lazy, &slow_kind);
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  g_test_add_func ("/lazy/a-table-is-built-late-and-once",
      test_a_table_is_built_late_and_once);
  g_test_add_func ("/lazy/a-table-beyond-the-budget-waits-for-room",
      test_a_table_beyond_the_budget_waits_for_room);
  g_test_add_func ("/lazy/no-thread-waits-for-the-builder",
      test_no_thread_waits_for_the_builder);
  return g_test_run ();
}
