/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What the test talker tells the user. */
#pragma once

#include "cli/output.h"
#include "trial.h"

/* The scenarios, for --list. */
void mcx_statement_list (McxOutput *output);

/* How to receive @take at @destination, and what a right receiver does. */
void mcx_statement_write (McxOutput *output, const McxScript *script,
    const McxTake *take, const McxTrial *trial, const McxEndpoint *destination);
