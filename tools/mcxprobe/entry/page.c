/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "page.h"

#include "base/text.h"
#include "chart.h"

#define MAX_ROWS 100U

static const gchar head[] =
    "<!DOCTYPE html>\n<html lang='en'><head><meta charset='utf-8'>\n"
    "<meta http-equiv='Content-Security-Policy' "
    "content=\"default-src 'none'; style-src 'unsafe-inline'\">\n"
    "<meta name='viewport' content='width=device-width'>\n<style>\n"
    "body{font:14px/1.4 system-ui,sans-serif;color:#1c2430;background:#fff;"
    "max-width:930px;margin:16px auto;padding:0 16px;overflow-wrap:anywhere}\n"
    "header{padding:10px 16px;border-left:6px solid}\n"
    "header.pass{background:#e8f5ec;border-color:#1a7f4b}\n"
    "header.fail{background:#fdecea;border-color:#c62828}\n"
    "h1{font-size:22px;margin:0}h2{font-size:16px;margin:16px 0 0}\n"
    "p{margin:4px 0}.note{color:#566070;font-size:13px}\n"
    "table{border-collapse:collapse;width:100%;font-size:13px}\n"
    "th,td{text-align:left;padding:4px 8px;border-bottom:1px solid #dde1e7}\n"
    ".n{text-align:right;white-space:nowrap}.w{white-space:nowrap}\n"
    "svg{width:100%;font-size:12px;fill:#1c2430}\n"
    ".mid{text-anchor:middle}.end{text-anchor:end}.grid{stroke:#dde1e7}\n"
    ".budget{stroke:#1c2430;stroke-width:1.5;stroke-dasharray:6 4}\n"
    "path.good,path.late,path.never{shape-rendering:crispEdges}\n"
    ".good{fill:#2a7ab0;color:#2a7ab0}.late{fill:#c62828;color:#c62828}\n"
    ".never{fill:#4a1420;color:#4a1420}.shut{fill:#d0d3d8}\n"
    ".rekey{fill:#7b2cbf;color:#7b2cbf}.wrap{fill:#b45f06;color:#b45f06}\n"
    ".t0{fill:#a9d3f0}.t1{fill:#f7d794}.t2{fill:#b2e0c0}.t3{fill:#dcc5ee}"
    ".t4{fill:#f5c0cf}.t5{fill:#d9e29b}\n</style>\n";

static void
append_verdict (GString *html, const McxFindings *findings, const gchar *source)
{
  const McxTerms *terms = findings->terms;
  const gchar *title = mcx_entry_cause_get_title (findings->cause);
  g_autofree gchar *message = mcx_findings_explain (findings);
  g_autofree gchar *name = mcx_text_printable (source);

  mcx_html_append (html,
      "<title>Late entry: %s</title></head><body>\n"
      "<header class='%s'><h1>Late entry %s%s</h1><p>%s</p></header>\n"
      "<p class='note'>%s · budget %" G_GINT64_FORMAT
      " ms · key delay %" G_GINT64_FORMAT " ms · hold time %" G_GINT64_FORMAT
      " ms · added loss %u%%, seed %u</p>\n",
      name, title ? "fail" : "pass", title ? "fails: " : "passes",
      title ? title : "", message, name, mcx_to_ms (terms->budget),
      mcx_to_ms (terms->key_delay), mcx_to_ms (terms->hold_time), terms->loss,
      terms->seed);
}

static void
append_times (GString *html, const McxEntries *entries)
{
  const McxPlace *place = &entries->worst_place;
  gint64 ms = place->time / G_TIME_SPAN_MILLISECOND;

  if (entries->heard == 0) {
    g_string_append (html, "<td class='n' colspan='3'>no audio<td>");
    return;
  }
  mcx_html_append (html,
      "<td class='n'>%" G_GINT64_FORMAT "<td class='n'>%" G_GINT64_FORMAT
      "<td class='n'>%s%" G_GINT64_FORMAT "<td>frame %" G_GUINT64_FORMAT
      ", %" G_GINT64_FORMAT ".%03d s, seq %u",
      mcx_tally_get_percentile (&entries->times, 50),
      mcx_tally_get_percentile (&entries->times, 99),
      entries->worst_never_heard ? "over " : "", mcx_to_ms (entries->worst),
      place->frame, ms / 1000, (int) (ms % 1000), place->seq);
}

static void
append_table (GString *html, const GPtrArray *subjects)
{
  g_string_append (html,
      "<h2>Streams</h2>\n<table><tr><th>SSRC<th>To<th>Verdict"
      "<th class='n'>Joins<th class='n'>Median ms<th class='n'>99% ms"
      "<th class='n'>Worst ms<th>Worst at\n");
  for (guint i = 0; i < subjects->len; i++) {
    const McxSubject *subject = subjects->pdata[i];
    const gchar *title = mcx_entry_cause_get_title (mcx_entry_judge (subject));
    g_autofree gchar *to = mcx_endpoint_format (&subject->id.destination);

    mcx_html_append (html,
        "<tr><td class='w'>%08x<td>%s<td class='%s'>%s"
        "<td class='n'>%" G_GUINT64_FORMAT,
        subject->id.ssrc, to, title ? "late" : "good", title ? title : "pass",
        subject->packets);
    append_times (html, subject->entries);
    g_string_append_c (html, '\n');
  }
  g_string_append (html, "</table>\n");
}

/* Those that fail come first, so that the limit hides the others. */
static GPtrArray *
choose_rows (const GPtrArray *subjects)
{
  GPtrArray *rows = g_ptr_array_new ();
  gint n_failed = 0;

  for (guint i = 0; i < subjects->len; i++) {
    gboolean passes = mcx_entry_judge (subjects->pdata[i]) == MCX_ENTRY_PASSES;

    g_ptr_array_insert (rows, passes ? -1 : n_failed++, subjects->pdata[i]);
  }
  g_ptr_array_set_size (rows, (gint) MIN (rows->len, MAX_ROWS));
  return rows;
}

static void
append_streams (GString *html, const McxFindings *findings)
{
  g_autoptr (GPtrArray) rows = choose_rows (findings->subjects);

  g_string_append (html,
      "<h2>Time to first audio</h2>\n<p class='note'>The longest wait of a "
      "radio that joins at each instant: <span class='good'>■</span> within "
      "the budget, <span class='late'>■</span> over it, "
      "<span class='never'>■</span> no audio before the stream ends.</p>\n");
  mcx_chart_append_plot (html, findings);
  g_string_append (html,
      "<h2>Talkers</h2>\n<p class='note'>One row for each SSRC, as a listener "
      "from the start hears it: <span class='rekey'>◆</span> re-key, "
      "<span class='wrap'>▼</span> ROC wrap, grey not opened.</p>\n");
  mcx_chart_append_timeline (html, findings, rows);
  append_table (html, rows);
  if (rows->len < findings->subjects->len)
    mcx_html_append (html,
        "<p class='note'>%u of %u streams are listed, failures first. The "
        "plot covers all, and --json lists all.</p>\n",
        rows->len, findings->subjects->len);
}

gchar *
mcx_findings_render (const McxFindings *findings, const gchar *source)
{
  GString *html = g_string_new (head);

  append_verdict (html, findings, source);
  if (findings->subjects->len > 0)
    append_streams (html, findings);
  g_string_append (html, "</body></html>\n");
  return g_string_free (html, FALSE);
}
