/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "store.h"

#include <string.h>

#include "keyring/rules/choice.h"

/* A slot holds a statement with no long text. */
#define SLOT_SIZE 2048U

static void
statement_free (gpointer data)
{
  McxStatement *statement = data;

  mcx_key_unref (statement->key);
  g_clear_pointer (&statement->digest, g_bytes_unref);
  g_free (statement);
}

static void
change_clear (gpointer change)
{
  mcx_key_unref (((McxChange *) change)->key);
}

void
mcx_store_init (McxStore *store)
{
  *store = (McxStore){
    .statements.by_id = g_hash_table_new_full (
        NULL, NULL, NULL, (GDestroyNotify) g_ptr_array_unref),
    .statements.csk_owners =
        g_hash_table_new_full (g_str_hash, g_str_equal, g_free, NULL),
    .trust.limits = g_hash_table_new_full (
        g_str_hash, g_str_equal, g_free, (GDestroyNotify) g_strfreev),
    .trust.home_signers =
        g_hash_table_new_full (g_str_hash, g_str_equal, g_free, NULL),
    .messages = g_hash_table_new (g_bytes_hash, g_bytes_equal),
    .removed_groups =
        g_hash_table_new_full (g_str_hash, g_str_equal, g_free, NULL),
    .last_event = G_MININT64,
    .next_event = MCX_NEVER,
  };
}

void
mcx_store_clear (McxStore *store)
{
  g_clear_pointer (&store->messages, g_hash_table_unref);
  g_clear_pointer (&store->statements.by_id, g_hash_table_unref);
  g_clear_pointer (&store->statements.csk_owners, g_hash_table_unref);
  g_clear_pointer (&store->trust.limits, g_hash_table_unref);
  g_clear_pointer (&store->trust.home_signers, g_hash_table_unref);
  g_clear_pointer (&store->removed_groups, g_hash_table_unref);
  g_clear_pointer (&store->changes, g_array_unref);
}

GPtrArray *
mcx_store_lookup (const McxStore *store, guint32 id)
{
  return g_hash_table_lookup (store->statements.by_id, GUINT_TO_POINTER (id));
}

GPtrArray *
mcx_store_list_statements (const McxStore *store, const guint32 *id)
{
  GPtrArray *all = g_ptr_array_new ();
  GHashTableIter iter;
  gpointer some = id ? mcx_store_lookup (store, *id) : NULL;

  if (some)
    g_ptr_array_extend (all, some, NULL, NULL);
  g_hash_table_iter_init (&iter, store->statements.by_id);
  while (!id && g_hash_table_iter_next (&iter, NULL, &some))
    g_ptr_array_extend (all, some, NULL, NULL);
  return all;
}

McxKeyState
mcx_store_get_state (const McxStore *store, guint32 id)
{
  const GPtrArray *statements = mcx_store_lookup (store, id);
  McxKeyState best = MCX_KEY_STATE_REMOVED;

  for (guint i = 0; statements && i < statements->len; i++) {
    const McxStatement *each = statements->pdata[i];

    if (each->key->origin != MCX_FROM_RECORD &&
        mcx_key_state_rank (each->state) > mcx_key_state_rank (best))
      best = each->state;
  }
  return best;
}

/* @key with the groups of its signer's other live statements about it. */
static McxKey *
summarise (const McxStore *store, const McxKey *key, gboolean wipe)
{
  const GPtrArray *statements = mcx_store_lookup (store, key->data.id);
  g_autoptr (GStrvBuilder) builder = g_strv_builder_new ();

  for (guint i = 0; i < statements->len; i++) {
    const McxKey *each = ((McxStatement *) statements->pdata[i])->key;

    if (each == key || (!each->wiped && mcx_rules_same_source (each, key)))
      g_strv_builder_addv (builder, (const gchar **) each->data.groups);
  }
  g_auto (GStrv) groups = g_strv_builder_end (builder);
  return mcx_key_copy (key, (const gchar *const *) groups, wipe);
}

static gint
compare_statements (gconstpointer a, gconstpointer b)
{
  return mcx_rules_compare (*(McxStatement **) a, *(McxStatement **) b);
}

/* Whether @statement is live, and the one that stands for its signer. */
static gboolean
is_listed (const McxStore *store, const McxStatement *statement)
{
  const McxKey *key = statement->key;
  const GPtrArray *others = mcx_store_lookup (store, key->data.id);

  for (guint i = 0; i < others->len; i++) {
    const McxStatement *other = others->pdata[i];

    if (!other->key->wiped && other->serial > statement->serial &&
        mcx_rules_same_source (other->key, key))
      return FALSE;
    if (!mcx_key_is_signed (key) && mcx_key_is_signed (other->key) &&
        mcx_key_is_same (other->key, key))
      return FALSE;
  }
  return !key->wiped;
}

GPtrArray *
mcx_store_list (const McxStore *store)
{
  g_autoptr (GPtrArray) all = mcx_store_list_statements (store, NULL);
  GPtrArray *keys =
      g_ptr_array_new_with_free_func ((GDestroyNotify) mcx_key_unref);

  g_ptr_array_sort (all, compare_statements);
  for (guint i = 0; i < all->len; i++) {
    McxKey *key = ((McxStatement *) all->pdata[i])->key;

    if (is_listed (store, all->pdata[i]))
      g_ptr_array_add (keys,
          mcx_store_lookup (store, key->data.id)->len > 1
              ? summarise (store, key, FALSE)
              : mcx_key_ref (key));
  }
  return keys;
}

/* The life of one statement */

void
mcx_store_note_change (McxStore *store, const McxStatement *statement)
{
  if (!store->changes) {
    store->changes = g_array_new (FALSE, FALSE, sizeof (McxChange));
    g_array_set_clear_func (store->changes, change_clear);
  }
  GArray *changes = store->changes;

  if (changes->len > 0 &&
      mcx_rules_same_source (statement->key,
          g_array_index (changes, McxChange, changes->len - 1).key))
    return;
  McxChange change = { summarise (store, statement->key, TRUE) };
  g_array_append_val (changes, change);
}

guint
mcx_store_count_slots (const McxKey *key)
{
  const McxKeyData *data = &key->data;
  const gchar *texts[] = { data->text, data->initiator.uri, data->responder.uri,
    data->responder.kms_uri };
  gsize size = sizeof (McxKey) + sizeof (McxStatement);

  size += key->message ? g_bytes_get_size (key->message) : 0;
  for (gsize i = 0; i < G_N_ELEMENTS (texts); i++)
    size += texts[i] ? strlen (texts[i]) : 0;
  return mcx_key_is_of_pair (key) ? 1 + (guint) (size / SLOT_SIZE) : 0;
}

void
mcx_store_set_key (McxStore *store, McxStatement *statement, McxKey *key)
{
  g_clear_pointer (&statement->key, mcx_key_unref);
  statement->key = key;
  store->n_slots -= statement->slots;
  statement->slots = mcx_store_count_slots (key);
  store->n_slots += statement->slots;
}

static void
forget_message (McxStore *store, McxStatement *statement)
{
  if (statement->digest)
    g_hash_table_remove (store->messages, statement->digest);
  g_clear_pointer (&statement->digest, g_bytes_unref);
}

void
mcx_store_remember_message (
    McxStore *store, McxStatement *statement, GBytes *digest)
{
  if (!digest || statement->digest ||
      g_hash_table_contains (store->messages, digest))
    return;
  statement->digest = g_bytes_ref (digest);
  g_hash_table_insert (store->messages, digest, statement);
}

static void
count_csk (McxStore *store, const McxKey *key, gint step)
{
  GHashTable *signers = store->statements.csk_owners;
  const gchar *name = mcx_rules_name_csk_owner (key);
  gint count = name ? GPOINTER_TO_INT (g_hash_table_lookup (signers, name)) : 0;

  if (name && count + step > 0)
    g_hash_table_insert (
        signers, g_strdup (name), GINT_TO_POINTER (count + step));
  else if (name)
    g_hash_table_remove (signers, name);
}

void
mcx_store_drop (McxStore *store, McxStatement *statement)
{
  guint32 id = statement->key->data.id;
  GPtrArray *statements = mcx_store_lookup (store, id);

  forget_message (store, statement);
  count_csk (store, statement->key, -1);
  store->n_slots -= statement->slots;
  if (mcx_key_is_of_pair (statement->key))
    g_queue_unlink (&store->statements.pairs, &statement->link);
  g_ptr_array_remove (statements, statement);
  if (statements->len == 0)
    g_hash_table_remove (store->statements.by_id, GUINT_TO_POINTER (id));
}

/* What has ended keeps no secret, and no text. */
static void
set_state (McxStore *store, McxStatement *statement, McxKeyState state)
{
  statement->state = state;
  if (state == MCX_KEY_STATE_PENDING || state == MCX_KEY_STATE_ACTIVE)
    return;

  McxKey *rest = mcx_key_new_wiped (statement->key);
  g_free (rest->data.text);
  rest->data.text = g_strdup ("");
  if (state == MCX_KEY_STATE_EXPIRED && statement->key->message)
    rest->message = g_bytes_ref (statement->key->message);
  mcx_store_set_key (store, statement, rest);
}

static void
schedule (McxStore *store, const McxStatement *statement)
{
  const McxKeyData *key = &statement->key->data;
  const gint64 events[] = { key->activation - MCX_ACTIVATION_GRACE,
    key->activation, key->expiry, statement->replaced_at };

  if (statement->state == MCX_KEY_STATE_REMOVED)
    store->next_event = MIN (store->next_event, statement->fresh_until + 1);
  if (statement->key->wiped && !statement->key->message)
    return;
  for (gsize i = 0; i < G_N_ELEMENTS (events); i++) {
    if (events[i] > store->trust.now)
      store->next_event = MIN (store->next_event, events[i]);
    else if (events[i] > 0)
      store->last_event = MAX (store->last_event, events[i]);
  }
}

static gboolean
is_revoked_for_some (const McxStore *store, const McxKey *key)
{
  const GPtrArray *others = mcx_store_lookup (store, key->data.id);

  for (guint i = 0; i < others->len && !mcx_key_is_of_pair (key); i++) {
    const McxKey *other = ((McxStatement *) others->pdata[i])->key;

    if (other->data.revoked && mcx_key_has_same_secret (other, key))
      return mcx_key_is_signed (key);
  }
  return FALSE;
}

/* A PCK is remembered for as long as its message could come again, and pass for
 * a new call (RFC 3830 5.4). A revoked key is, for those that it replaced. */
gboolean
mcx_store_retire (McxStore *store, McxStatement *statement)
{
  if (statement->state == MCX_KEY_STATE_REVOKED ||
      statement->state == MCX_KEY_STATE_REMOVED)
    return FALSE;
  mcx_store_note_change (store, statement);
  if (is_revoked_for_some (store, statement->key))
    statement->fresh_until = MCX_NEVER - 1;
  if (statement->fresh_until < store->trust.now) {
    mcx_store_drop (store, statement);
    return TRUE;
  }
  forget_message (store, statement);
  set_state (store, statement, MCX_KEY_STATE_REMOVED);
  schedule (store, statement);
  return TRUE;
}

/* The timestamp of the first revocation that ends @key for all its groups. With
 * @for_all, it must end it for those who trust only its signer, too. */
static gint64
find_revocation (const McxStore *store, const McxTrust *trust,
    const McxKey *key, gboolean for_all)
{
  const GPtrArray *others = mcx_store_lookup (store, key->data.id);
  static const McxTrust nobody;
  gint64 time = MCX_NEVER;

  if (for_all && !mcx_rules_trusts (trust, key))
    trust = &nobody;
  for (guint i = 0; others && i < others->len; i++) {
    const McxStatement *other = others->pdata[i];
    const gchar *const *group = mcx_key_list_groups (key);

    while (*group && mcx_rules_revokes (trust, other->key, key, *group))
      group++;
    if (!*group)
      time = MIN (time, other->revoked_at);
  }
  return time;
}

/* A timestamp ahead of the clock is skew, not a schedule: only an activation
 * time that is given holds a key back. */
static McxKeyState
find_state (const McxStore *store, McxStatement *statement)
{
  const McxKeyData *key = &statement->key->data;
  gint64 now = store->trust.now;

  statement->revoked_at = MIN (statement->revoked_at,
      find_revocation (store, &store->trust, statement->key, TRUE));
  if (statement->revoked_at != MCX_NEVER)
    return MCX_KEY_STATE_REVOKED;
  if (statement->key->wiped)
    return statement->state;
  if ((key->expiry && now >= key->expiry) ||
      mcx_rules_is_replaced (&store->trust, statement))
    return MCX_KEY_STATE_EXPIRED;
  return now < key->activation ? MCX_KEY_STATE_PENDING : MCX_KEY_STATE_ACTIVE;
}

gboolean
mcx_store_update (McxStore *store, McxStatement *statement)
{
  McxKeyState state = find_state (store, statement);
  gboolean changed = state != statement->state;

  if (changed) {
    mcx_store_note_change (store, statement);
    set_state (store, statement, state);
  }
  schedule (store, statement);
  return changed;
}

McxStatement *
mcx_store_insert (McxStore *store, const McxStatement *draft, GBytes *digest)
{
  McxStatement *statement = g_memdup2 (draft, sizeof *draft);
  guint32 id = draft->key->data.id;
  GPtrArray *statements = mcx_store_lookup (store, id);

  if (!statements) {
    statements = g_ptr_array_new_with_free_func (statement_free);
    g_hash_table_insert (
        store->statements.by_id, GUINT_TO_POINTER (id), statements);
  }
  g_ptr_array_add (statements, statement);
  statement->key = NULL;
  mcx_store_set_key (store, statement, mcx_key_ref (draft->key));
  statement->link.data = statement;
  if (mcx_key_is_of_pair (statement->key))
    g_queue_push_tail_link (&store->statements.pairs, &statement->link);
  count_csk (store, statement->key, 1);
  mcx_store_remember_message (store, statement, digest);
  return statement;
}

void
mcx_store_begin (McxStore *store, McxStatement *statement, gboolean announce)
{
  McxKeyState state = find_state (store, statement);

  if (announce)
    mcx_store_note_change (store, statement);
  set_state (store, statement, state);
  schedule (store, statement);
}

gboolean
mcx_store_check_not_revoked (const McxStore *store, const McxTrust *trust,
    const McxStatement *statement, GError **error)
{
  return statement->key->data.revoked ||
      (statement->state != MCX_KEY_STATE_REVOKED &&
          find_revocation (store, trust, statement->key, FALSE) == MCX_NEVER) ||
      mcx_fail (error, MCX_ERROR_REVOKED, "%s %08x has been revoked",
          mcx_key_type_info (statement->key->data.id)->name,
          statement->key->data.id);
}

void
mcx_store_advance (McxStore *store)
{
  g_autoptr (GPtrArray) all = mcx_store_list_statements (store, NULL);

  store->last_event = G_MININT64;
  store->next_event = MCX_NEVER;
  for (guint i = 0; i < all->len; i++) {
    McxStatement *each = all->pdata[i];

    if (each->state == MCX_KEY_STATE_REMOVED &&
        each->fresh_until < store->trust.now)
      mcx_store_drop (store, each);
    else
      mcx_store_update (store, each);
  }
}

GPtrArray *
mcx_store_list_unexpired (const McxStore *store)
{
  g_autoptr (GPtrArray) all = mcx_store_list_statements (store, NULL);
  GPtrArray *keys =
      g_ptr_array_new_with_free_func ((GDestroyNotify) mcx_key_unref);

  for (guint i = 0; i < all->len; i++) {
    const McxStatement *each = all->pdata[i];

    gint64 expiry = each->key->data.expiry ? each->key->data.expiry : MCX_NEVER;

    if (each->key->wiped && each->key->message &&
        store->trust.now < MIN (expiry, each->replaced_at))
      g_ptr_array_add (keys, mcx_key_ref (each->key));
  }
  return keys;
}

void
mcx_store_revive (McxStore *store, const McxKey *expired, const McxKey *opened)
{
  const GPtrArray *statements = mcx_store_lookup (store, expired->data.id);

  for (guint i = 0; statements && i < statements->len; i++) {
    McxStatement *each = statements->pdata[i];

    if (each->key != expired)
      continue;
    if (!opened || !mcx_key_has_same_secret (opened, expired)) {
      mcx_store_retire (store, each);
      return;
    }
    McxKey *key = mcx_key_copy (expired, NULL, FALSE);
    key->wiped = FALSE;
    key->data.secret = opened->data.secret;
    g_free (key->data.text);
    key->data.text = g_strdup (opened->data.text);
    mcx_store_set_key (store, each, key);
    mcx_store_update (store, each);
    return;
  }
}

/* Removing */

gboolean
mcx_store_remove (McxStore *store, guint32 id)
{
  g_autoptr (GPtrArray) statements = mcx_store_list_statements (store, &id);
  gboolean removed = FALSE;

  for (guint i = 0; i < statements->len; i++)
    removed |= mcx_store_retire (store, statements->pdata[i]);
  return removed;
}

void
mcx_store_remove_group (McxStore *store, const gchar *group)
{
  g_autoptr (GPtrArray) all = mcx_store_list_statements (store, NULL);

  if (group && *group)
    g_hash_table_add (store->removed_groups, g_strdup (group));
  for (guint i = 0; i < all->len; i++) {
    McxStatement *each = all->pdata[i];
    g_autoptr (McxKey) rest = group
        ? mcx_key_subtract_groups (each->key, store->removed_groups)
        : NULL;

    if (!rest) {
      mcx_store_retire (store, each);
    } else if (rest != each->key && each->state != MCX_KEY_STATE_REVOKED) {
      forget_message (store, each);
      mcx_store_set_key (store, each, g_steal_pointer (&rest));
      mcx_store_note_change (store, each);
    }
  }
}
