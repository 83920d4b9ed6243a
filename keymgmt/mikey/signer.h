/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Who signed a message (RFC 6509 2.2.2). */
#pragma once

#include "addressee.h"

/* Verifies the signature of @message, which @addressee is to open, and sets
 * @signer to the identity for which it holds. Fails with kms or signature. */
MCX_CHECKED gboolean mcx_signer_verify (const McxMessage *message,
    const McxClaims *claims, const McxIdentity *identity,
    const McxAddressee *addressee, McxParty *signer, GPtrArray *notes,
    GError **error);

/* Once a hidden @signer has been given its URI, sets its key period. */
void mcx_signer_settle_period (McxParty *signer, GPtrArray *notes);
