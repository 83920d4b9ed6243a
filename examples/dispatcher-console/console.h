/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The console without its face: one keyring, one mixer, and the groups of the
 * configuration file. It runs on the default main context. */
#pragma once

#include "group.h"
#include "output.h"

typedef struct {
  GMainLoop *loop;
  McxKeyring *keyring;
  GPtrArray *groups; /* of Group, in the file's order */
  GQueue notices; /* strings, not yet inert, for the face to take */
  GError *error; /* why the loop ended, if not on request */

  Group *talk_group; /* the group that is talked to, or NULL */
  GstElement *talk_pipeline;

  gchar *path;
  GBytes *last_read, *last_parsed;
  Config *first_config; /* whose [console] holds */
  Config *config; /* whose groups hold */
  Output output;
  guint timer;
} Console;

/* Starts to listen as the file at @path says, and follows its changes. */
Console *console_new (const gchar *path, GError **error);

/* Also completes the WAV file. */
void console_free (Console *console);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (Console, console_free)

/* Brings every group's key and counters up to date; a timer does so too. */
void console_refresh (Console *console);

/* Queues a line for the user. */
void console_notice (Console *console, const gchar *format, ...)
    G_GNUC_PRINTF (2, 3);

/* Queues the text of an ERROR or WARNING, as news of @subject. */
void console_report (
    Console *console, const gchar *subject, GstMessage *message);
