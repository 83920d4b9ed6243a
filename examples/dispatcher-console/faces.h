/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The two ways to work a console. Each runs its loop until that ends. */
#pragma once

#include "console.h"

/* The live view. Returns FALSE if the terminal cannot show it. */
gboolean view_run (Console *console);

/* Commands on standard input, answers on standard output, and notices on
 * standard error. */
void headless_run (Console *console);
