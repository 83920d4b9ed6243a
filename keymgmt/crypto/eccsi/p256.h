/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What ECCSI needs of OpenSSL's P-256. Results are new objects. Numbers carry
 * the constant-time flag, and g_autoptr clears them. Where OpenSSL fails the
 * result is NULL or FALSE, as it is where an argument is NULL. So a chain of
 * operations needs a check only at its end. */
#pragma once

#include "crypto/libcrypto.h"

#define MCX_P256_SCALAR_SIZE 32U
#define MCX_P256_POINT_SIZE 65U

/* The base point G as 04 | x | y. */
extern const guint8 mcx_p256_base[MCX_P256_POINT_SIZE];

/* The number in @bytes; NULL unless it is from 1 to q - 1. */
BIGNUM *mcx_p256_scalar_read (const guint8 bytes[MCX_P256_SCALAR_SIZE]);

/* The public number in @bytes, modulo q. */
BIGNUM *mcx_p256_scalar_reduce (const guint8 bytes[MCX_P256_SCALAR_SIZE]);

MCX_CHECKED gboolean mcx_p256_scalar_is_nonzero (const BIGNUM *a);

MCX_CHECKED gboolean mcx_p256_scalar_write (
    const BIGNUM *a, guint8 bytes[MCX_P256_SCALAR_SIZE]);

/* a b, a b + c and 1 / a, all modulo q. */
BIGNUM *mcx_p256_scalar_mul (const BIGNUM *a, const BIGNUM *b);
BIGNUM *mcx_p256_scalar_mul_add (
    const BIGNUM *a, const BIGNUM *b, const BIGNUM *c);
BIGNUM *mcx_p256_scalar_invert (const BIGNUM *a);

/* NULL unless @bytes is 04 | x | y, in range and on the curve. */
EC_POINT *mcx_p256_point_read (const guint8 bytes[MCX_P256_POINT_SIZE]);

/* Writes 04 | x | y; the point at infinity becomes all zeros. */
MCX_CHECKED gboolean mcx_p256_point_write (
    const EC_POINT *point, guint8 bytes[MCX_P256_POINT_SIZE]);

/* Writes [k]G. @k may be secret. */
MCX_CHECKED gboolean mcx_p256_mul_base (
    const BIGNUM *k, guint8 bytes[MCX_P256_POINT_SIZE]);

/* [a]G + [b]B and [a]A + B, for public values only. */
EC_POINT *mcx_p256_mul_both (
    const BIGNUM *a, const BIGNUM *b, const EC_POINT *point_b);
EC_POINT *mcx_p256_mul_add (
    const BIGNUM *a, const EC_POINT *point_a, const EC_POINT *point_b);
