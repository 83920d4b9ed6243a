/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The peers' signatures here are made without xmlsec or libxml2: the canonical
 * text is written out, and GLib hashes it. */
#include "base/input-limits.h"
#include "provision/xml/signature-profile.h"
#include "provision/xml/signature.h"
#include "xml-support.h"

#define NS " xmlns=\"urn:kms\""
#define CONTENT "\n <Key>1 &lt; 2</Key><?keep this?>\n"
#define INNER(attributes) "<Inner" attributes ">" CONTENT "</Inner>"
#define METHOD(name, algorithm) \
  "<" name " Algorithm=\"" algorithm "\"></" name ">"
#define TRANSFORM(algorithm) METHOD ("Transform", algorithm)
#define TRANSFORMS(list) "<Transforms>" list "</Transforms>"
#define ENVELOPED TRANSFORMS (TRANSFORM (MCX_DSIG_ENVELOPED))
#define EXCLUSIVE TRANSFORMS (TRANSFORM (MCX_DSIG_EXCLUSIVE_C14N))
#define COMMENTS TRANSFORMS (TRANSFORM (MCX_DSIG_C14N "#WithComments"))
#define WHOLE "<Outer" NS ">" INNER ("") "</Outer>"
#define BY_ID(id) "<Outer" NS " " id "=\"doc\">" INNER ("") "</Outer>"
#define BESIDE(id) "<Outer" NS ">" INNER (" " id "=\"in\"") "</Outer>"

typedef struct {
  const gchar *document; /* without its signature */
  const gchar *uri;
  const gchar *transforms;
  const gchar *digested; /* NULL: the document */
  const gchar *c14n;
  const gchar *inherited; /* what that adds to SignedInfo */
  guint bits; /* an HMACOutputLength */
  gboolean sha512;
} Shape;

static gchar *
digest_of (const gchar *text, GChecksumType type)
{
  g_autoptr (GChecksum) sum = g_checksum_new (type);
  guint8 digest[64];
  gsize size = sizeof digest;

  g_checksum_update (sum, (const guchar *) text, -1);
  g_checksum_get_digest (sum, digest, &size);
  return g_base64_encode (digest, size);
}

static gchar *
mac_of (const gchar *text, guint bits)
{
  McxXpk key = test_xpk (0, 32);
  g_autoptr (GHmac) hmac = g_hmac_new (G_CHECKSUM_SHA256, key.bytes, key.size);
  guint8 mac[32];
  gsize size = sizeof mac;

  g_hmac_update (hmac, (const guchar *) text, -1);
  g_hmac_get_digest (hmac, mac, &size);
  return g_base64_encode (mac, bits ? bits / 8 : size);
}

static gchar *
sign_as_peer (const Shape *shape)
{
  g_autofree gchar *digest =
      digest_of (shape->digested ? shape->digested : shape->document,
          shape->sha512 ? G_CHECKSUM_SHA512 : G_CHECKSUM_SHA256);
  g_autofree gchar *length = shape->bits
      ? g_strdup_printf ("<HMACOutputLength>%u</HMACOutputLength>", shape->bits)
      : g_strdup ("");
  g_autofree gchar *info = g_strconcat ("<CanonicalizationMethod Algorithm=\"",
      shape->c14n ? shape->c14n : MCX_DSIG_C14N,
      "\"></CanonicalizationMethod>\n<SignatureMethod "
      "Algorithm=\"" MCX_DSIG_HMAC "\">",
      length, "</SignatureMethod><Reference URI=\"", shape->uri, "\">",
      shape->transforms, "<DigestMethod Algorithm=\"" MCX_NS_XENC,
      shape->sha512 ? "sha512" : "sha256", "\"></DigestMethod><DigestValue>",
      digest, "</DigestValue></Reference></SignedInfo>", NULL);
  g_autofree gchar *canonical =
      g_strconcat ("<SignedInfo xmlns=\"" MCX_NS_DSIG "\"",
          shape->inherited ? shape->inherited : "", ">", info, NULL);
  g_autofree gchar *mac = mac_of (canonical, shape->bits);
  g_autofree gchar *end =
      g_strconcat ("<Signature xmlns=\"" MCX_NS_DSIG "\"><SignedInfo>", info,
          "<SignatureValue>", mac,
          "</SignatureValue><KeyInfo><KeyName>tk.11</KeyName></KeyInfo>"
          "</Signature></Outer>",
          NULL);

  return test_replace (shape->document, "</Outer>", end);
}

/* Verifies for the first <Inner>; the right key is the second. */
static gint
verify (const gchar *text, GError **error)
{
  const McxXpk keys[] = { test_xpk (1, 32), test_xpk (0, 32) };
  g_autoptr (McxXml) xml = test_parse (text);
  xmlNode *root = xmlDocGetRootElement (xml);
  g_autofree gchar *before = test_take_string (mcx_xml_write_exact (xml));
  gint index = mcx_signature_verify (mcx_signature_find (root),
      mcx_xml_child (root, "Inner"), keys, G_N_ELEMENTS (keys), error);
  g_autofree gchar *after = test_take_string (mcx_xml_write_exact (xml));

  g_assert_cmpstr (after, ==, before);
  g_assert_true ((index < 0) == (*error != NULL));
  return index;
}

static void
assert_verifies (const gchar *text)
{
  g_autoptr (GError) error = NULL;
  gint index = verify (text, &error);

  if (error)
    g_error ("%s: %s", error->message, text);
  g_assert_cmpint (index, ==, 1);
}

static void
assert_refused (const gchar *text, const gchar *words)
{
  g_autoptr (GError) error = NULL;

  verify (text, &error);
  test_assert_refusal (error, MCX_ERROR_SIGNATURE, words);
}

static const Shape shapes[] = {
  { BESIDE ("Id"), "#in", "", INNER (NS " Id=\"in\"") },
  { BESIDE ("xml:id"), "#in", "", INNER (NS " xml:id=\"in\"") },
  { BESIDE ("Id"), "#in", ENVELOPED, INNER (NS " Id=\"in\"") },
  { WHOLE, "", ENVELOPED },
  { WHOLE, "", "" },
  { "<?before it?>\n" WHOLE "\n<?after it?>", "", ENVELOPED },
  { WHOLE, "", ENVELOPED, .sha512 = TRUE },
  { WHOLE, "", ENVELOPED, .bits = 256 },
  { WHOLE, "", ENVELOPED, .c14n = "http://www.w3.org/2006/12/xml-c14n11" },
  { BY_ID ("Id"), "#doc", ENVELOPED },
  { BY_ID ("ID"), "#doc", ENVELOPED },
  { BY_ID ("id"), "#doc", ENVELOPED },
  { BY_ID ("Id"), "#doc", "", .bits = 128 }, /* D.3.3 */
  { BY_ID ("xmlns:x=\"urn:x\" Id"), "#doc", ENVELOPED,
      .inherited = " xmlns:x=\"urn:x\"" },
  { BY_ID ("xmlns:x=\"urn:x\" Id"), "#doc",
      TRANSFORMS (
          TRANSFORM (MCX_DSIG_ENVELOPED) TRANSFORM (MCX_DSIG_EXCLUSIVE_C14N)),
      BY_ID ("Id"), .c14n = MCX_DSIG_EXCLUSIVE_C14N },
};

static void
test_peers (void)
{
  for (gsize i = 0; i < G_N_ELEMENTS (shapes); i++) {
    g_autofree gchar *text = sign_as_peer (&shapes[i]);
    g_autofree gchar *respelt =
        test_replace (text, "1 &lt; 2", "<![CDATA[1 <]]><!-- no -->&#32;2");
    g_autofree gchar *altered = test_replace (text, "1 &lt;", "0 &lt;");
    g_autofree gchar *named =
        test_replace (text, "<KeyInfo>", "\n<!-- key --><KeyInfo Id='key'>\n");
    g_autofree gchar *spaced = test_replace (text, "<Key>", " <Key>");

    assert_verifies (text);
    assert_verifies (respelt);
    assert_verifies (named);
    assert_refused (altered, "altered after it was signed under the key tk.11");
    assert_refused (spaced, "altered");
  }
}

static void
test_comments (void)
{
  g_autofree gchar *text =
      sign_as_peer (&(Shape){ "<!--a-->\n" WHOLE, "#xpointer(/)", COMMENTS });
  g_autofree gchar *altered = test_replace (text, "1 &lt;", "1<!----> &lt;");

  assert_verifies (text);
  assert_refused (altered, "altered");
}

#define FORGED "<Inner><Key>forged</Key></Inner>"
#define KEY_NAME "<KeyName>tk.11</KeyName>"
#define FOUR(text) text text text text

static void
test_refusals (void)
{
  static const struct {
    const gchar *old, *new, *words;
  } changes[] = {
    { "<Inner", FORGED "<Inner", "does not cover all of <Inner>" },
    { "<Inner", "<Inner Id=\"in\"/><Inner", "several elements have the Id" },
    { "</Inner>", "</Inner><x ID=\"in\"/>", "several elements have the Id" },
    { "#in", "#out", "which no element has" },
    { "#in", "#xpointer(//*)", "which no element has" },
    { "#in", "other.xml", "outside the document" },
    { "#in", "cid:body", "outside the document" },
    { "</KeyInfo>", "</KeyInfo><Object><Manifest/></Object>", "<Object> in" },
    { KEY_NAME, "<RetrievalMethod URI=\"key\"/>", "<RetrievalMethod> in" },
    { KEY_NAME, "<KeyValue/>", "<KeyValue> in" },
    { "<Signature ", "<Signature uri='sip:forged' ", "attribute uri of <Sig" },
    { "<KeyName>", "<KeyName entity='sip:forged'>", "attribute entity of" },
    { "<SignatureValue>", "<SignatureValue a=''>", "attribute a of" },
    { "<KeyInfo>", "forged<KeyInfo>", "text in <Signature>" },
    { "<KeyName>", "forged<KeyName>", "text in <KeyInfo>" },
    { "tk.11", "<?forged?>", "text in <KeyName>" },
    { KEY_NAME, "<keyname>forged</keyname>", "<keyname> in" },
    { "<KeyInfo>", "<KeyInfo" NS ">", "<KeyInfo> in" },
    { "tk.11", FORGED, "<Inner> in <KeyName>" },
    { MCX_DSIG_HMAC, MCX_NS_DSIG "hmac-sha1", "hmac-sha1 is not accepted" },
    { MCX_DSIG_SHA256, MCX_NS_DSIG "sha1", "#sha1 is not accepted" },
    { MCX_DSIG_C14N, MCX_NS_DSIG "base64", "base64 is not accepted" },
    { "<DigestMethod",
        TRANSFORMS (TRANSFORM ("http://www.w3.org/TR/1999/"
                               "REC-xslt-19991116")) "<DigestMethod",
        "xslt-19991116 is not accepted" },
    { "<DigestMethod",
        TRANSFORMS (TRANSFORM ("http://www.w3.org/TR/1999/"
                               "REC-xpath-19991116")) "<DigestMethod",
        "xpath-19991116 is not accepted" },
    { "<DigestMethod",
        TRANSFORMS (TRANSFORM (MCX_DSIG_C14N)
                TRANSFORM (MCX_DSIG_ENVELOPED)) "<DigestMethod",
        "after canonicalisation" },
    { "<DigestMethod", "<DigestMethod xmlns:x=\"urn:x\" x:Algorithm=\"weak\"",
        "must have no prefix" },
    { "</CanonicalizationMethod>",
        "<InclusiveNamespaces xmlns='" MCX_DSIG_EXCLUSIVE_C14N
        "' PrefixList=\"" FOUR (
            FOUR ("a b c d ")) "\"/></CanonicalizationMethod>",
        "limit of 64 bytes" },
    { "</Reference>", "</Reference>" FOUR ("<Reference/>"), "limit of 4" },
    { "</SignedInfo>", "</SignedInfo><SignedInfo/>", "limit of 1" },
    { "<SignedInfo>", "<SignedInfo> ", "the key is wrong" },
    { "<SignatureValue>", "<SignatureValue>!", "malformed" },
    { "xmldsig#\"", "other\"", "nothing is signed" },
  };
  g_autofree gchar *text = sign_as_peer (&shapes[0]);

  for (gsize i = 0; i < G_N_ELEMENTS (changes); i++) {
    g_autofree gchar *bad = test_replace (text, changes[i].old, changes[i].new);

    assert_refused (bad, changes[i].words);
  }
  assert_refused (WHOLE, "nothing is signed");
}

static void
test_short_mac (void)
{
  g_autofree gchar *stated =
      sign_as_peer (&(Shape){ WHOLE, "", ENVELOPED, .bits = 120 });
  g_autofree gchar *odd = test_replace (stated, ">120<", ">129<");
  g_autofree gchar *text = sign_as_peer (&(Shape){ WHOLE, "", ENVELOPED });
  const gchar *start = strstr (text, "<SignatureValue>") + 16;

  assert_refused (stated, "HMACOutputLength of 120");
  assert_refused (odd, "HMACOutputLength of 129");
  for (gsize kept = 0; kept < 44; kept += 4) {
    g_autofree gchar *rest = g_strndup (start + kept, 44 - kept);
    g_autofree gchar *old = g_strconcat (rest, "</SignatureValue>", NULL);
    g_autofree gchar *cut = test_replace (text, old, "</SignatureValue>");

    assert_refused (cut, "signature");
  }
}

/* A stranger must not make us digest a document, nor much of a SignedInfo once
 * for each key. */
static void
test_mac_first (void)
{
  g_autofree gchar *text = sign_as_peer (&(Shape){ WHOLE, "", ENVELOPED });
  g_autofree gchar *altered = test_replace (text, "1 &lt;", "0 &lt;");
  g_autofree gchar *forged = test_replace (altered, "\n<Sig", " <Sig");
  g_autofree gchar *space = g_strnfill (MCX_MAX_SIGNED_INFO_SIZE, ' ');
  g_autofree gchar *filler = g_strconcat ("<SignedInfo>", space, NULL);
  g_autofree gchar *large = test_replace (text, "<SignedInfo>", filler);

  assert_refused (forged, "the key is wrong");
  assert_refused (large, "SignedInfo is larger than the limit");
}

static void
test_inside_signature (void)
{
  g_autofree gchar *text = sign_as_peer (&(Shape){ WHOLE, "", ENVELOPED });
  g_autoptr (McxXml) xml = test_parse (text);
  g_autoptr (GError) error = NULL;
  xmlNode *signature = mcx_signature_find (xmlDocGetRootElement (xml));
  McxXpk key = test_xpk (0, 32);

  g_assert_cmpint (mcx_signature_verify (signature,
                       mcx_xml_child (signature, "KeyInfo"), &key, 1, &error),
      ==, -1);
  test_assert_refusal (error, MCX_ERROR_SIGNATURE, "does not cover");
}

/* A reference to the root's Id leaves out what stands around the root. */
static void
test_around_root (void)
{
  g_autoptr (McxKey) key = test_xml_key ("2a000001");
  g_autoptr (McxXml) xml = test_parse (BY_ID ("Id"));
  McxXpk xpk = test_xpk (0, 16);

  g_assert_true (mcx_signature_add (xmlDocGetRootElement (xml), &xpk, NULL));
  g_autofree gchar *text = test_take_string (mcx_xml_write_exact (xml));
  g_autofree gchar *before = test_replace (text, "<Outer", "<?style?><Outer");
  g_autofree gchar *after = g_strconcat (text, "<?style?>", NULL);
  const gchar *const texts[] = { text, before, after };

  for (gsize i = 0; i < G_N_ELEMENTS (texts); i++) {
    g_autoptr (GBytes) document = test_bytes (texts[i]);
    g_autoptr (GError) error = NULL;

    g_assert_cmpint (
        mcx_xml_verify (document, NULL, NULL, key, NULL, &error), ==, i == 0);
    if (i > 0)
      test_assert_refusal (
          error, MCX_ERROR_SIGNATURE, "cover all of <?style?>");
  }
}

static void
test_namespaces (void)
{
  g_autofree gchar *text = sign_as_peer (&shapes[0]);
  g_autoptr (GString) many = g_string_new ("<Key");

  for (guint i = 0; i < 32; i++)
    g_string_append_printf (many, " xmlns:n%u=\"urn:n\"", i);

  g_autofree gchar *costly = test_replace (text, "<Key", many->str);
  assert_refused (costly, "limit of 32 namespaces");

  g_autofree gchar *uri = g_strnfill (1 << 18, 'x');
  g_string_printf (many, "<Key xmlns:n='urn:%s'>", uri);
  for (guint i = 0; i < 256; i++)
    g_string_append (many, "<n:a/>");

  g_autofree gchar *repeated = test_replace (text, "<Key>", many->str);
  assert_refused (repeated, "limit of work");
}

/* @count times @part, @depth levels down in a document that is signed. */
static gboolean
can_sign (const gchar *part, guint count, guint depth, GError **error)
{
  g_autoptr (GString) text = g_string_new (NULL);
  McxXpk key = test_xpk (0, 32);

  for (guint i = 0; i < count; i++)
    g_string_append (text, part);
  for (guint i = 0; i < depth; i++)
    g_string_append (g_string_prepend (text, "<d>"), "</d>");
  g_string_prepend (text, "<r" NS " xmlns:a='urn:a' xmlns:b='urn:b'>");

  g_autoptr (McxXml) xml = test_parse (g_string_append (text, "</r>")->str);
  return mcx_signature_add (xmlDocGetRootElement (xml), &key, error);
}

static void
test_depth (void)
{
  g_autoptr (GError) error = NULL;

  g_assert_true (can_sign ("<entry uri='sip:a'/>", 20000, 3, NULL));
  g_assert_false (can_sign ("<e/>", 70000, 29, &error));
  test_assert_refusal (error, MCX_ERROR_SIGNATURE, "limit of work");
}

/* These are sorted or listed in quadratic time. */
static void
test_long_lists (void)
{
  g_autofree gchar *uri = g_strnfill (5000, 'x');
  g_autoptr (GString) attributes = g_string_new (NULL);
  g_autoptr (GString) instructions = g_string_new ("<a/>");
  g_autoptr (GError) sorted = NULL, listed = NULL;

  g_string_printf (attributes, "<e xmlns:n='urn:%s'", uri);
  for (guint i = 0; i < 250; i++)
    g_string_append_printf (attributes, " n:a%u=''", i);
  g_assert_false (
      can_sign (g_string_append (attributes, "/>")->str, 1, 0, &sorted));
  test_assert_refusal (sorted, MCX_ERROR_SIGNATURE, "limit of work");

  for (guint i = 0; i < 12000; i++)
    g_string_append (instructions, "<?a?>");
  g_autoptr (McxXml) xml = test_parse (instructions->str);
  g_assert_false (mcx_profile_check_cost (xml, &listed));
  test_assert_refusal (listed, MCX_ERROR_SIGNATURE, "limit of work");
}

static void
test_own (void)
{
  static const gchar *const documents[][2] = {
    { WHOLE, "URI=\"\"" },
    { BY_ID ("Id"), "URI=\"#doc\"" },
    { "<?a b?><!--c--><k:Outer xmlns:k='urn:k' a='&#10;é'><Inner>&#13;</Inner>"
      "</k:Outer>",
        "<KeyName>KgAAAQ==</KeyName>" },
  };
  McxXpk key = test_xpk (0, 32);

  for (gsize i = 0; i < G_N_ELEMENTS (documents); i++) {
    g_autoptr (McxXml) xml = test_parse (documents[i][0]);

    g_assert_true (mcx_signature_add (xmlDocGetRootElement (xml), &key, NULL));
    g_autofree gchar *text = test_take_string (mcx_xml_write_exact (xml));
    test_assert_contains (text, documents[i][1]);
    assert_verifies (text);
  }
}

static void
test_cannot_sign (void)
{
  g_autoptr (McxXml) xml = test_parse ("<a xmlns='relative'><b/></a>");
  g_autoptr (GError) no_id = NULL, no_form = NULL;
  xmlNode *root = xmlDocGetRootElement (xml);
  McxXpk key = test_xpk (0, 16);

  g_assert_false (mcx_signature_add (root->children, &key, &no_id));
  test_assert_refusal (no_id, MCX_ERROR_MALFORMED, "needs an Id");
  g_assert_false (mcx_signature_add (root, &key, &no_form));
  test_assert_refusal (no_form, MCX_ERROR_MALFORMED, "absolute URI");
  g_assert_null (mcx_signature_find (root));
}

static void
test_detached (void)
{
  static const struct {
    Shape shape;
    const gchar *body, *words;
  } cases[] = {
    { { WHOLE, "cid:a%20b@c", "", "<a />\r\n" }, "<a />\r\n" },
    { { WHOLE, "CID:a b@c", "", "no XML" }, "no XML" },
    { { WHOLE, "cid:a%20b@c", EXCLUSIVE, "<a></a>" }, "<a /><!---->\r\n" },
    { { WHOLE, "cid:a%20b@c", COMMENTS, "<a><!--b--></a>" },
        "<a><!--b--></a>" },
    { { WHOLE, "cid:a%20b@c", COMMENTS, "<a></a>" }, "<a><!--b--></a>",
        "altered" },
    { { WHOLE, "cid:a%20b@c", "", "<a />\r\n" }, "<a />\n", "altered" },
    { { WHOLE, "cid:a%20b@c", "", "<a />" }, "", "altered" },
    { { WHOLE, "cid:a%20b@c", EXCLUSIVE, "<a></a>" }, "<b/>", "altered" },
    { { WHOLE, "cid:other", "", "<a/>" }, "<a/>", "must refer to cid:a b@c" },
    { { WHOLE, "", ENVELOPED }, WHOLE, "must refer to cid:a b@c" },
  };
  McxXpk key = test_xpk (0, 32);

  for (gsize i = 0; i < G_N_ELEMENTS (cases); i++) {
    g_autofree gchar *text = sign_as_peer (&cases[i].shape);
    g_autoptr (McxXml) xml = test_parse (text);
    g_autoptr (GError) error = NULL;
    McxBody body = { "a b@c", test_text (cases[i].body) };
    gint index = mcx_signature_verify_detached (
        mcx_signature_find (xmlDocGetRootElement (xml)), &body, &key, 1,
        &error);

    if (cases[i].words)
      test_assert_refusal (error, MCX_ERROR_SIGNATURE, cases[i].words);
    else
      g_assert_no_error (error);
    g_assert_cmpint (index, ==, cases[i].words ? -1 : 0);
  }
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  g_test_add_func ("/signature/peers-shapes-verify-until-altered", test_peers);
  g_test_add_func ("/signature/may-cover-comments", test_comments);
  g_test_add_func ("/signature/wrapping-and-weak-forms-fail", test_refusals);
  g_test_add_func ("/signature/a-short-mac-fails", test_short_mac);
  g_test_add_func ("/signature/the-mac-is-checked-first", test_mac_first);
  g_test_add_func ("/signature/does-not-cover-itself", test_inside_signature);
  g_test_add_func ("/signature/covers-all-around-the-root", test_around_root);
  g_test_add_func ("/signature/namespaces-are-bounded", test_namespaces);
  g_test_add_func ("/signature/depth-counts-as-work", test_depth);
  g_test_add_func ("/signature/long-lists-count-as-work", test_long_lists);
  g_test_add_func ("/signature/ours-verify-once-written", test_own);
  g_test_add_func ("/signature/a-failure-adds-nothing", test_cannot_sign);
  g_test_add_func ("/signature/a-cid-covers-its-body", test_detached);
  return g_test_run ();
}
