/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The field in plain C, for any processor. */
#include "field-backend.h"
#include "sakke-parameters.h"

static gboolean
is_supported (void)
{
  return TRUE;
}

static void
add (McxFp *out, const McxFp *a, const McxFp *b)
{
  mcx_modular_add (
      &out->private_form, &a->private_form, &b->private_form, &mcx_sakke_p);
}

static void
sub (McxFp *out, const McxFp *a, const McxFp *b)
{
  mcx_modular_sub (
      &out->private_form, &a->private_form, &b->private_form, &mcx_sakke_p);
}

static void
mul_many (const McxFpProduct *products, gsize count)
{
  McxNumber results[MCX_FP_MAX_PRODUCTS];

  for (gsize i = 0; i < count; i++)
    mcx_modular_mul (&results[i], &products[i].a->private_form,
        &products[i].b->private_form, &mcx_sakke_p);
  for (gsize i = 0; i < count; i++)
    products[i].out->private_form = results[i];
}

void
mcx_field_portable_copy_if (McxFp *out, const McxFp *a, const McxMask *mask)
{
  mcx_limbs_copy_if (
      out->private_form.limbs, a->private_form.limbs, MCX_NUMBER_LIMBS, *mask);
}

void
mcx_field_portable_select (McxFp *out, const McxFp *table, gsize width,
    gsize count, const McxLimb *index)
{
  for (gsize column = 0; column < width; column++) {
    McxNumber found = { { 0 } };

    for (gsize i = 0; i < count; i++) {
      const McxNumber *entry = &table[i * width + column].private_form;
      const McxMask wanted = mcx_mask_is_zero (*index ^ i);

#pragma GCC unroll 16
      for (guint j = 0; j < MCX_NUMBER_LIMBS; j++)
        found.limbs[j] |= entry->limbs[j] & wanted;
    }
    out[column].private_form = found;
  }
}

const McxFieldBackend mcx_field_portable = {
  .name = "portable",
  .is_supported = is_supported,
  .add = add,
  .sub = sub,
  .mul_many = mul_many,
  .copy_if = mcx_field_portable_copy_if,
  .select = mcx_field_portable_select,
};
