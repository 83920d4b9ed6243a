/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "pairing.h"

#include "base/secret.h"
#include "crypto/field/sakke-parameters.h"
#include "pf.h"

/* Each step doubles the walk, or adds the fixed point or its negative. */
typedef enum {
  STEP_SUBTRACT = -1,
  STEP_DOUBLE,
  STEP_ADD
} Step;

/* The steps that lead to q - 1. They are public. Its non-adjacent form, of
 * whose digits only a third are not 0, comes out lowest digit first. */
static void
list_steps (gint8 steps[MCX_PAIRING_STEPS])
{
  const McxNumber *q = &mcx_sakke_q.value;
  guint left = MCX_PAIRING_STEPS;
  McxLimb carry = 0;

  steps[--left] = STEP_DOUBLE; /* q - 1 differs from q in bit 0 alone */
  for (guint i = 1; left > 0; i++) {
    McxLimb value = mcx_number_bit (q, i) + carry;

    carry = (value + mcx_number_bit (q, i + 1)) / 2;
    if (value == 1)
      steps[--left] = carry ? STEP_SUBTRACT : STEP_ADD;
    if (left > 0)
      steps[--left] = STEP_DOUBLE;
  }
}

typedef struct {
  McxPoint point;
  McxAffine fixed, negative;
} Walk;

static void
walk_init (Walk *walk, const McxAffine *fixed)
{
  mcx_point_from_affine (&walk->point, fixed);
  walk->fixed = walk->negative = *fixed;
  mcx_fp_sub (&walk->negative.y, &MCX_FP_ZERO, &fixed->y);
}

static void
walk_on (Walk *walk, Step step, McxLine *line)
{
  if (step == STEP_DOUBLE)
    mcx_point_double (&walk->point, line);
  else
    mcx_point_add_distinct (
        &walk->point, step == STEP_ADD ? &walk->fixed : &walk->negative, line);
}

/* The power c = (p + 1) / q = 4. */
static void
finish (McxFp *out, McxPf *v)
{
  mcx_pf_square (v);
  mcx_pf_square (v);
  mcx_pf_to_representative (out, v);
}

/* Each line is taken at (-x, iy), the image of @other under the distortion map.
 * Vertical lines have values in F_p, which are 1 in PF_p, and are left out.
 *
 * For a point of order q, the walk meets no exception of the addition formula
 * and ends at [q - 1]fixed = -fixed. For any other point it ends elsewhere, or
 * meets an exception and stays at infinity from then on. */
McxMask
mcx_pairing (McxFp *out, const McxAffine *fixed, const McxAffine *other)
{
  gint8 steps[MCX_PAIRING_STEPS];
  McxPf v, value;
  McxLine line;
  Walk walk;

  list_steps (steps);
  walk_init (&walk, fixed);
  mcx_pf_set_one (&v);
  for (guint i = 0; i < MCX_PAIRING_STEPS; i++) {
    if (steps[i] == STEP_DOUBLE)
      mcx_pf_square (&v);
    walk_on (&walk, steps[i], &line);
    MCX_FP_MUL_MANY (
        { &value.re, &line.a, &other->x }, { &value.im, &line.c, &other->y });
    mcx_fp_add (&value.re, &value.re, &line.b);
    mcx_pf_mul (&v, &value);
  }
  finish (out, &v);
  return mcx_point_equal (&walk.point, &walk.negative);
}

/* The walk never reaches infinity, so no line is vertical and no c is 0. */
void
mcx_pairing_lines_init (McxPairingLines *lines, const McxAffine *fixed)
{
  g_autofree McxFp *c = g_new (McxFp, MCX_PAIRING_STEPS);
  gint8 steps[MCX_PAIRING_STEPS];
  McxLine line;
  Walk walk;

  list_steps (steps);
  walk_init (&walk, fixed);
  for (guint i = 0; i < MCX_PAIRING_STEPS; i++) {
    walk_on (&walk, steps[i], &line);
    lines->steps[i].a = line.a;
    lines->steps[i].b = line.b;
    c[i] = line.c;
  }
  mcx_fp_invert_each (c, 1, MCX_PAIRING_STEPS);
  for (guint i = 0; i < MCX_PAIRING_STEPS; i++) {
    McxFp *a = &lines->steps[i].a, *b = &lines->steps[i].b;

    MCX_FP_MUL_MANY ({ a, a, &c[i] }, { b, b, &c[i] });
  }
  mcx_wipe (c, MCX_PAIRING_STEPS * sizeof *c);
}

/* A line's value ax + b + iy is iy (1 + it), with t = -(ax + b) / y. The factor
 * iy has order 2 in PF_p, so the final power removes it. Only the point of
 * order 2 has y = 0; each t is then 0, and the result is 1, as it should be. */
void
mcx_pairing_from_lines (
    McxFp *out, const McxPairingLines *lines, const McxAffine *other)
{
  gint8 steps[MCX_PAIRING_STEPS];
  McxFp for_a, for_b, t, u;
  McxPf v;

  mcx_fp_sub (&for_b, &MCX_FP_ZERO, &other->y);
  mcx_fp_invert (&for_b, &for_b);
  mcx_fp_mul (&for_a, &for_b, &other->x);
  list_steps (steps);
  mcx_pf_set_one (&v);
  for (guint i = 0; i < MCX_PAIRING_STEPS; i++) {
    if (steps[i] == STEP_DOUBLE)
      mcx_pf_square (&v);
    MCX_FP_MUL_MANY (
        { &t, &lines->steps[i].a, &for_a }, { &u, &lines->steps[i].b, &for_b });
    mcx_fp_add (&t, &t, &u);
    mcx_pf_mul_representative (&v, &t);
  }
  finish (out, &v);
}
