/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "base/input-limits.h"
#include "keyring/key-private.h"
#include "provision/xml/encryption.h"
#include "xml-support.h"

#define DECLARATION "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n"
#define DOCUMENT \
  DECLARATION \
  "<!--top-->\n" \
  "<info xmlns=\"urn:i\" xmlns:x=\"urn:x\">\n" \
  " <id x:type=\"Normal\"><x:uri>secret &amp; é&#13;</x:uri></id>\n" \
  " <x:id type=\"Other\"/><?keep this?>\n" \
  " <entry uri=\"sip:secret?a=&quot;&amp;&#10;\" x:uri=\"\"/>\n" \
  " <link uri=\"sip:public\"/>\n" \
  "</info>\n"

static McxKey *csk;

static gchar *
encrypt (const gchar *text, const gchar *const *elements,
    const gchar *const *attributes, const gchar *user, GError **error)
{
  g_autoptr (GBytes) document = test_bytes (text);
  GBytes *result =
      mcx_xml_encrypt (document, elements, attributes, NULL, csk, user, error);

  return result ? test_take_string (result) : NULL;
}

static gchar *
decrypt (const gchar *text, const gchar *user, guint *n_parts, GError **error)
{
  g_autoptr (GBytes) document = test_bytes (text);
  GBytes *result = mcx_xml_decrypt (document, csk, user, n_parts, error);

  return result ? test_take_string (result) : NULL;
}

static void
assert_decrypts (const gchar *text, const gchar *expected, guint parts)
{
  g_autoptr (GError) error = NULL;
  guint n_parts = G_MAXUINT;
  g_autofree gchar *plain = decrypt (text, ALICE, &n_parts, &error);

  g_assert_no_error (error);
  g_assert_cmpstr (plain, ==, expected);
  g_assert_cmpuint (n_parts, ==, parts);
}

static void
assert_refused (const gchar *text, McxError code, const gchar *words)
{
  g_autoptr (GError) error = NULL;

  g_assert_null (decrypt (text, ALICE, NULL, &error));
  test_assert_refusal (error, code, words);
}

static void
test_round_trip (void)
{
  const gchar *const *elements = NAMES ("id", "x:uri");
  g_autofree gchar *sealed =
      encrypt (DOCUMENT, elements, NAMES ("entry@uri"), ALICE, NULL);
  g_autofree gchar *again =
      encrypt (DOCUMENT, elements, NAMES ("entry@uri"), ALICE, NULL);

  g_assert_null (strstr (sealed, "secret"));
  g_assert_cmpstr (sealed, !=, again);
  test_assert_contains (sealed, "<id x:type=\"Encrypted\"><EncryptedData");
  test_assert_contains (sealed, "<x:id type=\"Other\"><EncryptedData");
  test_assert_contains (sealed,
      ";key-id=KgAAAQ==;alg=128-aes-gcm@mc1-encryption.3gppnetwork.org\"");
  test_assert_contains (sealed, "<link uri=\"sip:public\"/>");
  assert_decrypts (sealed, DOCUMENT, 4);
  assert_decrypts (DOCUMENT, DOCUMENT, 0);
}

static void
test_users (void)
{
  g_autofree gchar *derived =
      encrypt (DOCUMENT, NAMES ("id"), NULL, ALICE, NULL);
  g_autofree gchar *both = encrypt (derived, NULL, NAMES ("uri"), NULL, NULL);
  const gchar *const others[] = { NULL, "sip:bob@example.org" };

  assert_decrypts (both, DOCUMENT, 5);
  for (gsize i = 0; i < G_N_ELEMENTS (others); i++) {
    g_autoptr (GError) error = NULL;

    g_assert_null (decrypt (both, others[i], NULL, &error));
    test_assert_refusal (error, MCX_ERROR_DECRYPT, "line 4, <id>: it does not");
    test_assert_contains (error->message, "the key 2a000001 (KgAAAQ==)");
  }
}

static void
test_names (void)
{
  static const gchar *const cases[][3] = {
    { "ID", NULL, "no element 'ID'" },
    { "id", "url", "no attribute 'url'" },
    { "id", "info@uri", "no attribute 'info@uri'" },
    { "type", NULL, "no element 'type'" },
    { "", NULL, "no element ''" },
    { NULL, NULL, "nothing is to be encrypted" },
  };

  for (gsize i = 0; i < G_N_ELEMENTS (cases); i++) {
    g_autoptr (GError) error = NULL;

    g_assert_null (encrypt (
        DOCUMENT, NAMES (cases[i][0]), NAMES (cases[i][1]), ALICE, &error));
    test_assert_refusal (error, MCX_ERROR_MALFORMED, cases[i][2]);
  }
}

static void
test_twice (void)
{
  g_autofree gchar *once =
      encrypt (DOCUMENT, NAMES ("id"), NAMES ("uri"), NULL, NULL);
  g_autoptr (GError) element = NULL, attribute = NULL;

  g_assert_null (encrypt (once, NAMES ("id"), NULL, NULL, &element));
  test_assert_refusal (element, MCX_ERROR_MALFORMED, "<id>: it is encrypted");
  g_assert_null (encrypt (once, NULL, NAMES ("uri"), NULL, &attribute));
  test_assert_refusal (attribute, MCX_ERROR_MALFORMED, "<entry uri>: it is");
}

/* Node.js made these, under Alice's key of F.1.4 and under the key itself. */
#define DERIVED "WxvA2xmsYe5XkmVdNSjJEtWuZ/+Qo+/3jdS7qVsxFOJ62SIhM9VhGZCbY00="
#define DIRECT "SzakxaJO5Y8omC34qjJ_c9whXPoNygEivOVtwMyus_oSa_zwAYiDo1I5UrE"
#define IV ";iv=++++////AAECAwQF"
#define REST ";key-id=KgAAAQ==;alg=128-aes-gcm@mc1-encryption.3gppnetwork.org"
#define URI(value) "<a b=\"" value "\"/>"

static void
test_peers_uris (void)
{
  static const gchar *const forms[] = {
    URI ("sip:" DERIVED IV REST),
    URI ("sip:" DIRECT ";iv=----____AAECAwQF;key-id=KgAAAQ;alg=128-aes-gcm@x"),
    URI (" sip:" DERIVED " " IV REST " "),
    URI ("SIP:" DERIVED ";ALG=128-AES-GCM;x=y;iv=%2B%2b++%2F///AAECAwQF@x"),
  };

  for (gsize i = 0; i < G_N_ELEMENTS (forms); i++)
    assert_decrypts (
        forms[i], DECLARATION URI ("sip:fire@example.org?a=1&amp;b=2") "\n", 1);
  assert_decrypts (URI ("sip:a;iv=1@x;alg=2"),
      DECLARATION URI ("sip:a;iv=1@x;alg=2") "\n", 0);
}

#define DATA(parts) "<a><EncryptedData>" parts "</EncryptedData></a>"
#define VALUE(text) \
  "<CipherData><CipherValue>" text "</CipherValue></CipherData>"

static void
test_bad_parts (void)
{
  static const struct {
    const gchar *text;
    McxError code;
    const gchar *words;
  } cases[] = {
    { "<all>" URI ("sip:" DERIVED IV REST)
            URI ("sip:A" DIRECT IV REST) "</all>",
        MCX_ERROR_DECRYPT, "<a b>: it does not decrypt" },
    { URI ("sip:" IV REST), MCX_ERROR_DECRYPT, "does not decrypt" },
    { URI ("sip:" DERIVED REST), MCX_ERROR_MALFORMED, "iv of 96 bits" },
    { URI ("sip:" DERIVED IV "AAAA" REST), MCX_ERROR_MALFORMED, "96 bits" },
    { URI ("sip:%" IV REST), MCX_ERROR_MALFORMED, "lacks a ciphertext" },
    { URI ("sip:x@mc1-encryption.3gppnetwork.org"), MCX_ERROR_MALFORMED, "iv" },
    { URI ("sip:" DERIVED IV ";alg=null@x"), MCX_ERROR_POLICY, "cipher null" },
    { DATA (VALUE ("AAAA")), MCX_ERROR_DECRYPT, "a key that it does not name" },
    { DATA (""), MCX_ERROR_MALFORMED, "CipherValue is missing" },
    { DATA ("<EncryptionMethod Algorithm='" MCX_NS_XENC "aes128-cbc'/>"),
        MCX_ERROR_POLICY, "aes128-cbc is not accepted" },
    { DATA ("<CipherData><CipherReference URI='other'/></CipherData>"),
        MCX_ERROR_POLICY, "CipherReference" },
    { DATA ("<KeyInfo><EncryptedKey/></KeyInfo>" VALUE ("AAAA")),
        MCX_ERROR_POLICY, "session key" },
    { "<a><EncryptedKey/></a>", MCX_ERROR_POLICY, "transport key" },
    { "<!DOCTYPE a><a/>", MCX_ERROR_MALFORMED, "DOCTYPE" },
    { "", MCX_ERROR_MALFORMED, "empty" },
  };

  for (gsize i = 0; i < G_N_ELEMENTS (cases); i++)
    assert_refused (cases[i].text, cases[i].code, cases[i].words);
}

/* A bare EncryptedData of @content, in @depth elements <a>. */
static gchar *
seal (const gchar *content, guint depth)
{
  McxXpk key = test_xpk (0, 16);
  g_autoptr (GBytes) sealed = mcx_cipher_seal (&key, test_text (content), NULL);
  g_autofree gchar *value = g_base64_encode (
      g_bytes_get_data (sealed, NULL), g_bytes_get_size (sealed));
  GString *text = g_string_new (NULL);

  g_string_printf (
      text, "<EncryptedData>" VALUE ("%s") "</EncryptedData>", value);
  for (guint i = 0; i < depth; i++)
    g_string_append (g_string_prepend (text, "<a>"), "</a>");
  return g_string_free (text, FALSE);
}

static void
test_bad_content (void)
{
  static const gchar *const cases[][2] = {
    { "</a><a>", "not well-formed" },
    { "</a><!--", "not well-formed" },
    { "<b>", "not well-formed" },
    { "&entity;", "entity" },
    { "<!DOCTYPE b><b/>", "not well-formed" },
    { "\x01", "character" },
    { "\xff", "not text" },
  };

  for (gsize i = 0; i < G_N_ELEMENTS (cases); i++) {
    g_autofree gchar *text = seal (cases[i][0], 2);

    assert_refused (text, MCX_ERROR_MALFORMED, cases[i][1]);
  }
}

static void
test_limits (void)
{
  g_autofree gchar *deep =
      seal ("<b><b><b><b/></b></b></b>", MCX_MAX_XML_DEPTH - 3);
  g_autofree gchar *layers = g_strdup ("<a/>");

  assert_refused (deep, MCX_ERROR_LIMIT, "once decrypted");
  for (guint i = 1; i <= MCX_MAX_ENCRYPTION_LAYERS + 1; i++) {
    g_autofree gchar *inner = layers;

    layers = seal (inner, 0);
    if (i <= MCX_MAX_ENCRYPTION_LAYERS)
      assert_decrypts (layers, DECLARATION "<a/>\n", i);
  }
  assert_refused (layers, MCX_ERROR_LIMIT, "layers");

  g_autofree gchar *filler = g_strnfill (MCX_MAX_XML_SIZE - 1000, 'x');
  g_autofree gchar *large = g_strconcat ("<a>", filler, "</a>", NULL);
  g_autoptr (GError) error = NULL;
  g_assert_null (encrypt (large, NAMES ("a"), NULL, NULL, &error));
  test_assert_refusal (error, MCX_ERROR_LIMIT, "in the result");
}

static void
assert_all_refuse (
    const McxKey *key, const gchar *user, McxError code, const gchar *words)
{
  g_autoptr (GBytes) document = test_bytes (DOCUMENT);
  GError *errors[4] = { NULL };

  g_assert_null (
      mcx_xml_encrypt (document, NAMES ("id"), NULL, NULL, key, user, errors));
  g_assert_null (mcx_xml_decrypt (document, key, user, NULL, errors + 1));
  g_assert_null (mcx_xml_sign (document, NULL, NULL, key, user, errors + 2));
  g_assert_false (mcx_xml_verify (document, NULL, NULL, key, user, errors + 3));
  for (gsize i = 0; i < G_N_ELEMENTS (errors); i++) {
    test_assert_refusal (errors[i], code, words);
    g_error_free (errors[i]);
  }
}

static void
test_keys (void)
{
  g_autoptr (McxKey) wiped = mcx_key_new_wiped (csk);
  g_autoptr (McxKey) revoked = test_xml_key ("3a000001");
  g_autofree gchar *long_user = g_strnfill (MCX_MAX_URI_SIZE + 1, 'x');

  for (const gchar *type = "01456"; *type; type++) {
    g_autofree gchar *id = g_strdup_printf ("%ca000001", *type);
    g_autoptr (McxKey) key = test_xml_key (id);

    assert_all_refuse (key, NULL, MCX_ERROR_POLICY, "use a CSK or SPK");
  }
  revoked->data.revoked = TRUE;
  assert_all_refuse (revoked, NULL, MCX_ERROR_REVOKED, "revoked");
  assert_all_refuse (wiped, NULL, MCX_ERROR_REVOKED, "withdrawn");
  assert_all_refuse (csk, "", MCX_ERROR_MALFORMED, "the user is empty");
  assert_all_refuse (csk, long_user, MCX_ERROR_LIMIT, "limit");
}

int
main (int argc, char **argv)
{
  g_autoptr (McxKey) key = csk = test_xml_key ("2a000001");

  g_test_init (&argc, &argv, NULL);
  g_test_add_func ("/content/hides-what-is-named-and-no-more", test_round_trip);
  g_test_add_func ("/content/opens-only-for-its-user", test_users);
  g_test_add_func ("/content/a-name-must-match", test_names);
  g_test_add_func ("/content/is-not-encrypted-twice", test_twice);
  g_test_add_func ("/content/peers-uris-open", test_peers_uris);
  g_test_add_func ("/content/one-bad-part-fails-all", test_bad_parts);
  g_test_add_func ("/content/must-be-whole-xml", test_bad_content);
  g_test_add_func ("/content/stays-within-the-limits", test_limits);
  g_test_add_func ("/content/needs-a-live-csk-or-spk", test_keys);
  return g_test_run ();
}
