/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Finds the innermost UDP datagram of each frame of a capture. */
#pragma once

#include "frame.h"

typedef struct McxLink McxLink;

/* The link with libpcap's DLT_ value @type, or NULL. */
const McxLink *mcx_link_find (int type);

/* The DLT_ value under which libpcap writes it. */
int mcx_link_get_type (const McxLink *link);

typedef struct McxDissector McxDissector;

McxDissector *mcx_dissector_new (const McxLink *link);
void mcx_dissector_free (McxDissector *dissector);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (McxDissector, mcx_dissector_free)

/* Sets the rest of @frame from its time, bytes and wire size; that is valid
 * until the next call. Checksums are not judged: a capture taken at the sender
 * has none yet where the network card makes them. */
void mcx_dissect (McxDissector *dissector, McxFrame *frame);
