/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "html-report.h"

#include "base/text.h"

/* The two charts are inline SVG that the page's CSS colours. All lengths are
 * whole pixels, so that no locale touches them. */
#define LEFT 80
#define WIDTH 790
#define FULL_WIDTH 930
#define PLOT_TOP 12
#define PLOT_HEIGHT 170
#define AXIS_HEIGHT 26
#define ROW_HEIGHT 30
#define BAR_TOP 10
#define BAR_HEIGHT 16
#define LETTER_WIDTH 7
#define N_COLOURS 6U

/* A join's bar is this much wider than its cell, to meet the next packet's. */
#define JOIN_SPAN (20 * G_TIME_SPAN_MILLISECOND)

/* Appends like printf, with each argument escaped for HTML. */
G_GNUC_PRINTF (2, 3)
static void
append_html (GString *html, const gchar *format, ...)
{
  va_list args;

  va_start (args, format);
  g_autofree gchar *text = g_markup_vprintf_escaped (format, args);
  va_end (args);
  g_string_append (html, text);
}

/* The step of 1, 2 or 5 and zeros that parts @range into at most @count. */
static gint64
choose_step (gint64 range, gint64 count)
{
  static const gint64 digits[] = { 1, 2, 5 };

  for (gint64 unit = 1;; unit *= 10) {
    for (gsize i = 0; i < G_N_ELEMENTS (digits); i++) {
      if (digits[i] * unit * count >= range)
        return digits[i] * unit;
    }
  }
}

static int
to_column (const McxEntryResult *result, GTimeSpan time)
{
  return (int) MIN (
      (gdouble) time * WIDTH / (gdouble) MAX (result->duration, 1), WIDTH);
}

/* The column at which the cell @index begins. */
static int
locate (const McxEntryResult *result, const McxTimeline *timeline, guint index)
{
  return to_column (result, index * mcx_timeline_get_width (timeline));
}

static void
begin_chart (
    GString *html, const McxEntryResult *result, const gchar *label, int bottom)
{
  gint64 end = result->duration / G_TIME_SPAN_MILLISECOND;
  gint64 step = choose_step (end, 10), unit = step < 1000 ? 1 : 1000;

  append_html (html, "<svg viewBox='0 0 %d %d' role='img' aria-label='%s'>\n",
      FULL_WIDTH, bottom + AXIS_HEIGHT, label);
  for (gint64 ms = 0; ms <= end; ms += step) {
    int x = LEFT + to_column (result, ms * G_TIME_SPAN_MILLISECOND);

    append_html (html,
        "<path class='grid' d='M%d 0V%d'/><text class='mid' x='%d' y='%d'>"
        "%" G_GINT64_FORMAT " %s</text>\n",
        x, bottom + 4, x, bottom + 18, ms / unit, unit == 1 ? "ms" : "s");
  }
}

static void
gather_columns (const McxEntryResult *result, const McxTimeline *timeline,
    McxCell columns[WIDTH + 1])
{
  for (guint i = 0; i < MCX_TIMELINE_CELLS; i++) {
    const McxCell *cell = &timeline->cells[i];
    int from = locate (result, timeline, i);
    GTimeSpan end = (i + 1) * mcx_timeline_get_width (timeline) + JOIN_SPAN;
    int to = MAX (to_column (result, end), from + 1);

    for (int x = from; x < to && cell->flags & MCX_CELL_JOIN; x++) {
      columns[x].worst = MAX (columns[x].worst, cell->worst);
      columns[x].flags |= cell->flags & (MCX_CELL_JOIN | MCX_CELL_NEVER);
    }
  }
}

static int
to_y (gint64 ms, gint64 top)
{
  return PLOT_TOP + PLOT_HEIGHT - (int) (ms * PLOT_HEIGHT / top);
}

static void
append_bars (GString *html, const McxCell *columns, gint64 budget, gint64 top)
{
  for (int x = 0, end = 0; x <= WIDTH; x = end) {
    McxCell cell = columns[x];
    const gchar *late = cell.flags & MCX_CELL_NEVER ? "never" : "late";

    while (end <= WIDTH && columns[end].worst == cell.worst &&
        columns[end].flags == cell.flags)
      end++;
    /* It reaches below the axis, so that a wait of 0 shows. */
    if (cell.flags)
      append_html (html, "<path class='%s' d='M%d %dH%dV%dH%dz'/>",
          cell.worst > budget ? late : "good", LEFT + x, to_y (cell.worst, top),
          LEFT + end, to_y (0, top) + 3, LEFT + x);
  }
}

/* The longest wait at each instant, over all streams, against the budget. */
static void
append_plot (GString *html, const McxEntryResult *result)
{
  McxCell columns[WIDTH + 1] = { 0 };
  gint64 budget = mcx_to_ms (result->settings->budget), most = budget;

  for (guint i = 0; i < result->streams->len; i++) {
    const McxEntryStream *stream = result->streams->pdata[i];

    gather_columns (result, &stream->timeline, columns);
    most = MAX (most, mcx_to_ms (stream->entries->worst));
  }

  gint64 step = choose_step (most, 5), top = (most / step + 1) * step;
  begin_chart (html, result, "Time to first audio", to_y (0, top) + 3);
  for (gint64 ms = 0; ms <= top; ms += step)
    append_html (html,
        "<path class='grid' d='M%d %dh%d'/><text class='end' x='%d' y='%d'>"
        "%" G_GINT64_FORMAT " ms</text>\n",
        LEFT, to_y (ms, top), WIDTH, LEFT - 8, to_y (ms, top) + 4, ms);
  append_bars (html, columns, budget, top);
  append_html (html,
      "\n<path class='budget' d='M%d %dh%d'/><text x='%d' "
      "y='%d'>budget</text></svg>\n",
      LEFT, to_y (budget, top), WIDTH, LEFT + WIDTH + 6,
      to_y (budget, top) + 4);
}

/* @colours gives each name the next colour, as it first comes. */
static void
append_span (GString *html, GHashTable *colours, const McxEntryTalker *talker,
    int x, int width)
{
  g_autofree gchar *name =
      mcx_text_printable (talker ? talker->name : "not opened");
  g_autofree gchar *label = g_utf8_substring (name, 0,
      MIN (g_utf8_strlen (name, -1), MAX (width / LETTER_WIDTH - 2, 0)));

  if (talker && !g_hash_table_contains (colours, name))
    g_hash_table_insert (colours, g_strdup (name),
        g_strdup_printf ("t%u", g_hash_table_size (colours) % N_COLOURS));
  append_html (html, "<rect class='%s' x='%d' y='%d' width='%d' height='%d'",
      talker ? (const gchar *) g_hash_table_lookup (colours, name) : "shut", x,
      BAR_TOP, width, BAR_HEIGHT);
  if (width < 6 * LETTER_WIDTH)
    g_string_append (html, "/>");
  else
    append_html (html,
        "><title>%s</title></rect><text x='%d' y='%d'>%s%s</text>", name, x + 4,
        BAR_TOP + 12, label, g_str_equal (name, label) ? "" : "…");
}

static void
append_talk (GString *html, const McxEntryResult *result,
    const McxEntryStream *stream, GHashTable *colours)
{
  const McxTimeline *timeline = &stream->timeline;

  for (guint i = 0, end = 0; i < MCX_TIMELINE_CELLS; i = end) {
    McxCell cell = timeline->cells[i];
    int x = locate (result, timeline, i);

    while (end < MCX_TIMELINE_CELLS &&
        timeline->cells[end].talker == cell.talker &&
        !((timeline->cells[end].flags ^ cell.flags) & MCX_CELL_TALK))
      end++;
    if (cell.flags & MCX_CELL_TALK)
      append_span (html, colours,
          cell.talker ? &g_array_index (
                            stream->talkers, McxEntryTalker, cell.talker - 1)
                      : NULL,
          LEFT + x, MAX (locate (result, timeline, end) - x, 1));
  }
}

static void
append_marks (
    GString *html, const McxEntryResult *result, const McxTimeline *timeline)
{
  static const struct {
    McxCellFlags flag;
    const gchar *style, *shape;
  } marks[] = {
    { MCX_CELL_REKEY, "rekey", "l5 -5l-5 -5l-5 5z" },
    { MCX_CELL_WRAP, "wrap", "l5 -9h-10z" },
  };

  for (gsize m = 0; m < G_N_ELEMENTS (marks); m++) {
    append_html (html, "<path class='%s' d='", marks[m].style);
    for (guint i = 0; i < MCX_TIMELINE_CELLS; i++) {
      if (timeline->cells[i].flags & marks[m].flag)
        append_html (html, "M%d %d%s", LEFT + locate (result, timeline, i),
            BAR_TOP, marks[m].shape);
    }
    g_string_append (html, "'/>");
  }
}

/* A row for each of @streams: its talkers, re-keys and ROC wraps. */
static void
append_timeline (
    GString *html, const McxEntryResult *result, const GPtrArray *streams)
{
  g_autoptr (GHashTable) colours =
      g_hash_table_new_full (g_str_hash, g_str_equal, g_free, g_free);

  begin_chart (html, result, "Timeline", (int) streams->len * ROW_HEIGHT);
  for (guint i = 0; i < streams->len; i++) {
    const McxEntryStream *stream = streams->pdata[i];

    append_html (html,
        "<g transform='translate(0 %u)'><text class='end %s' x='%d' y='%d'>"
        "%08x</text>",
        i * ROW_HEIGHT,
        mcx_entry_judge (stream) == MCX_ENTRY_PASSES ? "" : "late", LEFT - 8,
        BAR_TOP + 12, stream->id.ssrc);
    append_talk (html, result, stream, colours);
    append_marks (html, result, &stream->timeline);
    g_string_append (html, "</g>\n");
  }
  g_string_append (html, "</svg>\n");
}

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
append_verdict (
    GString *html, const McxEntryResult *result, const gchar *source)
{
  const McxEntrySettings *settings = result->settings;
  const gchar *title = mcx_entry_causes[result->cause].title;
  g_autofree gchar *message = mcx_entry_result_explain (result);
  g_autofree gchar *name = mcx_text_printable (source);

  append_html (html,
      "<title>Late entry: %s</title></head><body>\n"
      "<header class='%s'><h1>Late entry %s%s</h1><p>%s</p></header>\n"
      "<p class='note'>%s · budget %" G_GINT64_FORMAT
      " ms · key delay %" G_GINT64_FORMAT " ms · hold time %" G_GINT64_FORMAT
      " ms · added loss %u%%, seed %u</p>\n",
      name, title ? "fail" : "pass", title ? "fails: " : "passes",
      title ? title : "", message, name, mcx_to_ms (settings->budget),
      mcx_to_ms (settings->key_delay), mcx_to_ms (settings->hold_time),
      settings->loss, settings->seed);
}

static void
append_times (GString *html, const McxEntries *entries)
{
  const McxPacketPlace *place = &entries->worst_place;
  gint64 ms = place->time / G_TIME_SPAN_MILLISECOND;

  if (entries->heard == 0) {
    g_string_append (html, "<td class='n' colspan='3'>no audio<td>");
    return;
  }
  append_html (html,
      "<td class='n'>%" G_GINT64_FORMAT "<td class='n'>%" G_GINT64_FORMAT
      "<td class='n'>%s%" G_GINT64_FORMAT "<td>frame %" G_GUINT64_FORMAT
      ", %" G_GINT64_FORMAT ".%03d s, seq %u",
      mcx_histogram_get_percentile (&entries->times, 50),
      mcx_histogram_get_percentile (&entries->times, 99),
      entries->worst_never_heard ? "over " : "", mcx_to_ms (entries->worst),
      place->frame, ms / 1000, (int) (ms % 1000), place->seq);
}

static void
append_table (GString *html, const GPtrArray *streams)
{
  g_string_append (html,
      "<h2>Streams</h2>\n<table><tr><th>SSRC<th>To<th>Verdict"
      "<th class='n'>Joins<th class='n'>Median ms<th class='n'>99% ms"
      "<th class='n'>Worst ms<th>Worst at\n");
  for (guint i = 0; i < streams->len; i++) {
    const McxEntryStream *stream = streams->pdata[i];
    const gchar *title = mcx_entry_causes[mcx_entry_judge (stream)].title;
    g_autofree gchar *to = mcx_endpoint_format (&stream->id.destination);

    append_html (html,
        "<tr><td class='w'>%08x<td>%s<td class='%s'>%s"
        "<td class='n'>%" G_GUINT64_FORMAT,
        stream->id.ssrc, to, title ? "late" : "good", title ? title : "pass",
        stream->packets);
    append_times (html, stream->entries);
    g_string_append_c (html, '\n');
  }
  g_string_append (html, "</table>\n");
}

/* Those that fail come first, so that the limit hides the others. */
static GPtrArray *
choose_rows (const GPtrArray *streams)
{
  GPtrArray *rows = g_ptr_array_new ();
  gint n_failed = 0;

  for (guint i = 0; i < streams->len; i++) {
    gboolean passes = mcx_entry_judge (streams->pdata[i]) == MCX_ENTRY_PASSES;

    g_ptr_array_insert (rows, passes ? -1 : n_failed++, streams->pdata[i]);
  }
  g_ptr_array_set_size (rows, (gint) MIN (rows->len, MAX_ROWS));
  return rows;
}

static void
append_streams (GString *html, const McxEntryResult *result)
{
  g_autoptr (GPtrArray) rows = choose_rows (result->streams);

  g_string_append (html,
      "<h2>Time to first audio</h2>\n<p class='note'>The longest wait of a "
      "radio that joins at each instant: <span class='good'>■</span> within "
      "the budget, <span class='late'>■</span> over it, "
      "<span class='never'>■</span> no audio before the stream ends.</p>\n");
  append_plot (html, result);
  g_string_append (html,
      "<h2>Talkers</h2>\n<p class='note'>One row for each SSRC, as a listener "
      "from the start hears it: <span class='rekey'>◆</span> re-key, "
      "<span class='wrap'>▼</span> ROC wrap, grey not opened.</p>\n");
  append_timeline (html, result, rows);
  append_table (html, rows);
  if (rows->len < result->streams->len)
    append_html (html,
        "<p class='note'>%u of %u streams are listed, failures first. The "
        "plot covers all, and --json lists all.</p>\n",
        rows->len, result->streams->len);
}

gchar *
mcx_entry_result_to_html (const McxEntryResult *result, const gchar *source)
{
  GString *html = g_string_new (head);

  append_verdict (html, result, source);
  if (result->streams->len > 0)
    append_streams (html, result);
  g_string_append (html, "</body></html>\n");
  return g_string_free (html, FALSE);
}
