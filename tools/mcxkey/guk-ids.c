/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "guk-ids.h"

#include "cli/output.h"

#define RISK \
  "members with one GUK-ID share an SRTP master key: listeners cannot tell " \
  "them apart, and under one SSRC they would use a keystream twice"

/* A text for each of the first @most collisions. */
static GPtrArray *
find_collisions (
    const McxKeyData *key, GStrv members, GStrv recipients, guint most)
{
  GPtrArray *found = g_ptr_array_new_with_free_func (g_free);
  g_autoptr (GHashTable) holders = g_hash_table_new (NULL, NULL);

  if (!mcx_key_type_info (key->id)->per_user)
    return found;
  for (; members && *members; members++)
    g_hash_table_insert (holders,
        GUINT_TO_POINTER (mcx_key_data_csb_id (key, *members)), *members);
  for (; *recipients && found->len < most; recipients++) {
    guint32 id = mcx_key_data_csb_id (key, *recipients);
    const gchar *holder = g_hash_table_lookup (holders, GUINT_TO_POINTER (id));

    if (!holder)
      g_hash_table_insert (holders, GUINT_TO_POINTER (id), *recipients);
    else if (!g_str_equal (holder, *recipients))
      g_ptr_array_add (found,
          g_strdup_printf (
              "%s and %s get the same GUK-ID, %08x", holder, *recipients, id));
  }
  return found;
}

gboolean
mcx_guk_ids_collide (const McxKeyData *key, GStrv recipients)
{
  g_autoptr (GPtrArray) found = find_collisions (key, NULL, recipients, 1);

  return found->len > 0;
}

gboolean
mcx_guk_ids_check (
    const McxKeyData *key, GStrv members, GStrv recipients, GError **error)
{
  g_autoptr (GPtrArray) found = find_collisions (key, members, recipients, 1);

  return found->len == 0 ||
      mcx_fail (error, MCX_ERROR_DUPLICATE,
          "%s; " RISK ". Use another key, or leave one of them out",
          (const gchar *) found->pdata[0]);
}

void
mcx_guk_ids_warn (
    const McxKeyData *key, GStrv members, GStrv recipients, const gchar *remedy)
{
  g_autoptr (GPtrArray) found =
      find_collisions (key, members, recipients, G_MAXUINT);

  for (guint i = 0; i < found->len; i++)
    mcx_console_warn ("warning: %s", (const gchar *) found->pdata[i]);
  if (found->len > 0)
    mcx_console_warn ("warning: " RISK ". %s", remedy);
}
