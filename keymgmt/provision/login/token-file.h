/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A file with an access token: a bare one, or the record of a login. */
#pragma once

#include <mcx/provision/mcx-login.h>

#include "provision/http.h"
#include "tokens.h"

/* What @path holds, refreshed as by mcx_login_get_access_token(). @force
 * refreshes in any case, and fails where that cannot be done. Fails with token,
 * or as the provider's requests do. */
MCX_CHECKED McxTokens *mcx_token_file_load (const gchar *path,
    const gchar *refused, gboolean force, GCancellable *cancellable,
    GError **error);

/* What the file holds now, expired or not. */
MCX_CHECKED McxTokens *mcx_token_file_read (const gchar *path, GError **error);

/* Fails with file unless a login can be saved at @path, where there must be
 * nothing, an empty file or a token. */
MCX_CHECKED gboolean mcx_token_file_check_target (
    const gchar *path, GError **error);

/* Checks that, and puts a new login at @path once no refresh is under way. */
MCX_CHECKED gboolean mcx_token_file_save (const gchar *path,
    const McxTokens *tokens, GCancellable *cancellable, GError **error);
