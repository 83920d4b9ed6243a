/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* revoke and forward, which both send a known key again. */
#include "base/input-limits.h"
#include "base/text.h"
#include "cli/input.h"
#include "mcxkey.h"
#include "read-messages.h"
#include "write-messages.h"

typedef struct {
  McxSendArguments send;
  GStrv files;
  gchar *key_id;
  GStrv trusted_signers;
  GStrv trusted_servers;
} ResendArguments;

#define FIELD(name) offsetof (ResendArguments, name)

static const McxOption options[] = {
  { NULL, "FILE", MCX_OPTION_PATHS, FIELD (files),
      "messages of the key: a file, a folder, or -" },
  { "key-id", "ID", MCX_OPTION_TEXT, FIELD (key_id),
      "the key, among several in FILE or those that the identity has sent" },
  { "trusted-signers", "URIS", MCX_OPTION_URIS, FIELD (trusted_signers),
      "who else may have issued the key", .max = MCX_MAX_SIGNERS },
  { "trusted-servers", "URIS", MCX_OPTION_URIS, FIELD (trusted_servers),
      "the same, for a CSK, MKFC, MuSiK or MSCCK only",
      .max = MCX_MAX_SIGNERS },
  MCX_SEND_OPTIONS,
  { 0 },
};

static gboolean
find_key (const ResendArguments *args, const McxIdentity *identity,
    McxFoundKey *found, GError **error)
{
  guint32 id = 0;

  if (!args->files && !args->key_id)
    return mcx_usage_fail (error, "FILE or --key-id must name the key");
  if (args->key_id && !mcx_key_id_parse (args->key_id, &id, NULL))
    return mcx_usage_fail (error, "--key-id takes eight hex digits");

  McxKeySearch search = { identity, args->send.identity[0],
    .key_id = args->key_id ? (gint64) id : -1, args->trusted_signers,
    args->trusted_servers };
  return mcxkey_find_key (args->files, search, found, error);
}

static gboolean
run_revoke (gconstpointer arguments, McxOutput *output, GError **error)
{
  const ResendArguments *args = arguments;
  const McxSendArguments *send = &args->send;
  gint64 now = g_get_real_time ();
  g_auto (McxFoundKey) found = { 0 };
  g_autoptr (McxIdentity) identity = mcx_input_identity (send->identity, error);

  if (!identity || !find_key (args, identity, &found, error))
    return FALSE;
  mcx_issuer_revoke (&found.key);

  g_auto (GStrv) to = mcxkey_read_recipients (
      send->to || send->to_file ? send->to : found.members, send->to_file,
      error);
  return to &&
      mcxkey_send_key (send, &found.key, identity, to, now, output, error);
}

static gboolean
run_forward (gconstpointer arguments, McxOutput *output, GError **error)
{
  const ResendArguments *args = arguments;
  const McxSendArguments *send = &args->send;
  gint64 now = g_get_real_time ();
  g_auto (McxFoundKey) found = { 0 };
  g_autoptr (GPtrArray) warnings = g_ptr_array_new_with_free_func (g_free);
  g_autoptr (McxIdentity) identity = mcx_input_identity (send->identity, error);

  if (!identity || !find_key (args, identity, &found, error) ||
      !mcx_issuer_forward (&found.key, now, error))
    return FALSE;

  g_auto (GStrv) to = mcxkey_read_recipients (send->to, send->to_file, error);
  if (!to)
    return FALSE;
  mcx_issuer_warn_of_guk_ids (&found, to, warnings);
  mcxkey_print_warnings (warnings);
  return mcxkey_send_key (send, &found.key, identity, to, now, output, error);
}

const McxCommand mcxkey_revoke = {
  .name = "revoke",
  .summary = "withdraw a key",
  .description = "Writes a revocation of the key for each recipient, by "
                 "default for all to whom it was sent. Any member's message, "
                 "or --key-id, names a key that this identity made; another "
                 "GMS's key needs a message that the identity can open.",
  .examples = "mcxkey revoke keys --identity gms --out keys",
  .options = options,
  .arguments_size = sizeof (ResendArguments),
  .has_secrets = TRUE,
  .run = run_revoke,
};

const McxCommand mcxkey_forward = {
  .name = "forward",
  .summary = "send a key to further recipients",
  .description = "Encrypts the key of the given messages to new recipients (TS "
                 "33.179 7.3.5.3). A revoked or expired key is refused.",
  .examples =
      "mcxkey forward keys --identity gms --to sip:eve@example.org --out keys",
  .options = options,
  .arguments_size = sizeof (ResendArguments),
  .has_secrets = TRUE,
  .run = run_forward,
};
