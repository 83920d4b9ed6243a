/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The settings that a configuration file may hold, and their values' forms. */
#pragma once

#include "config.h"

typedef struct {
  const gchar *name;
  gboolean required;
  /* Stores @value in @field, or returns FALSE. Paths start at @folder. */
  gboolean (*parse) (const gchar *value, const gchar *folder, gpointer field);
  gsize offset; /* of the field, in its Config or GroupConfig */
  const gchar *form; /* completes "NAME must be" */
} Setting;

/* Each ends with an entry that has no name. */
extern const Setting console_settings[], group_settings[];
