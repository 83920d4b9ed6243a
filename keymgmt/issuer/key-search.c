/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "key-search.h"

#include <string.h>

#include "base/file.h"
#include "base/input-limits.h"
#include "issued-keys.h"
#include "keyring/rules/signer-trust.h"
#include "mikey/codec/message.h"
#include "mikey/container/container.h"
#include "mikey/open/message-fields.h"
#include "mikey/open/open.h"

typedef struct {
  const McxKeySearch *search;
  McxKeyData *key;
  GStrvBuilder *members;
  gboolean hidden; /* the recipient of a message that opened */
  gboolean kept; /* the signer's own copy was found, with its members */
  GHashTable *rands; /* of every message given */
  GHashTable *foreign; /* of those that are for other users */
} KeySearchState;

static void
state_clear (KeySearchState *state)
{
  g_strv_builder_unref (state->members);
  g_hash_table_unref (state->rands);
  g_hash_table_unref (state->foreign);
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC (KeySearchState, state_clear)

static gboolean
admit (McxKeyData *key, gpointer user_data, GError **error)
{
  const McxKeySearch *search = user_data;
  McxTrust trust = { (const gchar *const *) search->trusted_signers,
    (const gchar *const *) search->trusted_servers };

  return mcx_party_speaks_for (&key->initiator, key->owner) ||
      mcx_trust_admit (key, &trust, error);
}

static gboolean
merge (KeySearchState *state, const McxKeyData *key, GError **error)
{
  McxKeyData *found = state->key;
  gboolean revoked = key->revoked || found->revoked;

  if (found->owner && found->id != key->id)
    return mcx_fail (error, MCX_ERROR_AMBIGUOUS,
        "there are several keys, such as %08x and %08x", found->id, key->id);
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

/* @given: the caller gave it, as against the signer's own copy. Where @message
 * is NULL, @unread says why. */
static gboolean
add_message (KeySearchState *state, const gchar *file, GBytes *message,
    const GError *unread, gboolean given, GError **error)
{
  const McxKeySearch *search = state->search;
  g_autoptr (GError) refusal = unread ? g_error_copy (unread) : NULL;
  g_auto (McxKeyData) key = { 0 };

  if (message)
    note_rand (state->rands, message);
  if (message &&
      mcx_message_open (message, search->identity, admit, (gpointer) search,
          &key, NULL, &refusal)) {
    if (search->key_id >= 0 && key.id != search->key_id)
      return TRUE;
    state->hidden |= given && !key.responder.uri;
    if (given && key.responder.uri)
      g_strv_builder_add (state->members, key.responder.uri);
    return merge (state, &key, error);
  }
  /* Such a message is not verified, so it only points to a kept key. */
  if (given && g_error_matches (refusal, MCX_ERROR, MCX_ERROR_RECIPIENT)) {
    note_rand (state->foreign, message);
    return TRUE;
  }
  g_propagate_error (error, g_steal_pointer (&refusal));
  mcx_prefix_error (error, "%s: ", file);
  return FALSE;
}

static gboolean
add_kept_file (KeySearchState *state, const gchar *path, GError **error)
{
  g_autoptr (GBytes) content = mcx_file_read (path, MCX_MAX_FILE_SIZE, error);
  g_autoptr (GPtrArray) places = content
      ? mcx_container_unpack (mcx_reader_from_bytes (content), error)
      : NULL;

  if (!places) {
    mcx_prefix_error (error, "%s: ", path);
    return FALSE;
  }
  for (guint i = 0; i < places->len; i++) {
    const McxContained *place = places->pdata[i];

    if (!add_message (state, path, place->message, place->error, FALSE, error))
      return FALSE;
  }
  return TRUE;
}

static gboolean
add_kept (KeySearchState *state, GError **error)
{
  const McxKeySearch *search = state->search;
  g_auto (GStrv) paths = mcx_issued_find (search->identity_path, search->key_id,
      search->messages ? state->rands : NULL);

  for (GStrv path = paths; *path; path++)
    if (!add_kept_file (state, *path, error))
      return FALSE;
  for (GStrv path = paths; *path; path++) {
    g_auto (GStrv) members = mcx_issued_read_members (*path, error);
    if (!members)
      return FALSE;
    g_strv_builder_addv (state->members, (const gchar **) members);
    state->kept = TRUE;
  }
  return TRUE;
}

static void
add_addressee (GBytes *bytes, const McxKeyData *key, GStrvBuilder *members)
{
  g_auto (McxMessage) message = { 0 };
  g_auto (McxMessageFields) claims = { 0 };

  if (mcx_message_parse (bytes, &message, NULL) &&
      mcx_message_fields_read (&message, &claims, NULL, NULL) &&
      claims.responder.uri && claims.rand.size == key->rand_size &&
      memcmp (claims.rand.data, key->rand, key->rand_size) == 0)
    g_strv_builder_add (members, claims.responder.uri);
}

gboolean
mcx_key_search_run (
    const McxKeySearch *search, McxFoundKey *found, GError **error)
{
  McxKeyData *key = &found->key;
  g_auto (KeySearchState) state = { search, key, g_strv_builder_new (),
    .rands = g_hash_table_new_full (g_str_hash, g_str_equal, g_free, NULL),
    .foreign = g_hash_table_new_full (g_str_hash, g_str_equal, g_free, NULL) };
  g_autoptr (GStrvBuilder) addressees = g_strv_builder_new ();
  guint n_messages = search->messages ? search->messages->len : 0;

  for (guint i = 0; i < n_messages; i++) {
    const McxFileMessage *item = search->messages->pdata[i];

    if (!add_message (
            &state, item->file, item->message, item->error, TRUE, error))
      return FALSE;
  }
  if (!add_kept (&state, error))
    return FALSE;
  if (!key->owner)
    return TRUE;

  for (guint i = 0; i < n_messages; i++)
    add_addressee (((McxFileMessage *) search->messages->pdata[i])->message,
        key, addressees);
  found->addressees = g_strv_builder_end (addressees);

  g_autofree gchar *rand =
      mcx_issued_name_rand ((McxReader){ key->rand, key->rand_size });
  if (state.kept ||
      (!state.hidden && !g_hash_table_contains (state.foreign, rand)))
    found->members = g_strv_builder_end (state.members);
  return TRUE;
}

void
mcx_found_key_clear (McxFoundKey *found)
{
  mcx_key_data_clear (&found->key);
  g_strfreev (found->members);
  g_strfreev (found->addressees);
}
