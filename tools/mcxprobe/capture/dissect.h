/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Finds the innermost UDP datagram of each frame of a capture. */
#pragma once

#include "frame.h"

typedef struct McxDissector McxDissector;

/* For libpcap's DLT_ value @link; NULL if that is not understood. */
McxDissector *mcx_dissector_new (int link);
void mcx_dissector_free (McxDissector *dissector);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (McxDissector, mcx_dissector_free)

/* Sets the rest of @frame from its time, bytes and wire size; that is valid
 * until the next call. Checksums are not judged: a capture taken at the sender
 * has none yet where the network card makes them. */
void mcx_dissect (McxDissector *dissector, McxFrame *frame);
