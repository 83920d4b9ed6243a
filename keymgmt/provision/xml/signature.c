/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "signature.h"

#include <string.h>

#include "backend.h"
#include "base/input-limits.h"
#include "base/text-reader.h"
#include "base/text.h"
#include "crypto/primitives.h"
#include "signature-profile.h"

#include <xmlsec/xmldsig.h>

#define CID "cid:"

/* Has xmlsec sign or verify, over data that the caller has picked. xmlsec
 * resolves no URI, so it can neither fetch anything nor digest one element
 * while the caller reads another. */

/* A ds:Reference, and what it stands for. */
typedef struct {
  xmlNode *reference;
  McxXml *xml; /* NULL: @octets as they are */
  xmlNode *element; /* NULL: all of @xml */
  McxReader octets;
  gboolean comments; /* of the signature's own document */
  gchar *hidden_uri; /* that of @reference, until xmlsec reaches it */
} ReferenceTarget;

/* A signature with a target for each of its references, in their order. */
typedef struct {
  xmlNode *signature;
  ReferenceTarget targets[MCX_MAX_XML_REFERENCES];
  gsize n_targets;
  gsize started; /* the references that xmlsec has reached */
} Dsig;

typedef enum {
  DSIG_GOOD,
  DSIG_BAD_DIGEST,
  DSIG_BROKEN, /* xmlsec cannot process it, or refuses its MAC */
} DsigResult;

/* xmlsec's own way to resolve a URI does not serve. It takes a cid: body only
 * through I/O callbacks that the whole process shares, and otherwise opens a
 * file of that name; it pastes an Id into an XPointer expression; and it
 * digests the signatures of TS 33.179 D.3.3 along with what they sign.
 *
 * So each Reference shows it an empty URI, and once xmlsec has read that, gets
 * its own URI back, and a first transform that puts in the target. xmlsec
 * canonicalises SignedInfo after all references, as it was sent. */

G_DEFINE_AUTOPTR_CLEANUP_FUNC (xmlSecDSigCtx, xmlSecDSigCtxDestroy)

static void
hide_uri (ReferenceTarget *target)
{
  target->hidden_uri = g_strdup (mcx_tree_get (target->reference, "URI"));
  if (target->hidden_uri)
    xmlSetNsProp (target->reference, NULL, BAD_CAST "URI", BAD_CAST "");
}

static void
restore_uri (ReferenceTarget *target)
{
  g_autofree gchar *uri = g_steal_pointer (&target->hidden_uri);

  if (uri)
    xmlSetNsProp (target->reference, NULL, BAD_CAST "URI", BAD_CAST uri);
}

/* Octets pass by the canonical form that xmlsec adds for an empty URI. */
static int
push_octets (xmlSecTransform *next, McxReader octets, xmlSecTransformCtx *chain)
{
  while (next && !(next->id->usage & xmlSecTransformUsageDigestMethod))
    next = next->next;
  return xmlSecTransformPushBin (
      next, octets.data, (xmlSecSize) octets.size, 1, chain);
}

/* The signature is always left out: the examples of TS 33.179 D.3.3 lack the
 * enveloped transform, and no signature can hold a digest of itself. */
static xmlSecNodeSet *
select_nodes (const ReferenceTarget *target, xmlNode *signature)
{
  McxXml *xml = target->xml;

  if (xml != signature->doc)
    return xmlSecNodeSetCreate (xml, NULL, xmlSecNodeSetTree);

  xmlSecNodeSet *outside =
      xmlSecNodeSetGetChildren (xml, signature, target->comments, TRUE);
  if (!outside || !target->element)
    return outside;

  xmlSecNodeSet *inside =
      xmlSecNodeSetGetChildren (xml, target->element, TRUE, FALSE);
  if (inside)
    return xmlSecNodeSetAdd (inside, outside, xmlSecNodeSetIntersection);
  xmlSecNodeSetDestroy (outside);
  return NULL;
}

static int
push_target (
    xmlSecTransform *source, xmlSecNodeSet *unused, xmlSecTransformCtx *chain)
{
  const Dsig *dsig = chain->userData;
  const ReferenceTarget *target = &dsig->targets[dsig->started - 1];

  if (!target->xml)
    return push_octets (source->next, target->octets, chain);

  g_autoptr (xmlSecNodeSet) nodes = select_nodes (target, dsig->signature);
  return nodes ? xmlSecTransformPushXml (source->next, nodes, chain) : -1;
}

static xmlSecTransformKlass source_class = {
  .klassSize = sizeof (xmlSecTransformKlass),
  .objSize = sizeof (xmlSecTransform),
  .name = BAD_CAST "mcx-target",
  .getDataType = xmlSecTransformDefaultGetDataType,
  .pushXml = push_target,
  .popXml = xmlSecTransformDefaultPopXml,
};

static int
on_reference (xmlSecTransformCtx *chain)
{
  Dsig *dsig = chain->userData;

  if (dsig->started == dsig->n_targets)
    return -1;
  restore_uri (&dsig->targets[dsig->started++]);
  return xmlSecTransformCtxCreateAndPrepend (chain, &source_class) ? 0 : -1;
}

static DsigResult
get_result (xmlSecDSigCtx *context, const Dsig *dsig)
{
  for (gsize i = 0; i < dsig->started; i++) {
    const xmlSecDSigReferenceCtx *reference =
        xmlSecPtrListGetItem (&context->signedInfoReferences, (xmlSecSize) i);

    if (reference->status != xmlSecDSigStatusSucceeded)
      return DSIG_BAD_DIGEST;
  }
  if (dsig->started != dsig->n_targets ||
      context->status != xmlSecDSigStatusSucceeded)
    return DSIG_BROKEN;
  return DSIG_GOOD;
}

/* Signing fills in the DigestValues and the SignatureValue. Verifying changes
 * the tree meanwhile, and leaves it as it was. */
static DsigResult
process (Dsig *dsig, const McxXpk *key,
    int (*operation) (xmlSecDSigCtx *, xmlNode *))
{
  g_auto (McxBackend) backend = mcx_backend_enter ();
  g_autoptr (xmlSecDSigCtx) context = xmlSecDSigCtxCreate (NULL);

  if (!context)
    return DSIG_BROKEN;
  /* With a key set, and no key manager, KeyInfo is not read. */
  context->signKey = xmlSecKeyReadMemory (
      xmlSecOpenSSLKeyDataHmacId, key->bytes, (xmlSecSize) key->size);
  context->flags = XMLSEC_DSIG_FLAGS_IGNORE_MANIFESTS;
  context->enabledReferenceUris = xmlSecTransformUriTypeEmpty;
  context->referencePreExecuteCallback = on_reference;
  context->userData = dsig;

  for (gsize i = 0; i < dsig->n_targets; i++)
    hide_uri (&dsig->targets[i]);
  int result = operation (context, dsig->signature);
  for (gsize i = 0; i < dsig->n_targets; i++)
    restore_uri (&dsig->targets[i]);
  return result < 0 ? DSIG_BROKEN : get_result (context, dsig);
}

/* @info in the canonical form that it states, or NULL. */
static GBytes *
canonicalise (xmlNode *info)
{
  g_auto (McxBackend) backend = mcx_backend_enter ();
  g_autoptr (xmlSecTransformCtx) chain = xmlSecTransformCtxCreate ();
  g_autoptr (xmlSecNodeSet) nodes =
      xmlSecNodeSetGetChildren (info->doc, info, TRUE, FALSE);
  xmlNode *method = mcx_xml_child (info, "CanonicalizationMethod");

  if (!chain || !nodes || !method ||
      !xmlSecTransformCtxNodeRead (
          chain, method, xmlSecTransformUsageC14NMethod) ||
      xmlSecTransformCtxXmlExecute (chain, nodes) < 0)
    return NULL;
  return g_bytes_new (
      xmlSecBufferGetData (chain->result), xmlSecBufferGetSize (chain->result));
}

static gboolean
mac_matches (const McxXpk *key, McxReader info, McxReader mac)
{
  guint8 expected[MCX_HASH_SIZE];

  if (mac.size < MCX_DSIG_MIN_HMAC_BITS / 8 || mac.size > sizeof expected)
    return FALSE;
  mcx_hmac_sha256 ((McxReader){ key->bytes, key->size }, &info, 1, expected);

  gboolean equal = mcx_secret_equal (expected, mac.data, mac.size);
  mcx_wipe (expected, sizeof expected);
  return equal;
}

/* For a signature that xmlsec cannot process. */
static gint
fail_malformed (GError **error)
{
  return mcx_signature_fail (error,
      "the signature is malformed: a part is missing, out of order or "
      "unreadable, or the XML has no canonical form");
}

/* The index of the first of @keys under which the SignatureValue of @signature
 * is a MAC of its SignedInfo, or -1 with signature. That says nothing yet of
 * what is signed. @signature has passed mcx_profile_check_signature().
 *
 * Left to itself, xmlsec digests every reference before it looks at the MAC,
 * would do so again for each key, and in most versions compares the MAC with
 * memcmp(). */
static gint
find_signing_key (
    xmlNode *signature, const McxXpk *keys, gsize n_keys, GError **error)
{
  g_autofree gchar *value =
      mcx_xml_text (mcx_xml_child (signature, "SignatureValue"));
  g_autoptr (GBytes) mac =
      value ? mcx_base64_decode (value, strlen (value)) : NULL;
  g_autoptr (GBytes) info =
      mac ? canonicalise (mcx_xml_child (signature, "SignedInfo")) : NULL;

  if (!info)
    return fail_malformed (error);
  if (g_bytes_get_size (info) > MCX_MAX_SIGNED_INFO_SIZE)
    return mcx_signature_fail (error,
        "the SignedInfo is larger than the limit of %u bytes",
        MCX_MAX_SIGNED_INFO_SIZE);
  for (gsize i = 0; i < n_keys; i++) {
    if (mac_matches (&keys[i], mcx_reader_from_bytes (info),
            mcx_reader_from_bytes (mac)))
      return (gint) i;
  }

  g_autofree gchar *name = mcx_tree_describe_key (signature);
  return mcx_signature_fail (error,
      "the signature does not verify: the key is wrong, or the signature is "
      "forged; it is made under %s",
      name);
}

/* The first ds:Signature among @node and the siblings after it. A document may
 * have an element of that name of its own. */
static xmlNode *
find_from (xmlNode *node)
{
  while (node && !mcx_tree_is (node, MCX_NS_DSIG, "Signature"))
    node = node->next;
  return node;
}

xmlNode *
mcx_signature_find (const xmlNode *element)
{
  return element ? find_from (element->children) : NULL;
}

static xmlNode *
first_reference (const xmlNode *signature)
{
  return mcx_xml_child (mcx_xml_child (signature, "SignedInfo"), "Reference");
}

/* Id, ID, id and xml:id all count. */
static gboolean
has_id (const xmlNode *element, const gchar *id)
{
  for (const xmlAttr *each = element->properties; each; each = each->next) {
    if (!xmlStrcasecmp (each->name, BAD_CAST "id") &&
        g_str_equal (mcx_tree_value (each), id))
      return TRUE;
  }
  return FALSE;
}

static xmlNode *
find_by_id (McxXml *xml, const gchar *id, GError **error)
{
  xmlNode *root = xmlDocGetRootElement (xml), *found = NULL;

  for (xmlNode *each = root; each; each = mcx_tree_next (each, root)) {
    if (!has_id (each, id))
      continue;
    if (found)
      return mcx_fail_null (error, MCX_ERROR_SIGNATURE,
          "several elements have the Id %.100s, so it is not clear which is "
          "signed",
          id);
    found = each;
  }
  if (!found)
    return mcx_fail_null (error, MCX_ERROR_SIGNATURE,
        "the signature refers to the Id %.100s, which no element has", id);
  return found;
}

static gboolean
resolve_within (xmlNode *reference, ReferenceTarget *target, GError **error)
{
  const gchar *uri = mcx_tree_get (reference, "URI");

  *target = (ReferenceTarget){ reference, reference->doc };
  /* XML Signature 1.1, 4.4.3.3 */
  target->comments = g_strcmp0 (uri, "#xpointer(/)") == 0;
  if (!uri || !*uri || target->comments)
    return TRUE;
  if (*uri != '#')
    return mcx_fail (error, MCX_ERROR_SIGNATURE,
        "the signature refers to %.100s, which is outside the document", uri);
  target->element = find_by_id (reference->doc, uri + 1, error);
  return target->element != NULL;
}

static void
add_method (xmlNode *parent, const gchar *name, const gchar *algorithm)
{
  mcx_xml_set (mcx_xml_add (parent, name, NULL), "Algorithm", algorithm);
}

/* An enveloped signature has the canonical form of D.3.3. A separate one has
 * the exclusive form, so that it can move to another document. */
static xmlNode *
add_template (xmlNode *parent, const gchar *uri, gboolean enveloped)
{
  xmlNode *signature = mcx_tree_add_in (parent, MCX_NS_DSIG, NULL, "Signature");
  xmlNode *info = mcx_xml_add (signature, "SignedInfo", NULL);

  add_method (info, "CanonicalizationMethod",
      enveloped ? MCX_DSIG_C14N : MCX_DSIG_EXCLUSIVE_C14N);
  add_method (info, "SignatureMethod", MCX_DSIG_HMAC);

  xmlNode *reference = mcx_xml_add (info, "Reference", NULL);
  mcx_xml_set (reference, "URI", uri);
  if (enveloped)
    add_method (mcx_xml_add (reference, "Transforms", NULL), "Transform",
        MCX_DSIG_ENVELOPED);
  add_method (reference, "DigestMethod", MCX_DSIG_SHA256);
  mcx_xml_add (reference, "DigestValue", NULL);
  mcx_xml_add (signature, "SignatureValue", NULL);
  return signature;
}

static gboolean
fill_template (Dsig *dsig, const McxXpk *key, GError **error)
{
  if (!mcx_profile_check_cost (dsig->signature->doc, error))
    return FALSE;
  if (process (dsig, key, xmlSecDSigCtxSign) != DSIG_GOOD)
    return mcx_fail (error, MCX_ERROR_MALFORMED,
        "the XML has no canonical form to sign; give each namespace an "
        "absolute URI");
  mcx_tree_add_key_name (dsig->signature, key);
  return TRUE;
}

/* Signs @body, or for NULL what @uri names in the document of @parent. */
static gboolean
sign (xmlNode *parent, const gchar *uri, const McxBody *body, const McxXpk *key,
    GError **error)
{
  Dsig dsig = { add_template (parent, uri, !body), .n_targets = 1 };
  xmlNode *reference = first_reference (dsig.signature);

  if (body)
    dsig.targets[0] = (ReferenceTarget){ reference, .octets = body->octets };
  if ((body || resolve_within (reference, &dsig.targets[0], error)) &&
      fill_template (&dsig, key, error))
    return TRUE;
  xmlUnlinkNode (dsig.signature);
  xmlFreeNode (dsig.signature);
  return FALSE;
}

gboolean
mcx_signature_add_whole (McxXml *xml, const McxXpk *key, GError **error)
{
  return sign (xmlDocGetRootElement (xml), "", NULL, key, error);
}

gboolean
mcx_signature_add (xmlNode *element, const McxXpk *key, GError **error)
{
  g_autofree gchar *id = mcx_xml_attribute (element, "Id");
  g_autofree gchar *uri = id ? g_strconcat ("#", id, NULL) : g_strdup ("");

  if (!id && element != xmlDocGetRootElement (element->doc))
    return mcx_fail (error, MCX_ERROR_MALFORMED,
        "<%s> needs an Id to be signed", element->name);
  return sign (element, uri, NULL, key, error);
}

gboolean
mcx_signature_add_detached (
    xmlNode *parent, const McxBody *body, const McxXpk *key, GError **error)
{
  g_autofree gchar *escaped = g_uri_escape_string (
      body->content_id, G_URI_RESERVED_CHARS_ALLOWED_IN_PATH_ELEMENT, FALSE);
  g_autofree gchar *uri = g_strconcat (CID, escaped, NULL);

  return sign (parent, uri, body, key, error);
}

static gint
try_keys (Dsig *dsig, const McxXpk *keys, gsize n_keys, GError **error)
{
  gint index = find_signing_key (dsig->signature, keys, n_keys, error);

  if (index < 0)
    return -1;

  DsigResult result = process (dsig, &keys[index], xmlSecDSigCtxVerify);
  if (result == DSIG_GOOD)
    return index;
  if (result == DSIG_BROKEN)
    return fail_malformed (error);

  g_autofree gchar *name = mcx_tree_describe_key (dsig->signature);
  return mcx_signature_fail (error,
      "the XML was altered after it was signed under %s; even white space "
      "counts, so use it exactly as it was sent",
      name);
}

static gboolean
is_acceptable (xmlNode *signature, GError **error)
{
  if (!first_reference (signature))
    return mcx_fail (error, MCX_ERROR_SIGNATURE,
        "there is no signature with a Reference, so nothing is signed");
  return mcx_profile_check_signature (signature, error) &&
      mcx_profile_check_cost (signature->doc, error);
}

/* Whether @node is @top or lies in it. */
static gboolean
is_within (const xmlNode *node, const xmlNode *top)
{
  while (node && node != top)
    node = node->parent;
  return node != NULL;
}

gint
mcx_signature_verify (xmlNode *signature, xmlNode *element, const McxXpk *keys,
    gsize n_keys, GError **error)
{
  Dsig dsig = { signature };
  gboolean covered = FALSE;

  if (!is_acceptable (signature, error))
    return -1;
  /* The profile has bounded the number of references. */
  for (xmlNode *each = first_reference (signature); each;
       each = mcx_xml_next (each, "Reference")) {
    ReferenceTarget *target = &dsig.targets[dsig.n_targets++];

    if (!resolve_within (each, target, error))
      return -1;
    covered |= is_within (
        element, target->element ? target->element : (xmlNode *) target->xml);
  }
  if (!covered || is_within (element, signature)) {
    const gchar *mark = element->type == XML_PI_NODE ? "?" : "";

    return mcx_signature_fail (error,
        "the signature does not cover all of <%s%.40s%s>", mark, element->name,
        mark);
  }
  return try_keys (&dsig, keys, n_keys, error);
}

/* RFC 2392 asks for %-escapes, which not every sender makes. */
static gboolean
refers_to (const xmlNode *reference, const gchar *content_id)
{
  const gchar *uri = reference ? mcx_tree_get (reference, "URI") : NULL;

  if (!uri || g_ascii_strncasecmp (uri, CID, strlen (CID)) != 0)
    return FALSE;

  g_autofree gchar *plain = g_uri_unescape_string (uri + strlen (CID), NULL);
  return g_str_equal (uri + strlen (CID), content_id) ||
      g_strcmp0 (plain, content_id) == 0;
}

xmlNode *
mcx_signature_find_detached (xmlNode *parent, const gchar *content_id)
{
  xmlNode *each =
      find_from (mcx_xml_is (parent, "Signature") ? parent : parent->children);

  while (each && !refers_to (first_reference (each), content_id))
    each = find_from (each->next);
  return each;
}

gint
mcx_signature_verify_detached (xmlNode *signature, const McxBody *body,
    const McxXpk *keys, gsize n_keys, GError **error)
{
  xmlNode *reference = first_reference (signature);
  g_autoptr (McxXml) xml = NULL;

  if (!is_acceptable (signature, error))
    return -1;
  if (!refers_to (reference, body->content_id) ||
      mcx_xml_next (reference, "Reference"))
    return mcx_signature_fail (error,
        "the signature must refer to cid:%s and to nothing else",
        body->content_id);
  if (mcx_xml_child (reference, "Transforms")) {
    xml = mcx_xml_parse (body->octets, error);
    if (!xml || !mcx_profile_check_cost (xml, error))
      return -1;
  }

  Dsig dsig = { signature, { { reference, xml, .octets = body->octets } }, 1 };
  return try_keys (&dsig, keys, n_keys, error);
}

gchar *
mcx_content_id_parse (const gchar *text, GError **error)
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
