/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The field for x86-64 with MULX and ADX. Compilers keep no carry in a flag
 * across a loop, so each pass over the limbs is assembly without a branch. */
#include "field-backend.h"

#ifdef MCX_FIELD_X86_64

#include "sakke-parameters.h"

#include <cpuid.h>

#define N MCX_NUMBER_LIMBS

/* Repeats @code for each pair of limbs, with the pair's offset in \at. */
#define EACH_PAIR(code) ".irp at, 0, 16, 32, 48, 64, 80, 96, 112\n" code ".endr"

/* clang-format off */
/* out = a @instruction b, limb by limb; the last flag goes to carry. */
#define CHAIN(instruction) \
  "xor %k[carry], %k[carry]\n" \
  EACH_PAIR ( \
      "mov \\at(%[a]), %[carry]\n" \
      instruction " \\at(%[b]), %[carry]\n" \
      "mov %[carry], \\at(%[out])\n" \
      "mov \\at+8(%[a]), %[carry]\n" \
      instruction " \\at+8(%[b]), %[carry]\n" \
      "mov %[carry], \\at+8(%[out])\n") "\n" \
  "mov $0, %k[carry]\n" \
  "adc $0, %k[carry]"
/* clang-format on */

static gboolean
is_supported (void)
{
  guint eax, ebx, ecx, edx;

  return __get_cpuid_count (7, 0, &eax, &ebx, &ecx, &edx) && (ebx & bit_BMI2) &&
      (ebx & bit_ADX);
}

/* a + b; returns the carry. */
static inline McxLimb
add_limbs (McxNumber *out, const McxLimb a[N], const McxLimb b[N])
{
  McxLimb carry;

  __asm__(CHAIN ("adc")
          : [carry] "=&r"(carry), "=m"(*out)
          : [out] "r"(out), [a] "r"(a), [b] "r"(b)
          : "cc", "memory");
  return carry;
}

/* a - b; returns the borrow. */
static inline McxLimb
subtract_limbs (McxNumber *out, const McxLimb a[N], const McxLimb b[N])
{
  McxLimb carry;

  __asm__(CHAIN ("sbb")
          : [carry] "=&r"(carry), "=m"(*out)
          : [out] "r"(out), [a] "r"(a), [b] "r"(b)
          : "cc", "memory");
  return carry;
}

/* total += factor b; returns the limb that overflows. The low halves of the
 * products ride on the carry flag, and the high ones on the overflow flag. */
static inline McxLimb
add_row (McxLimb total[N], McxLimb factor, const McxNumber *b)
{
  McxLimb low, even, odd;

  /* clang-format off */
  __asm__ volatile (
      "xor %k[odd], %k[odd]\n"
      EACH_PAIR (
          "mulx \\at(%[b]), %[low], %[even]\n"
          "adcx \\at(%[total]), %[low]\n"
          "adox %[odd], %[low]\n"
          "mov %[low], \\at(%[total])\n"
          "mulx \\at+8(%[b]), %[low], %[odd]\n"
          "adcx \\at+8(%[total]), %[low]\n"
          "adox %[even], %[low]\n"
          "mov %[low], \\at+8(%[total])\n") "\n"
      "mov $0, %k[low]\n"
      "adcx %[low], %[odd]\n"
      "adox %[low], %[odd]"
      : [low] "=&r"(low), [even] "=&r"(even), [odd] "=&r"(odd)
      : [total] "r"(total), [b] "r"(b), "d"(factor)
      : "cc", "memory");
  /* clang-format on */
  return odd;
}

/* @a where the bit @first is 1, or else @b. The limbs stay in general
 * registers: a wider load of what was just stored would stall. */
static inline void
choose (McxFp *out, McxLimb first, const McxNumber *a, const McxNumber *b)
{
  const McxMask mask = mcx_mask_from_bit (first);

#pragma GCC unroll 16
  for (guint i = 0; i < N; i++) {
    McxLimb change = (a->limbs[i] ^ b->limbs[i]) & mask;

    __asm__("" : "+r"(change));
    out->private_form.limbs[i] = b->limbs[i] ^ change;
  }
}

/* a + b modulo p, for a sum below 2p. */
static void
add_and_reduce (McxFp *out, const McxLimb a[N], const McxLimb b[N])
{
  McxNumber sum, reduced;
  McxLimb carry = add_limbs (&sum, a, b);
  McxLimb borrow =
      subtract_limbs (&reduced, sum.limbs, mcx_sakke_p.value.limbs);

  choose (out, borrow & ~carry, &sum, &reduced);
}

static void
add (McxFp *out, const McxFp *a, const McxFp *b)
{
  add_and_reduce (out, a->private_form.limbs, b->private_form.limbs);
}

static void
sub (McxFp *out, const McxFp *a, const McxFp *b)
{
  McxNumber difference, raised;
  McxLimb borrow = subtract_limbs (
      &difference, a->private_form.limbs, b->private_form.limbs);

  add_limbs (&raised, difference.limbs, mcx_sakke_p.value.limbs);
  choose (out, borrow, &raised, &difference);
}

/* Montgomery's product, as the sum of the two halves of @total. Each row of the
 * reduction clears one limb of the lower half, which then keeps that row's
 * overflow. */
static void
multiply (McxLimb total[2 * N], const McxNumber *a, const McxNumber *b)
{
  for (guint i = 0; i < N; i++)
    total[i] = 0;
  for (guint i = 0; i < N; i++)
    total[N + i] = add_row (total + i, a->limbs[i], b);
  for (guint i = 0; i < N; i++)
    total[i] = add_row (
        total + i, total[i] * mcx_sakke_p.minus_inverse, &mcx_sakke_p.value);
}

static void
mul_many (const McxFpProduct *products, gsize count)
{
  McxLimb totals[MCX_FP_MAX_PRODUCTS][2 * N];

  for (gsize i = 0; i < count; i++)
    multiply (
        totals[i], &products[i].a->private_form, &products[i].b->private_form);
  for (gsize i = 0; i < count; i++)
    add_and_reduce (products[i].out, totals[i], totals[i] + N);
}

const McxFieldBackend mcx_field_adx = {
  .name = "adx",
  .is_supported = is_supported,
  .add = add,
  .sub = sub,
  .mul_many = mul_many,
  .copy_if = mcx_field_portable_copy_if,
  .select = mcx_field_portable_select,
};

#endif
