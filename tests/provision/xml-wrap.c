/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* For xml.sh: wraps the text of its argument, or unwraps the document on
 * standard input, under the key 000102...1f. */
#include <stdio.h>

#include "base/file.h"
#include "base/input-limits.h"
#include "provision/xml/encryption.h"
#include "xml-support.h"

static GBytes *
wrap (const gchar *text, const McxXpk *key)
{
  g_autoptr (McxXml) xml = mcx_xml_new ("Key", NULL);

  g_assert_true (mcx_key_wrap (
      xmlDocGetRootElement (xml), test_text (text), TRUE, key, "next", NULL));
  return mcx_xml_write (xml);
}

static GBytes *
unwrap (const McxXpk *key)
{
  g_autofree gchar *text =
      test_take_string (mcx_file_read_fd (0, "input", MCX_MAX_XML_SIZE, NULL));
  g_autoptr (McxXml) xml = test_parse (text);

  return mcx_key_unwrap (xmlDocGetRootElement (xml), key, 1, NULL, NULL);
}

int
main (int argc, char **argv)
{
  McxXpk key = test_xpk (0, 32);
  g_autofree gchar *result =
      test_take_string (argc > 1 ? wrap (argv[1], &key) : unwrap (&key));

  return fputs (result, stdout) == EOF;
}
