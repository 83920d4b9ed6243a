/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The result as one HTML page that needs no script and no other file. */
#pragma once

#include "measurement.h"

/* @source, any bytes, names the capture or address. */
gchar *mcx_entry_result_to_html (
    const McxEntryResult *result, const gchar *source);
