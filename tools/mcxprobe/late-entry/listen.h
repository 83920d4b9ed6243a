/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Datagrams from the network, as if they were a capture's frames. */
#pragma once

#include "base/error.h"
#include "mcxprobe/capture/frame.h"

typedef void (*McxFrameFunc) (const McxFrame *frame, gpointer user_data);

/* Passes what comes to each ADDRESS:PORT of @addresses to @func, for @seconds
 * or until SIGINT or SIGTERM. It joins a multicast group on @interface, or with
 * NULL where the routes say. Standard error is told of each bound address. */
MCX_CHECKED gboolean mcx_listen (GStrv addresses, const gchar *interface,
    guint seconds, McxFrameFunc func, gpointer user_data, GError **error);
