/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "uri.h"

#include <string.h>

#include "base/input-limits.h"

static gboolean
check (McxReader bytes, const gchar *what, McxError code, GError **error)
{
  if (bytes.size == 0)
    return mcx_fail (error, code, "the URI of the %s is empty", what);
  if (bytes.size > MCX_MAX_URI_SIZE)
    return mcx_fail (error, MCX_ERROR_LIMIT,
        "the URI of the %s has %zu bytes, more than the limit of %u", what,
        bytes.size, MCX_MAX_URI_SIZE);
  if (!g_utf8_validate_len ((const gchar *) bytes.data, bytes.size, NULL))
    return mcx_fail (
        error, code, "the URI of the %s holds a NUL or is not UTF-8", what);
  return TRUE;
}

gchar *
mcx_uri_from_bytes (
    McxReader bytes, const gchar *what, McxError code, GError **error)
{
  if (!check (bytes, what, code, error))
    return NULL;
  return g_strndup ((const gchar *) bytes.data, bytes.size);
}

gboolean
mcx_uri_check (const gchar *uri, const gchar *what, GError **error)
{
  return check (mcx_reader_from_string (uri ? uri : ""), what,
      MCX_ERROR_MALFORMED, error);
}

const gchar *
mcx_uri_skip_sip (const gchar *uri)
{
  return g_str_has_prefix (uri, "sip:") ? uri + strlen ("sip:") : uri;
}

gchar *
mcx_uri_respell (const gchar *uri)
{
  g_autofree gchar *other = g_str_has_prefix (uri, "sip:")
      ? g_strdup (uri + strlen ("sip:"))
      : g_strconcat ("sip:", uri, NULL);

  return *other && strlen (other) <= MCX_MAX_URI_SIZE ? g_steal_pointer (&other)
                                                      : NULL;
}

gchar *
mcx_uri_find_host (const gchar *uri)
{
  const gchar *scheme = g_uri_peek_scheme (uri);
  gboolean sip = !g_strcmp0 (scheme, "sip") || !g_strcmp0 (scheme, "sips");
  const gchar *start = sip ? strchr (uri, ':') + 1 : uri;
  const gchar *at = strchr (start, '@');
  gchar *host = NULL;

  if (scheme && g_str_has_prefix (strchr (uri, ':'), "://"))
    return g_uri_split_network (uri, G_URI_FLAGS_NONE, NULL, &host, NULL, NULL)
        ? host
        : NULL;
  if (at && strchr (at + 1, '@'))
    return NULL;
  if (at)
    start = at + 1;
  return g_strndup (start, strcspn (start, ":;?/"));
}

gsize
mcx_uri_match_domains (const gchar *uri, GStrv domains)
{
  g_autofree gchar *host = mcx_uri_find_host (uri);

  for (const gchar *tail = host; tail;) {
    for (GStrv domain = domains; *domain; domain++)
      if (g_ascii_strcasecmp (tail, *domain) == 0)
        return strlen (tail);
    tail = strchr (tail, '.');
    if (tail)
      tail++;
  }
  return 0;
}

gchar *
mcx_uri_find_kms_domain (const gchar *kms_uri)
{
  g_autofree gchar *host = mcx_uri_find_host (kms_uri);
  const gchar *above = host ? strchr (host, '.') : NULL;

  if (!host || !*host)
    return NULL;
  if (above && strchr (above + 1, '.') && !g_hostname_is_ip_address (host))
    return g_strdup (above + 1);
  return g_steal_pointer (&host);
}

gsize
mcx_uri_match_kms (const gchar *uri, const gchar *kms_uri, GStrv domains)
{
  if (domains && *domains)
    return mcx_uri_match_domains (uri, domains);

  g_autofree gchar *domain = mcx_uri_find_kms_domain (kms_uri);
  return mcx_uri_match_domains (uri, (gchar *[]){ domain, NULL });
}
