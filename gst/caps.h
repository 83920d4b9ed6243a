/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Caps on the two sides of an element. */
#pragma once

#include <gst/gst.h>

/* @caps as they are on @pad's side: under each media type of its template, and
 * with every field but those about keys. */
GstCaps *gst_mcx_caps_translate (const GstCaps *caps, GstPad *pad);

/* Answers a caps query on @pad with what the peer of @opposite can do. */
void gst_mcx_caps_answer_query (GstPad *pad, GstPad *opposite, GstQuery *query);

/* Answers an accept-caps query on @sink, whose packets go to @src. */
void gst_mcx_caps_answer_accept (GstPad *sink, GstPad *src, GstQuery *query);

/* Writable caps for @src where upstream gives none: downstream's if they leave
 * no choice, and else the bare media type. */
GstCaps *gst_mcx_caps_assume (GstPad *src);

/* Whether @caps, which may be NULL, are of the one media @type. */
gboolean gst_mcx_caps_are (const GstCaps *caps, const gchar *type);
