/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* SAKKE parameter set 1 (RFC 6509, appendix A). */
#pragma once

#include "modular.h"

/* The field's prime p, and the prime q = (p + 1) / 4. */
extern const McxModulus mcx_sakke_p;
extern const McxModulus mcx_sakke_q;
#define MCX_SAKKE_Q_BITS 1022U

/* The point P of order q, and g = <P, P>. */
extern const McxNumber mcx_sakke_base_x;
extern const McxNumber mcx_sakke_base_y;
extern const McxNumber mcx_sakke_g;
