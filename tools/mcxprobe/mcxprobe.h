/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The sub-commands of mcxprobe. */
#pragma once

#include "cli/command.h"

extern const McxCommand mcxprobe_decrypt;
extern const McxCommand mcxprobe_late_entry;
extern const McxCommand mcxprobe_talk;

static inline void
mcxprobe_output_count (McxOutput *output, const gchar *name, guint64 count)
{
  mcx_output_number (output, name, (gint64) count, NULL);
}

/* The greatest common divisor, by which a ROC rate shows (RFC 4771, 2). */
static inline guint
mcxprobe_gcd (guint a, guint b)
{
  while (b != 0) {
    guint rest = a % b;

    a = b;
    b = rest;
  }
  return a;
}
