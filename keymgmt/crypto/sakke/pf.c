/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "pf.h"

#include "crypto/field/field.h"
#include "crypto/field/sakke-parameters.h"

void
mcx_pf_set_one (McxPf *out)
{
  mcx_fp_set_one (&out->re);
  out->im = MCX_FP_ZERO;
}

void
mcx_pf_set_g (McxPf *out)
{
  mcx_fp_set_one (&out->re);
  mcx_fp_set_number (&out->im, &mcx_sakke_g);
}

void
mcx_pf_square (McxPf *v)
{
  McxFp sum, difference;

  mcx_fp_add (&sum, &v->re, &v->im);
  mcx_fp_sub (&difference, &v->re, &v->im);
  MCX_FP_MUL_MANY ({ &v->re, &sum, &difference }, { &v->im, &v->re, &v->im });
  mcx_fp_add (&v->im, &v->im, &v->im);
}

/* Karatsuba: three products. */
void
mcx_pf_mul (McxPf *v, const McxPf *by)
{
  McxFp re_re, im_im, sum, by_sum;

  mcx_fp_add (&sum, &v->re, &v->im);
  mcx_fp_add (&by_sum, &by->re, &by->im);
  MCX_FP_MUL_MANY ({ &re_re, &v->re, &by->re }, { &im_im, &v->im, &by->im },
      { &v->im, &sum, &by_sum });
  mcx_fp_sub (&v->im, &v->im, &re_re);
  mcx_fp_sub (&v->im, &v->im, &im_im);
  mcx_fp_sub (&v->re, &re_re, &im_im);
}

void
mcx_pf_mul_representative (McxPf *v, const McxFp *t)
{
  McxFp re_t, im_t;

  MCX_FP_MUL_MANY ({ &re_t, &v->re, t }, { &im_t, &v->im, t });
  mcx_fp_sub (&v->re, &v->re, &im_t);
  mcx_fp_add (&v->im, &v->im, &re_t);
}

void
mcx_pf_to_representative (McxFp *out, const McxPf *v)
{
  mcx_fp_invert (out, &v->re);
  mcx_fp_mul (out, out, &v->im);
}

void
mcx_pf_list_powers (McxPf powers[MCX_DIGIT_MAX], const McxPf *v)
{
  powers[0] = *v;
  for (guint i = 1; i < MCX_DIGIT_MAX; i++) {
    powers[i] = powers[i - 1];
    mcx_pf_mul (&powers[i], v);
  }
}

void
mcx_pf_power_of_g (McxPf *out, const McxScalar *k)
{
  McxPf powers[1 + MCX_DIGIT_MAX], entry; /* powers[i] is g^i */

  mcx_pf_set_one (&powers[0]);
  mcx_pf_set_g (&entry);
  mcx_pf_list_powers (&powers[1], &entry);

  mcx_pf_set_one (out);
  for (guint index = MCX_DIGIT_COUNT (MCX_SAKKE_Q_BITS); index-- > 0;) {
    McxDigit digit = mcx_scalar_digit (k, index);

    for (guint i = 0; i < MCX_DIGIT_BITS; i++)
      mcx_pf_square (out);
    mcx_fp_select ((McxFp *) &entry, (const McxFp *) powers,
        MCX_FP_WIDTH (McxPf), G_N_ELEMENTS (powers), digit.magnitude);
    mcx_fp_negate_if (&entry.im, digit.negative);
    mcx_pf_mul (out, &entry);
  }
}
