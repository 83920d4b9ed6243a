/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The functions of mcx-xml.h: encryption of element content and URI attributes
 * (TS 33.179 9.3.4), and signatures over documents (9.3.5). */
#include "protect.h"

#include <string.h>

#include "base/input-limits.h"
#include "base/text.h"
#include "crypto/libcrypto.h"
#include "encryption.h"
#include "keyring/key-private.h"
#include "signature.h"

#include <libxml/parserInternals.h>

/* Encrypted in place of empty content, which xmlsec cannot decrypt. To XML the
 * two are the same. */
#define EMPTY_CONTENT "<![CDATA[]]>"

#define IN_PLAINTEXT "in what it decrypts to, "
#define IN_SIGNATURES "in the signatures, "

/* TS 24.379 F.6.2 */
#define SIGNATURES "signatures"
#define NS_SIGNATURES "urn:3gpp:ns:mcpttSignedDoc:1.0"

/* The first is for sending. 9.3.3 has the keys of F.1.4, while 9.3.4 and 9.3.5
 * have the XPK itself, so a receiver tries both. */
typedef struct {
  McxXpk of[2];
  gsize count;
  guint used[2]; /* how many parts or signatures each has fitted */
} XpkForms;

static void
keys_clear (XpkForms *keys)
{
  mcx_wipe (keys, sizeof *keys);
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC (XpkForms, keys_clear)

static gboolean
keys_init (XpkForms *keys, const McxKey *key, const gchar *user, McxXpkUse use,
    GError **error)
{
  McxKeyType type = mcx_key_get_key_type (key);
  const guint32 id = GUINT32_TO_BE (key->data.id);
  McxXpk *xpk = &keys->of[1];

  if (type != MCX_KEY_TYPE_CSK && type != MCX_KEY_TYPE_SPK)
    return mcx_fail (error, MCX_ERROR_POLICY,
        "%s %08x cannot protect XML; use a CSK or SPK, whose ID begins with 2 "
        "or 3",
        mcx_key_type_info (key->data.id)->name, key->data.id);
  if (key->wiped || key->data.revoked)
    return mcx_fail (error, MCX_ERROR_REVOKED,
        "key %08x is revoked or withdrawn; use its successor", key->data.id);
  if (user && !*user)
    return mcx_fail (error, MCX_ERROR_MALFORMED,
        "the user is empty; give an MC service ID, or none at all");
  if (user && !mcx_text_check_uri_size (strlen (user), error))
    return FALSE;
  if (use == MCX_XPK_INTEGRITY && !mcx_openssl_check_current (error))
    return FALSE;

  *xpk = (McxXpk){ .id_size = sizeof id, .size = MCX_SECRET_SIZE };
  memcpy (xpk->id, &id, sizeof id);
  memcpy (xpk->bytes, key->data.secret.bytes, MCX_SECRET_SIZE);
  mcx_xpk_derive (xpk, use, user, &keys->of[0]);
  keys->count = user ? 2 : 1;
  return TRUE;
}

static McxXmlKeyCounts
get_counts (const XpkForms *keys)
{
  return keys->count == 2 ? (McxXmlKeyCounts){ keys->used[0], keys->used[1] }
                          : (McxXmlKeyCounts){ .direct = keys->used[0] };
}

/* @where begins the message of an error. */
static McxXml *
parse (GBytes *bytes, const gchar *where, GError **error)
{
  McxXml *xml = mcx_xml_parse (mcx_reader_from_bytes (bytes), error);

  if (!xml)
    mcx_prefix_error (error, "%s", where);
  return xml;
}

/* Gives out nothing that we would not take in. */
static GBytes *
write_checked (McxXml *xml, GError **error)
{
  g_autoptr (GBytes) bytes = mcx_xml_write_exact (xml);
  g_autoptr (McxXml) again = parse (bytes, "in the result, ", error);

  return again ? g_steal_pointer (&bytes) : NULL;
}

/* One of the names that the caller gave. */
typedef struct {
  const gchar *text;
  gchar *element; /* NULL: any */
  const gchar *attribute; /* NULL: the element's content */
  gboolean matched;
} ChosenName;

static void
name_clear (gpointer name)
{
  g_free (((ChosenName *) name)->element);
}

static void
add_names (GArray *names, const gchar *const *texts, gboolean of_attributes)
{
  for (; texts && *texts; texts++) {
    const gchar *at = strchr (*texts, '@');
    ChosenName name = { *texts };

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
    ChosenName *name = &g_array_index (names, ChosenName, i);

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

/* Changes the attribute type of the example in 9.3.4.2, where @element has it,
 * from Normal to Encrypted or back. */
static void
set_type_attribute (xmlNode *element, gboolean encrypted)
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
    if (mcx_encrypted_uri_sniff (mcx_tree_value (each)))
      return fail_twice (element, each, error);

    g_autofree gchar *sealed =
        mcx_encrypted_uri_new (mcx_tree_value (each), domain, key, error);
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
  const McxReader empty = { (const guint8 *) EMPTY_CONTENT,
    strlen (EMPTY_CONTENT) };
  g_autoptr (GBytes) sealed = mcx_cipher_seal (key,
      g_bytes_get_size (plain) ? mcx_reader_from_bytes (plain) : empty, error);
  if (!sealed)
    return FALSE;
  mcx_xml_clear (element);
  mcx_encrypted_add (
      element, &mcx_encrypted_content, key, mcx_reader_from_bytes (sealed));
  set_type_attribute (element, TRUE);
  return TRUE;
}

static gboolean
check_matched (const GArray *names, GError **error)
{
  if (names->len == 0)
    return mcx_fail (error, MCX_ERROR_MALFORMED,
        "nothing is to be encrypted; name an element or an attribute");
  for (guint i = 0; i < names->len; i++) {
    const ChosenName *name = &g_array_index (names, ChosenName, i);

    if (!name->matched)
      return mcx_fail (error, MCX_ERROR_MALFORMED,
          "the document has no %s '%.100s'; check its spelling and case",
          name->attribute ? "attribute" : "element", name->text);
  }
  return TRUE;
}

/* After a failure the tree is of no use. */
static gboolean
encrypt_tree (McxXml *xml, const gchar *const *elements,
    const gchar *const *attributes, const gchar *domain, const McxXpk *key,
    GError **error)
{
  g_autoptr (GArray) names = g_array_new (FALSE, FALSE, sizeof (ChosenName));
  xmlNode *root = xmlDocGetRootElement (xml);

  g_array_set_clear_func (names, name_clear);
  add_names (names, elements, FALSE);
  add_names (names, attributes, TRUE);
  if (!mcx_encrypted_uri_check_domain (domain, error))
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

static gboolean
decrypt_attributes (XpkForms *keys, xmlNode *element, GError **error)
{
  for (xmlAttr *each = element->properties; each; each = each->next) {
    gsize index = 0;

    if (!mcx_encrypted_uri_sniff (mcx_tree_value (each)))
      continue;

    g_autoptr (McxSecretText) uri = mcx_encrypted_uri_open (
        mcx_tree_value (each), keys->of, keys->count, &index, error);
    if (!uri) {
      mcx_tree_locate_error (error, element, each);
      return FALSE;
    }
    mcx_tree_set_value (each, uri);
    keys->used[index]++;
  }
  return TRUE;
}

/* Content that is whole by itself cannot close the element around it. */
static McxSecretText *
read_content (GBytes *plain, GError **error)
{
  g_autoptr (McxSecretText) content = mcx_cipher_as_text (plain, error);

  if (!content)
    return NULL;
  if (g_str_equal (content, EMPTY_CONTENT))
    return g_strdup ("");

  g_autoptr (McxSecretText) text = g_strconcat ("<a>", content, "</a>", NULL);
  g_autoptr (GBytes) bytes = g_bytes_new_static (text, strlen (text));
  g_autoptr (McxXml) xml = parse (bytes, IN_PLAINTEXT, error);
  return xml ? g_steal_pointer (&content) : NULL;
}

/* In place of the root there may be a whole file, with a declaration and an
 * encoding of its own. */
static McxSecretText *
read_document (GBytes *plain, GError **error)
{
  g_autoptr (McxXml) xml = parse (plain, IN_PLAINTEXT, error);
  g_autoptr (GBytes) nodes =
      xml ? mcx_xml_write_content ((const xmlNode *) xml) : NULL;

  return nodes ? mcx_cipher_as_text (nodes, error) : NULL;
}

static GBytes *
open_element (XpkForms *keys, const xmlNode *element, GError **error)
{
  g_autoptr (GBytes) sealed =
      mcx_encrypted_read (element, &mcx_encrypted_content, error);
  g_autofree gchar *name = mcx_tree_get_key_name (element);
  gsize index = 0;

  if (!sealed)
    return NULL;
  if (mcx_xml_child (
          mcx_xml_child (element, "KeyInfo"), mcx_encrypted_key.element))
    return mcx_fail_null (error, MCX_ERROR_POLICY,
        "a session key in an EncryptedKey is not accepted; the sender must "
        "encrypt under the CSK or SPK");

  GBytes *plain = mcx_cipher_unseal (mcx_reader_from_bytes (sealed), name,
      keys->of, keys->count, &index, error);
  if (plain)
    keys->used[index]++;
  return plain;
}

static gboolean
decrypt_element (XpkForms *keys, xmlNode *element, GError **error)
{
  gboolean is_root = element->parent->type != XML_ELEMENT_NODE;
  g_autoptr (GBytes) plain = open_element (keys, element, error);
  g_autoptr (McxSecretText) content = NULL;

  if (plain)
    content =
        is_root ? read_document (plain, error) : read_content (plain, error);
  if (!content) {
    mcx_tree_locate_error (error, is_root ? element : element->parent, NULL);
    return FALSE;
  }
  if (!is_root)
    set_type_attribute (element->parent, FALSE);

  /* A text node of this name is written without escapes. */
  xmlNode *markup = xmlNewDocText (element->doc, BAD_CAST content);
  markup->name = xmlStringTextNoenc;
  xmlFreeNode (xmlReplaceNode (element, markup));
  return TRUE;
}

/* Counts the key that opened each part. The content is put in as markup that is
 * not yet parsed, so write @xml and read it again. */
static gboolean
decrypt_layer (McxXml *xml, XpkForms *keys, GError **error)
{
  xmlNode *root = xmlDocGetRootElement (xml);

  for (xmlNode *each = root, *next; each; each = next) {
    gboolean encrypted = mcx_xml_is (each, mcx_encrypted_content.element);

    if (mcx_xml_is (each, mcx_encrypted_key.element))
      return mcx_fail (error, MCX_ERROR_POLICY,
          "an EncryptedKey opens under a transport key, not a CSK or SPK; "
          "import the document as a response of the KMS");
    next = encrypted ? mcx_tree_skip (each, root) : mcx_tree_next (each, root);
    if (!(encrypted ? decrypt_element : decrypt_attributes) (keys, each, error))
      return FALSE;
  }
  return TRUE;
}

GBytes *
mcx_xml_encrypt (GBytes *document, const gchar *const *elements,
    const gchar *const *attributes, const gchar *domain, const McxKey *key,
    const gchar *user, GError **error)
{
  g_return_val_if_fail (document != NULL, NULL);
  g_return_val_if_fail (key != NULL, NULL);
  g_return_val_if_fail (error == NULL || *error == NULL, NULL);

  g_auto (XpkForms) keys = { 0 };
  if (!keys_init (&keys, key, user, MCX_XPK_CONFIDENTIALITY, error))
    return NULL;

  g_autoptr (McxXml) xml = parse (document, "", error);
  if (!xml ||
      !encrypt_tree (xml, elements, attributes,
          domain ? domain : MCX_ENCRYPTED_URI_DOMAIN, keys.of, error))
    return NULL;
  return write_checked (xml, error);
}

GBytes *
mcx_xml_decrypt_counted (GBytes *document, const McxKey *key, const gchar *user,
    McxXmlKeyCounts *counts, GError **error)
{
  g_auto (XpkForms) keys = { 0 };
  g_autoptr (GBytes) bytes = g_bytes_ref (document);

  if (!keys_init (&keys, key, user, MCX_XPK_CONFIDENTIALITY, error))
    return NULL;
  /* Parsing each layer's result holds the whole within the limits. */
  for (guint layer = 0; layer <= MCX_MAX_ENCRYPTION_LAYERS; layer++) {
    g_autoptr (McxXml) xml = parse (bytes, "", error);
    guint before = keys.used[0] + keys.used[1];

    if (!xml || !decrypt_layer (xml, &keys, error)) {
      if (layer > 0)
        mcx_prefix_error (error, "once decrypted, ");
      return NULL;
    }
    g_bytes_unref (bytes);
    bytes = mcx_xml_write_exact (xml);
    if (keys.used[0] + keys.used[1] == before) {
      *counts = get_counts (&keys);
      return g_steal_pointer (&bytes);
    }
  }
  return mcx_fail_null (error, MCX_ERROR_LIMIT,
      "the XML has more than the limit of %u layers of encryption",
      MCX_MAX_ENCRYPTION_LAYERS);
}

GBytes *
mcx_xml_decrypt (GBytes *document, const McxKey *key, const gchar *user,
    guint *n_parts, GError **error)
{
  g_return_val_if_fail (document != NULL, NULL);
  g_return_val_if_fail (key != NULL, NULL);
  g_return_val_if_fail (error == NULL || *error == NULL, NULL);

  McxXmlKeyCounts counts = { 0 };
  GBytes *plain = mcx_xml_decrypt_counted (document, key, user, &counts, error);
  if (n_parts)
    *n_parts = counts.derived + counts.direct;
  return plain;
}

static GBytes *
sign_detached (GBytes *document, const gchar *content_id, GBytes *signatures,
    const McxXpk *key, GError **error)
{
  g_autofree gchar *id = mcx_content_id_parse (content_id, error);
  if (!id)
    return NULL;
  g_autoptr (McxXml) xml = signatures ? parse (signatures, IN_SIGNATURES, error)
                                      : mcx_xml_new (SIGNATURES, NS_SIGNATURES);
  if (!xml)
    return NULL;

  xmlNode *root = xmlDocGetRootElement (xml);
  const McxBody body = { id, mcx_reader_from_bytes (document) };
  if (!mcx_xml_is (root, SIGNATURES))
    return mcx_fail_null (error, MCX_ERROR_MALFORMED,
        "a signature cannot be added to <%.40s>; give a <signatures> body",
        root->name);
  if (mcx_signature_find_detached (root, id))
    return mcx_fail_null (error, MCX_ERROR_MALFORMED,
        "cid:%s is signed already; give each body its own Content-ID", id);
  return mcx_signature_add_detached (root, &body, key, error)
      ? write_checked (xml, error)
      : NULL;
}

GBytes *
mcx_xml_sign (GBytes *document, const gchar *content_id, GBytes *signatures,
    const McxKey *key, const gchar *user, GError **error)
{
  g_return_val_if_fail (document != NULL, NULL);
  g_return_val_if_fail (content_id != NULL || signatures == NULL, NULL);
  g_return_val_if_fail (key != NULL, NULL);
  g_return_val_if_fail (error == NULL || *error == NULL, NULL);

  g_auto (XpkForms) keys = { 0 };
  if (!keys_init (&keys, key, user, MCX_XPK_INTEGRITY, error))
    return NULL;
  if (content_id)
    return sign_detached (document, content_id, signatures, keys.of, error);

  g_autoptr (McxXml) xml = parse (document, "", error);
  if (xml && mcx_signature_find (xmlDocGetRootElement (xml)))
    return mcx_fail_null (error, MCX_ERROR_MALFORMED,
        "the document is signed already; take its Signature out first");
  return xml && mcx_signature_add_whole (xml, keys.of, error)
      ? write_checked (xml, error)
      : NULL;
}

static gint
verify_detached (GBytes *document, const gchar *content_id, GBytes *signatures,
    const XpkForms *keys, GError **error)
{
  g_autofree gchar *id = mcx_content_id_parse (content_id, error);
  g_autoptr (McxXml) xml = id ? parse (signatures, IN_SIGNATURES, error) : NULL;

  if (!xml)
    return -1;

  const McxBody body = { id, mcx_reader_from_bytes (document) };
  xmlNode *signature =
      mcx_signature_find_detached (xmlDocGetRootElement (xml), id);
  if (signature)
    return mcx_signature_verify_detached (
        signature, &body, keys->of, keys->count, error);
  return mcx_signature_fail (
      error, "no signature refers to cid:%s; check the body's Content-ID", id);
}

/* What a signature must reach to cover all of @xml. Only a reference to the
 * whole document reaches a processing instruction beside the root. */
static xmlNode *
find_outermost (McxXml *xml)
{
  for (xmlNode *each = xml->children; each; each = each->next) {
    if (each->type == XML_PI_NODE)
      return each;
  }
  return xmlDocGetRootElement (xml);
}

static gint
verify_enveloped (GBytes *document, const XpkForms *keys, GError **error)
{
  g_autoptr (McxXml) xml = parse (document, "", error);

  if (!xml)
    return -1;

  xmlNode *signature = mcx_signature_find (xmlDocGetRootElement (xml));
  if (signature)
    return mcx_signature_verify (
        signature, find_outermost (xml), keys->of, keys->count, error);
  return mcx_signature_fail (error,
      "the document is not signed; if its signature is in another body, give "
      "that and the Content-ID");
}

gboolean
mcx_xml_verify_counted (GBytes *document, const gchar *content_id,
    GBytes *signatures, const McxKey *key, const gchar *user,
    McxXmlKeyCounts *counts, GError **error)
{
  g_auto (XpkForms) keys = { 0 };

  if (!keys_init (&keys, key, user, MCX_XPK_INTEGRITY, error))
    return FALSE;

  gint index = content_id
      ? verify_detached (document, content_id, signatures, &keys, error)
      : verify_enveloped (document, &keys, error);
  if (index >= 0)
    keys.used[index]++;
  *counts = get_counts (&keys);
  return index >= 0;
}

gboolean
mcx_xml_verify (GBytes *document, const gchar *content_id, GBytes *signatures,
    const McxKey *key, const gchar *user, GError **error)
{
  g_return_val_if_fail (document != NULL, FALSE);
  g_return_val_if_fail ((content_id == NULL) == (signatures == NULL), FALSE);
  g_return_val_if_fail (key != NULL, FALSE);
  g_return_val_if_fail (error == NULL || *error == NULL, FALSE);

  McxXmlKeyCounts counts;
  return mcx_xml_verify_counted (
      document, content_id, signatures, key, user, &counts, error);
}
