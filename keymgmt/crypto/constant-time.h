/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The means to compute on secrets without branching or indexing on them.
 * docs/cryptography.md has the rules. */
#pragma once

#include <glib.h>

/* MCX_LIMBS() spells 64 bits of a constant as limbs, the lowest first. */
#ifdef __SIZEOF_INT128__
typedef guint64 McxLimb;
typedef unsigned __int128 McxDoubleLimb;
#define MCX_LIMB_BITS 64U
#define MCX_LIMBS(value) (value)
#else
typedef guint32 McxLimb;
typedef guint64 McxDoubleLimb;
#define MCX_LIMB_BITS 32U
#define MCX_LIMBS(value) (McxLimb) (value), (McxLimb) ((guint64) (value) >> 32)
#endif

/* A secret truth value: all ones or all zeros. Combine with &, | and ~. */
typedef McxLimb McxMask;

/* The mask for @bit, which is 0 or 1. The empty assembly hides from the
 * compiler that a mask has only two values, so it cannot make a branch of it.
 */
static inline McxMask
mcx_mask_from_bit (McxLimb bit)
{
  McxMask mask = 0 - bit;

  __asm__("" : "+r"(mask));
  return mask;
}

static inline McxMask
mcx_mask_is_zero (McxLimb value)
{
  return mcx_mask_from_bit ((~value & (value - 1)) >> (MCX_LIMB_BITS - 1));
}

/* Sets @out to @in where @mask is set, and leaves it otherwise. */
static inline void
mcx_limbs_copy_if (McxLimb *out, const McxLimb *in, gsize n_limbs, McxMask mask)
{
  for (gsize i = 0; i < n_limbs; i++)
    out[i] = (in[i] & mask) | (out[i] & ~mask);
}

/* States that @data, though computed from secrets, is public from here on. It
 * does nothing, and has a file of its own so that a checker can take its place
 * with the linker's --wrap. */
void mcx_declassify (gpointer data, gsize size);

/* The only way from a mask to a branch. */
static inline gboolean
mcx_declassify_mask (McxMask mask)
{
  mcx_declassify (&mask, sizeof mask);
  return mask != 0;
}

/* Wipes the stack below the caller, where the functions that it has called
 * left their variables and spilled registers. The function that handled the
 * secrets must be G_GNUC_NO_INLINE, or its variables are not below. The
 * AVX-512 registers are wiped too. */
void mcx_wipe_stack (void);
