/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The messages that the user names, and a record of output for each. */
#pragma once

#include "cli/output.h"
#include "issuer/key-search.h"

/* The McxFileMessages of @paths: files in any form, folders of them, or "-".
 * Each path gives at least one, so a bad file does not hide the others. */
GPtrArray *mcxkey_read_messages (GStrv paths);

/* Opens the record of @item, with its file and line. */
void mcxkey_begin_message (const McxFileMessage *item, McxOutput *output);

/* Closes it, after the refusal if there is one. */
void mcxkey_end_message (const McxFileMessage *item, McxOutput *output);

/* Runs @search over the messages of @paths (may be NULL). To find no key is an
 * error. */
MCX_CHECKED gboolean mcxkey_find_key (
    GStrv paths, McxKeySearch search, McxFoundKey *found, GError **error);
