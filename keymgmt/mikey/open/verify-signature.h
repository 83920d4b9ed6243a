/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Who signed a message (RFC 6509 2.2.2). */
#pragma once

#include "recipient.h"

/* Verifies the signature of @message, which is for the key set of @match, and
 * sets the initiator of @key to the identity for which it holds, and gateway
 * where that is another party of a gateway's KMS. Fails with kms or signature.
 */
MCX_CHECKED gboolean mcx_message_verify (const McxMessage *message,
    const McxMessageFields *fields, const McxIdentity *identity,
    const McxRecipientMatch *match, McxKeyData *key, GPtrArray *notes,
    GError **error);

/* Once a hidden @signer has been given its URI, sets its key period. */
void mcx_signer_set_period (McxParty *signer, GPtrArray *notes);
