/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "search.h"

#include <string.h>

/* Too long to match by chance, whole in base64, and short enough for one piece
 * of a salt to fit in a line of a dump wherever that line ends. */
#define PIECE_SIZE 6U

/* Where pieces begin: at each alignment of base64, and after the first. */
static const gsize offsets[] = { 0, 1, 2, PIECE_SIZE };

static const struct {
  const gchar *name;
  const gchar *digits; /* NULL: base64 */
  const gchar *separator;
} forms[] = {
  { "hex", "0123456789abcdef", "" },
  { "upper-case hex", "0123456789ABCDEF", "" },
  { "a dump", "0123456789abcdef", " " },
  { "base64" },
};

static gchar *
spell (const guint8 *piece, gsize form)
{
  const gchar *digits = forms[form].digits;

  if (!digits)
    return g_base64_encode (piece, PIECE_SIZE);

  GString *text = g_string_new (NULL);
  for (gsize i = 0; i < PIECE_SIZE; i++)
    g_string_append_printf (text, "%s%c%c", i > 0 ? forms[form].separator : "",
        digits[piece[i] >> 4], digits[piece[i] & 0x0f]);
  return g_string_free (text, FALSE);
}

static gboolean
is_in (const TestSecret *secret, gsize form, const gchar *text)
{
  for (gsize i = 0; i < G_N_ELEMENTS (offsets); i++) {
    g_autofree gchar *piece = spell (secret->bytes + offsets[i], form);

    if (strstr (text, piece))
      return TRUE;
  }
  return FALSE;
}

gchar *
test_search_text (const TestSecrets *secrets, const gchar *text)
{
  for (guint i = 0; i < secrets->count; i++)
    for (gsize form = 0; form < G_N_ELEMENTS (forms); form++)
      if (is_in (&secrets->each[i], form, text))
        return g_strdup_printf (
            "%s in %s", secrets->each[i].name, forms[form].name);
  return NULL;
}
