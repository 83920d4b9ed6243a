/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Files: read within a limit, and written whole or not at all. */
#pragma once

#include <dirent.h>

#include "error.h"

/* All of @fd, up to @limit bytes; @name is for messages. The result wipes
 * itself, and so do the buffers on the way. */
MCX_CHECKED GBytes *mcx_file_read_fd (
    int fd, const gchar *name, gsize limit, GError **error);

/* The same for the file at @path. */
MCX_CHECKED GBytes *mcx_file_read (
    const gchar *path, gsize limit, GError **error);

/* The same, but it refuses a FIFO or device without waiting for it: for a file
 * found in a folder, which may have been swapped since. */
MCX_CHECKED GBytes *mcx_file_read_regular (
    const gchar *path, gsize limit, GError **error);

/* FALSE for hidden files and backups (".x", "x~"). */
gboolean mcx_file_name_is_listed (const gchar *name);

typedef void (*McxEntryFunc) (
    const gchar *path, const struct dirent *entry, gpointer data);

/* Calls @func for each entry of @folder whose name is listed and which may be,
 * or lead to, a regular file. It looks at none of them. */
MCX_CHECKED gboolean mcx_file_for_each_entry (
    const gchar *folder, McxEntryFunc func, gpointer data, GError **error);

/* The paths to read for @path: itself if it is no folder, or else its regular
 * files whose names are listed, in order of name. */
MCX_CHECKED GPtrArray *mcx_file_list (const gchar *path, GError **error);

void mcx_file_sort_paths (GPtrArray *paths);

/* Text that changes whenever the file at @path does; NULL unless it is a
 * regular file. */
gchar *mcx_file_stamp (const gchar *path);

typedef enum {
  MCX_FILE_SECRET = 1 << 0, /* mode 0600 */
  MCX_FILE_REPLACE = 1 << 1, /* else an existing file is an error */
  MCX_FILE_DURABLE = 1 << 2, /* on the disk when the call returns */
} McxFileFlags;

/* Writes through a hidden file beside @path, so no reader sees a part. */
MCX_CHECKED gboolean mcx_file_write (const gchar *path, gconstpointer data,
    gsize size, McxFileFlags flags, GError **error);

/* Writes a durable secret file @stem.xml in @folder, or where that is taken
 * @stem.2.xml, and so on. Returns its path. */
MCX_CHECKED gchar *mcx_file_add_xml (
    const gchar *folder, const gchar *stem, GBytes *content, GError **error);

/* The steps of mcx_file_write(), for a file that is written in another way: the
 * writing, the renaming, and making that durable. FALSE leaves the cause in
 * errno. */
MCX_CHECKED gboolean mcx_file_write_all (
    int fd, const guint8 *data, gsize size);
MCX_CHECKED gboolean mcx_file_put_in_place (
    const gchar *temporary, const gchar *path, gboolean replace);
MCX_CHECKED gboolean mcx_file_sync_folder (const gchar *folder);

/* Fails with "cannot @verb @path" and the text of errno. */
gboolean mcx_file_fail (const gchar *verb, const gchar *path, GError **error);
