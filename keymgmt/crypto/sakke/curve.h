/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The curve y^2 = x^3 - 3x over F_p. Its points form a cyclic group of order
 * 4q, and SAKKE works in the subgroup of order q. Everything is constant-time.
 */
#pragma once

#include "crypto/field/field.h"
#include "scalar.h"

#define MCX_POINT_SIZE (1 + 2 * MCX_FP_SIZE)

/* A point other than infinity. */
typedef struct {
  McxFp x, y;
} McxAffine;

/* The point (x / z^2, y / z^3), or infinity if z is 0. */
typedef struct {
  McxFp x, y, z;
} McxPoint;

/* The line cy = ax - b, which is what the pairing needs of a step. */
typedef struct {
  McxFp a, b, c;
} McxLine;

/* The point P of the parameter set. */
void mcx_affine_set_base (McxAffine *out);

/* From and to 04 | x | y. Reading tells whether the bytes have that form, are
 * in range and lie on the curve; it says nothing of the point's order. */
G_GNUC_WARN_UNUSED_RESULT McxMask mcx_affine_read (
    McxAffine *out, const guint8 bytes[MCX_POINT_SIZE]);
void mcx_affine_write (const McxAffine *a, guint8 bytes[MCX_POINT_SIZE]);

void mcx_point_from_affine (McxPoint *out, const McxAffine *a);

/* Converts @count points, at least one, for the price of one inversion. If
 * one of them is infinity, all results are meaningless. */
void mcx_point_to_affine (McxAffine *out, const McxPoint *points, gsize count);

/* Converts @point, given 1 / z, for a caller who shares that inversion. */
void mcx_point_divide (
    McxAffine *out, const McxPoint *point, const McxFp *z_inverse);

McxMask mcx_point_is_infinity (const McxPoint *point);
McxMask mcx_point_equal (const McxPoint *point, const McxAffine *a);

/* Doubles any @point. @tangent may be NULL. */
void mcx_point_double (McxPoint *point, McxLine *tangent);

/* Adds @a to a @point that is neither @a nor infinity; in those two cases the
 * result is infinity, which is wrong. @chord may be NULL. */
void mcx_point_add_distinct (
    McxPoint *point, const McxAffine *a, McxLine *chord);

/* Adds @other, which is not infinity, to any @point. */
void mcx_point_add (McxPoint *point, const McxPoint *other);

/* points[i] becomes [i + 1]a, for an @a whose order q divides. */
void mcx_point_list_multiples (
    McxPoint points[MCX_DIGIT_MAX], const McxAffine *a);

/* Adds the one of those @multiples that @digit names, which must differ from
 * @point. Every entry is read, and the digit 0 costs the same as any other. */
void mcx_point_add_digit (
    McxPoint *point, const McxAffine multiples[MCX_DIGIT_MAX], McxDigit digit);

/* [k]a, for an @a whose order q divides and a @k of at most q. @bits is a
 * public bound, k < 2^bits, and sets the time taken. */
void mcx_point_mul (
    McxPoint *out, const McxAffine *a, const McxScalar *k, guint bits);

/* Whether @a, any point of the curve, has order q. */
G_GNUC_WARN_UNUSED_RESULT McxMask mcx_affine_has_order_q (const McxAffine *a);
