/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* With its trap flag set, the processor raises SIGTRAP after each instruction.
 */
#include "constant-time-field.h"

#ifdef MCX_FIELD_X86_64

#include <signal.h>
#include <ucontext.h>

#define FNV_PRIME 0x100000001B3U

static volatile TestTrace trace;

void call_in_steps (void (*function) (void));

__asm__(".pushsection .text\n"
        "call_in_steps:\n"
        ".irp r, rbx,rbp,r12,r13,r14,r15,rdi\n"
        "push %\\r\n"
        ".endr\n"
        ".irp r, rax,rbx,rcx,rdx,rsi,rbp,r8,r9,r10,r11,r12,r13,r14,r15\n"
        "sub %\\r, %\\r\n"
        ".endr\n"
        "pushf\n"
        "orq $0x100, (%rsp)\n"
        "popf\n"
        "call *%rdi\n"
        "pushf\n"
        "andq $~0x100, (%rsp)\n"
        "popf\n"
        ".irp r, rdi,r15,r14,r13,r12,rbp,rbx\n"
        "pop %\\r\n"
        ".endr\n"
        "ret\n"
        ".popsection");

/* Opcodes 90 to 93 and A0 to A3 of map 0F38, after a VEX or an EVEX prefix. */
static gboolean
is_gather (const guint8 *code)
{
  guint8 opcode = 0;

  if (code[0] == 0xC4 && (code[1] & 0x1F) == 2)
    opcode = code[3];
  else if (code[0] == 0x62 && (code[1] & 0x07) == 2)
    opcode = code[4];
  return (opcode & 0xFC) == 0x90 || (opcode & 0xFC) == 0xA0;
}

static void
record_step (int number, siginfo_t *info, void *context)
{
  const greg_t *registers = ((ucontext_t *) context)->uc_mcontext.gregs;

  /* The 16 general registers, the instruction pointer and the flags. */
  for (int i = REG_R8; i <= REG_EFL; i++) {
    const guint64 mixed = (trace.digest ^ (guint64) registers[i]) * FNV_PRIME;

    trace.digest = mixed ^ mixed >> 32;
  }
  trace.gathers += (guint64) is_gather ((const guint8 *) registers[REG_RIP]);
  trace.steps++;
}

TestTrace
test_trace (void (*function) (void))
{
  struct sigaction action = { .sa_sigaction = record_step,
    .sa_flags = SA_SIGINFO };
  struct sigaction before;

  trace = (TestTrace){ 0 };
  g_assert_no_errno (sigaction (SIGTRAP, &action, &before));
  call_in_steps (function);
  g_assert_no_errno (sigaction (SIGTRAP, &before, NULL));
  return trace;
}

#endif
