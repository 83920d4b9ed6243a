/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Feeds a keyring from a folder of messages, or from a single file: first with
 * all that is there, and then with each file that is new or changed. */
#pragma once

#include "refusals.h"
#include "watch.h"

typedef struct McxKeyFolder McxKeyFolder;

/* What a key folder asks of its owner, and tells it. They are called with no
 * lock held, on the reading or the watching thread. */
typedef struct {
  /* The keyring to feed, and the scope (may be NULL) to do it under. Asked for
   * each file, since both may change. */
  McxKeyring *(*ref_keyring) (gpointer owner, McxScope *scope);
  /* Whether the watch is still to read @path. */
  gboolean (*is_wanted) (gpointer owner, const gchar *path);
  /* A file has had a message for this user, which may be untimely. */
  void (*found) (gpointer owner);
  /* A problem that the user should know of. Each is reported once. */
  McxRefusalFunc warn;
  /* For a log: each refusal, and a file's first message for another user. */
  McxRefusalFunc refused, passed_over;
} McxKeyFolderFuncs;

/* Keeps a weak reference to the GObject @owner. @funcs must be static. */
MCX_PRIVATE_API McxKeyFolder *mcx_key_folder_new (
    const gchar *path, gpointer owner, const McxKeyFolderFuncs *funcs);
MCX_PRIVATE_API void mcx_key_folder_free (McxKeyFolder *folder);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (McxKeyFolder, mcx_key_folder_free)

/* Reads all files, once and ahead of the watch. Goes on past a refusal, and
 * fails with the first. A folder may be empty or still to come, and may serve
 * other users. A message that lacks its key set is a warning, unless it is all
 * there is in a single file. Emits. */
MCX_PRIVATE_API MCX_CHECKED gboolean mcx_key_folder_read (
    McxKeyFolder *folder, McxIgnoreFlags ignored, GError **error);

/* Takes over @folder, and follows its files until mcx_watch_cancel(). Calls
 * nothing back itself, so it is safe under the owner's lock. */
MCX_PRIVATE_API McxWatch *mcx_key_folder_watch (
    McxKeyFolder *folder, GError **error);
