/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "grant.h"

#include <string.h>

#include "base/file.h"
#include "base/input-limits.h"
#include "base/text-reader.h"
#include "base/text.h"

#define MAX_SUBJECT_SIZE 255U /* TS 33.179 B.1.1.1 */

#define AUTH_METHODS "token_endpoint_auth_methods_supported"

static const struct {
  const gchar *code;
  const gchar *remedy;
} remedies[] = {
  { "access_denied", "; log in again, and consent" },
  { "invalid_client", "; check client-id and client-secret-file" },
  { "invalid_grant", "; it has expired or was revoked, so log in again" },
  { "invalid_scope", "; name in scope only what this client may ask for" },
  { "unauthorized_client", "; have the provider allow it for this client" },
};

McxSecretText *
mcx_form_encode (const McxFormField *fields)
{
  McxSecretText *form = g_strdup ("");

  for (const McxFormField *field = fields; field->name; field++) {
    if (!field->value || !*field->value)
      continue;
    g_autoptr (McxSecretText) before = form;
    g_autoptr (McxSecretText) value =
        g_uri_escape_string (field->value, NULL, FALSE);
    form =
        g_strconcat (before, *before ? "&" : "", field->name, "=", value, NULL);
  }
  return form;
}

/* GLib's parser gives up on a field without a value, or not in UTF-8. */
GHashTable *
mcx_form_decode (const gchar *text)
{
  g_autoptr (GHashTable) values = g_hash_table_new_full (
      g_str_hash, g_str_equal, g_free, (GDestroyNotify) mcx_secret_text_free);
  g_auto (GStrv) fields = g_strsplit (text, "&", -1);

  for (GStrv field = fields; *field; field++) {
    const gchar *sign = strchr (g_strdelimit (*field, "+", ' '), '=');

    if (!sign)
      continue;
    gchar *value = g_uri_unescape_string (sign + 1, NULL);
    if (!g_hash_table_insert (values,
            g_strndup (*field, (gsize) (sign - *field)),
            value ? value : g_strdup (sign + 1)))
      return NULL;
  }
  return g_steal_pointer (&values);
}

gboolean
mcx_form_fail (const gchar *what, const gchar *code, const gchar *description,
    GError **error)
{
  const gchar *remedy = "";

  for (gsize i = 0; i < G_N_ELEMENTS (remedies); i++)
    if (strcmp (remedies[i].code, code) == 0)
      remedy = remedies[i].remedy;
  return mcx_fail (error, MCX_ERROR_TOKEN,
      "the provider refused the %s: %.64s%s%.300s%s%s", what, code,
      description ? " (" : "", description ? description : "",
      description ? ")" : "", remedy);
}

static gboolean
claim_is (json_t *claims, const gchar *name, const gchar *value)
{
  return value && g_strcmp0 (mcx_json_get_string (claims, name), value) == 0;
}

static gboolean
claim_fits (json_t *claims, const gchar *name, gsize limit)
{
  const gchar *value = mcx_json_get_string (claims, name);

  return value && *value && strlen (value) <= limit;
}

static gboolean
check_audience (json_t *claims, const gchar *client_id, GError **error)
{
  gboolean shared = json_array_size (json_object_get (claims, "aud")) > 1;

  if (!mcx_json_has_item (claims, "aud", client_id))
    return mcx_fail (error, MCX_ERROR_TOKEN,
        "its audience (aud) is not the client %s", client_id);
  if ((shared || mcx_json_has (claims, "azp")) &&
      !claim_is (claims, "azp", client_id))
    return mcx_fail (error, MCX_ERROR_TOKEN,
        "its authorized party (azp) is not the client %s", client_id);
  return TRUE;
}

/* The nonce shows that it is fresh, so iat needs no lower bound. */
static gboolean
check_freshness (
    json_t *claims, const McxTokens *tokens, gint64 now, GError **error)
{
  gint64 issued;

  if (!mcx_json_get_seconds (claims, "iat", &issued))
    return mcx_fail (error, MCX_ERROR_TOKEN, "it has no time of issue (iat)");
  if (issued > now + MCX_JWT_LEEWAY)
    return mcx_fail (error, MCX_ERROR_TOKEN,
        "its time of issue (iat) is %" G_GINT64_FORMAT
        " s ahead; set this machine's clock",
        issued - now);
  if ((!tokens->subject || mcx_json_has (claims, "nonce")) &&
      !claim_is (claims, "nonce", tokens->nonce))
    return mcx_fail (
        error, MCX_ERROR_TOKEN, "its nonce is not that of this login");
  return TRUE;
}

static gboolean
check_user (json_t *claims, const McxTokens *tokens, GError **error)
{
  if (!claim_fits (claims, "sub", MAX_SUBJECT_SIZE))
    return mcx_fail (error, MCX_ERROR_TOKEN,
        "it has no subject (sub) of 1 to %u bytes", MAX_SUBJECT_SIZE);
  if (tokens->subject && !claim_is (claims, "sub", tokens->subject))
    return mcx_fail (error, MCX_ERROR_TOKEN,
        "its subject (sub) is not the one who logged in; log in again");
  if ((!tokens->subject || mcx_json_has (claims, "mcptt_id")) &&
      !claim_fits (claims, "mcptt_id", MCX_MAX_URI_SIZE))
    return mcx_fail (error, MCX_ERROR_TOKEN,
        "it has no usable mcptt_id; have the provider put the user's MCPTT ID "
        "in that claim of the ID token");
  return TRUE;
}

gboolean
mcx_id_token_accept (McxTokens *tokens, const gchar *id_token,
    const gchar *access_token, const McxJwks *jwks, gint64 now, GError **error)
{
  g_autoptr (json_t) claims =
      mcx_jwt_verify (id_token, jwks, tokens->issuer, now, error);

  if (!claims || !check_audience (claims, tokens->client_id, error) ||
      !check_freshness (claims, tokens, now, error) ||
      !check_user (claims, tokens, error))
    return FALSE;
  if (mcx_json_has (claims, "at_hash") &&
      !mcx_jwt_hash_matches (
          id_token, mcx_json_get_string (claims, "at_hash"), access_token))
    return mcx_fail (error, MCX_ERROR_TOKEN,
        "its at_hash is not that of the access token that came with it");

  mcx_tokens_update (&tokens->subject, mcx_json_get_string (claims, "sub"));
  mcx_tokens_update (&tokens->user, mcx_json_get_string (claims, "mcptt_id"));
  mcx_tokens_update (&tokens->acr, mcx_json_get_string (claims, "acr"));
  return TRUE;
}

typedef struct {
  McxTokens *tokens;
  const McxProvider *provider;
  McxHttp *http;
  const McxGrantCode *code; /* NULL in a refresh */
  gint64 began;
} TokenRequest;

static gint64
get_now (void)
{
  return g_get_real_time () / G_USEC_PER_SEC;
}

McxHttp *
mcx_grant_connect (
    const McxTokens *tokens, GCancellable *cancellable, GError **error)
{
  McxHttpSettings settings = {
    .ca_file = tokens->ca_file,
    .client_cert_file = tokens->client_cert,
    .client_key_file = tokens->client_key,
    .timeout = MCX_HTTP_DEFAULT_TIMEOUT,
    .retries = MCX_HTTP_DEFAULT_RETRIES,
  };

  return mcx_http_new (&settings, cancellable, error);
}

McxSecretText *
mcx_grant_read_secret (const gchar *path, GError **error)
{
  /* It is read again for each request, which a pipe would not bear. */
  g_autoptr (GBytes) content =
      mcx_file_read_regular (path, MCX_MAX_TOKEN_SIZE, error);

  if (!content)
    return NULL;
  g_autoptr (GBytes) narrow =
      mcx_text_to_utf8 (mcx_reader_from_bytes (content));
  McxText rest = mcx_text_trim (mcx_text_from_bytes (narrow, 1));
  McxText line = mcx_text_take_until (&rest, "\r\n");
  if (mcx_text_size (line) == 0 || mcx_text_size (rest) > 0)
    return mcx_fail_null (error, MCX_ERROR_MALFORMED,
        "%s must hold the client secret alone, on one line", path);
  return g_strndup (line.start, mcx_text_size (line));
}

/* RFC 6749, 2.3.1: each half is escaped before the two are joined. */
static McxSecretText *
make_basic (const gchar *client_id, const gchar *secret)
{
  g_autofree gchar *name = g_uri_escape_string (client_id, NULL, FALSE);
  g_autoptr (McxSecretText) word = g_uri_escape_string (secret, NULL, FALSE);
  g_autoptr (McxSecretText) pair = g_strconcat (name, ":", word, NULL);
  g_autoptr (McxSecretText) base64 =
      g_base64_encode ((const guchar *) pair, strlen (pair));

  return g_strconcat ("Basic ", base64, NULL);
}

static gboolean
wants_secret_in_body (const McxProvider *provider)
{
  return !mcx_json_has_item (
             provider->metadata, AUTH_METHODS, "client_secret_basic") &&
      mcx_json_has_item (
          provider->metadata, AUTH_METHODS, "client_secret_post");
}

static McxSecretText *
make_form (const TokenRequest *self, const gchar *secret)
{
  const McxGrantCode *code = self->code;
  const McxFormField fields[] = {
    { "grant_type", code ? "authorization_code" : "refresh_token" },
    { "client_id", self->tokens->client_id },
    { "client_secret", secret },
    { "code", code ? code->code : NULL },
    { "redirect_uri", code ? code->redirect_uri : NULL },
    { "code_verifier", code ? code->verifier : NULL },
    { "refresh_token", code ? NULL : self->tokens->refresh_token },
    { NULL },
  };

  return mcx_form_encode (fields);
}

static McxSecretText *
get_description (const TokenRequest *self, json_t *answer, const gchar *secret)
{
  gchar *text = g_strdup (mcx_json_get_string (answer, "error_description"));

  mcx_http_hide_in_string (
      text, self->code ? self->code->code : self->tokens->refresh_token);
  return mcx_http_hide_in_string (text, secret);
}

static json_t *
read_answer (const TokenRequest *self, const McxHttpResponse *response,
    const gchar *url, const gchar *secret, GError **error)
{
  g_autoptr (GError) fault = NULL;
  g_autoptr (json_t) answer = mcx_json_parse (
      mcx_reader_from_bytes (response->body), "the token response", &fault);
  const gchar *code = answer ? mcx_json_get_string (answer, "error") : NULL;

  /* A server in trouble says nothing about the login. */
  if (code && *code && response->status < 500 && response->status != 429) {
    g_autoptr (McxSecretText) why = get_description (self, answer, secret);

    mcx_form_fail (self->code ? "code" : "refresh token", code, why, error);
    return NULL;
  }
  if (!mcx_http_response_check (response, url, error))
    return NULL;
  if (!answer)
    g_propagate_error (error, g_steal_pointer (&fault));
  return g_steal_pointer (&answer);
}

/* Never sent twice: a provider takes a second use for theft. */
static json_t *
ask (const TokenRequest *self, GError **error)
{
  const McxTokens *tokens = self->tokens;
  const gchar *secret_file = tokens->client_secret_file;
  g_autoptr (McxSecretText) secret =
      secret_file ? mcx_grant_read_secret (secret_file, error) : NULL;

  if (secret_file && !secret)
    return NULL;
  gboolean in_body = wants_secret_in_body (self->provider);
  g_autoptr (McxSecretText) basic =
      secret && !in_body ? make_basic (tokens->client_id, secret) : NULL;
  g_autoptr (McxSecretText) form = make_form (self, in_body ? secret : NULL);
  g_autoptr (GBytes) body = g_bytes_new_static (form, strlen (form));
  McxHttpRequest request = {
    .url = tokens->client_cert && self->provider->mtls_token_endpoint
        ? self->provider->mtls_token_endpoint
        : self->provider->token_endpoint,
    .authorization = basic,
    .content_type = "application/x-www-form-urlencoded",
    .body = body,
    .limit = MCX_MAX_JSON_SIZE,
  };
  g_autoptr (McxHttpResponse) response =
      mcx_http_send (self->http, &request, error);
  return response ? read_answer (self, response, request.url, secret, error)
                  : NULL;
}

/* The keys are fetched afterwards, so they are as new as the token. */
static gboolean
read_id_token (const TokenRequest *self, json_t *answer,
    const gchar *access_token, GError **error)
{
  const gchar *id_token = mcx_json_get_string (answer, "id_token");

  if (!id_token)
    return !self->code ||
        mcx_fail (error, MCX_ERROR_TOKEN,
            "the provider gave no ID token; have it allow this client the "
            "scope openid");
  g_autoptr (McxJwks) jwks =
      mcx_provider_fetch_keys (self->provider, self->http, error);
  g_autoptr (GError) cause = NULL;
  return jwks &&
      (mcx_id_token_accept (
           self->tokens, id_token, access_token, jwks, get_now (), &cause) ||
          mcx_fail (error, MCX_ERROR_TOKEN, "the ID token is refused: %s",
              cause->message));
}

/* expires_in comes first, since it needs no agreement between two clocks. */
static gint64
find_expiry (json_t *answer, const gchar *access_token, gint64 began)
{
  g_autoptr (json_t) claims = mcx_jwt_peek (access_token);
  gint64 seconds;

  if (mcx_json_get_seconds (answer, "expires_in", &seconds) && seconds > 0)
    return began + seconds;
  return claims && mcx_json_get_seconds (claims, "exp", &seconds) ? seconds : 0;
}

static gboolean
read_tokens (const TokenRequest *self, json_t *answer, GError **error)
{
  const gchar *access_token = mcx_json_get_string (answer, "access_token");
  const gchar *type = mcx_json_get_string (answer, "token_type");
  McxTokens *tokens = self->tokens;

  if (!mcx_token_is_sound (access_token))
    return mcx_fail (
        error, MCX_ERROR_TOKEN, "the provider gave no usable access token");
  if (!type || g_ascii_strcasecmp (type, "Bearer") != 0)
    return mcx_fail (error, MCX_ERROR_TOKEN,
        "the token_type is %.32s; have the provider issue Bearer tokens",
        type ? type : "missing");
  if (!read_id_token (self, answer, access_token, error))
    return FALSE;
  mcx_tokens_update (&tokens->access_token, access_token);
  /* RFC 6749, 5.1: it is left out where all that was asked is granted. */
  mcx_tokens_update (&tokens->scope, mcx_json_get_string (answer, "scope"));
  tokens->obtained = self->began;
  tokens->expires = find_expiry (answer, access_token, self->began);
  return TRUE;
}

gboolean
mcx_grant_redeem (McxTokens *tokens, const McxProvider *provider,
    const McxGrantCode *code, GCancellable *cancellable, GError **error)
{
  g_autoptr (McxHttp) http = mcx_grant_connect (tokens, cancellable, error);
  TokenRequest self = { tokens, provider, http, code, get_now () };
  g_autoptr (json_t) answer = http ? ask (&self, error) : NULL;

  if (!answer)
    return FALSE;
  mcx_tokens_update (
      &tokens->refresh_token, mcx_json_get_string (answer, "refresh_token"));
  return read_tokens (&self, answer, error);
}

gboolean
mcx_grant_refresh (McxTokens *tokens, const gchar *path,
    GCancellable *cancellable, GError **error)
{
  g_autoptr (McxHttp) http = mcx_grant_connect (tokens, cancellable, error);
  g_autoptr (McxProvider) provider =
      http ? mcx_provider_discover (http, tokens->issuer, error) : NULL;

  /* A token is spent only once it is clear that the next can be stored. */
  if (!provider || !mcx_tokens_write (tokens, path, error))
    return FALSE;
  TokenRequest self = { tokens, provider, http, NULL, get_now () };
  g_autoptr (json_t) answer = ask (&self, error);
  if (!answer)
    return FALSE;
  const gchar *rotated = mcx_json_get_string (answer, "refresh_token");
  mcx_tokens_update (&tokens->refresh_token, rotated);
  return (!rotated || mcx_tokens_write (tokens, path, error)) &&
      read_tokens (&self, answer, error) &&
      mcx_tokens_write (tokens, path, error);
}
