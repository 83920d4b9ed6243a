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

typedef struct {
  McxEndpoint endpoint;
  McxCaptureWriter *writer; /* or NULL, and then: */
  int socket; /* not connected, so that a closed port does not end the call */
  McxSocketAddress address;
} McxDestination;

/* Sends nothing yet. Options that do not fit are a mistake of usage.
 * @destination is to be cleared even after a failure. */
MCX_CHECKED gboolean mcx_destination_open (McxDestination *destination,
    const McxDestinationOptions *options, GError **error);
void mcx_destination_clear (McxDestination *destination);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC (McxDestination, mcx_destination_clear)

/* Sends or writes all of @call, starting now. Once for each destination. */
MCX_CHECKED gboolean mcx_destination_send (
    McxDestination *destination, const McxTestCall *call, GError **error);
