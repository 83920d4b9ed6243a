/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The user's browser. */
#pragma once

#include "base/error.h"

/* Starts the first command of $BROWSER that can be started, or else xdg-open,
 * and does not wait for it. No shell sees @url. */
MCX_CHECKED gboolean mcx_browser_open (const gchar *url, GError **error);
