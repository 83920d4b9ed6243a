/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "lazy.h"

#include "base/secret.h"

static gint spent; /* atomic: the bytes in all tables */

static gboolean
reserve (gint size)
{
  gint before;

  do {
    before = g_atomic_int_get (&spent);
    if (size > MCX_LAZY_BUDGET - before)
      return FALSE;
  } while (!g_atomic_int_compare_and_exchange (&spent, before, before + size));
  return TRUE;
}

gconstpointer
mcx_lazy_use (McxLazy *lazy, const McxLazyKind *kind, gconstpointer source)
{
  gpointer table = g_atomic_pointer_get (&lazy->table);

  /* Only one thread sees the count arrive. */
  if (table || g_atomic_int_add (&lazy->uses, 1) != MCX_LAZY_USES - 1)
    return table;
  if (!reserve ((gint) kind->size)) {
    g_atomic_int_set (&lazy->uses, 0); /* there may be room later */
    return NULL;
  }
  table = g_malloc (kind->size);
  kind->build (table, source);
  g_atomic_pointer_set (&lazy->table, table);
  return table;
}

void
mcx_lazy_clear (McxLazy *lazy, const McxLazyKind *kind)
{
  if (lazy->table) {
    mcx_wipe (lazy->table, kind->size);
    g_free (lazy->table);
    g_atomic_int_add (&spent, -(gint) kind->size);
  }
  *lazy = (McxLazy){ 0 };
}
