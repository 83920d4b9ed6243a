/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "cli/input.h"
#include "guk-ids.h"
#include "issued.h"
#include "mcxkey.h"
#include "outbox.h"
#include "recipients.h"

/* One key in six fails for 10,000 members, and 99 in 100 do for 50,000. */
#define MAX_DRAWS 500U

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
} Arguments;

#define FIELD(name) offsetof (Arguments, name)

static const McxOption options[] = {
  { NULL, "TYPE", MCX_OPTION_CHOICE, FIELD (type), "the type of key",
      .required = TRUE, .choice = mcxkey_type_choice },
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
check_arguments (const Arguments *args, GError **error)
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

/* Draws until every recipient has a GUK-ID of its own. */
static gboolean
draw_key (McxKeyType type, GStrv to, McxKeyData *key, GError **error)
{
  for (guint i = 0; i < MAX_DRAWS; i++) {
    mcx_key_data_clear (key);
    if (!mcx_key_data_init_random (key, type, error))
      return FALSE;
    if (!mcx_guk_ids_collide (key, to))
      return TRUE;
  }
  mcx_guk_ids_warn (key, NULL, to,
      "No key was found that avoids this for so many members: let only one of "
      "each pair talk, or split the group into groups of up to 40,000");
  return TRUE;
}

static gboolean
take_given_key (const Arguments *args, McxKeyData *key, GError **error)
{
  g_autoptr (McxKey) given = mcx_input_key (args->key, error);
  if (!given)
    return FALSE;
  if (MCX_KEY_ID_TYPE (given->data.id) != args->type)
    return mcx_usage_fail (error,
        "--key: the ID of every %s begins with the digit %u (TS 33.179 7.3.3)",
        mcx_key_type_info (MCX_KEY_TYPE_FIRST_ID (args->type))->name,
        (guint) args->type);
  mcx_key_data_copy (&given->data, key);
  return TRUE;
}

/* The ID, secret and RAND: those of --key, or new ones. */
static gboolean
make_key (const Arguments *args, GStrv to, McxKeyData *key, GError **error)
{
  if (!args->key)
    return draw_key ((McxKeyType) args->type, to, key, error);
  if (!take_given_key (args, key, error))
    return FALSE;
  g_autofree gchar *issued = mcx_issued_get_folder (args->send.identity);
  g_auto (GStrv) members = mcx_issued_list_members (issued, key, error);

  return members && mcx_guk_ids_check (key, members, to, error);
}

static void
describe_key (const Arguments *args, McxKeyData *key)
{
  key->activation = args->activation;
  key->expiry = args->expiry;
  if (args->roc_rate != MCX_OPTION_UNSET)
    key->roc_rate = (guint16) args->roc_rate;
  if (args->text) {
    g_free (key->text);
    key->text = g_strdup (args->text);
  }
  if (args->groups) {
    g_strfreev (key->groups);
    key->groups = g_strdupv (args->groups);
  }
}

static gboolean
run (gconstpointer arguments, McxOutput *output, GError **error)
{
  const Arguments *args = arguments;
  g_auto (McxKeyData) key = { 0 };

  if (!check_arguments (args, error))
    return FALSE;

  g_auto (GStrv) to =
      mcx_recipients_gather (args->send.to, args->send.to_file, error);
  if (!to || !make_key (args, to, &key, error))
    return FALSE;
  describe_key (args, &key);

  g_autoptr (McxIdentity) identity =
      mcx_input_identity (args->send.identity, error);
  if (!identity)
    return FALSE;
  /* Microseconds tell which of two keys made in one second is the newer. */
  gint64 time = args->time == MCX_OPTION_UNSET ? g_get_real_time ()
                                               : args->time * G_USEC_PER_SEC;
  McxOutbox outbox = { &args->send, &key, identity, args->send.user, to, time };
  if (key.expiry && key.expiry <= time / G_USEC_PER_SEC)
    mcx_console_warn ("warning: --expiry has passed, so no element will use "
                      "this key");
  return mcx_outbox_send (&outbox, output, error);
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
  .arguments_size = sizeof (Arguments),
  .has_secrets = TRUE,
  .run = run,
};
