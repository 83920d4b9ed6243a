/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "known.h"

#include <string.h>

#include "base/text.h"
#include "crypto/field/field.h"
#include "crypto/libcrypto.h"
#include "support/data.h"

static void
add (TestSecrets *secrets, const gchar *name, TestSecretKind kind,
    gconstpointer bytes, gsize size)
{
  g_assert_cmpuint (secrets->count, <, TEST_MAX_SECRETS);
  TestSecret *secret = &secrets->each[secrets->count++];

  *secret = (TestSecret){ name, kind, .size = MIN (size, MCX_SECRET_SIZE) };
  memcpy (secret->bytes, (const guint8 *) bytes + size - secret->size,
      secret->size);
}

/* RFC 3711 4.3 with label 0: one block of AES, of the salt and zeros. */
static void
add_session_key (TestSecrets *secrets, const McxMasterKey *master)
{
  g_autoptr (EVP_CIPHER_CTX) aes = EVP_CIPHER_CTX_new ();
  guint8 block[MCX_SECRET_SIZE] = { 0 };
  int size = 0;

  memcpy (block, master->salt, sizeof master->salt);
  g_assert_true (EVP_EncryptInit (aes, EVP_aes_128_ecb (), master->key, NULL));
  g_assert_true (EVP_EncryptUpdate (aes, block, &size, block, sizeof block));
  add (secrets, "session key", TEST_SECRET_SESSION, block, sizeof block);
}

void
test_secrets_add_key (TestSecrets *secrets, const McxKeyData *key)
{
  const McxKeyTypeInfo *type = mcx_key_type_info (key->id);
  g_auto (McxMasterKey) master = { 0 };

  mcx_key_data_derive (key, type->cs_id[MCX_SERVICE_MCPTT],
      mcx_key_data_csb_id (key, TEST_ALICE), &master);
  add (secrets, type->name, TEST_SECRET_KEY, &key->secret, sizeof key->secret);
  add (secrets, "master key", TEST_SECRET_KEY, master.key, sizeof master.key);
  add (secrets, "master salt", TEST_SECRET_SALT, master.salt,
      sizeof master.salt);
  add_session_key (secrets, &master);
}

/* An identity does not give its RSK out, so this reads it from the XML. */
static void
add_rsk_in (TestSecrets *secrets, const gchar *xml)
{
  g_autoptr (GRegex) field =
      g_regex_new ("<UserDecryptKey[^>]*>([[:xdigit:]]+)<", 0, 0, NULL);
  g_autoptr (GMatchInfo) match = NULL;
  McxFp x;

  if (!g_regex_match (field, xml, 0, &match))
    return;
  g_autofree gchar *hex = g_match_info_fetch (match, 1);
  g_autoptr (GBytes) rsk = test_hex (hex);
  const guint8 *bytes = g_bytes_get_data (rsk, NULL);

  g_assert_cmpuint (g_bytes_get_size (rsk), ==, MCX_SAKKE_POINT_SIZE);
  add (secrets, "RSK", TEST_SECRET_IDENTITY, bytes, MCX_SAKKE_POINT_SIZE);
  add (secrets, "RSK as text", TEST_SECRET_XML, hex, strlen (hex));
  g_assert_true (mcx_fp_read (&x, bytes + 1) != 0);
  add (secrets, "RSK in limbs", TEST_SECRET_IDENTITY, &x, sizeof x);
}

void
test_secrets_add_user (TestSecrets *secrets, TestLab *lab, const gchar *user)
{
  const GPtrArray *key_sets = test_lab_identity (lab, user)->key_sets;
  const gchar *folder = test_lab_folder (lab, user);
  g_autoptr (GDir) files = g_dir_open (folder, 0, NULL);
  guint before = secrets->count;

  for (const gchar *name; (name = g_dir_read_name (files));) {
    g_autofree gchar *path = g_build_filename (folder, name, NULL);
    g_autofree gchar *xml = NULL;

    g_assert_true (g_file_get_contents (path, &xml, NULL, NULL));
    add_rsk_in (secrets, xml);
  }
  g_assert_cmpuint (secrets->count - before, ==, 3UL * key_sets->len);
  for (guint i = 0; i < key_sets->len; i++) {
    const McxEccsiKey *key = &((McxKeySet *) key_sets->pdata[i])->eccsi;

    add (secrets, "SSK", TEST_SECRET_IDENTITY, key->ssk, sizeof key->ssk);
  }
}

McxSecretText *
test_key_to_text (const McxKeyData *key)
{
  g_autoptr (McxSecretText) secret =
      mcx_hex_encode (key->secret.bytes, MCX_SECRET_SIZE);
  g_autofree gchar *rand = mcx_hex_encode (key->rand, key->rand_size);
  g_autofree gchar *id = g_strdup_printf ("%08x", key->id);

  return g_strjoin (":", id, secret, rand, NULL);
}
