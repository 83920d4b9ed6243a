/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "provider.h"

#include <string.h>

#include "base/input-limits.h"
#include "base/text.h"

#define WELL_KNOWN "/.well-known/openid-configuration"

static GBytes *
fetch (McxHttp *http, const gchar *url, GError **error)
{
  McxHttpRequest request = {
    .url = url,
    .limit = MCX_MAX_JSON_SIZE,
    .repeatable = TRUE,
  };
  g_autoptr (McxHttpResponse) response = mcx_http_send (http, &request, error);

  return response && mcx_http_response_check (response, url, error)
      ? g_bytes_ref (response->body)
      : NULL;
}

/* OpenID Connect Discovery, 4.1. Users paste that URL for the issuer, too. */
static gchar *
get_discovery_url (const gchar *issuer)
{
  gint size = (gint) strlen (issuer) - g_str_has_suffix (issuer, "/");

  return g_str_has_suffix (issuer, WELL_KNOWN)
      ? g_strdup (issuer)
      : g_strdup_printf ("%.*s" WELL_KNOWN, size, issuer);
}

static gboolean
is_https (const gchar *url)
{
  return g_ascii_strncasecmp (url, "https:", strlen ("https:")) == 0;
}

/* A browser gets one of these, and may read a backslash as a slash. */
static gboolean
is_plain (const gchar *url)
{
  for (const gchar *c = url; *c; c++)
    if (!g_ascii_isgraph (*c) || *c == '\\' || *c == '#')
      return FALSE;
  return TRUE;
}

static gboolean
read_endpoint (const McxProvider *self, json_t *object, const gchar *name,
    const gchar **endpoint, GError **error)
{
  const gchar *url = mcx_json_get_string (object, name);

  if (!url || !is_plain (url))
    return mcx_fail (error, MCX_ERROR_MALFORMED,
        "the discovery document of %s has no usable %s", self->issuer, name);
  if (!mcx_http_check_url (url, error)) {
    mcx_prefix_error (error, "the %s of %s: ", name, self->issuer);
    return FALSE;
  }
  /* Else a remote server could aim requests at this machine's own services. */
  if (is_https (self->issuer) && !is_https (url))
    return mcx_fail (error, MCX_ERROR_TLS, "the %s of %s is not https: %s",
        name, self->issuer, url);
  *endpoint = url;
  return TRUE;
}

static gboolean
read_endpoints (McxProvider *self, GError **error)
{
  /* RFC 8705, 5 */
  json_t *aliases = json_object_get (self->metadata, "mtls_endpoint_aliases");

  return read_endpoint (self, self->metadata, "authorization_endpoint",
             &self->authorization_endpoint, error) &&
      read_endpoint (self, self->metadata, "token_endpoint",
          &self->token_endpoint, error) &&
      read_endpoint (
          self, self->metadata, "jwks_uri", &self->jwks_uri, error) &&
      (!mcx_json_has (aliases, "token_endpoint") ||
          read_endpoint (self, aliases, "token_endpoint",
              &self->mtls_token_endpoint, error));
}

McxProvider *
mcx_provider_discover (McxHttp *http, const gchar *issuer, GError **error)
{
  if (!mcx_http_check_url (issuer, error)) {
    mcx_prefix_error (error, "issuer: ");
    return NULL;
  }
  if (strpbrk (issuer, "?#"))
    return mcx_fail_null (error, MCX_ERROR_MALFORMED,
        "an issuer is a URL without a query or fragment");

  g_autofree gchar *url = get_discovery_url (issuer);
  g_autoptr (GBytes) body = fetch (http, url, error);
  if (!body) {
    mcx_prefix_error (error, "cannot discover the issuer: ");
    return NULL;
  }
  g_autoptr (McxProvider) self = g_new0 (McxProvider, 1);
  self->metadata = mcx_json_parse (mcx_reader_from_bytes (body), url, error);
  if (!self->metadata)
    return NULL;

  /* Discovery, 4.3: the document must be the one that its issuer leads to. */
  self->issuer = mcx_json_get_string (self->metadata, "issuer");
  g_autofree gchar *home =
      self->issuer ? get_discovery_url (self->issuer) : NULL;
  if (g_strcmp0 (home, url) != 0)
    return mcx_fail_null (error, MCX_ERROR_SERVER,
        "%s describes another issuer, %.200s; if that is your provider, give "
        "it as the issuer",
        url, self->issuer ? self->issuer : "without a name");
  return read_endpoints (self, error) ? g_steal_pointer (&self) : NULL;
}

void
mcx_provider_free (McxProvider *provider)
{
  if (provider)
    json_decref (provider->metadata);
  g_free (provider);
}

McxJwks *
mcx_provider_fetch_keys (
    const McxProvider *provider, McxHttp *http, GError **error)
{
  g_autoptr (GBytes) body = fetch (http, provider->jwks_uri, error);
  McxJwks *jwks = body ? mcx_jwks_parse (body, error) : NULL;

  if (!jwks)
    mcx_prefix_error (error, "the keys of %s: ", provider->issuer);
  return jwks;
}

#define PTT(rel13, later) \
  { \
    "3gpp:mcptt:" rel13 "_server", "3gpp:mc:" later "_service" \
  }
#define SERVICE(name) \
  { \
    "3gpp:mc:" name "_service", "3gpp:mc:" name "_key_management_service", \
        "3gpp:mc:" name "_config_management_service", \
        "3gpp:mc:" name "_group_management_service" \
  }

static const struct ScopeAlias {
  const gchar *name;
  const gchar *scopes[5];
  gboolean only_if_listed;
} aliases[] = {
  { "keys", PTT ("key_management", "ptt_key_management") },
  { "ptt", PTT ("ptt", "ptt") },
  { "config", PTT ("config_management", "ptt_config_management") },
  { "group", PTT ("group_management", "ptt_group_management") },
  { "video", SERVICE ("video") },
  { "data", SERVICE ("data") },
  { "offline", { "offline_access" }, TRUE },
  { NULL },
};

gboolean
mcx_scope_has (const gchar *scope, const gchar *name)
{
  g_auto (GStrv) items = mcx_text_split_list (scope);

  return g_strv_contains ((const gchar *const *) items, name);
}

gboolean
mcx_scope_has_keys (const gchar *scope)
{
  for (const struct ScopeAlias *alias = aliases; alias->name; alias++)
    for (const gchar *const *name = alias->scopes; *name; name++)
      if (strstr (*name, "key_management") && mcx_scope_has (scope, *name))
        return TRUE;
  return FALSE;
}

static void
add_scope (GString *scope, const gchar *name)
{
  if (!mcx_scope_has (scope->str, name))
    g_string_append_printf (scope, " %s", name);
}

static void
add_alias (GString *scope, const struct ScopeAlias *alias, json_t *metadata)
{
  gboolean listed = FALSE;

  for (const gchar *const *name = alias->scopes; *name; name++)
    if (mcx_json_has_item (metadata, "scopes_supported", *name)) {
      add_scope (scope, *name);
      listed = TRUE;
    }
  if (listed || alias->only_if_listed)
    return;
  for (const gchar *const *name = alias->scopes; *name; name++)
    add_scope (scope, *name);
}

gchar *
mcx_scope_expand (const gchar *list, json_t *metadata)
{
  g_auto (GStrv) items = mcx_text_split_list (list);
  GString *scope = g_string_new ("openid");

  for (GStrv item = items; *item; item++) {
    const struct ScopeAlias *alias = aliases;

    while (alias->name && strcmp (alias->name, *item) != 0)
      alias++;
    if (alias->name)
      add_alias (scope, alias, metadata);
    else
      add_scope (scope, *item);
  }
  return g_string_free (scope, FALSE);
}
