/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* McxLogin: an authentication request, and its response (TS 33.179 B.3.1.1,
 * B.3.1.2). */
#include <mcx/provision/mcx-login.h>
#include <string.h>

#include "crypto/primitives.h"
#include "grant.h"
#include "token-file.h"

#define URI_FLAGS (G_URI_FLAGS_ENCODED | G_URI_FLAGS_SCHEME_NORMALIZE)
#define PKCE_METHODS "code_challenge_methods_supported"

typedef struct {
  McxProvider *provider;
  McxTokens *tokens; /* the client and the nonce, until the response comes */
  gchar *token_file;
  gchar *redirect_uri;
  gchar *acr_values;
  gchar *state;
  McxSecretText *verifier;
} LoginRequest;

struct _McxLogin {
  GObject parent;
  gchar *issuer; /* any string but scope and acr_values may be NULL */
  gchar *client_id;
  gchar *token_file;
  gchar *ca_file;
  gchar *client_cert;
  gchar *client_key;
  gchar *client_secret_file;
  gchar *scope;
  gchar *acr_values;
  gchar *user;
  gchar *granted_scope;
  LoginRequest *request; /* NULL unless one is open */
};

static void
request_free (LoginRequest *request)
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
G_DEFINE_AUTOPTR_CLEANUP_FUNC (LoginRequest, request_free)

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
set_client (McxTokens *tokens, const McxLogin *login, GError **error)
{
  const gchar *secret_file = login->client_secret_file;

  if (!*login->client_id || !g_utf8_validate (login->client_id, -1, NULL))
    return mcx_fail (
        error, MCX_ERROR_MALFORMED, "client-id is empty, or is not UTF-8");
  if (!g_utf8_validate (login->scope, -1, NULL))
    return mcx_fail (error, MCX_ERROR_MALFORMED, "scope is not UTF-8");
  tokens->client_id = g_strdup (login->client_id);
  g_autoptr (McxSecretText) secret =
      secret_file ? mcx_grant_read_secret (secret_file, error) : NULL;
  return (secret || !secret_file) &&
      keep_path (&tokens->ca_file, login->ca_file, error) &&
      keep_path (&tokens->client_cert, login->client_cert, error) &&
      keep_path (&tokens->client_key, login->client_key, error) &&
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
discover (LoginRequest *self, const gchar *issuer, GCancellable *cancellable,
    GError **error)
{
  g_autoptr (McxHttp) http =
      mcx_grant_connect (self->tokens, cancellable, error);

  self->provider = http ? mcx_provider_discover (http, issuer, error) : NULL;
  if (!self->provider)
    return FALSE;
  json_t *metadata = self->provider->metadata;
  return !json_is_array (json_object_get (metadata, PKCE_METHODS)) ||
      mcx_json_has_item (metadata, PKCE_METHODS, "S256") ||
      mcx_fail (error, MCX_ERROR_SERVER,
          "%s does not offer PKCE with S256; have that turned on", issuer);
}

/* Finds what faults it can before the user has typed a password. */
static LoginRequest *
request_new (const McxLogin *login, const gchar *redirect_uri,
    GCancellable *cancellable, GError **error)
{
  if (!login->issuer || !login->client_id || !login->token_file ||
      !*login->token_file)
    return mcx_fail_null (error, MCX_ERROR_FAILED,
        "a login needs issuer, client-id and token-file");

  g_autoptr (LoginRequest) self = g_new0 (LoginRequest, 1);
  McxTokens *tokens = self->tokens = g_new0 (McxTokens, 1);
  if (!check_redirect_uri (redirect_uri, error) ||
      !mcx_token_file_check_target (login->token_file, error) ||
      !set_client (tokens, login, error) ||
      !discover (self, login->issuer, cancellable, error))
    return NULL;

  tokens->issuer = g_strdup (self->provider->issuer);
  tokens->scope = mcx_scope_expand (login->scope, self->provider->metadata);
  self->token_file = g_strdup (login->token_file);
  self->redirect_uri = g_strdup (redirect_uri);
  self->acr_values = g_strdup (login->acr_values);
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

/* The URL for the browser. */
static gchar *
request_get_url (const LoginRequest *request)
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

/* The parameters of @url if it has the request's redirect URI and state, and
 * else NULL. */
static GHashTable *
request_match (const LoginRequest *request, const gchar *url)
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
  gboolean promised = json_is_true (json_object_get (
      provider->metadata, "authorization_response_iss_parameter_supported"));

  if (named ? strcmp (named, provider->issuer) != 0 : promised)
    return mcx_fail (error, MCX_ERROR_TOKEN,
        "the redirect's issuer (iss) is %.200s, not %s",
        named ? named : "missing", provider->issuer);
  return TRUE;
}

/* Redeems such a @response, once, and writes the token file. The result is the
 * request's own. */
static const McxTokens *
request_complete (LoginRequest *request, GHashTable *response,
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

G_DEFINE_FINAL_TYPE (McxLogin, mcx_login, G_TYPE_OBJECT)

#define SETTING(name) offsetof (McxLogin, name), G_PARAM_READWRITE
#define RESULT(name) offsetof (McxLogin, name), G_PARAM_READABLE

/* A property's ID is its row, counted from 1. */
static const struct {
  const gchar *name;
  gsize offset;
  GParamFlags flags;
  const gchar *blurb;
  const gchar *fallback;
} properties[] = {
  { "issuer", SETTING (issuer), "The provider's URL" },
  { "client-id", SETTING (client_id), "The client's name at the provider" },
  { "token-file", SETTING (token_file), "Where the login is kept" },
  { "ca-file", SETTING (ca_file), "CAs to trust in place of the system's" },
  { "client-cert", SETTING (client_cert), "A client certificate, in PEM" },
  { "client-key", SETTING (client_key), "Its key, unless that file holds it" },
  { "client-secret-file", SETTING (client_secret_file),
      "A file with the client's secret" },
  { "scope", SETTING (scope), "Scopes, or their short names, beside openid",
      MCX_DEFAULT_SCOPE },
  { "acr-values", SETTING (acr_values), "The ways to authenticate to ask for",
      MCX_DEFAULT_ACR_VALUES },
  { "user", RESULT (user), "The MCPTT ID of who has logged in" },
  { "granted-scope", RESULT (granted_scope), "The scopes of that login" },
};

static gchar **
get_field (gpointer login, gsize row)
{
  return G_STRUCT_MEMBER_P (login, properties[row].offset);
}

static void
mcx_login_set_property (
    GObject *object, guint id, const GValue *value, GParamSpec *pspec)
{
  gchar **field = get_field (object, id - 1);
  const gchar *text = g_value_get_string (value);

  g_free (*field);
  *field = g_strdup (text ? text : properties[id - 1].fallback);
}

static void
mcx_login_get_property (
    GObject *object, guint id, GValue *value, GParamSpec *pspec)
{
  g_value_set_string (value, *get_field (object, id - 1));
}

static void
mcx_login_finalize (GObject *object)
{
  for (gsize i = 0; i < G_N_ELEMENTS (properties); i++)
    g_free (*get_field (object, i));
  g_clear_pointer (&MCX_LOGIN (object)->request, request_free);
  G_OBJECT_CLASS (mcx_login_parent_class)->finalize (object);
}

static void
mcx_login_class_init (McxLoginClass *klass)
{
  GObjectClass *object_class = G_OBJECT_CLASS (klass);

  object_class->set_property = mcx_login_set_property;
  object_class->get_property = mcx_login_get_property;
  object_class->finalize = mcx_login_finalize;
  for (guint i = 0; i < G_N_ELEMENTS (properties); i++)
    g_object_class_install_property (object_class, i + 1,
        g_param_spec_string (properties[i].name, NULL, properties[i].blurb,
            properties[i].fallback,
            properties[i].flags | G_PARAM_STATIC_STRINGS));
}

static void
mcx_login_init (McxLogin *login)
{
  for (gsize i = 0; i < G_N_ELEMENTS (properties); i++)
    *get_field (login, i) = g_strdup (properties[i].fallback);
}

McxLogin *
mcx_login_new (
    const gchar *issuer, const gchar *client_id, const gchar *token_file)
{
  g_return_val_if_fail (issuer && client_id && token_file, NULL);

  return g_object_new (MCX_TYPE_LOGIN, "issuer", issuer, "client-id", client_id,
      "token-file", token_file, NULL);
}

gchar *
mcx_login_begin (McxLogin *login, const gchar *redirect_uri,
    GCancellable *cancellable, GError **error)
{
  g_return_val_if_fail (MCX_IS_LOGIN (login) && redirect_uri, NULL);

  g_clear_pointer (&login->request, request_free);
  login->request = request_new (login, redirect_uri, cancellable, error);
  return login->request ? request_get_url (login->request) : NULL;
}

gboolean
mcx_login_finish (McxLogin *login, const gchar *url, GCancellable *cancellable,
    GError **error)
{
  g_return_val_if_fail (MCX_IS_LOGIN (login) && url, FALSE);

  g_autoptr (GHashTable) response =
      login->request ? request_match (login->request, url) : NULL;
  /* TS 33.179 B.3.1.2. The URL is not quoted, since it may hold a code. */
  if (!response)
    return mcx_fail (error, MCX_ERROR_UNTRUSTED,
        "the URL lacks the redirect URI or the state of an open login, and is "
        "ignored");

  g_autoptr (LoginRequest) request = g_steal_pointer (&login->request);
  const McxTokens *tokens =
      request_complete (request, response, cancellable, error);
  if (!tokens)
    return FALSE;
  mcx_tokens_update (&login->user, tokens->user);
  mcx_tokens_update (&login->granted_scope, tokens->scope);
  g_object_notify (G_OBJECT (login), "user");
  g_object_notify (G_OBJECT (login), "granted-scope");
  return TRUE;
}
