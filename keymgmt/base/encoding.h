/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Text files as editors save them. */
#pragma once

#include "error.h"

/* @bytes, in UTF-8 or UTF-16 with or without a BOM, as UTF-8 without one. NULL
 * for anything else, or a NUL. Not for secrets: nothing is wiped. */
MCX_CHECKED gchar *mcx_text_decode (GBytes *bytes, GError **error);
