/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Tables for a base that is used again and again: with one, a multiple or a
 * power takes 15 doublings in place of 1,020. The bases are public. The scalars
 * are below q and may be secret. */
#pragma once

#include "crypto/field/sakke-parameters.h"
#include "curve.h"
#include "pf.h"

/* Row i serves the digits from MCX_COMB_PASSES i on, one in each pass. */
#define MCX_COMB_PASSES 4U
#define MCX_COMB_DIGITS MCX_DIGIT_COUNT (MCX_SAKKE_Q_BITS)
#define MCX_COMB_ROWS ((MCX_COMB_DIGITS - 1) / MCX_COMB_PASSES + 1)
#define MCX_COMB_ENTRIES ((gsize) MCX_COMB_ROWS * MCX_DIGIT_MAX)

typedef struct {
  McxAffine multiples[MCX_COMB_ENTRIES];
} McxPointComb;

/* For an @a of order q. */
void mcx_point_comb_init (McxPointComb *comb, const McxAffine *a);

/* [k]a */
void mcx_point_comb_mul (
    McxPoint *out, const McxPointComb *comb, const McxScalar *k);

typedef struct {
  McxFp powers[MCX_COMB_ENTRIES]; /* as representatives */
} McxPowerComb;

/* For g. */
void mcx_power_comb_init (McxPowerComb *comb);

/* g^k */
void mcx_power_comb_raise (
    McxPf *out, const McxPowerComb *comb, const McxScalar *k);
