/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "login-browser.h"

/* @url takes the place of %s, or else comes last. */
static GStrv
make_argv (const gchar *command, const gchar *url, GError **error)
{
  g_autoptr (GStrvBuilder) argv = g_strv_builder_new ();
  g_autofree gchar *quoted = g_shell_quote (command);
  gboolean is_path = g_file_test (command, G_FILE_TEST_IS_EXECUTABLE);
  g_auto (GStrv) words = NULL;
  guint placed = 0;

  if (!g_shell_parse_argv (is_path ? quoted : command, NULL, &words, error))
    return NULL;
  for (GStrv word = words; *word; word++) {
    g_autoptr (GString) argument = g_string_new (*word);

    if (word != words)
      placed += g_string_replace (argument, "%s", url, 1);
    g_strv_builder_add (argv, argument->str);
  }
  if (placed == 0)
    g_strv_builder_add (argv, url);
  return g_strv_builder_end (argv);
}

gboolean
mcx_browser_open (const gchar *url, GError **error)
{
  const gchar *list = g_getenv ("BROWSER");
  g_auto (GStrv) commands =
      g_strsplit (list && *list ? list : "xdg-open", ":", -1);
  g_autoptr (GError) cause = NULL;

  for (GStrv command = commands; *command; command++) {
    g_clear_error (&cause);
    g_auto (GStrv) argv = make_argv (*command, url, &cause);

    /* A browser lives on, and must not keep a pipe from us open. */
    if (argv &&
        g_spawn_async (NULL, argv, NULL,
            G_SPAWN_SEARCH_PATH | G_SPAWN_STDOUT_TO_DEV_NULL |
                G_SPAWN_STDERR_TO_DEV_NULL,
            NULL, NULL, NULL, &cause))
      return TRUE;
  }
  return mcx_fail (error, MCX_ERROR_FAILED,
      "cannot start a browser (%s); open the URL yourself",
      cause ? cause->message : "none is named");
}
