/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "replay.h"

#define WORD_BITS 64U
#define SEQ_SPAN 0x10000U

static guint64 *
word_of (const McxReplayWindow *window, guint64 index)
{
  return &window->bits[(index & window->mask) / WORD_BITS];
}

static guint64
bit_of (guint64 index)
{
  return G_GUINT64_CONSTANT (1) << index % WORD_BITS;
}

void
mcx_replay_window_resize (McxReplayWindow *window, guint size)
{
  McxReplayWindow old = *window;
  guint known = old.bits ? MIN (old.size, size) : size;
  guint n_bits = 1U << g_bit_storage (MAX (size, WORD_BITS) - 1);

  if (old.highest >= known)
    window->floor = MAX (old.floor, old.highest - known + 1);
  window->size = size;
  window->mask = n_bits - 1;
  window->bits = g_new0 (guint64, n_bits / WORD_BITS);

  for (guint64 i = window->floor; old.bits && i <= old.highest; i++)
    *word_of (window, i) |= *word_of (&old, i) & bit_of (i);
  mcx_replay_window_clear (&old);
}

void
mcx_replay_window_clear (McxReplayWindow *window)
{
  g_clear_pointer (&window->bits, g_free);
}

gboolean
mcx_replay_window_is_fresh (const McxReplayWindow *window, guint64 index)
{
  if (index < window->floor)
    return FALSE;
  if (index > window->highest || !window->bits)
    return TRUE;
  return window->highest - index < window->size &&
      !(*word_of (window, index) & bit_of (index));
}

void
mcx_replay_window_spend (McxReplayWindow *window, guint64 index)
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
mcx_replay_window_estimate (const McxReplayWindow *window, guint16 seq)
{
  guint16 ahead = (guint16) (seq - window->highest);
  guint64 index = window->highest + ahead;

  return ahead > SEQ_SPAN / 2 && index >= SEQ_SPAN ? index - SEQ_SPAN : index;
}

#define MAX_PAST_CALLS 65536U

typedef struct {
  guint64 fingerprint; /* first, as the table's key */
  guint64 highest;
} PastCall;

/* Guards both, and nothing is locked under it. */
static GMutex lock;
static GHashTable *past_calls;
static GQueue oldest_first;

void
mcx_past_calls_note (guint64 fingerprint, guint64 highest)
{
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&lock);

  if (!past_calls)
    past_calls =
        g_hash_table_new_full (g_int64_hash, g_int64_equal, g_free, NULL);

  PastCall *call = g_hash_table_lookup (past_calls, &fingerprint);
  if (call) {
    call->highest = MAX (call->highest, highest);
    return;
  }
  call = g_memdup2 (&(PastCall){ fingerprint, highest }, sizeof *call);
  g_hash_table_add (past_calls, call);
  g_queue_push_tail (&oldest_first, call);
  if (oldest_first.length > MAX_PAST_CALLS)
    g_hash_table_remove (past_calls, g_queue_pop_head (&oldest_first));
}

gboolean
mcx_past_calls_find (guint64 fingerprint, guint64 *highest)
{
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&lock);
  const PastCall *call =
      past_calls ? g_hash_table_lookup (past_calls, &fingerprint) : NULL;

  if (call)
    *highest = call->highest;
  return call != NULL;
}
