/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Who has the floor, as a Floor Taken tells it (TS 24.380 8.2.9). */
#pragma once

#include "base/reader.h"

/* @uri is valid UTF-8 and not empty, and lasts for the call. */
typedef void (*McxFloorFunc) (const gchar *uri, gpointer user_data);

/* Calls @func for each user that a Floor Taken in the clear RTCP @packets
 * names. Reading ends where the packets stop making sense. */
void mcx_floor_foreach_talker (
    McxReader packets, McxFloorFunc func, gpointer user_data);
