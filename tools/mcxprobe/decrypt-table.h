/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What `mcxprobe decrypt` prints: the streams, and the totals. */
#pragma once

#include "decrypt-flow.h"

/* As fields, for JSON. */
void mcxprobe_table_describe (const McxProbeStreams *streams,
    McxFlowCounts counts, gboolean truncated, McxOutput *output);

/* As columns, for people. */
gchar *mcxprobe_table_format (
    const McxProbeStreams *streams, McxFlowCounts counts);
