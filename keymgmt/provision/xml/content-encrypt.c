/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include <string.h>

#include "content.h"
#include "encrypted.h"
#include "sealed-uri.h"

/* One of the names that the caller gave. */
typedef struct {
  const gchar *text;
  gchar *element; /* NULL: any */
  const gchar *attribute; /* NULL: the element's content */
  gboolean matched;
} Name;

static void
name_clear (gpointer name)
{
  g_free (((Name *) name)->element);
}

static void
add_names (GArray *names, const gchar *const *texts, gboolean of_attributes)
{
  for (; texts && *texts; texts++) {
    const gchar *at = strchr (*texts, '@');
    Name name = { *texts };

    if (!of_attributes)
      name.element = g_strdup (*texts);
    else if (at && at > *texts)
      name.element = g_strndup (*texts, (gsize) (at - *texts));
    if (of_attributes)
      name.attribute = at ? at + 1 : *texts;
    g_array_append_val (names, name);
  }
}

/* Whether any name is that of @attribute, or for NULL that of @element. */
static gboolean
match (GArray *names, const xmlNode *element, const xmlAttr *attribute)
{
  gboolean any = FALSE;

  for (guint i = 0; i < names->len; i++) {
    Name *name = &g_array_index (names, Name, i);

    if ((name->attribute != NULL) == (attribute != NULL) &&
        (!name->element || mcx_tree_is_called (element->name, name->element)) &&
        (!attribute || mcx_tree_is_called (attribute->name, name->attribute)))
      any = name->matched = TRUE;
  }
  return any;
}

/* What lies in encrypted content is hidden with it. */
static void
match_within (GArray *names, xmlNode *top)
{
  for (xmlNode *each = top; each; each = mcx_tree_next (each, top)) {
    match (names, each, NULL);
    for (xmlAttr *one = each->properties; one; one = one->next)
      match (names, each, one);
  }
}

void
mcx_content_mark (xmlNode *element, gboolean encrypted)
{
  static const gchar *const types[] = { "Normal", "Encrypted" };

  for (xmlAttr *each = element->properties; each; each = each->next) {
    if (mcx_tree_is_called (each->name, "type") &&
        g_str_equal (mcx_tree_value (each), types[!encrypted]))
      mcx_tree_set_value (each, types[!!encrypted]);
  }
}

static gboolean
fail_twice (const xmlNode *element, const xmlAttr *attribute, GError **error)
{
  mcx_set_error (error, MCX_ERROR_MALFORMED,
      "it is encrypted already; leave its name out, or decrypt it first");
  mcx_tree_locate_error (error, element, attribute);
  return FALSE;
}

static gboolean
encrypt_attributes (GArray *names, xmlNode *element, const gchar *domain,
    const McxXpk *key, GError **error)
{
  for (xmlAttr *each = element->properties; each; each = each->next) {
    if (!match (names, element, each))
      continue;
    if (mcx_sealed_uri_sniff (mcx_tree_value (each)))
      return fail_twice (element, each, error);

    g_autofree gchar *sealed =
        mcx_sealed_uri_new (mcx_tree_value (each), domain, key, error);
    if (!sealed)
      return FALSE;
    mcx_tree_set_value (each, sealed);
  }
  return TRUE;
}

static gboolean
encrypt_content (
    GArray *names, xmlNode *element, const McxXpk *key, GError **error)
{
  if (mcx_xml_child (element, mcx_encrypted_content.element))
    return fail_twice (element, NULL, error);
  match_within (names, element);

  g_autoptr (GBytes) plain = mcx_xml_write_content (element);
  const McxReader empty = { (const guint8 *) MCX_CONTENT_EMPTY,
    strlen (MCX_CONTENT_EMPTY) };
  g_autoptr (GBytes) sealed = mcx_cipher_seal (key,
      g_bytes_get_size (plain) ? mcx_reader_from_bytes (plain) : empty, error);
  if (!sealed)
    return FALSE;
  mcx_xml_clear (element);
  mcx_encrypted_add (
      element, &mcx_encrypted_content, key, mcx_reader_from_bytes (sealed));
  mcx_content_mark (element, TRUE);
  return TRUE;
}

static gboolean
check_matched (const GArray *names, GError **error)
{
  if (names->len == 0)
    return mcx_fail (error, MCX_ERROR_MALFORMED,
        "nothing is to be encrypted; name an element or an attribute");
  for (guint i = 0; i < names->len; i++) {
    const Name *name = &g_array_index (names, Name, i);

    if (!name->matched)
      return mcx_fail (error, MCX_ERROR_MALFORMED,
          "the document has no %s '%.100s'; check its spelling and case",
          name->attribute ? "attribute" : "element", name->text);
  }
  return TRUE;
}

gboolean
mcx_content_encrypt (McxXml *xml, const McxContentChoice *choice,
    const McxXpk *key, GError **error)
{
  const gchar *domain = choice->domain ? choice->domain : MCX_SEALED_URI_DOMAIN;
  g_autoptr (GArray) names = g_array_new (FALSE, FALSE, sizeof (Name));
  xmlNode *root = xmlDocGetRootElement (xml);

  g_array_set_clear_func (names, name_clear);
  add_names (names, choice->elements, FALSE);
  add_names (names, choice->attributes, TRUE);
  if (!mcx_sealed_uri_check_domain (domain, error))
    return FALSE;
  for (xmlNode *each = root; each;) {
    gboolean chosen = match (names, each, NULL);

    if (!encrypt_attributes (names, each, domain, key, error) ||
        (chosen && !encrypt_content (names, each, key, error)))
      return FALSE;
    each = chosen ? mcx_tree_skip (each, root) : mcx_tree_next (each, root);
  }
  return check_matched (names, error);
}
