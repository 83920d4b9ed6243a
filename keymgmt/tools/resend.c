/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* revoke and forward, which both send a known key again. */
#include "cli/input.h"
#include "inbox.h"
#include "keyring/trust.h"
#include "mcxkey.h"
#include "mikey/open.h"
#include "outbox.h"
#include "recipients.h"

typedef struct {
  GStrv files;
  GStrv identity;
  GStrv to;
  gchar *to_file;
  gchar *out;
  GStrv trusted_signers;
  gchar *to_kms;
  gboolean hide_identities;
  gboolean to_self;
  gboolean force;
} Arguments;

#define FIELD(name) offsetof (Arguments, name)

static const McxOption options[] = {
  { NULL, "FILE", MCX_OPTION_PATHS, FIELD (files),
      "messages of one key: a file, a folder, or -", .required = TRUE },
  { "identity", "PATH", MCX_OPTION_PATHS, FIELD (identity),
      "the signer's KMS XML file, or folder of them", .required = TRUE },
  { "to", "USER", MCX_OPTION_URIS, FIELD (to), "the recipients' URIs",
      .greedy = TRUE },
  { "to-file", "FILE", MCX_OPTION_PATH, FIELD (to_file),
      "a file of recipients, one URI a line, or -" },
  { "out", "DIR", MCX_OPTION_PATH, FIELD (out),
      "the folder for the messages; - prints them, one a line",
      .required = TRUE },
  { "trusted-signers", "URIS", MCX_OPTION_URIS, FIELD (trusted_signers),
      "who else may have issued the key" },
  { "to-kms", "URI", MCX_OPTION_URI, FIELD (to_kms),
      "the recipients' KMS, as in create" },
  { "hide-identities", NULL, MCX_OPTION_FLAG, FIELD (hide_identities),
      "name both parties by their hashed UIDs (TS 33.179 E.7)" },
  { "to-self", NULL, MCX_OPTION_FLAG, FIELD (to_self),
      "let the signer open the new messages (TS 33.179 E.5)" },
  { "force", NULL, MCX_OPTION_FLAG, FIELD (force),
      "replace files of the same name" },
  { 0 },
};

/* What the given messages say together. */
typedef struct {
  McxKeyData key; /* of the newest */
  gboolean revoked; /* by any */
  gboolean hidden; /* the recipient of any */
  GStrvBuilder *recipients;
} Source;

static gboolean
admit (McxKeyData *key, gpointer trust, GError **error)
{
  return mcx_party_is (&key->initiator, key->owner) ||
      mcx_trust_admit (key, trust, error);
}

static gboolean
add_message (Source *source, McxInboxItem *item, const McxIdentity *identity,
    McxTrust *trust, GError **error)
{
  g_auto (McxKeyData) key = { 0 };

  if (!item->message ||
      !mcx_message_open (
          item->message, identity, admit, trust, &key, NULL, &item->error)) {
    if (g_error_matches (item->error, MCX_ERROR, MCX_ERROR_RECIPIENT))
      mcx_prefix_error (&item->error,
          "give a message to the signer, or one made with --to-self: ");
    g_propagate_error (error, g_steal_pointer (&item->error));
    return FALSE;
  }
  if (source->key.owner && source->key.id != key.id)
    return mcx_fail (error, MCX_ERROR_MALFORMED,
        "key %08x follows key %08x; give the messages of one key", key.id,
        source->key.id);
  source->revoked |= key.revoked;
  if (key.responder.uri)
    g_strv_builder_add (source->recipients, key.responder.uri);
  else
    source->hidden = TRUE;
  if (!source->key.owner || key.created > source->key.created) {
    mcx_key_data_clear (&source->key);
    mcx_key_data_copy (&key, &source->key);
  }
  return TRUE;
}

static gboolean
read_source (Source *source, const Arguments *args, const McxIdentity *identity,
    gint64 now, GError **error)
{
  g_autoptr (GPtrArray) items = mcx_inbox_read (args->files);
  McxTrust trust = { .signers = (const gchar *const *) args->trusted_signers,
    .now = now };

  for (guint i = 0; i < items->len; i++) {
    McxInboxItem *item = items->pdata[i];

    if (!add_message (source, item, identity, &trust, error)) {
      mcx_prefix_error (error, "%s: ", item->file);
      return FALSE;
    }
  }
  return TRUE;
}

static void
source_clear (Source *source)
{
  mcx_key_data_clear (&source->key);
  g_strv_builder_unref (source->recipients);
}

G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC (Source, source_clear)

static gboolean
resend (
    const Arguments *args, gboolean revoke, McxOutput *output, GError **error)
{
  gint64 now = g_get_real_time ();
  g_auto (Source) source = { .recipients = g_strv_builder_new () };
  McxKeyData *key = &source.key;
  g_autoptr (McxIdentity) identity = mcx_input_identity (args->identity, error);

  if (!identity ||
      !read_source (&source, args, identity, now / G_USEC_PER_SEC, error))
    return FALSE;
  if (!revoke && source.revoked)
    return mcx_fail (error, MCX_ERROR_REVOKED,
        "key %08x is revoked; create a new one", key->id);
  if (!revoke && key->expiry && key->expiry <= now / G_USEC_PER_SEC)
    return mcx_fail (error, MCX_ERROR_STALE,
        "key %08x has expired; create a new one", key->id);

  g_auto (GStrv) former = g_strv_builder_end (source.recipients);
  gboolean to_former = revoke && !args->to && !args->to_file && !source.hidden;
  g_auto (GStrv) to = mcx_recipients_gather (
      to_former ? former : args->to, args->to_file, error);
  if (!to)
    return FALSE;
  key->revoked = revoke;
  /* 0 means the timestamp (E.6.4), which would make an old key the newest. */
  if (!key->activation)
    key->activation = key->created / G_USEC_PER_SEC;

  McxOutbox outbox = {
    .key = key,
    .identity = identity,
    .options = { .signer = key->owner,
        .recipient_kms = args->to_kms,
        .time = now,
        .hide_identities = args->hide_identities,
        .to_self = args->to_self },
    .recipients = to,
    .folder = args->out,
    .force = args->force,
  };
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
  .description =
      "Writes a revocation of the key for each recipient, by default those of "
      "the given messages. The identity must be able to open them.",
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
