/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include <curses.h>
#include <string.h>

#include "faces.h"
#include "talk.h"
#include "text.h"

#define REDRAW_MS 50
#define NOTICE_LINES (LINES >= 24 ? 5 : 3)
#define OTHER_LINES (3 + NOTICE_LINES) /* title, heading and help */
#define WIDE 80 /* columns */

typedef struct {
  Console *console;
  gchar *selected_uri; /* not a row, since groups come and go */
  gint selected, top;
  GQueue notices; /* the newest first */
} View;

static gint
page_size (void)
{
  return MAX (LINES - OTHER_LINES, 1);
}

static Group *
group_at (View *view, gint index)
{
  GPtrArray *groups = view->console->groups;

  return index >= 0 && index < (gint) groups->len ? groups->pdata[index] : NULL;
}

static void
select_row (View *view, gint index)
{
  gint count = (gint) view->console->groups->len;

  view->selected = MAX (MIN (index, count - 1), 0);
  view->top =
      CLAMP (view->top, view->selected - page_size () + 1, view->selected);
  view->top = MAX (MIN (view->top, count - page_size ()), 0);
  g_free (view->selected_uri);
  view->selected_uri =
      count ? g_strdup (group_at (view, view->selected)->config->uri) : NULL;
}

static void
follow_selection (View *view)
{
  gint index = view->selected;

  for (gint i = 0; group_at (view, i); i++)
    if (g_strcmp0 (group_at (view, i)->config->uri, view->selected_uri) == 0)
      index = i;
  select_row (view, index);
}

static void
draw_line (gint y, attr_t look, const gchar *text)
{
  g_autofree gchar *line = text_fit (text, COLS);

  attrset (look);
  mvaddstr (y, 0, line);
}

/* A narrow terminal does without the packets and the key's ID. */
static void
draw_row (gint y, attr_t look, const gchar *mark, const gchar *const cells[6])
{
  const gchar *state = strchr (cells[2], ' ');
  g_autofree gchar *right = COLS >= WIDE
      ? g_strdup_printf (
            "%-16s %10s %8s %7s", cells[2], cells[3], cells[4], cells[5])
      : g_strdup_printf (
            "%-7s %10s %6s", state ? state + 1 : cells[2], cells[3], cells[5]);
  gint room = CLAMP (COLS - (gint) strlen (right) - 4, 16, 70);
  g_autofree gchar *name = text_fit (cells[0], room * 3 / 8);
  g_autofree gchar *talker = text_fit (cells[1], room - room * 3 / 8);
  g_autofree gchar *line = g_strjoin (" ", mark, name, talker, right, NULL);

  draw_line (y, look, line);
}

static void
draw_group (View *view, gint index)
{
  Group *group = group_at (view, index);
  gboolean talking = group == view->console->talk_group;
  gboolean live = talking || group_is_heard (group);
  g_autofree gchar *key = group_describe_key (group);
  g_autofree gchar *expiry = group_describe_expiry (group);
  g_autofree gchar *packets =
      g_strdup_printf ("%" G_GUINT64_FORMAT, group->packets);
  g_autofree gchar *drops =
      g_strdup_printf ("%" G_GUINT64_FORMAT, group->dropped);
  const gchar *talker = talking ? "YOU"
      : group->failed           ? "FAILED"
      : group->talker           ? group->talker
                                : "-";

  draw_row (2 + index - view->top,
      (index == view->selected ? A_REVERSE : 0) | (live ? A_BOLD : 0),
      live ? "*" : " ",
      (const gchar *[]){
          group->config->name, talker, key, expiry, packets, drops });
}

static void
draw_title (View *view)
{
  Console *console = view->console;
  guint heard = 0;

  for (gint i = 0; group_at (view, i); i++)
    heard += group_is_heard (group_at (view, i));
  g_autofree gchar *title = console->talk_group
      ? g_strdup_printf (
            "TALKING to %s - Space stops", console->talk_group->config->name)
      : g_strdup_printf ("Dispatcher console - group %d of %u - %u heard now",
            view->selected + (console->groups->len > 0), console->groups->len,
            heard);
  draw_line (0, console->talk_group ? A_REVERSE | A_BOLD : A_BOLD, title);
}

static void
take_notices (View *view)
{
  while (!g_queue_is_empty (&view->console->notices)) {
    g_autofree gchar *text = g_queue_pop_head (&view->console->notices);
    g_autoptr (GDateTime) now = g_date_time_new_now_local ();
    g_autofree gchar *time = g_date_time_format (now, "%T");

    g_queue_push_head (&view->notices, g_strjoin (" ", time, text, NULL));
    if ((gint) view->notices.length > NOTICE_LINES)
      g_free (g_queue_pop_tail (&view->notices));
  }
}

/* They wrap, since the end of an error often says what to do. */
static void
draw_notices (View *view)
{
  gint y = 2 + page_size ();

  attrset (A_NORMAL);
  for (GList *at = view->notices.head; at && y < LINES - 1; at = at->next) {
    g_autofree gchar *text = text_fit (at->data, (LINES - 1 - y) * COLS);

    mvaddstr (y, 0, g_strchomp (text));
    y = getcury (stdscr) + (getcurx (stdscr) > 0);
  }
}

static void
draw (View *view)
{
  erase ();
  draw_title (view);
  draw_row (1, A_UNDERLINE, " ",
      (const gchar *[]){
          "GROUP", "TALKER", "KEY", "EXPIRES IN", "PACKETS", "DROPS" });
  for (gint i = view->top; i < view->top + page_size () && group_at (view, i);
       i++)
    draw_group (view, i);
  take_notices (view);
  draw_notices (view);
  if (LINES > 3)
    draw_line (LINES - 1, A_REVERSE,
        "q quit  Space talk/stop  Up/Down/PgUp/PgDn select  Tab next heard");
  refresh ();
}

static gint
next_heard (View *view)
{
  gint count = (gint) view->console->groups->len;

  for (gint i = 1; i < count; i++)
    if (group_is_heard (group_at (view, (view->selected + i) % count)))
      return (view->selected + i) % count;
  return view->selected;
}

static gint
row_after_key (View *view, gint key)
{
  const struct {
    gint key, row;
  } moves[] = {
    { KEY_UP, view->selected - 1 },
    { KEY_DOWN, view->selected + 1 },
    { KEY_PPAGE, view->selected - page_size () },
    { KEY_NPAGE, view->selected + page_size () },
    { KEY_HOME, 0 },
    { KEY_END, G_MAXINT },
    { '\t', next_heard (view) },
  };

  for (gsize i = 0; i < G_N_ELEMENTS (moves); i++)
    if (moves[i].key == key)
      return moves[i].row;
  return view->selected;
}

/* A terminal does not tell when a key is let go, so Space toggles. */
static void
take_key (View *view, gint key)
{
  Console *console = view->console;

  if (key == 'q' || key == 'Q')
    g_main_loop_quit (console->loop);
  else if (key == ' ' && console->talk_group)
    talk_stop (console);
  else if (key == ' ' && group_at (view, view->selected))
    talk_start (console, group_at (view, view->selected));
  else
    select_row (view, row_after_key (view, key));
}

/* getch() also takes up a new size of the terminal. */
static gboolean
update (gpointer view)
{
  follow_selection (view);
  for (gint key = getch (); key != ERR; key = getch ())
    take_key (view, key);
  draw (view);
  return G_SOURCE_CONTINUE;
}

gboolean
view_run (Console *console)
{
  View view = { console };
  SCREEN *screen = newterm (NULL, stdout, stdin);

  if (!screen)
    return FALSE;
  cbreak ();
  noecho ();
  curs_set (0);
  keypad (stdscr, TRUE);
  nodelay (stdscr, TRUE);

  guint timer = g_timeout_add (REDRAW_MS, update, &view);
  g_main_loop_run (console->loop);
  g_source_remove (timer);
  endwin ();
  delscreen (screen);
  g_queue_clear_full (&view.notices, g_free);
  g_free (view.selected_uri);
  return TRUE;
}
