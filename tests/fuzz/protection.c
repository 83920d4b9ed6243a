/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Signed, wrapped and encrypted XML, under real keys: those of the seeds. */
#include "fuzz.h"
#include "provision/xml-support.h"
#include "provision/xml/encryption.h"
#include "provision/xml/signature.h"

#define MAX_ELEMENTS 32U

static void
assert_same (GBytes *a, GBytes *b)
{
  g_assert_true (a && b && g_bytes_equal (a, b));
}

/* As the KMS client does, but of each element, and with a key that no seed is
 * signed under. */
static void
read_as_response (McxXml *xml)
{
  const McxXpk kek = test_xpk (0, 32), stranger = test_xpk (7, 32);
  xmlNode *root = xmlDocGetRootElement (xml), *each = root;
  g_autoptr (GBytes) before = mcx_xml_write_exact (xml);
  GError *error = NULL;

  for (guint i = 0; each && i < MAX_ELEMENTS; i++) {
    xmlNode *signature = mcx_signature_find (each->parent);

    if (signature) {
      g_assert_cmpint (
          mcx_signature_verify (signature, each, &stranger, 1, &error), ==, -1);
      fuzz_check_outcome (FALSE, &error);
    }
    if (mcx_key_is_wrapped (each)) {
      g_autoptr (GBytes) plain = mcx_key_unwrap (each, &kek, 1, NULL, &error);

      fuzz_check_outcome (plain != NULL, &error);
    }
    each = mcx_tree_next (each, root);
  }

  g_autoptr (GBytes) after = mcx_xml_write_exact (xml);
  assert_same (before, after);
}

static GBytes *
decrypt (GBytes *document, const McxKey *key)
{
  GError *error = NULL;
  GBytes *plain = mcx_xml_decrypt (document, key, ALICE, NULL, &error);

  fuzz_check_outcome (plain != NULL, &error);
  if (plain) {
    g_autoptr (McxXml) xml =
        mcx_xml_parse (mcx_reader_from_bytes (plain), NULL);

    g_assert_nonnull (xml);
  }
  return plain;
}

/* What a holder of the key could send: the input as content, and as a URI. */
static void
decrypt_as_plain_text (McxReader input, const McxKey *key)
{
  const McxXpk xpk = test_xpk (0, 16);
  g_autoptr (McxXml) xml = mcx_xml_new ("a", NULL);
  g_autoptr (GBytes) sealed = mcx_cipher_seal (&xpk, input, NULL);
  g_autofree gchar *text = g_strndup ((const gchar *) input.data, input.size);
  g_autofree gchar *uri = mcx_encrypted_uri_new (text, "x", &xpk, NULL);

  mcx_xml_set (xmlDocGetRootElement (xml), "b", uri);
  mcx_encrypted_add (xmlDocGetRootElement (xml), &mcx_encrypted_content, &xpk,
      mcx_reader_from_bytes (sealed));

  g_autoptr (GBytes) document = mcx_xml_write_exact (xml);
  g_bytes_unref (decrypt (document, key));
}

static void
protect_and_open (GBytes *document, const gchar *root, const McxKey *key)
{
  GError *error = NULL;
  g_autoptr (GBytes) plain = decrypt (document, key);
  g_autoptr (GBytes) sealed =
      mcx_xml_encrypt (document, NAMES (root), NULL, NULL, key, NULL, &error);

  fuzz_check_outcome (sealed != NULL, &error);
  g_autoptr (GBytes) opened = sealed ? decrypt (sealed, key) : NULL;
  guint n_parts = 0;
  if (opened) {
    g_bytes_unref (mcx_xml_decrypt (opened, key, ALICE, &n_parts, NULL));
    g_assert_cmpuint (n_parts, ==, 0);
  }

  g_autoptr (GBytes) made =
      mcx_xml_sign (document, NULL, NULL, key, ALICE, &error);
  fuzz_check_outcome (made != NULL, &error);
  g_assert_true (!made || mcx_xml_verify (made, NULL, NULL, key, ALICE, NULL));
}

int
LLVMFuzzerTestOneInput (const guint8 *data, gsize size)
{
  const McxReader input = { data, size };
  g_autoptr (McxKey) key = test_xml_key ("2a000001");
  g_autoptr (GBytes) document = g_bytes_new_static (data, size);
  g_autoptr (GBytes) body = test_bytes ("<a/>\n");
  g_autoptr (McxXml) xml = mcx_xml_parse (input, NULL);
  GError *error = NULL;

  if (size > 0)
    decrypt_as_plain_text (input, key);
  if (!xml)
    return 0;
  read_as_response (xml);
  fuzz_check_outcome (
      mcx_xml_verify (document, NULL, NULL, key, ALICE, &error), &error);
  fuzz_check_outcome (
      mcx_xml_verify (body, "a@b", document, key, ALICE, &error), &error);
  protect_and_open (
      document, (const gchar *) xmlDocGetRootElement (xml)->name, key);
  return 0;
}
