/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "origin.h"

#include "inbox.h"
#include "issued.h"
#include "keyring/rules/signer-trust.h"
#include "mikey/codec/message.h"
#include "mikey/open/open.h"

typedef struct {
  const McxOriginQuery *query;
  McxKeyData *key;
  GStrvBuilder *members;
  gboolean hidden; /* the recipient of a message that opened */
  gboolean kept; /* the signer's own copy was found, with its members */
  GHashTable *rands; /* of every message given */
  GHashTable *closed; /* of those that are for other users */
} Search;

static void
search_clear (Search *search)
{
  g_strv_builder_unref (search->members);
  g_hash_table_unref (search->rands);
  g_hash_table_unref (search->closed);
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC (Search, search_clear)

static gboolean
admit (McxKeyData *key, gpointer user_data, GError **error)
{
  const McxOriginQuery *query = user_data;
  McxTrust trust = { (const gchar *const *) query->trusted_signers,
    (const gchar *const *) query->trusted_servers };

  return mcx_party_speaks_for (&key->initiator, key->owner) ||
      mcx_trust_admit (key, &trust, error);
}

static gboolean
merge (Search *search, const McxKeyData *key, GError **error)
{
  McxKeyData *found = search->key;
  gboolean revoked = key->revoked || found->revoked;

  if (found->owner && found->id != key->id)
    return mcx_fail (error, MCX_ERROR_AMBIGUOUS,
        "there are several keys, such as %08x and %08x: name one with --key-id",
        found->id, key->id);
  if (found->owner &&
      !mcx_secret_equal (&found->secret, &key->secret, MCX_SECRET_SIZE))
    return mcx_fail (error, MCX_ERROR_DUPLICATE,
        "there are different keys under the ID %08x", key->id);
  if (!found->owner || key->created > found->created) {
    mcx_key_data_clear (found);
    mcx_key_data_copy (key, found);
  }
  found->revoked = revoked;
  return TRUE;
}

static void
note_rand (GHashTable *rands, GBytes *bytes)
{
  g_auto (McxMessage) message = { 0 };

  if (!mcx_message_parse (bytes, &message, NULL))
    return;
  for (guint i = 0; i < message.payloads->len; i++) {
    const McxPayload *payload =
        &g_array_index (message.payloads, McxPayload, i);
    if (payload->type == MCX_PAYLOAD_RAND)
      g_hash_table_add (rands, mcx_issued_name_rand (payload->data));
  }
}

/* @given: the user named it, as against the signer's own copy. */
static gboolean
take_item (Search *search, McxInboxItem *item, gboolean given, GError **error)
{
  const McxOriginQuery *query = search->query;
  g_auto (McxKeyData) key = { 0 };

  if (item->message)
    note_rand (search->rands, item->message);
  if (item->message &&
      mcx_message_open (item->message, query->identity, admit, (gpointer) query,
          &key, NULL, &item->error)) {
    if (query->key_id >= 0 && key.id != query->key_id)
      return TRUE;
    search->hidden |= given && !key.responder.uri;
    if (given && key.responder.uri)
      g_strv_builder_add (search->members, key.responder.uri);
    return merge (search, &key, error);
  }
  /* Such a message is not verified, so it only points to a kept key. */
  if (given && g_error_matches (item->error, MCX_ERROR, MCX_ERROR_RECIPIENT)) {
    note_rand (search->closed, item->message);
    return TRUE;
  }
  g_propagate_error (error, g_steal_pointer (&item->error));
  mcx_prefix_error (error, "%s: ", item->file);
  return FALSE;
}

static gboolean
take_files (Search *search, GStrv paths, gboolean given, GError **error)
{
  g_autoptr (GPtrArray) items = mcx_inbox_read (paths);

  for (guint i = 0; i < items->len; i++)
    if (!take_item (search, items->pdata[i], given, error))
      return FALSE;
  return TRUE;
}

static gboolean
take_kept (Search *search, GError **error)
{
  const McxOriginQuery *query = search->query;
  g_auto (GStrv) paths = mcx_issued_find (
      query->issued, query->key_id, query->files ? search->rands : NULL);

  if (!take_files (search, paths, FALSE, error))
    return FALSE;
  for (GStrv path = paths; *path; path++) {
    g_auto (GStrv) members = mcx_issued_read_members (*path, error);
    if (!members)
      return FALSE;
    g_strv_builder_addv (search->members, (const gchar **) members);
    search->kept = TRUE;
  }
  return TRUE;
}

gboolean
mcx_origin_find (const McxOriginQuery *query, McxOrigin *origin, GError **error)
{
  McxKeyData *key = &origin->key;
  g_auto (Search) search = { query, key, g_strv_builder_new (),
    .rands = g_hash_table_new_full (g_str_hash, g_str_equal, g_free, NULL),
    .closed = g_hash_table_new_full (g_str_hash, g_str_equal, g_free, NULL) };

  if ((query->files && !take_files (&search, query->files, TRUE, error)) ||
      !take_kept (&search, error))
    return FALSE;
  if (!key->owner)
    return mcx_fail (error, MCX_ERROR_RECIPIENT,
        "this identity has kept no copy of the key, and opens no message of "
        "it: "
        "give one that is addressed to it, or was made with --to-self");

  g_autofree gchar *rand =
      mcx_issued_name_rand ((McxReader){ key->rand, key->rand_size });
  if (search.kept ||
      (!search.hidden && !g_hash_table_contains (search.closed, rand)))
    origin->members = g_strv_builder_end (search.members);
  return TRUE;
}

void
mcx_origin_clear (McxOrigin *origin)
{
  mcx_key_data_clear (&origin->key);
  g_strfreev (origin->members);
}
