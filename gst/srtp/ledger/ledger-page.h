/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* One file of the ledger, in memory: for each stream, the first index that
 * nobody has reserved. Its size is bounded. docs/keystream.md has the format.
 */
#pragma once

#include "base/reader.h"

#define MCX_LEDGER_FINGERPRINT_SIZE 16U
#define MCX_LEDGER_PAGE_RECORDS 128U
#define MCX_LEDGER_FILTER_SIZE 32768U

/* Tells one master key, SSRC and traffic from another, and gives none away. */
typedef struct {
  guint8 bytes[MCX_LEDGER_FINGERPRINT_SIZE];
} McxLedgerFingerprint;

typedef struct {
  McxLedgerFingerprint fingerprint;
  guint64 next;
} McxLedgerRecord;

/* All zero is an empty page. */
typedef struct {
  McxLedgerRecord records[MCX_LEDGER_PAGE_RECORDS]; /* the oldest first */
  guint n_records;
  guint64 floor; /* the highest `next` of the pruned records; 0: none is */
  guint8
      filter[MCX_LEDGER_FILTER_SIZE]; /* a Bloom filter of their fingerprints */
} McxLedgerPage;

/* Never less than what was last set for @fingerprint; 0 for a stream not yet
 * seen, unless the filter mistakes it for a pruned one. */
guint64 mcx_ledger_page_get (
    const McxLedgerPage *page, const McxLedgerFingerprint *fingerprint);

/* Whether @fingerprint has a record, so that the above is exact. */
gboolean mcx_ledger_page_has (
    const McxLedgerPage *page, const McxLedgerFingerprint *fingerprint);

/* Makes @record the newest. A full page prunes another: the oldest that is not
 * above @high, if there is such a one. */
void mcx_ledger_page_set (
    McxLedgerPage *page, const McxLedgerRecord *record, guint64 high);

/* The content of the file called @name. It is valid under no other name. */
GBytes *mcx_ledger_page_write (const McxLedgerPage *page, const gchar *name);

/* The reverse, into the empty @page. The error's text follows a file's path. */
MCX_CHECKED gboolean mcx_ledger_page_read (
    McxLedgerPage *page, const gchar *name, McxReader file, GError **error);
