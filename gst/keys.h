/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The ways in which keys reach an element's keyring, and leave it. */
#pragma once

#include "element.h"

/* Each reads the property of its name into the keyring; an unset one succeeds.
 * One refusal does not stop the rest, and @error tells of the first. */
MCX_CHECKED gboolean gst_mcx_keys_load_identity (
    GstMcxElement *self, GError **error);
MCX_CHECKED gboolean gst_mcx_keys_load_key (
    GstMcxElement *self, GError **error);
MCX_CHECKED gboolean gst_mcx_keys_load_mikey (
    GstMcxElement *self, GError **error);
MCX_CHECKED gboolean gst_mcx_keys_load_location (
    GstMcxElement *self, GError **error);

/* The same for a value that `key` or `mikey` has just been given; either may be
 * NULL. Another thread may have set the next one by now, and both must count.
 */
MCX_CHECKED gboolean gst_mcx_keys_add_list (
    GstMcxElement *self, const GPtrArray *keys, GError **error);
MCX_CHECKED gboolean gst_mcx_keys_read_mikey (
    GstMcxElement *self, const gchar *text, GError **error);

/* Reads `mikey` again, if a message in it was refused for its date. */
void gst_mcx_keys_retry_untimely (GstMcxElement *self);

/* Warns once of a `user` that no identity has, or whose key sets run out. */
void gst_mcx_keys_check_user (GstMcxElement *self);

/* What to do, with these settings, about a key that has not come. */
gchar *gst_mcx_keys_advise_locked (GstMcxElement *self);

/* Takes the messages of MIKEY caps. A refusal is a WARNING. */
void gst_mcx_keys_read_caps (GstMcxElement *self, const GstCaps *caps);

/* Whether @event is a key event. If so it is used up; a refusal is a WARNING.
 */
gboolean gst_mcx_keys_consume_event (GstMcxElement *self, GstEvent *event);

/* The actions add-mikey, remove-key and clear-keys. They work in any state. */
gboolean gst_mcx_keys_add_mikey (GstMcxElement *self, const gchar *mikey);
void gst_mcx_keys_remove (GstMcxElement *self, guint id);
void gst_mcx_keys_clear (GstMcxElement *self);
