/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The findings, as text or JSON. */
#pragma once

#include "cli/output.h"
#include "survey.h"

/* Also marks @output as refused where the findings are a failure. */
void mcx_findings_print (const McxFindings *findings, McxOutput *output);
