/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "chart.h"

#include "base/text.h"

/* All lengths are whole pixels, so that no locale touches them. */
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

void
mcx_html_append (GString *html, const gchar *format, ...)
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
to_column (const McxFindings *findings, GTimeSpan time)
{
  return (int) MIN (
      (gdouble) time * WIDTH / (gdouble) MAX (findings->duration, 1), WIDTH);
}

/* The column at which the cell @index begins. */
static int
locate (const McxFindings *findings, const McxTrack *track, guint index)
{
  return to_column (findings, index * mcx_track_get_width (track));
}

static void
begin_chart (
    GString *html, const McxFindings *findings, const gchar *label, int bottom)
{
  gint64 end = findings->duration / G_TIME_SPAN_MILLISECOND;
  gint64 step = choose_step (end, 10), unit = step < 1000 ? 1 : 1000;

  mcx_html_append (html,
      "<svg viewBox='0 0 %d %d' role='img' aria-label='%s'>\n", FULL_WIDTH,
      bottom + AXIS_HEIGHT, label);
  for (gint64 ms = 0; ms <= end; ms += step) {
    int x = LEFT + to_column (findings, ms * G_TIME_SPAN_MILLISECOND);

    mcx_html_append (html,
        "<path class='grid' d='M%d 0V%d'/><text class='mid' x='%d' y='%d'>"
        "%" G_GINT64_FORMAT " %s</text>\n",
        x, bottom + 4, x, bottom + 18, ms / unit, unit == 1 ? "ms" : "s");
  }
}

static void
gather_columns (const McxFindings *findings, const McxTrack *track,
    McxCell columns[WIDTH + 1])
{
  for (guint i = 0; i < MCX_TRACK_CELLS; i++) {
    const McxCell *cell = &track->cells[i];
    int from = locate (findings, track, i);
    GTimeSpan end = (i + 1) * mcx_track_get_width (track) + JOIN_SPAN;
    int to = MAX (to_column (findings, end), from + 1);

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
      mcx_html_append (html, "<path class='%s' d='M%d %dH%dV%dH%dz'/>",
          cell.worst > budget ? late : "good", LEFT + x, to_y (cell.worst, top),
          LEFT + end, to_y (0, top) + 3, LEFT + x);
  }
}

void
mcx_chart_append_plot (GString *html, const McxFindings *findings)
{
  McxCell columns[WIDTH + 1] = { 0 };
  gint64 budget = mcx_to_ms (findings->terms->budget), most = budget;

  for (guint i = 0; i < findings->subjects->len; i++) {
    const McxSubject *subject = findings->subjects->pdata[i];

    gather_columns (findings, &subject->track, columns);
    most = MAX (most, mcx_to_ms (subject->entries->worst));
  }

  gint64 step = choose_step (most, 5), top = (most / step + 1) * step;
  begin_chart (html, findings, "Time to first audio", to_y (0, top) + 3);
  for (gint64 ms = 0; ms <= top; ms += step)
    mcx_html_append (html,
        "<path class='grid' d='M%d %dh%d'/><text class='end' x='%d' y='%d'>"
        "%" G_GINT64_FORMAT " ms</text>\n",
        LEFT, to_y (ms, top), WIDTH, LEFT - 8, to_y (ms, top) + 4, ms);
  append_bars (html, columns, budget, top);
  mcx_html_append (html,
      "\n<path class='budget' d='M%d %dh%d'/><text x='%d' "
      "y='%d'>budget</text></svg>\n",
      LEFT, to_y (budget, top), WIDTH, LEFT + WIDTH + 6,
      to_y (budget, top) + 4);
}

/* @colours gives each name the next colour, as it first comes. */
static void
append_span (GString *html, GHashTable *colours, const McxSpeaker *speaker,
    int x, int width)
{
  g_autofree gchar *name =
      mcx_text_printable (speaker ? speaker->name : "not opened");
  g_autofree gchar *label = g_utf8_substring (name, 0,
      MIN (g_utf8_strlen (name, -1), MAX (width / LETTER_WIDTH - 2, 0)));

  if (speaker && !g_hash_table_contains (colours, name))
    g_hash_table_insert (colours, g_strdup (name),
        g_strdup_printf ("t%u", g_hash_table_size (colours) % N_COLOURS));
  mcx_html_append (html,
      "<rect class='%s' x='%d' y='%d' width='%d' height='%d'",
      speaker ? (const gchar *) g_hash_table_lookup (colours, name) : "shut", x,
      BAR_TOP, width, BAR_HEIGHT);
  if (width < 6 * LETTER_WIDTH)
    g_string_append (html, "/>");
  else
    mcx_html_append (html,
        "><title>%s</title></rect><text x='%d' y='%d'>%s%s</text>", name, x + 4,
        BAR_TOP + 12, label, g_str_equal (name, label) ? "" : "…");
}

static void
append_talk (GString *html, const McxFindings *findings,
    const McxSubject *subject, GHashTable *colours)
{
  const McxTrack *track = &subject->track;

  for (guint i = 0, end = 0; i < MCX_TRACK_CELLS; i = end) {
    McxCell cell = track->cells[i];
    int x = locate (findings, track, i);

    while (end < MCX_TRACK_CELLS && track->cells[end].talker == cell.talker &&
        !((track->cells[end].flags ^ cell.flags) & MCX_CELL_TALK))
      end++;
    if (cell.flags & MCX_CELL_TALK)
      append_span (html, colours,
          cell.talker
              ? &g_array_index (subject->speakers, McxSpeaker, cell.talker - 1)
              : NULL,
          LEFT + x, MAX (locate (findings, track, end) - x, 1));
  }
}

static void
append_marks (GString *html, const McxFindings *findings, const McxTrack *track)
{
  static const struct {
    McxCellFlags flag;
    const gchar *style, *shape;
  } marks[] = {
    { MCX_CELL_REKEY, "rekey", "l5 -5l-5 -5l-5 5z" },
    { MCX_CELL_WRAP, "wrap", "l5 -9h-10z" },
  };

  for (gsize m = 0; m < G_N_ELEMENTS (marks); m++) {
    mcx_html_append (html, "<path class='%s' d='", marks[m].style);
    for (guint i = 0; i < MCX_TRACK_CELLS; i++) {
      if (track->cells[i].flags & marks[m].flag)
        mcx_html_append (html, "M%d %d%s", LEFT + locate (findings, track, i),
            BAR_TOP, marks[m].shape);
    }
    g_string_append (html, "'/>");
  }
}

void
mcx_chart_append_timeline (
    GString *html, const McxFindings *findings, const GPtrArray *subjects)
{
  g_autoptr (GHashTable) colours =
      g_hash_table_new_full (g_str_hash, g_str_equal, g_free, g_free);

  begin_chart (html, findings, "Timeline", (int) subjects->len * ROW_HEIGHT);
  for (guint i = 0; i < subjects->len; i++) {
    const McxSubject *subject = subjects->pdata[i];

    mcx_html_append (html,
        "<g transform='translate(0 %u)'><text class='end %s' x='%d' y='%d'>"
        "%08x</text>",
        i * ROW_HEIGHT,
        mcx_entry_judge (subject) == MCX_ENTRY_PASSES ? "" : "late", LEFT - 8,
        BAR_TOP + 12, subject->id.ssrc);
    append_talk (html, findings, subject, colours);
    append_marks (html, findings, &subject->track);
    g_string_append (html, "</g>\n");
  }
  g_string_append (html, "</svg>\n");
}
