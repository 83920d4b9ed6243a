/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* An element a is held as a 2^1024 modulo p, fully reduced. */
#include "field.h"

#include "crypto/sakke/sakke-parameters.h"
#include "field-backend.h"

void
mcx_fp_set_one (McxFp *out)
{
  out->private_form = mcx_sakke_p.r;
}

void
mcx_fp_set_number (McxFp *out, const McxNumber *number)
{
  mcx_modular_enter (&out->private_form, number, &mcx_sakke_p);
}

McxMask
mcx_fp_read (McxFp *out, const guint8 bytes[MCX_FP_SIZE])
{
  McxNumber number;

  mcx_number_read (&number, bytes, MCX_FP_SIZE);
  mcx_fp_set_number (out, &number);
  return mcx_number_is_less (&number, &mcx_sakke_p.value);
}

void
mcx_fp_write (const McxFp *a, guint8 bytes[MCX_FP_SIZE])
{
  McxNumber number;

  mcx_modular_leave (&number, &a->private_form, &mcx_sakke_p);
  mcx_number_write (&number, bytes);
}

void
mcx_fp_add (McxFp *out, const McxFp *a, const McxFp *b)
{
  mcx_field_backend ()->add (out, a, b);
}

void
mcx_fp_sub (McxFp *out, const McxFp *a, const McxFp *b)
{
  mcx_field_backend ()->sub (out, a, b);
}

void
mcx_fp_mul (McxFp *out, const McxFp *a, const McxFp *b)
{
  MCX_FP_MUL_MANY ({ out, a, b });
}

void
mcx_fp_square (McxFp *out, const McxFp *a)
{
  mcx_fp_mul (out, a, a);
}

void
mcx_fp_mul_many (const McxFpProduct *products, gsize count)
{
  mcx_field_backend ()->mul_many (products, count);
}

void
mcx_fp_invert (McxFp *out, const McxFp *a)
{
  mcx_modular_invert (&out->private_form, &a->private_form, &mcx_sakke_p);
}

McxMask
mcx_fp_is_zero (const McxFp *a)
{
  return mcx_number_is_zero (&a->private_form);
}

McxMask
mcx_fp_equal (const McxFp *a, const McxFp *b)
{
  McxFp difference;

  mcx_fp_sub (&difference, a, b);
  return mcx_fp_is_zero (&difference);
}

void
mcx_fp_copy_if (McxFp *out, const McxFp *a, McxMask mask)
{
  mcx_field_backend ()->copy_if (out, a, &mask);
}

void
mcx_fp_negate_if (McxFp *out, McxMask mask)
{
  McxFp negative;

  mcx_fp_sub (&negative, &MCX_FP_ZERO, out);
  mcx_fp_copy_if (out, &negative, mask);
}

void
mcx_fp_select (
    McxFp *out, const McxFp *table, gsize width, gsize count, McxLimb index)
{
  mcx_field_backend ()->select (out, table, width, count, &index);
}
