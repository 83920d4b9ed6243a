/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The ledger's folder: its locks, and files that change whole or not at all. */
#pragma once

#include "ledger-page.h"

/* Makes @folder and its parents, private to the user, and the lock file. */
MCX_CHECKED gboolean mcx_ledger_folder_make (
    const gchar *folder, GError **error);

/* The sole use of one file, among all threads and processes. */
typedef struct McxLedgerFile McxLedgerFile;

/* Takes the file @name, whose own number among the locks is @slot. Waits up to
 * @timeout microseconds for its present user. */
MCX_CHECKED McxLedgerFile *mcx_ledger_file_lock (const gchar *folder,
    const gchar *name, guint slot, gint64 timeout, GError **error);
void mcx_ledger_file_unlock (McxLedgerFile *file);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (McxLedgerFile, mcx_ledger_file_unlock)

gboolean mcx_ledger_file_exists (const McxLedgerFile *file);

/* The page, for g_free(); an empty one if the file is not there yet. */
MCX_CHECKED McxLedgerPage *mcx_ledger_file_load (
    const McxLedgerFile *file, GError **error);

/* On success @page is on the disk, and so is the file's name. */
MCX_CHECKED gboolean mcx_ledger_file_store (
    const McxLedgerFile *file, const McxLedgerPage *page, GError **error);

/* Tries whether @page could be stored, with no sync and no lasting change. */
MCX_CHECKED gboolean mcx_ledger_file_probe (
    const McxLedgerFile *file, const McxLedgerPage *page, GError **error);

/* Syncs the folders above @folder, so that its path outlasts a power cut. */
MCX_CHECKED gboolean mcx_ledger_folder_sync_path (
    const gchar *folder, GError **error);
