/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Portable constant-time arithmetic modulo an odd number of up to 1024 bits,
 * for the field and the scalars of SAKKE. Operands and results are below the
 * modulus, and a result may be stored over an operand. R is 2^1024. */
#pragma once

#include "crypto/constant-time.h"

#define MCX_NUMBER_SIZE 128U
#define MCX_NUMBER_BITS 1024U
#define MCX_NUMBER_LIMBS (MCX_NUMBER_BITS / MCX_LIMB_BITS)

typedef struct {
  McxLimb limbs[MCX_NUMBER_LIMBS]; /* the lowest first */
} McxNumber;

typedef struct {
  McxNumber value;
  McxNumber r; /* R modulo the value: 1 in Montgomery form */
  McxNumber r_squared;
  McxLimb minus_inverse; /* -1 / value, modulo the limb's range */
} McxModulus;

/* From and to big-endian bytes; @size is at most MCX_NUMBER_SIZE. */
void mcx_number_read (McxNumber *out, const guint8 *bytes, gsize size);
void mcx_number_write (const McxNumber *a, guint8 bytes[MCX_NUMBER_SIZE]);

McxMask mcx_number_is_zero (const McxNumber *a);
McxMask mcx_number_is_less (const McxNumber *a, const McxNumber *b);

/* The bit at the public @index; 0 past the top. */
McxLimb mcx_number_bit (const McxNumber *a, guint index);

void mcx_modular_add (McxNumber *out, const McxNumber *a, const McxNumber *b,
    const McxModulus *m);
void mcx_modular_sub (McxNumber *out, const McxNumber *a, const McxNumber *b,
    const McxModulus *m);

/* Montgomery's product a b / R. Here @a may be any number. */
void mcx_modular_mul (McxNumber *out, const McxNumber *a, const McxNumber *b,
    const McxModulus *m);

/* Into Montgomery form, a R, from any number; and out of it. */
void mcx_modular_enter (
    McxNumber *out, const McxNumber *a, const McxModulus *m);
void mcx_modular_leave (
    McxNumber *out, const McxNumber *a, const McxModulus *m);

/* 1 / a in Montgomery form, for a prime modulus. 0 gives 0. */
void mcx_modular_invert (
    McxNumber *out, const McxNumber *a, const McxModulus *m);
