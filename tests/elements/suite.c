/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "suite.h"

#include "gstmcxkeydec.h"
#include "gstmcxkeyenc.h"
#include "support/data.h"

/* Only a hang takes this long, even with sanitizers on a busy machine. */
#define TIMEOUT_SECONDS 120

static TestDir *state_dir;

static void
set_up (void)
{
  state_dir = test_dir_new ();
  g_setenv ("XDG_STATE_HOME", state_dir, TRUE);

  /* The plugin would bring a second copy of the types that are linked in. */
  fail_if (gst_registry_find_plugin (gst_registry_get (), "mcx"),
      "Take the mcx plugin off GStreamer's paths, or run this with meson test");
  fail_unless (GST_ELEMENT_REGISTER (mcxkeyenc, NULL));
  fail_unless (GST_ELEMENT_REGISTER (mcxkeydec, NULL));
}

static void
tear_down (void)
{
  g_clear_pointer (&state_dir, test_dir_free);
}

TCase *
test_suite_add_group (Suite *suite, const gchar *name)
{
  TCase *group = tcase_create (g_intern_string (name));

  tcase_set_timeout (group, TIMEOUT_SECONDS);
  tcase_add_checked_fixture (group, set_up, tear_down);
  suite_add_tcase (suite, group);
  return group;
}

GST_START_TEST (skipped)
{
}
GST_END_TEST

/* gst-check cannot skip, so TAP's directive goes into the group's name. */
void
test_suite_skip (Suite *suite, const gchar *name, const gchar *reason)
{
  g_autofree gchar *line = g_strdup_printf ("%s # SKIP %s", name, reason);

  tcase_add_test (test_suite_add_group (suite, line), skipped);
}

int
test_suite_main (
    const gchar *name, TestSuiteFunc add_tests, int argc, char **argv)
{
  /* Static, so that the forked tests do not see it as a leak of theirs. */
  static SRunner *runner;

  gst_check_init (&argc, &argv);
  Suite *suite = suite_create (name);
  add_tests (suite);

  runner = srunner_create (suite);
  g_setenv ("CK_TAP_LOG_FILE_NAME", "-", TRUE);
  srunner_run_all (runner, CK_SILENT);

  /* Unlike the TAP lines, these name the line and the table's row. */
  gboolean failed = srunner_ntests_failed (runner) > 0;
  if (failed)
    srunner_print (runner, CK_NORMAL);
  srunner_free (runner);
  return failed ? EXIT_FAILURE : EXIT_SUCCESS;
}
