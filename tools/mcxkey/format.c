/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "format.h"

#include "base/input-limits.h"
#include "base/text.h"
#include "cli/command.h"
#include "identity/xml.h"

#define GROUP_NAMESPACE "urn:oma:xml:poc:list-service"
#define GKTP_NAMESPACE "urn:3gpp:ns:mcpttGKTP:1.0"

static const struct {
  const gchar *name;
  const gchar *prefix; /* of a line of base64; NULL: the form has none */
  gboolean xml;
} formats[] = {
  { "base64", "" },
  { "binary" },
  { "sdp", "a=key-mgmt:mikey " },
  { "gktp", .xml = TRUE },
};

const gchar *
mcx_format_choice (guint format)
{
  return format < G_N_ELEMENTS (formats) ? formats[format].name : NULL;
}

gboolean
mcx_format_is_text (guint format)
{
  return formats[format].prefix || formats[format].xml;
}

static GBytes *
pack_list (const gchar *prefix, GBytes *const *messages, guint count)
{
  GString *content = g_string_new (NULL);

  for (guint i = 0; i < count; i++) {
    McxReader bytes = mcx_reader_from_bytes (messages[i]);
    g_autofree gchar *base64 = g_base64_encode (bytes.data, bytes.size);

    if (prefix)
      g_string_append_printf (content, "%s%s\n", prefix, base64);
    else
      g_string_append_len (
          content, (const gchar *) bytes.data, (gssize) bytes.size);
  }
  return g_string_free_to_bytes (content);
}

/* TS 24.481 7.7 */
static GBytes *
pack_gktp (const gchar *list_name, const gchar *group, GBytes *const *messages,
    guint count)
{
  g_autoptr (McxXml) xml = mcx_xml_new ("group", GROUP_NAMESPACE);
  xmlNode *root = xmlDocGetRootElement (xml);
  xmlNode *service = mcx_xml_add (root, "list-service", NULL);
  xmlNode *lists = mcx_xml_add (service, "GKTPs", NULL);

  if (group)
    mcx_xml_set (service, "uri", group);
  xmlSetNs (lists, xmlNewNs (root, BAD_CAST GKTP_NAMESPACE, BAD_CAST "mgktp"));

  xmlNode *list = mcx_xml_add (lists, list_name, NULL);
  for (guint i = 0; i < count; i++) {
    McxReader bytes = mcx_reader_from_bytes (messages[i]);
    g_autofree gchar *hex = mcx_hex_encode (bytes.data, bytes.size);
    g_autofree gchar *id = g_strdup_printf ("%u", i + 1);

    mcx_xml_set (mcx_xml_add (list, "GKTP", hex), "id", id);
  }
  return mcx_xml_write (xml);
}

GBytes *
mcx_format_pack (guint format, const McxKeyData *key, GBytes *const *messages,
    guint count, GError **error)
{
  gboolean gmk = MCX_KEY_ID_TYPE (key->id) == MCX_KEY_TYPE_GMK;

  if (!formats[format].xml)
    return pack_list (formats[format].prefix, messages, count);
  if (!gmk && MCX_KEY_ID_TYPE (key->id) != MCX_KEY_TYPE_MKFC) {
    (void) mcx_usage_fail (error,
        "--format gktp carries a GMK or an MKFC, and no %s",
        mcx_key_type_info (key->id)->name);
    return NULL;
  }

  g_autoptr (GBytes) document = pack_gktp (
      gmk ? "GMK-GKTPs" : "MKFC-GKTPs", key->groups[0], messages, count);
  if (g_bytes_get_size (document) > MCX_MAX_XML_SIZE)
    return mcx_fail_null (error, MCX_ERROR_LIMIT,
        "the GKTP document would pass the limit of %u bytes; --out DIR writes "
        "one for each recipient",
        MCX_MAX_XML_SIZE);
  return g_steal_pointer (&document);
}
