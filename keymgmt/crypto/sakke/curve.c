/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "curve.h"

#include "crypto/field/field.h"
#include "crypto/field/sakke-parameters.h"

#define UNCOMPRESSED 0x04U

static void
twice (McxFp *a)
{
  mcx_fp_add (a, a, a);
}

static void
triple (McxFp *out, const McxFp *a)
{
  McxFp sum;

  mcx_fp_add (&sum, a, a);
  mcx_fp_add (out, &sum, a);
}

/* (x z^2, y z^3) */
static void
scale (McxAffine *out, const McxFp *x, const McxFp *y, const McxFp *z)
{
  McxFp zz, yz;

  MCX_FP_MUL_MANY ({ &zz, z, z }, { &yz, y, z });
  MCX_FP_MUL_MANY ({ &out->x, x, &zz }, { &out->y, &yz, &zz });
}

void
mcx_affine_set_base (McxAffine *out)
{
  mcx_fp_set_number (&out->x, &mcx_sakke_base_x);
  mcx_fp_set_number (&out->y, &mcx_sakke_base_y);
}

McxMask
mcx_affine_read (McxAffine *out, const guint8 bytes[MCX_POINT_SIZE])
{
  McxMask valid = mcx_mask_is_zero (bytes[0] ^ UNCOMPRESSED);
  McxFp left, right, three_x;

  valid &= mcx_fp_read (&out->x, bytes + 1);
  valid &= mcx_fp_read (&out->y, bytes + 1 + MCX_FP_SIZE);
  mcx_fp_square (&left, &out->y);
  mcx_fp_square (&right, &out->x);
  mcx_fp_mul (&right, &right, &out->x);
  triple (&three_x, &out->x);
  mcx_fp_sub (&right, &right, &three_x);
  return valid & mcx_fp_equal (&left, &right);
}

void
mcx_affine_write (const McxAffine *a, guint8 bytes[MCX_POINT_SIZE])
{
  bytes[0] = UNCOMPRESSED;
  mcx_fp_write (&a->x, bytes + 1);
  mcx_fp_write (&a->y, bytes + 1 + MCX_FP_SIZE);
}

void
mcx_point_from_affine (McxPoint *out, const McxAffine *a)
{
  out->x = a->x;
  out->y = a->y;
  mcx_fp_set_one (&out->z);
}

void
mcx_point_divide (McxAffine *out, const McxPoint *point, const McxFp *z_inverse)
{
  scale (out, &point->x, &point->y, z_inverse);
}

void
mcx_point_to_affine (McxAffine *out, const McxPoint *points, gsize count)
{
  for (gsize i = 0; i < count; i++)
    out[i].x = points[i].z;
  mcx_fp_invert_each ((McxFp *) out, MCX_FP_WIDTH (McxAffine), count);
  for (gsize i = 0; i < count; i++)
    mcx_point_divide (&out[i], &points[i], &out[i].x);
}

McxMask
mcx_point_is_infinity (const McxPoint *point)
{
  return mcx_fp_is_zero (&point->z);
}

McxMask
mcx_point_equal (const McxPoint *point, const McxAffine *a)
{
  McxAffine scaled;

  scale (&scaled, &a->x, &a->y, &point->z);
  return ~mcx_point_is_infinity (point) & mcx_fp_equal (&scaled.x, &point->x) &
      mcx_fp_equal (&scaled.y, &point->y);
}

/* With m = 3 (x - z^2) (x + z^2) and s = 4 x y^2:
 * x' = m^2 - 2s, y' = m (s - x') - 8 y^4, z' = 2yz. The slope is m / z'. */
void
mcx_point_double (McxPoint *point, McxLine *tangent)
{
  McxFp zz, two_yy, m, s, t;

  MCX_FP_MUL_MANY ({ &zz, &point->z, &point->z },
      { &two_yy, &point->y, &point->y }, { &point->z, &point->y, &point->z });
  twice (&two_yy);
  twice (&point->z);
  mcx_fp_sub (&m, &point->x, &zz);
  mcx_fp_add (&t, &point->x, &zz);
  MCX_FP_MUL_MANY (
      { &m, &m, &t }, { &s, &point->x, &two_yy }, { &t, &two_yy, &two_yy });
  triple (&m, &m);
  twice (&s);
  twice (&t);

  if (tangent) {
    MCX_FP_MUL_MANY ({ &point->x, &m, &m }, { &tangent->a, &m, &zz },
        { &tangent->b, &m, &point->x }, { &tangent->c, &point->z, &zz });
    mcx_fp_sub (&tangent->b, &tangent->b, &two_yy);
  } else {
    mcx_fp_square (&point->x, &m);
  }

  mcx_fp_sub (&point->x, &point->x, &s);
  mcx_fp_sub (&point->x, &point->x, &s);
  mcx_fp_sub (&s, &s, &point->x);
  mcx_fp_mul (&s, &s, &m);
  mcx_fp_sub (&point->y, &s, &t);
}

/* With h = a.x z^2 - x, r = a.y z^3 - y and v = x h^2:
 * x' = r^2 - h^3 - 2v, y' = r (v - x') - y h^3, z' = zh. The slope is r / z'.
 */
void
mcx_point_add_distinct (McxPoint *point, const McxAffine *a, McxLine *chord)
{
  McxAffine scaled;
  McxFp h, hhh, r, rr, v, t;

  scale (&scaled, &a->x, &a->y, &point->z);
  mcx_fp_sub (&h, &scaled.x, &point->x);
  mcx_fp_sub (&r, &scaled.y, &point->y);
  MCX_FP_MUL_MANY (
      { &t, &h, &h }, { &rr, &r, &r }, { &point->z, &point->z, &h });
  MCX_FP_MUL_MANY ({ &hhh, &t, &h }, { &v, &t, &point->x });

  mcx_fp_sub (&point->x, &rr, &hhh);
  mcx_fp_sub (&point->x, &point->x, &v);
  mcx_fp_sub (&point->x, &point->x, &v);
  mcx_fp_sub (&v, &v, &point->x);
  MCX_FP_MUL_MANY ({ &v, &v, &r }, { &t, &point->y, &hhh });
  mcx_fp_sub (&point->y, &v, &t);

  if (chord) {
    MCX_FP_MUL_MANY ({ &chord->b, &r, &a->x }, { &t, &point->z, &a->y });
    mcx_fp_sub (&chord->b, &chord->b, &t);
    chord->a = r;
    chord->c = point->z;
  }
}

static void
point_copy_if (McxPoint *out, const McxPoint *point, McxMask mask)
{
  mcx_fp_copy_if (&out->x, &point->x, mask);
  mcx_fp_copy_if (&out->y, &point->y, mask);
  mcx_fp_copy_if (&out->z, &point->z, mask);
}

/* Adds @a to a @point that is not @a, but may be infinity. */
static void
add_unequal (McxPoint *point, const McxAffine *a)
{
  McxMask was_infinity = mcx_point_is_infinity (point);
  McxPoint alone;

  mcx_point_from_affine (&alone, a);
  mcx_point_add_distinct (point, a, NULL);
  point_copy_if (point, &alone, was_infinity);
}

/* Scaling by the z of @other leads to a curve on which @other is affine. The
 * chord's formula holds there too, since it has no coefficient of the curve. */
void
mcx_point_add (McxPoint *point, const McxPoint *other)
{
  const McxAffine a = { other->x, other->y };
  McxPoint doubled = *other;
  McxAffine scaled;

  scale (&scaled, &point->x, &point->y, &other->z);
  point->x = scaled.x;
  point->y = scaled.y;

  McxMask equal = mcx_point_equal (point, &a);
  add_unequal (point, &a);
  mcx_fp_mul (&point->z, &point->z, &other->z);
  mcx_point_double (&doubled, NULL);
  point_copy_if (point, &doubled, equal);
}

void
mcx_point_list_multiples (McxPoint points[MCX_DIGIT_MAX], const McxAffine *a)
{
  mcx_point_from_affine (&points[0], a);
  points[1] = points[0];
  mcx_point_double (&points[1], NULL);
  for (guint i = 2; i < MCX_DIGIT_MAX; i++) {
    points[i] = points[i - 1];
    mcx_point_add_distinct (&points[i], a, NULL);
  }
}

void
mcx_point_add_digit (
    McxPoint *point, const McxAffine multiples[MCX_DIGIT_MAX], McxDigit digit)
{
  McxPoint sum = *point;
  McxAffine entry;

  mcx_fp_select ((McxFp *) &entry, (const McxFp *) multiples,
      MCX_FP_WIDTH (McxAffine), MCX_DIGIT_MAX, digit.magnitude - 1);
  mcx_fp_negate_if (&entry.y, digit.negative);
  add_unequal (&sum, &entry);
  point_copy_if (point, &sum, ~mcx_mask_is_zero (digit.magnitude));
}

/* No step adds a point to itself. That needs 32n = d modulo q, where n is the
 * value of the digits so far and d, not 0, the next. 32n comes near q only at
 * the last digit; as q = -5 modulo 32, d would be 5 and k would be q + 10. */
void
mcx_point_mul (
    McxPoint *out, const McxAffine *a, const McxScalar *k, guint bits)
{
  McxAffine multiples[MCX_DIGIT_MAX];
  McxPoint points[MCX_DIGIT_MAX];

  mcx_point_list_multiples (points, a);
  mcx_point_to_affine (multiples, points, MCX_DIGIT_MAX);
  *out = (McxPoint){ .z = MCX_FP_ZERO };
  for (guint index = MCX_DIGIT_COUNT (bits); index-- > 0;) {
    for (guint i = 0; i < MCX_DIGIT_BITS; i++)
      mcx_point_double (out, NULL);
    mcx_point_add_digit (out, multiples, mcx_scalar_digit (k, index));
  }
}

McxMask
mcx_affine_has_order_q (const McxAffine *a)
{
  McxPoint times_4, times_q;

  /* Orders 2 and 4 need their own test: mcx_point_mul() is not for them. */
  mcx_point_from_affine (&times_4, a);
  mcx_point_double (&times_4, NULL);
  mcx_point_double (&times_4, NULL);
  mcx_point_mul (&times_q, a, &mcx_sakke_q.value, MCX_SAKKE_Q_BITS);
  return ~mcx_point_is_infinity (&times_4) & mcx_point_is_infinity (&times_q);
}
