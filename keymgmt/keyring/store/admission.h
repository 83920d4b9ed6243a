/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Sets a new statement against those that a store holds: what it conflicts
 * with, what it updates or ends, and whether there is room. */
#pragma once

#include "store.h"

/* Keeps the statement of @key, which someone with @trust brings. @digest (may
 * be NULL) is that of its message, which is then remembered. Fails with
 * duplicate, revoked, stale, untrusted or limit, and with recipient for a key
 * of removed groups alone. */
MCX_CHECKED gboolean mcx_store_put (McxStore *store, const McxTrust *trust,
    McxKey *key, GBytes *digest, GError **error);

/* Keeps a stored revocation of @time, unless its @digest is known. The created
 * and activation of @key rank the key that it ends. Fails with limit. */
MCX_CHECKED gboolean mcx_store_put_record (
    McxStore *store, McxKey *key, gint64 time, GBytes *digest, GError **error);
