/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include <openssl/evp.h>

#include "base/text.h"
#include "provision/xml/encryption.h"
#include "support/data.h"
#include "xml-support.h"

/* RFC 3394 4.3, whose key is 000102...1f. */
#define PLAIN "00112233445566778899aabbccddeeff"
#define VALUE(text) \
  "<CipherData><CipherValue>" text "</CipherValue></CipherData>"
#define CIPHER VALUE ("ZOjD+c4PW6Jj6Xd5\n BYGKKpPIGR59born")

static void
assert_hex (gconstpointer data, gsize size, const gchar *expected)
{
  g_autofree gchar *hex = mcx_hex_encode (data, size);

  g_assert_cmpstr (hex, ==, expected);
}

/* The CipherValue that wrapping gives. */
static GBytes *
wrap (McxReader plain, gboolean padded)
{
  g_autoptr (McxXml) xml = mcx_xml_new ("Key", "urn:kms");
  xmlNode *root = xmlDocGetRootElement (xml);
  McxXpk key = test_xpk (0, 32);

  g_assert_true (mcx_key_wrap (root, plain, padded, &key, "tk.<12>", NULL));
  g_autofree gchar *text = test_take_string (mcx_xml_write_exact (xml));
  test_assert_contains (text, "<ds:KeyName>KgAAAQ==</ds:KeyName>");
  test_assert_contains (text, "</CipherData><CarriedKeyName>tk.&lt;12&gt;<");

  g_autoptr (GBytes) back = mcx_key_unwrap (root, &key, 1, NULL, NULL);
  g_assert_cmpmem (
      g_bytes_get_data (back, NULL), plain.size, plain.data, plain.size);

  g_autofree gchar *value = mcx_xml_text (mcx_xml_child (
      mcx_xml_child (root->children, "CipherData"), "CipherValue"));
  return mcx_base64_decode (value, strlen (value));
}

static void
test_rfc_3394 (void)
{
  static const gchar *const vectors[][2] = {
    { PLAIN, "64e8c3f9ce0f5ba263e9777905818a2a93c8191e7d6e8ae7" },
    { PLAIN "0001020304050607",
        "a8f9bc1612c68b3ff6e6f4fbe30e71e4769c8b80a32cb8958cd5d17d6b254da1" },
    { PLAIN "000102030405060708090a0b0c0d0e0f",
        "28c9f404c4b810f4cbccb35cfb87f8263f5786e2d80ed326cbc7f0e71a99f43b"
        "fb988b9b7a02dd21" },
  };

  for (gsize i = 0; i < G_N_ELEMENTS (vectors); i++) {
    g_autoptr (GBytes) plain = test_hex (vectors[i][0]);
    g_autoptr (GBytes) cipher = wrap (mcx_reader_from_bytes (plain), FALSE);

    assert_hex (g_bytes_get_data (cipher, NULL), g_bytes_get_size (cipher),
        vectors[i][1]);
  }
}

/* OpenSSL's key wrap shares no code with xmlsec's. */
static void
test_padding (void)
{
  static const int sizes[][2] = { { 257, 264 }, { 65, 72 }, { 32, 40 },
    { 335, 336 } };
  McxXpk key = test_xpk (0, 32);

  for (gsize i = 0; i < G_N_ELEMENTS (sizes); i++) {
    guint8 padded[336] = { 0 }, expected[344];
    EVP_CIPHER_CTX *context = EVP_CIPHER_CTX_new ();
    int size = 0;

    memset (padded, 0xa5, (gsize) sizes[i][0]);
    padded[sizes[i][1] - 1] = (guint8) (sizes[i][1] - sizes[i][0]);
    EVP_EncryptInit (context, EVP_aes_256_wrap (), key.bytes, NULL);
    EVP_EncryptUpdate (context, expected, &size, padded, sizes[i][1]);
    EVP_CIPHER_CTX_free (context);

    g_autoptr (GBytes) cipher =
        wrap ((McxReader){ padded, (gsize) sizes[i][0] }, TRUE);
    g_assert_cmpmem (g_bytes_get_data (cipher, NULL), g_bytes_get_size (cipher),
        expected, size);
  }
}

static void
test_cannot_wrap (void)
{
  static const gsize cases[][2] = { { 8, 32 }, { 33, 32 }, { 344, 32 },
    { 32, 16 } };
  static const guint8 zeros[344];
  g_autoptr (McxXml) xml = mcx_xml_new ("Key", NULL);
  xmlNode *root = xmlDocGetRootElement (xml);

  for (gsize i = 0; i < G_N_ELEMENTS (cases); i++) {
    McxXpk key = test_xpk (0, cases[i][1]);

    g_assert_false (mcx_key_wrap (
        root, (McxReader){ zeros, cases[i][0] }, FALSE, &key, NULL, NULL));
    g_assert_false (mcx_key_is_wrapped (root));
  }
}

static GBytes *
unwrap (const gchar *text, gsize *index, GError **error)
{
  const McxXpk keys[] = { test_xpk (0, 16), test_xpk (1, 32),
    test_xpk (0, 32) };
  g_autoptr (McxXml) xml = test_parse (text);
  const xmlNode *root = xmlDocGetRootElement (xml);

  g_assert_true (mcx_key_is_wrapped (root));
  return mcx_key_unwrap (root, keys, G_N_ELEMENTS (keys), index, error);
}

static void
test_forms (void)
{
  static const gchar *const forms[] = {
    "<EncryptedKey>" CIPHER "</EncryptedKey>",
    "<Key>" CIPHER "</Key>",
    "<Key><EncryptedData>" CIPHER "</EncryptedData></Key>",
    "<Key><x:EncryptedKey><x:EncryptionMethod Algorithm='" MCX_NS_XENC
    "kw-aes256'/>" CIPHER "</x:EncryptedKey></Key>",
  };

  for (gsize i = 0; i < G_N_ELEMENTS (forms); i++) {
    gsize index = 0;
    g_autoptr (GBytes) plain = unwrap (forms[i], &index, NULL);

    assert_hex (
        g_bytes_get_data (plain, NULL), g_bytes_get_size (plain), PLAIN);
    g_assert_cmpuint (index, ==, 2);
  }
}

static void
test_refusals (void)
{
  static const struct {
    const gchar *content;
    McxError code;
    const gchar *words;
  } cases[] = {
    { "<KeyInfo><KeyName>AAAABw==</KeyName></KeyInfo>" VALUE (
          "ZOjD+c4PW6Jj6Xd5BYGKKpPIGR59borm"),
        MCX_ERROR_DECRYPT, "under the key 00000007 (AAAABw==)" },
    { "<EncryptionMethod Algorithm='" MCX_NS_XENC "aes256-cbc'/>" CIPHER,
        MCX_ERROR_POLICY, "aes256-cbc is not accepted" },
    { "<CipherData><CipherReference URI='key'/></CipherData>", MCX_ERROR_POLICY,
        "CipherReference" },
    { VALUE ("DEADBEEF"), MCX_ERROR_MALFORMED, "6 bytes is no wrapped key" },
    { VALUE (""), MCX_ERROR_MALFORMED, "CipherValue" },
    { VALUE ("*"), MCX_ERROR_MALFORMED, "not base64" },
    { "", MCX_ERROR_MALFORMED, "missing" },
  };

  for (gsize i = 0; i < G_N_ELEMENTS (cases); i++) {
    g_autofree gchar *text = g_strconcat (
        "<EncryptedKey>", cases[i].content, "</EncryptedKey>", NULL);
    g_autoptr (GError) error = NULL;

    g_assert_null (unwrap (text, NULL, &error));
    test_assert_refusal (error, cases[i].code, cases[i].words);
  }
}

/* The values are from Python's hmac module. */
static void
test_derivation (void)
{
  static const struct {
    gsize size;
    McxXpkUse use;
    const gchar *name, *derived;
  } cases[] = {
    { 16, MCX_XPK_CONFIDENTIALITY, "2a000001",
        "7814f6a4daf98968ffb4e13b30cb445c" },
    { 16, MCX_XPK_INTEGRITY, "2a000001", "eb13a5b273de173c2089b7bf90d4bd32" },
    { 32, MCX_XPK_CONFIDENTIALITY, "2a000001",
        "810b89fe4c58a797067df0a973d9de44618b2c931ca51a7dd9cd1cfda3092f01" },
    { 32, MCX_XPK_INTEGRITY, "tk.12.user@example.org",
        "36865fc582d604eb81d074e58e028ef23818c3309cd6c174df022b80e1cf99a5" },
  };

  for (gsize i = 0; i < G_N_ELEMENTS (cases); i++) {
    McxXpk key = test_xpk (0, cases[i].size), derived;

    g_assert_true (mcx_xpk_set_name (&key, cases[i].name));
    mcx_xpk_derive (&key, cases[i].use, ALICE, &derived);
    assert_hex (derived.bytes, derived.size, cases[i].derived);
    mcx_xpk_derive (&key, cases[i].use, NULL, &derived);
    g_assert_cmpmem (derived.bytes, derived.size, key.bytes, key.size);
  }
}

static void
test_names (void)
{
  static const gchar *const names[][2] = { { "2A000001", "KgAAAQ==" },
    { "KgAAAQ==", "KgAAAQ==" }, { "trk001", "trk001" },
    { "transprt", "transprt" } };
  g_autofree gchar *too_long = g_strnfill (MCX_XPK_MAX_ID_SIZE + 1, 'x');
  McxXpk key;

  for (gsize i = 0; i < G_N_ELEMENTS (names); i++) {
    g_assert_true (mcx_xpk_set_name (&key, names[i][0]));
    g_autofree gchar *name = mcx_xpk_get_name (&key);
    g_assert_cmpstr (name, ==, names[i][1]);
  }
  g_assert_false (mcx_xpk_set_name (&key, ""));
  g_assert_false (mcx_xpk_set_name (&key, too_long));
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  g_test_add_func ("/key-wrap/gives-the-rfc-3394-vectors", test_rfc_3394);
  g_test_add_func ("/key-wrap/pads-with-zeros-and-a-count", test_padding);
  g_test_add_func ("/key-wrap/refuses-wrong-sizes", test_cannot_wrap);
  g_test_add_func ("/key-wrap/each-form-finds-its-key", test_forms);
  g_test_add_func ("/key-wrap/bad-input-yields-no-key", test_refusals);
  g_test_add_func ("/xpk/derives-as-f-1-4-says", test_derivation);
  g_test_add_func ("/xpk/names-are-hex-base64-or-text", test_names);
  return g_test_run ();
}
