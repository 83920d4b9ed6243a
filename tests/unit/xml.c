/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "identity/xml.h"

#include <libxml/globals.h>

#include "base/input-limits.h"
#include "support/documents.h"

static McxXml *
parse (const gchar *text, GError **error)
{
  return mcx_xml_parse (
      (McxReader){ (const guint8 *) text, strlen (text) }, error);
}

static void
assert_refused (const gchar *text, McxError code, const gchar *pattern)
{
  g_autoptr (GError) error = NULL;

  g_assert_null (parse (text, &error));
  g_assert_error (error, MCX_ERROR, (gint) code);
  test_assert_matches (error->message, pattern);
}

static void
assert_accepted (const gchar *text)
{
  g_autoptr (GError) error = NULL;
  g_autoptr (McxXml) xml = parse (text, &error);

  g_assert_no_error (error);
  g_assert_nonnull (xml);
}

static void
assert_root_text (McxXml *xml, const gchar *expected)
{
  g_assert_nonnull (xml);
  g_autofree gchar *text = mcx_xml_text (xmlDocGetRootElement (xml));
  g_assert_cmpstr (text, ==, expected);
}

/* @count copies of @item, each with its number in place of a '#'. */
static gchar *
repeat (const gchar *head, const gchar *item, guint count, const gchar *tail)
{
  g_auto (GStrv) halves = g_strsplit (item, "#", 2);
  GString *text = g_string_new (head);

  for (guint i = 0; i < count; i++) {
    g_string_append (text, halves[0]);
    if (halves[1])
      g_string_append_printf (text, "%x%s", i, halves[1]);
  }
  return g_string_free (g_string_append (text, tail), FALSE);
}

static void
test_names_match_in_any_namespace (void)
{
  g_autoptr (McxXml) xml = parse (
      "<r xmlns='urn:a' xmlns:p='urn:b' p:role=' x '><p:Key>\n 1<!-- -->2"
      "<![CDATA[<]]>&amp;&#51; </p:Key><other/><undeclared:KEY/></r>",
      NULL);
  const xmlNode *root = xmlDocGetRootElement (xml);
  const xmlNode *first = mcx_xml_child (root, "Key");
  g_autofree gchar *text = mcx_xml_text (first);
  g_autofree gchar *role = mcx_xml_attribute (root, "Role");

  g_assert_cmpstr (text, ==, "12<&3");
  g_assert_cmpstr (role, ==, "x");
  g_assert_true (mcx_xml_next (first, "Key") == root->last);
  g_assert_null (mcx_xml_child (root, "Ke"));
}

static void
test_unicode_is_known_by_its_bytes (void)
{
  static const gchar *const encodings[] = { "UTF-8", "UTF-16LE", "UTF-16BE" };
  static const gchar *const texts[] = {
    "<a>\xc3\xa9</a>",
    "\xef\xbb\xbf<?xml version='1.0' encoding='UTF-8'?>\r\n<a>\xc3\xa9</a>\r\n",
    "\r\n\r\n<?xml version='1.0' encoding='UTF-16'?><a>\xc3\xa9</a>",
  };

  for (gsize i = 0; i < G_N_ELEMENTS (encodings); i++) {
    for (gsize j = 0; j < G_N_ELEMENTS (texts); j++) {
      gsize size = 0;
      g_autofree gchar *bytes =
          g_convert (texts[j], -1, encodings[i], "UTF-8", NULL, &size, NULL);
      g_autoptr (McxXml) xml =
          mcx_xml_parse ((McxReader){ (guint8 *) bytes, size }, NULL);

      assert_root_text (xml, "\xc3\xa9");
    }
  }
  g_autoptr (McxXml) latin =
      parse ("<?xml version='1.0' encoding='ISO-8859-1'?><a>\xe9</a>", NULL);
  assert_root_text (latin, "\xc3\xa9");
}

static void
test_a_doctype_or_entity_is_refused (void)
{
  assert_refused ("<!DOCTYPE a [<!ENTITY e 'x'>]><a>&e;</a>",
      MCX_ERROR_MALFORMED, "*DOCTYPE*");
  assert_refused (
      "<!DOCTYPE a SYSTEM 'none.dtd'><a/>", MCX_ERROR_MALFORMED, "*DOCTYPE*");
  assert_refused ("<a>&e;</a>", MCX_ERROR_MALFORMED, "*entity*");
}

static void
test_a_fault_gives_its_line_and_quotes_nothing (void)
{
  assert_refused ("\n\n<a>\n<SSKd31c6fd2</SSK></a>", MCX_ERROR_MALFORMED,
      "line 4: the XML is not well-formed: its syntax is broken");
}

static void
test_every_truncation_is_refused (void)
{
  static const gchar whole[] =
      "<?xml version='1.0'?><a b='c'><!--d--><e>&lt;<![CDATA[f]]></e></a>";

  assert_accepted (whole);
  for (gsize size = 0; size < strlen (whole); size++) {
    g_autofree gchar *part = g_strndup (whole, size);

    assert_refused (part, MCX_ERROR_MALFORMED, "*XML*");
  }
}

static void
test_each_limit_is_exact_and_named (void)
{
  static const struct {
    const gchar *head, *item, *tail, *pattern;
    guint most;
  } cases[] = {
    { "<a>", "x", "</a>", "*4194304 bytes", MCX_MAX_XML_SIZE - 7 },
    { "<a>", "<b/>", "</a>", "*200000 nodes", MCX_MAX_XML_NODES - 1 },
    { "<a>", "<?b?>", "</a>", "*200000 nodes", MCX_MAX_XML_NODES - 1 },
    { "<a", " b#=''", "/>", "*256 attributes*", MCX_MAX_XML_ATTRIBUTES },
    { "<a", " xmlns:b#='u:'", "/>", "*256 namespaces*",
        MCX_MAX_XML_ATTRIBUTES },
  };

  for (gsize i = 0; i < G_N_ELEMENTS (cases); i++) {
    g_autofree gchar *most =
        repeat (cases[i].head, cases[i].item, cases[i].most, cases[i].tail);
    g_autofree gchar *more =
        repeat (cases[i].head, cases[i].item, cases[i].most + 1, cases[i].tail);

    assert_accepted (most);
    assert_refused (more, MCX_ERROR_LIMIT, cases[i].pattern);
  }
}

static void
test_depth_is_limited (void)
{
  g_autofree gchar *ends = repeat ("", "</a>", MCX_MAX_XML_DEPTH, "");
  g_autofree gchar *most = repeat ("", "<a>", MCX_MAX_XML_DEPTH, ends);
  g_autofree gchar *more = repeat ("", "<a>", MCX_MAX_XML_DEPTH + 1, "");

  assert_accepted (most);
  assert_refused (more, MCX_ERROR_LIMIT, "*32 nested elements");
}

/* The tags never end, so only a refusal on the way can name the limit. */
static void
test_a_huge_tag_is_cut_short (void)
{
  g_autofree gchar *attributes = repeat ("<a", " b#=''", 300000, "");
  g_autofree gchar *namespaces = repeat ("<a", " xmlns:b#='u:'", 200000, "");

  assert_refused (attributes, MCX_ERROR_LIMIT, "*attributes*");
  assert_refused (namespaces, MCX_ERROR_LIMIT, "*namespaces*");
}

static void
parse_faulty_documents (void)
{
  assert_refused ("<a>\xff</a>", MCX_ERROR_MALFORMED, "line 1*");
  assert_refused ("<?xml version='1.0' encoding='EUC-JP'?><a>\xff\xff\xff</a>",
      MCX_ERROR_MALFORMED, "line 1*");
  assert_refused ("<?xml version='1.0' encoding='none'?><a>\xff</a>",
      MCX_ERROR_MALFORMED, "*encoding*");
  assert_accepted ("<p:a xmlns='no uri' xml:id='1' xml:space='x'/>");
}

static void
test_nothing_is_printed (void)
{
  if (g_test_subprocess ()) {
    parse_faulty_documents ();
    return;
  }
  g_test_trap_subprocess (NULL, 0, G_TEST_SUBPROCESS_DEFAULT);
  g_test_trap_assert_passed ();
  g_test_trap_assert_stderr ("");
}

static void
count_error (void *count, const xmlError *error)
{
  ++*(guint *) count;
}

static void
test_the_error_handler_of_other_code_is_left_alone (void)
{
  guint count = 0;

  xmlSetStructuredErrorFunc (&count, (xmlStructuredErrorFunc) count_error);
  parse_faulty_documents ();
  g_assert_cmpuint (count, ==, 0);
  g_assert_true (xmlStructuredErrorContext == &count);
  xmlSetStructuredErrorFunc (NULL, NULL);
}

static gpointer
parse_in_thread (gpointer unused)
{
  for (guint i = 0; i < 50; i++)
    parse_faulty_documents ();
  return NULL;
}

static void
test_threads_each_get_their_own_faults (void)
{
  GThread *threads[4];

  for (gsize i = 0; i < G_N_ELEMENTS (threads); i++)
    threads[i] = g_thread_new ("parser", parse_in_thread, NULL);
  for (gsize i = 0; i < G_N_ELEMENTS (threads); i++)
    g_thread_join (threads[i]);
}

static void
test_written_text_stays_text (void)
{
  static const gchar text[] = "</a>&amp;]]>\"'\xc3\xa9\x01\xff";
  static const gchar shown[] = "</a>&amp;]]>\"'\xc3\xa9\\u0001\\xff";
  g_autoptr (McxXml) made = mcx_xml_new ("r", "urn:a");

  mcx_xml_set (mcx_xml_add (xmlDocGetRootElement (made), "a", text), "b", text);

  g_autoptr (GBytes) bytes = mcx_xml_write (made);
  g_autoptr (McxXml) xml = mcx_xml_parse (mcx_reader_from_bytes (bytes), NULL);
  const xmlNode *element = mcx_xml_child (xmlDocGetRootElement (xml), "a");
  g_autofree gchar *content = mcx_xml_text (element);
  g_autofree gchar *attribute = mcx_xml_attribute (element, "b");
  g_assert_cmpstr (content, ==, shown);
  g_assert_cmpstr (attribute, ==, shown);
  g_assert_cmpstr ((const gchar *) element->ns->href, ==, "urn:a");
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  g_test_add_func (
      "/xml/names-match-in-any-namespace", test_names_match_in_any_namespace);
  g_test_add_func (
      "/xml/unicode-is-known-by-its-bytes", test_unicode_is_known_by_its_bytes);
  g_test_add_func ("/xml/a-doctype-or-entity-is-refused",
      test_a_doctype_or_entity_is_refused);
  g_test_add_func ("/xml/a-fault-gives-its-line-and-quotes-nothing",
      test_a_fault_gives_its_line_and_quotes_nothing);
  g_test_add_func (
      "/xml/every-truncation-is-refused", test_every_truncation_is_refused);
  g_test_add_func (
      "/xml/each-limit-is-exact-and-named", test_each_limit_is_exact_and_named);
  g_test_add_func ("/xml/depth-is-limited", test_depth_is_limited);
  g_test_add_func (
      "/xml/a-huge-tag-is-cut-short", test_a_huge_tag_is_cut_short);
  g_test_add_func ("/xml/nothing-is-printed", test_nothing_is_printed);
  g_test_add_func ("/xml/the-error-handler-of-other-code-is-left-alone",
      test_the_error_handler_of_other_code_is_left_alone);
  g_test_add_func ("/xml/threads-each-get-their-own-faults",
      test_threads_each_get_their_own_faults);
  g_test_add_func (
      "/xml/written-text-stays-text", test_written_text_stays_text);
  return g_test_run ();
}
