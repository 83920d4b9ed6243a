/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "access-token.h"

#include <string.h>

#include "base/input-limits.h"
#include "base/text-reader.h"
#include "cli/console.h"
#include "cli/input.h"
#include "labkms/lab-kms.h"
#include "provision/login/provider.h"

/* Short, since every other request waits meanwhile. */
#define FETCH_TIMEOUT 5

struct McxTokenVerifier {
  McxTokenVerifierSettings settings;
  McxHttp *http;
  McxProvider *provider; /* NULL where the keys are from a file */
  McxJwks *keys;
  gint64 fetched; /* when the keys came */
  gint64 tried; /* when they were last asked for again */
};

static gboolean
read_keys (McxTokenVerifier *verifier, GError **error)
{
  const gchar *path = verifier->settings.jwks_file;
  g_autoptr (GBytes) json = mcx_input_read (path, MCX_MAX_JSON_SIZE, error);

  if (!json)
    return FALSE;
  verifier->keys = mcx_jwks_parse (json, error);
  if (!verifier->keys)
    mcx_prefix_error (error, "%s: ", path);
  return verifier->keys != NULL;
}

static gboolean
discover_keys (McxTokenVerifier *verifier, GError **error)
{
  const McxHttpSettings http = { verifier->settings.ca_file,
    .timeout = FETCH_TIMEOUT };

  verifier->http = mcx_http_new (&http, NULL, error);
  if (verifier->http)
    verifier->provider = mcx_provider_discover (
        verifier->http, verifier->settings.issuer, error);
  if (verifier->provider)
    verifier->keys =
        mcx_provider_fetch_keys (verifier->provider, verifier->http, error);
  if (!verifier->keys)
    mcx_prefix_error (error,
        "cannot get the issuer's keys (--jwks takes them from a file): ");
  return verifier->keys != NULL;
}

McxTokenVerifier *
mcx_token_verifier_new (
    const McxTokenVerifierSettings *settings, gint64 now, GError **error)
{
  g_autoptr (McxTokenVerifier) verifier = g_new (McxTokenVerifier, 1);

  *verifier = (McxTokenVerifier){ *settings, .fetched = now };
  if (!(settings->jwks_file ? read_keys : discover_keys) (verifier, error))
    return NULL;
  return g_steal_pointer (&verifier);
}

void
mcx_token_verifier_free (McxTokenVerifier *verifier)
{
  g_clear_pointer (&verifier->keys, mcx_jwks_free);
  g_clear_pointer (&verifier->provider, mcx_provider_free);
  g_clear_pointer (&verifier->http, mcx_http_free);
  g_free (verifier);
}

/* Whether there are new keys. Anyone can send a bad signature, so the pause is
 * what keeps strangers from making us flood the issuer. */
static gboolean
fetch_again (McxTokenVerifier *verifier, gint64 now)
{
  g_autoptr (GError) error = NULL;

  if (!verifier->provider || ABS (now - verifier->tried) < MCX_JWKS_FETCH_PAUSE)
    return FALSE;
  verifier->tried = now;

  McxJwks *keys =
      mcx_provider_fetch_keys (verifier->provider, verifier->http, &error);
  if (!keys) {
    mcx_console_warn (
        "warning: the issuer's earlier keys stay in use: %s", error->message);
    return FALSE;
  }
  mcx_jwks_free (verifier->keys);
  verifier->keys = keys;
  verifier->fetched = now;
  return TRUE;
}

McxSecretText *
mcx_bearer_find (const gchar *header)
{
  if (!header)
    return NULL;

  McxText rest = mcx_text_trim ((McxText){ header, header + strlen (header) });
  if (!mcx_text_take_prefix (&rest, "Bearer "))
    return NULL;
  mcx_text_skip_space (&rest);
  return g_strndup (rest.start, mcx_text_size (rest));
}

/* How providers mark their other JWTs, which may have the same key, scope and
 * user as an access token (RFC 8725, 3.12). */
static const struct {
  const gchar *claim;
  const gchar *value; /* NULL for any */
} other_kinds[] = {
  { "at_hash" },
  { "c_hash" },
  { "ati" },
  { "typ", "ID" },
  { "typ", "Refresh" },
  { "typ", "Offline" },
  { "token_use", "id" },
  { "token_use", "refresh" },
  { "tokenName", "id_token" },
  { "tokenName", "refresh_token" },
};

static gboolean
is_access_token (json_t *claims)
{
  for (gsize i = 0; i < G_N_ELEMENTS (other_kinds); i++) {
    const gchar *claim = other_kinds[i].claim, *value = other_kinds[i].value;

    if (value ? mcx_json_has_item (claims, claim, value)
              : mcx_json_has (claims, claim))
      return FALSE;
  }
  /* One with a nonce has B.1.2.1's client_id too, or a mark of its own. */
  return !mcx_json_has (claims, "nonce") ||
      mcx_json_has (claims, "client_id") ||
      mcx_json_has_item (claims, "typ", "Bearer");
}

static gboolean
check_purpose (const McxTokenVerifier *verifier, json_t *claims, GError **error)
{
  const gchar *audience = verifier->settings.audience;

  if (!is_access_token (claims))
    return mcx_fail (error, MCX_ERROR_TOKEN,
        "this is an ID token or a refresh token; send the access token of the "
        "same login");
  if (audience && !mcx_json_has_item (claims, "aud", audience))
    return mcx_fail (error, MCX_ERROR_TOKEN,
        "the token is not for the audience %s", audience);
  return TRUE;
}

json_t *
mcx_token_verifier_verify (
    McxTokenVerifier *verifier, const gchar *token, gint64 now, GError **error)
{
  const gchar *issuer = verifier->provider ? verifier->provider->issuer
                                           : verifier->settings.issuer;
  g_autoptr (GError) cause = NULL;

  /* So that a key which the issuer has withdrawn does not last. */
  if (ABS (now - verifier->fetched) >= MCX_JWKS_LIFETIME)
    fetch_again (verifier, now);

  g_autoptr (json_t) claims =
      mcx_jwt_verify (token, verifier->keys, issuer, now, &cause);
  if (g_error_matches (cause, MCX_ERROR, MCX_ERROR_NO_KEY) &&
      fetch_again (verifier, now)) {
    g_clear_error (&cause);
    claims = mcx_jwt_verify (token, verifier->keys, issuer, now, &cause);
  }
  if (!claims)
    return mcx_fail_null (error, MCX_ERROR_TOKEN, "%s", cause->message);
  return check_purpose (verifier, claims, error) ? g_steal_pointer (&claims)
                                                 : NULL;
}

/* B.1.2.1 has a string of words in scope. Some providers write an array, or
 * name the claim scp. */
static gboolean
has_scope (json_t *claims, const gchar *scope)
{
  const gchar *name = mcx_json_has (claims, "scope") ? "scope" : "scp";
  const gchar *text = mcx_json_get_string (claims, name);
  g_auto (GStrv) words = g_strsplit (text ? text : "", " ", -1);

  return g_strv_contains ((const gchar *const *) words, scope) ||
      mcx_json_has_item (claims, name, scope);
}

gchar *
mcx_claims_get_key_user (json_t *claims, GError **error)
{
  static const gchar *const wanted[] = {
    "3gpp:mcptt:key_management_server", /* TS 33.179 B.3.1.1 */
    "3gpp:mc:ptt_key_management_service", /* TS 33.180 B.4.2.2 */
    "3gpp:mc:video_key_management_service",
    "3gpp:mc:data_key_management_service",
  };
  const gchar *user = mcx_json_get_string (claims, "mcptt_id");
  gboolean allowed = FALSE;

  for (gsize i = 0; i < G_N_ELEMENTS (wanted); i++)
    allowed |= has_scope (claims, wanted[i]);
  if (!allowed)
    return mcx_fail_null (error, MCX_ERROR_TOKEN,
        "the token has no scope for key management; ask the issuer for %s or "
        "%s",
        wanted[0], wanted[1]);
  if (!user)
    return mcx_fail_null (error, MCX_ERROR_TOKEN,
        "the token has no mcptt_id; have the issuer put it in access tokens");
  return mcx_lab_kms_check_uri (user, "the token's mcptt_id", error)
      ? g_strdup (user)
      : NULL;
}
