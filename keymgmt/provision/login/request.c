/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "request.h"

#include <string.h>

#include "base64url.h"
#include "crypto/primitives.h"
#include "form.h"
#include "grant.h"
#include "scope.h"
#include "token-file.h"

#define URI_FLAGS (G_URI_FLAGS_ENCODED | G_URI_FLAGS_SCHEME_NORMALIZE)
#define PKCE_METHODS "code_challenge_methods_supported"

struct McxLoginRequest {
  McxProvider *provider;
  McxTokens *tokens; /* the client and the nonce, until the response comes */
  gchar *token_file;
  gchar *redirect_uri;
  gchar *acr_values;
  gchar *state;
  McxSecretText *verifier;
};

void
mcx_login_request_free (McxLoginRequest *request)
{
  mcx_provider_free (request->provider);
  mcx_tokens_free (request->tokens);
  g_free (request->token_file);
  g_free (request->redirect_uri);
  g_free (request->acr_values);
  g_free (request->state);
  mcx_secret_text_free (request->verifier);
  g_free (request);
}

/* RFC 7636, 4.1 */
static gboolean
make_random_text (gchar **text, GError **error)
{
  guint8 bytes[32];

  if (!mcx_random (bytes, sizeof bytes, error))
    return FALSE;
  *text = mcx_base64url_encode (bytes, sizeof bytes);
  mcx_wipe (bytes, sizeof bytes);
  return TRUE;
}

/* A refresh may run in any folder. Links stay, since certificates are often
 * renewed by moving one. */
static gboolean
keep_path (gchar **field, const gchar *path, GError **error)
{
  g_autofree gchar *here = g_get_current_dir ();

  if (!path)
    return TRUE;
  *field = g_build_filename (g_path_is_absolute (path) ? "" : here, path, NULL);
  return g_utf8_validate (*field, -1, NULL) ||
      mcx_fail (error, MCX_ERROR_FILE,
          "a token file cannot hold the path %s, which is not UTF-8; rename it",
          *field);
}

static gboolean
take_client (
    McxTokens *tokens, const McxLoginSettings *settings, GError **error)
{
  const gchar *secret_file = settings->client_secret_file;

  if (!*settings->client_id || !g_utf8_validate (settings->client_id, -1, NULL))
    return mcx_fail (
        error, MCX_ERROR_MALFORMED, "client-id is empty, or is not UTF-8");
  if (!g_utf8_validate (settings->scope, -1, NULL))
    return mcx_fail (error, MCX_ERROR_MALFORMED, "scope is not UTF-8");
  tokens->client_id = g_strdup (settings->client_id);
  g_autoptr (McxSecretText) secret =
      secret_file ? mcx_grant_read_secret (secret_file, error) : NULL;
  return (secret || !secret_file) &&
      keep_path (&tokens->ca_file, settings->ca_file, error) &&
      keep_path (&tokens->client_cert, settings->client_cert, error) &&
      keep_path (&tokens->client_key, settings->client_key, error) &&
      keep_path (&tokens->client_secret_file, secret_file, error);
}

/* RFC 6749, 3.1.2 */
static gboolean
check_redirect_uri (const gchar *text, GError **error)
{
  g_autoptr (GUri) uri = g_uri_parse (text, URI_FLAGS, NULL);

  return (uri && !g_uri_get_fragment (uri)) ||
      mcx_fail (error, MCX_ERROR_MALFORMED,
          "the redirect URI %s is not an absolute URI without a fragment",
          text);
}

static gboolean
discover (McxLoginRequest *self, const gchar *issuer, GCancellable *cancellable,
    GError **error)
{
  g_autoptr (McxHttp) http =
      mcx_grant_connect (self->tokens, cancellable, error);

  self->provider = http ? mcx_provider_discover (http, issuer, error) : NULL;
  if (!self->provider)
    return FALSE;
  JsonObject *metadata = self->provider->metadata;
  return !mcx_json_get_array (metadata, PKCE_METHODS) ||
      mcx_json_has_item (metadata, PKCE_METHODS, "S256") ||
      mcx_fail (error, MCX_ERROR_SERVER,
          "%s does not offer PKCE with S256; have that turned on", issuer);
}

McxLoginRequest *
mcx_login_request_new (const McxLoginSettings *settings,
    const gchar *redirect_uri, GCancellable *cancellable, GError **error)
{
  if (!settings->issuer || !settings->client_id || !settings->token_file ||
      !*settings->token_file)
    return mcx_fail_null (error, MCX_ERROR_FAILED,
        "a login needs issuer, client-id and token-file");

  g_autoptr (McxLoginRequest) self = g_new0 (McxLoginRequest, 1);
  McxTokens *tokens = self->tokens = g_new0 (McxTokens, 1);
  if (!check_redirect_uri (redirect_uri, error) ||
      !mcx_token_file_check_target (settings->token_file, error) ||
      !take_client (tokens, settings, error) ||
      !discover (self, settings->issuer, cancellable, error))
    return NULL;

  tokens->issuer = g_strdup (self->provider->issuer);
  tokens->scope = mcx_scope_expand (settings->scope, self->provider->metadata);
  self->token_file = g_strdup (settings->token_file);
  self->redirect_uri = g_strdup (redirect_uri);
  self->acr_values = g_strdup (settings->acr_values);
  if (!make_random_text (&tokens->nonce, error) ||
      !make_random_text (&self->state, error) ||
      !make_random_text (&self->verifier, error))
    return NULL;
  return g_steal_pointer (&self);
}

/* RFC 7636, 4.2 */
static gchar *
make_challenge (const gchar *verifier)
{
  g_autoptr (GChecksum) hash = g_checksum_new (G_CHECKSUM_SHA256);
  guint8 digest[32];
  gsize size = sizeof digest;

  g_checksum_update (hash, (const guchar *) verifier, -1);
  g_checksum_get_digest (hash, digest, &size);
  return mcx_base64url_encode (digest, size);
}

gchar *
mcx_login_request_get_url (const McxLoginRequest *request)
{
  const gchar *endpoint = request->provider->authorization_endpoint;
  const McxTokens *tokens = request->tokens;
  g_autofree gchar *challenge = make_challenge (request->verifier);
  const McxFormField fields[] = {
    { "response_type", "code" },
    { "client_id", tokens->client_id },
    { "scope", tokens->scope },
    { "redirect_uri", request->redirect_uri },
    { "state", request->state },
    { "nonce", tokens->nonce },
    { "acr_values", request->acr_values },
    { "code_challenge", challenge },
    { "code_challenge_method", "S256" },
    /* OpenID Connect Core, 11: else offline_access is ignored. */
    { "prompt",
        mcx_scope_has (tokens->scope, "offline_access") ? "consent" : NULL },
    { NULL },
  };
  g_autoptr (McxSecretText) query = mcx_form_encode (fields);

  return g_strconcat (
      endpoint, strchr (endpoint, '?') ? "&" : "?", query, NULL);
}

/* All before the query, in a form that can be compared. */
static gchar *
get_place (GUri *uri)
{
  const gchar *host = g_uri_get_host (uri), *path = g_uri_get_path (uri);
  g_autofree gchar *lower = g_ascii_strdown (host ? host : "", -1);

  return g_strdup_printf ("%s://%s:%d%s", g_uri_get_scheme (uri), lower,
      g_uri_get_port (uri), *path ? path : "/");
}

GHashTable *
mcx_login_request_match (const McxLoginRequest *request, const gchar *url)
{
  g_autoptr (GUri) ours = g_uri_parse (request->redirect_uri, URI_FLAGS, NULL);
  g_autoptr (GUri) uri =
      g_uri_parse (url, URI_FLAGS | G_URI_FLAGS_PARSE_RELAXED, NULL);

  if (!uri || !g_uri_get_query (uri))
    return NULL;
  /* RFC 8252, 8.10 */
  g_autofree gchar *expected = get_place (ours), *place = get_place (uri);
  g_autoptr (GHashTable) response = mcx_form_decode (g_uri_get_query (uri));
  const gchar *state =
      response ? g_hash_table_lookup (response, "state") : NULL;
  gsize size = strlen (request->state);
  return strcmp (place, expected) == 0 && state && strlen (state) == size &&
          mcx_secret_equal (state, request->state, size)
      ? g_steal_pointer (&response)
      : NULL;
}

/* RFC 9207, 2.4: another provider's code must not go to this one. */
static gboolean
check_issuer (const McxProvider *provider, const gchar *named, GError **error)
{
  JsonNode *promise = json_object_get_member (
      provider->metadata, "authorization_response_iss_parameter_supported");
  gboolean promised = promise &&
      json_node_get_value_type (promise) == G_TYPE_BOOLEAN &&
      json_node_get_boolean (promise);

  if (named ? strcmp (named, provider->issuer) != 0 : promised)
    return mcx_fail (error, MCX_ERROR_TOKEN,
        "the redirect's issuer (iss) is %.200s, not %s",
        named ? named : "missing", provider->issuer);
  return TRUE;
}

const McxTokens *
mcx_login_request_complete (McxLoginRequest *request, GHashTable *response,
    GCancellable *cancellable, GError **error)
{
  const gchar *refusal = g_hash_table_lookup (response, "error");
  const gchar *issuer = g_hash_table_lookup (response, "iss");
  McxGrantCode code = { g_hash_table_lookup (response, "code"),
    request->redirect_uri, request->verifier };

  if ((issuer || !refusal) && !check_issuer (request->provider, issuer, error))
    return NULL;
  if (refusal) {
    mcx_form_fail ("login", refusal,
        g_hash_table_lookup (response, "error_description"), error);
    return NULL;
  }
  if (!code.code || !*code.code)
    return mcx_fail_null (error, MCX_ERROR_TOKEN,
        "the redirect holds no code; have the provider allow this client the "
        "authorization code flow");
  return mcx_grant_redeem (
             request->tokens, request->provider, &code, cancellable, error) &&
          mcx_token_file_save (
              request->token_file, request->tokens, cancellable, error)
      ? request->tokens
      : NULL;
}
