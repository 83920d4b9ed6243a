/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What mcxkeydec says about the packets that it drops. */
#pragma once

#include "decoder.h"

/* The WARNING that @packet earns, which is dropped or waits for @verdict; or
 * NULL. */
GError *gst_mcx_key_dec_explain_drop_locked (GstMcxKeyDec *self,
    McxTraffic traffic, McxReader packet, McxVerdict verdict,
    const McxOpened *opened);

/* At EOS: warns of the streams that failed too briefly to be told of yet. */
void gst_mcx_key_dec_explain_end (GstMcxKeyDec *self);
