/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "signature-profile.h"

#include <string.h>

#include "base/input-limits.h"

#define MAX_HMAC_BITS 256U
#define WORK_PER_LEVEL 32U /* in bytes that take as long to compare */

#define C14N_11 "http://www.w3.org/2006/12/xml-c14n11"
#define CANONICAL_FORMS \
  MCX_DSIG_C14N, MCX_DSIG_C14N "#WithComments", MCX_DSIG_EXCLUSIVE_C14N, \
      MCX_DSIG_EXCLUSIVE_C14N "WithComments", C14N_11, C14N_11 "#WithComments"

static const gchar *const canonical_forms[] = { CANONICAL_FORMS, NULL };
static const gchar *const transforms[] = { MCX_DSIG_ENVELOPED, CANONICAL_FORMS,
  NULL };
static const gchar *const macs[] = { MCX_DSIG_HMAC, NULL };
static const gchar *const digests[] = { MCX_DSIG_SHA256,
  "http://www.w3.org/2001/04/xmldsig-more#sha384", MCX_NS_XENC "sha512", NULL };

static gboolean
check_hmac_length (xmlNode *element, GError **error)
{
  g_autofree gchar *text = mcx_xml_text (element);
  guint64 bits = 0;

  if (!g_ascii_string_to_unsigned (
          text, 10, MCX_DSIG_MIN_HMAC_BITS, MAX_HMAC_BITS, &bits, NULL) ||
      bits % 8 != 0)
    return mcx_fail (error, MCX_ERROR_SIGNATURE,
        "an HMACOutputLength of %.20s is not accepted; the sender must use %u "
        "to %u bits, in whole bytes",
        text, MCX_DSIG_MIN_HMAC_BITS, MAX_HMAC_BITS);
  return TRUE;
}

/* For a transform after a canonical form, xmlsec would parse that form with a
 * parser of its own. */
static gboolean
check_transform_order (xmlNode *element, GError **error)
{
  if (xmlNextElementSibling (element) &&
      !g_str_equal (mcx_tree_get (element, "Algorithm"), MCX_DSIG_ENVELOPED))
    return mcx_fail (error, MCX_ERROR_SIGNATURE,
        "a transform after canonicalisation is not accepted; the sender must "
        "leave it out");
  return TRUE;
}

/* What lies outside SignedInfo is signed by nobody, and an application that
 * searches the document would find it. So it may hold an Id, and no more than
 * the text of a SignatureValue or KeyName. */
static gboolean
check_unsigned (xmlNode *element, GError **error)
{
  gboolean has_value =
      mcx_xml_is (element, "SignatureValue") || mcx_xml_is (element, "KeyName");

  for (const xmlAttr *each = element->properties; each; each = each->next) {
    if (xmlStrcasecmp (each->name, BAD_CAST "id") != 0)
      return mcx_fail (error, MCX_ERROR_SIGNATURE,
          "the unsigned attribute %.40s of <%s> is not accepted; the sender "
          "must leave it out",
          each->name, element->name);
  }
  for (const xmlNode *each = element->children; each; each = each->next) {
    if (each->type == XML_PI_NODE ||
        (each->type == XML_TEXT_NODE && !has_value && !xmlIsBlankNode (each)))
      return mcx_fail (error, MCX_ERROR_SIGNATURE,
          "unsigned text in <%s> is not accepted; the sender must leave it out",
          element->name);
  }
  return TRUE;
}

typedef struct {
  const gchar *parent, *name;
  guint most; /* in one parent */
  const gchar *const *algorithms;
  gboolean (*check) (xmlNode *element, GError **error);
  const gchar *namespace; /* NULL: that of XML Signature */
} SignaturePart;

static const SignaturePart parts[] = {
  { "Signature", "SignedInfo", 1 },
  { "Signature", "SignatureValue", 1, .check = check_unsigned },
  { "Signature", "KeyInfo", 1, .check = check_unsigned },
  { "KeyInfo", "KeyName", 1, .check = check_unsigned },
  { "SignedInfo", "CanonicalizationMethod", 1, canonical_forms },
  { "SignedInfo", "SignatureMethod", 1, macs },
  { "SignedInfo", "Reference", MCX_MAX_XML_REFERENCES },
  { "CanonicalizationMethod", "InclusiveNamespaces", 1,
      .namespace = MCX_DSIG_EXCLUSIVE_C14N },
  { "SignatureMethod", "HMACOutputLength", 1, .check = check_hmac_length },
  { "Reference", "Transforms", 1 },
  { "Reference", "DigestMethod", 1, digests },
  { "Reference", "DigestValue", 1 },
  { "Transforms", "Transform", MCX_MAX_XML_REFERENCES, transforms,
      check_transform_order },
  { "Transform", "InclusiveNamespaces", 1,
      .namespace = MCX_DSIG_EXCLUSIVE_C14N },
};

/* Names must be exact, so that in a signature that passes, our lenient lookups
 * and xmlsec's strict ones find the same elements. */
static const SignaturePart *
find_part (const xmlNode *element)
{
  for (const SignaturePart *part = parts; part < parts + G_N_ELEMENTS (parts);
       part++) {
    if (mcx_xml_is (element->parent, part->parent) &&
        mcx_tree_is (element, part->namespace ? part->namespace : MCX_NS_DSIG,
            part->name))
      return part;
  }
  return NULL;
}

static gboolean
check_algorithm (xmlNode *element, const SignaturePart *part, GError **error)
{
  const gchar *algorithm = mcx_tree_get (element, "Algorithm");

  if (!algorithm || !g_strv_contains (part->algorithms, algorithm))
    return mcx_fail (error, MCX_ERROR_SIGNATURE,
        "the %s %.100s is not accepted; the sender can use %s", part->name,
        algorithm ? algorithm : "without an Algorithm", part->algorithms[0]);
  return TRUE;
}

/* xmlsec reads attributes in any namespace, so it could take x:Algorithm where
 * we took Algorithm. Those of XML itself, such as xml:id, are harmless. */
static gboolean
check_attributes (const xmlNode *element, GError **error)
{
  for (const xmlAttr *each = element->properties; each; each = each->next) {
    if (each->ns &&
        (xmlStrEqual (each->name, BAD_CAST "Algorithm") ||
            xmlStrEqual (each->name, BAD_CAST "URI")))
      return mcx_fail (error, MCX_ERROR_SIGNATURE,
          "the attribute %s of a signature must have no prefix", each->name);
    if (xmlStrEqual (each->name, BAD_CAST "PrefixList") &&
        strlen (mcx_tree_value (each)) > MCX_MAX_PREFIX_LIST_SIZE)
      return mcx_fail (error, MCX_ERROR_SIGNATURE,
          "the PrefixList is longer than the limit of %u bytes",
          MCX_MAX_PREFIX_LIST_SIZE);
  }
  return TRUE;
}

static gboolean
check_part (xmlNode *element, GError **error)
{
  const SignaturePart *part = find_part (element);
  guint count = 0;

  if (!part)
    return mcx_fail (error, MCX_ERROR_SIGNATURE,
        "<%.40s> in <%s> is not accepted in a signature; the sender must leave "
        "it out",
        element->name, element->parent->name);
  for (xmlNode *each = element; each; each = mcx_xml_next (each, part->name))
    count++;
  if (count > part->most)
    return mcx_fail (error, MCX_ERROR_SIGNATURE,
        "the signature has more than the limit of %u <%s>", part->most,
        part->name);
  return check_attributes (element, error) &&
      (!part->algorithms || check_algorithm (element, part, error)) &&
      (!part->check || part->check (element, error));
}

gboolean
mcx_profile_check_signature (xmlNode *signature, GError **error)
{
  for (xmlNode *each = mcx_tree_next (signature, signature); each;
       each = mcx_tree_next (each, signature)) {
    if (!check_part (each, error))
      return FALSE;
  }
  return check_unsigned (signature, error);
}

/* An element's depth, and the namespace declarations in its scope. */
typedef struct {
  guint64 depth, count, size;
} NamespaceScope;

typedef struct {
  guint64 most_namespaces, work;
} CanonicalCost;

/* For an element, each of its attributes and each namespace in scope, libxml2
 * goes through all those namespaces, and xmlsec through all its ancestors.
 * To sort attributes, libxml2 compares the namespaces of each pair. */
static void
add_cost (xmlNode *element, NamespaceScope scope, CanonicalCost *cost)
{
  scope.depth++;
  for (const xmlNs *each = element->nsDef; each; each = each->next) {
    scope.count++;
    scope.size += (guint64) (xmlStrlen (each->prefix) + xmlStrlen (each->href));
  }

  guint64 nodes = 1 + scope.count, prefixed = 0;
  for (const xmlAttr *each = element->properties; each; each = each->next) {
    nodes++;
    if (each->ns)
      cost->work += prefixed++ * scope.size;
  }
  cost->work += nodes * (scope.size + scope.depth * WORK_PER_LEVEL);
  cost->most_namespaces = MAX (cost->most_namespaces, scope.count);
  for (xmlNode *child = xmlFirstElementChild (element); child;
       child = xmlNextElementSibling (child))
    add_cost (child, scope, cost);
}

/* libxml2 walks the whole document even to canonicalise a SignedInfo, and a
 * stranger can put a genuine signature into a document of any shape. */
gboolean
mcx_profile_check_cost (McxXml *xml, GError **error)
{
  CanonicalCost cost = { 0 };
  guint64 outermost = 0;

  /* xmlsec compares each pair of the nodes around the root. */
  for (const xmlNode *each = xml->children; each; each = each->next)
    cost.work += 2 * outermost++;
  add_cost (xmlDocGetRootElement (xml), (NamespaceScope){ 0 }, &cost);
  if (cost.most_namespaces > MCX_MAX_SIGNED_NAMESPACES)
    return mcx_fail (error, MCX_ERROR_SIGNATURE,
        "signed XML has more than the limit of %u namespaces in scope",
        MCX_MAX_SIGNED_NAMESPACES);
  if (cost.work > MCX_MAX_CANONICAL_WORK)
    return mcx_fail (error, MCX_ERROR_SIGNATURE,
        "signed XML is past the limit of work for a canonical form; give it "
        "fewer nodes or levels, or fewer and shorter namespaces");
  return TRUE;
}
