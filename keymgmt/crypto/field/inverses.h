/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Many inversions in F_p for the price of one. Constant-time. */
#pragma once

#include "field.h"

/* The elements in a structure that holds nothing else. */
#define MCX_FP_WIDTH(type) (sizeof (type) / sizeof (McxFp))

/* Inverts the first element of each of the @count entries of @table, which have
 * @width elements each. @count is at least 1. If one is 0, all become 0. */
void mcx_fp_invert_each (McxFp *table, gsize width, gsize count);
