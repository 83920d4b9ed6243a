/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "past-calls.h"

#define MAX_STREAMS 65536U

typedef struct {
  guint64 print; /* first, as the table's key */
  guint64 highest;
} Stream;

/* Guards both, and nothing is locked under it. */
static GMutex lock;
static GHashTable *streams;
static GQueue oldest_first;

void
mcx_past_calls_note (guint64 print, guint64 highest)
{
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&lock);

  if (!streams)
    streams = g_hash_table_new_full (g_int64_hash, g_int64_equal, g_free, NULL);

  Stream *stream = g_hash_table_lookup (streams, &print);
  if (stream) {
    stream->highest = MAX (stream->highest, highest);
    return;
  }
  stream = g_memdup2 (&(Stream){ print, highest }, sizeof *stream);
  g_hash_table_add (streams, stream);
  g_queue_push_tail (&oldest_first, stream);
  if (oldest_first.length > MAX_STREAMS)
    g_hash_table_remove (streams, g_queue_pop_head (&oldest_first));
}

gboolean
mcx_past_calls_find (guint64 print, guint64 *highest)
{
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&lock);
  const Stream *stream = streams ? g_hash_table_lookup (streams, &print) : NULL;

  if (stream)
    *highest = stream->highest;
  return stream != NULL;
}
