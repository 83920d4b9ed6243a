/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* gst-check suites that print TAP. Each test runs in a process of its own, with
 * our elements registered and an empty XDG_STATE_HOME. */
#pragma once

#include <gst/check/gstcheck.h>

/* Adds tests to @suite, as a gst-check program's NAME_suite() does. */
typedef void (*TestSuiteFunc) (Suite *suite);

/* The whole of main(). */
int test_suite_main (
    const gchar *name, TestSuiteFunc add_tests, int argc, char **argv);

/* A group of tests in @suite. Their TAP lines begin with @name, which is
 * copied. */
TCase *test_suite_add_group (Suite *suite, const gchar *name);

/* Stands for a group that cannot run, and is counted as skipped. */
void test_suite_skip (Suite *suite, const gchar *name, const gchar *reason);

/* Runs @test for each row of the array @table; the row's index is __i__. */
#define tcase_add_table_test(group, test, table) \
  tcase_add_loop_test (group, test, 0, G_N_ELEMENTS (table))

/* Waits for what another thread brings about; the group's timeout ends a hang.
 */
#define TEST_AWAIT(condition) \
  while (!(condition)) \
  g_usleep (500)
