/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "cli/input.h"
#include "conformance.h"
#include "mcxkey/mcxkey.h"
#include "mcxkey/read-messages.h"

typedef struct {
  GStrv files;
  GStrv identity;
  gint64 table;
} CheckArguments;

static const gchar *
table_choice (guint index)
{
  const McxTable *table = mcx_table_get (index);

  return table ? table->name : NULL;
}

#define FIELD(name) offsetof (CheckArguments, name)

static const McxOption options[] = {
  { NULL, "FILE", MCX_OPTION_PATHS, FIELD (files),
      "a file of messages, a folder of such files, or -", .required = TRUE },
  { "identity", "PATH", MCX_OPTION_PATHS, FIELD (identity),
      "the recipient's KMS XML file, or folder of them, to check the signature "
      "and what is encrypted" },
  { "table", "NAME", MCX_OPTION_CHOICE, FIELD (table),
      "the table, in place of the closest for the key's type",
      .choice = table_choice },
  { 0 },
};

static void
report_table (const McxComparison *comparison, McxOutput *output)
{
  const McxTable *table = comparison->table;
  const McxKeyTypeInfo *type =
      mcx_key_type_info (comparison->message->header.csb_id);
  g_autofree gchar *name =
      table->name ? g_strconcat ("5.5.9.1-", table->name, NULL) : NULL;

  mcx_output_string (output, "type", type ? type->nick : NULL, NULL);
  mcx_output_string (output, "table", name,
      name ? table->title : "TS 36.579-1 has none for this type of key");
}

static void
report_departures (const GPtrArray *departures, McxOutput *output)
{
  mcx_output_begin_list (output, "departures");
  for (guint i = 0; i < departures->len; i++) {
    const McxDeparture *departure = departures->pdata[i];

    mcx_output_begin_record (output, NULL);
    mcx_output_string (output, "field", departure->field, NULL);
    mcx_output_string (output, "found", departure->found, NULL);
    mcx_output_string (output, "expected", departure->expected, NULL);
    mcx_output_string (output, "clause", departure->clause, NULL);
    mcx_output_end (output);
  }
  mcx_output_end (output);
}

static void
report_unchecked (
    const McxComparison *comparison, const gchar *reason, McxOutput *output)
{
  const McxTable *table = comparison->table;
  const struct {
    gboolean applies;
    const gchar *what;
    const gchar *reason;
  } rows[] = {
    { !comparison->signature_checked, "the signature", reason },
    { !comparison->key_checked, "the encapsulated key", reason },
    { !comparison->parameters_checked && table->parameters,
        "the encrypted key parameters", reason },
    { !table->name, "the map, the policy and the key parameters",
        "only the rows that all tables share were compared" },
    { TRUE, "the names and the time", "each test has its own" },
  };

  mcx_output_begin_list (output, "unchecked");
  for (gsize i = 0; i < G_N_ELEMENTS (rows); i++)
    if (rows[i].applies)
      mcx_output_string (output, NULL, rows[i].what, rows[i].reason);
  mcx_output_end (output);
}

static const gchar *
get_result (const McxComparison *comparison, gboolean refused)
{
  if (comparison->departures->len > 0)
    return "departs";
  if (refused)
    return "incomplete";
  return comparison->table->name ? "conforms" : "no-table";
}

static void
check (McxFileMessage *item, const McxTable *table, const McxIdentity *identity,
    McxOutput *output)
{
  g_auto (McxMessage) message = { 0 };

  if (!mcx_message_parse (item->message, &message, &item->error))
    return;

  g_autoptr (McxComparison) comparison = mcx_comparison_new (&message, table);
  gboolean refused =
      identity && !mcx_comparison_open (comparison, identity, &item->error);

  report_table (comparison, output);
  mcx_output_string (output, "result", get_result (comparison, refused), NULL);
  report_departures (comparison->departures, output);
  mcx_output_strings (
      output, "remarks", comparison->remarks->pdata, comparison->remarks->len);
  report_unchecked (comparison,
      identity ? "needs a message that opens as the recipient"
               : "needs --identity",
      output);
  if (comparison->departures->len > 0)
    mcx_output_set_refused (output);
}

static gboolean
run (gconstpointer arguments, McxOutput *output, GError **error)
{
  const CheckArguments *args = arguments;
  const McxTable *table = args->table == MCX_OPTION_UNSET
      ? NULL
      : mcx_table_get ((guint) args->table);
  g_autoptr (McxIdentity) identity = NULL;

  if (args->identity) {
    identity = mcx_input_identity (args->identity, error);
    if (!identity)
      return FALSE;
  }

  g_autoptr (GPtrArray) items = mcxkey_read_messages (args->files);
  for (guint i = 0; i < items->len; i++) {
    McxFileMessage *item = items->pdata[i];

    mcxkey_begin_message (item, output);
    if (item->message)
      check (item, table, identity, output);
    mcxkey_end_message (item, output);
    mcx_output_flush (output);
  }
  return TRUE;
}

const McxCommand mcxkey_check = {
  .name = "check",
  .summary = "compare messages with the conformance tables",
  .description =
      "Compares each message with its table of TS 36.579-1 5.5.9.1, and lists "
      "each departure with its clause. The exit status is 1 if there is any.\n"
      "The key's type picks the table. A CSK and a PCK have two, of which the "
      "closer is taken. An SPK and an MKFC have none, and are compared with "
      "the rows that all tables share.\n"
      "It needs no keys. With --identity it also checks the signature and what "
      "is encrypted. What it did not check is listed.",
  .examples = "mcxkey check keys\n"
              "mcxkey check offer.sdp --table 2A --identity bob --json",
  .options = options,
  .arguments_size = sizeof (CheckArguments),
  .prints_list = TRUE,
  .run = run,
};
