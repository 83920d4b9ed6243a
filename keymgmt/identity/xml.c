/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Looking into a tree, building one, and wiping it. */
#include "xml.h"

#include <libxml/parser.h>
#include <libxml/xmlIO.h>
#include <string.h>

#include "base/text.h"

void
mcx_xml_init (void)
{
  static gsize done;

  if (g_once_init_enter (&done)) {
    xmlInitParser ();
    g_once_init_leave (&done, 1);
  }
}

static void
wipe_nodes (xmlNode *first)
{
  for (xmlNode *node = first; node; node = node->next) {
    if (node->type == XML_ELEMENT_NODE) {
      for (xmlAttr *each = node->properties; each; each = each->next)
        wipe_nodes (each->children);
      wipe_nodes (node->children);
    } else if (node->type == XML_TEXT_NODE || node->type == XML_COMMENT_NODE) {
      mcx_wipe (node->content, (gsize) xmlStrlen (node->content));
    }
  }
}

void
mcx_xml_free (McxXml *xml)
{
  if (xml)
    wipe_nodes (xml->children);
  xmlFreeDoc (xml);
}

/* libxml2 leaves a prefix that was never declared in the name. */
static gboolean
has_local_name (const xmlChar *qualified, const gchar *name)
{
  const gchar *colon = strrchr ((const gchar *) qualified, ':');

  return !g_ascii_strcasecmp (
      colon ? colon + 1 : (const gchar *) qualified, name);
}

gboolean
mcx_xml_is (const xmlNode *node, const gchar *name)
{
  return node->type == XML_ELEMENT_NODE && has_local_name (node->name, name);
}

static xmlNode *
find_from (xmlNode *node, const gchar *name)
{
  while (node && !mcx_xml_is (node, name))
    node = node->next;
  return node;
}

xmlNode *
mcx_xml_child (const xmlNode *parent, const gchar *name)
{
  return parent ? find_from (parent->children, name) : NULL;
}

xmlNode *
mcx_xml_next (const xmlNode *node, const gchar *name)
{
  return find_from (node->next, name);
}

static const gchar *
text_of (const xmlNode *node)
{
  gboolean is_text = node->type == XML_TEXT_NODE && node->content;

  return is_text ? (const gchar *) node->content : "";
}

/* Measures first, so that no buffer grows and leaves a copy behind. */
static McxSecretText *
join_text (const xmlNode *first)
{
  gsize size = 0;

  for (const xmlNode *node = first; node; node = node->next)
    size += strlen (text_of (node));

  g_autoptr (McxSecretText) all = g_malloc0 (size + 1);
  gchar *start = all, *end = all;
  for (const xmlNode *node = first; node; node = node->next)
    end = g_stpcpy (end, text_of (node));
  while (start < end && g_ascii_isspace (*start))
    start++;
  while (start < end && g_ascii_isspace (end[-1]))
    end--;
  return g_strndup (start, (gsize) (end - start));
}

McxSecretText *
mcx_xml_text (const xmlNode *element)
{
  return element ? join_text (element->children) : NULL;
}

McxSecretText *
mcx_xml_attribute (const xmlNode *element, const gchar *name)
{
  for (const xmlAttr *each = element->properties; each; each = each->next) {
    if (has_local_name (each->name, name))
      return join_text (each->children);
  }
  return NULL;
}

/* As in GLib, a lack of memory ends the process. Going on is not safe: libxml2
 * leaves out what it cannot allocate, and does not always tell. */
static gpointer
allocated (gpointer memory)
{
  if (!memory)
    g_error ("libxml2 is out of memory");
  return memory;
}

McxXml *
mcx_xml_new (const gchar *name, const gchar *uri)
{
  mcx_xml_init ();
  McxXml *xml = allocated (xmlNewDoc (BAD_CAST "1.0"));
  xmlNode *root = allocated (xmlNewDocNode (xml, NULL, BAD_CAST name, NULL));

  if (uri)
    xmlSetNs (root, allocated (xmlNewNs (root, BAD_CAST uri, NULL)));
  xmlDocSetRootElement (xml, root);
  return xml;
}

xmlNode *
mcx_xml_add (xmlNode *parent, const gchar *name, const gchar *text)
{
  g_autoptr (McxSecretText) safe = text ? mcx_text_printable (text) : NULL;

  return allocated (
      xmlNewTextChild (parent, NULL, BAD_CAST name, BAD_CAST safe));
}

void
mcx_xml_set (xmlNode *element, const gchar *name, const gchar *text)
{
  g_autofree gchar *safe = mcx_text_printable (text);

  allocated (xmlSetProp (element, BAD_CAST name, BAD_CAST safe));
}

/* Closes @out, and leaves no copy of its text. */
static GBytes *
finish_output (xmlOutputBuffer *out)
{
  gpointer text = allocated ((xmlChar *) xmlOutputBufferGetContent (out));
  gsize size = xmlOutputBufferGetSize (out);
  GBytes *bytes = mcx_secret_bytes_take (g_memdup2 (text, size), size);

  mcx_wipe (text, size);
  xmlOutputBufferClose (out);
  return bytes;
}

static GBytes *
write_document (McxXml *xml, gboolean indent)
{
  xmlOutputBuffer *out = allocated (xmlAllocOutputBuffer (NULL));

  xmlOutputBufferWriteString (
      out, "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n");
  for (xmlNode *node = xml->children; node; node = node->next) {
    xmlNodeDumpOutput (out, xml, node, 0, indent, "UTF-8");
    xmlOutputBufferWriteString (out, "\n");
  }
  return finish_output (out);
}

GBytes *
mcx_xml_write (McxXml *xml)
{
  return write_document (xml, TRUE);
}

GBytes *
mcx_xml_write_exact (McxXml *xml)
{
  return write_document (xml, FALSE);
}

GBytes *
mcx_xml_write_content (const xmlNode *element)
{
  xmlOutputBuffer *out = allocated (xmlAllocOutputBuffer (NULL));

  for (xmlNode *node = element->children; node; node = node->next)
    xmlNodeDumpOutput (out, element->doc, node, 0, FALSE, "UTF-8");
  return finish_output (out);
}

void
mcx_xml_clear (xmlNode *element)
{
  wipe_nodes (element->children);
  xmlNodeSetContent (element, NULL);
}
