/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* From the words of a command line to a command and its arguments. */
#pragma once

#include "command.h"

/* Whether @option is a row of its table, and not the closing one. */
static inline gboolean
mcx_option_exists (const McxOption *option)
{
  return option->help != NULL;
}

static inline gboolean
mcx_option_is_list (const McxOption *option)
{
  return option->kind == MCX_OPTION_PATHS || option->kind == MCX_OPTION_URIS;
}

/* "--to USER...", "--force" or "FILE". */
gchar *mcx_option_get_synopsis (const McxOption *option);

/* Its help, with its choices and its default. */
gchar *mcx_option_get_help (const McxOption *option);

typedef struct {
  const McxCommand *command; /* as far down the tree as the words lead */
  GString *path; /* its full name, such as "mcxkey kms init" */
  gpointer arguments; /* NULL where the command has sub-commands */
  gboolean json;
  gboolean show_keys;
  gboolean help;
  gboolean version;
} McxInvocation;

void mcx_invocation_clear (McxInvocation *invocation);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC (McxInvocation, mcx_invocation_clear)

/* Fills @invocation, which is zeros before. Its command and path are set even
 * on failure. On success, help or version is set, or the command can run. */
MCX_CHECKED gboolean mcx_invocation_parse (
    McxInvocation *invocation, int argc, char **argv, GError **error);

/* The McxOptions of @command, and then those that every command has. */
GPtrArray *mcx_command_list_options (const McxCommand *command);
