/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "eccsi-private.h"

#include "crypto/primitives.h"
#include "p256.h"

#include <string.h>

#define N MCX_ECCSI_SCALAR_SIZE
#define SIGNATURE_S N
#define SIGNATURE_PVT (2 * N)
#define POINT_X 1

/* One random number in 2^32 is of no use. So many in a row mean that OpenSSL
 * fails. */
#define MAX_DRAWS 8U

void
mcx_eccsi_key_clear (McxEccsiKey *key)
{
  mcx_wipe (key, sizeof *key);
}

gboolean
mcx_eccsi_draw (guint8 secret[N], guint *count, GError **error)
{
  return ++*count <= MAX_DRAWS ? mcx_random (secret, N, error)
                               : mcx_openssl_fail ("P-256", error);
}

gboolean
mcx_eccsi_is_point (const guint8 point[MCX_ECCSI_POINT_SIZE])
{
  g_autoptr (EC_POINT) parsed = mcx_p256_point_read (point);

  return parsed != NULL;
}

void
mcx_eccsi_hash_signer (
    const guint8 *kpak, McxReader id, const guint8 *pvt, guint8 hs[N])
{
  const McxReader parts[] = {
    { mcx_p256_base, MCX_ECCSI_POINT_SIZE },
    { kpak, MCX_ECCSI_POINT_SIZE },
    id,
    { pvt, MCX_ECCSI_POINT_SIZE },
  };

  mcx_sha256 (parts, G_N_ELEMENTS (parts), hs);
}

/* HE = hash (HS | r | M), modulo q. */
static BIGNUM *
hash_message (const guint8 hs[N], const guint8 r[N], McxReader message)
{
  const McxReader parts[] = { { hs, N }, { r, N }, message };
  guint8 he[N];

  mcx_sha256 (parts, G_N_ELEMENTS (parts), he);
  return mcx_p256_scalar_reduce (he);
}

/* Y = [HS]PVT + KPAK, which is [SSK]G; NULL if either is not a point. */
static EC_POINT *
signer_point (const guint8 *kpak, const guint8 *pvt, const guint8 hs[N])
{
  g_autoptr (EC_POINT) kpak_point = mcx_p256_point_read (kpak);
  g_autoptr (EC_POINT) pvt_point = mcx_p256_point_read (pvt);
  g_autoptr (BIGNUM) factor = mcx_p256_scalar_reduce (hs);

  return mcx_p256_mul_add (factor, pvt_point, kpak_point);
}

gboolean
mcx_eccsi_check_secret (
    const guint8 secret[N], const gchar *name, GError **error)
{
  g_autoptr (BIGNUM) scalar = mcx_p256_scalar_read (secret);

  if (!scalar)
    return mcx_fail (error, MCX_ERROR_IDENTITY,
        "the %s is zero or not below the order of P-256; "
        "restore the file that holds it",
        name);
  return TRUE;
}

gboolean
mcx_eccsi_validate (const guint8 kpak[MCX_ECCSI_POINT_SIZE], McxReader id,
    const McxEccsiKey *key)
{
  guint8 hs[N], expected[MCX_ECCSI_POINT_SIZE], found[MCX_ECCSI_POINT_SIZE];

  mcx_eccsi_hash_signer (kpak, id, key->pvt, hs);
  g_autoptr (EC_POINT) y = signer_point (kpak, key->pvt, hs);
  g_autoptr (BIGNUM) ssk = mcx_p256_scalar_read (key->ssk);
  return mcx_p256_point_write (y, expected) && mcx_p256_mul_base (ssk, found) &&
      mcx_secret_equal (expected, found, sizeof found);
}

gboolean
mcx_eccsi_sign_with (const guint8 kpak[MCX_ECCSI_POINT_SIZE], McxReader id,
    const McxEccsiKey *key, McxReader message,
    const guint8 j[MCX_ECCSI_SCALAR_SIZE],
    guint8 signature[MCX_ECCSI_SIGNATURE_SIZE])
{
  g_autoptr (BIGNUM) ssk = mcx_p256_scalar_read (key->ssk);
  g_autoptr (BIGNUM) ephemeral = mcx_p256_scalar_read (j);
  guint8 hs[N], point_j[MCX_ECCSI_POINT_SIZE];

  if (!mcx_p256_mul_base (ephemeral, point_j))
    return FALSE;
  mcx_eccsi_hash_signer (kpak, id, key->pvt, hs);

  g_autoptr (BIGNUM) r = mcx_p256_scalar_reduce (point_j + POINT_X);
  g_autoptr (BIGNUM) he = hash_message (hs, point_j + POINT_X, message);
  g_autoptr (BIGNUM) divisor = mcx_p256_scalar_mul_add (r, ssk, he);
  if (!mcx_p256_scalar_is_nonzero (r) || !mcx_p256_scalar_is_nonzero (divisor))
    return FALSE;

  /* On P-256 q < 2^256, so step 6 of 5.2.1 never changes s. */
  g_autoptr (BIGNUM) inverse = mcx_p256_scalar_invert (divisor);
  g_autoptr (BIGNUM) s = mcx_p256_scalar_mul (inverse, ephemeral);
  memcpy (signature, point_j + POINT_X, N);
  memcpy (signature + SIGNATURE_PVT, key->pvt, sizeof key->pvt);
  return mcx_p256_scalar_write (s, signature + SIGNATURE_S);
}

gboolean
mcx_eccsi_sign (const guint8 kpak[MCX_ECCSI_POINT_SIZE], McxReader id,
    const McxEccsiKey *key, McxReader message,
    guint8 signature[MCX_ECCSI_SIGNATURE_SIZE], GError **error)
{
  guint8 j[N];
  gboolean done = FALSE;

  if (!mcx_eccsi_check_secret (key->ssk, "SSK", error))
    return FALSE;
  for (guint count = 0; !done && mcx_eccsi_draw (j, &count, error);)
    done = mcx_eccsi_sign_with (kpak, id, key, message, j, signature);
  mcx_wipe (j, sizeof j);
  return done;
}

gboolean
mcx_eccsi_verify (const guint8 kpak[MCX_ECCSI_POINT_SIZE], McxReader id,
    McxReader message, const guint8 signature[MCX_ECCSI_SIGNATURE_SIZE])
{
  g_autoptr (BIGNUM) r = mcx_p256_scalar_reduce (signature);
  g_autoptr (BIGNUM) s = mcx_p256_scalar_read (signature + SIGNATURE_S);
  guint8 hs[N], found[MCX_ECCSI_POINT_SIZE];

  /* With r = 0 modulo q, the signer's key would drop out of the equation. */
  if (!mcx_p256_scalar_is_nonzero (r) || !s)
    return FALSE;
  mcx_eccsi_hash_signer (kpak, id, signature + SIGNATURE_PVT, hs);
  g_autoptr (EC_POINT) y = signer_point (kpak, signature + SIGNATURE_PVT, hs);
  if (!y)
    return FALSE;

  /* J = [s HE]G + [s r]Y */
  g_autoptr (BIGNUM) he = hash_message (hs, signature, message);
  g_autoptr (BIGNUM) s_he = mcx_p256_scalar_mul (s, he);
  g_autoptr (BIGNUM) s_r = mcx_p256_scalar_mul (s, r);
  g_autoptr (EC_POINT) point_j = mcx_p256_mul_both (s_he, s_r, y);

  /* Comparing bytes also refuses r >= p, which no x is, and a J at infinity,
   * which is written as zeros. */
  return mcx_p256_point_write (point_j, found) &&
      memcmp (found + POINT_X, signature, N) == 0;
}
