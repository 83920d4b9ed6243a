/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A command's result: named fields in records and lists, printed as JSON or as
 * text. Strings may hold anything; neither form can steer a terminal.
 *
 * @name is NULL for an item of a list, and is not used twice in a record. A
 * @meaning may be NULL; it is for people, and only the text shows it. */
#pragma once

#include "console.h"

typedef struct McxOutput McxOutput;

typedef enum {
  MCX_OUTPUT_JSON = 1 << 0,
  MCX_OUTPUT_SHOW_KEYS = 1 << 1,
  MCX_OUTPUT_LIST = 1 << 2, /* the whole is a list, not a record */
} McxOutputFlags;

McxOutput *mcx_output_new (McxOutputFlags flags);
void mcx_output_free (McxOutput *output);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (McxOutput, mcx_output_free)

gboolean mcx_output_has_flag (const McxOutput *output, McxOutputFlags flag);

void mcx_output_begin_record (McxOutput *output, const gchar *name);
void mcx_output_begin_list (McxOutput *output, const gchar *name);
/* Closes the innermost record or list. */
void mcx_output_end (McxOutput *output);

/* A NULL @value is null in JSON. */
void mcx_output_string (McxOutput *output, const gchar *name,
    const gchar *value, const gchar *meaning);
void mcx_output_number (
    McxOutput *output, const gchar *name, gint64 value, const gchar *meaning);
void mcx_output_boolean (McxOutput *output, const gchar *name, gboolean value);

/* Unix seconds. The text adds the date, or for 0 @zero_meaning if given. */
void mcx_output_time (McxOutput *output, const gchar *name, gint64 seconds,
    const gchar *zero_meaning);

/* Eight hex digits. */
void mcx_output_id (McxOutput *output, const gchar *name, guint32 id);

void mcx_output_hex (
    McxOutput *output, const gchar *name, gconstpointer data, gsize size);

/* Hex under --show-keys, and else no field at all. */
void mcx_output_secret (
    McxOutput *output, const gchar *name, gconstpointer data, gsize size);

/* A list of the first @count of @values. */
void mcx_output_strings (
    McxOutput *output, const gchar *name, gpointer values, gsize count);

/* The fields refuse and message. The command then ends with status 1. */
void mcx_output_refusal (McxOutput *output, const GError *refusal);
/* That status alone, where other fields give the reason. */
void mcx_output_set_refused (McxOutput *output);
gboolean mcx_output_has_refusal (const McxOutput *output);

/* Sends the text to standard error, where standard output carries data. */
void mcx_output_step_aside (McxOutput *output);

/* Prints and frees the records so far, of which none is open, so that a long
 * list needs no more memory than one of them. */
void mcx_output_flush (McxOutput *output);

/* Prints all that is left, once: a command that goes on running may do so
 * itself, and then nothing more is printed. */
void mcx_output_print (McxOutput *output);
