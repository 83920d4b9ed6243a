/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Which key periods a signer's key may be of. */
#pragma once

#include "addressee.h"

/* Those of a signer under @certificate, in a message for @addressee. */
McxKeyPeriods mcx_signer_periods_list (const McxClaims *claims,
    const McxIdentity *identity, const McxAddressee *addressee,
    const McxCertificate *certificate);
