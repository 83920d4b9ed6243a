/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* From an McxKey and a document's bytes to the keys and the tree. */
#include "protect.h"

#include <string.h>

#include "base/input-limits.h"
#include "base/text-reader.h"
#include "base/text.h"
#include "content.h"
#include "crypto/libcrypto.h"
#include "keyring/key-private.h"
#include "signature.h"

/* TS 24.379 F.6.2 */
#define SIGNATURES "signatures"
#define NS_SIGNATURES "urn:3gpp:ns:mcpttSignedDoc:1.0"

/* The first is for sending. 9.3.3 has the keys of F.1.4, while 9.3.4 and 9.3.5
 * have the XPK itself, so a receiver tries both. */
typedef struct {
  McxXpk of[2];
  gsize count;
} Keys;

static void
keys_clear (Keys *keys)
{
  mcx_wipe (keys, sizeof *keys);
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC (Keys, keys_clear)

static gboolean
keys_init (Keys *keys, const McxKey *key, const gchar *user, McxXpkUse use,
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

static McxProtectTally
tally_of (const Keys *keys, const guint counts[2])
{
  return keys->count == 2 ? (McxProtectTally){ counts[0], counts[1] }
                          : (McxProtectTally){ .direct = counts[0] };
}

static McxXml *
parse (GBytes *bytes, GError **error)
{
  return mcx_xml_parse (mcx_reader_from_bytes (bytes), error);
}

/* Gives out nothing that we would not take in. */
static GBytes *
write_checked (McxXml *xml, GError **error)
{
  g_autoptr (GBytes) bytes = mcx_xml_write_exact (xml);
  g_autoptr (McxXml) again = parse (bytes, error);

  if (!again)
    mcx_prefix_error (error, "in the result, ");
  return again ? g_steal_pointer (&bytes) : NULL;
}

GBytes *
mcx_xml_encrypt (GBytes *document, const gchar *const *elements,
    const gchar *const *attributes, const gchar *domain, const McxKey *key,
    const gchar *user, GError **error)
{
  g_return_val_if_fail (document != NULL, NULL);
  g_return_val_if_fail (key != NULL, NULL);
  g_return_val_if_fail (error == NULL || *error == NULL, NULL);

  const McxContentChoice choice = { elements, attributes, domain };
  g_auto (Keys) keys = { 0 };
  if (!keys_init (&keys, key, user, MCX_XPK_CONFIDENTIALITY, error))
    return NULL;

  g_autoptr (McxXml) xml = parse (document, error);
  if (!xml || !mcx_content_encrypt (xml, &choice, keys.of, error))
    return NULL;
  return write_checked (xml, error);
}

GBytes *
mcx_protect_decrypt (GBytes *document, const McxKey *key, const gchar *user,
    McxProtectTally *tally, GError **error)
{
  g_auto (Keys) keys = { 0 };
  g_autoptr (GBytes) bytes = g_bytes_ref (document);
  guint counts[2] = { 0 };

  if (!keys_init (&keys, key, user, MCX_XPK_CONFIDENTIALITY, error))
    return NULL;
  /* Parsing each layer's result holds the whole within the limits. */
  for (guint layer = 0; layer <= MCX_MAX_ENCRYPTION_LAYERS; layer++) {
    g_autoptr (McxXml) xml = parse (bytes, error);
    guint before = counts[0] + counts[1];

    if (!xml ||
        !mcx_content_decrypt (xml, keys.of, keys.count, counts, error)) {
      if (layer > 0)
        mcx_prefix_error (error, "once decrypted, ");
      return NULL;
    }
    g_bytes_unref (bytes);
    bytes = mcx_xml_write_exact (xml);
    if (counts[0] + counts[1] == before) {
      *tally = tally_of (&keys, counts);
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

  McxProtectTally tally = { 0 };
  GBytes *plain = mcx_protect_decrypt (document, key, user, &tally, error);
  if (n_parts)
    *n_parts = tally.derived + tally.direct;
  return plain;
}

/* "a@b" from that, from "<a@b>" or from "cid:a%40b" (RFC 2392). */
static gchar *
bare_content_id (const gchar *text, GError **error)
{
  McxText id = mcx_text_trim ((McxText){ text, text + strlen (text) });

  if (mcx_text_has_suffix (id, ">") && mcx_text_take_prefix (&id, "<"))
    id.end--;

  g_autofree gchar *bare = mcx_text_take_prefix (&id, "cid:")
      ? g_uri_unescape_segment (id.start, id.end, NULL)
      : g_strndup (id.start, mcx_text_size (id));
  if (!bare || !*bare || strlen (bare) > MCX_MAX_URI_SIZE)
    return mcx_fail_null (error, MCX_ERROR_MALFORMED,
        "'%.100s' is no Content-ID; give one such as info@example.org", text);
  return g_steal_pointer (&bare);
}

static McxXml *
parse_signatures (GBytes *signatures, GError **error)
{
  McxXml *xml = parse (signatures, error);

  if (!xml)
    mcx_prefix_error (error, "in the signatures, ");
  return xml;
}

static GBytes *
sign_detached (GBytes *document, const gchar *content_id, GBytes *signatures,
    const McxXpk *key, GError **error)
{
  g_autofree gchar *id = bare_content_id (content_id, error);
  if (!id)
    return NULL;
  g_autoptr (McxXml) xml = signatures ? parse_signatures (signatures, error)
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

  g_auto (Keys) keys = { 0 };
  if (!keys_init (&keys, key, user, MCX_XPK_INTEGRITY, error))
    return NULL;
  if (content_id)
    return sign_detached (document, content_id, signatures, keys.of, error);

  g_autoptr (McxXml) xml = parse (document, error);
  if (xml && mcx_signature_find (xmlDocGetRootElement (xml)))
    return mcx_fail_null (error, MCX_ERROR_MALFORMED,
        "the document is signed already; take its Signature out first");
  return xml && mcx_signature_add_whole (xml, keys.of, error)
      ? write_checked (xml, error)
      : NULL;
}

static gint
verify_detached (GBytes *document, const gchar *content_id, GBytes *signatures,
    const Keys *keys, GError **error)
{
  g_autofree gchar *id = bare_content_id (content_id, error);
  g_autoptr (McxXml) xml = id ? parse_signatures (signatures, error) : NULL;

  if (!xml)
    return -1;

  const McxBody body = { id, mcx_reader_from_bytes (document) };
  xmlNode *signature =
      mcx_signature_find_detached (xmlDocGetRootElement (xml), id);
  if (signature)
    return mcx_signature_verify_detached (
        signature, &body, keys->of, keys->count, error);
  mcx_set_error (error, MCX_ERROR_SIGNATURE,
      "no signature refers to cid:%s; check the body's Content-ID", id);
  return -1;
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
verify_enveloped (GBytes *document, const Keys *keys, GError **error)
{
  g_autoptr (McxXml) xml = parse (document, error);

  if (!xml)
    return -1;

  xmlNode *signature = mcx_signature_find (xmlDocGetRootElement (xml));
  if (signature)
    return mcx_signature_verify (
        signature, find_outermost (xml), keys->of, keys->count, error);
  mcx_set_error (error, MCX_ERROR_SIGNATURE,
      "the document is not signed; if its signature is in another body, give "
      "that and the Content-ID");
  return -1;
}

gboolean
mcx_protect_verify (GBytes *document, const gchar *content_id,
    GBytes *signatures, const McxKey *key, const gchar *user,
    McxProtectTally *tally, GError **error)
{
  g_auto (Keys) keys = { 0 };

  if (!keys_init (&keys, key, user, MCX_XPK_INTEGRITY, error))
    return FALSE;

  gint index = content_id
      ? verify_detached (document, content_id, signatures, &keys, error)
      : verify_enveloped (document, &keys, error);
  *tally = tally_of (&keys, (guint[]){ index == 0, index == 1 });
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

  McxProtectTally tally;
  return mcx_protect_verify (
      document, content_id, signatures, key, user, &tally, error);
}
