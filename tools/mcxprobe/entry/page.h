/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The findings as one HTML page that needs no script and no other file. */
#pragma once

#include "survey.h"

/* @source, any bytes, names the capture or address. */
gchar *mcx_findings_render (const McxFindings *findings, const gchar *source);
