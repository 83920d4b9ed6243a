/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "xml.h"

#include <libxml/SAX2.h>
#include <libxml/globals.h>
#include <libxml/parser.h>
#include <libxml/xmlIO.h>
#include <string.h>

#include "base/input-limits.h"
#include "base/text.h"

/* Looking into a tree, building one, and wiping it. */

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

/* Bytes to a tree, with every guard in place. */

/* Takes a BOM off @bytes, and gives the UTF-16 that they are in, or NULL. */
static const gchar *
take_encoding (McxReader *bytes)
{
  static const struct {
    const gchar *bom, *utf16;
  } marks[] = {
    { "\xef\xbb\xbf", NULL },
    { "\xff\xfe", "UTF-16LE" },
    { "\xfe\xff", "UTF-16BE" },
  };

  for (gsize i = 0; i < G_N_ELEMENTS (marks); i++) {
    McxReader rest = *bytes, start;

    if (mcx_reader_take (&rest, strlen (marks[i].bom), &start) &&
        memcmp (start.data, marks[i].bom, start.size) == 0) {
      *bytes = rest;
      return marks[i].utf16;
    }
  }
  if (bytes->size < 2 || (bytes->data[0] && bytes->data[1]))
    return NULL;
  return bytes->data[0] ? "UTF-16LE" : "UTF-16BE";
}

gboolean
mcx_xml_sniff (McxReader head)
{
  gboolean wide = take_encoding (&head) != NULL;
  guint8 c;

  while (mcx_reader_take_u8 (&head, &c)) {
    if (!g_ascii_isspace (c) && !(wide && c == 0))
      return c == '<';
  }
  return FALSE;
}

/* Takes white space, which XML forbids before the declaration and saved
 * responses often have, and gives the number of lines in it. */
static int
take_blank_lines (McxReader *bytes)
{
  McxReader rest = *bytes;
  int lines = 0;
  guint8 c;

  while (mcx_reader_take_u8 (&rest, &c) && g_ascii_isspace (c)) {
    lines += c == '\n';
    *bytes = rest;
  }
  return lines;
}

typedef struct {
  xmlParserCtxt *parser;
  McxReader unread;
  guint depth;
  guint nodes;
  GError *error; /* the first refusal */
} Guard;

static Guard *
guard_of (void *parser)
{
  return ((xmlParserCtxt *) parser)->_private;
}

static gboolean
within (Guard *guard, guint count, guint limit, const gchar *what)
{
  if (count > limit && !guard->error)
    mcx_set_error (&guard->error, MCX_ERROR_LIMIT,
        "line %d: the XML has more than the limit of %u %s",
        xmlSAX2GetLineNumber (guard->parser), limit, what);
  return guard->error == NULL;
}

static gboolean
attributes_within (Guard *guard, int attributes)
{
  return within (guard, (guint) attributes, MCX_MAX_XML_ATTRIBUTES,
             "attributes on one element") &&
      within (guard, (guint) guard->parser->nsNr / 2, MCX_MAX_XML_ATTRIBUTES,
          "namespaces in scope");
}

/* Counts new nodes, and stops the parser if anything has been refused. */
static gboolean
admit (Guard *guard, int nodes)
{
  guard->nodes += (guint) nodes;
  if (!within (guard, guard->nodes, MCX_MAX_XML_NODES, "nodes"))
    xmlStopParser (guard->parser);
  return guard->error == NULL;
}

/* libxml2 compares every pair of attributes before it reports an element, so
 * a huge tag must be cut short here, while it is being read. The parser's table
 * takes five slots for each attribute, and grows by doubling. */
static int
on_read (void *user_data, char *buffer, int size)
{
  Guard *guard = user_data;
  McxReader part;

  if (guard->parser && !attributes_within (guard, guard->parser->maxatts / 20))
    return 0;
  if (!mcx_reader_take (
          &guard->unread, MIN ((gsize) size, guard->unread.size), &part))
    return 0;
  memcpy (buffer, part.data, part.size);
  return (int) part.size;
}

static void
on_start (void *parser, const xmlChar *name, const xmlChar *prefix,
    const xmlChar *uri, int n_namespaces, const xmlChar **namespaces,
    int n_attributes, int n_defaulted, const xmlChar **attributes)
{
  Guard *guard = guard_of (parser);

  if (within (guard, ++guard->depth, MCX_MAX_XML_DEPTH, "nested elements"))
    attributes_within (guard, n_attributes);
  if (admit (guard, 1 + n_namespaces + n_attributes))
    xmlSAX2StartElementNs (parser, name, prefix, uri, n_namespaces, namespaces,
        n_attributes, n_defaulted, attributes);
}

static void
on_end (void *parser, const xmlChar *name, const xmlChar *prefix,
    const xmlChar *uri)
{
  guard_of (parser)->depth--;
  xmlSAX2EndElementNs (parser, name, prefix, uri);
}

static void
on_comment (void *parser, const xmlChar *text)
{
  if (admit (guard_of (parser), 1))
    xmlSAX2Comment (parser, text);
}

static void
on_instruction (void *parser, const xmlChar *target, const xmlChar *text)
{
  if (admit (guard_of (parser), 1))
    xmlSAX2ProcessingInstruction (parser, target, text);
}

/* Called on "<!DOCTYPE name", before any declaration in it is read. */
static void
on_doctype (void *parser, const xmlChar *name, const xmlChar *public_id,
    const xmlChar *system_id)
{
  Guard *guard = guard_of (parser);

  if (!guard->error)
    mcx_set_error (&guard->error, MCX_ERROR_MALFORMED,
        "line %d: XML with a DOCTYPE is not accepted; remove it",
        xmlSAX2GetLineNumber (parser));
  xmlStopParser (parser);
}

/* libxml2's own messages quote the document, and so might quote a key. */
static const gchar *
describe (int code)
{
  static const struct {
    int code;
    const gchar *text;
  } faults[] = {
    { XML_ERR_DOCUMENT_EMPTY, "it has no element" },
    { XML_ERR_DOCUMENT_END, "something follows the last end tag" },
    { XML_ERR_TAG_NOT_FINISHED, "it ends inside an element" },
    { XML_ERR_TAG_NAME_MISMATCH, "an end tag does not match its start tag" },
    { XML_ERR_GT_REQUIRED, "a tag is not closed" },
    { XML_ERR_UNDECLARED_ENTITY, "it uses an entity" },
    { XML_ERR_INVALID_CHAR, "it has a character that XML does not allow" },
    { XML_ERR_UNSUPPORTED_ENCODING, "its encoding is unknown" },
    { XML_I18N_CONV_FAILED, "it is not in the encoding that it declares" },
  };

  for (gsize i = 0; i < G_N_ELEMENTS (faults); i++) {
    if (faults[i].code == code)
      return faults[i].text;
  }
  return "its syntax is broken";
}

/* Lesser faults pass: an element cut out of a response loses the declarations
 * of its prefixes, and is still good. */
static void
on_error (void *user_data, const xmlError *fault)
{
  Guard *guard = user_data;

  if (fault->level == XML_ERR_FATAL && !guard->error)
    mcx_set_error (&guard->error, MCX_ERROR_MALFORMED,
        "line %d: the XML is not well-formed: %s",
        fault->line ? fault->line : xmlSAX2GetLineNumber (guard->parser),
        describe (fault->code));
}

static McxXml *
run_parser (Guard *guard, int options)
{
  int blank_lines = take_blank_lines (&guard->unread);
  xmlParserCtxt *parser = xmlCreateIOParserCtxt (
      NULL, NULL, on_read, NULL, guard, XML_CHAR_ENCODING_NONE);

  if (!parser)
    return NULL;
  guard->parser = parser;
  xmlCtxtUseOptions (parser, options);
  parser->_private = guard;
  parser->input->line += blank_lines;
  parser->sax->startElementNs = on_start;
  parser->sax->endElementNs = on_end;
  /* White space is signed, so xmlKeepBlanksDefault() must have no say. */
  parser->sax->ignorableWhitespace = parser->sax->characters;
  parser->sax->comment = on_comment;
  parser->sax->processingInstruction = on_instruction;
  parser->sax->internalSubset = on_doctype;

  gboolean parsed = xmlParseDocument (parser) == 0 && !guard->error;
  g_autoptr (McxXml) xml = g_steal_pointer (&parser->myDoc);
  if (parser->input && parser->input->buf)
    mcx_wipe ((xmlChar *) parser->input->base,
        (gsize) (parser->input->end - parser->input->base));
  xmlFreeParserCtxt (parser);
  return parsed ? g_steal_pointer (&xml) : NULL;
}

static McxXml *
parse_bytes (McxReader bytes, GError **error)
{
  Guard guard = { .unread = bytes };
  /* Without a dictionary each node owns its text, which can then be wiped. */
  int options = XML_PARSE_NONET | XML_PARSE_NODICT | XML_PARSE_NOCDATA |
      XML_PARSE_BIG_LINES;

  if (g_utf8_validate_len ((const gchar *) bytes.data, bytes.size, NULL))
    options |= XML_PARSE_IGNORE_ENC;

  /* Encoding faults bypass a parser's own handler. This one belongs to the
   * calling thread alone, and is put back. */
  mcx_xml_init ();
  xmlStructuredErrorFunc handler = xmlStructuredError;
  void *handler_data = xmlStructuredErrorContext;
  xmlSetStructuredErrorFunc (&guard, (xmlStructuredErrorFunc) on_error);
  McxXml *xml = run_parser (&guard, options);
  xmlSetStructuredErrorFunc (handler_data, handler);

  if (guard.error)
    g_propagate_error (error, guard.error);
  else if (!xml)
    mcx_set_error (error, MCX_ERROR_MALFORMED, "the XML cannot be parsed");
  return xml;
}

McxXml *
mcx_xml_parse (McxReader bytes, GError **error)
{
  if (bytes.size > MCX_MAX_XML_SIZE)
    return mcx_fail_null (error, MCX_ERROR_LIMIT,
        "the XML is larger than the limit of %u bytes", MCX_MAX_XML_SIZE);
  if (bytes.size == 0)
    return mcx_fail_null (error, MCX_ERROR_MALFORMED, "the XML is empty");
  if (!mcx_xml_sniff (bytes))
    return mcx_fail_null (error, MCX_ERROR_MALFORMED, "it is not XML");

  const gchar *utf16 = take_encoding (&bytes);
  if (!utf16)
    return parse_bytes (bytes, error);

  gsize size = 0;
  gchar *text = g_convert ((const gchar *) bytes.data, (gssize) bytes.size,
      "UTF-8", utf16, NULL, &size, NULL);
  if (!text)
    return mcx_fail_null (
        error, MCX_ERROR_MALFORMED, "the XML is not valid %s", utf16);
  g_autoptr (GBytes) utf8 = mcx_secret_bytes_take (text, size);
  return parse_bytes (mcx_reader_from_bytes (utf8), error);
}
