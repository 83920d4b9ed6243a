/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The Tate-Lichtenbaum pairing (RFC 6508, 3.2). Results are the
 * representatives in F_p. Everything is constant-time. */
#pragma once

#include "curve.h"

/* <fixed, other> for two points of the curve. Tells whether @fixed has order
 * q; if not, @out is meaningless. A part of @other that has order 2 or 4 has
 * no effect on the result. */
McxMask mcx_pairing (
    McxFp *out, const McxAffine *fixed, const McxAffine *other);

/* The steps of Miller's loop: one for each digit of q - 1 in non-adjacent form
 * after the first, and one more where it is not 0. */
#define MCX_PAIRING_STEPS 1373U

/* The lines y = ax - b of those steps. They depend on @fixed alone, and are as
 * secret as it is. The pairing is symmetric, so either point may be @fixed. */
typedef struct {
  struct {
    McxFp a, b;
  } steps[MCX_PAIRING_STEPS];
} McxPairingLines;

/* For a @fixed of order q. */
void mcx_pairing_lines_init (McxPairingLines *lines, const McxAffine *fixed);

/* What mcx_pairing() gives, in a third of the products. */
void mcx_pairing_from_lines (
    McxFp *out, const McxPairingLines *lines, const McxAffine *other);
