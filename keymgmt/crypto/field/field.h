/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The field F_p of SAKKE. Everything is constant-time, and a result may be
 * stored over an operand.
 *
 * This is all that the curve and the pairing know of it: the limbs of an
 * element and its Montgomery radix are the field's own business. */
#pragma once

#include "modular.h"

#define MCX_FP_SIZE MCX_NUMBER_SIZE

typedef struct {
  McxNumber private_form;
} McxFp;

/* In any representation, zero is all zero bits. */
#define MCX_FP_ZERO ((McxFp){ { { 0 } } })

void mcx_fp_set_one (McxFp *out);

/* Sets @out to @number modulo p. */
void mcx_fp_set_number (McxFp *out, const McxNumber *number);

/* From and to big-endian bytes. Reading tells whether they were below p. */
G_GNUC_WARN_UNUSED_RESULT McxMask mcx_fp_read (
    McxFp *out, const guint8 bytes[MCX_FP_SIZE]);
void mcx_fp_write (const McxFp *a, guint8 bytes[MCX_FP_SIZE]);

void mcx_fp_add (McxFp *out, const McxFp *a, const McxFp *b);
void mcx_fp_sub (McxFp *out, const McxFp *a, const McxFp *b);
void mcx_fp_mul (McxFp *out, const McxFp *a, const McxFp *b);
void mcx_fp_square (McxFp *out, const McxFp *a);

#define MCX_FP_MAX_PRODUCTS 4U

typedef struct {
  McxFp *out;
  const McxFp *a, *b;
} McxFpProduct;

/* From 1 to MCX_FP_MAX_PRODUCTS products at once, which a vector unit does in
 * less time than one by one. All operands are read before any result is
 * stored. */
void mcx_fp_mul_many (const McxFpProduct *products, gsize count);

/* MCX_FP_MUL_MANY ({ &ab, &a, &b }, { &cc, &c, &c }); */
#define MCX_FP_MUL_MANY(...) \
  G_STMT_START \
  { \
    const McxFpProduct products_[] = { __VA_ARGS__ }; \
    G_STATIC_ASSERT (G_N_ELEMENTS (products_) <= MCX_FP_MAX_PRODUCTS); \
    mcx_fp_mul_many (products_, G_N_ELEMENTS (products_)); \
  } \
  G_STMT_END

/* 1 / a; 0 gives 0. */
void mcx_fp_invert (McxFp *out, const McxFp *a);

McxMask mcx_fp_is_zero (const McxFp *a);
McxMask mcx_fp_equal (const McxFp *a, const McxFp *b);

/* Where @mask is set, @out becomes @a, or its own negative. */
void mcx_fp_copy_if (McxFp *out, const McxFp *a, McxMask mask);
void mcx_fp_negate_if (McxFp *out, McxMask mask);

/* Copies entry @index of @table to @out, reading every entry. The table has
 * @count entries of @width elements each. An @index past the end gives zeros.
 */
void mcx_fp_select (
    McxFp *out, const McxFp *table, gsize width, gsize count, McxLimb index);

/* The elements in a structure that holds nothing else. */
#define MCX_FP_WIDTH(type) (sizeof (type) / sizeof (McxFp))

/* Inverts the first element of each of the @count entries of @table, which have
 * @width elements each, for the price of one inversion. @count is at least 1.
 * If one is 0, all become 0. */
void mcx_fp_invert_each (McxFp *table, gsize width, gsize count);
