/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "cli/input.h"
#include "mcxkey.h"
#include "write-messages.h"

typedef struct {
  McxSendArguments send;
  gint64 type;
  GStrv groups;
  gint64 activation;
  gint64 expiry;
  gchar *text;
  gint64 roc_rate;
  gint64 time;
  gchar *key;
} CreateArguments;

static const gchar *
type_choice (guint index)
{
  return index < MCX_N_KEY_TYPES
      ? mcx_key_type_info (MCX_KEY_TYPE_FIRST_ID (index))->nick
      : NULL;
}

#define FIELD(name) offsetof (CreateArguments, name)

static const McxOption options[] = {
  { NULL, "TYPE", MCX_OPTION_CHOICE, FIELD (type), "the type of key",
      .required = TRUE, .choice = type_choice },
  MCX_SEND_OPTIONS,
  { "group", "URI", MCX_OPTION_URIS, FIELD (groups),
      "the group that the key is for" },
  { "activation", "TIME", MCX_OPTION_TIME, FIELD (activation),
      "when senders begin to use the key; 0 is at once", .fallback = "0" },
  { "expiry", "TIME", MCX_OPTION_TIME, FIELD (expiry),
      "when the key ends; 0 is never", .fallback = "0" },
  { "text", "TEXT", MCX_OPTION_TEXT, FIELD (text),
      "a name for the key, which only recipients can read" },
  { "roc-rate", "N", MCX_OPTION_NUMBER, FIELD (roc_rate),
      "every Nth RTP packet carries the ROC, or none for 0; by default 1 "
      "under a GMK and 0 under a PCK",
      .max = G_MAXUINT16 },
  { "time", "TIME", MCX_OPTION_TIME, FIELD (time),
      "the messages' timestamp, which picks the key period; by default now" },
  { "key", "ID:KEY:RAND", MCX_OPTION_TEXT, FIELD (key),
      "send this key, in hex, and not a random one; - reads it from standard "
      "input" },
  { 0 },
};

static gboolean
check_arguments (const CreateArguments *args, GError **error)
{
  const McxKeyTypeInfo *type =
      mcx_key_type_info (MCX_KEY_TYPE_FIRST_ID (args->type));
  gboolean has_parameters = args->groups || args->activation || args->expiry ||
      (args->text && *args->text);

  if (args->groups && !type->has_groups)
    return mcx_usage_fail (
        error, "--group does not apply: no %s has a group", type->name);
  if (args->roc_rate != MCX_OPTION_UNSET && !type->media)
    return mcx_usage_fail (
        error, "--roc-rate does not apply: no %s protects RTP", type->name);
  if (args->expiry && args->expiry <= args->activation)
    return mcx_usage_fail (error, "--expiry must be after --activation");
  if (has_parameters && args->send.layout == MCX_LAYOUT_NONE)
    return mcx_usage_fail (error,
        "--key-parameters none leaves no place for --group, --activation, "
        "--expiry or --text");
  return TRUE;
}

static gboolean
make_key (
    const CreateArguments *args, GStrv to, McxKeyData *key, GError **error)
{
  g_autoptr (GPtrArray) warnings = g_ptr_array_new_with_free_func (g_free);
  g_autoptr (McxKey) given =
      args->key ? mcx_input_key (args->key, error) : NULL;

  if (args->key && !given)
    return FALSE;
  if (given && MCX_KEY_ID_TYPE (given->data.id) != args->type)
    return mcx_usage_fail (error,
        "--key: the ID of every %s begins with the digit %u (TS 33.179 7.3.3)",
        mcx_key_type_info (MCX_KEY_TYPE_FIRST_ID (args->type))->name,
        (guint) args->type);

  const McxKeyRequest request = {
    .type = (McxKeyType) args->type,
    .given = given ? &given->data : NULL,
    .groups = args->groups,
    .activation = args->activation,
    .expiry = args->expiry,
    .text = args->text,
    .roc_rate = args->roc_rate,
  };
  if (!mcx_issuer_create (
          &request, args->send.identity[0], to, key, warnings, error))
    return FALSE;
  mcxkey_print_warnings (warnings);
  return TRUE;
}

static gboolean
run (gconstpointer arguments, McxOutput *output, GError **error)
{
  const CreateArguments *args = arguments;
  g_auto (McxKeyData) key = { 0 };

  if (!check_arguments (args, error))
    return FALSE;

  g_auto (GStrv) to =
      mcxkey_read_recipients (args->send.to, args->send.to_file, error);
  if (!to || !make_key (args, to, &key, error))
    return FALSE;

  g_autoptr (McxIdentity) identity =
      mcx_input_identity (args->send.identity, error);
  if (!identity)
    return FALSE;
  /* Microseconds tell which of two keys made in one second is the newer. */
  gint64 time = args->time == MCX_OPTION_UNSET ? g_get_real_time ()
                                               : args->time * G_USEC_PER_SEC;
  if (key.expiry && key.expiry <= time / G_USEC_PER_SEC)
    mcx_console_warn ("warning: --expiry has passed, so no element will use "
                      "this key");
  return mcxkey_send_key (&args->send, &key, identity, to, time, output, error);
}

const McxCommand mcxkey_create = {
  .name = "create",
  .summary = "make a key, and a message of it for each recipient",
  .description =
      "Makes a key, and writes a signed I_MESSAGE of it for each "
      "recipient, named like bob@example.org-0df9bc39.mikey. Every message "
      "carries the same key and RAND. A later key may go into the same "
      "folder.\n"
      "Of a GMK, MKFC, MuSiK or MSCCK, the signer keeps an encrypted copy and "
      "the list of recipients in its identity's folder, for revoke and "
      "forward.",
  .examples =
      "mcxkey create gmk --identity gms --group sip:fire@example.org \\\n"
      "    --to sip:alice@example.org sip:bob@example.org --out keys\n"
      "mcxkey create gmk --identity gms --to sip:bob@example.org --out keys "
      "\\\n"
      "    --activation +10m --expiry +7d --text 'Night shift'\n"
      "mcxkey create pck --identity bob --to sip:alice@example.org --out -",
  .options = options,
  .arguments_size = sizeof (CreateArguments),
  .has_secrets = TRUE,
  .run = run,
};
