/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The messages that the user names, and a record of output for each. */
#pragma once

#include "cli/output.h"

/* One message, or the reason why there is none at its place. */
typedef struct {
  gchar *file;
  guint line; /* 0 where the file's form has no lines */
  GBytes *message; /* NULL where it could not be read */
  GError *error; /* why it is refused; a command may set it */
} McxInboxItem;

/* The McxInboxItems of @paths: files in any form, folders of them, or "-". Each
 * path gives at least one item, so a bad file does not hide the others. */
GPtrArray *mcx_inbox_read (GStrv paths);

/* Opens the record of @item, with its file and line. */
void mcx_inbox_begin_record (const McxInboxItem *item, McxOutput *output);

/* Closes it, after the refusal if there is one. */
void mcx_inbox_end_record (const McxInboxItem *item, McxOutput *output);
