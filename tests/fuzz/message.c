/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* An I_MESSAGE: parsed, shown as `mcxkey inspect` does, opened, and stored. */
#include <json-glib/json-glib.h>

#include "fuzz.h"
#include "keyring/rules/signer-trust.h"
#include "keyring/store/admission.h"
#include "mcxkey/inspect/describe.h"
#include "mikey/open/open.h"
#include "support/lab.h"

/* The linker sends all that the tool would print here. */
__typeof__ (mcx_console_write) check_output __asm__("__wrap_mcx_console_write");

void
check_output (FILE *stream, const gchar *text)
{
  g_autofree gchar *joined = g_strdelimit (g_strdup (text), "\n", ' ');

  fuzz_check_line (joined);
  if (text[0] == '{') {
    g_autoptr (JsonNode) json = json_from_string (text, NULL);
    g_assert_nonnull (json);
  }
}

/* Gives all of a lab's users one identity, so that every route is open. */
static const McxIdentity *
get_identity (void)
{
  static const gchar *const folders[] = { FUZZ_IDENTITIES "/bob",
    FUZZ_IDENTITIES "/bob-2036", FUZZ_IDENTITIES "/server", NULL };
  static McxIdentity *identity;

  if (!identity)
    identity = mcx_identity_load (folders, NULL);
  g_assert_nonnull (identity);
  return identity;
}

/* The second time, the key meets itself. */
static void
store_twice (McxKeyData *data)
{
  g_autoptr (McxKey) key = mcx_key_new_take (data);
  GError *error = NULL;
  McxStore store;

  mcx_store_init (&store);
  store.trust.now = TEST_TIME;
  for (guint i = 0; i < 2; i++)
    fuzz_check_outcome (
        mcx_store_put (&store, &store.trust, key, NULL, &error), &error);
  g_assert_nonnull (mcx_store_lookup (&store, key->data.id));
  mcx_store_remove_group (&store, TEST_GROUP);
  store.trust.now = G_MAXINT32;
  mcx_store_advance (&store);
  mcx_store_clear (&store);
}

static void
open_message (GBytes *bytes, McxOutput *output)
{
  static const gchar *const signers[] = { TEST_GMS, TEST_ALICE, NULL };
  McxTrust trust = { signers, .max_age = G_MAXINT32, .now = TEST_TIME };
  g_autoptr (GPtrArray) notes = g_ptr_array_new_with_free_func (g_free);
  g_auto (McxKeyData) key = { 0 };
  GError *error = NULL;
  gboolean opened = mcx_message_open (
      bytes, get_identity (), mcx_trust_admit, &trust, &key, notes, &error);

  fuzz_check_outcome (opened, &error);
  if (!opened) {
    g_assert_cmpmem (
        &key.secret, sizeof key.secret, &MCX_SECRET_INIT, sizeof key.secret);
    return;
  }
  g_assert_true (mcx_rules_may_issue (&trust, &key, NULL));
  g_assert_cmpuint (key.rand_size, >=, MCX_MIN_RAND_SIZE);
  mcx_output_strings (output, "notes", notes->pdata, notes->len);
  mcx_describe_key_parameters (&key, output);
  store_twice (&key);
}

int
LLVMFuzzerTestOneInput (const guint8 *data, gsize size)
{
  g_autoptr (GBytes) bytes = g_bytes_new_static (data, size);
  g_autoptr (McxOutput) output =
      mcx_output_new (size % 2 ? MCX_OUTPUT_JSON : 0);
  g_auto (McxMessage) message = { 0 };
  GError *error = NULL;

  fuzz_check_outcome (mcx_message_parse (bytes, &message, &error), &error);
  if (message.header_size > 0)
    mcx_describe_message (&message, output);
  open_message (bytes, output);
  mcx_output_print (output);
  return 0;
}
