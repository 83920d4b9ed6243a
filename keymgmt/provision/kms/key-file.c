/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "key-file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/file.h"
#include "base/input-limits.h"
#include "base/text-reader.h"
#include "base/text.h"

#define VERSION 1
#define POLL_INTERVAL (G_USEC_PER_SEC / 50)
#define RETIRED "retired"
#define MAX_LINE_SIZE (2 * (MCX_XPK_MAX_ID_SIZE + MCX_XPK_MAX_SIZE) + 2)

GArray *
mcx_key_array_new (guint size)
{
  GArray *keys = g_array_sized_new (FALSE, TRUE, sizeof (McxXpk), size);

  g_array_set_clear_func (keys, (GDestroyNotify) mcx_xpk_clear);
  return keys;
}

void
mcx_key_file_clear (McxKeyFile *file)
{
  g_clear_pointer (&file->keys, g_array_unref);
  g_clear_pointer (&file->comments, mcx_secret_text_free);
}

static GBytes *
decode_hex (McxText text)
{
  mcx_text_take_prefix (&text, "0x");
  return mcx_hex_decode (text.start, mcx_text_size (text));
}

/* Up to eight digits are a 32-bit ID, and more are the bytes of a name. What is
 * not hex is a name as a KeyName would give it. */
static gboolean
read_id (McxText span, McxXpk *key)
{
  g_autoptr (McxSecretText) text = g_strndup (span.start, mcx_text_size (span));
  g_autoptr (GBytes) bytes = decode_hex (span);
  guint32 number;

  if (mcx_key_id_parse (text, &number, NULL)) {
    number = GUINT32_TO_BE (number);
    key->id_size = sizeof number;
    memcpy (key->id, &number, sizeof number);
    return TRUE;
  }
  if (!bytes)
    return mcx_xpk_set_name (key, text);
  key->id_size = g_bytes_get_size (bytes);
  if (key->id_size == 0 || key->id_size > sizeof key->id)
    return FALSE;
  memcpy (key->id, g_bytes_get_data (bytes, NULL), key->id_size);
  return TRUE;
}

static gboolean
read_key (McxText line, McxKeyFileKind kind, McxXpk *key, GError **error)
{
  McxText id = mcx_text_trim (mcx_text_take_until (&line, ":"));

  if (!mcx_text_take_prefix (&line, ":") || !read_id (id, key))
    return mcx_fail (error, MCX_ERROR_MALFORMED,
        "this is not ID:KEY; write the key's ID in eight hex digits, a colon, "
        "and the key in hex");

  g_autoptr (GBytes) bytes = decode_hex (mcx_text_trim (line));
  key->size = bytes ? g_bytes_get_size (bytes) : 0;
  if (key->size != MCX_XPK_MAX_SIZE &&
      (key->size != MCX_SHORT_INK_SIZE || kind != MCX_KEY_FILE_INK))
    return mcx_fail (error, MCX_ERROR_MALFORMED,
        "after the colon must come %s hex digits, and nothing else",
        kind == MCX_KEY_FILE_INK ? "an InK of 32 or 64" : "a TrK of 64");
  memcpy (key->bytes, g_bytes_get_data (bytes, NULL), key->size);
  return TRUE;
}

/* The number in a comment "version N", or 0. */
static guint64
read_version (McxText comment)
{
  guint64 version = 0;

  if (!mcx_text_take_prefix (&comment, "version "))
    return 0;
  g_autofree gchar *text = g_strndup (comment.start, mcx_text_size (comment));
  g_ascii_string_to_unsigned (text, 10, 1, G_MAXUINT64, &version, NULL);
  return version;
}

/* First of all, since a later format may have other lines. */
static gboolean
has_later_version (McxText line)
{
  return mcx_text_take_prefix (&line, "#") &&
      read_version (mcx_text_trim (line)) > VERSION;
}

/* @comment is what follows the "#" of a line that has no key. */
static void
read_comment (McxKeyFile *file, McxText comment, gboolean *retired)
{
  McxText words = mcx_text_trim (comment);
  gchar *end = file->comments + strlen (file->comments);

  if (mcx_text_is (words, RETIRED)) {
    *retired = TRUE;
  } else if (read_version (words) == 0) {
    *end++ = '#';
    memcpy (end, comment.start, mcx_text_size (comment));
    end[mcx_text_size (comment)] = '\n';
  }
}

static gboolean
read_line (McxKeyFile *file, McxText line, McxKeyFileKind kind,
    gboolean *retired, GError **error)
{
  McxText content = mcx_text_trim (mcx_text_take_until (&line, "#"));

  if (mcx_text_at (line, 0) != '#' && mcx_text_size (line) > 0)
    return mcx_fail (
        error, MCX_ERROR_MALFORMED, "this is not text; write the key in hex");
  if (mcx_text_size (content) == 0) {
    if (mcx_text_take_prefix (&line, "#"))
      read_comment (file, line, retired);
    return TRUE;
  }
  if (file->keys->len == MCX_MAX_KEY_FILE_KEYS)
    return mcx_fail (error, MCX_ERROR_LIMIT,
        "there are more than the limit of %u keys; remove the last",
        MCX_MAX_KEY_FILE_KEYS);
  guint index = file->keys->len;
  g_array_set_size (file->keys, index + 1);
  file->n_live += !*retired;
  return read_key (
      content, kind, &g_array_index (file->keys, McxXpk, index), error);
}

gboolean
mcx_key_file_load (
    McxKeyFile *file, const gchar *path, McxKeyFileKind kind, GError **error)
{
  g_autoptr (GBytes) bytes = mcx_file_read (path, MCX_MAX_KEY_FILE_SIZE, error);

  if (!bytes)
    return FALSE;
  g_autoptr (GBytes) text = mcx_text_to_utf8 (mcx_reader_from_bytes (bytes));
  McxText rest = mcx_text_from_bytes (text, 1), line;
  gboolean retired = FALSE;

  if (mcx_text_has_line (rest, has_later_version))
    return mcx_fail (error, MCX_ERROR_MALFORMED,
        "%s has a format version above %d; use a newer gst-mcx", path, VERSION);
  file->keys = mcx_key_array_new (MCX_MAX_KEY_FILE_KEYS);
  file->comments = g_malloc0 (mcx_text_size (rest) + 2);
  while (mcx_text_take_line (&rest, &line)) {
    if (!read_line (file, line, kind, &retired, error)) {
      mcx_prefix_error (error, "%s: line %u: ", path, line.line);
      return FALSE;
    }
  }
  return file->n_live > 0 ||
      mcx_fail (error, MCX_ERROR_MALFORMED,
          "%s holds no key in use; it needs a line ID:KEY in hex", path);
}

/* The space keeps an ID of under four bytes from reading back as a number. */
static gchar *
format_id (const McxXpk *key)
{
  g_autofree gchar *hex = mcx_hex_encode (key->id, key->id_size);

  return key->id_size < sizeof (guint32) ? g_strconcat ("0x ", hex, NULL)
                                         : g_steal_pointer (&hex);
}

static McxSecretText *
format (const McxKeyFile *file)
{
  static const gchar retired[] = "# " RETIRED "\n";
  static const gchar version[] = "# version " G_STRINGIFY (VERSION) "\n";
  const gchar *comments = file->comments ? file->comments : "";
  gchar *text = g_malloc0 ((gsize) file->keys->len * MAX_LINE_SIZE +
      strlen (comments) + sizeof retired + sizeof version);
  gchar *end = text;

  for (guint i = 0; i < file->keys->len; i++) {
    const McxXpk *key = &g_array_index (file->keys, McxXpk, i);
    g_autofree gchar *id = format_id (key);
    g_autoptr (McxSecretText) hex = mcx_hex_encode (key->bytes, key->size);

    end = g_stpcpy (end, i == file->n_live ? retired : "");
    end = g_stpcpy (g_stpcpy (end, id), ":");
    end = g_stpcpy (g_stpcpy (end, hex), "\n");
  }
  g_stpcpy (g_stpcpy (end, comments), version);
  return text;
}

/* Group rights pass only with the group. */
static gboolean
inherit_rights (int fd, const struct stat *old)
{
  gboolean same_group = fchown (fd, old->st_uid, old->st_gid) == 0 ||
      fchown (fd, (uid_t) -1, old->st_gid) == 0;
  gboolean shared = same_group && !(old->st_mode & S_IRWXO);

  return fchmod (fd, old->st_mode & (shared ? 0770 : 0700)) == 0;
}

/* The new file, open and locked, or -1. @old is NULL where there is none. */
static int
replace (const gchar *path, const struct stat *old, const gchar *text,
    GError **error)
{
  g_autofree gchar *folder = g_path_get_dirname (path);
  g_autofree gchar *temporary = g_build_filename (folder, ".mcx-XXXXXX", NULL);
  int fd = g_mkstemp_full (temporary, O_WRONLY | O_CLOEXEC, 0600);

  if (fd < 0)
    return (mcx_file_fail ("write", path, error), -1);
  flock (fd, LOCK_EX | LOCK_NB); /* nobody else has it yet */
  if ((!old || inherit_rights (fd, old)) &&
      mcx_file_write_all (fd, (const guint8 *) text, strlen (text)) &&
      fsync (fd) == 0 && mcx_file_put_in_place (temporary, path, TRUE) &&
      mcx_file_sync_folder (folder))
    return fd;
  mcx_file_fail ("write", path, error);
  unlink (temporary);
  close (fd);
  return -1;
}

gboolean
mcx_key_file_save (
    const McxKeyFile *file, const gchar *path, int *lock, GError **error)
{
  struct stat old;
  gboolean exists = stat (path, &old) == 0;
  g_autofree gchar *target = exists ? realpath (path, NULL) : g_strdup (path);

  if (!target || (exists && !S_ISREG (old.st_mode)))
    return mcx_fail (
        error, MCX_ERROR_FILE, "cannot write %s: it is no regular file", path);

  g_autoptr (McxSecretText) text = format (file);
  int fd = replace (target, exists ? &old : NULL, text, error);
  if (fd < 0)
    return FALSE;
  int spent = lock ? *lock : fd;
  if (lock)
    *lock = fd;
  if (spent >= 0)
    close (spent);
  return TRUE;
}

static gboolean
is_lockable (const gchar *path, struct stat *info)
{
  return stat (path, info) == 0 &&
      (S_ISDIR (info->st_mode) || S_ISREG (info->st_mode));
}

/* Whether the wait is over. It also is on a file system that has no locks. */
static gboolean
try_lock (const gchar *path, int fd)
{
  struct stat locked, named;

  if (flock (fd, LOCK_EX | LOCK_NB) != 0)
    return errno != EWOULDBLOCK && errno != EINTR;
  return fstat (fd, &locked) == 0 && is_lockable (path, &named) &&
      locked.st_dev == named.st_dev && locked.st_ino == named.st_ino;
}

/* It polls, since a blocked flock() cannot be cancelled. */
gboolean
mcx_path_lock (
    const gchar *path, int *fd, GCancellable *cancellable, GError **error)
{
  struct stat info;

  *fd = -1;
  do {
    if (is_lockable (path, &info))
      *fd = open (path, O_RDONLY | O_CLOEXEC | O_NOCTTY | O_NONBLOCK);
    if (*fd < 0 || try_lock (path, *fd))
      return TRUE;
    close (*fd);
    *fd = -1;
    g_usleep (POLL_INTERVAL);
  } while (!g_cancellable_set_error_if_cancelled (cancellable, error));
  return FALSE;
}
