/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "constant-time.h"

#include "base/secret.h"

/* Well above the deepest SAKKE operation; a test searches what is left. */
#define STACK_WIPE_SIZE (32U * 1024U)

void
mcx_declassify (gpointer data, gsize size)
{
}

#ifdef __x86_64__
/* Little other code writes the upper AVX-512 registers, so whole elements would
 * stay there until a signal or the dynamic linker saved them to memory. */
__attribute__ ((target ("avx512f"))) static void
wipe_avx512_registers (void)
{
  __asm__ volatile("vzeroall\n"
                   ".irp n, 16,17,18,19,20,21,22,23,24,25,26,27,28,29,30,31\n"
                   "vpxord %%zmm\\n, %%zmm\\n, %%zmm\\n\n"
                   ".endr\n"
                   ".irp n, 0,1,2,3,4,5,6,7\n"
                   "kxorw %%k\\n, %%k\\n, %%k\\n\n"
                   ".endr"
                   :
                   :
                   : "xmm0", "xmm1", "xmm2", "xmm3", "xmm4", "xmm5", "xmm6",
                   "xmm7", "xmm8", "xmm9", "xmm10", "xmm11", "xmm12", "xmm13",
                   "xmm14", "xmm15", "xmm16", "xmm17", "xmm18", "xmm19",
                   "xmm20", "xmm21", "xmm22", "xmm23", "xmm24", "xmm25",
                   "xmm26", "xmm27", "xmm28", "xmm29", "xmm30", "xmm31", "k0",
                   "k1", "k2", "k3", "k4", "k5", "k6", "k7");
}
#endif

/* Not instrumented, because ASan would move the array or put a gap above it. */
G_GNUC_NO_INLINE __attribute__ ((no_sanitize_address)) void
mcx_wipe_stack (void)
{
  guint8 below[STACK_WIPE_SIZE];

#ifdef __x86_64__
  if (__builtin_cpu_supports ("avx512f"))
    wipe_avx512_registers ();
#endif
  mcx_wipe (below, sizeof below);
}
