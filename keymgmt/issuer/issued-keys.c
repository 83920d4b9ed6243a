/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "issued-keys.h"

#include <fcntl.h>
#include <glib/gstdio.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

#include "base/file.h"
#include "base/text.h"
#include "recipients.h"

#define FOLDER "issued"
#define MESSAGE_SUFFIX ".mikey"
#define MEMBERS_HEAD "# gst-mcx members, version 1\n"
#define ID_DIGITS 8U

gchar *
mcx_issued_name_rand (McxReader rand)
{
  return mcx_hex_encode (rand.data, MIN (rand.size, MCX_MIN_RAND_SIZE));
}

static gchar *
get_message_path (const gchar *identity_path, const McxKeyData *key)
{
  g_autofree gchar *rand =
      mcx_issued_name_rand ((McxReader){ key->rand, key->rand_size });
  g_autofree gchar *name =
      g_strdup_printf ("%08x-%s" MESSAGE_SUFFIX, key->id, rand);

  return g_build_filename (identity_path, FOLDER, name, NULL);
}

static gchar *
get_members_path (const gchar *path)
{
  return g_strdup_printf (
      "%.*s.members", (int) (strlen (path) - strlen (MESSAGE_SUFFIX)), path);
}

GStrv
mcx_issued_read_members (const gchar *path, GError **error)
{
  g_autofree gchar *list = get_members_path (path);
  g_auto (GStrv) members = mcx_recipients_read (NULL, list, error);

  if (members && !*members)
    return mcx_fail_null (
        error, MCX_ERROR_MALFORMED, "%s names no member", list);
  return g_steal_pointer (&members);
}

GStrv
mcx_issued_list_members (
    const gchar *identity_path, const McxKeyData *key, GError **error)
{
  g_autofree gchar *path = get_message_path (identity_path, key);

  return g_file_test (path, G_FILE_TEST_EXISTS)
      ? mcx_issued_read_members (path, error)
      : g_new0 (gchar *, 1);
}

static gboolean
replace (const gchar *path, const gchar *head, GStrv lines, GError **error)
{
  g_autofree gchar *joined = g_strjoinv ("\n", lines);
  g_autofree gchar *text = g_strconcat (head, joined, "\n", NULL);

  return mcx_file_write (path, text, strlen (text),
      MCX_FILE_SECRET | MCX_FILE_REPLACE | MCX_FILE_DURABLE, error);
}

static gboolean
add_members (const gchar *path, GStrv recipients, GError **error)
{
  g_autofree gchar *members = get_members_path (path);
  g_auto (GStrv) all = mcx_recipients_read (recipients,
      g_file_test (members, G_FILE_TEST_EXISTS) ? members : NULL, error);

  return all && replace (members, MEMBERS_HEAD, all, error);
}

static gchar *
seal_to_signer (const McxKeyData *key, const McxIdentity *identity,
    const McxSealOptions *options, GError **error)
{
  const McxKeySet *own = mcx_identity_find_key_set (
      identity, options->signer, options->time / G_USEC_PER_SEC, error);
  if (!own)
    return NULL;

  McxSealOptions to_signer = { own->user, own->user, own->certificate->kms_uri,
    .time = options->time };
  g_autoptr (GBytes) message =
      mcx_message_seal (key, identity, &to_signer, error);
  return message ? g_base64_encode (g_bytes_get_data (message, NULL),
                       g_bytes_get_size (message))
                 : NULL;
}

/* An identity that its owner has made read-only stays as it is, also for root.
 */
static gboolean
is_writable (const gchar *folder)
{
  GStatBuf status;

  return g_stat (folder, &status) == 0 && S_ISDIR (status.st_mode) &&
      (status.st_mode & S_IWUSR) && g_access (folder, W_OK) == 0;
}

gboolean
mcx_issued_keep (const gchar *identity_path, const McxKeyData *key,
    const McxIdentity *identity, const McxSealOptions *options,
    GStrv recipients, gboolean *lost, GError **error)
{
  *lost = FALSE;
  if (mcx_key_type_info (key->id)->any_signer)
    return TRUE;
  if (!is_writable (identity_path)) {
    *lost = !options->to_self && !key->revoked;
    return TRUE;
  }

  g_autofree gchar *folder = g_build_filename (identity_path, FOLDER, NULL);
  g_autofree gchar *path = get_message_path (identity_path, key);
  g_autofree gchar *message = seal_to_signer (key, identity, options, error);
  if (!message)
    return FALSE;
  int fd = g_mkdir_with_parents (folder, 0700) == 0
      ? open (folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC)
      : -1;
  if (fd < 0)
    return mcx_file_fail ("make the folder", folder, error);
  /* Two forwards at once must not lose each other's members. */
  gboolean kept =
      (flock (fd, LOCK_EX) == 0 || mcx_file_fail ("lock", folder, error)) &&
      add_members (path, recipients, error) &&
      replace (path, "", (gchar *[]){ message, NULL }, error);
  g_close (fd, NULL);
  return kept;
}

GStrv
mcx_issued_find (const gchar *identity_path, gint64 id, GHashTable *rands)
{
  g_autoptr (GStrvBuilder) found = g_strv_builder_new ();
  g_autofree gchar *folder = g_build_filename (identity_path, FOLDER, NULL);
  g_autoptr (GDir) dir = g_dir_open (folder, 0, NULL);
  g_autofree gchar *prefix = g_strdup_printf ("%08x", (guint32) id);
  const gchar *name;

  while (dir && (name = g_dir_read_name (dir))) {
    if (strlen (name) <= ID_DIGITS || name[ID_DIGITS] != '-' ||
        !g_str_has_suffix (name, MESSAGE_SUFFIX))
      continue;
    g_autofree gchar *rand =
        g_strndup (name + ID_DIGITS + 1, 2 * MCX_MIN_RAND_SIZE);
    g_autofree gchar *path = g_build_filename (folder, name, NULL);
    if ((id < 0 || g_str_has_prefix (name, prefix)) &&
        (!rands || g_hash_table_contains (rands, rand)))
      g_strv_builder_add (found, path);
  }
  return g_strv_builder_end (found);
}
