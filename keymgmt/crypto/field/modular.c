/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "modular.h"

#define N MCX_NUMBER_LIMBS

/* Carries come from double-width sums, never from comparisons, which a
 * compiler may turn into branches. */
static inline McxLimb
high (McxDoubleLimb value)
{
  return (McxLimb) (value >> MCX_LIMB_BITS);
}

/* a + (b & mask); returns the carry. */
static inline McxLimb
add_masked (
    McxNumber *out, const McxNumber *a, const McxNumber *b, McxMask mask)
{
  McxLimb carry = 0;

  for (guint i = 0; i < N; i++) {
    McxDoubleLimb sum =
        (McxDoubleLimb) a->limbs[i] + (b->limbs[i] & mask) + carry;

    out->limbs[i] = (McxLimb) sum;
    carry = high (sum);
  }
  return carry;
}

/* a - b; returns the borrow. */
static inline McxLimb
subtract (McxNumber *out, const McxNumber *a, const McxNumber *b)
{
  McxLimb borrow = 0;

  for (guint i = 0; i < N; i++) {
    McxDoubleLimb difference =
        (McxDoubleLimb) a->limbs[i] - b->limbs[i] - borrow;

    out->limbs[i] = (McxLimb) difference;
    borrow = high (difference) & 1;
  }
  return borrow;
}

/* Reduces carry R + a, which is below twice the modulus. */
static inline void
reduce_once (
    McxNumber *out, const McxNumber *a, McxLimb carry, const McxModulus *m)
{
  McxLimb borrow = subtract (out, a, &m->value);

  mcx_limbs_copy_if (
      out->limbs, a->limbs, N, mcx_mask_from_bit (borrow & ~carry));
}

void
mcx_number_read (McxNumber *out, const guint8 *bytes, gsize size)
{
  *out = (McxNumber){ { 0 } };
  for (gsize i = 0; i < size; i++)
    out->limbs[i / sizeof (McxLimb)] |= (McxLimb) bytes[size - 1 - i]
        << (8 * (i % sizeof (McxLimb)));
}

void
mcx_number_write (const McxNumber *a, guint8 bytes[MCX_NUMBER_SIZE])
{
  for (gsize i = 0; i < MCX_NUMBER_SIZE; i++)
    bytes[MCX_NUMBER_SIZE - 1 - i] = (guint8) (a->limbs[i / sizeof (McxLimb)] >>
        (8 * (i % sizeof (McxLimb))));
}

McxMask
mcx_number_is_zero (const McxNumber *a)
{
  McxLimb any = 0;

  for (guint i = 0; i < N; i++)
    any |= a->limbs[i];
  return mcx_mask_is_zero (any);
}

McxMask
mcx_number_is_less (const McxNumber *a, const McxNumber *b)
{
  McxNumber difference;

  return mcx_mask_from_bit (subtract (&difference, a, b));
}

McxLimb
mcx_number_bit (const McxNumber *a, guint index)
{
  if (index >= MCX_NUMBER_BITS)
    return 0;
  return (a->limbs[index / MCX_LIMB_BITS] >> (index % MCX_LIMB_BITS)) & 1;
}

void
mcx_modular_add (
    McxNumber *out, const McxNumber *a, const McxNumber *b, const McxModulus *m)
{
  McxNumber sum;
  McxLimb carry = add_masked (&sum, a, b, ~(McxMask) 0);

  reduce_once (out, &sum, carry, m);
}

void
mcx_modular_sub (
    McxNumber *out, const McxNumber *a, const McxNumber *b, const McxModulus *m)
{
  McxLimb borrow = subtract (out, a, b);

  add_masked (out, out, &m->value, mcx_mask_from_bit (borrow));
}

/* Each round adds one limb of a times b, and the multiple of the modulus that
 * clears the lowest limb, and drops that limb. The total stays below twice the
 * modulus, so top is 0 or 1. */
void
mcx_modular_mul (
    McxNumber *out, const McxNumber *a, const McxNumber *b, const McxModulus *m)
{
  McxNumber total = { { 0 } };
  McxLimb top = 0;

  for (guint i = 0; i < N; i++) {
    const McxDoubleLimb limb = a->limbs[i];
    McxDoubleLimb product = limb * b->limbs[0] + total.limbs[0];
    const McxLimb factor = (McxLimb) product * m->minus_inverse;
    McxDoubleLimb reduced =
        (McxDoubleLimb) factor * m->value.limbs[0] + (McxLimb) product;

#pragma GCC unroll 16
    for (guint j = 1; j < N; j++) {
      product = limb * b->limbs[j] + total.limbs[j] + high (product);
      reduced = (McxDoubleLimb) factor * m->value.limbs[j] + (McxLimb) product +
          high (reduced);
      total.limbs[j - 1] = (McxLimb) reduced;
    }
    reduced = (McxDoubleLimb) top + high (product) + high (reduced);
    total.limbs[N - 1] = (McxLimb) reduced;
    top = high (reduced);
  }
  reduce_once (out, &total, top, m);
}

void
mcx_modular_enter (McxNumber *out, const McxNumber *a, const McxModulus *m)
{
  mcx_modular_mul (out, a, &m->r_squared, m);
}

void
mcx_modular_leave (McxNumber *out, const McxNumber *a, const McxModulus *m)
{
  mcx_modular_mul (out, a, &(McxNumber){ { 1 } }, m);
}
