/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What mcxkeydec says about the packets that it drops. */
#pragma once

#include "decoder.h"

/* The WARNING that a packet dropped for @verdict earns, or NULL. */
GError *gst_mcx_key_dec_explain_drop_locked (
    GstMcxKeyDec *self, McxVerdict verdict, const McxOpened *opened);
