/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "inverses.h"

#include "base/secret.h"

/* Montgomery's trick. products[i] is the product of elements 0 to i. */
void
mcx_fp_invert_each (McxFp *table, gsize width, gsize count)
{
  g_autofree McxFp *products = g_new (McxFp, count);
  McxFp inverse;

  products[0] = table[0];
  for (gsize i = 1; i < count; i++)
    mcx_fp_mul (&products[i], &products[i - 1], &table[i * width]);
  mcx_fp_invert (&inverse, &products[count - 1]);
  for (gsize i = count - 1; i > 0; i--) {
    McxFp *element = &table[i * width];

    MCX_FP_MUL_MANY ({ element, &inverse, &products[i - 1] },
        { &inverse, &inverse, element });
  }
  table[0] = inverse;
  mcx_wipe (products, count * sizeof *products);
}
