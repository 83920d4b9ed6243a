/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "window.h"

#define WORD_BITS 64U
#define SEQ_SPAN 0x10000U

static guint64 *
word_of (const McxWindow *window, guint64 index)
{
  return &window->bits[(index & window->mask) / WORD_BITS];
}

static guint64
bit_of (guint64 index)
{
  return G_GUINT64_CONSTANT (1) << index % WORD_BITS;
}

void
mcx_window_resize (McxWindow *window, guint size)
{
  McxWindow old = *window;
  guint known = old.bits ? MIN (old.size, size) : size;
  guint n_bits = 1U << g_bit_storage (MAX (size, WORD_BITS) - 1);

  if (old.highest >= known)
    window->floor = MAX (old.floor, old.highest - known + 1);
  window->size = size;
  window->mask = n_bits - 1;
  window->bits = g_new0 (guint64, n_bits / WORD_BITS);

  for (guint64 i = window->floor; old.bits && i <= old.highest; i++)
    *word_of (window, i) |= *word_of (&old, i) & bit_of (i);
  mcx_window_clear (&old);
}

void
mcx_window_clear (McxWindow *window)
{
  g_clear_pointer (&window->bits, g_free);
}

gboolean
mcx_window_is_fresh (const McxWindow *window, guint64 index)
{
  if (index < window->floor)
    return FALSE;
  if (index > window->highest || !window->bits)
    return TRUE;
  return window->highest - index < window->size &&
      !(*word_of (window, index) & bit_of (index));
}

void
mcx_window_spend (McxWindow *window, guint64 index)
{
  if (index > window->highest + window->mask) {
    memset (window->bits, 0, (window->mask + 1) / CHAR_BIT);
  } else {
    for (guint64 i = window->highest + 1; i < index; i++)
      *word_of (window, i) &= ~bit_of (i);
  }
  window->highest = MAX (window->highest, index);
  *word_of (window, index) |= bit_of (index);
}

guint64
mcx_window_estimate (const McxWindow *window, guint16 seq)
{
  guint16 ahead = (guint16) (seq - window->highest);
  guint64 index = window->highest + ahead;

  return ahead > SEQ_SPAN / 2 && index >= SEQ_SPAN ? index - SEQ_SPAN : index;
}
