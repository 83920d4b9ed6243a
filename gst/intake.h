/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Hands messages to an element's keyring, and judges what became of them. */
#pragma once

#include "element.h"

/* The refusals that are no fault of a source. */
typedef enum {
  GST_MCX_EXCUSE_NONE = 0,
  GST_MCX_EXCUSE_REVOKED = 1 << 0, /* a store keeps a revoked key's message */
  GST_MCX_EXCUSE_STALE = 1 << 1, /* it was fresh when it was first read */
  GST_MCX_EXCUSE_FOREIGN = 1 << 2, /* every message is for another user */
  /* Beside others that open, one whose key set is missing is a WARNING. */
  GST_MCX_EXCUSE_KEY_SET = 1 << 3,
} GstMcxExcuses;

/* Both go on past a refusal, and fail with the first one. */

/* The messages in @text; @name says where that came from. */
MCX_CHECKED gboolean gst_mcx_intake_text (GstMcxElement *self,
    const gchar *text, const gchar *name, GstMcxExcuses excuses,
    GError **error);

/* The messages in the @content of a file of @batch, but for those in @taken
 * (see McxIntake). */
MCX_CHECKED gboolean gst_mcx_intake_file (GstMcxElement *self, GBytes *content,
    const gchar *path, GstMcxExcuses excuses, McxBatch *batch,
    GHashTable *taken, GError **error);
