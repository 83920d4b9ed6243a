/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Whether a finished stream passes, and if not, why. */
#pragma once

#include "subject.h"

typedef enum {
  MCX_ENTRY_PASSES,
  MCX_ENTRY_NO_ROC,
  MCX_ENTRY_ROC_RATE,
  MCX_ENTRY_UNKNOWN_TALKER,
  MCX_ENTRY_MISSING_KEY,
  MCX_ENTRY_UNUSABLE_KEY,
  MCX_ENTRY_WRONG_KEY,
  MCX_ENTRY_MALFORMED,
  MCX_ENTRY_KEY_DELAY,
  MCX_ENTRY_LOSS,
  MCX_ENTRY_NO_MEDIA, /* this and the next are of a whole survey */
  MCX_ENTRY_TOO_MANY_STREAMS,
} McxEntryCause;

McxEntryCause mcx_entry_judge (const McxSubject *subject);

/* "no-roc", ...; NULL for a pass. */
const gchar *mcx_entry_cause_get_nick (McxEntryCause cause);

/* "no ROC carried", ...; NULL for a pass. */
const gchar *mcx_entry_cause_get_title (McxEntryCause cause);

/* The title, the evidence and what to do; NULL for a pass. @subject is NULL
 * for the cause of a whole survey. */
gchar *mcx_entry_explain (McxEntryCause cause, const McxSubject *subject);
