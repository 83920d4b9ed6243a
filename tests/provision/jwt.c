/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* JWTs, their keys and the rules for ID tokens: all that a real provider would
 * not send. In the tables, ' stands for ". */
#include <cjose/cjose.h>
#include <string.h>

#include "base/input-limits.h"
#include "provision/login/grant.h"

#define NOW 1000
#define ISSUER "https://idms.example.org"
#define VALID "'iss':'" ISSUER "','exp':2000"
#define GOOD (-1)

typedef enum {
  RSA2048,
  RSA2040,
  P256,
  OTHER_P256,
  P384,
  P521,
  N_KEYS
} KeyName;

static cjose_jwk_t *keys[N_KEYS];

static gchar *
to_json (const gchar *text)
{
  return g_strdelimit (g_strdup (text), "'", '"');
}

static gchar *
sign_bytes (const cjose_jwk_t *key, const gchar *alg, const gchar *name,
    const gchar *value, gconstpointer claims, gsize size)
{
  cjose_header_t *header = cjose_header_new (NULL);
  const gchar *compact;

  g_assert_true (cjose_header_set (header, "alg", alg, NULL));
  g_assert_true (!name || cjose_header_set (header, name, value, NULL));
  cjose_jws_t *jws = cjose_jws_sign (key, header, claims, size, NULL);
  g_assert_true (cjose_jws_export (jws, &compact, NULL));
  gchar *token = g_strdup (compact);
  cjose_jws_release (jws);
  cjose_header_release (header);
  return token;
}

static gchar *
sign (const cjose_jwk_t *key, const gchar *alg, const gchar *name,
    const gchar *value, const gchar *claims)
{
  g_autofree gchar *json = to_json (claims);

  return sign_bytes (key, alg, name, value, json, strlen (json));
}

/* The public half of a key, with further @members, which take precedence. */
static gchar *
publish (KeyName key, const gchar *members)
{
  g_autofree gchar *jwk = cjose_jwk_to_json (keys[key], FALSE, NULL);

  *strrchr (jwk, '}') = '\0';
  return g_strconcat (jwk, *members ? "," : "", members, "}", NULL);
}

static McxJwks *
parse_set (const gchar *list, GError **error)
{
  g_autofree gchar *set = g_strconcat ("{'keys':[", list, "]}", NULL);
  gchar *json = to_json (set);
  g_autoptr (GBytes) bytes = g_bytes_new_take (json, strlen (json));

  return mcx_jwks_parse (bytes, error);
}

static McxJwks *
make_set (KeyName key, const gchar *members)
{
  g_autofree gchar *jwk = publish (key, members);
  McxJwks *jwks = parse_set (jwk, NULL);

  g_assert_nonnull (jwks);
  return jwks;
}

static void
check_outcome (gboolean passed, GError *error, gint code, const gchar *words)
{
  if (code == GOOD)
    g_assert_no_error (error);
  else
    g_assert_error (error, MCX_ERROR, code);
  g_assert_cmpint (passed, ==, code == GOOD);
  if (error && !strstr (error->message, words))
    g_assert_cmpstr (error->message, ==, words);
}

static void
expect (const gchar *token, const McxJwks *jwks, gint code, const gchar *words)
{
  g_autoptr (GError) error = NULL;
  g_autoptr (json_t) claims = mcx_jwt_verify (token, jwks, ISSUER, NOW, &error);

  check_outcome (claims != NULL, error, code, words);
}

static void
test_key_must_suit (void)
{
  static const struct {
    const gchar *alg;
    KeyName signer, published;
    const gchar *members;
    gint code;
    const gchar *words;
  } rows[] = {
    { "RS256", RSA2048, RSA2048, "'kid':'k','use':'sig'", GOOD },
    { "RS384", RSA2048, RSA2048, "'alg':'RS384'", GOOD },
    { "RS512", RSA2048, RSA2048, "'key_ops':['verify'],'x5c':['MII=']", GOOD },
    { "PS256", RSA2048, RSA2048, "", GOOD },
    { "PS384", RSA2048, RSA2048, "", GOOD },
    { "PS512", RSA2048, RSA2048, "", GOOD },
    { "ES256", P256, P256, "'alg':'ES256'", GOOD },
    { "ES384", P384, P384, "", GOOD },
    { "ES512", P521, P521, "", GOOD },
    { "ES256", OTHER_P256, P256, "'kid':'k'", MCX_ERROR_NO_KEY, "not verify" },
    { "ES256", OTHER_P256, P256, "", MCX_ERROR_NO_KEY, "not verify" },
    { "ES256", P256, P256, "'kid':'old'", MCX_ERROR_NO_KEY, "no key k" },
    { "ES256", P256, RSA2048, "'kid':'k'", MCX_ERROR_NO_KEY, "no key" },
    { "RS256", RSA2048, P256, "'kid':'k'", MCX_ERROR_NO_KEY, "no key" },
    { "ES384", P384, P256, "'kid':'k'", MCX_ERROR_NO_KEY, "no key" },
    { "ES384", P256, P256, "'kid':'k'", MCX_ERROR_TOKEN, "form of ES384" },
    { "PS256", RSA2048, RSA2048, "'alg':'RS256'", MCX_ERROR_NO_KEY, "no key" },
  };

  for (gsize i = 0; i < G_N_ELEMENTS (rows); i++) {
    g_autoptr (McxJwks) jwks = make_set (rows[i].published, rows[i].members);
    g_autofree gchar *token =
        sign (keys[rows[i].signer], rows[i].alg, "kid", "k", "{" VALID "}");

    expect (token, jwks, rows[i].code, rows[i].words);
  }
}

static void
test_unfit_keys (void)
{
  static const struct {
    KeyName key;
    const gchar *members;
  } rows[] = {
    { RSA2040, "" },
    { RSA2048, "'e':'AQ'" },
    { RSA2048, "'n':'A=AA'" },
    { RSA2048, "'use':'enc'" },
    { RSA2048, "'key_ops':['encrypt']" },
    { RSA2048, "'alg':'RSA-OAEP'" },
    { RSA2048, "'alg':'ES256'" },
    { RSA2048, "'kty':'oct','k':'AAAA'" },
    { P256, "'kty':'OKP','crv':'Ed25519'" },
    { P256, "'crv':'P-384'" },
    { P256, "'alg':'ES384'" },
    { P256, "'y':'AQ'" },
    { P256, "'x':7" },
  };
  g_autofree gchar *token =
      sign (keys[P256], "ES256", NULL, NULL, "{" VALID "}");
  g_autofree gchar *other = publish (OTHER_P256, "");
  g_autofree gchar *good = publish (P256, "");

  for (gsize i = 0; i < G_N_ELEMENTS (rows); i++) {
    g_autofree gchar *jwk = publish (rows[i].key, rows[i].members);
    g_autofree gchar *list = g_strjoin (",", jwk, "null", other, good, NULL);
    g_autoptr (GError) error = NULL;
    g_autoptr (McxJwks) alone = parse_set (jwk, &error);
    g_autoptr (McxJwks) mixed = parse_set (list, NULL);

    check_outcome (alone != NULL, error, MCX_ERROR_MALFORMED, "no signing key");
    expect (token, mixed, GOOD, NULL);
  }
}

static void
test_headers (void)
{
  g_autoptr (McxJwks) jwks = make_set (P256, "");
  g_autofree gchar *public = publish (P256, "");
  g_autofree gchar *own = publish (OTHER_P256, "");
  cjose_jwk_t *secret =
      cjose_jwk_create_oct_spec ((guint8 *) public, strlen (public), NULL);
  g_autofree gchar *hmac = sign (secret, "HS256", NULL, NULL, "{" VALID "}");
  g_autofree gchar *critical =
      sign (keys[P256], "ES256", "crit", "b64", "{" VALID "}");
  g_autofree gchar *carried =
      sign (keys[OTHER_P256], "ES256", "jwk", own, "{" VALID "}");
  g_autofree gchar *typed =
      sign (keys[P256], "ES256", "typ", "at+jwt", "{" VALID "}");
  g_autofree gchar *none =
      g_strconcat ("eyJhbGciOiJub25lIn0", strchr (hmac, '.'), NULL);

  strrchr (none, '.')[1] = '\0';
  expect (typed, jwks, GOOD, NULL);
  expect (none, jwks, MCX_ERROR_TOKEN, "algorithm is none");
  expect (hmac, jwks, MCX_ERROR_TOKEN, "algorithm is HS256");
  expect (critical, jwks, MCX_ERROR_TOKEN, "crit");
  expect (carried, jwks, MCX_ERROR_NO_KEY, "not verify");
  cjose_jwk_release (secret);
}

/* The last digit of a signature has bits that carry nothing. */
static void
test_damage (void)
{
  static const gchar changes[] = "A=. "; /* and its NUL */
  g_autoptr (McxJwks) jwks = make_set (RSA2048, "");
  g_autofree gchar *token =
      sign (keys[RSA2048], "RS256", NULL, NULL, "{" VALID "}");

  for (gsize i = 0; token[i + 1]; i++)
    for (const gchar *c = changes; c < changes + sizeof changes; c++) {
      g_autofree gchar *copy = g_strdup (token);

      copy[i] = *c;
      g_autoptr (json_t) claims =
          mcx_jwt_verify (copy, jwks, ISSUER, NOW, NULL);
      g_assert_cmpint (claims != NULL, ==, token[i] == *c);
    }
}

static void
test_claims (void)
{
  static const struct {
    const gchar *claims, *words;
  } rows[] = {
    { "{" VALID ",'exp':971,'nbf':1030}" },
    { "{" VALID ",'exp':1.5e3,'name':'\\ud83d\\ude00 [{\\''}" },
    { "{" VALID ",'exp':1e300,'nbf':999.5,'iccid':89014103211118510720}" },
    { "{" VALID ",'exp':970}", "expired at 1970-01-01T00:16:10Z" },
    { "{" VALID ",'exp':-9223372036854775808}", "no expiry" },
    { "{" VALID ",'nbf':1031}", "not valid before" },
    { "{" VALID ",'nbf':[]}", "nbf" },
    { "{" VALID ",'nbf':99999999999999999999}", "nbf" },
    { "{" VALID ",'exp':null}", "no expiry" },
    { "{'iss':'" ISSUER "'}", "no expiry" },
    { "{'exp':2000}", "(iss) is missing" },
    { "{" VALID ",'iss':'" ISSUER "/'}", "(iss)" },
    { "{" VALID ",'iss':['" ISSUER "']}", "(iss)" },
    { "{" VALID ",'iss':'" ISSUER "\\u0000.example.net'}", "not a signed" },
    { "{'exp':2000,'iss\\u0000x':'" ISSUER "'}", "not a signed" },
    { "{" VALID ",'name':'\\ud800x'}", "not a signed" },
    { "{" VALID "}{}", "not a signed" },
    { "{" VALID "/* comment */}", "not a signed" },
    { "[]", "not a signed" },
  };
  g_autoptr (McxJwks) jwks = make_set (P256, "");

  for (gsize i = 0; i < G_N_ELEMENTS (rows); i++) {
    g_autofree gchar *token =
        sign (keys[P256], "ES256", NULL, NULL, rows[i].claims);

    expect (token, jwks, rows[i].words ? MCX_ERROR_TOKEN : GOOD, rows[i].words);
  }
}

static void
test_encoding (void)
{
  g_autoptr (McxJwks) jwks = make_set (P256, "");
  g_autofree gchar *json = to_json ("{" VALID "}");
  g_autofree gunichar2 *wide = g_utf8_to_utf16 (json, -1, NULL, NULL, NULL);
  g_autofree gchar *token =
      sign_bytes (keys[P256], "ES256", NULL, NULL, wide, 2 * strlen (json));

  expect (token, jwks, MCX_ERROR_TOKEN, "not a signed");
}

static void
test_limits (void)
{
  g_autoptr (McxJwks) jwks = make_set (P256, "");
  g_autofree gchar *filler = g_strnfill (MCX_MAX_TOKEN_SIZE, 'a');
  g_autofree gchar *large =
      sign (keys[P256], "ES256", "x", filler, "{" VALID "}");
  g_autoptr (GString) nest = g_string_new ("");
  g_autoptr (GString) many = g_string_new ("0");

  expect (large, jwks, MCX_ERROR_TOKEN, "at most");
  /* The set and its list are two levels. */
  for (guint depth = 3; depth <= MCX_MAX_JSON_DEPTH + 1; depth++) {
    g_autoptr (GError) error = NULL;

    g_string_append_c (g_string_prepend_c (nest, '['), ']');
    g_assert_null (parse_set (nest->str, &error));
    g_assert_cmpint (
        error->code == MCX_ERROR_LIMIT, ==, depth > MCX_MAX_JSON_DEPTH);
  }
  for (guint count = 2; count <= MCX_MAX_JWKS_KEYS + 1; count++) {
    g_autoptr (GError) error = NULL;

    g_assert_null (parse_set (g_string_append (many, ",0")->str, &error));
    g_assert_cmpint (
        error->code == MCX_ERROR_LIMIT, ==, count > MCX_MAX_JWKS_KEYS);
  }
}

#define LATER VALID ",'aud':'mcx','iat':1000,'sub':'alice'"
#define FIRST LATER ",'nonce':'n','mcptt_id':'sip:alice@example.org'"
#define X64 "xxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxx"

/* The hash is the left half of SHA-256 of "abc" (FIPS 180-4). */
static const struct {
  gboolean refresh;
  const gchar *claims, *words;
} id_tokens[] = {
  { FALSE, FIRST },
  { FALSE, FIRST ",'aud':['mcx'],'iat':1030" },
  { FALSE, FIRST ",'aud':['kms','mcx'],'azp':'mcx'" },
  { FALSE, FIRST ",'at_hash':'ungWv48Bz-pBQUDeXa4iIw'" },
  { FALSE, FIRST ",'at_hash':'ungWv48Bz-pBQUDeXa4iJw'", "at_hash" },
  { FALSE, FIRST ",'at_hash':''", "at_hash" },
  { FALSE, FIRST ",'at_hash':1", "at_hash" },
  { FALSE, FIRST ",'aud':'mcx2'", "(aud)" },
  { FALSE, FIRST ",'aud':[],'azp':'mcx'", "(aud)" },
  { FALSE, FIRST ",'aud':['kms','mcx']", "(azp)" },
  { FALSE, FIRST ",'azp':'other'", "(azp)" },
  { FALSE, FIRST ",'iss':'https://example.net'", "(iss)" },
  { FALSE, FIRST ",'exp':900", "expired" },
  { FALSE, FIRST ",'iat':null", "(iat)" },
  { FALSE, FIRST ",'iat':1031", "31 s ahead" },
  { FALSE, FIRST ",'nonce':'m'", "nonce" },
  { FALSE, LATER ",'mcptt_id':'sip:alice@example.org'", "nonce" },
  { FALSE, FIRST ",'sub':''", "(sub)" },
  { FALSE, FIRST ",'sub':'" X64 X64 X64 X64 "'", "(sub)" },
  { FALSE, LATER ",'nonce':'n'", "mcptt_id" },
  { FALSE, FIRST ",'mcptt_id':''", "mcptt_id" },
  { FALSE, FIRST ",'mcptt_id':7", "mcptt_id" },
  { TRUE, FIRST },
  { TRUE, LATER },
  { TRUE, FIRST ",'sub':'bob'", "(sub)" },
  { TRUE, FIRST ",'iss':'https://example.net'", "(iss)" },
  { TRUE, FIRST ",'nonce':'m'", "nonce" },
};

static void
test_id_tokens (void)
{
  g_autoptr (McxJwks) jwks = make_set (P256, "");

  for (gsize i = 0; i < G_N_ELEMENTS (id_tokens); i++) {
    const gchar *words = id_tokens[i].words;
    gboolean refresh = id_tokens[i].refresh;
    g_autofree gchar *claims = g_strdup_printf ("{%s}", id_tokens[i].claims);
    g_autofree gchar *token = sign (keys[P256], "ES256", NULL, NULL, claims);
    g_autoptr (McxTokens) tokens = g_new (McxTokens, 1);
    g_autoptr (GError) error = NULL;

    *tokens = (McxTokens){ g_strdup (ISSUER), g_strdup ("mcx"),
      .nonce = g_strdup ("n"), .subject = g_strdup (refresh ? "alice" : NULL),
      .user = g_strdup (refresh ? "sip:alice@example.org" : NULL) };
    gboolean passed =
        mcx_id_token_accept (tokens, token, "abc", jwks, NOW, &error);
    check_outcome (passed, error, words ? MCX_ERROR_TOKEN : GOOD, words);
    g_assert_cmpstr (
        tokens->user, ==, passed || refresh ? "sip:alice@example.org" : NULL);
  }
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  keys[RSA2048] = cjose_jwk_create_RSA_random (2048, NULL, 0, NULL);
  keys[RSA2040] = cjose_jwk_create_RSA_random (2040, NULL, 0, NULL);
  keys[P256] = cjose_jwk_create_EC_random (CJOSE_JWK_EC_P_256, NULL);
  keys[OTHER_P256] = cjose_jwk_create_EC_random (CJOSE_JWK_EC_P_256, NULL);
  keys[P384] = cjose_jwk_create_EC_random (CJOSE_JWK_EC_P_384, NULL);
  keys[P521] = cjose_jwk_create_EC_random (CJOSE_JWK_EC_P_521, NULL);

  g_test_add_func ("/jwt/the-key-must-suit-the-algorithm", test_key_must_suit);
  g_test_add_func ("/jwt/unfit-keys-are-passed-over", test_unfit_keys);
  g_test_add_func ("/jwt/a-header-cannot-choose-its-check", test_headers);
  g_test_add_func ("/jwt/any-change-or-truncation-is-refused", test_damage);
  g_test_add_func ("/jwt/issuer-and-times-must-hold", test_claims);
  g_test_add_func ("/jwt/claims-must-be-utf-8", test_encoding);
  g_test_add_func ("/jwt/size-depth-and-keys-are-bounded", test_limits);
  g_test_add_func ("/jwt/an-id-token-must-be-for-this-login", test_id_tokens);
  int status = g_test_run ();
  for (guint i = 0; i < N_KEYS; i++)
    cjose_jwk_release (keys[i]);
  return status;
}
