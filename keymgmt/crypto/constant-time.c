/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "constant-time.h"

#include "base/secret.h"

/* Well above the deepest SAKKE operation; a test searches what is left. */
#define STACK_WIPE_SIZE (32U * 1024U)

void
mcx_declassify (gpointer data, gsize size)
{
}

/* Not instrumented, because ASan would move the array or put a gap above it. */
G_GNUC_NO_INLINE __attribute__ ((no_sanitize_address)) void
mcx_wipe_stack (void)
{
  guint8 below[STACK_WIPE_SIZE];

  mcx_wipe (below, sizeof below);
}
