/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Where a take goes: to a UDP address in real time, or to a capture at once. */
#pragma once

#include "mcxprobe/capture/capture-writer.h"
#include "take.h"

/* The options of these names; one of the first two is set. */
typedef struct {
  gchar *to;
  gchar *out;
  gboolean force;
  gint64 ttl; /* or MCX_OPTION_UNSET */
  gchar *interface;
} McxOutletOptions;

typedef struct McxOutlet McxOutlet;

/* Sends nothing yet. Options that do not fit are a mistake of usage. */
MCX_CHECKED McxOutlet *mcx_outlet_open (
    const McxOutletOptions *options, GError **error);
void mcx_outlet_free (McxOutlet *outlet);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (McxOutlet, mcx_outlet_free)

const McxEndpoint *mcx_outlet_get_destination (const McxOutlet *outlet);

/* Sends or writes all of @take, starting now. Once for each outlet. */
MCX_CHECKED gboolean mcx_outlet_play (
    McxOutlet *outlet, const McxTake *take, GError **error);
