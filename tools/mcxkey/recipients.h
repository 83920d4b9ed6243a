/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The recipients that the user names. */
#pragma once

#include "base/error.h"

/* The URIs of @to, then those in the file @path ("-" is standard input), each
 * once. Either may be NULL; to name nobody is an error. */
MCX_CHECKED GStrv mcx_recipients_gather (
    GStrv to, const gchar *path, GError **error);
