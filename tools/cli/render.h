/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The two forms of a tree of fields. */
#pragma once

#include <glib.h>

typedef enum {
  MCX_FIELD_STRING,
  MCX_FIELD_NUMBER,
  MCX_FIELD_BOOLEAN,
  MCX_FIELD_RECORD,
  MCX_FIELD_LIST,
} McxFieldKind;

/* The data of each GNode; a record or list has its members as children. */
typedef struct {
  McxFieldKind kind;
  gchar *name; /* NULL in a list */
  gchar *meaning; /* may be NULL */
  gchar *string; /* any bytes, or NULL */
  gint64 number; /* of a number or a boolean */
} McxField;

gchar *mcx_render_json (const GNode *root);

/* "name: value" lines, in the manner of YAML but for people. */
gchar *mcx_render_text (const GNode *root);
