/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What the network and a forger do to a take, and what a right receiver makes
 * of the result. The counts follow from the standards, not from our receiver.
 */
#pragma once

#include "take.h"

#define MCX_N_FORGERIES 6U

typedef struct {
  guint play; /* real packets that it must open */
  guint may_play; /* real packets that come before their ROC can be known */
  guint lost; /* never sent */
  guint late; /* sent after a later one */
  guint forged[MCX_N_FORGERIES]; /* that it must drop, by kind */
} McxTrial;

/* Disturbs the newly recorded @take as the scenario of @script says. */
McxTrial mcx_trial_prepare (const McxScript *script, McxTake *take);

/* "wrong-tag", "replay", ... for each @kind below MCX_N_FORGERIES. */
const gchar *mcx_forgery_name (guint kind);
