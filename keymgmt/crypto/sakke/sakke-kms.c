/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The KMS's side of SAKKE (RFC 6508, 6.1). Each entry point does its work in a
 * function that is not inlined, and then wipes the stack that this used. */
#include "sakke.h"

#include "crypto/primitives.h"
#include "curve.h"
#include "sakke-parameters.h"

/* Whether z is from 2 to q - 1. */
static gboolean
read_secret (
    McxScalar *z, const guint8 bytes[MCX_SAKKE_SCALAR_SIZE], GError **error)
{
  mcx_number_read (z, bytes, MCX_SAKKE_SCALAR_SIZE);
  if (!mcx_declassify_mask (mcx_number_is_less (&(McxNumber){ { 1 } }, z) &
          mcx_number_is_less (z, &mcx_sakke_q.value)))
    return mcx_fail (error, MCX_ERROR_IDENTITY,
        "the SAKKE master secret is not between 2 and q - 1; "
        "restore the file that holds it");
  return TRUE;
}

/* Writes [k]P, for a @k that is not 0. */
static void
write_multiple_of_base (const McxScalar *k, guint8 bytes[MCX_SAKKE_POINT_SIZE])
{
  McxAffine base, affine;
  McxPoint point;

  mcx_affine_set_base (&base);
  mcx_point_mul (&point, &base, k, MCX_SAKKE_Q_BITS);
  mcx_point_to_affine (&affine, &point, 1);
  mcx_affine_write (&affine, bytes);
}

G_GNUC_NO_INLINE static gboolean
make_secret (guint8 bytes[MCX_SAKKE_SCALAR_SIZE], GError **error)
{
  McxScalar z;

  do {
    if (!mcx_random (bytes, MCX_SAKKE_SCALAR_SIZE, error))
      return FALSE;
    bytes[0] &= 0xFFU >> (MCX_NUMBER_BITS - MCX_SAKKE_Q_BITS);
  } while (!read_secret (&z, bytes, NULL));
  return TRUE;
}

gboolean
mcx_sakke_make_secret (guint8 z[MCX_SAKKE_SCALAR_SIZE], GError **error)
{
  gboolean ok = make_secret (z, error);

  mcx_wipe_stack ();
  return ok;
}

G_GNUC_NO_INLINE static gboolean
make_public (const guint8 *secret, guint8 *point, GError **error)
{
  McxScalar z;

  if (!read_secret (&z, secret, error))
    return FALSE;
  write_multiple_of_base (&z, point);
  mcx_declassify (point, MCX_SAKKE_POINT_SIZE);
  return TRUE;
}

gboolean
mcx_sakke_make_public (const guint8 z[MCX_SAKKE_SCALAR_SIZE],
    guint8 point[MCX_SAKKE_POINT_SIZE], GError **error)
{
  gboolean ok = make_public (z, point, error);

  mcx_wipe_stack ();
  return ok;
}

/* RSK = [1 / (a + z)]P */
G_GNUC_NO_INLINE static gboolean
issue (const guint8 *secret, McxReader id, guint8 *rsk, GError **error)
{
  McxScalar z, k;

  if (!read_secret (&z, secret, error))
    return FALSE;
  mcx_scalar_reduce (&k, id);
  mcx_scalar_add (&k, &k, &z);
  if (mcx_declassify_mask (mcx_number_is_zero (&k)))
    return mcx_fail (error, MCX_ERROR_IDENTITY,
        "no RSK exists for this identifier under this master secret; "
        "make a new master secret");
  mcx_scalar_invert (&k, &k);
  write_multiple_of_base (&k, rsk);
  return TRUE;
}

gboolean
mcx_sakke_issue (const guint8 z[MCX_SAKKE_SCALAR_SIZE], McxReader id,
    guint8 rsk[MCX_SAKKE_POINT_SIZE], GError **error)
{
  gboolean ok = issue (z, id, rsk, error);

  mcx_wipe_stack ();
  return ok;
}
