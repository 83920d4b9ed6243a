/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "issuer.h"

/* One key in six fails for 10,000 members, and 99 in 100 do for 50,000. */
#define MAX_DRAWS 500U

#define RISK \
  "members with one GUK-ID share an SRTP master key: listeners cannot tell " \
  "them apart, and under one SSRC they would use a keystream twice"

/* Members whose 28-bit User Salts are equal get one GUK-ID, and so one SRTP
 * master key (TS 33.179 7.3.6, F.1.3). Only a GMK has GUK-IDs.
 *
 * Returns a text for each of the first @most collisions of one of @recipients:
 * with another, or with one of the @members (may be NULL) who hold @key. */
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

static void
warn_of_collisions (const McxKeyData *key, GStrv members, GStrv recipients,
    const gchar *remedy, GPtrArray *warnings)
{
  GPtrArray *found = find_collisions (key, members, recipients, G_MAXUINT);

  if (found->len > 0)
    g_ptr_array_add (found, g_strconcat (RISK ". ", remedy, NULL));
  g_ptr_array_extend_and_steal (warnings, found);
}

/* Draws until every recipient has a GUK-ID of its own. */
static gboolean
draw_key (McxKeyType type, GStrv recipients, McxKeyData *key,
    GPtrArray *warnings, GError **error)
{
  for (guint i = 0; i < MAX_DRAWS; i++) {
    mcx_key_data_clear (key);
    if (!mcx_key_data_init_random (key, type, error))
      return FALSE;

    g_autoptr (GPtrArray) found = find_collisions (key, NULL, recipients, 1);
    if (found->len == 0)
      return TRUE;
  }
  warn_of_collisions (key, NULL, recipients,
      "No key was found that avoids this for so many members: let only one of "
      "each pair talk, or split the group into groups of up to 40,000",
      warnings);
  return TRUE;
}

static gboolean
check_given_key (const McxKeyData *key, const gchar *identity_path,
    GStrv recipients, GError **error)
{
  g_auto (GStrv) members = mcx_issued_list_members (identity_path, key, error);
  if (!members)
    return FALSE;

  g_autoptr (GPtrArray) found = find_collisions (key, members, recipients, 1);
  return found->len == 0 ||
      mcx_fail (error, MCX_ERROR_DUPLICATE,
          "%s; " RISK ". Use another key, or leave one of them out",
          (const gchar *) found->pdata[0]);
}

gboolean
mcx_issuer_create (const McxKeyRequest *request, const gchar *identity_path,
    GStrv recipients, McxKeyData *key, GPtrArray *warnings, GError **error)
{
  if (request->given) {
    if (!check_given_key (request->given, identity_path, recipients, error))
      return FALSE;
    mcx_key_data_copy (request->given, key);
  } else if (!draw_key (request->type, recipients, key, warnings, error)) {
    return FALSE;
  }
  key->activation = request->activation;
  key->expiry = request->expiry;
  if (request->roc_rate >= 0)
    key->roc_rate = (guint16) request->roc_rate;
  if (request->text) {
    g_free (key->text);
    key->text = g_strdup (request->text);
  }
  if (request->groups) {
    g_strfreev (key->groups);
    key->groups = g_strdupv (request->groups);
  }
  return TRUE;
}

/* 0 means the timestamp (E.6.4), which would make an old key the newest. */
static void
keep_activation (McxKeyData *key)
{
  if (!key->activation)
    key->activation = key->created / G_USEC_PER_SEC;
}

gboolean
mcx_issuer_forward (McxKeyData *key, gint64 now, GError **error)
{
  if (key->revoked)
    return mcx_fail (error, MCX_ERROR_REVOKED,
        "key %08x is revoked; create a new one", key->id);
  if (key->expiry && key->expiry <= now / G_USEC_PER_SEC)
    return mcx_fail (error, MCX_ERROR_STALE,
        "key %08x has expired; create a new one", key->id);
  keep_activation (key);
  return TRUE;
}

void
mcx_issuer_warn_of_guk_ids (
    const McxFoundKey *found, GStrv recipients, GPtrArray *warnings)
{
  g_autoptr (GStrvBuilder) builder = g_strv_builder_new ();

  if (found->members)
    g_strv_builder_addv (builder, (const gchar **) found->members);
  /* A message for another user is not verified, which will do for a warning. */
  g_strv_builder_addv (builder, (const gchar **) found->addressees);

  g_auto (GStrv) members = g_strv_builder_end (builder);
  warn_of_collisions (&found->key, members, recipients,
      "Create a new key for the whole group, or let only one of each pair "
      "talk",
      warnings);
}

void
mcx_issuer_revoke (McxKeyData *key)
{
  key->revoked = TRUE;
  keep_activation (key);
}

typedef struct {
  const McxKeyData *key;
  const McxIdentity *identity;
  McxSealOptions options;
  GBytes *message;
  GError *error;
} SealTask;

static void
seal_task_free (gpointer data)
{
  SealTask *task = data;

  g_clear_pointer (&task->message, g_bytes_unref);
  g_clear_error (&task->error);
  g_free (task);
}

static void
seal_task_run (gpointer data, gpointer user_data)
{
  SealTask *task = data;

  task->message = mcx_message_seal (
      task->key, task->identity, &task->options, &task->error);
}

GPtrArray *
mcx_issuer_seal (const McxKeyData *key, const McxIdentity *identity,
    const McxSealOptions *options, GStrv recipients, McxForEachFunc for_each,
    GError **error)
{
  g_autoptr (GPtrArray) tasks = g_ptr_array_new_with_free_func (seal_task_free);
  g_autoptr (GPtrArray) messages =
      g_ptr_array_new_with_free_func ((GDestroyNotify) g_bytes_unref);

  for (guint i = 0; recipients[i]; i++) {
    SealTask *task = g_new (SealTask, 1);

    *task = (SealTask){ key, identity, *options };
    task->options.recipient = recipients[i];
    /* No two messages of an initiator share a timestamp (RFC 3830 5.2). */
    task->options.time += i;
    g_ptr_array_add (tasks, task);
  }
  for_each (tasks, seal_task_run, NULL);
  for (guint i = 0; i < tasks->len; i++) {
    SealTask *task = tasks->pdata[i];

    if (task->error) {
      g_propagate_error (error, g_steal_pointer (&task->error));
      mcx_prefix_error (error, "for %s: ", recipients[i]);
      return NULL;
    }
    g_ptr_array_add (messages, g_steal_pointer (&task->message));
  }
  return g_steal_pointer (&messages);
}
