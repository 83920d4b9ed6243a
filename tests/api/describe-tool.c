/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Prints the commands and options of the tool that it is linked with, one fact
 * to a line, for interface.sh. */
#include "cli/command-line.h"
#include "cli/help.h"

static const gchar *const kinds[] = {
  [MCX_OPTION_FLAG] = "flag",
  [MCX_OPTION_TEXT] = "text",
  [MCX_OPTION_PATH] = "path",
  [MCX_OPTION_PATHS] = "paths",
  [MCX_OPTION_URI] = "uri",
  [MCX_OPTION_URIS] = "uris",
  [MCX_OPTION_NUMBER] = "number",
  [MCX_OPTION_TIME] = "time",
  [MCX_OPTION_CHOICE] = "choice",
};

static void
describe_option (const McxOption *option, const gchar *name, GString *text)
{
  g_assert_cmpuint (option->kind, <, G_N_ELEMENTS (kinds));
  g_string_append_printf (text, "%s %s", name, kinds[option->kind]);
  if (option->kind == MCX_OPTION_NUMBER)
    g_string_append_printf (text, " %" G_GINT64_FORMAT "..%" G_GINT64_FORMAT,
        option->min, option->max);
  if (option->fallback)
    g_string_append_printf (text, " default=%s", option->fallback);
  g_string_append_printf (text, "%s%s\n", option->required ? " required" : "",
      option->greedy ? " greedy" : "");
  /* A line each, so that a further choice is an addition and no change. */
  for (guint i = 0; option->choice && option->choice (i); i++)
    g_string_append_printf (text, "%s = %s\n", name, option->choice (i));
}

static void
describe_command (const McxCommand *command, const gchar *path, GString *text)
{
  g_autoptr (GPtrArray) options = mcx_command_list_options (command);
  guint n_operands = 0;

  g_string_append_printf (text, "%s: prints %s\n", path,
      command->prints_list ? "a list" : "a record");
  for (guint i = 0; i < options->len; i++) {
    const McxOption *option = options->pdata[i];
    g_autofree gchar *name = option->name
        ? g_strdup_printf ("%s: --%s", path, option->name)
        : g_strdup_printf ("%s: operand %u", path, ++n_operands);

    describe_option (option, name, text);
  }
}

int
main (void)
{
  g_autoptr (GString) text = g_string_new (NULL);

  mcx_help_walk (&mcx_tool, mcx_tool.name, describe_command, text);
  g_print ("%s", text->str);
  return 0;
}
