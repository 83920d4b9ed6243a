/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

#include "faces.h"
#include "talk.h"
#include "text.h"

#define NOTICE_MS 100

static void
print_group (Group *group)
{
  g_autofree gchar *name = text_inert (group->config->name);
  g_autofree gchar *talker = text_inert (group->talker ? group->talker : "-");
  g_autofree gchar *key = group_describe_key (group);
  g_autofree gchar *expiry = group_describe_expiry (group);

  printf ("group\t%s\t%s\t%s\t%s\t%" G_GUINT64_FORMAT "\t%" G_GUINT64_FORMAT
          "\t%d\n",
      name, group->failed ? "FAILED" : talker, key, expiry, group->packets,
      group->dropped, g_atomic_int_get (&group->frames));
}

static gdouble
seconds (struct timeval time)
{
  return (gdouble) time.tv_sec + (gdouble) time.tv_usec / G_USEC_PER_SEC;
}

static void
print_status (Console *console)
{
  struct rusage usage;

  console_refresh (console);
  for (guint i = 0; i < console->groups->len; i++)
    print_group (console->groups->pdata[i]);

  g_autoptr (GPtrArray) keys = mcx_keyring_list_keys (console->keyring);
  getrusage (RUSAGE_SELF, &usage);
  printf ("total\t%u groups\t%u keys\t%.0f ms CPU\t%ld MiB peak\n",
      console->groups->len, keys->len,
      1000 * (seconds (usage.ru_utime) + seconds (usage.ru_stime)),
      usage.ru_maxrss / 1024);
  (void) fflush (stdout);
}

static void
talk_to (Console *console, const gchar *name)
{
  for (guint i = 0; i < console->groups->len; i++) {
    Group *group = console->groups->pdata[i];

    if (g_str_equal (group->config->name, name)) {
      talk_start (console, group);
      return;
    }
  }
  console_notice (console, "there is no group \"%s\"", name);
}

static void
obey (Console *console, const gchar *line)
{
  if (g_str_equal (line, "status"))
    print_status (console);
  else if (g_str_has_prefix (line, "talk "))
    talk_to (console, line + strlen ("talk "));
  else if (g_str_equal (line, "release"))
    talk_stop (console);
  else if (g_str_equal (line, "quit"))
    g_main_loop_quit (console->loop);
  else if (*line)
    console_notice (console, "commands: status, talk NAME, release, quit");
}

/* The end of input is no reason to quit: a service has none. */
static gboolean
on_input (GIOChannel *input, GIOCondition condition, gpointer console)
{
  g_autofree gchar *line = NULL;

  if (g_io_channel_read_line (input, &line, NULL, NULL, NULL) !=
      G_IO_STATUS_NORMAL)
    return G_SOURCE_REMOVE;
  obey (console, g_strstrip (line));
  return G_SOURCE_CONTINUE;
}

static gboolean
print_notices (gpointer data)
{
  Console *console = data;

  while (!g_queue_is_empty (&console->notices)) {
    g_autofree gchar *notice = g_queue_pop_head (&console->notices);
    g_autofree gchar *inert = text_inert (notice);

    g_printerr ("%s\n", inert);
  }
  return G_SOURCE_CONTINUE;
}

void
headless_run (Console *console)
{
  g_autoptr (GIOChannel) input = g_io_channel_unix_new (STDIN_FILENO);
  guint timer = g_timeout_add (NOTICE_MS, print_notices, console);

  g_io_channel_set_encoding (input, NULL, NULL);
  g_io_add_watch (input, G_IO_IN | G_IO_HUP, on_input, console);
  g_main_loop_run (console->loop);
  g_source_remove (timer);
  print_notices (console);
  print_status (console);
}
