/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The main() of a program that prints the man page of mcx_tool, for the build.
 */
#include <stdlib.h>

#include "command-line.h"
#include "help.h"

/* Appends @request, and each line of @lines as text; @between parts them. */
static void
append_lines (GString *page, const gchar *request, const gchar *lines,
    const gchar *between)
{
  g_autoptr (GString) text = g_string_new (lines);
  g_autofree gchar *line_break = g_strconcat ("\n", between, "\\&", NULL);

  g_string_replace (text, "\\", "\\e", 0);
  g_string_replace (text, "-", "\\-", 0);
  g_string_replace (text, "'", "\\(aq", 0);
  g_string_replace (text, "\n", line_break, 0);
  g_string_append_printf (page, "%s\n\\&%s\n", request, text->str);
}

static void
append_examples (GString *page, const gchar *request, const gchar *examples)
{
  g_string_append_printf (page, "%s\n", request);
  append_lines (page, ".EX", examples, "");
  g_string_append (page, ".EE\n");
}

static void
append_synopsis (const McxCommand *command, const gchar *path, GString *page)
{
  g_autofree gchar *synopsis = mcx_help_get_synopsis (command);
  g_autofree gchar *request = g_strdup_printf (".SY \"%s\"", path);

  append_lines (page, request, synopsis, "");
  g_string_append (page, ".YS\n");
}

static void
append_command (const McxCommand *command, const gchar *path, GString *page)
{
  g_autoptr (GPtrArray) options = mcx_command_list_options (command);

  g_string_append_printf (page, ".SS \"%s\"\n", path);
  append_lines (page, ".PP", command->description, ".PP\n");
  for (guint i = 0; i < options->len; i++) {
    g_autofree gchar *synopsis = mcx_option_get_synopsis (options->pdata[i]);
    g_autofree gchar *help = mcx_option_get_help (options->pdata[i]);

    append_lines (page, ".TP\n.B", synopsis, "");
    append_lines (page, ".", help, "");
  }
  append_examples (page, ".PP", command->examples);
}

int
main (void)
{
  g_autoptr (GString) page = g_string_new (NULL);
  g_autofree gchar *title = g_ascii_strup (mcx_tool.name, -1);

  g_string_append_printf (page,
      ".TH %s 1 \"\" \"gst-mcx %s\" \"User Commands\"\n.nr HY 0\n.nh\n.ad l\n"
      ".SH NAME\n%s \\- %s\n.SH SYNOPSIS\n",
      title, MCX_VERSION, mcx_tool.name, mcx_tool.summary);
  mcx_help_walk (&mcx_tool, mcx_tool.name, append_synopsis, page);
  append_lines (page, ".SH DESCRIPTION", mcx_tool.description, ".PP\n");
  g_string_append (page, ".SH COMMANDS\n");
  mcx_help_walk (&mcx_tool, mcx_tool.name, append_command, page);
  append_examples (page, ".SH EXAMPLES", mcx_tool.examples);
  mcx_console_write (stdout, page->str);
  return mcx_console_flush (NULL) ? EXIT_SUCCESS : EXIT_FAILURE;
}
