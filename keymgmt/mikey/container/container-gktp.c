/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Group key transport payloads (TS 24.481 7), wherever they stand: in a group
 * document, an element of one, or the xcap-diff of a NOTIFY. */
#include <string.h>

#include "container-form.h"
#include "identity/xml.h"

static const gchar *const understood[] = { "group", "list-service", "GKTPs",
  "GMK-GKTPs", "MKFC-GKTPs", "on-network-regrouped-GKTPs", "GKTP", NULL };

static const gchar *const of_a_kms[] = { "KmsResponse", "KmsCertificate",
  "KmsKeySet", NULL };

static gboolean
is_one_of (const xmlNode *node, const gchar *const *names)
{
  for (; *names; names++)
    if (mcx_xml_is (node, *names))
      return TRUE;
  return FALSE;
}

/* The node after @node in the order of the document, or NULL. */
static xmlNode *
following (const xmlNode *node)
{
  if (node->type == XML_ELEMENT_NODE && node->children)
    return node->children;
  while (node && !node->next)
    node = node->parent;
  return node ? node->next : NULL;
}

static guint
line_of (const xmlNode *node, McxText content)
{
  return content.line + (guint) MAX (xmlGetLineNo (node), 1) - 1;
}

/* TS 24.481 7.7.8 */
static gboolean
forbids_use (const xmlNode *node)
{
  if (node->type != XML_ELEMENT_NODE || is_one_of (node, understood))
    return FALSE;
  g_autoptr (McxSecretText) must = mcx_xml_attribute (node, "must-understand");

  return must &&
      (!g_ascii_strcasecmp (must, "true") || g_str_equal (must, "1"));
}

/* The schema says hexBinary; base64 is as plain to tell. */
static void
add_payload (const xmlNode *element, guint line, McxPlaces *places)
{
  g_autoptr (McxSecretText) text = mcx_xml_text (element);
  g_autoptr (GBytes) bytes = g_bytes_new_static (text, strlen (text));

  if (*text)
    mcx_places_add_decoded (places, bytes, line);
  else
    mcx_places_fail (places, line,
        "the GKTP element has no text; if it is encrypted, decrypt the "
        "document first, as \"mcxkey xml decrypt\" does");
}

gboolean
mcx_container_is_xml (McxText content)
{
  mcx_text_skip_space (&content);
  /* Logs of SIP may begin with "<--" or "<<". */
  return mcx_text_take_prefix (&content, "<") &&
      (g_ascii_isalpha (mcx_text_at (content, 0)) ||
          mcx_text_has_prefix (content, "?") ||
          mcx_text_has_prefix (content, "!"));
}

void
mcx_container_unpack_gktp (McxText content, McxPlaces *places)
{
  GError *error = NULL;
  g_autoptr (McxXml) xml = mcx_xml_parse (mcx_text_to_reader (content), &error);

  if (!xml) {
    /* Its message has the line, counted from the XML's beginning. */
    mcx_places_add (places, content.line > 1 ? content.line : 0)->error = error;
    return;
  }
  for (xmlNode *node = xml->children; node; node = following (node)) {
    if (forbids_use (node)) {
      mcx_places_fail (places, line_of (node, content),
          "the unknown element %.64s is marked must-understand, so no key of "
          "this document may be used (TS 24.481 7.7.8)",
          (const gchar *) node->name);
      return;
    }
  }
  for (xmlNode *node = xml->children; node && !mcx_places_overflow (places);
       node = following (node))
    if (mcx_xml_is (node, "GKTP"))
      add_payload (node, line_of (node, content), places);
}

gboolean
mcx_container_is_identity (McxReader content)
{
  g_autoptr (McxXml) xml = mcx_xml_parse (content, NULL);

  for (xmlNode *node = xml ? xml->children : NULL; node;
       node = following (node))
    if (is_one_of (node, of_a_kms))
      return TRUE;
  return FALSE;
}
