/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Lists of recipients, as text of one URI a line. */
#pragma once

#include "base/error.h"

/* The URIs of @first, then those in the text @list, each once; there may be
 * none. Either may be NULL. Errors call the list @name. */
MCX_CHECKED GStrv mcx_recipients_parse (
    GStrv first, GBytes *list, const gchar *name, GError **error);

/* The same with the file at @path, which may be NULL. */
MCX_CHECKED GStrv mcx_recipients_read (
    GStrv first, const gchar *path, GError **error);
