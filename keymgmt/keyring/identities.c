/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "identities.h"

#include "base/file.h"
#include "base/folder.h"
#include "base/input-limits.h"
#include "base/text.h"
#include "crypto/libcrypto.h"
#include "identity/loader.h"
#include "mikey/container/container.h"
#include "mikey/open/open.h"

/* How many other files each stamp looks at, in case one has become a document:
 * so many in turn, and so many of the latest that may be unfinished. */
#define N_OTHERS 16U
/* No document or message is smaller. */
#define MIN_FINISHED_SIZE 256U

/* The KMS documents at an identity's path, told apart from the many messages
 * that may lie beside them. */
typedef struct {
  gchar *path;
  McxFolder *folder;
  GTree *paths; /* of the documents */
  GPtrArray *unfinished; /* paths, oldest first */
} Documents;

static gint
compare_paths (gconstpointer a, gconstpointer b, gpointer data)
{
  return g_strcmp0 (a, b);
}

static Documents *
documents_new (const gchar *path)
{
  Documents *documents = g_new (Documents, 1);

  *documents = (Documents){ g_strdup (path), mcx_folder_new (path),
    g_tree_new_full (compare_paths, NULL, g_free, NULL),
    g_ptr_array_new_with_free_func (g_free) };
  return documents;
}

static void
documents_free (Documents *documents)
{
  g_free (documents->path);
  mcx_folder_free (documents->folder);
  g_tree_unref (documents->paths);
  g_ptr_array_unref (documents->unfinished);
  g_free (documents);
}

static void
forget_file (gpointer path, gpointer data)
{
  Documents *documents = data;
  guint index;

  g_tree_remove (documents->paths, path);
  if (g_ptr_array_find_with_equal_func (
          documents->unfinished, path, g_str_equal, &index))
    g_ptr_array_remove_index (documents->unfinished, index);
}

/* Messages may be XML too. */
static gboolean
is_document (McxReader content)
{
  if (!mcx_xml_sniff (content))
    return FALSE;
  g_autoptr (GPtrArray) messages = mcx_container_unpack (content, NULL);

  return messages == NULL;
}

static void
classify_file (gpointer path, gpointer data)
{
  Documents *documents = data;
  g_autoptr (GBytes) content =
      mcx_file_read_regular (path, MCX_MAX_XML_SIZE, NULL);

  forget_file (path, documents);
  if (content ? is_document (mcx_reader_from_bytes (content))
              : mcx_xml_sniff_file (path)) {
    g_tree_insert (documents->paths, g_strdup (path), NULL);
  } else if (content && g_bytes_get_size (content) < MIN_FINISHED_SIZE) {
    if (documents->unfinished->len == N_OTHERS)
      g_ptr_array_remove_index (documents->unfinished, 0);
    g_ptr_array_add (documents->unfinished, g_strdup (path));
  }
}

static gboolean
suspect_file (gpointer path, gpointer value, gpointer folder)
{
  mcx_folder_suspect (folder, path);
  return FALSE;
}

static gboolean
append_stamp (gpointer path, gpointer value, gpointer stamps)
{
  g_autofree gchar *stamp = mcx_file_stamp (path);

  if (stamp)
    g_string_append (stamps, stamp);
  return FALSE;
}

static gboolean
update (Documents *documents)
{
  g_autoptr (GPtrArray) gone = g_ptr_array_new_with_free_func (g_free);
  g_autoptr (GPtrArray) changed = g_ptr_array_new_with_free_func (g_free);
  McxFolder *folder = documents->folder;

  if (!mcx_folder_list (folder, gone, NULL, NULL))
    return FALSE;
  g_ptr_array_foreach (gone, forget_file, documents);
  g_tree_foreach (documents->paths, suspect_file, folder);
  for (guint i = 0; i < documents->unfinished->len; i++)
    mcx_folder_suspect (folder, documents->unfinished->pdata[i]);
  mcx_folder_sweep (folder, N_OTHERS);
  mcx_folder_check (folder, G_MAXUINT, changed);
  g_ptr_array_foreach (changed, classify_file, documents);
  return TRUE;
}

/* Its cost does not grow with the other files, while the folder is unchanged.
 */
static gchar *
documents_stamp (Documents *documents)
{
  GString *stamps = g_string_new (NULL);

  if (!g_file_test (documents->path, G_FILE_TEST_IS_DIR)) {
    append_stamp (documents->path, NULL, stamps);
  } else if (update (documents) && mcx_folder_count (documents->folder) > 0) {
    g_string_append (stamps, "/");
    g_tree_foreach (documents->paths, append_stamp, stamps);
  }
  return g_string_free (stamps, FALSE);
}

typedef struct {
  gchar *path;
  gchar *stamp; /* of the files when they were read */
  McxIdentity *identity;
} IdentityPath;

static void
source_free (gpointer data)
{
  IdentityPath *source = data;

  g_free (source->path);
  g_free (source->stamp);
  mcx_identity_unref (source->identity);
  g_free (source);
}

void
mcx_identities_init (McxIdentities *identities)
{
  g_mutex_init (&identities->lock);
  identities->sources = g_ptr_array_new_with_free_func (source_free);
  g_mutex_init (&identities->documents_lock);
  identities->documents = g_hash_table_new_full (
      g_str_hash, g_str_equal, g_free, (GDestroyNotify) documents_free);
}

void
mcx_identities_clear (McxIdentities *identities)
{
  g_ptr_array_unref (identities->sources);
  g_mutex_clear (&identities->lock);
  g_hash_table_unref (identities->documents);
  g_mutex_clear (&identities->documents_lock);
}

/* Text that changes when a KMS document at @path does; empty where there is no
 * file, or only a pipe, which cannot be read twice. */
static gchar *
make_stamp (McxIdentities *identities, const gchar *path)
{
  g_autoptr (GMutexLocker) locker =
      g_mutex_locker_new (&identities->documents_lock);
  Documents *documents = g_hash_table_lookup (identities->documents, path);

  if (!documents) {
    documents = documents_new (path);
    g_hash_table_insert (identities->documents, g_strdup (path), documents);
  }
  return documents_stamp (documents);
}

static void
forget_documents (McxIdentities *identities, const gchar *path)
{
  g_autoptr (GMutexLocker) locker =
      g_mutex_locker_new (&identities->documents_lock);

  g_hash_table_remove (identities->documents, path);
}

static IdentityPath *
find_source (McxIdentities *identities, const gchar *path)
{
  for (guint i = 0; i < identities->sources->len; i++) {
    IdentityPath *source = identities->sources->pdata[i];
    if (g_str_equal (source->path, path))
      return source;
  }
  return NULL;
}

static McxIdentity *
find_unchanged (
    McxIdentities *identities, const gchar *path, const gchar *stamp)
{
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&identities->lock);
  IdentityPath *source = find_source (identities, path);

  return source && (!*stamp || g_str_equal (stamp, source->stamp))
      ? mcx_identity_ref (source->identity)
      : NULL;
}

static void
keep (McxIdentities *identities, const gchar *path, const gchar *stamp,
    McxIdentity *identity)
{
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&identities->lock);
  IdentityPath source = { g_strdup (path), g_strdup (stamp),
    mcx_identity_ref (identity) };

  g_ptr_array_remove (identities->sources, find_source (identities, path));
  g_ptr_array_add (identities->sources, g_memdup2 (&source, sizeof source));
}

McxIdentity *
mcx_identities_add (
    McxIdentities *identities, const gchar *path, GError **error)
{
  g_autofree gchar *absolute = g_path_is_absolute (path)
      ? g_strdup (path)
      : g_canonicalize_filename (path, NULL);
  /* Taken before the files are read, so that a change meanwhile is seen. */
  g_autofree gchar *stamp = make_stamp (identities, absolute);
  McxIdentity *identity = find_unchanged (identities, absolute, stamp);

  if (identity || !mcx_openssl_get (error))
    return identity;
  identity = mcx_identity_load ((const gchar *[]){ path, NULL }, error);
  if (identity) {
    keep (identities, absolute, stamp, identity);
    return identity;
  }
  g_autoptr (McxIdentity) earlier = find_unchanged (identities, absolute, "");
  if (!earlier)
    forget_documents (identities, absolute);
  return NULL;
}

static GStrv
list_paths (McxIdentities *identities)
{
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&identities->lock);
  GStrv paths = g_new0 (gchar *, identities->sources->len + 1);

  for (guint i = 0; i < identities->sources->len; i++)
    paths[i] =
        g_strdup (((IdentityPath *) identities->sources->pdata[i])->path);
  return paths;
}

gchar *
mcx_identities_stamp (McxIdentities *identities)
{
  g_auto (GStrv) paths = list_paths (identities);
  GString *stamps = g_string_new (NULL);

  for (GStrv path = paths; *path; path++) {
    g_autofree gchar *stamp = make_stamp (identities, *path);
    g_string_append (stamps, stamp);
  }
  return g_string_free (stamps, FALSE);
}

GPtrArray *
mcx_identities_list (McxIdentities *identities, GError **error)
{
  g_auto (GStrv) paths = list_paths (identities);
  g_autoptr (GPtrArray) list =
      g_ptr_array_new_with_free_func ((GDestroyNotify) mcx_identity_unref);
  g_autoptr (GError) cause = NULL;

  for (GStrv path = paths; *path; path++) {
    g_clear_error (&cause);
    McxIdentity *identity = mcx_identities_add (identities, *path, &cause);
    if (g_error_matches (cause, MCX_ERROR, MCX_ERROR_FILE))
      identity = find_unchanged (identities, *path, "");
    if (identity)
      g_ptr_array_add (list, identity);
  }
  if (list->len > 0)
    return g_steal_pointer (&list);
  return mcx_fail_null (error, MCX_ERROR_IDENTITY, "%s",
      cause ? cause->message
            : "MIKEY messages need the keys of a user: set identity");
}

McxKey *
mcx_identities_open (McxIdentities *self, GBytes *message)
{
  g_autoptr (GPtrArray) identities = mcx_identities_list (self, NULL);

  for (guint i = 0; identities && i < identities->len; i++) {
    g_auto (McxKeyData) data = { 0 };

    if (mcx_message_open (
            message, identities->pdata[i], NULL, NULL, &data, NULL, NULL))
      return mcx_key_new_take (&data);
  }
  return NULL;
}

/* Or one key period, where that is shorter. */
#define NOTICE (G_GINT64_CONSTANT (7) * 86400)

static gint64
get_end (const McxKeySet *set, gint64 now)
{
  return MIN (set->validity.to, mcx_key_period_start (&set->period, 1, now));
}

/* The key set of @user that lasts longest; with no @user, of anyone. */
static const McxKeySet *
find_last_key_set (const GPtrArray *identities, const gchar *user, gint64 now)
{
  const McxKeySet *last = NULL;

  for (guint i = 0; i < identities->len; i++) {
    const McxIdentity *identity = identities->pdata[i];

    for (guint j = 0; j < identity->key_sets->len; j++) {
      const McxKeySet *set = identity->key_sets->pdata[j];

      if ((!user || g_str_equal (set->user, user)) &&
          (!last || get_end (set, now) > get_end (last, now)))
        last = set;
    }
  }
  return last;
}

gboolean
mcx_identities_check_user (
    McxIdentities *self, const gchar *user, gint64 now, GError **error)
{
  g_autoptr (GPtrArray) identities = mcx_identities_list (self, NULL);

  if (!identities)
    return TRUE;

  const McxKeySet *last = find_last_key_set (identities, user, now);
  if (!last)
    return mcx_fail (error, MCX_ERROR_IDENTITY,
        "user is %s, but the identity has no key set of that user; it has one "
        "of %s. Check the spelling, or unset user",
        user, find_last_key_set (identities, NULL, now)->user);

  gint64 end = get_end (last, now);
  if (end > now + (gint64) MIN (NOTICE, last->period.length))
    return TRUE;
  g_autofree gchar *date = mcx_time_format (end);
  return mcx_fail (error, MCX_ERROR_IDENTITY,
      "the last key period of %s %s at %s, and no later key or revocation "
      "will open; get new key sets from %s, or check the clock",
      last->user, end <= now ? "ended" : "ends", date,
      last->certificate->kms_uri);
}
