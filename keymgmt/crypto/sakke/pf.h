/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The group PF_p, in which the pairing has its values (RFC 6508, 2.1).
 * Everything is constant-time. */
#pragma once

#include "crypto/field/field.h"
#include "scalar.h"

/* re + i im in F_p^2, where i^2 = -1. It stands for all its multiples by F_p,
 * so its conjugate is its inverse. */
typedef struct {
  McxFp re, im;
} McxPf;

void mcx_pf_set_one (McxPf *out);

/* g = <P, P> */
void mcx_pf_set_g (McxPf *out);

void mcx_pf_square (McxPf *v);
void mcx_pf_mul (McxPf *v, const McxPf *by);

/* Multiplies @v by the element whose representative is @t, which is 1 + it. */
void mcx_pf_mul_representative (McxPf *v, const McxFp *t);

/* im / re. Only the element of order 2 has re = 0, and @v is not that. */
void mcx_pf_to_representative (McxFp *out, const McxPf *v);

/* powers[i] becomes @v^(i + 1). */
void mcx_pf_list_powers (McxPf powers[MCX_DIGIT_MAX], const McxPf *v);

/* g^k */
void mcx_pf_power_of_g (McxPf *out, const McxScalar *k);
