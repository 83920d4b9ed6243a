/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "extension.h"

#include <gio/gio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "key-file.h"
#include "provision/xml/encryption.h"
#include "provision/xml/signature.h"

#define MAX_LIVE 4U
#define MAX_SAVED 16U

#define MAX_NEW_KEYS 16U /* in one response; each costs a write to the disk */

/* The TrKs, or the InKs, of one client through their roll-overs.
 *
 * A new key becomes the current one at once. The key before it stays live,
 * since the KMS may not have committed to the new one, until the KMS is seen to
 * use a newer key. It is then retired, for good. */
typedef struct {
  McxKeyFileKind kind;
  McxKeyFile file; /* its keys are never NULL, and may be none */
  const gchar *path; /* the user's file, or NULL */
  const gchar *folder; /* the identity */
  gchar *fallback; /* the hidden file in it that stands in for path */
  gboolean in_fallback; /* that file is the one in use */
  int lock; /* on path */
  gboolean changed;
  gboolean rolled; /* the change includes a new current key */
} KeyChain;

static void
chain_free (KeyChain *chain)
{
  if (chain->lock >= 0)
    close (chain->lock);
  mcx_key_file_clear (&chain->file);
  g_free (chain->fallback);
  g_free (chain);
}
G_DEFINE_AUTOPTR_CLEANUP_FUNC (KeyChain, chain_free)

static inline const McxXpk *
chain_get (const KeyChain *chain, guint index)
{
  return &g_array_index (chain->file.keys, McxXpk, index);
}

/* The fallback is named after the current key of the user's file. So it is
 * found for as long as that file stays as it is, and a new key in the file
 * wins. */
static void
name_fallback (KeyChain *self)
{
  const gchar *stem = self->kind == MCX_KEY_FILE_TRK ? ".trk" : ".ink";
  const McxXpk *key = self->file.keys ? chain_get (self, 0) : NULL;
  g_autofree gchar *print = key
      ? g_compute_hmac_for_string (
            G_CHECKSUM_SHA256, key->bytes, key->size, "gst-mcx file name", -1)
      : NULL;
  g_autofree gchar *name =
      print ? g_strdup_printf ("%s-%.16s", stem, print) : g_strdup (stem);

  g_free (self->fallback);
  self->fallback = g_build_filename (self->folder, name, NULL);
}

/* Locks and reads @path. Where that is NULL, the chain is what an earlier run
 * has left in @folder, if @folder is given. */
static KeyChain *
chain_open (McxKeyFileKind kind, const gchar *path, const gchar *folder,
    GCancellable *cancellable, GError **error)
{
  g_autoptr (KeyChain) self = g_new (KeyChain, 1);

  *self =
      (KeyChain){ .kind = kind, .path = path, .folder = folder, .lock = -1 };
  /* A folder could be the identity, whose lock this very run holds. */
  if (path && !g_file_test (path, G_FILE_TEST_IS_DIR) &&
      !mcx_path_lock (path, &self->lock, cancellable, error))
    return NULL;
  if (path && !mcx_key_file_load (&self->file, path, kind, error))
    return NULL;
  if (folder) {
    name_fallback (self);
    self->in_fallback = g_file_test (self->fallback, G_FILE_TEST_EXISTS);
  }
  if (self->in_fallback) {
    mcx_key_file_clear (&self->file);
    self->file.n_live = 0;
    if (!mcx_key_file_load (&self->file, self->fallback, kind, error))
      return NULL;
  }
  if (!self->file.keys)
    self->file.keys = mcx_key_array_new (MAX_SAVED);
  return g_steal_pointer (&self);
}

/* The index of @key, or the count of keys. */
static guint
chain_find (const KeyChain *self, const McxXpk *key, gboolean any_id)
{
  guint index = 0;

  for (; index < self->file.keys->len; index++) {
    const McxXpk *each = chain_get (self, index);
    gboolean named = any_id ||
        (each->id_size == key->id_size &&
            memcmp (each->id, key->id, key->id_size) == 0);

    if (named && each->size == key->size &&
        mcx_secret_equal (each->bytes, key->bytes, key->size))
      break;
  }
  return index;
}

/* Whether the chain has the bytes of @key, under any ID. */
static gboolean
chain_has_secret (const KeyChain *chain, const McxXpk *key)
{
  return chain_find (chain, key, TRUE) < chain->file.keys->len;
}

static gboolean
chain_has (const KeyChain *chain, const McxXpk *key)
{
  return chain_find (chain, key, FALSE) < chain->file.keys->len;
}

static gboolean
chain_is_live (const KeyChain *chain, const McxXpk *key)
{
  return chain_find (chain, key, FALSE) < chain->file.n_live;
}

/* The KMS has used @key, which retires all keys before it. */
static void
chain_confirm (KeyChain *chain, const McxXpk *key)
{
  guint n_live = chain_find (chain, key, FALSE) + 1;

  if (n_live < chain->file.n_live) {
    chain->file.n_live = n_live;
    chain->changed = TRUE;
  }
}

/* The last live key is the one that the KMS last used. So a KMS that never
 * commits loses the oldest of its new keys, and keeps that one. */
static void
bound_live_keys (McxKeyFile *file)
{
  if (file->n_live <= MAX_LIVE)
    return;
  McxXpk *last = &g_array_index (file->keys, McxXpk, --file->n_live);
  g_auto (McxXpk) kept = *last;

  last[0] = last[-1];
  last[-1] = kept;
}

/* Adds @key as the current key, or as a retired one. A key that the chain has
 * stays where it is, so that a replay cannot bring it back. */
static void
chain_add (KeyChain *chain, const McxXpk *key, gboolean live)
{
  McxKeyFile *file = &chain->file;

  if (chain_has (chain, key))
    return;
  g_array_insert_vals (file->keys, live ? 0 : file->keys->len, key, 1);
  if (!live)
    return;
  file->n_live++;
  bound_live_keys (file);
  chain->changed = chain->rolled = TRUE;
}

static gboolean
write_to (KeyChain *self, const gchar *path, int *lock, GError **error)
{
  g_autoptr (GArray) keys = mcx_key_array_new (MAX_SAVED);
  McxKeyFile newest = self->file;

  newest.keys = g_array_append_vals (
      keys, self->file.keys->data, MIN (self->file.keys->len, MAX_SAVED));
  return mcx_key_file_save (&newest, path, lock, error);
}

static gboolean
save_to_own_file (KeyChain *self, GError **error)
{
  if (!write_to (self, self->path, &self->lock, error))
    return FALSE;
  if (self->in_fallback)
    unlink (self->fallback);
  self->in_fallback = FALSE;
  name_fallback (self);
  return TRUE;
}

static const gchar *
name_source (const KeyChain *chain)
{
  return chain->in_fallback ? chain->fallback : chain->path;
}

/* Makes any change durable: in the user's file, or else in the fallback. */
static gboolean
chain_save (KeyChain *chain, McxKmsClient *client, GError **error)
{
  const gchar *name = chain->kind == MCX_KEY_FILE_TRK ? "TrK" : "InK";
  g_autoptr (GError) cause = NULL;

  if (!chain->changed)
    return TRUE;
  if (!chain->path || !save_to_own_file (chain, &cause)) {
    if (!write_to (chain, chain->fallback, NULL, error)) {
      mcx_prefix_error (error,
          "the KMS has changed the %s, which cannot be stored; if the KMS "
          "refuses the next run, ask its operator for a new one: ",
          name);
      return FALSE;
    }
    if (!chain->in_fallback)
      mcx_kms_client_warn (client,
          "the KMS's new %s is kept in %s, which later runs read; do not "
          "remove it%s%s",
          name, chain->fallback, cause ? ": " : "",
          cause ? cause->message : "");
    chain->in_fallback = TRUE;
  }
  if (chain->rolled)
    mcx_texts_add_once (client->report.key_files, name_source (chain));
  chain->changed = chain->rolled = FALSE;
  return TRUE;
}

struct McxExtension {
  KeyChain *trk;
  KeyChain *ink;
  GPtrArray *users;
  McxKmsClient *client;
};

static gboolean
is_same_file (const gchar *a, const gchar *b)
{
  struct stat left, right;

  return a && b && stat (a, &left) == 0 && stat (b, &right) == 0 &&
      left.st_dev == right.st_dev && left.st_ino == right.st_ino;
}

McxExtension *
mcx_extension_open (
    McxKmsClient *client, GCancellable *cancellable, GError **error)
{
  const gchar *trk = client->trk_file, *ink = client->ink_file;
  const gchar *folder = client->identity;
  g_autoptr (McxExtension) self = g_new0 (McxExtension, 1);

  self->users = g_ptr_array_new_with_free_func (g_free);
  self->client = client;
  self->trk = chain_open (
      MCX_KEY_FILE_TRK, trk, trk ? folder : NULL, cancellable, error);
  if (self->trk)
    self->ink =
        chain_open (MCX_KEY_FILE_INK, is_same_file (trk, ink) ? NULL : ink,
            trk || ink ? folder : NULL, cancellable, error);
  return self->ink ? g_steal_pointer (&self) : NULL;
}

void
mcx_extension_free (McxExtension *extension)
{
  g_clear_pointer (&extension->ink, chain_free);
  g_clear_pointer (&extension->trk, chain_free);
  g_ptr_array_unref (extension->users);
  g_free (extension);
}

void
mcx_extension_add_user (McxExtension *extension, const gchar *user)
{
  mcx_texts_add_once (extension->users, user);
}

/* A KMS that brings the first InK itself may not have committed to it. Once it
 * is seen to use it, the TrK is entered among the InKs as a retired one. */
static gboolean
trk_signs (const McxExtension *self)
{
  const McxKeyFile *inks = &self->ink->file;

  return !self->ink->path && inks->n_live == inks->keys->len;
}

GArray *
mcx_extension_list_signers (
    const McxExtension *extension, McxResponseSource source)
{
  const McxKeyFile *inks = &extension->ink->file, *trks = &extension->trk->file;
  GArray *keys = mcx_key_array_new (inks->keys->len + trks->keys->len);
  gboolean all = source == MCX_FROM_FILE;

  g_array_append_vals (
      keys, inks->keys->data, all ? inks->keys->len : inks->n_live);
  if (all || trk_signs (extension))
    g_array_append_vals (
        keys, trks->keys->data, all ? trks->keys->len : trks->n_live);
  return keys;
}

gchar *
mcx_extension_name_trk (const McxExtension *extension)
{
  return extension->trk->path && extension->ink->file.n_live > 0
      ? mcx_xpk_get_name (chain_get (extension->trk, 0))
      : NULL;
}

/* @keys themselves, and then all of them again for each user. */
static GArray *
list_forms (const McxExtension *self, const GArray *keys, McxXpkUse use,
    const McxResponse *response, const gchar *user)
{
  g_autoptr (GPtrArray) users = g_ptr_array_new_with_free_func (g_free);

  for (guint i = 0; i < self->users->len; i++)
    mcx_texts_add_once (users, self->users->pdata[i]);
  mcx_texts_add_once (users, response->header.user);
  mcx_texts_add_once (users, user);

  guint count = keys->len * (users->len + 1);
  GArray *forms = g_array_set_size (mcx_key_array_new (count), count);
  for (guint i = 0; i < count; i++)
    mcx_xpk_derive (&g_array_index (keys, McxXpk, i % keys->len), use,
        i < keys->len ? NULL : users->pdata[i / keys->len - 1],
        &g_array_index (forms, McxXpk, i));
  return forms;
}

/* Sets @signer, unless @response may go unverified. */
static gboolean
verify (McxExtension *self, McxResponse *response, McxResponseSource source,
    McxXpk *signer, GError **error)
{
  g_autoptr (GArray) keys = mcx_extension_list_signers (self, source);

  if (source == MCX_FROM_FILE ? !response->signature : keys->len == 0)
    return TRUE;
  if (!response->signature)
    return mcx_fail (error, MCX_ERROR_SIGNATURE,
        "the response is not signed, as it must be with a TrK or InK; it was "
        "altered, or the KMS does not use the security extension");
  if (keys->len == 0)
    return mcx_fail (error, MCX_ERROR_SIGNATURE,
        "the response is signed; give the key to verify it, a TrK or InK");

  g_autoptr (GArray) forms =
      list_forms (self, keys, MCX_XPK_INTEGRITY, response, NULL);
  gint index = mcx_signature_verify (response->signature, response->element,
      &g_array_index (forms, McxXpk, 0), forms->len, error);
  if (index < 0) {
    mcx_prefix_error (error, "checked with the key in %s: ",
        name_source (self->ink->file.n_live > 0 ? self->ink : self->trk));
    return FALSE;
  }
  *signer = g_array_index (keys, McxXpk, (guint) index % keys->len);
  response->verified = TRUE;
  return TRUE;
}

static void
confirm_signer (McxExtension *self, const McxXpk *signer)
{
  if (!chain_is_live (self->ink, signer)) {
    chain_confirm (self->trk, signer);
    return;
  }
  gboolean first = trk_signs (self);
  chain_confirm (self->ink, signer);
  if (first) {
    chain_add (self->ink, chain_get (self->trk, 0), FALSE);
    self->ink->changed = TRUE;
  }
}

/* Sets @wrapper to the TrK that has opened @field. */
static GBytes *
unwrap (McxExtension *self, const McxResponse *response, const xmlNode *field,
    const gchar *user, McxXpk *wrapper, GError **error)
{
  const GArray *keys = self->trk->file.keys;
  gsize index;

  if (keys->len == 0)
    return mcx_fail_null (error, MCX_ERROR_DECRYPT,
        "%s is wrapped; give the transport key (TrK)",
        (const gchar *) field->name);

  g_autoptr (GArray) forms =
      list_forms (self, keys, MCX_XPK_CONFIDENTIALITY, response, user);
  GBytes *plain = mcx_key_unwrap (
      field, &g_array_index (forms, McxXpk, 0), forms->len, &index, error);
  if (!plain) {
    mcx_prefix_error (error,
        "%s, with the TrK in %s: ", (const gchar *) field->name,
        name_source (self->trk));
    return NULL;
  }
  *wrapper = chain_get (self->trk, index % keys->len)[0];
  /* The response that brings a key does not show that the KMS has kept it. */
  if (!response->brought_trk)
    chain_confirm (self->trk, wrapper);
  return plain;
}

/* Of the EncryptedKey that @field is or holds. */
static McxSecretText *
read_carried_name (const xmlNode *field)
{
  const xmlNode *inner = mcx_xml_child (field, "EncryptedKey");
  const xmlNode *name = mcx_xml_child (inner, "CarriedKeyName");

  return mcx_xml_text (name ? name : mcx_xml_child (field, "CarriedKeyName"));
}

/* A key without a name is no less needed, and goes by that of @wrapper. */
static gboolean
read_new_key (const xmlNode *field, GBytes *plain, McxKeyFileKind kind,
    const McxXpk *wrapper, McxXpk *key, GError **error)
{
  g_autoptr (McxSecretText) name = read_carried_name (field);
  gsize size = g_bytes_get_size (plain);

  if (!name || !mcx_xpk_set_name (key, name))
    *key = *wrapper;
  key->size = kind == MCX_KEY_FILE_INK && size < MCX_XPK_MAX_SIZE
      ? MCX_SHORT_INK_SIZE
      : MCX_XPK_MAX_SIZE;
  if (size < key->size || size > key->size + MCX_KMS_MAX_PADDING)
    return mcx_fail (error, MCX_ERROR_MALFORMED,
        "%s has %" G_GSIZE_FORMAT " bytes, which is not the size of such a "
        "key; tell the KMS's operator",
        (const gchar *) field->name, size);
  memcpy (key->bytes, g_bytes_get_data (plain, NULL), key->size);
  return TRUE;
}

/* A retired key has no say in which key is current. A key is succeeded by what
 * it signs, and a TrK also by what it wraps. */
static gboolean
store_new_key (McxExtension *self, McxResponse *response, const xmlNode *field,
    KeyChain *chain, gboolean signer_live, GError **error)
{
  g_auto (McxXpk) wrapper = { 0 };
  g_auto (McxXpk) key = { 0 };
  g_autoptr (GBytes) plain =
      unwrap (self, response, field, NULL, &wrapper, error);

  if (!plain ||
      !read_new_key (field, plain, chain->kind, &wrapper, &key, error))
    return FALSE;
  response->brought_trk |= chain == self->trk;
  if (chain_has (chain, &key))
    return TRUE;
  /* Only a signature covers CarriedKeyName. */
  if (!response->verified && chain_has_secret (chain, &key)) {
    mcx_kms_client_warn (self->client,
        "%s: its %s is held under another name, which stays", response->name,
        (const gchar *) field->name);
    return TRUE;
  }

  gboolean live = signer_live ||
      (chain_is_live (self->trk, &wrapper) &&
          (chain == self->trk || !response->verified));
  if (!live)
    mcx_kms_client_warn (self->client,
        "%s: its %s comes under a retired key, and is not taken into use",
        response->name, (const gchar *) field->name);
  chain_add (chain, &key, live);
  return chain_save (chain, self->client, error);
}

/* One bad key does not keep the others from being stored. */
static gboolean
store_new_keys (McxExtension *self, McxResponse *response, gboolean signer_live,
    GError **error)
{
  gboolean ok = TRUE;
  guint count = 0;

  for (const xmlNode *field = response->message->children; field;
       field = field->next) {
    gboolean is_trk = mcx_xml_is (field, MCX_KMS_NEW_TRK);

    if (!is_trk && !mcx_xml_is (field, MCX_KMS_NEW_INK))
      continue;
    if (++count > MAX_NEW_KEYS)
      return mcx_fail (ok ? error : NULL, MCX_ERROR_LIMIT,
          "it has more than the limit of %u new keys; tell the KMS's operator",
          MAX_NEW_KEYS);
    if (self->trk->path)
      ok &= store_new_key (self, response, field,
          is_trk ? self->trk : self->ink, signer_live, ok ? error : NULL);
    else
      mcx_kms_client_warn (self->client, "%s: its %s is not read without a TrK",
          response->name, (const gchar *) field->name);
  }
  return ok;
}

gboolean
mcx_extension_verify (McxExtension *extension, McxResponse *response,
    McxResponseSource source, GError **error)
{
  g_auto (McxXpk) signer = { 0 };
  gboolean ok = verify (extension, response, source, &signer, error);
  gboolean signer_live = chain_is_live (extension->ink, &signer) ||
      (trk_signs (extension) && chain_is_live (extension->trk, &signer));

  if (ok && signer_live)
    confirm_signer (extension, &signer);
  ok = ok &&
      (!response->message ||
          store_new_keys (extension, response, signer_live, error)) &&
      chain_save (extension->trk, extension->client, error) &&
      chain_save (extension->ink, extension->client, error);
  if (!ok)
    mcx_prefix_error (error, "%s: ", response->name);
  return ok;
}

void
mcx_extension_note_clear (
    const McxExtension *extension, const McxResponse *response)
{
  if (extension->trk->path)
    mcx_kms_client_warn (extension->client,
        "%s: secret keys came in the clear, where a proxy could read them; ask "
        "the KMS's operator to wrap them under the TrK",
        response->name);
}

GBytes *
mcx_extension_unwrap (McxExtension *extension, const McxResponse *response,
    const xmlNode *field, const gchar *user, GError **error)
{
  g_auto (McxXpk) wrapper = { 0 };
  g_autoptr (GBytes) plain =
      unwrap (extension, response, field, user, &wrapper, error);

  return plain && chain_save (extension->trk, extension->client, error)
      ? g_steal_pointer (&plain)
      : NULL;
}
