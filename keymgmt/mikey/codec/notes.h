/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Notes: the departures from the standard that were accepted in a message. */
#pragma once

#include <glib.h>

/* Adds a printable string to @notes, unless that is NULL or has it already. */
void mcx_note (GPtrArray *notes, const gchar *format, ...) G_GNUC_PRINTF (2, 3);
