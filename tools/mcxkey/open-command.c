/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "base/input-limits.h"
#include "base/text.h"
#include "cli/input.h"
#include "cli/progress.h"
#include "keyring/rules/signer-trust.h"
#include "mcxkey.h"
#include "mcxkey/inspect/describe.h"
#include "mikey/open/open.h"
#include "read-messages.h"

typedef struct {
  GStrv files;
  GStrv identity;
  GStrv trusted_signers;
  GStrv trusted_servers;
  gchar *peer;
} OpenArguments;

#define FIELD(name) offsetof (OpenArguments, name)

static const McxOption options[] = {
  { NULL, "FILE", MCX_OPTION_PATHS, FIELD (files),
      "a file of messages, a folder of such files, or -", .required = TRUE },
  { "identity", "PATH", MCX_OPTION_PATHS, FIELD (identity),
      "the recipient's KMS XML file, or folder of them", .required = TRUE },
  { "trusted-signers", "URIS", MCX_OPTION_URIS, FIELD (trusted_signers),
      "who may issue a GMK, MKFC, MuSiK or MSCCK, parted by commas; any "
      "allows everyone",
      .max = MCX_MAX_SIGNERS },
  { "trusted-servers", "URIS", MCX_OPTION_URIS, FIELD (trusted_servers),
      "who may send a CSK, MKFC, MuSiK or MSCCK but no GMK, parted by commas",
      .max = MCX_MAX_SIGNERS },
  { "peer", "URI", MCX_OPTION_URI, FIELD (peer),
      "the other party; a PCK or CSK without it is refused" },
  { 0 },
};

/* What all the messages are opened with. */
typedef struct {
  const McxIdentity *identity;
  McxTrust trust;
  gboolean checks_signer;
} OpenContext;

/* What came of one. */
typedef struct {
  McxFileMessage *item;
  gboolean opened;
  McxKeyData key;
  GPtrArray *notes;
} OpenResult;

static void
result_free (gpointer data)
{
  OpenResult *result = data;

  mcx_key_data_clear (&result->key);
  g_ptr_array_unref (result->notes);
  g_free (result);
}

/* An element keeps every CSK, but here the peer is the claimed sender. */
static gboolean
admit (McxKeyData *key, gpointer user_data, GError **error)
{
  McxTrust *trust = user_data;

  if (!mcx_trust_admit (key, trust, error))
    return FALSE;
  if (!trust->peer || MCX_KEY_ID_TYPE (key->id) != MCX_KEY_TYPE_CSK ||
      mcx_party_is (&key->initiator, trust->peer) ||
      mcx_party_is (&key->responder, trust->peer))
    return TRUE;
  g_autofree gchar *signer = mcx_party_describe (&key->initiator);
  return mcx_fail (error, MCX_ERROR_UNTRUSTED,
      "CSK %08x is signed by %s, who is not the peer %s", key->id, signer,
      trust->peer);
}

static void
open_message (gpointer data, gpointer user_data)
{
  OpenResult *result = data;
  OpenContext *context = user_data;
  McxFileMessage *item = result->item;

  result->opened = item->message &&
      mcx_message_open (item->message, context->identity, admit,
          &context->trust, &result->key, result->notes, &item->error);
}

static void
note_time (GPtrArray *notes, const gchar *what, gint64 seconds)
{
  g_autofree gchar *date = mcx_time_format (seconds);

  g_ptr_array_add (notes, g_strconcat (what, " ", date, NULL));
}

/* What an element would hold against the key, and this command does not. */
static void
add_notes (const OpenContext *context, const McxKeyData *key, GPtrArray *notes)
{
  if (!context->checks_signer && !mcx_key_type_info (key->id)->any_signer)
    g_ptr_array_add (notes,
        g_strdup ("the signer's right to issue this key was not checked; "
                  "--trusted-signers does that"));
  if (!key->initiator.uri)
    g_ptr_array_add (notes,
        g_strdup ("the signer is hidden; a URI in --trusted-signers or --peer "
                  "is tried against it"));
  if (key->activation > context->trust.now)
    note_time (notes, "the key is not active until", key->activation);
  if (key->expiry && key->expiry <= context->trust.now)
    note_time (notes, "the key expired at", key->expiry);
}

static void
report_key (
    const OpenContext *context, const McxKeyData *key, McxOutput *output)
{
  gint64 created = key->created / G_USEC_PER_SEC;

  mcx_output_string (output, "signer", key->initiator.uri,
      key->initiator.uri ? NULL : "hidden");
  mcx_output_string (output, "signer-kms", key->initiator.kms_uri, NULL);
  mcx_output_string (output, "recipient", key->responder.uri,
      key->responder.uri ? NULL : "hidden");
  mcx_output_string (output, "type", mcx_key_type_info (key->id)->nick, NULL);
  mcx_output_id (output, "key-id", key->id);
  mcx_output_secret (output, "key", key->secret.bytes, MCX_SECRET_SIZE);
  mcx_output_hex (output, "rand", key->rand, key->rand_size);
  mcx_describe_key_parameters (key, output);
  mcx_output_number (output, "roc-rate", key->roc_rate,
      key->roc_rate ? NULL : "no ROC is carried");
  mcx_output_time (output, "created", created, NULL);
  mcx_output_number (output, "age", context->trust.now - created, "seconds");
}

static void
report (const OpenContext *context, OpenResult *result, McxOutput *output)
{
  mcxkey_begin_message (result->item, output);
  if (result->opened) {
    report_key (context, &result->key, output);
    add_notes (context, &result->key, result->notes);
    mcx_output_strings (
        output, "notes", result->notes->pdata, result->notes->len);
  }
  mcxkey_end_message (result->item, output);
}

static gboolean
run (gconstpointer arguments, McxOutput *output, GError **error)
{
  static const gchar *const anyone[] = { MCX_ANY_SIGNER, NULL };
  const OpenArguments *args = arguments;
  const gchar *const *signers = (const gchar *const *) args->trusted_signers;
  const gchar *const *servers = (const gchar *const *) args->trusted_servers;
  g_autoptr (McxIdentity) identity = mcx_input_identity (args->identity, error);

  if (!identity)
    return FALSE;
  g_autoptr (GPtrArray) items = mcxkey_read_messages (args->files);
  g_autoptr (GPtrArray) results = g_ptr_array_new_with_free_func (result_free);
  OpenContext context = {
    .identity = identity,
    .trust = { .signers = signers || servers ? signers : anyone,
        .servers = servers,
        .peer = args->peer,
        .now = g_get_real_time () / G_USEC_PER_SEC },
    .checks_signer = signers || servers,
  };

  for (guint i = 0; i < items->len; i++) {
    OpenResult *result = g_new0 (OpenResult, 1);

    result->item = items->pdata[i];
    result->notes = g_ptr_array_new_with_free_func (g_free);
    g_ptr_array_add (results, result);
  }
  mcx_progress_for_each ("opening", results, open_message, &context);
  for (guint i = 0; i < results->len; i++)
    report (&context, results->pdata[i], output);
  return TRUE;
}

const McxCommand mcxkey_open = {
  .name = "open",
  .summary = "verify and decrypt messages, or say why not",
  .description =
      "Verifies and decrypts each message, and prints what it says of its key, "
      "or why it is refused. The exit status is 1 if any is refused.\n"
      "Age, activation, expiry and revocation are reported and not enforced, "
      "so that old messages can be examined. Without --trusted-signers or "
      "--trusted-servers a "
      "group's key is opened whoever signed it, with a note; an element would "
      "refuse it. A URI in either, or in --peer, also proves a hidden "
      "signer.",
  .examples = "mcxkey open keys/bob@example.org-*.mikey --identity bob \\\n"
              "    --trusted-signers sip:gms@example.org\n"
              "mcxkey open keys/bob@* --identity bob --json --show-keys",
  .options = options,
  .arguments_size = sizeof (OpenArguments),
  .has_secrets = TRUE,
  .prints_list = TRUE,
  .run = run,
};
