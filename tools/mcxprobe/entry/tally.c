/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "tally.h"

#define EXACT_LIMIT 1000

typedef struct {
  gint64 ms;
  guint64 times;
} Count;

static gint
compare (gconstpointer first, gconstpointer second, gpointer unused)
{
  const Count *a = first, *b = second;

  return (a->ms > b->ms) - (a->ms < b->ms);
}

void
mcx_tally_clear (McxTally *tally)
{
  g_clear_pointer (&tally->counts, g_tree_unref);
}

void
mcx_tally_add (McxTally *tally, gint64 ms, guint64 times)
{
  gint64 unit = 1;

  while (ms / unit >= EXACT_LIMIT)
    unit *= 10;
  if (!tally->counts)
    tally->counts = g_tree_new_full (compare, NULL, g_free, NULL);

  Count wanted = { (ms + unit - 1) / unit * unit, 0 };
  Count *count = g_tree_lookup (tally->counts, &wanted);
  if (!count) {
    count = g_memdup2 (&wanted, sizeof wanted);
    g_tree_insert (tally->counts, count, count);
  }
  count->times += times;
  tally->total += times;
  tally->most = MAX (tally->most, ms);
}

gint64
mcx_tally_get_percentile (const McxTally *tally, guint percent)
{
  guint64 seen = 0;

  for (GTreeNode *node = tally->counts ? g_tree_node_first (tally->counts)
                                       : NULL;
       node; node = g_tree_node_next (node)) {
    const Count *count = g_tree_node_value (node);

    seen += count->times;
    if (seen * 100 >= tally->total * percent)
      return MIN (count->ms, tally->most);
  }
  return 0;
}
