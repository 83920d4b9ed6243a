/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A tool is a tree of commands, each with a table of options. The parser,
 * --help and the man page all read these tables. */
#pragma once

#include "output.h"

/* What a number, time or choice holds when it is absent and has no fallback. */
#define MCX_OPTION_UNSET G_MININT64

/* How a value is checked, and the type of the field that it is stored in. */
typedef enum {
  MCX_OPTION_FLAG, /* gboolean; takes no value */
  MCX_OPTION_TEXT, /* gchar *, valid UTF-8; never quoted in an error */
  MCX_OPTION_PATH, /* gchar *, any bytes */
  MCX_OPTION_PATHS, /* GStrv; may repeat */
  MCX_OPTION_URI, /* gchar *, within MCX_MAX_URI_SIZE */
  MCX_OPTION_URIS, /* GStrv without doubles; may repeat, and commas part it */
  MCX_OPTION_NUMBER, /* gint64, from min to max */
  MCX_OPTION_TIME, /* gint64, in Unix seconds */
  MCX_OPTION_CHOICE, /* gint64, an index of choice() */
} McxOptionKind;

typedef struct {
  const gchar *name; /* without its dashes; NULL for an operand */
  const gchar *value; /* what the help calls its value; NULL for a flag */
  McxOptionKind kind;
  gsize offset; /* of its field in the command's arguments */
  const gchar *help;
  gboolean required;
  gboolean greedy; /* a list that also takes the bare words after it */
  const gchar *fallback; /* the default, as a user would write it */
  gint64 min;
  gint64 max; /* also the most URIs in a list, unless it is 0 */
  const gchar *(*choice) (guint index); /* NULL past the last */
} McxOption;

/* The choices of --service, by McxService. */
const gchar *mcx_service_choice (guint index);

typedef struct McxCommand McxCommand;
struct McxCommand {
  const gchar *name;
  const gchar *summary; /* one line, without a full stop */
  const gchar *description; /* paragraphs, parted by "\n" */
  const gchar *examples; /* command lines, parted by "\n" */

  /* Either sub-commands, closed by NULL, */
  const McxCommand *const *commands;

  /* or operands and options, closed by a zero row, and the work. */
  const McxOption *options;
  gsize arguments_size;
  gboolean has_secrets; /* takes --show-keys */
  gboolean prints_list; /* its output is a list of records, not one record */
  /* An error of mcx_usage_fail() gives exit status 2. Any other, and any
   * refusal in @output, gives 1. */
  gboolean (*run) (gconstpointer arguments, McxOutput *output, GError **error);
};

/* The root of the tree, which each tool defines. */
extern const McxCommand mcx_tool;

/* Sets @error to a mistake in the command line, and returns FALSE. */
gboolean mcx_usage_fail (GError **error, const gchar *format, ...)
    G_GNUC_PRINTF (2, 3);
