/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "comb.h"

#include "crypto/field/field.h"

/* The doublings from the base of one row to that of the next. */
#define ROW_BITS (MCX_COMB_PASSES * MCX_DIGIT_BITS)

/* The top row is not full, so the later digits' passes have one row less. */
static guint
count_rows (guint pass)
{
  return (MCX_COMB_DIGITS - 1 - pass) / MCX_COMB_PASSES + 1;
}

void
mcx_point_comb_init (McxPointComb *comb, const McxAffine *a)
{
  g_autofree McxPoint *points = g_new (McxPoint, MCX_COMB_ENTRIES);
  g_autofree McxAffine *bases = g_new (McxAffine, MCX_COMB_ROWS);

  mcx_point_from_affine (&points[0], a);
  for (gsize row = 1; row < MCX_COMB_ROWS; row++) {
    points[row] = points[row - 1];
    for (guint i = 0; i < ROW_BITS; i++)
      mcx_point_double (&points[row], NULL);
  }
  mcx_point_to_affine (bases, points, MCX_COMB_ROWS);
  for (gsize row = 0; row < MCX_COMB_ROWS; row++)
    mcx_point_list_multiples (&points[row * MCX_DIGIT_MAX], &bases[row]);
  mcx_point_to_affine (comb->multiples, points, MCX_COMB_ENTRIES);
}

/* No step adds a point to itself. That needs q to divide D, which is the sum of
 * the terms digit(i) 32^i taken so far, less the next one. The highest term
 * outweighs all others, so D is not 0; and |D| < 2q. So D would be odd, which
 * needs digit 0. That comes last, where D = k - 2 digit(0); as q = -5 modulo
 * 32, the digit would be 5 and k would be q + 10. */
void
mcx_point_comb_mul (McxPoint *out, const McxPointComb *comb, const McxScalar *k)
{
  *out = (McxPoint){ .z = MCX_FP_ZERO };
  for (guint pass = MCX_COMB_PASSES; pass-- > 0;) {
    for (guint row = count_rows (pass); row-- > 0;)
      mcx_point_add_digit (out, &comb->multiples[(gsize) row * MCX_DIGIT_MAX],
          mcx_scalar_digit (k, row * MCX_COMB_PASSES + pass));
    for (guint i = 0; pass > 0 && i < MCX_DIGIT_BITS; i++)
      mcx_point_double (out, NULL);
  }
}

void
mcx_power_comb_init (McxPowerComb *comb)
{
  g_autofree McxPf *powers = g_new (McxPf, MCX_COMB_ENTRIES);
  McxPf base;

  mcx_pf_set_g (&base);
  for (gsize row = 0; row < MCX_COMB_ROWS; row++) {
    mcx_pf_list_powers (&powers[row * MCX_DIGIT_MAX], &base);
    for (guint i = 0; i < ROW_BITS; i++)
      mcx_pf_square (&base);
  }
  mcx_fp_invert_each ((McxFp *) powers, MCX_FP_WIDTH (McxPf), MCX_COMB_ENTRIES);
  for (gsize i = 0; i < MCX_COMB_ENTRIES; i++)
    mcx_fp_mul (&comb->powers[i], &powers[i].im, &powers[i].re);
}

void
mcx_power_comb_raise (McxPf *out, const McxPowerComb *comb, const McxScalar *k)
{
  mcx_pf_set_one (out);
  for (guint pass = MCX_COMB_PASSES; pass-- > 0;) {
    for (guint row = count_rows (pass); row-- > 0;) {
      McxDigit digit = mcx_scalar_digit (k, row * MCX_COMB_PASSES + pass);
      McxFp entry;

      /* The digit 0 reads 0, which is the representative of 1. */
      mcx_fp_select (&entry, &comb->powers[(gsize) row * MCX_DIGIT_MAX], 1,
          MCX_DIGIT_MAX, digit.magnitude - 1);
      mcx_fp_negate_if (&entry, digit.negative);
      mcx_pf_mul_representative (out, &entry);
    }
    for (guint i = 0; pass > 0 && i < MCX_DIGIT_BITS; i++)
      mcx_pf_square (out);
  }
}
