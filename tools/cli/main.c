/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The main() of every tool: runs the command of mcx_tool that is asked for. */
#include "command-line.h"
#include "crypto/libcrypto.h"
#include "help.h"

typedef enum {
  STATUS_DONE,
  STATUS_FAILED,
  STATUS_USAGE,
} ExitStatus;

static ExitStatus
report_usage (const McxInvocation *invocation, const GError *error)
{
  g_autofree gchar *synopsis = mcx_help_get_synopsis (invocation->command);
  g_autofree gchar *hint = g_strdup_printf ("Usage: %s %s\nTry '%s --help'.\n",
      invocation->path->str, synopsis, invocation->path->str);

  mcx_console_warn ("%s", error->message);
  mcx_console_write (stderr, hint);
  return STATUS_USAGE;
}

/* A script that asked for JSON gets it on failure too, in the usual shape. */
static void
report_failure (McxOutput *output, const GError *error)
{
  mcx_console_warn ("%s", error->message);
  if (!mcx_output_has_flag (output, MCX_OUTPUT_JSON))
    return;
  if (mcx_output_has_flag (output, MCX_OUTPUT_LIST))
    mcx_output_begin_record (output, NULL);
  mcx_output_refusal (output, error);
}

static ExitStatus
run_command (const McxInvocation *invocation)
{
  const McxCommand *command = invocation->command;
  g_autoptr (GError) error = NULL;
  g_autoptr (McxOutput) output =
      mcx_output_new ((invocation->json ? MCX_OUTPUT_JSON : 0) |
          (invocation->show_keys ? MCX_OUTPUT_SHOW_KEYS : 0) |
          (command->prints_list ? MCX_OUTPUT_LIST : 0));
  gboolean done = mcx_openssl_get (&error) &&
      command->run (invocation->arguments, output, &error);

  if (!done && error->domain == G_OPTION_ERROR)
    return report_usage (invocation, error);
  if (!done)
    report_failure (output, error);
  mcx_output_print (output);
  return done && !mcx_output_has_refusal (output) ? STATUS_DONE : STATUS_FAILED;
}

static ExitStatus
run (int argc, char **argv)
{
  g_auto (McxInvocation) invocation = { 0 };
  g_autoptr (GError) error = NULL;
  gboolean parsed = mcx_invocation_parse (&invocation, argc, argv, &error);

  g_set_prgname (invocation.path->str);
  if (!parsed)
    return report_usage (&invocation, error);
  if (!invocation.help && !invocation.version)
    return run_command (&invocation);

  g_autofree gchar *text = invocation.help
      ? mcx_help_get_text (invocation.command, invocation.path->str)
      : g_strdup_printf ("%s %s\n", mcx_tool.name, MCX_VERSION);
  mcx_console_write (stdout, text);
  return STATUS_DONE;
}

int
main (int argc, char **argv)
{
  g_autoptr (GError) error = NULL;
  ExitStatus status = run (argc, argv);

  if (mcx_console_flush (&error))
    return status;
  mcx_console_warn ("%s", error->message);
  return STATUS_FAILED;
}
