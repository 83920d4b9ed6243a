/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Text that comes in from files, and goes out to a terminal. */
#pragma once

#include <glib.h>

#define TEXT_UNREADABLE "\ufffd"

/* Splits UTF-8 or UTF-16, with or without a BOM and with any line ends, into
 * lines. TEXT_UNREADABLE stands for bytes that are neither. */
GStrv text_decode_lines (GBytes *content);

/* A copy of @text in which whatever could steer a terminal is a "?". */
gchar *text_inert (const gchar *text);

/* Inert @text, cut or padded to @width columns of the terminal. */
gchar *text_fit (const gchar *text, gint width);
