/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "tokens.h"

#include <string.h>

#include "base/file.h"
#include "base/input-limits.h"
#include "base/text-reader.h"
#include "base/text.h"
#include "jwt.h"

#define VERSION 1

#define FIELD(name) #name, offsetof(McxTokens, name)
#define TEXT(tokens, row) G_STRUCT_MEMBER (gchar *, tokens, (row)->offset)

static const struct TokensField {
  const gchar *name;
  gsize offset;
  gboolean required;
} fields[] = {
  { FIELD (issuer), TRUE },
  { FIELD (client_id), TRUE },
  { FIELD (ca_file) },
  { FIELD (client_cert) },
  { FIELD (client_key) },
  { FIELD (client_secret_file) },
  { FIELD (nonce) },
  { FIELD (subject), TRUE },
  { FIELD (user), TRUE },
  { FIELD (acr) },
  { FIELD (scope) },
  { FIELD (access_token), TRUE },
  { FIELD (refresh_token) },
  { NULL },
};

void
mcx_tokens_free (McxTokens *tokens)
{
  for (const struct TokensField *row = fields; row->name; row++)
    g_clear_pointer (&TEXT (tokens, row), mcx_secret_text_free);
  g_free (tokens);
}

void
mcx_tokens_update (gchar **field, const gchar *value)
{
  if (!value || !*value)
    return;
  g_clear_pointer (field, mcx_secret_text_free);
  *field = g_strdup (value);
}

/* RFC 6750, 2.1 allows fewer characters than providers use. */
gboolean
mcx_token_is_sound (const gchar *token)
{
  gsize size = 0;

  while (token && g_ascii_isgraph (token[size]))
    size++;
  return size > 0 && size <= MCX_MAX_TOKEN_SIZE && token[size] == '\0';
}

static gboolean
read_record (McxTokens *self, json_t *record, const gchar *name, GError **error)
{
  gint64 version;

  if (!mcx_json_get_seconds (record, "version", &version) || version != VERSION)
    return mcx_fail (error, MCX_ERROR_TOKEN,
        "%s is a login in another version than %d; use the release that wrote "
        "it, or log in again",
        name, VERSION);
  for (const struct TokensField *row = fields; row->name; row++) {
    mcx_tokens_update (
        &TEXT (self, row), mcx_json_get_string (record, row->name));
    if (row->required && !TEXT (self, row))
      return mcx_fail (error, MCX_ERROR_TOKEN,
          "the login in %s has lost its %s; log in again", name, row->name);
  }
  if (!mcx_json_get_seconds (record, "obtained", &self->obtained) ||
      !mcx_json_get_seconds (record, "expires", &self->expires))
    return mcx_fail (error, MCX_ERROR_TOKEN,
        "the login in %s has lost its times; log in again", name);
  return TRUE;
}

/* The MCPTT ID that @token claims, if it is a JWT. */
static void
read_claimed_user (McxTokens *self, const gchar *token)
{
  g_autoptr (json_t) claims = token ? mcx_jwt_peek (token) : NULL;

  if (claims && !self->user)
    mcx_tokens_update (&self->user, mcx_json_get_string (claims, "mcptt_id"));
}

static gboolean
read_json (McxTokens *self, McxText text, const gchar *name, GError **error)
{
  g_autoptr (GError) cause = NULL;
  g_autoptr (json_t) object =
      mcx_json_parse (mcx_text_to_reader (text), name, &cause);

  if (!object)
    return mcx_fail (
        error, MCX_ERROR_TOKEN, "%s; log in again", cause->message);
  if (mcx_json_has_item (object, "format", MCX_TOKENS_FORMAT))
    return read_record (self, object, name, error);

  const gchar *refusal = mcx_json_get_string (object, "error");
  mcx_tokens_update (
      &self->access_token, mcx_json_get_string (object, "access_token"));
  if (!self->access_token && refusal)
    return mcx_fail (error, MCX_ERROR_TOKEN,
        "%s holds a provider's error, %.64s, and no token", name, refusal);
  read_claimed_user (self, self->access_token);
  read_claimed_user (self, mcx_json_get_string (object, "id_token"));
  return TRUE;
}

static McxText
unquote (McxText text)
{
  gchar quote = mcx_text_at (text, 0);

  if ((quote == '"' || quote == '\'') && mcx_text_size (text) > 1 &&
      text.end[-1] == quote)
    return mcx_text_trim ((McxText){ text.start + 1, text.end - 1 });
  return text;
}

/* A JWT may be folded over lines, as mail and terminals do. */
static void
read_bare (McxTokens *self, McxText text)
{
  g_autoptr (McxSecretText) token = g_malloc0 (mcx_text_size (text) + 1);
  gsize size = 0, lines = 0;

  text = unquote (text);
  if (mcx_text_take_prefix (&text, "Authorization:"))
    mcx_text_skip_space (&text);
  if (mcx_text_has_prefix (text, "Bearer") &&
      mcx_text_at (text, strlen ("Bearer")) <= ' ')
    mcx_text_advance (&text, strlen ("Bearer"));
  for (McxText line; mcx_text_take_line (&text, &line);) {
    line = mcx_text_trim (line);
    memcpy (token + size, line.start, mcx_text_size (line));
    size += mcx_text_size (line);
    lines += mcx_text_size (line) > 0;
  }

  g_autoptr (json_t) claims = mcx_jwt_peek (token);
  if (strlen (token) == size && (lines == 1 || claims))
    mcx_tokens_update (&self->access_token, token);
  mcx_wipe (token, size);
  read_claimed_user (self, self->access_token);
}

McxTokens *
mcx_tokens_parse (McxReader content, const gchar *name, GError **error)
{
  g_autoptr (McxTokens) self = g_new0 (McxTokens, 1);
  g_autoptr (GBytes) narrow = mcx_text_to_utf8 (content);
  McxText text = mcx_text_trim (mcx_text_from_bytes (narrow, 1));

  if (mcx_text_size (text) == 0)
    return mcx_fail_null (
        error, MCX_ERROR_TOKEN, "%s is empty; log in to get a token", name);
  if (mcx_text_at (text, 0) != '{')
    read_bare (self, text);
  else if (!read_json (self, text, name, error))
    return NULL;
  if (!mcx_token_is_sound (self->access_token))
    return mcx_fail_null (error, MCX_ERROR_TOKEN,
        "%s holds no access token: give one token of at most %u bytes, a saved "
        "token response, or the file of mcxkey login",
        name, MCX_MAX_TOKEN_SIZE);
  return g_steal_pointer (&self);
}

static int
append_json (const char *text, size_t size, void *record)
{
  g_string_append_len (record, text, (gssize) size);
  return 0;
}

gboolean
mcx_tokens_write (const McxTokens *tokens, const gchar *path, GError **error)
{
  GString *record =
      g_string_new ("{\n  \"format\" : \"" MCX_TOKENS_FORMAT "\",\n");
  gboolean encoded = TRUE;

  g_string_append_printf (record, "  \"version\" : %d,\n", VERSION);
  for (const struct TokensField *row = fields; row->name; row++) {
    if (!TEXT (tokens, row))
      continue;
    g_autoptr (json_t) value = json_string (TEXT (tokens, row));
    g_string_append_printf (record, "  \"%s\" : ", row->name);
    encoded &=
        json_dump_callback (value, append_json, record, JSON_ENCODE_ANY) == 0;
    g_string_append (record, ",\n");
  }
  g_string_append_printf (record,
      "  \"obtained\" : %" G_GINT64_FORMAT
      ",\n  \"expires\" : %" G_GINT64_FORMAT "\n}\n",
      tokens->obtained, tokens->expires);

  g_autoptr (McxSecretText) text = g_string_free (record, FALSE);
  if (!encoded)
    return mcx_fail (
        error, MCX_ERROR_FILE, "cannot write %s: the login is not UTF-8", path);
  return mcx_file_write (path, text, strlen (text),
      MCX_FILE_SECRET | MCX_FILE_REPLACE | MCX_FILE_DURABLE, error);
}
