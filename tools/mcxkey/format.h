/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The forms in which messages are written (docs/message-files.md). */
#pragma once

#include "mikey/key-data.h"

/* The choices of --format, by index; NULL past the last. */
const gchar *mcx_format_choice (guint format);

/* Whether @format is text, which a terminal can show. */
gboolean mcx_format_is_text (guint format);

/* One file's content, of the @count @messages of @key. Fails where the form has
 * no place for them. */
MCX_CHECKED GBytes *mcx_format_pack (guint format, const McxKeyData *key,
    GBytes *const *messages, guint count, GError **error);
