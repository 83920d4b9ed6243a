/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The judgement of a message as it arrives, in words for the user. */
#pragma once

#include "rules.h"

/* FALSE for a PCK between two users of whom neither is @peer (may be NULL). */
MCX_CHECKED gboolean mcx_trust_fits_peer (
    const gchar *peer, const McxKeyData *key);

/* Checks the signer, the peer and the age. Fails with untrusted or stale, or
 * with limit for the fault of @trust. */
MCX_CHECKED gboolean mcx_trust_check (
    const McxTrust *trust, const McxKeyData *key, GError **error);

/* Fills in a hidden party's URI where a name in @trust hashes to it (E.7). */
void mcx_trust_name_parties (const McxTrust *trust, McxKeyData *key);

/* An McxAdmitFunc over an McxTrust, for a tool: names the parties, and checks.
 * Where @trust has servers, it also refuses a stranger's CSK, which a keyring
 * leaves to each element. */
MCX_CHECKED gboolean mcx_trust_admit (
    McxKeyData *key, gpointer trust, GError **error);

/* Fails with untrusted where the signer of the opened @key is limited to other
 * groups. */
MCX_CHECKED gboolean mcx_trust_check_groups (
    const McxTrust *trust, const McxKey *key, GError **error);

/* Sets @error to why the signer of @key is not believed. */
void mcx_trust_explain (
    const McxTrust *trust, const McxKeyData *key, GError **error);
