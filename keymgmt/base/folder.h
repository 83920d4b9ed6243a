/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Finds the files of a folder that have changed, without looking at all of them
 * each time. Its files are those of mcx_file_list(). Not thread-safe. */
#pragma once

#include "error.h"

typedef struct McxFolder McxFolder;

/* @path need not exist, and may be a single file. */
McxFolder *mcx_folder_new (const gchar *path);
void mcx_folder_free (McxFolder *folder);

/* Lists the folder, if its entries may have changed: new and replaced files are
 * then due to be checked. Adds the paths that have gone to @gone. Sets
 * *@changed (may be NULL) to whether the folder's own stamp has changed. */
MCX_CHECKED gboolean mcx_folder_list (
    McxFolder *folder, GPtrArray *gone, gboolean *changed, GError **error);

/* Has the file at @path checked ahead of those that the other calls make due.
 */
void mcx_folder_suspect (McxFolder *folder, const gchar *path);

/* Makes the @n files due that were checked longest ago. Only this finds a file
 * that was changed in place and not suspected. */
void mcx_folder_sweep (McxFolder *folder, guint n);

/* Checks up to @n due files, and adds the paths of the new and changed ones to
 * @changed. TRUE where more are due. */
gboolean mcx_folder_check (McxFolder *folder, guint n, GPtrArray *changed);

guint mcx_folder_count (const McxFolder *folder);

/* Adds the path of each file that has been checked to @paths. */
void mcx_folder_add_paths (const McxFolder *folder, GPtrArray *paths);
