/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Inversion by division steps: Bernstein and Yang, "Fast constant-time gcd
 * computation and modular inversion", TCHES 2019(3).
 *
 * The steps take (f, g) from (m, a) to (1 or -1, 0). The same steps modulo m
 * take (d, e) from (0, R^2) along, so that d a = f R^2 and e a = g R^2 always
 * hold. */
#include "modular.h"

/* Theorem 11.2: so many steps suffice for any operands of this size. */
#define STEPS ((49U * MCX_NUMBER_BITS + 57U) / 17U)

/* A batch of steps depends only on the lowest digits of f and g. */
#define DIGIT_BITS (MCX_LIMB_BITS - 2U)
#define DIGIT_MAX (((McxLimb) 1 << DIGIT_BITS) - 1)
#define DIGITS (MCX_NUMBER_BITS / DIGIT_BITS + 1)
#define BATCHES ((STEPS + DIGIT_BITS - 1) / DIGIT_BITS)

/* A batch adds at most m to the size of d and e, so this many R outweigh d. */
#define BIAS (BATCHES + 2)

#if MCX_LIMB_BITS == 64
typedef gint64 Digit;
typedef __int128 DoubleDigit;
#else
typedef gint32 Digit;
typedef gint64 DoubleDigit;
#endif

/* The lowest digit comes first. The last has the sign, and room to spare. */
typedef struct {
  Digit digits[DIGITS];
} Signed;

/* A new value is (of_f f + of_g g) / 2^DIGIT_BITS. The sizes of the two factors
 * sum to at most that divisor. */
typedef struct {
  McxLimb of_f, of_g; /* in two's complement */
} Row;

static void
to_signed (Signed *out, const McxNumber *a)
{
  for (guint i = 0; i < DIGITS; i++) {
    const guint limb = i * DIGIT_BITS / MCX_LIMB_BITS;
    McxDoubleLimb pair = a->limbs[limb];

    if (limb + 1 < MCX_NUMBER_LIMBS)
      pair |= (McxDoubleLimb) a->limbs[limb + 1] << MCX_LIMB_BITS;
    out->digits[i] =
        (Digit) ((pair >> (i * DIGIT_BITS % MCX_LIMB_BITS)) & DIGIT_MAX);
  }
}

/* @a modulo m, from a = low + high R. */
static void
from_signed (McxNumber *out, const Signed *a, const McxModulus *m)
{
  const Digit high = a->digits[DIGITS - 1] >> (MCX_NUMBER_BITS % DIGIT_BITS);
  McxNumber low, raised = { { (McxLimb) high + BIAS } }, bias = { { BIAS } };

  for (guint i = 0; i < MCX_NUMBER_LIMBS; i++) {
    const Digit *pair = &a->digits[i * MCX_LIMB_BITS / DIGIT_BITS];
    const guint offset = i * MCX_LIMB_BITS % DIGIT_BITS;

    low.limbs[i] = (McxLimb) pair[0] >> offset |
        (McxLimb) pair[1] << (DIGIT_BITS - offset);
  }
  mcx_modular_mul (&low, &low, &m->r, m);
  mcx_modular_sub (out, &raised, &bias, m);
  mcx_modular_enter (out, out, m);
  mcx_modular_add (out, out, &low, m);
}

static inline McxMask
is_negative (McxLimb a)
{
  return mcx_mask_from_bit (a >> (MCX_LIMB_BITS - 1));
}

static inline McxLimb
negate_if (McxLimb a, McxMask mask)
{
  return (a ^ mask) - mask;
}

/* Finds the rows of one batch, and returns the next delta. A step takes
 * (delta, f, g) to (1 - delta, g, (g - f) / 2) if delta > 0 and g is odd, and
 * to (1 + delta, f, (g + (g mod 2) f) / 2) otherwise. */
static McxLimb
plan_batch (Row rows[2], McxLimb delta, McxLimb f, McxLimb g)
{
  Row for_f = { 1, 0 }, for_g = { 0, 1 };

  for (guint i = 0; i < DIGIT_BITS; i++) {
    const McxMask positive = is_negative (0 - delta);
    const McxMask odd = mcx_mask_from_bit (g & 1), swap = positive & odd;

    g += negate_if (f, positive) & odd;
    for_g.of_f += negate_if (for_f.of_f, positive) & odd;
    for_g.of_g += negate_if (for_f.of_g, positive) & odd;
    f += g & swap;
    g >>= 1;
    for_f.of_f = 2 * (for_f.of_f + (for_g.of_f & swap));
    for_f.of_g = 2 * (for_f.of_g + (for_g.of_g & swap));
    delta = 1 + negate_if (delta, swap);
  }
  rows[0] = for_f;
  rows[1] = for_g;
  return delta;
}

/* Applies @row to @pair, and adds the multiple of @modulus that makes the
 * division exact. For f and g that multiple is 0. */
static void
apply_row (Signed *out, Row row, const Signed pair[2], const Signed *modulus,
    McxLimb minus_inverse)
{
  const McxLimb lowest = row.of_f * (McxLimb) pair[0].digits[0] +
      row.of_g * (McxLimb) pair[1].digits[0];
  const Digit multiple = (Digit) (lowest * minus_inverse & DIGIT_MAX);
  DoubleDigit sum = 0;

  for (guint i = 0; i < DIGITS; i++) {
    sum += (DoubleDigit) (Digit) row.of_f * pair[0].digits[i] +
        (DoubleDigit) (Digit) row.of_g * pair[1].digits[i] +
        (DoubleDigit) multiple * modulus->digits[i];
    if (i > 0)
      out->digits[i - 1] = (Digit) ((McxLimb) sum & DIGIT_MAX);
    sum >>= DIGIT_BITS;
  }
  out->digits[DIGITS - 1] = (Digit) sum;
}

static void
apply_batch (Signed pair[2], const Row rows[2], const Signed *modulus,
    McxLimb minus_inverse)
{
  const Signed before[2] = { pair[0], pair[1] };

  for (guint i = 0; i < 2; i++)
    apply_row (&pair[i], rows[i], before, modulus, minus_inverse);
}

void
mcx_modular_invert (McxNumber *out, const McxNumber *a, const McxModulus *m)
{
  Signed modulus, fg[2], de[2] = { 0 };
  McxNumber negative;
  McxLimb delta = 1;

  to_signed (&modulus, &m->value);
  fg[0] = modulus;
  to_signed (&fg[1], a);
  to_signed (&de[1], &m->r_squared);
  for (guint i = 0; i < BATCHES; i++) {
    Row rows[2];

    delta = plan_batch (
        rows, delta, (McxLimb) fg[0].digits[0], (McxLimb) fg[1].digits[0]);
    apply_batch (fg, rows, &modulus, m->minus_inverse);
    apply_batch (de, rows, &modulus, m->minus_inverse);
  }
  from_signed (out, &de[0], m);
  mcx_modular_sub (&negative, &(McxNumber){ { 0 } }, out, m);
  mcx_limbs_copy_if (out->limbs, negative.limbs, MCX_NUMBER_LIMBS,
      is_negative ((McxLimb) fg[0].digits[DIGITS - 1]));
}
