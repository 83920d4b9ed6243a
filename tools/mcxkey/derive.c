/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "cli/input.h"
#include "mcxkey.h"
#include "mikey/codec/numbers.h"

typedef struct {
  gchar *key;
  gchar *user;
  gint64 cs_id;
  gint64 service;
} DeriveArguments;

#define FIELD(name) offsetof (DeriveArguments, name)

static const McxOption options[] = {
  { "key", "ID:KEY:RAND", MCX_OPTION_TEXT, FIELD (key),
      "the key, in hex; - reads it from standard input", .required = TRUE },
  { "user", "URI", MCX_OPTION_URI, FIELD (user), "the talker, under a GMK" },
  { "cs-id", "N", MCX_OPTION_NUMBER, FIELD (cs_id),
      "the crypto session; by default that of the key's type and service, "
      "and for a PCK the initiator's",
      .max = G_MAXUINT8 },
  { "service", "NAME", MCX_OPTION_CHOICE, FIELD (service),
      "the service that picks the default CS-ID", .fallback = "mcptt",
      .choice = mcx_service_choice },
  { 0 },
};

/* Prints how packets name the key, and returns its CSB-ID. */
static guint32
report_ids (const McxKeyData *key, const gchar *user, McxOutput *output)
{
  if (!mcx_key_type_info (key->id)->per_user) {
    mcx_output_id (output, "key-id", key->id);
    mcx_output_id (output, "mki", key->id);
    return key->id;
  }
  if (!user) {
    mcx_output_id (output, "guk-id", key->id);
    return key->id;
  }
  guint32 guk_id = mcx_key_data_csb_id (key, user);
  guint32 mki[] = { GUINT32_TO_BE (key->id), GUINT32_TO_BE (guk_id) };

  mcx_output_id (output, "key-id", key->id);
  mcx_output_id (output, "guk-id", guk_id);
  mcx_output_hex (output, "mki", mki, sizeof mki);
  return guk_id;
}

static void
report_notes (const McxKeyTypeInfo *type, const gchar *user, McxOutput *output)
{
  mcx_output_begin_list (output, "notes");
  if (type->per_user && !user)
    mcx_output_string (output, NULL,
        "the ID was taken as a talker's GUK-ID; if it is the GMK-ID, name the "
        "talker with --user",
        NULL);
  if (!type->per_user && user)
    mcx_output_string (output, NULL,
        "--user changes nothing: only a GMK gives each user a key", NULL);
  if (!mcx_output_has_flag (output, MCX_OUTPUT_SHOW_KEYS))
    mcx_output_string (
        output, NULL, "--show-keys adds master-key and master-salt", NULL);
  mcx_output_end (output);
}

static gboolean
run (gconstpointer arguments, McxOutput *output, GError **error)
{
  const DeriveArguments *args = arguments;
  g_autoptr (McxKey) key = mcx_input_key (args->key, error);
  g_auto (McxMasterKey) master = { 0 };

  if (!key)
    return FALSE;
  const McxKeyTypeInfo *type = mcx_key_type_info (key->data.id);
  guint8 cs_id = args->cs_id == MCX_OPTION_UNSET ? type->cs_id[args->service]
                                                 : (guint8) args->cs_id;

  mcx_output_string (output, "type", type->nick, NULL);
  guint32 csb_id = report_ids (&key->data, args->user, output);
  mcx_key_data_derive (&key->data, cs_id, csb_id, &master);
  mcx_output_number (
      output, "cs-id", cs_id, mcx_number_name (MCX_NAMES_CS_ID, cs_id));
  mcx_output_secret (output, "master-key", master.key, sizeof master.key);
  mcx_output_secret (output, "master-salt", master.salt, sizeof master.salt);
  report_notes (type, args->user, output);
  return TRUE;
}

const McxCommand mcxkey_derive = {
  .name = "derive",
  .summary = "print a key's GUK-ID, MKI, and SRTP master key and salt",
  .description =
      "Prints the GUK-ID and MKI that packets under a key carry, and with "
      "--show-keys their SRTP master key and salt (TS 33.179 7.3.6, 7.4.4 and "
      "9.4.5). The first digit of the ID tells the type of the key.\n"
      "Under a GMK each talker has a master key of their own. Name the talker "
      "with --user, or give a packet's GUK-ID in place of the GMK-ID.",
  .examples = "key=000102030405060708090a0b0c0d0e0f\n"
              "rand=101112131415161718191a1b1c1d1e1f\n"
              "mcxkey derive --key 01234567:$key:$rand --user "
              "sip:bob@example.org\n"
              "mcxkey derive --key 11234567:$key:$rand --cs-id 1 --show-keys",
  .options = options,
  .arguments_size = sizeof (DeriveArguments),
  .has_secrets = TRUE,
  .run = run,
};
