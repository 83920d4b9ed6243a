/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "jwt.h"

#include <cjose/jws.h>
#include <openssl/err.h>
#include <string.h>

#include "base/input-limits.h"
#include "base/text.h"

#define MIN_RSA_BITS 2048U /* RFC 7518, 3.3 */

typedef struct {
  const gchar *name;
  GChecksumType hash;
  cjose_jwk_ec_curve curve_id;
  const gchar *curve; /* NULL for RSA */
  gsize signature_size; /* on a curve */
} JwsAlgorithm;

gchar *
mcx_base64url_encode (gconstpointer data, gsize size)
{
  gchar *text = g_base64_encode (data, size);

  g_strdelimit (text, "+", '-');
  g_strdelimit (text, "/", '_');
  return g_strdelimit (text, "=", '\0');
}

GBytes *
mcx_base64url_decode (const gchar *text, gsize size)
{
  g_autoptr (McxSecretText) plain = g_strndup (text, size);

  g_strdelimit (plain, "-", '+');
  g_strdelimit (plain, "_", '/');
  return mcx_base64_decode (plain, size);
}

static const JwsAlgorithm algorithms[] = {
  { "RS256", G_CHECKSUM_SHA256 },
  { "RS384", G_CHECKSUM_SHA384 },
  { "RS512", G_CHECKSUM_SHA512 },
  { "PS256", G_CHECKSUM_SHA256 },
  { "PS384", G_CHECKSUM_SHA384 },
  { "PS512", G_CHECKSUM_SHA512 },
  { "ES256", G_CHECKSUM_SHA256, CJOSE_JWK_EC_P_256, "P-256", 64 },
  { "ES384", G_CHECKSUM_SHA384, CJOSE_JWK_EC_P_384, "P-384", 96 },
  { "ES512", G_CHECKSUM_SHA512, CJOSE_JWK_EC_P_521, "P-521", 132 },
};

typedef struct {
  cjose_jwk_t *jwk;
  gchar *id; /* or NULL */
  const JwsAlgorithm *only; /* NULL where any of RSA will do */
} JwksKey;

struct McxJwks {
  JwksKey keys[MCX_MAX_JWKS_KEYS];
  guint count;
};

/* NULL for any other than RS, PS and ES: none and HMAC above all. */
static const JwsAlgorithm *
find_algorithm (const gchar *name)
{
  for (gsize i = 0; i < G_N_ELEMENTS (algorithms); i++)
    if (g_strcmp0 (algorithms[i].name, name) == 0)
      return &algorithms[i];
  return NULL;
}

static const JwsAlgorithm *
find_curve (const gchar *curve)
{
  for (gsize i = 0; curve && i < G_N_ELEMENTS (algorithms); i++)
    if (g_strcmp0 (algorithms[i].curve, curve) == 0)
      return &algorithms[i];
  return NULL;
}

/* Empty where the member is absent or damaged. */
static GByteArray *
get_number (json_t *member, const gchar *name)
{
  const gchar *text = mcx_json_get_string (member, name);
  GBytes *bytes = text ? mcx_base64url_decode (text, strlen (text)) : NULL;

  return bytes ? g_bytes_unref_to_array (bytes) : g_byte_array_new ();
}

static gsize
count_bits (const GByteArray *number)
{
  for (guint i = 0; i < number->len; i++)
    if (number->data[i] != 0)
      return 8 * (number->len - i - 1) + g_bit_storage (number->data[i]);
  return 0;
}

static cjose_jwk_t *
import_rsa (json_t *member)
{
  g_autoptr (GByteArray) n = get_number (member, "n");
  g_autoptr (GByteArray) e = get_number (member, "e");
  cjose_jwk_rsa_keyspec spec = { e->data, e->len, n->data, n->len };

  /* Under an exponent of 1 anybody can sign. */
  return count_bits (n) >= MIN_RSA_BITS && count_bits (e) > 1
      ? cjose_jwk_create_RSA_spec (&spec, NULL)
      : NULL;
}

static cjose_jwk_t *
import_point (json_t *member, cjose_jwk_ec_curve curve)
{
  g_autoptr (GByteArray) x = get_number (member, "x");
  g_autoptr (GByteArray) y = get_number (member, "y");
  cjose_jwk_ec_keyspec spec = { curve, NULL, 0, x->data, x->len, y->data,
    y->len };

  return cjose_jwk_create_EC_spec (&spec, NULL);
}

/* RFC 7517, 4.2 and 4.3 */
static gboolean
is_for_signatures (json_t *member)
{
  return (!mcx_json_has (member, "use") ||
             mcx_json_has_item (member, "use", "sig")) &&
      (!mcx_json_has (member, "key_ops") ||
          mcx_json_has_item (member, "key_ops", "verify"));
}

/* Passes over a key that is of no use (RFC 7517, 5). */
static void
add_key (McxJwks *self, json_t *member)
{
  const gchar *type = mcx_json_get_string (member, "kty");
  const gchar *name = mcx_json_get_string (member, "alg");
  const JwsAlgorithm *curve = find_curve (mcx_json_get_string (member, "crv"));
  JwksKey key = { .only = find_algorithm (name) };

  if (!is_for_signatures (member) || (name && !key.only))
    return;
  ERR_set_mark ();
  if (g_strcmp0 (type, "RSA") == 0 && !(key.only && key.only->curve)) {
    key.jwk = import_rsa (member);
  } else if (g_strcmp0 (type, "EC") == 0 && curve &&
      (!key.only || key.only == curve)) {
    key.jwk = import_point (member, curve->curve_id);
    key.only = curve;
  }
  ERR_pop_to_mark ();
  if (key.jwk) {
    key.id = g_strdup (mcx_json_get_string (member, "kid"));
    self->keys[self->count++] = key;
  }
}

McxJwks *
mcx_jwks_parse (GBytes *json, GError **error)
{
  g_autoptr (json_t) set =
      mcx_json_parse (mcx_reader_from_bytes (json), "the JWK Set", error);

  if (!set)
    return NULL;
  json_t *members = json_object_get (set, "keys");
  gsize count = json_array_size (members);
  if (count > MCX_MAX_JWKS_KEYS)
    return mcx_fail_null (error, MCX_ERROR_LIMIT,
        "the JWK Set holds more than the limit of %u keys", MCX_MAX_JWKS_KEYS);

  g_autoptr (McxJwks) self = g_new0 (McxJwks, 1);
  if (!json_is_array (members))
    add_key (self, set);
  for (gsize i = 0; i < count; i++)
    add_key (self, json_array_get (members, i));
  if (self->count == 0)
    return mcx_fail_null (error, MCX_ERROR_MALFORMED,
        "the JWK Set holds no signing key of use: RSA of %u bits or more, or "
        "EC on P-256, P-384 or P-521",
        MIN_RSA_BITS);
  return g_steal_pointer (&self);
}

void
mcx_jwks_free (McxJwks *jwks)
{
  for (guint i = 0; jwks && i < jwks->count; i++) {
    cjose_jwk_release (jwks->keys[i].jwk);
    g_free (jwks->keys[i].id);
  }
  g_free (jwks);
}

/* cjose would leave OpenSSL's errors for the thread's next user. */
static gboolean
verifies (cjose_jws_t *jws, const JwksKey *key)
{
  ERR_set_mark ();
  gboolean good = cjose_jws_verify (jws, key->jwk, NULL);
  ERR_pop_to_mark ();
  return good;
}

/* Verifies @jws under each key that suits @algorithm and @key_id, which may be
 * NULL. Fails with no-key, since newer keys might help. */
static gboolean
verify_with_keys (const McxJwks *jwks, cjose_jws_t *jws,
    const JwsAlgorithm *algorithm, const gchar *key_id, GError **error)
{
  gboolean tried = FALSE;

  for (const JwksKey *key = jwks->keys; key < jwks->keys + jwks->count; key++) {
    if (key_id && key->id && strcmp (key_id, key->id) != 0)
      continue;
    if (key->only ? key->only != algorithm : algorithm->curve != NULL)
      continue;
    if (verifies (jws, key))
      return TRUE;
    tried = TRUE;
  }

  if (tried)
    return mcx_fail (
        error, MCX_ERROR_NO_KEY, "the token's signature does not verify");
  return mcx_fail (error, MCX_ERROR_NO_KEY,
      "the issuer has no key%s%.64s for the token's signature by %s",
      key_id ? " " : "", key_id ? key_id : "", algorithm->name);
}

enum {
  HEADER,
  CLAIMS,
  SIGNATURE,
  N_PARTS
};

G_DEFINE_AUTOPTR_CLEANUP_FUNC (cjose_jws_t, cjose_jws_release)

/* NULL unless @token has three parts, and this one is base64url. */
static GBytes *
decode_part (const gchar *token, guint index)
{
  const gchar *part = token;
  guint count = 1;

  for (const gchar *c = token; *c; c++)
    if (c - token == MCX_MAX_TOKEN_SIZE)
      return NULL;
    else if (*c == '.' && count++ == index)
      part = c + 1;
  return count == N_PARTS ? mcx_base64url_decode (part, strcspn (part, "."))
                          : NULL;
}

static json_t *
parse_part (const gchar *token, guint index)
{
  g_autoptr (GBytes) json = decode_part (token, index);

  if (!json)
    return NULL;
  /* RFC 8725, 3.7: unlike a file, it has but one encoding. */
  McxReader text = mcx_reader_from_bytes (json);
  return g_utf8_validate_len ((const gchar *) text.data, text.size, NULL)
      ? mcx_json_parse (text, "", NULL)
      : NULL;
}

static const JwsAlgorithm *
check_header (json_t *header, GError **error)
{
  const gchar *name = mcx_json_get_string (header, "alg");
  const JwsAlgorithm *algorithm = find_algorithm (name);

  if (!algorithm)
    return mcx_fail_null (error, MCX_ERROR_TOKEN,
        "the token's algorithm is %.16s; it must be signed by RS, PS or ES "
        "with 256, 384 or 512",
        name ? name : "missing");
  /* RFC 7515, 4.1.11: no extension is known here. */
  if (mcx_json_has (header, "crit"))
    return mcx_fail_null (error, MCX_ERROR_TOKEN,
        "the token has a critical header (crit), which is not supported");
  return algorithm;
}

/* The header's jwk, jku, x5c and x5u are the sender's word, and never read. */
static gboolean
check_signature (const gchar *token, json_t *header, gsize size,
    const McxJwks *jwks, GError **error)
{
  const JwsAlgorithm *algorithm = check_header (header, error);

  if (!algorithm)
    return FALSE;
  g_autoptr (cjose_jws_t) jws = cjose_jws_import (token, strlen (token), NULL);
  /* cjose reads the header for itself, and must find what was judged. */
  if (!jws || (algorithm->curve && size != algorithm->signature_size) ||
      g_strcmp0 (cjose_header_get (cjose_jws_get_protected (jws), "alg", NULL),
          algorithm->name) != 0)
    return mcx_fail (error, MCX_ERROR_TOKEN,
        "the token's signature is not in the form of %s", algorithm->name);
  return verify_with_keys (
      jwks, jws, algorithm, mcx_json_get_string (header, "kid"), error);
}

static gboolean
fail_at (GError **error, const gchar *fault, gint64 when, gint64 now)
{
  g_autofree gchar *time = mcx_time_format (when);
  g_autofree gchar *clock = mcx_time_format (now);

  return mcx_fail (error, MCX_ERROR_TOKEN,
      "the token %s %s, and the clock here says %s", fault, time, clock);
}

static gboolean
check_claims (json_t *claims, const gchar *issuer, gint64 now, GError **error)
{
  const gchar *named = mcx_json_get_string (claims, "iss");
  gint64 end, start = 0;

  if (!named || g_strcmp0 (named, issuer) != 0)
    return mcx_fail (error, MCX_ERROR_TOKEN,
        "the token's issuer (iss) is %.200s, not %s", named ? named : "missing",
        issuer);
  if (!mcx_json_get_seconds (claims, "exp", &end))
    return mcx_fail (
        error, MCX_ERROR_TOKEN, "the token has no expiry time (exp)");
  if (mcx_json_has (claims, "nbf") &&
      (!mcx_json_get_seconds (claims, "nbf", &start) ||
          start == MCX_JSON_LAST_SECOND))
    return mcx_fail (error, MCX_ERROR_TOKEN, "the token's nbf is not a time");
  if (now >= end + MCX_JWT_LEEWAY)
    return fail_at (error, "expired at", end, now);
  if (now < start - MCX_JWT_LEEWAY)
    return fail_at (error, "is not valid before", start, now);
  return TRUE;
}

json_t *
mcx_jwt_verify (const gchar *token, const McxJwks *jwks, const gchar *issuer,
    gint64 now, GError **error)
{
  /* Each part is known to be sound before cjose sees it. */
  g_autoptr (json_t) header = parse_part (token, HEADER);
  g_autoptr (json_t) claims = parse_part (token, CLAIMS);
  g_autoptr (GBytes) signature = decode_part (token, SIGNATURE);

  if (!header || !claims || !signature)
    return mcx_fail_null (error, MCX_ERROR_TOKEN,
        "the token is not a signed, unencrypted JWT of at most %u bytes",
        MCX_MAX_TOKEN_SIZE);
  if (!check_signature (
          token, header, g_bytes_get_size (signature), jwks, error) ||
      !check_claims (claims, issuer, now, error))
    return NULL;
  return g_steal_pointer (&claims);
}

json_t *
mcx_jwt_peek (const gchar *token)
{
  return parse_part (token, CLAIMS);
}

gboolean
mcx_jwt_hash_matches (
    const gchar *token, const gchar *claim, const gchar *value)
{
  g_autoptr (json_t) header = parse_part (token, HEADER);
  const JwsAlgorithm *algorithm = header ? check_header (header, NULL) : NULL;
  guint8 digest[64];
  gsize size = sizeof digest;

  if (!algorithm || !claim)
    return FALSE;
  g_autoptr (GChecksum) hash = g_checksum_new (algorithm->hash);
  g_checksum_update (hash, (const guchar *) value, -1);
  g_checksum_get_digest (hash, digest, &size);
  g_autoptr (GBytes) half = g_bytes_new (digest, size / 2);
  g_autoptr (GBytes) given = mcx_base64url_decode (claim, strlen (claim));
  return given && g_bytes_equal (given, half);
}
