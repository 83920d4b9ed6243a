/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What the test talker can put a receiver through. */
#pragma once

#include "srtp/send/sender.h"

typedef enum {
  MCX_MIDWAY_NOTHING,
  MCX_MIDWAY_WRAP,
  MCX_MIDWAY_NEW_TALKER,
  MCX_MIDWAY_NEW_KEY,
} McxMidway;

typedef struct {
  const gchar *name;
  const gchar *summary;
  const gchar *duty; /* of a right receiver; it completes "it must" */
  McxSenderOptions sender;
  McxMidway midway; /* what happens halfway through */
  gboolean needs_gmk;
  gboolean loses; /* and reorders */
  gboolean forges;
} McxScenario;

/* NULL past the last. */
const McxScenario *mcx_scenario_get (guint index);
