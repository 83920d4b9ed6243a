/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The report's two pictures, as inline SVG that the page's CSS colours. */
#pragma once

#include "survey.h"

/* Appends like printf, with each argument escaped for HTML. */
void mcx_html_append (GString *html, const gchar *format, ...)
    G_GNUC_PRINTF (2, 3);

/* The longest wait at each instant, over all streams, against the budget. */
void mcx_chart_append_plot (GString *html, const McxFindings *findings);

/* A row for each of @subjects: its talkers, re-keys and ROC wraps. */
void mcx_chart_append_timeline (
    GString *html, const McxFindings *findings, const GPtrArray *subjects);
