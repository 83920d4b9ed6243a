/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Known answers, written in hex. */
#pragma once

#include "support/data.h"

#include <string.h>

/* Fills exactly @size bytes. */
static inline void
unhex (gpointer out, gsize size, const gchar *hex)
{
  g_autoptr (GBytes) bytes = test_hex (hex);

  g_assert_cmpuint (g_bytes_get_size (bytes), ==, size);
  memcpy (out, g_bytes_get_data (bytes, NULL), size);
}

static inline void
assert_hex (gconstpointer data, gsize size, const gchar *hex)
{
  g_autoptr (GBytes) bytes = test_hex (hex);

  g_assert_cmpmem (
      data, size, g_bytes_get_data (bytes, NULL), g_bytes_get_size (bytes));
}
