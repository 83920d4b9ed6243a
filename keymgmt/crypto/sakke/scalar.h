/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* SAKKE's scalars: numbers modulo q, and their digits. Constant-time. */
#pragma once

#include "base/reader.h"
#include "crypto/field/modular.h"

/* A plain number, not in Montgomery form. */
typedef McxNumber McxScalar;

/* A big-endian number of any length, modulo q. */
void mcx_scalar_reduce (McxScalar *out, McxReader bytes);

void mcx_scalar_add (McxScalar *out, const McxScalar *a, const McxScalar *b);
void mcx_scalar_mul (McxScalar *out, const McxScalar *a, const McxScalar *b);

/* 1 / a; 0 gives 0. */
void mcx_scalar_invert (McxScalar *out, const McxScalar *a);

/* A scalar is the sum of digit(i) 32^i, with digits from -16 to 16 (Booth's
 * recoding). Negation is cheap in both groups, so a table holds 1 to 16. */
#define MCX_DIGIT_BITS 5U
#define MCX_DIGIT_MAX 16U

typedef struct {
  McxLimb magnitude;
  McxMask negative;
} McxDigit;

/* How many digits a scalar below 2^@bits has. */
#define MCX_DIGIT_COUNT(bits) ((bits) / MCX_DIGIT_BITS + 1)

McxDigit mcx_scalar_digit (const McxScalar *k, guint index);
