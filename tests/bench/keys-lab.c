/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "keys-lab.h"

#include "identity/loader.h"
#include "keyring/key-private.h"
#include "support/call.h"

void
bench_lab_run (
    const BenchLab *lab, const gchar *program, const gchar *arguments)
{
  g_autoptr (GStrvBuilder) builder = g_strv_builder_new ();
  g_auto (GStrv) words = g_strsplit (arguments, " ", -1);
  gint status;

  g_strv_builder_add (builder, program);
  g_strv_builder_addv (builder, (const gchar **) words);

  g_auto (GStrv) argv = g_strv_builder_end (builder);
  g_assert_true (g_spawn_sync (lab->folder, argv, NULL,
      G_SPAWN_SEARCH_PATH | G_SPAWN_STDOUT_TO_DEV_NULL, NULL, NULL, NULL, NULL,
      &status, NULL));
  g_assert_cmpint (status, ==, 0);
}

GBytes *
bench_lab_seal (
    const BenchLab *lab, const McxKeyData *key, const gchar *recipient)
{
  const McxSealOptions options = { .recipient = recipient,
    .time = g_get_real_time () };
  GBytes *message = mcx_message_seal (key, lab->gms, &options, NULL);

  g_assert_nonnull (message);
  return message;
}

gchar *
bench_to_base64 (GBytes *bytes)
{
  McxReader reader = mcx_reader_from_bytes (bytes);

  return g_base64_encode (reader.data, reader.size);
}

static McxIdentity *
issue (const BenchLab *lab, const gchar *user, const gchar *name)
{
  g_autofree gchar *path = g_build_filename (lab->folder, name, NULL);
  g_autofree gchar *arguments = g_strdup_printf (
      "kms issue kms %s --partner partner --out %s", user, name);

  bench_lab_run (lab, lab->mcxkey, arguments);
  McxIdentity *identity =
      mcx_identity_load ((const gchar *[]){ path, NULL }, NULL);
  g_assert_nonnull (identity);
  return identity;
}

static void
make_gmk (McxKeyData *key)
{
  g_assert_true (mcx_key_data_init_random (key, MCX_KEY_TYPE_GMK, NULL));
  g_strfreev (key->groups);
  key->groups = g_strsplit (TEST_GROUP, " ", -1);
}

static gchar *
make_message (const BenchLab *lab, guint index)
{
  g_auto (McxKeyData) key = { 0 };

  make_gmk (&key);
  g_autoptr (GBytes) message = bench_lab_seal (lab, &key, TEST_BOB);
  return bench_to_base64 (message);
}

static gchar *
make_recipient (const BenchLab *lab, guint index)
{
  return g_strdup_printf ("sip:member%u@example.org", index);
}

static void
write_lines (const BenchLab *lab, const gchar *name, guint count,
    gchar *(*make_line) (const BenchLab *, guint))
{
  g_autofree gchar *path = g_build_filename (lab->folder, name, NULL);
  g_autoptr (GString) text = g_string_new (NULL);

  for (guint i = 0; i < count; i++) {
    g_autofree gchar *line = make_line (lab, i);

    g_string_append_printf (text, "%s\n", line);
  }
  g_assert_true (g_file_set_contents (path, text->str, -1, NULL));
}

static gchar *
make_packet (const BenchLab *lab)
{
  g_autoptr (McxKeyring) keyring = mcx_keyring_new ();
  McxKeyData copy = { 0 };

  mcx_key_data_copy (&lab->gmk, &copy);
  g_autoptr (McxKey) key = mcx_key_new_take (&copy);
  g_assert_true (mcx_keyring_add_key (keyring, key, NULL));

  g_autoptr (McxSender) sender = mcx_sender_new (keyring, NULL);
  g_autofree gchar *ledger = g_build_filename (lab->folder, "ledger", NULL);
  g_auto (McxScope) scope = MCX_SCOPE_INIT;
  scope.user = g_strdup (TEST_ALICE);
  test_sender_use_ledger (sender, ledger);
  mcx_sender_configure (sender, &scope, &(McxSenderOptions){ 0 });

  g_autoptr (GBytes) packet = test_talk (sender, TEST_SSRC, 1);
  return bench_to_base64 (packet);
}

void
bench_lab_init (BenchLab *lab, const gchar *mcxkey)
{
  *lab = (BenchLab){ mcxkey, g_dir_make_tmp ("mcx-bench-XXXXXX", NULL) };
  g_assert_nonnull (lab->folder);
  bench_lab_run (lab, mcxkey, "kms init kms --uri " TEST_KMS);
  bench_lab_run (lab, mcxkey, "kms init partner --uri " TEST_PARTNER_KMS);
  lab->gms = issue (lab, TEST_GMS, "gms");
  lab->bob = issue (lab, TEST_BOB, "bob");
  write_lines (lab, "messages", BENCH_N_MESSAGES, make_message);
  write_lines (lab, "recipients", BENCH_N_RECIPIENTS, make_recipient);
  make_gmk (&lab->gmk);
  lab->message = bench_lab_seal (lab, &lab->gmk, TEST_BOB);
  lab->packet = make_packet (lab);
}

void
bench_lab_clear (BenchLab *lab)
{
  g_assert_true (g_spawn_sync (NULL,
      (gchar **) (const gchar *[]){ "rm", "-r", lab->folder, NULL }, NULL,
      G_SPAWN_SEARCH_PATH, NULL, NULL, NULL, NULL, NULL, NULL));
  g_free (lab->folder);
  mcx_identity_unref (lab->gms);
  mcx_identity_unref (lab->bob);
  mcx_key_data_clear (&lab->gmk);
  g_bytes_unref (lab->message);
  g_free (lab->packet);
}
