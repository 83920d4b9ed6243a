/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The field for x86-64 with AVX-512 IFMA.
 *
 * A product cuts its operands into
 * 20 digits of 52 bits, and sums the halves of their products in columns, which
 * stay below 2^59. Montgomery's reduction is done whole, not digit by digit, so
 * that few instructions wait for each other:
 *
 *   t = a 2^16 b,  m = -t / p modulo 2^1040,  a b / 2^1024 = (t + m p) / 2^1040
 */
#include "field-backend.h"

#ifdef MCX_FIELD_X86_64

#ifndef MCX_AVX512_STAND_INS
#include "field-avx512.h"
#endif
#include "sakke-parameters.h"

#define LANES 8U
#define LANE_NUMBERS ((Vector){ 0, 1, 2, 3, 4, 5, 6, 7 })
#define ZEROS ((Vector){ 0 })
#define ALL(value) (ZEROS + (guint64) (value))

/* An element as two vectors of 64-bit limbs. */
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

#define DIGITS 20U
#define DIGIT_BITS 52U
#define DIGIT_MAX ((G_GUINT64_CONSTANT (1) << DIGIT_BITS) - 1)
#define SPARE_BITS (DIGITS * DIGIT_BITS - MCX_NUMBER_BITS)
#define DIGIT_VECTORS 3U
#define COLUMN_VECTORS 5U

typedef union {
  Vector vectors[DIGIT_VECTORS];
  guint64 each[DIGIT_VECTORS * LANES];
} Digits;

/* A product under way. */
typedef struct {
  Vector t[COLUMN_VECTORS];
  Digits factor; /* b, then the lower half of t, then m */
} Product;

/* Digits between zeros, so that a load at any offset shifts them. */
typedef guint64 Constant[LANES + DIGITS + LANES];

/* clang-format off */
static const Constant p_digits = { [LANES] =
  0xD807AFEA85FEB, 0x10AC7ACE87666, 0x9857DB080C5DF, 0x1F1FFCE3E8238,
  0xA9F94D6AF5697, 0xCF3C521C3C09A, 0x4A831852A82A7, 0x65681CE1B6AFF,
  0xB4CD4512AC5CD, 0xD0E26C6487326, 0x56D27F4A666A6, 0xB39FF7C88A193,
  0x531A59CB0E791, 0xFC0F1B228730D, 0xA2EF40AAB27E2, 0xBE9AE358B3E01,
  0xC0CE19CB48261, 0x98DAD0657A416, 0xA563FDA65C611, 0x0000997ABB1F0,
};

/* -1 / p modulo 2^1040 */
static const Constant minus_inverse_digits = { [LANES] =
  0x420077C8F2F3D, 0x8C1AC88808290, 0xBACDA914150A6, 0x5471800CBF55F,
  0xEEEA3221C8E20, 0xABCF25A0AFA12, 0x410D0EAA3A2F4, 0x6AD47E214FD56,
  0xDF21A7B86ADD4, 0xE0C3B06EAE03C, 0xCC34EF877EC41, 0x373536054E597,
  0x297D6B2A7ADD2, 0x7757DFE57AF94, 0x6645E64974BA1, 0xCD0D1D9F4A6C9,
  0xA4B91E4796213, 0xC1310728E2E11, 0xC1A36A0E90024, 0xD11840B892EC9,
};
/* clang-format on */

static gboolean
is_supported (void)
{
  /* These also ask whether the system saves the registers. */
  return __builtin_cpu_supports ("avx512f") &&
      __builtin_cpu_supports ("avx512bw") &&
      __builtin_cpu_supports ("avx512ifma");
}

VECTOR_CODE static void
add (McxFp *out, const McxFp *a, const McxFp *b)
{
  Limbs sum = load (&a->private_form);
  const Flags carries = add_limbs (&sum, load (&b->private_form));

  store (out, reduce_once (sum, carries));
}

VECTOR_CODE static void
sub (McxFp *out, const McxFp *a, const McxFp *b)
{
  Limbs difference = load (&a->private_form);
  const Flags borrows = subtract_limbs (&difference, load (&b->private_form));
  Limbs raised = difference;

  add_limbs (&raised, load (&mcx_sakke_p.value));
  store (out, choose (borrows, raised, difference));
}

/* Vector @v of the digits of a 2^@shift, with stray bits above each digit. */
VECTOR_INLINE Vector
cut_digits (Limbs a, guint shift, guint v)
{
  const Vector bit = (LANE_NUMBERS + v * LANES) * DIGIT_BITS - shift;
  const Vector limb = bit / 64, next = (bit + 64) / 64, offset = bit % 64;

  /* A comparison gives all ones, which shifts out a limb that is not there. */
  return shift_right (pick (a.low, a.high, limb),
             offset | (Vector) (limb >= MCX_NUMBER_LIMBS)) |
      shift_left (pick (a.low, a.high, next),
          (64 - offset) | (Vector) (next >= MCX_NUMBER_LIMBS));
}

/* The lowest 20 @columns as digits, again with stray bits. */
VECTOR_INLINE void
carry_columns (Digits *out, const Vector *columns)
{
  Vector sums[DIGIT_VECTORS];
  Flags make = 0, pass = 0, carries;

#pragma GCC unroll 20
  for (guint v = DIGIT_VECTORS; v-- > 0;) {
    const Vector below = v ? columns[v - 1] >> DIGIT_BITS : ZEROS;

    sums[v] =
        (columns[v] & DIGIT_MAX) + move_up (below, columns[v] >> DIGIT_BITS, 1);
    make = join (is_less (ALL (DIGIT_MAX), sums[v]), make);
    pass = join (is_equal (ALL (DIGIT_MAX), sums[v]), pass);
  }
  carries = ripple (make, pass);
#pragma GCC unroll 20
  for (guint v = 0; v < DIGIT_VECTORS; v++) {
    out->vectors[v] = blend (carries, sums[v] + 1, sums[v]);
    carries = flags_down (carries);
  }
}

/* Whether digit @row of one factor, times the other, reaches vector @v. */
static inline gboolean
reaches (guint row, guint v)
{
  return row < (v + 1) * LANES && v * LANES < row + DIGITS;
}

/* t = a 2^16 b. The high half of a product belongs one column up. */
VECTOR_CODE G_GNUC_NO_INLINE static void
multiply (Product *product, const McxFp *a, const McxFp *b)
{
  Vector low[COLUMN_VECTORS] = { 0 }, high[COLUMN_VECTORS] = { 0 };
  Vector digits[1 + DIGIT_VECTORS + 1] = { 0 };

#pragma GCC unroll 20
  for (guint v = 0; v < DIGIT_VECTORS; v++) {
    digits[1 + v] = cut_digits (load (&a->private_form), SPARE_BITS, v);
    product->factor.vectors[v] = cut_digits (load (&b->private_form), 0, v);
  }
  /* Memory repeats a digit across the lanes faster than a register does. */
  __asm__("" : "+m"(product->factor));
#pragma GCC unroll 20
  for (guint lane = 0; lane < LANES; lane++) {
#pragma GCC unroll 20
    for (guint row = lane; row < DIGITS; row += LANES) {
      const Vector digit = ALL (product->factor.each[row]);

#pragma GCC unroll 20
      for (guint v = 0; v < COLUMN_VECTORS; v++) {
        if (reaches (row, v)) {
          const Vector *from = &digits[v - row / LANES];
          const Vector moved = move_up (from[0], from[1], lane);

          low[v] = add_low_product (low[v], moved, digit);
          high[v] = add_high_product (high[v], moved, digit);
        }
      }
    }
  }
#pragma GCC unroll 20
  for (guint v = 0; v < COLUMN_VECTORS; v++)
    product->t[v] = low[v] + move_up (v ? high[v - 1] : ZEROS, high[v], 1);
  carry_columns (&product->factor, product->t);
}

/* Three vectors of the columns of @factor times @constant, from vector @first.
 * The lowest column lacks the high halves from below. Even and odd rows are
 * summed apart, to halve the chains of instructions. */
VECTOR_INLINE void
multiply_constant (Vector columns[DIGIT_VECTORS], const Digits *factor,
    const Constant constant, guint first)
{
  Vector low[DIGIT_VECTORS][2] = { 0 }, high[DIGIT_VECTORS][2] = { 0 };
  Vector below = ZEROS;

#pragma GCC unroll 20
  for (guint row = 0; row < DIGITS; row++) {
    const Vector digit = ALL (factor->each[row]);

#pragma GCC unroll 20
    for (guint v = 0; v < DIGIT_VECTORS; v++) {
      if (reaches (row, first + v)) {
        const Vector moved =
            *(const UnalignedVector *) &constant[(1 + first + v) * LANES - row];

        low[v][row % 2] = add_low_product (low[v][row % 2], moved, digit);
        high[v][row % 2] = add_high_product (high[v][row % 2], moved, digit);
      }
    }
  }
#pragma GCC unroll 20
  for (guint v = 0; v < DIGIT_VECTORS; v++) {
    const Vector highs = high[v][0] + high[v][1];

    columns[v] = low[v][0] + low[v][1] + move_up (below, highs, 1);
    below = highs;
  }
}

VECTOR_CODE G_GNUC_NO_INLINE static void
find_multiple (Product *product)
{
  Vector m[DIGIT_VECTORS];

  multiply_constant (m, &product->factor, minus_inverse_digits, 0);
  carry_columns (&product->factor, m);
}

/* Vector @v of the limbs of the even, or the @odd, columns from 20 up. Columns
 * two apart do not overlap. @upper starts at column 16, and what column 19 has
 * above its digit falls into the lowest odd limb. */
VECTOR_INLINE Vector
paste_columns (const Vector upper[DIGIT_VECTORS], guint odd, guint v)
{
  const guint stride = 2 * DIGIT_BITS;
  const Vector bit =
      (LANE_NUMBERS + v * LANES) * 64 + (DIGITS - 2 * LANES - odd) * DIGIT_BITS;
  const Vector lane = bit / stride * 2 + odd - v * LANES, offset = bit % stride;

  return shift_right (pick (upper[v], upper[v + 1], lane), offset) |
      shift_left (pick (upper[v], upper[v + 1], lane + 2), stride - offset);
}

/* (t + m p) / 2^1040, which is below 2p. The lower 20 columns sum to a multiple
 * of 2^1040, so their carry is that of column 19 alone, rounded up. */
VECTOR_CODE G_GNUC_NO_INLINE static void
finish (McxFp *out, const Product *product)
{
  Vector upper[DIGIT_VECTORS];

  multiply_constant (upper, &product->factor, p_digits, 2);
#pragma GCC unroll 20
  for (guint v = 0; v < DIGIT_VECTORS; v++)
    upper[v] += product->t[2 + v];
  upper[0] += (Vector){ 0, 0, 0, DIGIT_MAX };

  Limbs sum = { paste_columns (upper, 0, 0), paste_columns (upper, 0, 1) };
  const Limbs odd = { paste_columns (upper, 1, 0),
    paste_columns (upper, 1, 1) };
  const Flags carries = add_limbs (&sum, odd);
  /* Bit 1024 is either that carry or in the last column. */
  const Vector top = move_up (upper[2] >> (DIGIT_BITS - SPARE_BITS), ZEROS, 1);
  const Flags overflow = flags_up (flags_up (is_less (ZEROS, top)));

  store (out, reduce_once (sum, flags_xor (carries, overflow)));
}

/* Step by step across the products, so that the processor starts on one while
 * it waits for the carries of another. */
static void
mul_many (const McxFpProduct *products, gsize count)
{
  Product under_way[MCX_FP_MAX_PRODUCTS];

  for (gsize i = 0; i < count; i++)
    multiply (&under_way[i], products[i].a, products[i].b);
  for (gsize i = 0; i < count; i++)
    find_multiple (&under_way[i]);
  for (gsize i = 0; i < count; i++)
    finish (products[i].out, &under_way[i]);
}

VECTOR_CODE static void
copy_if (McxFp *out, const McxFp *a, const McxMask *mask)
{
  store (out,
      blend_limbs (is_less (ZEROS, ALL (*mask)), load (&a->private_form),
          load (&out->private_form)));
}

VECTOR_CODE static void
select_entry (McxFp *out, const McxFp *table, gsize width, gsize count,
    const McxLimb *index)
{
  for (gsize column = 0; column < width; column++) {
    Limbs found = { ZEROS, ZEROS };
    Vector distance = ALL (*index);

    for (gsize i = 0; i < count; i++, distance -= 1)
      found = blend_limbs (is_equal (distance, ZEROS),
          load (&table[i * width + column].private_form), found);
    store (&out[column], found);
  }
}

const McxFieldBackend mcx_field_ifma = {
  .name = "ifma",
  .is_supported = is_supported,
  .add = add,
  .sub = sub,
  .mul_many = mul_many,
  .copy_if = copy_if,
  .select = select_entry,
};

#endif
