/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The Tate-Lichtenbaum pairing (RFC 6508, 3.2) and powers in its group PF_p.
 * Results are the representatives in F_p. Everything is constant-time. */
#pragma once

#include "curve.h"

/* <fixed, other> for two points of the curve. Tells whether @fixed has order
 * q; if not, @out is meaningless. A part of @other that has order 2 or 4 has
 * no effect on the result.
 *
 * The pairing is symmetric, and the lines of Miller's loop depend on @fixed
 * alone: pass the point that is used again and again there. */
McxMask mcx_pairing (
    McxFp *out, const McxAffine *fixed, const McxAffine *other);

/* g^k, where g = <P, P>. */
void mcx_pairing_power_of_g (McxFp *out, const McxScalar *k);
