/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Revocations that outlive the process: a folder with one small file for each,
 * named by its hash. Writers need no lock, since a file never changes. The
 * format is in docs/keys.md. */
#include "keyring-state.h"

#include <errno.h>
#include <glib/gstdio.h>
#include <string.h>

#include "base/file.h"
#include "base/input-limits.h"
#include "base/text.h"

#define VERSION 1
#define SECTION "Revocation"
#define MAX_RECORD_SIZE (8 * MCX_MAX_MESSAGE_SIZE)

/* Any user can revoke a PCK or CSK of their own, whose message is soon stale.
 */
#define PAIR_PREFIX "call-"
#define MAX_PAIR_RECORDS 1024U

/* URIs are escaped, so that nothing in one reads as syntax. */
static void
set_uris (GKeyFile *file, const gchar *name, const gchar *const *uris)
{
  g_autoptr (GPtrArray) escaped = g_ptr_array_new_with_free_func (g_free);

  for (; *uris; uris++)
    g_ptr_array_add (escaped, g_uri_escape_string (*uris, ":@/+", FALSE));
  if (escaped->len > 0)
    g_key_file_set_string_list (
        file, SECTION, name, (const gchar **) escaped->pdata, escaped->len);
}

static void
set_uri (GKeyFile *file, const gchar *name, const gchar *uri)
{
  set_uris (file, name, (const gchar *[]){ uri, NULL });
}

static void
set_signer (GKeyFile *file, const gchar *name, const McxParty *signer)
{
  if (mcx_party_speaks_for (signer, signer->uri))
    set_uri (file, name, signer->uri);
}

static void
set_hex (GKeyFile *file, const gchar *name, gconstpointer data, gsize size)
{
  g_autofree gchar *hex = mcx_hex_encode (data, size);

  g_key_file_set_string (file, SECTION, name, hex);
}

/* That @revocation ends @ended, which may be itself, for @groups. */
static gchar *
write_record (McxView *view, const McxStatement *revocation,
    const McxStatement *ended, const gchar *const *groups)
{
  const McxKeyData *data = &revocation->key->data;
  const McxParty *signer = &data->initiator;
  g_autoptr (GKeyFile) file = g_key_file_new ();
  guint32 id = GUINT32_TO_BE (data->id);
  gint64 start = mcx_rules_get_start (ended);
  /* Without a group, the keys of two groups could be taken for one's. */
  gboolean replaces = **groups && mcx_rules_was_in_force (view, ended, *groups);

  g_key_file_set_integer (file, SECTION, "Version", VERSION);
  set_hex (file, "KeyId", &id, sizeof id);
  set_hex (file, "Fingerprint", revocation->key->fingerprint, MCX_HASH_SIZE);
  set_uri (file, "User", mcx_rules_name_holder (revocation->key));
  set_signer (file, "Signer", signer);
  set_uri (file, "SignerKms", signer->kms_uri);
  set_hex (file, "SignerUid", signer->uid, sizeof signer->uid);
  g_key_file_set_boolean (file, SECTION, "HoldsKey",
      !data->clear_parameters || ended != revocation);
  g_key_file_set_int64 (file, SECTION, "Time",
      MAX (revocation->revoked_at, replaces ? start : G_MININT64));
  if (**groups)
    set_uris (file, "Groups", groups);
  if (replaces) {
    set_signer (file, "KeySigner", &ended->key->data.initiator);
    g_key_file_set_int64 (file, SECTION, "Activation", start);
    g_key_file_set_int64 (file, SECTION, "Created", ended->first_created);
  }
  return g_key_file_to_data (file, NULL, NULL);
}

/* The groups for which @view takes @revocation to end @ended. */
static GStrv
list_ended_groups (
    McxView *view, const McxKey *revocation, const McxStatement *ended)
{
  g_autoptr (GStrvBuilder) groups = g_strv_builder_new ();
  const McxKey *key = ended->key;
  gboolean is_of_pair = mcx_key_type_info (key->data.id)->any_signer;

  for (const gchar *const *each = mcx_key_list_groups (key); *each; each++)
    if (mcx_rules_revokes (&view->trust, revocation, key, *each) &&
        (is_of_pair
                ? mcx_rules_covers (view, ended, MCX_TRAFFIC_RTP, *each) ||
                    mcx_rules_covers (view, ended, MCX_TRAFFIC_RTCP, *each)
                : mcx_rules_may_issue (&view->trust, &revocation->data, *each)))
      g_strv_builder_add (groups, *each);
  return g_strv_builder_end (groups);
}

/* Adds the name and text of each record of @revocation, if it is one, to
 * @records. */
static void
gather (McxView *view, const McxStatement *revocation, GHashTable *records)
{
  const McxKey *key = revocation->key;

  if (!key->data.revoked || key->origin != MCX_FROM_MESSAGE)
    return;
  const GPtrArray *statements = g_hash_table_lookup (
      view->statements->by_id, GUINT_TO_POINTER (key->data.id));
  for (guint i = 0; i < statements->len; i++) {
    const McxStatement *ended = statements->pdata[i];

    if (!mcx_key_is_signed (ended->key) ||
        (ended->key->data.revoked && ended != revocation) ||
        mcx_rules_is_told_better (view, ended))
      continue;
    g_auto (GStrv) groups = list_ended_groups (view, key, ended);
    if (!groups[0])
      continue;
    gchar *text =
        write_record (view, revocation, ended, (const gchar **) groups);
    g_autofree gchar *hash =
        g_compute_checksum_for_string (G_CHECKSUM_SHA256, text, -1);
    g_hash_table_insert (records,
        g_strdup_printf (
            "%s%.32s", mcx_key_is_of_pair (key) ? PAIR_PREFIX : "", hash),
        text);
  }
}

static GHashTable *
gather_all (McxKeyring *keyring, const McxScope *scope, const guint32 *id)
{
  GHashTable *records =
      g_hash_table_new_full (g_str_hash, g_str_equal, g_free, g_free);
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&keyring->lock);
  McxView view = mcx_keyring_view_locked (keyring, scope);
  g_autoptr (GPtrArray) all = mcx_store_list_statements (&keyring->store, id);

  for (guint i = 0; i < all->len; i++)
    gather (&view, all->pdata[i], records);
  return records;
}

static void
remove_oldest_pair_record (const gchar *folder)
{
  g_autoptr (GPtrArray) paths = mcx_file_list (folder, NULL);
  const gchar *oldest = NULL;
  time_t oldest_time = 0;
  guint count = 0;

  for (guint i = 0; paths && i < paths->len; i++) {
    const gchar *path = paths->pdata[i];
    GStatBuf status;

    if (!g_str_has_prefix (strrchr (path, '/') + 1, PAIR_PREFIX) ||
        g_stat (path, &status) != 0)
      continue;
    if (count++ == 0 || status.st_mtime < oldest_time) {
      oldest = path;
      oldest_time = status.st_mtime;
    }
  }
  if (count >= MAX_PAIR_RECORDS)
    g_unlink (oldest);
}

static gboolean
store_record (
    const gchar *folder, const gchar *name, const gchar *text, GError **error)
{
  g_autofree gchar *path = g_build_filename (folder, name, NULL);
  g_autofree gchar *parent = g_path_get_dirname (folder);
  g_autoptr (GBytes) stored = mcx_file_read_regular (path, strlen (text), NULL);

  if (stored && g_bytes_get_size (stored) == strlen (text) &&
      memcmp (g_bytes_get_data (stored, NULL), text, strlen (text)) == 0)
    return TRUE;
  if (g_mkdir (folder, 0700) == 0 ? !mcx_file_sync_folder (parent)
                                  : errno != EEXIST)
    return mcx_file_fail ("make", folder, error);
  if (g_str_has_prefix (name, PAIR_PREFIX))
    remove_oldest_pair_record (folder);
  return mcx_file_write (path, text, strlen (text),
      MCX_FILE_SECRET | MCX_FILE_REPLACE | MCX_FILE_DURABLE, error);
}

gboolean
mcx_keyring_save_revocations (McxKeyring *keyring, const McxScope *scope,
    const guint32 *id, const gchar *folder, GError **error)
{
  g_autoptr (GHashTable) records = gather_all (keyring, scope, id);
  GHashTableIter iter;
  gpointer name, text;

  g_hash_table_iter_init (&iter, records);
  while (g_hash_table_iter_next (&iter, &name, &text))
    if (!store_record (folder, name, text, error))
      return FALSE;
  return TRUE;
}

static GStrv
get_uris (GKeyFile *file, const gchar *name)
{
  g_auto (GStrv) escaped =
      g_key_file_get_string_list (file, SECTION, name, NULL, NULL);
  g_autoptr (GStrvBuilder) uris = g_strv_builder_new ();

  for (GStrv each = escaped; each && *each; each++) {
    g_autofree gchar *uri = g_uri_unescape_string (*each, NULL);

    if (uri && *uri && g_utf8_validate (uri, -1, NULL))
      g_strv_builder_add (uris, uri);
  }
  return g_strv_builder_end (uris);
}

static gchar *
get_uri (GKeyFile *file, const gchar *name)
{
  g_auto (GStrv) uris = get_uris (file, name);

  return g_strdup (uris[0]);
}

static gboolean
get_hex (GKeyFile *file, const gchar *name, gpointer data, gsize size)
{
  g_autofree gchar *hex = g_key_file_get_string (file, SECTION, name, NULL);
  g_autoptr (GBytes) bytes = hex ? mcx_hex_decode (hex, strlen (hex)) : NULL;

  if (!bytes || g_bytes_get_size (bytes) != size)
    return FALSE;
  memcpy (data, g_bytes_get_data (bytes, NULL), size);
  return TRUE;
}

static McxKey *
parse_record (GKeyFile *file)
{
  g_auto (McxKeyData) data = { 0 };
  guint32 id;

  if (!get_hex (file, "KeyId", &id, sizeof id) ||
      !mcx_key_type_info (GUINT32_FROM_BE (id)))
    return NULL;
  mcx_key_data_init (&data, GUINT32_FROM_BE (id));
  g_strfreev (data.groups);
  data.groups = get_uris (file, "Groups");
  data.owner = get_uri (file, "User");
  data.initiator.uri = get_uri (file, "Signer");
  data.initiator.kms_uri = get_uri (file, "SignerKms");
  data.responder.uri = get_uri (file, "KeySigner");
  data.revoked = TRUE;
  data.clear_parameters =
      !g_key_file_get_boolean (file, SECTION, "HoldsKey", NULL);
  data.activation = g_key_file_get_int64 (file, SECTION, "Activation", NULL);
  data.created = g_key_file_get_int64 (file, SECTION, "Created", NULL);

  g_autoptr (McxKey) key = mcx_key_new_take (&data);
  key->wiped = TRUE;
  key->origin = MCX_FROM_RECORD;
  return key->data.owner && key->data.initiator.kms_uri &&
          get_hex (file, "SignerUid", key->data.initiator.uid, MCX_UID_SIZE) &&
          get_hex (file, "Fingerprint", key->fingerprint, MCX_HASH_SIZE)
      ? g_steal_pointer (&key)
      : NULL;
}

static gboolean
load_record (McxKeyring *keyring, const gchar *path, GError **error)
{
  g_autoptr (GKeyFile) file = g_key_file_new ();
  g_autoptr (GBytes) text =
      mcx_file_read_regular (path, MAX_RECORD_SIZE, error);

  if (!text)
    return FALSE;
  gint version = g_bytes_get_size (text) > 0 &&
          g_key_file_load_from_bytes (file, text, G_KEY_FILE_NONE, NULL)
      ? g_key_file_get_integer (file, SECTION, "Version", NULL)
      : 0;
  if (version > VERSION)
    return mcx_fail (error, MCX_ERROR_FILE,
        "%s is of version %d, which needs a later gst-mcx", path, version);

  g_autofree gchar *hash =
      g_compute_checksum_for_bytes (G_CHECKSUM_SHA256, text);
  g_autoptr (McxKey) key = version == VERSION ? parse_record (file) : NULL;
  hash[32] = '\0';
  if (!key || !g_str_has_suffix (path, hash))
    return mcx_fail (error, MCX_ERROR_FILE, "%s is damaged", path);

  g_autoptr (GBytes) digest = g_bytes_new (hash, strlen (hash));
  mcx_keyring_lock_store (keyring);
  gboolean kept = mcx_store_put_record (&keyring->store, key,
      g_key_file_get_int64 (file, SECTION, "Time", NULL), digest, error);
  mcx_keyring_unlock_and_announce (keyring);
  return kept;
}

gboolean
mcx_keyring_load_revocations (
    McxKeyring *keyring, const gchar *folder, GError **error)
{
  if (g_access (folder, F_OK) != 0 && errno == ENOENT)
    return TRUE;

  g_autoptr (GPtrArray) paths = mcx_file_list (folder, error);
  gboolean good = paths != NULL;

  for (guint i = 0; paths && i < paths->len; i++)
    good &= load_record (keyring, paths->pdata[i], good ? error : NULL);
  return good;
}
