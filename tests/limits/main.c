/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Every input is taken up to its limit and refused by name past it, in a child
 * whose memory and CPU time are capped. With `-m perf` it measures instead. */
#include <string.h>
#include <sys/resource.h>
#include <time.h>

#include "base/file.h"
#include "gstmcxkeydec.h"
#include "gstmcxkeyenc.h"
#include "inputs.h"

#define MEMORY_CAP ((rlim_t) 1 << 30)
#define CPU_CAP 30 /* seconds: far above linear cost, and below quadratic */
#define N_MEASUREMENTS 7U

static clock_t started, spent;

void
test_clock_start (void)
{
  started = clock ();
}

void
test_clock_stop (void)
{
  spent = clock () - started;
}

gchar *
test_repeat (const gchar *pattern, guint n)
{
  GString *text = g_string_new (NULL);
  gint before = (gint) strcspn (pattern, "#");

  for (guint i = 0; i < n; i++) {
    g_string_append_len (text, pattern, before);
    if (pattern[before])
      g_string_append_printf (text, "%07u%s", i, pattern + before + 1);
  }
  return g_string_free (text, FALSE);
}

gchar *
test_write (const gchar *folder, const gchar *name, const gchar *text)
{
  gchar *path = g_build_filename (folder, name, NULL);

  g_assert_true (mcx_file_write (path, text, strlen (text), 0, NULL));
  return path;
}

static void
set_cap (int resource, rlim_t cap)
{
  g_assert_cmpint (setrlimit (resource, &(struct rlimit){ cap, cap }), ==, 0);
}

static void
expect_refusal (const TestInput *input, guint n)
{
  g_autoptr (GError) error = NULL;
  g_autofree gchar *pattern =
      g_strdup_printf ("limit (of|is) %u\\b", input->limit);

  input->feed (n, &error);
  g_assert_nonnull (error);
  if (!g_regex_match_simple (pattern, error->message, 0, 0))
    g_error ("at %u the refusal is: %s", n, error->message);
}

static void
test_limit (gconstpointer data)
{
  const TestInput *input = data;
  g_autoptr (GError) error = NULL;

  if (!g_test_subprocess ()) {
    g_test_trap_subprocess (NULL, 0, G_TEST_SUBPROCESS_INHERIT_STDERR);
    g_test_trap_assert_passed ();
    return;
  }
  /* ASan reserves terabytes of addresses, and is no judge of cost. */
  gboolean sanitized = g_getenv ("MCX_ASAN_RUNTIME") != NULL;
  set_cap (RLIMIT_CPU, sanitized ? 4 * CPU_CAP : CPU_CAP);
  if (!sanitized)
    set_cap (RLIMIT_AS, MEMORY_CAP);

  input->feed (input->most ? input->most : input->limit, &error);
  g_assert_no_error (error);
  expect_refusal (input, input->limit + 1);
  if (!sanitized && input->far != input->limit + 1)
    expect_refusal (input, input->far ? input->far : 10 * input->limit);
}

/* The least CPU time of several runs, in milliseconds. */
static gdouble
measure (const TestInput *input, guint n)
{
  gdouble least = G_MAXDOUBLE;

  for (guint i = 0; i < N_MEASUREMENTS; i++) {
    g_autoptr (GError) error = NULL;

    input->feed (n, &error);
    g_assert_no_error (error);
    least = MIN (least, (gdouble) spent * 1000 / CLOCKS_PER_SEC);
  }
  return least;
}

static void
measure_growth (gconstpointer data)
{
  const TestInput *input = data;
  gdouble usual = measure (input, input->usual);
  gdouble tenfold = measure (input, 10 * input->usual);

  g_test_message ("%s: %.3f ms at %u, %.3f ms at ten times that", input->name,
      usual, input->usual, tenfold);
}

int
main (int argc, char **argv)
{
  const TestInput *const tables[] = { test_message_inputs, test_identity_inputs,
    test_element_inputs };

  g_test_init (&argc, &argv, NULL);
  g_setenv ("GST_REGISTRY_DISABLE", "yes", TRUE);
  gst_init (NULL, NULL);
  g_assert_true (GST_ELEMENT_REGISTER (mcxkeyenc, NULL));
  g_assert_true (GST_ELEMENT_REGISTER (mcxkeydec, NULL));

  for (gsize i = 0; i < G_N_ELEMENTS (tables); i++) {
    for (const TestInput *input = tables[i]; input->name; input++) {
      g_autofree gchar *path =
          g_strconcat (g_test_perf () ? "/growth/" : "/stops-at-its-limit/",
              input->name, NULL);

      g_test_add_data_func (
          path, input, g_test_perf () ? measure_growth : test_limit);
    }
  }
  return g_test_run ();
}
