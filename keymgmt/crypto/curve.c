/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "curve.h"

#include "sakke-parameters.h"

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
  McxFp power;

  mcx_fp_square (&power, z);
  mcx_fp_mul (&out->x, x, &power);
  mcx_fp_mul (&power, &power, z);
  mcx_fp_mul (&out->y, y, &power);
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

/* Montgomery's trick. Until its turn, out[i].x is the product of the z of
 * points 0 to i. */
void
mcx_point_to_affine (McxAffine *out, const McxPoint *points, gsize count)
{
  McxFp inverse, z_inverse;

  out[0].x = points[0].z;
  for (gsize i = 1; i < count; i++)
    mcx_fp_mul (&out[i].x, &out[i - 1].x, &points[i].z);
  mcx_fp_invert (&inverse, &out[count - 1].x);
  for (gsize i = count - 1; i > 0; i--) {
    mcx_fp_mul (&z_inverse, &inverse, &out[i - 1].x);
    mcx_fp_mul (&inverse, &inverse, &points[i].z);
    scale (&out[i], &points[i].x, &points[i].y, &z_inverse);
  }
  scale (&out[0], &points[0].x, &points[0].y, &inverse);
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

  mcx_fp_square (&zz, &point->z);
  mcx_fp_sub (&m, &point->x, &zz);
  mcx_fp_add (&t, &point->x, &zz);
  mcx_fp_mul (&m, &m, &t);
  triple (&m, &m);
  mcx_fp_square (&two_yy, &point->y);
  twice (&two_yy);
  mcx_fp_mul (&s, &point->x, &two_yy);
  twice (&s);
  mcx_fp_mul (&point->z, &point->y, &point->z);
  twice (&point->z);

  if (tangent) {
    mcx_fp_mul (&tangent->a, &m, &zz);
    mcx_fp_mul (&tangent->b, &m, &point->x);
    mcx_fp_sub (&tangent->b, &tangent->b, &two_yy);
    mcx_fp_mul (&tangent->c, &point->z, &zz);
  }

  mcx_fp_square (&point->x, &m);
  mcx_fp_sub (&point->x, &point->x, &s);
  mcx_fp_sub (&point->x, &point->x, &s);
  mcx_fp_sub (&s, &s, &point->x);
  mcx_fp_mul (&s, &s, &m);
  mcx_fp_square (&t, &two_yy);
  twice (&t);
  mcx_fp_sub (&point->y, &s, &t);
}

/* With h = a.x z^2 - x, r = a.y z^3 - y and v = x h^2:
 * x' = r^2 - h^3 - 2v, y' = r (v - x') - y h^3, z' = zh. The slope is r / z'.
 */
void
mcx_point_add_distinct (McxPoint *point, const McxAffine *a, McxLine *chord)
{
  McxAffine scaled;
  McxFp h, hhh, r, v, t;

  scale (&scaled, &a->x, &a->y, &point->z);
  mcx_fp_sub (&h, &scaled.x, &point->x);
  mcx_fp_sub (&r, &scaled.y, &point->y);
  mcx_fp_square (&t, &h);
  mcx_fp_mul (&hhh, &t, &h);
  mcx_fp_mul (&v, &t, &point->x);

  mcx_fp_square (&point->x, &r);
  mcx_fp_sub (&point->x, &point->x, &hhh);
  mcx_fp_sub (&point->x, &point->x, &v);
  mcx_fp_sub (&point->x, &point->x, &v);
  mcx_fp_sub (&v, &v, &point->x);
  mcx_fp_mul (&v, &v, &r);
  mcx_fp_mul (&t, &point->y, &hhh);
  mcx_fp_sub (&point->y, &v, &t);
  mcx_fp_mul (&point->z, &point->z, &h);

  if (chord) {
    chord->a = r;
    mcx_fp_mul (&chord->b, &r, &a->x);
    mcx_fp_mul (&t, &point->z, &a->y);
    mcx_fp_sub (&chord->b, &chord->b, &t);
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

void
mcx_point_add (McxPoint *point, const McxAffine *a)
{
  McxMask equal = mcx_point_equal (point, a);
  McxPoint doubled = *point;

  mcx_point_double (&doubled, NULL);
  add_unequal (point, a);
  point_copy_if (point, &doubled, equal);
}

/* multiples[i] is [i + 1]a. */
static void
make_multiples (McxAffine multiples[MCX_DIGIT_MAX], const McxAffine *a)
{
  McxPoint points[MCX_DIGIT_MAX];

  mcx_point_from_affine (&points[0], a);
  points[1] = points[0];
  mcx_point_double (&points[1], NULL);
  for (guint i = 2; i < MCX_DIGIT_MAX; i++) {
    points[i] = points[i - 1];
    mcx_point_add_distinct (&points[i], a, NULL);
  }
  mcx_point_to_affine (multiples, points, MCX_DIGIT_MAX);
}

/* Adds the multiple that @digit names, which must differ from @point. Every
 * entry is read, and the digit 0 costs the same as any other. */
static void
add_digit (
    McxPoint *point, const McxAffine multiples[MCX_DIGIT_MAX], McxDigit digit)
{
  McxAffine entry = multiples[0];
  McxPoint sum = *point;

  for (guint i = 1; i < MCX_DIGIT_MAX; i++) {
    McxMask wanted = mcx_mask_is_zero (digit.magnitude ^ (i + 1));

    mcx_fp_copy_if (&entry.x, &multiples[i].x, wanted);
    mcx_fp_copy_if (&entry.y, &multiples[i].y, wanted);
  }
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

  make_multiples (multiples, a);
  *out = (McxPoint){ .z = MCX_FP_ZERO };
  for (guint index = MCX_DIGIT_COUNT (bits); index-- > 0;) {
    for (guint i = 0; i < MCX_DIGIT_BITS; i++)
      mcx_point_double (out, NULL);
    add_digit (out, multiples, mcx_scalar_digit (k, index));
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
