/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "tree.h"

#include <string.h>

xmlNode *
mcx_tree_skip (xmlNode *element, const xmlNode *top)
{
  for (; element != top; element = element->parent) {
    xmlNode *sibling = xmlNextElementSibling (element);

    if (sibling)
      return sibling;
  }
  return NULL;
}

xmlNode *
mcx_tree_next (xmlNode *element, const xmlNode *top)
{
  xmlNode *child = xmlFirstElementChild (element);

  return child ? child : mcx_tree_skip (element, top);
}

gboolean
mcx_tree_is (const xmlNode *node, const gchar *uri, const gchar *name)
{
  return node->type == XML_ELEMENT_NODE && node->ns &&
      xmlStrEqual (node->name, BAD_CAST name) &&
      xmlStrEqual (node->ns->href, BAD_CAST uri);
}

static const gchar *
without_prefix (const gchar *name)
{
  const gchar *colon = strrchr (name, ':');

  return colon ? colon + 1 : name;
}

gboolean
mcx_tree_is_called (const xmlChar *name, const gchar *wanted)
{
  return g_str_equal (
      without_prefix ((const gchar *) name), without_prefix (wanted));
}

void
mcx_tree_locate_error (
    GError **error, const xmlNode *element, const xmlAttr *attribute)
{
  mcx_prefix_error (error, "line %ld, <%.40s%s%.40s>: ", xmlGetLineNo (element),
      element->name, attribute ? " " : "",
      attribute ? (const gchar *) attribute->name : "");
}

/* Without entities, a value is one text node or none. */
const gchar *
mcx_tree_value (const xmlAttr *attribute)
{
  const xmlNode *text = attribute->children;

  return text && text->content ? (const gchar *) text->content : "";
}

void
mcx_tree_set_value (xmlAttr *attribute, const gchar *value)
{
  xmlNode *text = attribute->children;

  if (text) {
    mcx_wipe (text->content, (gsize) xmlStrlen (text->content));
    /* Unlike an attribute's, the content of a text node is not parsed. */
    xmlNodeSetContent (text, BAD_CAST value);
  } else {
    xmlAddChild (
        (xmlNode *) attribute, xmlNewDocText (attribute->doc, BAD_CAST value));
  }
}

const gchar *
mcx_tree_get (const xmlNode *element, const gchar *name)
{
  const xmlAttr *attribute = xmlHasNsProp (element, BAD_CAST name, NULL);

  return attribute ? mcx_tree_value (attribute) : NULL;
}

xmlNode *
mcx_tree_add_in (
    xmlNode *parent, const gchar *uri, const gchar *prefix, const gchar *name)
{
  xmlNode *element = mcx_xml_add (parent, name, NULL);

  xmlSetNs (element, xmlNewNs (element, BAD_CAST uri, BAD_CAST prefix));
  return element;
}

void
mcx_tree_add_key_name (xmlNode *parent, const McxXpk *key)
{
  g_autofree gchar *name = mcx_xpk_get_name (key);
  xmlNode *info = xmlStrEqual (parent->ns->href, BAD_CAST MCX_NS_DSIG)
      ? mcx_xml_add (parent, "KeyInfo", NULL)
      : mcx_tree_add_in (parent, MCX_NS_DSIG, "ds", "KeyInfo");

  mcx_xml_add (info, "KeyName", name);
}

gchar *
mcx_tree_get_key_name (const xmlNode *parent)
{
  return mcx_xml_text (
      mcx_xml_child (mcx_xml_child (parent, "KeyInfo"), "KeyName"));
}

gchar *
mcx_tree_describe_key (const xmlNode *parent)
{
  g_autofree gchar *name = mcx_tree_get_key_name (parent);

  return mcx_xpk_describe_name (name);
}
