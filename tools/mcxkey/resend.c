/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* revoke and forward, which both send a known key again. */
#include <string.h>

#include "base/input-limits.h"
#include "base/text.h"
#include "cli/input.h"
#include "guk-ids.h"
#include "inbox.h"
#include "issued.h"
#include "mikey/open/claims.h"
#include "origin.h"
#include "outbox.h"
#include "recipients.h"

typedef struct {
  McxSendArguments send;
  GStrv files;
  gchar *key_id;
  GStrv trusted_signers;
  GStrv trusted_servers;
} Arguments;

#define FIELD(name) offsetof (Arguments, name)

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
find_origin (const Arguments *args, const McxIdentity *identity,
    McxOrigin *origin, GError **error)
{
  g_autofree gchar *issued = mcx_issued_get_folder (args->send.identity);
  guint32 id = 0;

  if (!args->files && !args->key_id)
    return mcx_usage_fail (error, "FILE or --key-id must name the key");
  if (args->key_id && !mcx_key_id_parse (args->key_id, &id, NULL))
    return mcx_usage_fail (error, "--key-id takes eight hex digits");

  McxOriginQuery query = { args->files, args->key_id ? (gint64) id : -1,
    identity, issued, args->trusted_signers, args->trusted_servers };
  return mcx_origin_find (&query, origin, error);
}

static gboolean
check_is_live (const McxKeyData *key, gint64 now, GError **error)
{
  if (key->revoked)
    return mcx_fail (error, MCX_ERROR_REVOKED,
        "key %08x is revoked; create a new one", key->id);
  if (key->expiry && key->expiry <= now / G_USEC_PER_SEC)
    return mcx_fail (error, MCX_ERROR_STALE,
        "key %08x has expired; create a new one", key->id);
  return TRUE;
}

/* A message for another user is not verified, which is enough for a warning. */
static void
add_recipient_of (GBytes *bytes, const McxKeyData *key, GStrvBuilder *members)
{
  g_auto (McxMessage) message = { 0 };
  g_auto (McxClaims) claims = { 0 };

  if (bytes && mcx_message_parse (bytes, &message, NULL) &&
      mcx_claims_gather (&message, &claims, NULL, NULL) &&
      claims.responder.uri && claims.rand.size == key->rand_size &&
      memcmp (claims.rand.data, key->rand, key->rand_size) == 0)
    g_strv_builder_add (members, claims.responder.uri);
}

static void
warn_of_guk_ids (const Arguments *args, const McxOrigin *origin, GStrv to)
{
  g_autoptr (GStrvBuilder) builder = g_strv_builder_new ();

  if (origin->members)
    g_strv_builder_addv (builder, (const gchar **) origin->members);
  for (GStrv path = args->files; path && *path; path++) {
    /* A pipe cannot be read again. */
    if (g_str_equal (*path, "-") ||
        !g_file_test (*path, G_FILE_TEST_IS_REGULAR | G_FILE_TEST_IS_DIR))
      continue;
    g_autoptr (GPtrArray) items = mcx_inbox_read ((gchar *[]){ *path, NULL });

    for (guint i = 0; i < items->len; i++)
      add_recipient_of (
          ((McxInboxItem *) items->pdata[i])->message, &origin->key, builder);
  }
  g_auto (GStrv) members = g_strv_builder_end (builder);

  mcx_guk_ids_warn (&origin->key, members, to,
      "Create a new key for the whole group, or let only one of each pair "
      "talk");
}

static gboolean
resend (
    const Arguments *args, gboolean revoke, McxOutput *output, GError **error)
{
  const McxSendArguments *send = &args->send;
  gint64 now = g_get_real_time ();
  g_auto (McxOrigin) origin = { 0 };
  McxKeyData *key = &origin.key;
  g_autoptr (McxIdentity) identity = mcx_input_identity (send->identity, error);

  if (!identity || !find_origin (args, identity, &origin, error) ||
      (!revoke && !check_is_live (key, now, error)))
    return FALSE;

  gboolean to_members = revoke && !send->to && !send->to_file;
  g_auto (GStrv) to = mcx_recipients_gather (
      to_members ? origin.members : send->to, send->to_file, error);
  if (!to)
    return FALSE;

  if (!revoke)
    warn_of_guk_ids (args, &origin, to);
  key->revoked = revoke;
  /* 0 means the timestamp (E.6.4), which would make an old key the newest. */
  if (!key->activation)
    key->activation = key->created / G_USEC_PER_SEC;
  McxOutbox outbox = { send, key, identity,
    send->user ? send->user : key->owner, to, now };
  return mcx_outbox_send (&outbox, output, error);
}

static gboolean
run_revoke (gconstpointer arguments, McxOutput *output, GError **error)
{
  return resend (arguments, TRUE, output, error);
}

static gboolean
run_forward (gconstpointer arguments, McxOutput *output, GError **error)
{
  return resend (arguments, FALSE, output, error);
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
  .arguments_size = sizeof (Arguments),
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
  .arguments_size = sizeof (Arguments),
  .has_secrets = TRUE,
  .run = run_forward,
};
