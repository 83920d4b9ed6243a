/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The lab KMS's paths and claims, and when it fetches its issuer's keys. */
#include <cjose/cjose.h>
#include <stdlib.h>
#include <string.h>

#include "labkms/http-server.h"
#include "labkms/serve/access-token.h"
#include "labkms/serve/service.h"

#define ROOT MCX_KMS_ROOT_PATH
#define NOW G_GINT64_CONSTANT (1800000000)
#define SCOPE "3gpp:mcptt:key_management_server"

G_DEFINE_AUTOPTR_CLEANUP_FUNC (cjose_header_t, cjose_header_release)
G_DEFINE_AUTOPTR_CLEANUP_FUNC (cjose_jws_t, cjose_jws_release)

static void
test_good_paths (void)
{
  static const struct {
    const gchar *url;
    McxKmsKind kind;
    const gchar *user;
    gint64 time;
  } cases[] = {
    { ROOT "/init/?a=b/c", MCX_KMS_INIT },
    { "https://[::1]:1" ROOT "/certcache/0", MCX_KMS_CERT_CACHE },
    { ROOT "/keyprov/", MCX_KMS_KEY_PROV },
    { ROOT "/keyprov/tel:+1%2f%252F", MCX_KMS_KEY_PROV, "tel:+1/%2F" },
    { ROOT "/keyprov/sip%3Auser%40example.org/D6B4323200000000",
        MCX_KMS_KEY_PROV, "sip:user@example.org", 1393144754 },
    { ROOT "/keyprov/a/ffffffffffffffff", MCX_KMS_KEY_PROV, "a", 2085978495 },
    { ROOT "/keyprov/a/0000000000000000", MCX_KMS_KEY_PROV, "a", 2085978496 },
  };

  for (gsize i = 0; i < G_N_ELEMENTS (cases); i++) {
    g_auto (McxLabRoute) route = { 0 };

    g_assert_true (mcx_lab_route_parse (cases[i].url, &route, NULL));
    g_assert_cmpint (route.kind, ==, cases[i].kind);
    g_assert_cmpstr (route.user, ==, cases[i].user);
    g_assert_cmpint (route.time, ==, cases[i].time);
  }
}

static void
assert_bad_paths (const gchar *const *urls, gboolean found)
{
  for (; *urls; urls++) {
    g_auto (McxLabRoute) route = { 0 };
    g_autoptr (GError) error = NULL;

    g_test_message ("%s", *urls);
    g_assert_false (mcx_lab_route_parse (*urls, &route, &error));
    g_assert_nonnull (error);
    g_assert_cmpint (route.kind != MCX_KMS_N_KINDS, ==, found);
  }
}

static void
test_bad_paths (void)
{
  static const gchar *const nowhere[] = { "", "*", "/", ROOT, ROOT "/",
    ROOT "//", ROOT "//init", ROOT "/Init", ROOT "/initial", ROOT "/init/1",
    ROOT "/keyprov%2Fa", ROOT "/keyprov/a/b/c", ROOT "/certcache/1/2",
    "/a" ROOT "/init", "http://[" ROOT "/init", NULL };
  static const gchar *const malformed[] = { ROOT "/keyprov/a%00b",
    ROOT "/keyprov/a%", ROOT "/keyprov/%ff", ROOT "/keyprov/a%20b",
    ROOT "/keyprov//D6B4323200000000", ROOT "/keyprov/a/D6B43232",
    ROOT "/keyprov/a/D6B432320000000000", ROOT "/keyprov/a/0xB4323200000000",
    ROOT "/certcache/-1", ROOT "/certcache/1x", NULL };

  assert_bad_paths (nowhere, FALSE);
  assert_bad_paths (malformed, TRUE);
}

static gboolean
grants (const gchar *scope, const gchar *user)
{
  g_autofree gchar *json =
      g_strdup_printf ("{\"scope\":%s,\"mcptt_id\":%s}", scope, user);
  g_autoptr (json_t) claims = json_loads (json, 0, NULL);
  g_autofree gchar *granted = mcx_claims_get_key_user (claims, NULL);

  return granted != NULL;
}

static void
test_scopes (void)
{
  static const gchar *const good[] = { "\"" SCOPE "\"",
    "\"openid  3gpp:mc:ptt_key_management_service x\"",
    "\"3gpp:mc:video_key_management_service\"",
    "[1,\"3gpp:mc:data_key_management_service\"]" };
  static const gchar *const bad[] = { "\"\"", "null", "true", "{}", "[]",
    "\"x" SCOPE "\"", "\"" SCOPE "2\"", "\"openid," SCOPE "\"",
    "\"3GPP:mcptt:key_management_server\"", "[[\"" SCOPE "\"]]",
    "\"3gpp:mc:ptt_service 3gpp:mcptt:group_management_server\"" };
  static const gchar *const bad_users[] = { "\"\"", "null", "1", "[\"a\"]",
    "\"a \"", "\"a\\n\"" };

  for (gsize i = 0; i < G_N_ELEMENTS (good); i++)
    g_assert_true (grants (good[i], "\"a\""));
  for (gsize i = 0; i < G_N_ELEMENTS (bad); i++)
    g_assert_false (grants (bad[i], "\"a\""));
  for (gsize i = 0; i < G_N_ELEMENTS (bad_users); i++)
    g_assert_false (grants (good[0], bad_users[i]));
}

/* An issuer with three keys, of which it publishes one, and a gate on it. */
typedef struct {
  McxServer *server;
  gchar *url;
  cjose_jwk_t *keys[3];
  gint published; /* atomic; -1 for an outage */
  gint fetches; /* atomic */
  McxTokenVerifier *gate;
} Issuer;

static void
publish (const McxServerRequest *request, McxServerReply *reply, gpointer data)
{
  Issuer *issuer = data;
  gint published = g_atomic_int_get (&issuer->published);
  gchar *text;

  if (g_str_equal (request->target, "/keys")) {
    g_atomic_int_inc (&issuer->fetches);
    if (published < 0)
      return;
    g_autofree gchar *key =
        cjose_jwk_to_json (issuer->keys[published], FALSE, NULL);
    text = g_strdup_printf ("{\"keys\":[%s]}", key);
  } else {
    text = g_strdup_printf (
        "{\"issuer\":\"http://%s\",\"jwks_uri\":\"http://%s/keys\","
        "\"authorization_endpoint\":\"http://%s/a\","
        "\"token_endpoint\":\"http://%s/t\"}",
        request->host, request->host, request->host, request->host);
  }
  reply->status = 200;
  reply->body = g_bytes_new_take (text, strlen (text));
}

static void
issuer_start (Issuer *issuer, gconstpointer unused)
{
  for (gsize i = 0; i < G_N_ELEMENTS (issuer->keys); i++) {
    issuer->keys[i] = cjose_jwk_create_EC_random (CJOSE_JWK_EC_P_256, NULL);
    cjose_jwk_set_kid (issuer->keys[i], (gchar[]){ "abc"[i], 0 }, 1, NULL);
  }
  issuer->server = mcx_server_start (
      &(McxServerSettings){ "127.0.0.1" }, publish, issuer, NULL);
  issuer->url = g_strdup_printf (
      "http://127.0.0.1:%u", mcx_server_get_port (issuer->server));
  issuer->gate = mcx_token_verifier_new (
      &(McxTokenVerifierSettings){ issuer->url }, NOW, NULL);
  g_assert_nonnull (issuer->gate);
}

static void
issuer_stop (Issuer *issuer, gconstpointer unused)
{
  mcx_token_verifier_free (issuer->gate);
  mcx_server_free (issuer->server);
  g_free (issuer->url);
  for (gsize i = 0; i < G_N_ELEMENTS (issuer->keys); i++)
    cjose_jwk_release (issuer->keys[i]);
}

/* Whether a token under @key, with @more claims, passes @later than NOW. */
static gboolean
passes (Issuer *issuer, guint key, const gchar *more, gint64 later)
{
  g_autoptr (cjose_header_t) header = cjose_header_new (NULL);
  g_autofree gchar *json = g_strdup_printf (
      "{\"iss\":\"%s\",\"exp\":1900000000%s}", issuer->url, more);
  const gchar *token = NULL;

  cjose_header_set (header, "alg", "ES256", NULL);
  cjose_header_set (
      header, "kid", cjose_jwk_get_kid (issuer->keys[key], NULL), NULL);
  g_autoptr (cjose_jws_t) jws = cjose_jws_sign (
      issuer->keys[key], header, (guint8 *) json, strlen (json), NULL);
  g_assert_true (cjose_jws_export (jws, &token, NULL));
  g_autoptr (json_t) claims =
      mcx_token_verifier_verify (issuer->gate, token, NOW + later, NULL);
  return claims != NULL;
}

static void
test_unknown_keys (Issuer *issuer, gconstpointer unused)
{
  g_assert_true (passes (issuer, 0, "", 0));
  g_atomic_int_set (&issuer->published, 1);
  g_assert_true (passes (issuer, 1, "", 0));
  g_atomic_int_set (&issuer->published, 2);
  for (gint later = 0; later < MCX_JWKS_FETCH_PAUSE; later++)
    g_assert_false (passes (issuer, 2, "", later));
  g_assert_cmpint (g_atomic_int_get (&issuer->fetches), ==, 2);
  g_assert_true (passes (issuer, 2, "", MCX_JWKS_FETCH_PAUSE));
}

/* As when a provider for labs starts again. */
static void
test_reused_key_id (Issuer *issuer, gconstpointer unused)
{
  cjose_jwk_set_kid (issuer->keys[1], "a", 1, NULL);
  g_atomic_int_set (&issuer->published, 1);
  g_assert_true (passes (issuer, 1, "", 0));
  g_assert_false (passes (issuer, 0, "", 0));
}

static void
test_old_keys (Issuer *issuer, gconstpointer unused)
{
  g_atomic_int_set (&issuer->published, -1);
  g_assert_true (passes (issuer, 0, "", MCX_JWKS_LIFETIME - 1));
  g_assert_cmpint (g_atomic_int_get (&issuer->fetches), ==, 1);
  g_assert_true (passes (issuer, 0, "", MCX_JWKS_LIFETIME));
  g_atomic_int_set (&issuer->published, 1);
  g_assert_false (
      passes (issuer, 0, "", MCX_JWKS_LIFETIME + MCX_JWKS_FETCH_PAUSE));
}

static void
test_spelling_of_issuer (Issuer *issuer, gconstpointer unused)
{
  g_autofree gchar *slashed = g_strconcat (issuer->url, "/", NULL);

  mcx_token_verifier_free (issuer->gate);
  issuer->gate = mcx_token_verifier_new (
      &(McxTokenVerifierSettings){ slashed }, NOW, NULL);
  g_assert_true (passes (issuer, 0, "", 0));
}

static void
test_id_tokens (Issuer *issuer, gconstpointer unused)
{
  static const gchar *const marks[] = { ",\"nonce\":\"n\"",
    ",\"at_hash\":\"h\"", ",\"c_hash\":\"h\"", ",\"typ\":\"ID\"",
    ",\"token_use\":\"id\"", ",\"typ\":\"Refresh\"", ",\"typ\":\"Offline\"",
    ",\"token_use\":\"refresh\"", ",\"tokenName\":\"id_token\"",
    ",\"tokenName\":\"refresh_token\"", ",\"ati\":\"1\"" };

  for (gsize i = 0; i < G_N_ELEMENTS (marks); i++)
    g_assert_false (passes (issuer, 0, marks[i], 0));
  g_assert_true (passes (issuer, 0, ",\"nonce\":\"n\",\"client_id\":\"c\"", 0));
  g_assert_true (passes (issuer, 0, ",\"nonce\":\"n\",\"typ\":\"Bearer\"", 0));
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  g_test_add_func ("/serve/a-path-gives-its-user-and-time", test_good_paths);
  g_test_add_func ("/serve/a-bad-path-is-told-from-none", test_bad_paths);
  g_test_add_func ("/serve/a-scope-counts-as-a-whole-word", test_scopes);
  g_test_add ("/serve/an-unknown-key-is-fetched-at-a-bounded-rate", Issuer,
      NULL, issuer_start, test_unknown_keys, issuer_stop);
  g_test_add ("/serve/a-new-key-under-an-old-id-is-fetched", Issuer, NULL,
      issuer_start, test_reused_key_id, issuer_stop);
  g_test_add ("/serve/a-key-outlasts-an-outage-but-not-its-withdrawal", Issuer,
      NULL, issuer_start, test_old_keys, issuer_stop);
  g_test_add ("/serve/tokens-bear-the-issuer-as-it-spells-itself", Issuer, NULL,
      issuer_start, test_spelling_of_issuer, issuer_stop);
  g_test_add ("/serve/an-id-or-refresh-token-is-no-access-token", Issuer, NULL,
      issuer_start, test_id_tokens, issuer_stop);
  return g_test_run ();
}
