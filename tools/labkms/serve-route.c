/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "serve-route.h"

#include <string.h>

#include "lab-kms.h"

#define ROOT MCX_KMS_ROOT_PATH "/"

static gboolean
read_key_prov (McxLabRoute *route, GStrv operands, GError **error)
{
  route->user = g_strdup (operands[0]);
  route->has_time = operands[1] != NULL;
  if (route->has_time && !mcx_kms_time_parse (operands[1], &route->time))
    return mcx_fail (error, MCX_ERROR_MALFORMED,
        "the time in the path must be an NTP timestamp of 16 hex digits, after "
        "a URI in which each / is %%2F");
  return mcx_lab_kms_check_uri (route->user, "the URI in the path", error);
}

static gboolean
read_cert_cache (McxLabRoute *route, GStrv operands, GError **error)
{
  return g_ascii_string_to_unsigned (
             operands[0], 10, 0, G_MAXUINT64, NULL, NULL) ||
      mcx_fail (error, MCX_ERROR_MALFORMED,
          "what follows certcache must be the number of a cache");
}

static const struct {
  guint max_operands;
  gboolean (*read) (McxLabRoute *route, GStrv operands, GError **error);
} kinds[MCX_KMS_N_KINDS] = {
  [MCX_KMS_KEY_PROV] = { 2, read_key_prov },
  [MCX_KMS_CERT_CACHE] = { 1, read_cert_cache },
};

/* The segments below the root, still escaped; NULL where there are none. */
static GStrv
split_path (const gchar *url)
{
  g_autofree gchar *path = NULL;

  if (!g_uri_split (url, G_URI_FLAGS_ENCODED | G_URI_FLAGS_PARSE_RELAXED, NULL,
          NULL, NULL, NULL, &path, NULL, NULL, NULL))
    return NULL;
  if (g_str_has_suffix (path, "/"))
    path[strlen (path) - 1] = '\0';
  return g_str_has_prefix (path, ROOT) && path[strlen (ROOT)]
      ? g_strsplit (path + strlen (ROOT), "/", -1)
      : NULL;
}

static McxKmsKind
find_kind (GStrv segments)
{
  for (guint i = 0; segments && i < G_N_ELEMENTS (kinds); i++)
    if (g_str_equal (segments[0], mcx_kms_kinds[i].path) &&
        g_strv_length (segments + 1) <= kinds[i].max_operands)
      return i;
  return MCX_KMS_N_KINDS;
}

gboolean
mcx_lab_route_parse (const gchar *url, McxLabRoute *route, GError **error)
{
  route->segments = split_path (url);
  route->kind = find_kind (route->segments);
  if (route->kind == MCX_KMS_N_KINDS)
    return mcx_fail (error, MCX_ERROR_MALFORMED,
        "there is no such path; under " ROOT " are init, "
        "keyprov[/URI[/TIME]] and certcache[/NUMBER]");

  GStrv operands = route->segments + 1;
  for (GStrv operand = operands; *operand; operand++) {
    gchar *plain = g_uri_unescape_string (*operand, NULL);

    if (!plain)
      return mcx_fail (error, MCX_ERROR_MALFORMED,
          "the path has %%00, or a %% without two hex digits");
    g_free (*operand);
    *operand = plain;
  }
  return !*operands || kinds[route->kind].read (route, operands, error);
}

gboolean
mcx_lab_route_is_at (const McxLabRoute *route, const gchar *url)
{
  g_auto (McxLabRoute) other = { 0 };

  return mcx_lab_route_parse (url, &other, NULL) &&
      g_strv_equal ((const gchar *const *) route->segments,
          (const gchar *const *) other.segments);
}

void
mcx_lab_route_clear (McxLabRoute *route)
{
  g_clear_pointer (&route->user, g_free);
  g_clear_pointer (&route->segments, g_strfreev);
}
