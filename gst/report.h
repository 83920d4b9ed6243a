/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What an element tells the application: messages and stats. */
#pragma once

#include "element.h"

/* Why the element cannot start. */
void gst_mcx_report_error (GstMcxElement *self, const GError *error);

/* What went wrong, while the element carries on. */
void gst_mcx_report_warning (GstMcxElement *self, const GError *error);

/* Whether a packet dropped for @verdict is the first since the keys or settings
 * changed. That one earns a WARNING. */
gboolean gst_mcx_report_is_first_drop_locked (
    GstMcxElement *self, McxVerdict verdict);

/* Counts a buffer whose memory cannot be mapped, as malformed. */
void gst_mcx_report_unreadable (GstMcxElement *self);

/* Posts mcx-key, if the element is started and @key is in its scope; and
 * again where it has another state by then. Warns of a CSK whose signer the
 * element does not trust. */
void gst_mcx_report_key (GstMcxElement *self, McxKeyring *keyring, McxKey *key);

/* The same for each key that the keyring holds already. */
void gst_mcx_report_held_keys (GstMcxElement *self);

/* The mcx-talker message of @stream, to be posted once the lock is let go. */
GstMessage *gst_mcx_report_new_talker_locked (
    GstMcxElement *self, const McxStreamInfo *stream);

/* A new value of `stats`. */
GstStructure *gst_mcx_report_stats (GstMcxElement *self);
