/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "token-file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/file.h"
#include "base/input-limits.h"
#include "base/text.h"
#include "grant.h"

#define REFRESH_AHEAD 60 /* seconds, or half of a shorter life */
#define LOCK_POLL_MS 20
#define LOCK_WAIT_MS 300000

/* Guards a token file from the reading of a refresh token to the storing of the
 * next. It is on a file of its own, since each write replaces the other. */
typedef struct {
  gchar *path; /* of the token file itself, past any link */
  int fd;
} TokenFileLock;

static void
lock_free (TokenFileLock *lock)
{
  if (lock->fd >= 0)
    close (lock->fd);
  g_free (lock->path);
  g_free (lock);
}
G_DEFINE_AUTOPTR_CLEANUP_FUNC (TokenFileLock, lock_free)

static gchar *
resolve (const gchar *path)
{
  gchar *real = realpath (path, NULL);

  return real ? real : g_strdup (path);
}

static TokenFileLock *
lock_new (const gchar *path, GCancellable *cancellable, GError **error)
{
  g_autoptr (TokenFileLock) lock = g_new (TokenFileLock, 1);
  lock->path = resolve (path);
  g_autofree gchar *folder = g_path_get_dirname (lock->path);
  g_autofree gchar *base = g_path_get_basename (lock->path);
  g_autofree gchar *name = g_strdup_printf ("%s/.%s.lock", folder, base);

  lock->fd = open (name, O_RDWR | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0600);
  for (guint waited = 0; waited < LOCK_WAIT_MS; waited += LOCK_POLL_MS) {
    if (lock->fd >= 0 && flock (lock->fd, LOCK_EX | LOCK_NB) == 0)
      return g_steal_pointer (&lock);
    if (lock->fd < 0 || errno != EWOULDBLOCK)
      return (mcx_file_fail ("lock", name, error), NULL);
    if (g_cancellable_set_error_if_cancelled (cancellable, error))
      return NULL;
    g_usleep (LOCK_POLL_MS * 1000);
  }
  return mcx_fail_null (error, MCX_ERROR_FILE,
      "another process holds %s, and does not finish; end it", name);
}

McxTokens *
mcx_token_file_read (const gchar *path, GError **error)
{
  g_autoptr (GBytes) content = mcx_file_read (path, MCX_MAX_JSON_SIZE, error);

  return content
      ? mcx_tokens_parse (mcx_reader_from_bytes (content), path, error)
      : NULL;
}

static gboolean
ends_within (const McxTokens *tokens, gint64 seconds)
{
  return tokens->expires != 0 &&
      g_get_real_time () / G_USEC_PER_SEC + seconds >= tokens->expires;
}

static gboolean
is_due (const McxTokens *tokens, const gchar *refused)
{
  gint64 life = tokens->expires - tokens->obtained;

  return g_strcmp0 (tokens->access_token, refused) == 0 ||
      ends_within (tokens, CLAMP (life / 2, 0, REFRESH_AHEAD));
}

static McxTokens *
refresh (const gchar *path, const gchar *refused, gboolean force,
    GCancellable *cancellable, GError **error)
{
  if (!g_file_test (path, G_FILE_TEST_IS_REGULAR))
    return mcx_fail_null (error, MCX_ERROR_FILE,
        "a refresh must be stored, and %s is no regular file; name the token "
        "file itself",
        path);

  /* Whoever had the lock before may have done the work. */
  g_autoptr (TokenFileLock) lock = lock_new (path, cancellable, error);
  g_autoptr (McxTokens) tokens =
      lock ? mcx_token_file_read (lock->path, error) : NULL;
  if (tokens && tokens->refresh_token && (force || is_due (tokens, refused)) &&
      !mcx_grant_refresh (tokens, lock->path, cancellable, error)) {
    mcx_prefix_error (error, "cannot refresh the login in %s: ", path);
    return NULL;
  }
  return g_steal_pointer (&tokens);
}

static gboolean
check_without_refresh (
    const McxTokens *tokens, const gchar *path, gboolean force, GError **error)
{
  g_autofree gchar *end = mcx_time_format (tokens->expires);

  if (ends_within (tokens, 0))
    return mcx_fail (error, MCX_ERROR_TOKEN,
        "the login in %s expired at %s; log in again", path, end);
  return !force ||
      mcx_fail (error, MCX_ERROR_TOKEN,
          "%s holds no login with a refresh token; log in again", path);
}

McxTokens *
mcx_token_file_load (const gchar *path, const gchar *refused, gboolean force,
    GCancellable *cancellable, GError **error)
{
  g_autoptr (McxTokens) tokens = mcx_token_file_read (path, error);
  g_autoptr (GError) cause = NULL;

  if (!tokens ||
      (!tokens->refresh_token &&
          !check_without_refresh (tokens, path, force, error)))
    return NULL;
  if (!tokens->refresh_token || !(force || is_due (tokens, refused)))
    return g_steal_pointer (&tokens);

  McxTokens *fresh = refresh (path, refused, force, cancellable, &cause);
  if (fresh)
    return fresh;
  /* An early refresh can wait for a provider that is down. */
  if (!force && !refused && !ends_within (tokens, 0) &&
      (g_error_matches (cause, MCX_ERROR, MCX_ERROR_NETWORK) ||
          g_error_matches (cause, MCX_ERROR, MCX_ERROR_SERVER)))
    return g_steal_pointer (&tokens);
  g_propagate_error (error, g_steal_pointer (&cause));
  return NULL;
}

gchar *
mcx_login_get_access_token (const gchar *token_file, const gchar *refused,
    GCancellable *cancellable, GError **error)
{
  g_return_val_if_fail (token_file, NULL);

  g_autoptr (McxTokens) tokens =
      mcx_token_file_load (token_file, refused, FALSE, cancellable, error);
  return tokens ? g_steal_pointer (&tokens->access_token) : NULL;
}

/* Any one word could be an opaque token, and so could a key or a password: a
 * bare token counts only where it is a JWT. */
static gboolean
holds_token (const gchar *path)
{
  g_autoptr (GBytes) content =
      mcx_file_read_regular (path, MCX_MAX_JSON_SIZE, NULL);

  if (!content)
    return FALSE;
  McxReader bytes = mcx_reader_from_bytes (content);
  g_autoptr (McxTokens) tokens = mcx_tokens_parse (bytes, path, NULL);
  g_autoptr (json_t) json = mcx_json_parse (bytes, path, NULL);
  g_autoptr (json_t) claims =
      tokens ? mcx_jwt_peek (tokens->access_token) : NULL;
  if (json)
    return mcx_json_has_item (json, "format", MCX_TOKENS_FORMAT) ||
        (tokens && mcx_json_has (json, "token_type"));
  return bytes.size == 0 || claims != NULL;
}

gboolean
mcx_token_file_check_target (const gchar *path, GError **error)
{
  g_autofree gchar *real = resolve (path);
  g_autofree gchar *folder = g_path_get_dirname (real);
  struct stat info;

  if (access (folder, W_OK | X_OK) != 0)
    return mcx_file_fail ("write", path, error);
  if (lstat (real, &info) != 0)
    return errno == ENOENT || mcx_file_fail ("write", path, error);
  return holds_token (real) ||
      mcx_fail (error, MCX_ERROR_FILE,
          "%s is there and is not a token file; remove it, or name another",
          path);
}

gboolean
mcx_token_file_save (const gchar *path, const McxTokens *tokens,
    GCancellable *cancellable, GError **error)
{
  g_autoptr (TokenFileLock) lock = lock_new (path, cancellable, error);

  return lock && mcx_token_file_check_target (path, error) &&
      mcx_tokens_write (tokens, lock->path, error);
}
