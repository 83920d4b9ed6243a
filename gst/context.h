/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Finds a shared keyring through the GstContext mcx.keyring. */
#pragma once

#include "element.h"

/* The keyring that @context owns; NULL where it is of another kind. */
McxKeyring *gst_mcx_context_get_keyring (const GstContext *context);

/* Keeps @context for the next start, if it holds a keyring. */
void gst_mcx_context_keep (GstMcxElement *self, GstContext *context);

/* Unless the element has a shared keyring, asks its neighbours for one, and
 * then its bins and the application. */
void gst_mcx_context_find (GstMcxElement *self);

/* Answers a context query with the context that the element was given. */
gboolean gst_mcx_context_answer (GstMcxElement *self, GstQuery *query);
