/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Each entry point of SAKKE does its work in a function that is not inlined,
 * and then wipes the stack that this used. */
#include "kms-crypto.h"

#include "crypto/eccsi/eccsi-private.h"
#include "crypto/eccsi/p256.h"
#include "crypto/field/sakke-parameters.h"
#include "crypto/primitives.h"
#include "crypto/sakke/curve.h"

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

gboolean
mcx_eccsi_make_secret (guint8 ksak[MCX_ECCSI_SCALAR_SIZE], GError **error)
{
  gboolean done = FALSE;

  for (guint count = 0; !done && mcx_eccsi_draw (ksak, &count, error);)
    done = mcx_eccsi_check_secret (ksak, "KSAK", NULL);
  return done;
}

gboolean
mcx_eccsi_make_public (const guint8 ksak[MCX_ECCSI_SCALAR_SIZE],
    guint8 kpak[MCX_ECCSI_POINT_SIZE], GError **error)
{
  if (!mcx_eccsi_check_secret (ksak, "KSAK", error))
    return FALSE;

  g_autoptr (BIGNUM) secret = mcx_p256_scalar_read (ksak);
  return mcx_p256_mul_base (secret, kpak) || mcx_openssl_fail ("P-256", error);
}

gboolean
mcx_eccsi_issue_with (const guint8 ksak[MCX_ECCSI_SCALAR_SIZE], McxReader id,
    const guint8 v[MCX_ECCSI_SCALAR_SIZE], McxEccsiKey *key)
{
  g_autoptr (BIGNUM) secret = mcx_p256_scalar_read (ksak);
  g_autoptr (BIGNUM) ephemeral = mcx_p256_scalar_read (v);
  guint8 kpak[MCX_ECCSI_POINT_SIZE], hs[MCX_ECCSI_SCALAR_SIZE];

  if (!mcx_p256_mul_base (secret, kpak) ||
      !mcx_p256_mul_base (ephemeral, key->pvt))
    return FALSE;
  mcx_eccsi_hash_signer (kpak, id, key->pvt, hs);

  g_autoptr (BIGNUM) factor = mcx_p256_scalar_reduce (hs);
  g_autoptr (BIGNUM) ssk = mcx_p256_scalar_mul_add (factor, ephemeral, secret);
  /* 5.1.1, step 5: with HS = 0 the SSK would be the KSAK. */
  return mcx_p256_scalar_is_nonzero (factor) &&
      mcx_p256_scalar_is_nonzero (ssk) && mcx_p256_scalar_write (ssk, key->ssk);
}

gboolean
mcx_eccsi_issue (const guint8 ksak[MCX_ECCSI_SCALAR_SIZE], McxReader id,
    McxEccsiKey *key, GError **error)
{
  guint8 v[MCX_ECCSI_SCALAR_SIZE];
  gboolean done = FALSE;

  if (!mcx_eccsi_check_secret (ksak, "KSAK", error))
    return FALSE;
  for (guint count = 0; !done && mcx_eccsi_draw (v, &count, error);)
    done = mcx_eccsi_issue_with (ksak, id, v, key);
  mcx_wipe (v, sizeof v);
  return done;
}
