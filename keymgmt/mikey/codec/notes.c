/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "notes.h"

#include "base/text.h"

void
mcx_note (GPtrArray *notes, const gchar *format, ...)
{
  va_list args;

  if (!notes)
    return;
  va_start (args, format);
  g_autofree gchar *text = g_strdup_vprintf (format, args);
  va_end (args);

  g_autofree gchar *note = mcx_text_printable (text);
  if (!g_ptr_array_find_with_equal_func (notes, note, g_str_equal, NULL))
    g_ptr_array_add (notes, g_steal_pointer (&note));
}
