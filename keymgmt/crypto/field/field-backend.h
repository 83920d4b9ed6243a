/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The operations of the field that are worth writing for a processor. All back
 * ends hold an element alike, so their results agree bit for bit. */
#pragma once

#include "field.h"

#if defined(__x86_64__) && defined(__LP64__) && MCX_LIMB_BITS == 64
#define MCX_FIELD_X86_64 1
#endif

/* The contracts are those of field.h. A secret mask or index comes by address,
 * so that vector code need not hold it in a general register. */
typedef struct {
  const gchar *name;
  gboolean (*is_supported) (void);
  void (*add) (McxFp *out, const McxFp *a, const McxFp *b);
  void (*sub) (McxFp *out, const McxFp *a, const McxFp *b);
  void (*mul_many) (const McxFpProduct *products, gsize count);
  void (*copy_if) (McxFp *out, const McxFp *a, const McxMask *mask);
  void (*select) (McxFp *out, const McxFp *table, gsize width, gsize count,
      const McxLimb *index);
} McxFieldBackend;

extern const McxFieldBackend mcx_field_portable;
#ifdef MCX_FIELD_X86_64
extern const McxFieldBackend mcx_field_adx;
extern const McxFieldBackend mcx_field_ifma;
#endif

/* Those of this build, the fastest first, and then NULL. */
extern const McxFieldBackend *const mcx_field_backends[];

/* The one behind field.h: the one that MCX_FIELD names, if the processor has
 * it, or else the fastest that it has. */
const McxFieldBackend *mcx_field_backend (void);

/* The portable forms, for back ends that have none better. */
void mcx_field_portable_copy_if (
    McxFp *out, const McxFp *a, const McxMask *mask);
void mcx_field_portable_select (McxFp *out, const McxFp *table, gsize width,
    gsize count, const McxLimb *index);
