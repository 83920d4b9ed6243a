/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "identities.h"

#include "crypto/libcrypto.h"
#include "documents.h"

typedef struct {
  gchar *path;
  gchar *stamp; /* of the files when they were read */
  McxIdentity *identity;
} Source;

static void
source_free (gpointer data)
{
  Source *source = data;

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
      g_str_hash, g_str_equal, g_free, (GDestroyNotify) mcx_documents_free);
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
  McxDocuments *documents = g_hash_table_lookup (identities->documents, path);

  if (!documents) {
    documents = mcx_documents_new (path);
    g_hash_table_insert (identities->documents, g_strdup (path), documents);
  }
  return mcx_documents_stamp (documents);
}

static void
forget_documents (McxIdentities *identities, const gchar *path)
{
  g_autoptr (GMutexLocker) locker =
      g_mutex_locker_new (&identities->documents_lock);

  g_hash_table_remove (identities->documents, path);
}

static Source *
find_source (McxIdentities *identities, const gchar *path)
{
  for (guint i = 0; i < identities->sources->len; i++) {
    Source *source = identities->sources->pdata[i];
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
  Source *source = find_source (identities, path);

  return source && (!*stamp || g_str_equal (stamp, source->stamp))
      ? mcx_identity_ref (source->identity)
      : NULL;
}

static void
keep (McxIdentities *identities, const gchar *path, const gchar *stamp,
    McxIdentity *identity)
{
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&identities->lock);
  Source source = { g_strdup (path), g_strdup (stamp),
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
    paths[i] = g_strdup (((Source *) identities->sources->pdata[i])->path);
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
