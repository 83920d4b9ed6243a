/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* For field-ifma.c: an element as two vectors of 64-bit limbs, and the carries
 * between their lanes. */
#pragma once

#ifndef MCX_AVX512_STAND_INS
#include "field-avx512.h"
#endif
#include "crypto/sakke/sakke-parameters.h"
#include "field.h"

#define LANES 8U
#define LANE_NUMBERS ((Vector){ 0, 1, 2, 3, 4, 5, 6, 7 })
#define ZEROS ((Vector){ 0 })
#define ALL(value) (ZEROS + (guint64) (value))

typedef struct {
  Vector low, high;
} Limbs;

typedef Vector UnalignedVector __attribute__ ((aligned (8), may_alias));

VECTOR_INLINE Limbs
load (const McxNumber *a)
{
  const UnalignedVector *vectors = (const UnalignedVector *) a->limbs;

  return (Limbs){ vectors[0], vectors[1] };
}

VECTOR_INLINE void
store (McxFp *out, Limbs a)
{
  UnalignedVector *vectors = (UnalignedVector *) out->private_form.limbs;

  vectors[0] = a.low;
  vectors[1] = a.high;
}

VECTOR_INLINE Flags
join (Flags low, Flags high)
{
  return flags_xor (low, flags_up (high));
}

/* The lanes that receive a carry, from those that make one and those that pass
 * one on. An addition of the flags ripples as that of the lanes would. */
VECTOR_INLINE Flags
ripple (Flags make, Flags pass)
{
  return flags_xor (flags_add (flags_add (make, make), pass), pass);
}

/* a += b. Flag 16 of the result is the carry. */
VECTOR_INLINE Flags
add_limbs (Limbs *a, Limbs b)
{
  const Vector low = a->low + b.low, high = a->high + b.high;
  const Flags carries =
      ripple (join (is_less (low, b.low), is_less (high, b.high)),
          join (is_equal (low, ~ZEROS), is_equal (high, ~ZEROS)));

  a->low = blend (carries, low + 1, low);
  a->high = blend (flags_down (carries), high + 1, high);
  return carries;
}

/* a -= b. Flag 16 of the result is the borrow. */
VECTOR_INLINE Flags
subtract_limbs (Limbs *a, Limbs b)
{
  const Vector low = a->low - b.low, high = a->high - b.high;
  const Flags borrows =
      ripple (join (is_less (a->low, b.low), is_less (a->high, b.high)),
          join (is_equal (a->low, b.low), is_equal (a->high, b.high)));

  a->low = blend (borrows, low - 1, low);
  a->high = blend (flags_down (borrows), high - 1, high);
  return borrows;
}

VECTOR_INLINE Limbs
blend_limbs (Flags flags, Limbs set, Limbs clear)
{
  return (Limbs){ blend (flags, set.low, clear.low),
    blend (flags, set.high, clear.high) };
}

/* @set if flag 16 of @flags is, or else @clear. */
VECTOR_INLINE Limbs
choose (Flags flags, Limbs set, Limbs clear)
{
  const Flags is_clear =
      flags_add (flags_down (flags_down (flags)), G_MAXUINT32);

  return blend_limbs (is_clear, clear, set);
}

/* Reduces a number below 2p, whose bit 1024 is flag 16 of @carries. */
VECTOR_INLINE Limbs
reduce_once (Limbs a, Flags carries)
{
  Limbs reduced = a;
  const Flags borrows = subtract_limbs (&reduced, load (&mcx_sakke_p.value));

  return choose (flags_xor (borrows, carries), a, reduced);
}

/* @a moved up by @count lanes, with the top of @below moving in. */
VECTOR_INLINE Vector
move_up (Vector below, Vector a, guint count)
{
  return count ? pick (below, a, LANE_NUMBERS + (LANES - count)) : a;
}
