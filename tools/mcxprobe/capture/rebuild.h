/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Makes frames, with right lengths and checksums. Each function replaces the
 * contents of @frame, and fails where a length does not fit its field. */
#pragma once

#include "frame.h"

/* The headers of @layers around @payload, unfragmented. Padding and trailers
 * are left out: they may hold a checksum of the old frame. */
MCX_CHECKED gboolean mcx_rebuild_frame (GByteArray *frame,
    const McxLayers *layers, McxReader payload, GError **error);

/* @datagram in IP and Ethernet. */
MCX_CHECKED gboolean mcx_build_frame (
    GByteArray *frame, const McxDatagram *datagram, GError **error);
