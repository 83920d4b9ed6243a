/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "scalar.h"

#include "crypto/field/sakke-parameters.h"

/* Horner's rule in base R, from a first piece that may be short. */
void
mcx_scalar_reduce (McxScalar *out, McxReader bytes)
{
  const McxModulus *q = &mcx_sakke_q;

  *out = (McxScalar){ { 0 } };
  for (gsize at = 0; at < bytes.size;) {
    gsize size = (bytes.size - at - 1) % MCX_NUMBER_SIZE + 1;
    McxNumber piece;

    mcx_number_read (&piece, bytes.data + at, size);
    mcx_modular_mul (&piece, &piece, &q->r, q); /* piece modulo q */
    mcx_modular_enter (out, out, q); /* out R */
    mcx_modular_add (out, out, &piece, q);
    at += size;
  }
}

void
mcx_scalar_add (McxScalar *out, const McxScalar *a, const McxScalar *b)
{
  mcx_modular_add (out, a, b, &mcx_sakke_q);
}

void
mcx_scalar_mul (McxScalar *out, const McxScalar *a, const McxScalar *b)
{
  mcx_modular_mul (out, a, b, &mcx_sakke_q);
  mcx_modular_enter (out, out, &mcx_sakke_q);
}

void
mcx_scalar_invert (McxScalar *out, const McxScalar *a)
{
  mcx_modular_enter (out, a, &mcx_sakke_q);
  mcx_modular_invert (out, out, &mcx_sakke_q);
  mcx_modular_leave (out, out, &mcx_sakke_q);
}

/* A window whose top bit is set counts 32 less, and the next one 1 more. */
McxDigit
mcx_scalar_digit (const McxScalar *k, guint index)
{
  const guint low = index * MCX_DIGIT_BITS;
  const McxMask negative =
      mcx_mask_from_bit (mcx_number_bit (k, low + MCX_DIGIT_BITS - 1));
  McxLimb value = index > 0 ? mcx_number_bit (k, low - 1) : 0;

  for (guint i = 0; i < MCX_DIGIT_BITS; i++)
    value += mcx_number_bit (k, low + i) << i;

  McxLimb complement = (1U << MCX_DIGIT_BITS) - value;
  mcx_limbs_copy_if (&value, &complement, 1, negative);
  return (McxDigit){ value, negative };
}
