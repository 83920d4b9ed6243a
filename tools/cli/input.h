/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What the user names on the command line. The path "-" is standard input,
 * which can be read only once. */
#pragma once

#include "identity/identity.h"
#include "keyring/key-private.h"

/* All of @path, up to @limit bytes. The result wipes itself. */
MCX_CHECKED GBytes *mcx_input_read (
    const gchar *path, gsize limit, GError **error);

/* The identity in @paths. Each key set that is refused gets a warning. */
MCX_CHECKED McxIdentity *mcx_input_identity (GStrv paths, GError **error);

/* The key of --key: ID:KEY:RAND, or "-" for a line of that form. */
MCX_CHECKED McxKey *mcx_input_key (const gchar *text, GError **error);

/* The same where RAND has no part, so that ID:KEY will do. */
MCX_CHECKED McxKey *mcx_input_key_any_rand (const gchar *text, GError **error);
