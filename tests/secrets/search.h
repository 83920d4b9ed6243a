/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Looking for secrets in what a program prints. */
#pragma once

#include "known.h"

/* What of @secrets is in @text, such as "GMK in hex", or NULL. It knows hex of
 * either case, base64 and GStreamer's memory dumps, and finds a secret in the
 * middle of other data. */
gchar *test_search_text (const TestSecrets *secrets, const gchar *text);
