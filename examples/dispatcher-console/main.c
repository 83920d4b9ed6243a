/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include <glib-unix.h>
#include <locale.h>
#include <sys/resource.h>
#include <unistd.h>

#include "faces.h"
#include "text.h"

#define EXIT_USAGE 2

static int
fail (int status, const gchar *cause)
{
  g_autofree gchar *inert = text_inert (cause);

  g_printerr ("dispatcher-console: %s\n", inert);
  return status;
}

static gboolean
on_signal (gpointer loop)
{
  g_main_loop_quit (loop);
  return G_SOURCE_CONTINUE;
}

/* Each group takes several descriptors, and the usual soft limit is 1024. */
static void
raise_file_limit (void)
{
  struct rlimit limit;

  if (getrlimit (RLIMIT_NOFILE, &limit) == 0) {
    limit.rlim_cur = limit.rlim_max;
    setrlimit (RLIMIT_NOFILE, &limit);
  }
}

static int
run (const gchar *path, gboolean headless)
{
  g_autoptr (GError) error = NULL;
  g_autoptr (Console) console = console_new (path, &error);

  if (!console)
    return fail (EXIT_FAILURE, error->message);
  g_unix_signal_add (SIGINT, on_signal, console->loop);
  g_unix_signal_add (SIGTERM, on_signal, console->loop);
  g_unix_signal_add (SIGHUP, on_signal, console->loop);
  if (headless)
    headless_run (console);
  else if (!view_run (console))
    return fail (EXIT_FAILURE, "unknown terminal: set TERM, or use --headless");
  return console->error ? fail (EXIT_FAILURE, console->error->message)
                        : EXIT_SUCCESS;
}

int
main (int argc, char **argv)
{
  gboolean headless = FALSE;
  const GOptionEntry options[] = {
    { "headless", 0, 0, G_OPTION_ARG_NONE, &headless,
        "No view; read status, talk NAME, release and quit from the input" },
    { NULL },
  };
  g_autoptr (GOptionContext) context = g_option_context_new ("FILE");
  g_autoptr (GError) error = NULL;

  (void) setlocale (LC_ALL, "");
  g_option_context_set_summary (
      context, "Monitors and mixes the talk groups that FILE lists.");
  g_option_context_add_main_entries (context, options, NULL);
  if (!g_option_context_parse (context, &argc, &argv, &error))
    return fail (EXIT_USAGE, error->message);
  if (argc != 2)
    return fail (EXIT_USAGE, "name one configuration file; see --help");
  if (!headless && !(isatty (STDIN_FILENO) && isatty (STDOUT_FILENO)))
    return fail (EXIT_USAGE, "the view needs a terminal; use --headless");

  (void) signal (SIGPIPE, SIG_IGN);
  raise_file_limit ();
  gst_init (NULL, NULL);
  return run (argv[1], headless);
}
