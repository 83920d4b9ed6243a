/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "p256.h"

#include <openssl/err.h>
#include <openssl/obj_mac.h>
#include <string.h>

typedef struct {
  EC_GROUP *group;
  const BIGNUM *q;
  BN_MONT_CTX *modulo_q;
  guint8 base[MCX_P256_POINT_SIZE];
} Curve;

static void
encode (const EC_GROUP *group, const EC_POINT *point, guint8 *bytes)
{
  memset (bytes, 0, MCX_P256_POINT_SIZE);
  MCX_OPENSSL_MUST (EC_POINT_point2oct (group, point,
      POINT_CONVERSION_UNCOMPRESSED, bytes, MCX_P256_POINT_SIZE, NULL));
}

static const Curve *
p256 (void)
{
  static Curve curve;
  static gsize ready;

  if (g_once_init_enter (&ready)) {
    curve.group = EC_GROUP_new_by_curve_name (NID_X9_62_prime256v1);
    MCX_OPENSSL_MUST (curve.group);
    curve.q = EC_GROUP_get0_order (curve.group);
    curve.modulo_q = EC_GROUP_get_mont_data (curve.group);
    MCX_OPENSSL_MUST (curve.modulo_q);
    encode (curve.group, EC_GROUP_get0_generator (curve.group), curve.base);
    g_once_init_leave (&ready, 1);
  }
  return &curve;
}

const guint8 *
mcx_p256_base (void)
{
  return p256 ()->base;
}

static BIGNUM *
scalar_new (void)
{
  BIGNUM *a = BN_secure_new ();

  MCX_OPENSSL_MUST (a);
  BN_set_flags (a, BN_FLG_CONSTTIME);
  return a;
}

static BN_CTX *
scratch_new (void)
{
  BN_CTX *scratch = BN_CTX_secure_new ();

  MCX_OPENSSL_MUST (scratch);
  return scratch;
}

BIGNUM *
mcx_p256_scalar_read (const guint8 bytes[MCX_P256_SCALAR_SIZE])
{
  g_autoptr (BIGNUM) a = scalar_new ();

  MCX_OPENSSL_MUST (BN_bin2bn (bytes, MCX_P256_SCALAR_SIZE, a));
  if (BN_is_zero (a) || BN_ucmp (a, p256 ()->q) >= 0)
    return NULL;
  return g_steal_pointer (&a);
}

BIGNUM *
mcx_p256_scalar_reduce (const guint8 bytes[MCX_P256_SCALAR_SIZE])
{
  BIGNUM *a = scalar_new ();

  MCX_OPENSSL_MUST (BN_bin2bn (bytes, MCX_P256_SCALAR_SIZE, a));
  /* Once is enough: 2 q > 2^256. */
  if (BN_ucmp (a, p256 ()->q) >= 0)
    MCX_OPENSSL_MUST (BN_sub (a, a, p256 ()->q));
  return a;
}

void
mcx_p256_scalar_write (const BIGNUM *a, guint8 bytes[MCX_P256_SCALAR_SIZE])
{
  MCX_OPENSSL_MUST (BN_bn2binpad (a, bytes, MCX_P256_SCALAR_SIZE) > 0);
}

/* Montgomery products, since BN_mod_mul() divides, in variable time. */
BIGNUM *
mcx_p256_scalar_mul (const BIGNUM *a, const BIGNUM *b)
{
  g_autoptr (BN_CTX) scratch = scratch_new ();
  BN_MONT_CTX *modulo_q = p256 ()->modulo_q;
  BIGNUM *out = scalar_new ();

  MCX_OPENSSL_MUST (BN_to_montgomery (out, a, modulo_q, scratch) &&
      BN_mod_mul_montgomery (out, out, b, modulo_q, scratch));
  return out;
}

BIGNUM *
mcx_p256_scalar_mul_add (const BIGNUM *a, const BIGNUM *b, const BIGNUM *c)
{
  BIGNUM *out = mcx_p256_scalar_mul (a, b);

  MCX_OPENSSL_MUST (BN_mod_add_quick (out, out, c, p256 ()->q));
  return out;
}

/* a^(q - 2), since the steps of Euclid's algorithm depend on a. */
BIGNUM *
mcx_p256_scalar_invert (const BIGNUM *a)
{
  const Curve *curve = p256 ();
  g_autoptr (BN_CTX) scratch = scratch_new ();
  g_autoptr (BIGNUM) exponent = BN_dup (curve->q);
  BIGNUM *out = scalar_new ();

  MCX_OPENSSL_MUST (exponent && BN_sub_word (exponent, 2) &&
      BN_mod_exp_mont_consttime (
          out, a, exponent, curve->q, scratch, curve->modulo_q));
  return out;
}

static EC_POINT *
point_new (void)
{
  EC_POINT *point = EC_POINT_new (p256 ()->group);

  MCX_OPENSSL_MUST (point);
  return point;
}

EC_POINT *
mcx_p256_point_read (const guint8 bytes[MCX_P256_POINT_SIZE])
{
  g_autoptr (EC_POINT) point = point_new ();

  /* OpenSSL checks range and curve, but would take the hybrid forms too. */
  if (bytes[0] != POINT_CONVERSION_UNCOMPRESSED)
    return NULL;

  /* The thread's error queue is shared with the application. */
  ERR_set_mark ();
  int ok = EC_POINT_oct2point (
      p256 ()->group, point, bytes, MCX_P256_POINT_SIZE, NULL);
  ERR_pop_to_mark ();
  return ok ? g_steal_pointer (&point) : NULL;
}

void
mcx_p256_point_write (const EC_POINT *point, guint8 bytes[MCX_P256_POINT_SIZE])
{
  encode (p256 ()->group, point, bytes);
}

static EC_POINT *
multiply (const BIGNUM *of_base, const BIGNUM *of_point, const EC_POINT *point)
{
  g_autoptr (BN_CTX) scratch = scratch_new ();
  EC_POINT *out = point_new ();

  MCX_OPENSSL_MUST (
      EC_POINT_mul (p256 ()->group, out, of_base, point, of_point, scratch));
  return out;
}

/* Only a product with a single term is constant-time in every OpenSSL build. */
void
mcx_p256_mul_base (const BIGNUM *k, guint8 bytes[MCX_P256_POINT_SIZE])
{
  g_autoptr (EC_POINT) point = multiply (k, NULL, NULL);

  mcx_p256_point_write (point, bytes);
}

EC_POINT *
mcx_p256_mul_both (const BIGNUM *a, const BIGNUM *b, const EC_POINT *point_b)
{
  return multiply (a, b, point_b);
}

EC_POINT *
mcx_p256_mul_add (
    const BIGNUM *a, const EC_POINT *point_a, const EC_POINT *point_b)
{
  EC_POINT *out = multiply (NULL, a, point_a);

  MCX_OPENSSL_MUST (EC_POINT_add (p256 ()->group, out, out, point_b, NULL));
  return out;
}
