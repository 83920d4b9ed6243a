/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "p256.h"

#include <openssl/err.h>
#include <string.h>

/* RFC 6507, appendix A */
const guint8 mcx_p256_base[] = { 0x04, 0x6b, 0x17, 0xd1, 0xf2, 0xe1, 0x2c, 0x42,
  0x47, 0xf8, 0xbc, 0xe6, 0xe5, 0x63, 0xa4, 0x40, 0xf2, 0x77, 0x03, 0x7d, 0x81,
  0x2d, 0xeb, 0x33, 0xa0, 0xf4, 0xa1, 0x39, 0x45, 0xd8, 0x98, 0xc2, 0x96, 0x4f,
  0xe3, 0x42, 0xe2, 0xfe, 0x1a, 0x7f, 0x9b, 0x8e, 0xe7, 0xeb, 0x4a, 0x7c, 0x0f,
  0x9e, 0x16, 0x2b, 0xce, 0x33, 0x57, 0x6b, 0x31, 0x5e, 0xce, 0xcb, 0xb6, 0x40,
  0x68, 0x37, 0xbf, 0x51, 0xf5 };

static const EC_GROUP *
get_group (void)
{
  const McxAlgorithms *algorithms = mcx_openssl_get (NULL);

  return algorithms ? algorithms->p256 : NULL;
}

/* Only once there is a scalar or a point, and so a group. */
static const BIGNUM *
get_order (void)
{
  return EC_GROUP_get0_order (get_group ());
}

static BIGNUM *
scalar_new (void)
{
  BIGNUM *a = get_group () ? BN_secure_new () : NULL;

  if (a)
    BN_set_flags (a, BN_FLG_CONSTTIME);
  return a;
}

BIGNUM *
mcx_p256_scalar_read (const guint8 bytes[MCX_P256_SCALAR_SIZE])
{
  g_autoptr (BIGNUM) a = scalar_new ();

  if (!a || !BN_bin2bn (bytes, MCX_P256_SCALAR_SIZE, a) || BN_is_zero (a) ||
      BN_ucmp (a, get_order ()) >= 0)
    return NULL;
  return g_steal_pointer (&a);
}

BIGNUM *
mcx_p256_scalar_reduce (const guint8 bytes[MCX_P256_SCALAR_SIZE])
{
  g_autoptr (BIGNUM) a = scalar_new ();

  if (!a || !BN_bin2bn (bytes, MCX_P256_SCALAR_SIZE, a))
    return NULL;
  /* Once is enough: 2 q > 2^256. */
  if (BN_ucmp (a, get_order ()) >= 0 && !BN_sub (a, a, get_order ()))
    return NULL;
  return g_steal_pointer (&a);
}

gboolean
mcx_p256_scalar_is_nonzero (const BIGNUM *a)
{
  return a && !BN_is_zero (a);
}

gboolean
mcx_p256_scalar_write (const BIGNUM *a, guint8 bytes[MCX_P256_SCALAR_SIZE])
{
  return a && BN_bn2binpad (a, bytes, MCX_P256_SCALAR_SIZE) > 0;
}

/* Montgomery products, since BN_mod_mul() divides, in variable time. */
BIGNUM *
mcx_p256_scalar_mul (const BIGNUM *a, const BIGNUM *b)
{
  g_autoptr (BN_CTX) scratch = BN_CTX_secure_new ();
  g_autoptr (BIGNUM) out = scalar_new ();
  BN_MONT_CTX *modulo_q = out ? EC_GROUP_get_mont_data (get_group ()) : NULL;

  if (!a || !b || !scratch || !modulo_q ||
      !BN_to_montgomery (out, a, modulo_q, scratch) ||
      !BN_mod_mul_montgomery (out, out, b, modulo_q, scratch))
    return NULL;
  return g_steal_pointer (&out);
}

BIGNUM *
mcx_p256_scalar_mul_add (const BIGNUM *a, const BIGNUM *b, const BIGNUM *c)
{
  g_autoptr (BIGNUM) out = mcx_p256_scalar_mul (a, b);

  if (!out || !c || !BN_mod_add_quick (out, out, c, get_order ()))
    return NULL;
  return g_steal_pointer (&out);
}

/* a^(q - 2), since the steps of Euclid's algorithm depend on a. */
BIGNUM *
mcx_p256_scalar_invert (const BIGNUM *a)
{
  g_autoptr (BN_CTX) scratch = BN_CTX_secure_new ();
  g_autoptr (BIGNUM) out = scalar_new ();
  g_autoptr (BIGNUM) exponent = out ? BN_dup (get_order ()) : NULL;

  if (!a || !scratch || !exponent || !BN_sub_word (exponent, 2) ||
      !BN_mod_exp_mont_consttime (out, a, exponent, get_order (), scratch,
          EC_GROUP_get_mont_data (get_group ())))
    return NULL;
  return g_steal_pointer (&out);
}

static EC_POINT *
point_new (void)
{
  const EC_GROUP *group = get_group ();

  return group ? EC_POINT_new (group) : NULL;
}

EC_POINT *
mcx_p256_point_read (const guint8 bytes[MCX_P256_POINT_SIZE])
{
  g_autoptr (EC_POINT) point = point_new ();

  /* OpenSSL checks range and curve, but would take the hybrid forms too. */
  if (!point || bytes[0] != POINT_CONVERSION_UNCOMPRESSED)
    return NULL;

  /* The thread's error queue is shared with the application. */
  ERR_set_mark ();
  int ok = EC_POINT_oct2point (
      get_group (), point, bytes, MCX_P256_POINT_SIZE, NULL);
  ERR_pop_to_mark ();
  return ok ? g_steal_pointer (&point) : NULL;
}

gboolean
mcx_p256_point_write (const EC_POINT *point, guint8 bytes[MCX_P256_POINT_SIZE])
{
  memset (bytes, 0, MCX_P256_POINT_SIZE);
  return point &&
      EC_POINT_point2oct (get_group (), point, POINT_CONVERSION_UNCOMPRESSED,
          bytes, MCX_P256_POINT_SIZE, NULL) > 0;
}

/* OpenSSL leaves out a term that is NULL, so callers check those they give. */
static EC_POINT *
multiply (const BIGNUM *of_base, const BIGNUM *of_point, const EC_POINT *point)
{
  g_autoptr (BN_CTX) scratch = BN_CTX_secure_new ();
  g_autoptr (EC_POINT) out = point_new ();

  if (!scratch || !out ||
      !EC_POINT_mul (get_group (), out, of_base, point, of_point, scratch))
    return NULL;
  return g_steal_pointer (&out);
}

/* Only a product with a single term is constant-time in every OpenSSL build. */
gboolean
mcx_p256_mul_base (const BIGNUM *k, guint8 bytes[MCX_P256_POINT_SIZE])
{
  g_autoptr (EC_POINT) point = k ? multiply (k, NULL, NULL) : NULL;

  return mcx_p256_point_write (point, bytes);
}

EC_POINT *
mcx_p256_mul_both (const BIGNUM *a, const BIGNUM *b, const EC_POINT *point_b)
{
  return a && b && point_b ? multiply (a, b, point_b) : NULL;
}

EC_POINT *
mcx_p256_mul_add (
    const BIGNUM *a, const EC_POINT *point_a, const EC_POINT *point_b)
{
  g_autoptr (EC_POINT) out = a && point_a ? multiply (NULL, a, point_a) : NULL;

  if (!out || !point_b || !EC_POINT_add (get_group (), out, out, point_b, NULL))
    return NULL;
  return g_steal_pointer (&out);
}
