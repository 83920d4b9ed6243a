/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Text files as editors save them. */
#pragma once

#include "reader.h"

#define MCX_BOM "\xef\xbb\xbf"

/* @content without a BOM, and in UTF-8 if it is in UTF-16 or UTF-32. Other
 * bytes stay as they are, so the result need not be text. It is a view of
 * @content, or else a copy that wipes itself. */
GBytes *mcx_text_narrow (McxReader content);

/* The same as a string; NULL unless it is valid UTF-8 without a NUL. Not for
 * secrets: the result is not wiped. */
MCX_CHECKED gchar *mcx_text_decode (GBytes *bytes, GError **error);
