/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A command described from its tables. @path is its full name. */
#pragma once

#include "command.h"

/* What follows @path in a use: "FILE... --identity PATH [OPTION...]". */
gchar *mcx_help_get_synopsis (const McxCommand *command);

/* The text of --help. */
gchar *mcx_help_get_text (const McxCommand *command, const gchar *path);

/* Calls @visit for each command that runs, at or below @command. */
typedef void (*McxCommandFunc) (
    const McxCommand *command, const gchar *path, GString *text);
void mcx_help_walk (const McxCommand *command, const gchar *path,
    McxCommandFunc visit, GString *text);
