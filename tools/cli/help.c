/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "help.h"

#include <string.h>

#include "command-line.h"

#define LINE_WIDTH 79U
#define HELP_COLUMN 26U

static gsize
current_column (const GString *text)
{
  const gchar *newline = strrchr (text->str, '\n');

  return newline ? strlen (newline + 1) : text->len;
}

/* Appends @words and a newline, with each line beginning at column @indent. */
static void
append_wrapped (GString *text, const gchar *words, gsize indent)
{
  g_auto (GStrv) list = g_strsplit (words, " ", -1);

  for (gsize i = 0; list[i]; i++) {
    if (i > 0 && current_column (text) + 1 + strlen (list[i]) > LINE_WIDTH)
      g_string_append_c (text, '\n');
    else if (i > 0)
      g_string_append_c (text, ' ');
    while (current_column (text) < indent)
      g_string_append_c (text, ' ');
    g_string_append (text, list[i]);
  }
  g_string_append_c (text, '\n');
}

static void
append_row (GString *text, const gchar *term, const gchar *help)
{
  g_string_append_printf (text, "  %s", term);
  if (current_column (text) + 2 > HELP_COLUMN)
    g_string_append_c (text, '\n');
  append_wrapped (text, help, HELP_COLUMN);
}

gchar *
mcx_help_get_synopsis (const McxCommand *command)
{
  GString *text = g_string_new (command->run ? "" : "COMMAND ");

  for (const McxOption *o = command->options; o && mcx_option_exists (o); o++) {
    g_autofree gchar *synopsis = mcx_option_get_synopsis (o);

    if (o->required || !o->name)
      g_string_append_printf (text, o->required ? "%s " : "[%s] ", synopsis);
  }
  return g_string_free (g_string_append (text, "[OPTION...]"), FALSE);
}

void
mcx_help_walk (const McxCommand *command, const gchar *path,
    McxCommandFunc visit, GString *text)
{
  if (command->run) {
    visit (command, path, text);
    return;
  }
  for (const McxCommand *const *c = command->commands; *c; c++) {
    g_autofree gchar *below =
        g_strconcat (path, *path ? " " : "", (*c)->name, NULL);

    mcx_help_walk (*c, below, visit, text);
  }
}

static void
append_command (const McxCommand *command, const gchar *path, GString *text)
{
  append_row (text, path, command->summary);
}

static void
append_options (GString *text, const McxCommand *command)
{
  g_autoptr (GPtrArray) options = mcx_command_list_options (command);

  for (guint i = 0; i < options->len; i++) {
    g_autofree gchar *synopsis = mcx_option_get_synopsis (options->pdata[i]);
    g_autofree gchar *help = mcx_option_get_help (options->pdata[i]);

    append_row (text, synopsis, help);
  }
}

gchar *
mcx_help_get_text (const McxCommand *command, const gchar *path)
{
  g_autofree gchar *synopsis = mcx_help_get_synopsis (command);
  g_auto (GStrv) paragraphs = g_strsplit (command->description, "\n", -1);
  g_auto (GStrv) examples = g_strsplit (command->examples, "\n", -1);
  GString *text = g_string_new (NULL);

  g_string_append_printf (text, "Usage: %s ", path);
  append_wrapped (text, synopsis, text->len);
  for (gsize i = 0; paragraphs[i]; i++)
    append_wrapped (g_string_append_c (text, '\n'), paragraphs[i], 0);
  if (command->commands) {
    g_string_append (text, "\nCommands, each with its own --help:\n");
    mcx_help_walk (command, "", append_command, text);
  }
  append_options (g_string_append (text, "\nOptions:\n"), command);
  g_string_append (text, "\nExamples:\n");
  for (gsize i = 0; examples[i]; i++)
    g_string_append_printf (text, "  %s\n", examples[i]);
  return g_string_free (text, FALSE);
}
