/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What a provider sends, and token files: JWK Sets, JWTs and a redirect's
 * query. The first line is the keys for the JWT on the second. */
#include <string.h>

#include "fuzz.h"
#include "provision/login/grant.h"

static void
read_token_file (McxReader input)
{
  GError *error = NULL;
  g_autoptr (McxTokens) tokens = mcx_tokens_parse (input, "input", &error);

  fuzz_check_outcome (tokens != NULL, &error);
  if (tokens)
    fuzz_check_line (tokens->access_token);
}

static void
verify (const gchar *keys, const gchar *token)
{
  g_autoptr (GBytes) json = g_bytes_new_static (keys, strlen (keys));
  GError *error = NULL;
  g_autoptr (McxJwks) jwks = mcx_jwks_parse (json, &error);
  g_autoptr (McxTokens) tokens = g_new (McxTokens, 1);

  *tokens = (McxTokens){ g_strdup ("https://example.org"), g_strdup ("mcx"),
    .nonce = g_strdup ("n") };
  fuzz_check_outcome (jwks != NULL, &error);
  if (jwks && token)
    fuzz_check_outcome (
        mcx_id_token_accept (tokens, token, "abc", jwks, 1000, &error), &error);
}

/* Whatever is written into a form comes out of it the same. */
static void
pass_through_form (const gchar *text)
{
  const McxFormField fields[] = { { "field", text }, { NULL } };
  g_autoptr (McxSecretText) form = mcx_form_encode (fields);
  g_autoptr (GHashTable) again = mcx_form_decode (form);
  g_autoptr (GHashTable) direct = mcx_form_decode (text);

  g_assert_cmpstr (
      g_hash_table_lookup (again, "field"), ==, *text ? text : NULL);
  g_assert_true (!direct || g_hash_table_size (direct) <= strlen (text));
}

int
LLVMFuzzerTestOneInput (const guint8 *data, gsize size)
{
  g_autofree gchar *text =
      g_strndup (size > 0 ? (const gchar *) data : "", size);
  g_auto (GStrv) lines = g_strsplit (text, "\n", 3);

  read_token_file ((McxReader){ data, size });
  if (lines[0])
    verify (lines[0], lines[1]);
  pass_through_form (text);
  return 0;
}
