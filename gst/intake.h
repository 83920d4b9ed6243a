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
} GstMcxExcuses;

/* Whether a message is refused for its date alone: it is stale, or of a key
 * period that the identity lacks. */
gboolean gst_mcx_intake_is_untimely (const GError *refusal);

/* Takes the messages in @content, with the batch and the set of taken messages
 * that @intake has. @name says where they came from. Goes on past a refusal,
 * and fails with the first one; with an untimely one only if there is no other.
 */
MCX_CHECKED gboolean gst_mcx_intake (GstMcxElement *self, McxReader content,
    const gchar *name, GstMcxExcuses excuses, McxDelivery *intake,
    GError **error);

/* An empty set for McxDelivery.taken. */
GHashTable *gst_mcx_intake_new_taken (void);
