/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The main() of a program that prints the bash completion of mcx_tool, for the
 * build: completion.bash, from standard input, and then the tables it reads. */
#include <stdlib.h>

#include "command-line.h"
#include "input.h"

#define MAX_SCRIPT_SIZE 65536

/* Appends the row "@path @name" of the table, and frees @value. */
static void
append_row (GString *table, const gchar *path, const gchar *name, gchar *value)
{
  g_autofree gchar *owned = value;
  g_autofree gchar *key = g_strconcat (path, " ", name, NULL);
  g_autofree gchar *quoted_key = g_shell_quote (key);
  g_autofree gchar *quoted_value = g_shell_quote (owned);

  g_string_append_printf (table, "    [%s]=%s\n", quoted_key, quoted_value);
}

static gchar *
describe_value (const McxOption *option)
{
  gboolean is_path =
      option->kind == MCX_OPTION_PATH || option->kind == MCX_OPTION_PATHS;
  GString *text = g_string_new (is_path ? "<file>" : "");

  for (guint i = 0; option->choice && option->choice (i); i++)
    g_string_append_printf (text, "%s ", option->choice (i));
  return g_string_free (text, FALSE);
}

static void
append_options (GString *table, const McxCommand *command, const gchar *path)
{
  g_autoptr (GPtrArray) options = mcx_command_list_options (command);
  GString *names = g_string_new (NULL);
  guint n_operands = 0;

  for (guint i = 0; i < options->len; i++) {
    const McxOption *option = options->pdata[i];
    g_autofree gchar *name = option->name
        ? g_strconcat ("--", option->name, NULL)
        : g_strdup_printf ("<%u>", n_operands++);

    if (option->name)
      g_string_append_printf (names, "%s ", name);
    if (option->value)
      append_row (table, path, name, describe_value (option));
    if (option->name ? option->greedy : mcx_option_is_list (option)) {
      g_autofree gchar *more = g_strconcat (name, "...", NULL);
      append_row (table, path, more, g_strdup ("yes"));
    }
  }
  append_row (table, path, "<options>", g_string_free (names, FALSE));
}

static void
append_command (GString *table, const McxCommand *command, const gchar *path)
{
  append_options (table, command, path);
  if (!command->commands)
    return;

  GString *names = g_string_new (NULL);
  for (const McxCommand *const *c = command->commands; *c; c++) {
    g_autofree gchar *below = g_strconcat (path, " ", (*c)->name, NULL);

    g_string_append_printf (names, "%s ", (*c)->name);
    append_command (table, *c, below);
  }
  append_row (table, path, "<0>", g_string_free (names, FALSE));
}

int
main (void)
{
  g_autoptr (GError) error = NULL;
  g_autoptr (GBytes) script = mcx_input_read ("-", MAX_SCRIPT_SIZE, &error);
  const gchar *tool = mcx_tool.name;

  if (!script) {
    mcx_console_warn ("%s", error->message);
    return EXIT_FAILURE;
  }
  g_autoptr (GString) text = g_string_new_len (
      g_bytes_get_data (script, NULL), (gssize) g_bytes_get_size (script));

  g_string_append_printf (text, "\n_%s() {\n  local -A table=(\n", tool);
  append_command (text, &mcx_tool, tool);
  g_string_append_printf (text,
      "  )\n  _mcx_complete %s\n}\ncomplete -F _%s %s\n", tool, tool, tool);
  mcx_console_write (stdout, text->str);
  return mcx_console_flush (NULL) ? EXIT_SUCCESS : EXIT_FAILURE;
}
