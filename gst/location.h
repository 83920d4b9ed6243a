/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Reads `mikey-location`, and then each file of it that is new or changed. */
#pragma once

#include "intake.h"

/* Reads @path (may be NULL) with @excuses, and watches it in place of the last
 * one while the element runs, even after a failure. Goes on past a refusal, and
 * fails with the first. A folder may be empty, and may serve other users. A
 * message that lacks its key set is a WARNING, unless it is all there is in a
 * single file. */
MCX_CHECKED gboolean gst_mcx_location_open (GstMcxElement *self,
    const gchar *path, GstMcxExcuses excuses, GError **error);
