/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "pairing.h"

#include "sakke-parameters.h"

/* The non-adjacent form can be one digit longer than the binary one. */
#define MAX_LOOP_DIGITS (MCX_SAKKE_Q_BITS + 1)

/* re + i im in F_p^2, where i^2 = -1. As an element of PF_p it stands for all
 * its multiples by F_p, so its conjugate is its inverse. */
typedef struct {
  McxFp re, im;
} Fp2;

static void
fp2_set_one (Fp2 *out)
{
  mcx_fp_set_one (&out->re);
  out->im = MCX_FP_ZERO;
}

static void
fp2_square (Fp2 *v)
{
  McxFp sum, difference;

  mcx_fp_add (&sum, &v->re, &v->im);
  mcx_fp_sub (&difference, &v->re, &v->im);
  mcx_fp_mul (&v->im, &v->re, &v->im);
  mcx_fp_add (&v->im, &v->im, &v->im);
  mcx_fp_mul (&v->re, &sum, &difference);
}

/* Karatsuba: three products. */
static void
fp2_mul (Fp2 *v, const Fp2 *by)
{
  McxFp re_re, im_im, sum;

  mcx_fp_mul (&re_re, &v->re, &by->re);
  mcx_fp_mul (&im_im, &v->im, &by->im);
  mcx_fp_add (&sum, &by->re, &by->im);
  mcx_fp_add (&v->im, &v->re, &v->im);
  mcx_fp_mul (&v->im, &v->im, &sum);
  mcx_fp_sub (&v->im, &v->im, &re_re);
  mcx_fp_sub (&v->im, &v->im, &im_im);
  mcx_fp_sub (&v->re, &re_re, &im_im);
}

/* im / re. Only the element of order 2 has re = 0, and none here is that. */
static void
fp2_representative (McxFp *out, const Fp2 *v)
{
  mcx_fp_invert (out, &v->re);
  mcx_fp_mul (out, out, &v->im);
}

/* Multiplies @v by @line's value at (-x, iy), the image of @at under the
 * distortion map. */
static void
accumulate (Fp2 *v, const McxLine *line, const McxAffine *at)
{
  Fp2 value;

  mcx_fp_mul (&value.re, &line->a, &at->x);
  mcx_fp_add (&value.re, &value.re, &line->b);
  mcx_fp_mul (&value.im, &line->c, &at->y);
  fp2_mul (v, &value);
}

/* The non-adjacent form of q - 1, lowest digit first: only a third of its
 * digits are not 0. Returns the index of the highest, which is 1. */
static guint
make_loop_digits (gint8 digits[MAX_LOOP_DIGITS])
{
  const McxNumber *q = &mcx_sakke_q.value;
  guint top = 0;
  McxLimb carry = 0;

  digits[0] = 0; /* q - 1 differs from q in this bit alone */
  for (guint i = 1; i < MAX_LOOP_DIGITS; i++) {
    McxLimb value = mcx_number_bit (q, i) + carry;

    carry = (value + mcx_number_bit (q, i + 1)) / 2;
    digits[i] = (gint8) ((gint) value - 2 * (gint) carry);
    if (digits[i] != 0)
      top = i;
  }
  return top;
}

/* Vertical lines have values in F_p, which are 1 in PF_p, and are left out.
 *
 * For a point of order q, the walk meets no exception of the addition formula
 * and ends at [q - 1]fixed = -fixed. For any other point it ends elsewhere, or
 * meets an exception and stays at infinity from then on. */
McxMask
mcx_pairing (McxFp *out, const McxAffine *fixed, const McxAffine *other)
{
  gint8 digits[MAX_LOOP_DIGITS];
  McxAffine negative = *fixed;
  McxPoint walk;
  McxLine line;
  Fp2 v;

  mcx_fp_sub (&negative.y, &MCX_FP_ZERO, &fixed->y);
  mcx_point_from_affine (&walk, fixed);
  fp2_set_one (&v);
  for (guint i = make_loop_digits (digits); i-- > 0;) {
    fp2_square (&v);
    mcx_point_double (&walk, &line);
    accumulate (&v, &line, other);
    if (digits[i] != 0) {
      mcx_point_add_distinct (&walk, digits[i] > 0 ? fixed : &negative, &line);
      accumulate (&v, &line, other);
    }
  }

  /* The power c = (p + 1) / q = 4. */
  fp2_square (&v);
  fp2_square (&v);
  fp2_representative (out, &v);
  return mcx_point_equal (&walk, &negative);
}

/* Multiplies @v by the power that @digit names, reading every entry. */
static void
multiply_digit (Fp2 *v, const Fp2 powers[MCX_DIGIT_MAX], McxDigit digit)
{
  Fp2 entry;

  fp2_set_one (&entry);
  for (guint i = 0; i < MCX_DIGIT_MAX; i++) {
    McxMask wanted = mcx_mask_is_zero (digit.magnitude ^ (i + 1));

    mcx_fp_copy_if (&entry.re, &powers[i].re, wanted);
    mcx_fp_copy_if (&entry.im, &powers[i].im, wanted);
  }
  mcx_fp_negate_if (&entry.im, digit.negative);
  fp2_mul (v, &entry);
}

void
mcx_pairing_power_of_g (McxFp *out, const McxScalar *k)
{
  Fp2 powers[MCX_DIGIT_MAX], v; /* powers[i] is g^(i + 1) */

  mcx_fp_set_one (&powers[0].re);
  mcx_fp_set_number (&powers[0].im, &mcx_sakke_g);
  for (guint i = 1; i < MCX_DIGIT_MAX; i++) {
    powers[i] = powers[i - 1];
    fp2_mul (&powers[i], &powers[0]);
  }

  fp2_set_one (&v);
  for (guint index = MCX_DIGIT_COUNT (MCX_SAKKE_Q_BITS); index-- > 0;) {
    for (guint i = 0; i < MCX_DIGIT_BITS; i++)
      fp2_square (&v);
    multiply_digit (&v, powers, mcx_scalar_digit (k, index));
  }
  fp2_representative (out, &v);
}
