/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "grant.h"

#include <string.h>

#include "base/file.h"
#include "base/input-limits.h"
#include "base/text-reader.h"
#include "base/text.h"
#include "form.h"
#include "id-token.h"

#define AUTH_METHODS "token_endpoint_auth_methods_supported"

typedef struct {
  McxTokens *tokens;
  const McxProvider *provider;
  McxHttp *http;
  const McxGrantCode *code; /* NULL in a refresh */
  gint64 began;
} Exchange;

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
make_form (const Exchange *self, const gchar *secret)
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
get_description (const Exchange *self, JsonObject *answer, const gchar *secret)
{
  gchar *text = g_strdup (mcx_json_get_string (answer, "error_description"));

  mcx_http_hide_in_string (
      text, self->code ? self->code->code : self->tokens->refresh_token);
  return mcx_http_hide_in_string (text, secret);
}

static JsonObject *
read_answer (const Exchange *self, const McxHttpResponse *response,
    const gchar *url, const gchar *secret, GError **error)
{
  g_autoptr (GError) fault = NULL;
  g_autoptr (JsonObject) answer = mcx_json_parse (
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
static JsonObject *
ask (const Exchange *self, GError **error)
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
take_id_token (const Exchange *self, JsonObject *answer,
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
find_expiry (JsonObject *answer, const gchar *access_token, gint64 began)
{
  g_autoptr (JsonObject) claims = mcx_jwt_peek (access_token);
  gint64 seconds;

  if (mcx_json_get_seconds (answer, "expires_in", &seconds) && seconds > 0)
    return began + seconds;
  return claims && mcx_json_get_seconds (claims, "exp", &seconds) ? seconds : 0;
}

static gboolean
take_answer (const Exchange *self, JsonObject *answer, GError **error)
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
  if (!take_id_token (self, answer, access_token, error))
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
  Exchange self = { tokens, provider, http, code, get_now () };
  g_autoptr (JsonObject) answer = http ? ask (&self, error) : NULL;

  if (!answer)
    return FALSE;
  mcx_tokens_update (
      &tokens->refresh_token, mcx_json_get_string (answer, "refresh_token"));
  return take_answer (&self, answer, error);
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
  Exchange self = { tokens, provider, http, NULL, get_now () };
  g_autoptr (JsonObject) answer = ask (&self, error);
  if (!answer)
    return FALSE;
  const gchar *rotated = mcx_json_get_string (answer, "refresh_token");
  mcx_tokens_update (&tokens->refresh_token, rotated);
  return (!rotated || mcx_tokens_write (tokens, path, error)) &&
      take_answer (&self, answer, error) &&
      mcx_tokens_write (tokens, path, error);
}
