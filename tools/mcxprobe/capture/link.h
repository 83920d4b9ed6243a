/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The link types that are understood. */
#pragma once

#include "base/reader.h"

typedef struct McxLink McxLink;

/* The link with libpcap's DLT_ value @type, or NULL. */
const McxLink *mcx_link_find (int type);

/* The DLT_ value under which libpcap writes it. */
int mcx_link_get_type (const McxLink *link);

/* The @size of @frame's link header, with any VLAN tags; FALSE unless IP may
 * follow. */
MCX_CHECKED gboolean mcx_link_measure_header (
    const McxLink *link, McxReader frame, gsize *size);
