/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Frames in, and the same frames out in the same order, decrypted where they
 * can be. A packet whose key, ROC or talker is still to come waits for it, and
 * the frames behind it wait too. */
#pragma once

#include "mcxprobe/capture/capture-writer.h"
#include "streams.h"

/* The most memory that waiting frames take. */
#define MCXPROBE_BACKLOG_BYTES ((gsize) 64 << 20)

typedef struct {
  guint64 frames;
  guint64 decrypted;
  guint64 cut; /* by the snap length */
} McxFlowCounts;

typedef struct McxFlow McxFlow;

/* The arguments must outlive it. */
MCX_CHECKED McxFlow *mcxprobe_flow_new (McxProbeKeys *keys,
    McxProbeStreams *streams, McxCaptureWriter *writer, GError **error);
void mcxprobe_flow_free (McxFlow *flow);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (McxFlow, mcxprobe_flow_free)

/* Fails only where the writer does. */
MCX_CHECKED gboolean mcxprobe_flow_push (
    McxFlow *flow, const McxFrame *frame, GError **error);

/* Writes all that still waits. */
MCX_CHECKED gboolean mcxprobe_flow_drain (McxFlow *flow, GError **error);

/* Of the frames that are written. */
McxFlowCounts mcxprobe_flow_get_counts (const McxFlow *flow);
