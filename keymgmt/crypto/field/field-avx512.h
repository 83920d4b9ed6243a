/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The AVX-512 instructions of field-ifma.c that C has no operator for. The
 * constant-time test has a stand-in in plain C for each. */
#pragma once

#include <glib.h>
#include <immintrin.h>

#define VECTOR_CODE __attribute__ ((target ("avx512f,avx512bw,avx512ifma")))
#define VECTOR_INLINE VECTOR_CODE static inline __attribute__ ((always_inline))

typedef guint64 Vector __attribute__ ((vector_size (64)));

/* One bit for each lane. Its operations are assembly, to keep it in a mask
 * register, from where it can reach no branch and no address. */
typedef __mmask32 Flags;

/* total + the low, or the high, 52 bits of a b. Of @a and @b only the low 52
 * bits count. */
VECTOR_INLINE Vector
add_low_product (Vector total, Vector a, Vector b)
{
  return (Vector) _mm512_madd52lo_epu64 (
      (__m512i) total, (__m512i) a, (__m512i) b);
}

VECTOR_INLINE Vector
add_high_product (Vector total, Vector a, Vector b)
{
  return (Vector) _mm512_madd52hi_epu64 (
      (__m512i) total, (__m512i) a, (__m512i) b);
}

/* The lanes of @low and @high that the public @index names, modulo 16. */
VECTOR_INLINE Vector
pick (Vector low, Vector high, Vector index)
{
  return (Vector) _mm512_permutex2var_epi64 (
      (__m512i) low, (__m512i) index, (__m512i) high);
}

/* A public @count of 64 or more gives 0. */
VECTOR_INLINE Vector
shift_left (Vector a, Vector count)
{
  return (Vector) _mm512_sllv_epi64 ((__m512i) a, (__m512i) count);
}

VECTOR_INLINE Vector
shift_right (Vector a, Vector count)
{
  return (Vector) _mm512_srlv_epi64 ((__m512i) a, (__m512i) count);
}

VECTOR_INLINE Flags
is_less (Vector a, Vector b)
{
  Flags out;

  __asm__("vpcmpltuq %2, %1, %0" : "=k"(out) : "v"(a), "v"(b));
  return out;
}

VECTOR_INLINE Flags
is_equal (Vector a, Vector b)
{
  Flags out;

  __asm__("vpcmpeqq %2, %1, %0" : "=k"(out) : "v"(a), "v"(b));
  return out;
}

/* @set in the lanes whose flag is set, and @clear in the others. Both are
 * registers, so no flag decides whether memory is read. */
VECTOR_INLINE Vector
blend (Flags flags, Vector set, Vector clear)
{
  Vector out;

  __asm__("vpblendmq %2, %3, %0%{%1%}"
          : "=v"(out)
          : "Yk"(flags), "v"(set), "v"(clear));
  return out;
}

VECTOR_INLINE Flags
flags_add (Flags a, Flags b)
{
  Flags out;

  __asm__("kaddd %2, %1, %0" : "=k"(out) : "k"(a), "k"(b));
  return out;
}

VECTOR_INLINE Flags
flags_xor (Flags a, Flags b)
{
  Flags out;

  __asm__("kxord %2, %1, %0" : "=k"(out) : "k"(a), "k"(b));
  return out;
}

/* Moves the flags up, or down, by the 8 lanes of one vector. */
VECTOR_INLINE Flags
flags_up (Flags a)
{
  Flags out;

  __asm__("kshiftld $8, %1, %0" : "=k"(out) : "k"(a));
  return out;
}

VECTOR_INLINE Flags
flags_down (Flags a)
{
  Flags out;

  __asm__("kshiftrd $8, %1, %0" : "=k"(out) : "k"(a));
  return out;
}
