/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Who talks in a scenario, and under which key. */
#pragma once

#include "take.h"

typedef struct {
  guint32 key_id;
  const gchar *new_user; /* NULL: the talker stays; else the script's string */
} McxPart;

typedef struct {
  McxPart parts[2];
  guint n_parts;
} McxCast;

/* Fails, and says what to give, where the keys do not suit the scenario. */
MCX_CHECKED gboolean mcx_cast_choose (
    const McxScript *script, McxCast *cast, GError **error);
