/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* How far the streams of private calls had come when a receiver of this process
 * stopped hearing them. A recording of one then does not play as a new call
 * (RFC 3830 5.4), whichever keyring takes its message again. Thread-safe, and
 * bounded: the oldest is forgotten. */
#pragma once

#include "base/error.h"

/* @print stands for one listener and stream. */
void mcx_past_calls_note (guint64 print, guint64 highest);

MCX_CHECKED gboolean mcx_past_calls_find (guint64 print, guint64 *highest);
