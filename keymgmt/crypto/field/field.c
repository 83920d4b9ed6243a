/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* An element a is held as a 2^1024 modulo p, fully reduced. */
#include "field.h"

#include "base/secret.h"
#include "field-backend.h"
#include "sakke-parameters.h"

const McxFieldBackend *const mcx_field_backends[] = {
#ifdef MCX_FIELD_X86_64
  &mcx_field_ifma,
  &mcx_field_adx,
#endif
  &mcx_field_portable,
  NULL,
};

static const McxFieldBackend *
choose (const gchar *wanted)
{
  g_autoptr (GString) names = g_string_new (NULL);
  const McxFieldBackend *fastest = &mcx_field_portable;

  for (gsize i = G_N_ELEMENTS (mcx_field_backends) - 1; i-- > 0;) {
    if (!mcx_field_backends[i]->is_supported ())
      continue;
    fastest = mcx_field_backends[i];
    if (g_strcmp0 (wanted, fastest->name) == 0)
      return fastest;
    g_string_append_printf (names, " %s", fastest->name);
  }
  if (wanted && *wanted)
    g_message ("MCX_FIELD names no arithmetic that this processor has, so %s "
               "is used. Unset it, or set it to one of:%s",
        fastest->name, names->str);
  return fastest;
}

const McxFieldBackend *
mcx_field_backend (void)
{
  static const McxFieldBackend *chosen;

  if (g_once_init_enter (&chosen))
    g_once_init_leave (&chosen, choose (g_getenv ("MCX_FIELD")));
  return chosen;
}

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
