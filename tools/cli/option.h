/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* One option's value: from the user's text to a field of the arguments. */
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

/* Checks @text (NULL for a flag) and stores it in @arguments. */
MCX_CHECKED gboolean mcx_option_store (const McxOption *option,
    const gchar *text, gpointer arguments, GError **error);

/* Stores what an absent @option stands for; fails where it is required. */
MCX_CHECKED gboolean mcx_option_store_absent (
    const McxOption *option, gpointer arguments, GError **error);

/* Frees what was stored. */
void mcx_option_clear (const McxOption *option, gpointer arguments);
