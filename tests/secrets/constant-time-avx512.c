/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Valgrind cannot run AVX-512, so this gives it the source of the IFMA back end
 * over a stand-in for each function of field-avx512.h. The index of pick() is
 * an address here, so a secret one is reported. */
#define mcx_field_ifma test_field_ifma_stand_in
#include "constant-time-field.h"

#ifdef MCX_FIELD_X86_64

#define MCX_AVX512_STAND_INS
#define VECTOR_CODE
#define VECTOR_INLINE static

#define LOW_52(value) ((value) & ((G_GUINT64_CONSTANT (1) << 52) - 1))

typedef guint64 Vector __attribute__ ((vector_size (64)));
typedef guint32 Flags;

static Vector
add_low_product (Vector total, Vector a, Vector b)
{
  return total + LOW_52 (a * b);
}

static Vector
add_high_product (Vector total, Vector a, Vector b)
{
  for (guint i = 0; i < 8; i++)
    total[i] += (guint64) ((McxDoubleLimb) LOW_52 (a[i]) * LOW_52 (b[i]) >> 52);
  return total;
}

static Vector
pick (Vector low, Vector high, Vector index)
{
  const Vector both[] = { low, high };

  for (guint i = 0; i < 8; i++)
    index[i] = both[index[i] / 8 % 2][index[i] % 8];
  return index;
}

static Vector
shift_left (Vector a, Vector count)
{
  for (guint i = 0; i < 8; i++)
    a[i] = count[i] < 64 ? a[i] << count[i] : 0;
  return a;
}

static Vector
shift_right (Vector a, Vector count)
{
  for (guint i = 0; i < 8; i++)
    a[i] = count[i] < 64 ? a[i] >> count[i] : 0;
  return a;
}

static Flags
is_less (Vector a, Vector b)
{
  Flags out = 0;

  for (guint i = 0; i < 8; i++)
    out |= (Flags) (((McxDoubleLimb) a[i] - b[i]) >> 64) & 1U << i;
  return out;
}

static Flags
is_equal (Vector a, Vector b)
{
  Flags out = 0;

  for (guint i = 0; i < 8; i++)
    out |= (Flags) mcx_mask_is_zero (a[i] ^ b[i]) & 1U << i;
  return out;
}

static Vector
blend (Flags flags, Vector set, Vector clear)
{
  for (guint i = 0; i < 8; i++)
    clear[i] ^= (clear[i] ^ set[i]) & mcx_mask_from_bit (flags >> i & 1);
  return clear;
}

static Flags
flags_add (Flags a, Flags b)
{
  return a + b;
}

static Flags
flags_xor (Flags a, Flags b)
{
  return a ^ b;
}

static Flags
flags_up (Flags a)
{
  return a << 8;
}

static Flags
flags_down (Flags a)
{
  return a >> 8;
}

#include "crypto/field/field-ifma.c" /* NOLINT(bugprone-suspicious-include) */

#endif
