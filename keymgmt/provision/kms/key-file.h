/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A file of transport or integrity keys: lines of ID:KEY in hex, the current
 * key first. Those below the comment "# retired" open saved responses only. */
#pragma once

#include <gio/gio.h>

#include "provision/xml/xpk.h"

#define MCX_SHORT_INK_SIZE 16U

typedef enum {
  MCX_KEY_FILE_TRK, /* 32 bytes */
  MCX_KEY_FILE_INK, /* 16 or 32 */
} McxKeyFileKind;

/* All that such a file says. */
typedef struct {
  GArray *keys; /* McxXpk, the newest first; wipes itself */
  guint n_live; /* the first keys; the others are retired */
  McxSecretText *comments; /* the user's own lines, or NULL */
} McxKeyFile;

/* An array of McxXpk that wipes what is removed from it. It has room for @size,
 * since growing would leave a copy behind. */
GArray *mcx_key_array_new (guint size);

void mcx_key_file_clear (McxKeyFile *file);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC (McxKeyFile, mcx_key_file_clear)

/* Reads @path into a zeroed @file, which then has a live key. No error quotes a
 * key. */
MCX_CHECKED gboolean mcx_key_file_load (
    McxKeyFile *file, const gchar *path, McxKeyFileKind kind, GError **error);

/* Replaces @path, whole and durably. It follows a symbolic link, and keeps the
 * file's owner and mode; one that all could read becomes 0600. Unless @lock is
 * NULL, the flock() in *@lock (or -1) passes to the new file with no gap. */
MCX_CHECKED gboolean mcx_key_file_save (
    const McxKeyFile *file, const gchar *path, int *lock, GError **error);

/* Waits for an flock() on the folder or regular file at @path, even if that is
 * replaced meanwhile. *@fd is then the lock, to close, or -1 where @path is
 * neither. Fails only where the wait is cancelled. */
MCX_CHECKED gboolean mcx_path_lock (
    const gchar *path, int *fd, GCancellable *cancellable, GError **error);
