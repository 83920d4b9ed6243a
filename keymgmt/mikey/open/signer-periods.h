/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Which key periods a signer's key may be of. */
#pragma once

#include "addressee.h"

/* Those of a signer under @certificate, in a message for @addressee. For a
 * partner there may be none. */
McxKeyPeriods mcx_signer_periods_list (const McxClaims *claims,
    const McxIdentity *identity, const McxAddressee *addressee,
    const McxCertificate *certificate);

/* The signing_end of a message by @signer that is dated @seconds. A signer who
 * stays hidden gets the earliest that it may have. */
gint64 mcx_signer_find_end (const McxParty *signer, gint64 seconds);
