/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What a message leaves open about its parties, and our identity answers. */
#pragma once

#include "addressee.h"

/* Rewrites the parties of @claims. This only picks what is to be proved: the
 * signature and SAKKE still have to hold for the result. */
void mcx_claims_settle (
    McxClaims *claims, const McxIdentity *identity, GPtrArray *notes);
