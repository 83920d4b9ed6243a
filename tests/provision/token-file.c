/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The forms of a token file, and what a login may replace. */
#include "provision/login/token-file.h"

#include <string.h>

#include "base/file.h"
#include "support/data.h"

/* Its claims are {"mcptt_id":"sip:a@b"}. */
#define JWT_START "e30.eyJtY3B0dF9p"
#define JWT_END "ZCI6InNpcDphQGIifQ.c2ln"
#define JWT JWT_START JWT_END

/* Version 1, which every later release must read. */
#define RECORD(more) \
  "{\"format\":\"mcx-login\",\"version\":1,\"issuer\":\"http://127.0.0.1\"," \
  "\"client_id\":\"mcx\",\"subject\":\"c\",\"user\":\"sip:c@d\"," \
  "\"access_token\":\"abc\",\"obtained\":1,\"expires\":0" more "}"

static const struct {
  const gchar *content, *token, *user;
  gboolean replaceable;
} forms[] = {
  { JWT, JWT, "sip:a@b", TRUE },
  { "\n " JWT " \r\n\r\n", JWT, "sip:a@b", TRUE },
  { "Bearer " JWT "\n", JWT, "sip:a@b", TRUE },
  { "authorization: bearer\t" JWT "\r", JWT, "sip:a@b", TRUE },
  { "\"" JWT "\"\n", JWT, "sip:a@b", TRUE },
  { JWT_START "\r\n  " JWT_END "\r\n", JWT, "sip:a@b", TRUE },
  { "mF_9.B5f-4.1JqM\n", "mF_9.B5f-4.1JqM" },
  { "Bearer0\n", "Bearer0" },
  { "0000000a:00112233445566778899aabbccddeeff",
      "0000000a:00112233445566778899aabbccddeeff" },
  { "{\"access_token\":\"" JWT "\",\"token_type\":\"Bearer\"}", JWT, "sip:a@b",
      TRUE },
  { "{\"access_token\":\"a\\/b\",\"id_token\":\"" JWT "\"}", "a/b", "sip:a@b" },
  { RECORD (",\"later\":[]"), "abc", "sip:c@d", TRUE },
};

static const struct {
  const gchar *content, *words;
  gboolean replaceable;
} faults[] = {
  { "", "is empty", TRUE },
  { "Bearer \n", "no access token" },
  { "two words", "no access token" },
  { "two\nlines", "no access token" },
  { JWT "\n" JWT, "no access token" },
  { "caf\xc3\xa9", "no access token" },
  { "{}", "no access token" },
  { "{\"access_token\":7}", "no access token" },
  { "{\"access_token\":\"a\\r\\nX: y\"}", "no access token" },
  { "{\"access_token\":\"abc", "not JSON" },
  { "{\"error\":\"invalid_grant\"}", "error, invalid_grant" },
  { RECORD (",\"version\":2"), "another version", TRUE },
  { RECORD (",\"user\":null"), "lost its user", TRUE },
  { RECORD (",\"expires\":true"), "lost its times", TRUE },
  { RECORD (",\"expires\":60"), "at 1970-01-01T00:01:00Z; log in again", TRUE },
};

static gchar *
save (const TestDir *dir, const gchar *text, const gchar *encoding)
{
  gchar *path = g_build_filename (dir, "token", NULL);
  gsize size;
  g_autofree gchar *bytes = encoding
      ? g_convert (text, -1, encoding, "UTF-8", NULL, &size, NULL)
      : g_strdup (text);

  g_assert_true (mcx_file_write (
      path, bytes, encoding ? size : strlen (text), MCX_FILE_REPLACE, NULL));
  return path;
}

static void
test_forms (void)
{
  static const gchar *const encodings[] = { NULL, "UTF-8", "UTF-16LE",
    "UTF-16BE" };
  g_autoptr (TestDir) dir = test_dir_new ();

  for (gsize i = 0; i < G_N_ELEMENTS (forms); i++)
    for (gsize j = 0; j < G_N_ELEMENTS (encodings); j++) {
      g_autofree gchar *text =
          g_strconcat (j > 0 ? "\xef\xbb\xbf" : "", forms[i].content, NULL);
      g_autofree gchar *path = save (dir, text, encodings[j]);
      g_autoptr (McxTokens) tokens =
          mcx_token_file_load (path, NULL, FALSE, NULL, NULL);

      g_assert_cmpstr (tokens->access_token, ==, forms[i].token);
      g_assert_cmpstr (tokens->user, ==, forms[i].user);
      g_assert_cmpint (
          mcx_token_file_check_target (path, NULL), ==, forms[i].replaceable);
    }
}

static void
test_faults (void)
{
  g_autoptr (TestDir) dir = test_dir_new ();

  for (gsize i = 0; i < G_N_ELEMENTS (faults); i++) {
    g_autofree gchar *path = save (dir, faults[i].content, NULL);
    g_autoptr (GError) error = NULL;

    g_assert_null (mcx_login_get_access_token (path, NULL, NULL, &error));
    g_assert_error (error, MCX_ERROR, MCX_ERROR_TOKEN);
    if (!strstr (error->message, faults[i].words))
      g_assert_cmpstr (error->message, ==, faults[i].words);
    g_assert_cmpint (
        mcx_token_file_check_target (path, NULL), ==, faults[i].replaceable);
  }
}

static void
test_refused_without_refresh (void)
{
  g_autoptr (TestDir) dir = test_dir_new ();
  g_autofree gchar *path = save (dir, RECORD (""), NULL);
  g_autoptr (McxSecretText) token =
      mcx_login_get_access_token (path, "abc", NULL, NULL);

  g_assert_cmpstr (token, ==, "abc");
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  g_test_add_func ("/token-file/each-form-gives-its-token", test_forms);
  g_test_add_func ("/token-file/each-fault-is-named", test_faults);
  g_test_add_func ("/token-file/a-refused-token-without-refresh-comes-again",
      test_refused_without_refresh);
  return g_test_run ();
}
