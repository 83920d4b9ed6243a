/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Where a call goes: to a UDP address in real time, or to a capture at once. */
#pragma once

#include "mcxprobe/capture/capture-writer.h"
#include "test-call.h"

/* The options of these names; one of the first two is set. */
typedef struct {
  gchar *to;
  gchar *out;
  gboolean force;
  gint64 ttl; /* or MCX_OPTION_UNSET */
  gchar *interface;
} McxDestinationOptions;

typedef struct McxDestination McxDestination;

/* Sends nothing yet. Options that do not fit are a mistake of usage. */
MCX_CHECKED McxDestination *mcx_destination_open (
    const McxDestinationOptions *options, GError **error);
void mcx_destination_free (McxDestination *destination);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (McxDestination, mcx_destination_free)

const McxEndpoint *mcx_destination_get_endpoint (
    const McxDestination *destination);

/* Sends or writes all of @call, starting now. Once for each destination. */
MCX_CHECKED gboolean mcx_destination_send (
    McxDestination *destination, const McxTestCall *call, GError **error);
