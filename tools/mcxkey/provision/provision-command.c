/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mcxkey/mcxkey.h"
#include "provision/kms/client.h"
#include "provision/login/token-file.h"

#define STANDARD_INPUT "/dev/stdin"

typedef struct {
  const gchar *kms;
  const gchar *out;
  const gchar *trk;
  const gchar *ink;
  const gchar *ca_file;
  const gchar *client_cert;
  const gchar *client_key;
  const gchar *user;
  const gchar *kms_uri;
  gint64 time;
  const gchar *token_file;
  GStrv imports;
  gint64 timeout;
  gint64 retries;
} ProvisionArguments;

#define FIELD(name) offsetof (ProvisionArguments, name)

static const McxOption options[] = {
  { "kms", "URL", MCX_OPTION_TEXT, FIELD (kms),
      "the KMS, with or without /keymanagement/identity/v1" },
  { "token-file", "FILE", MCX_OPTION_PATH, FIELD (token_file),
      "the file of mcxkey login, or one with a bare access token" },
  { "import", "PATH", MCX_OPTION_PATHS, FIELD (imports),
      "saved responses, as files or folders, in place of a KMS",
      .greedy = TRUE },
  { "out", "IDENTITY", MCX_OPTION_PATH, FIELD (out),
      "the folder for the user's files; it is made if need be",
      .required = TRUE },
  { "trk", "FILE", MCX_OPTION_PATH, FIELD (trk),
      "the transport key, as a line ID:KEY in hex; a new one replaces it" },
  { "ink", "FILE", MCX_OPTION_PATH, FIELD (ink),
      "the integrity key, likewise, where the KMS signs with one" },
  { "ca-file", "FILE", MCX_OPTION_PATH, FIELD (ca_file),
      "the CAs to trust in place of the system's, in PEM" },
  { "client-cert", "FILE", MCX_OPTION_PATH, FIELD (client_cert),
      "a client certificate, in PEM" },
  { "client-key", "FILE", MCX_OPTION_PATH, FIELD (client_key),
      "its key, unless that file holds it too" },
  { "user", "URI", MCX_OPTION_URI, FIELD (user),
      "the user, pseudonym or group to get keys for, if not the token's user" },
  { "kms-uri", "URI", MCX_OPTION_URI, FIELD (kms_uri),
      "the URI that the KMS's certificate must have" },
  { "time", "TIME", MCX_OPTION_TIME, FIELD (time),
      "a time in the first key period", .fallback = "now" },
  { "timeout", "SECONDS", MCX_OPTION_NUMBER, FIELD (timeout),
      "how long one try of a request may take",
      .fallback = G_STRINGIFY (MCX_HTTP_DEFAULT_TIMEOUT), .min = 1,
      .max = MCX_KMS_MAX_TIMEOUT },
  { "retries", "N", MCX_OPTION_NUMBER, FIELD (retries),
      "further tries where the KMS is busy or out of reach",
      .fallback = G_STRINGIFY (MCX_HTTP_DEFAULT_RETRIES),
      .max = MCX_KMS_MAX_RETRIES },
  { 0 },
};

static gboolean
check_usage (const ProvisionArguments *args, GError **error)
{

  if (g_str_equal (args->out, "-"))
    return mcx_usage_fail (error, "--out takes a folder: keys are not printed");
  if (args->imports && (args->kms || args->token_file))
    return mcx_usage_fail (
        error, "--import asks no KMS, so it takes no --kms or --token-file");
  if (!args->imports && (!args->kms || !args->token_file))
    return mcx_usage_fail (
        error, "give --kms and --token-file, or else --import");
  if (args->client_key && !args->client_cert)
    return mcx_usage_fail (error, "--client-key needs --client-cert");
  return TRUE;
}

/* Counts each "-" in *@count. */
static const gchar *
resolve (const gchar *path, guint *count)
{
  if (g_strcmp0 (path, "-") != 0)
    return path;
  ++*count;
  return STANDARD_INPUT;
}

static void
on_warning (McxKmsClient *client, const gchar *message)
{
  mcx_console_warn ("warning: %s", message);
}

static gboolean
provision (const ProvisionArguments *args, McxKmsClient *client, GError **error)
{
  g_autoptr (GPtrArray) paths = g_ptr_array_new_null_terminated (1, NULL, TRUE);
  guint piped = 0;
  const gchar *token_file = resolve (args->token_file, &piped);
  const gchar *trk = resolve (args->trk, &piped);
  const gchar *ink = resolve (args->ink, &piped);

  for (GStrv path = args->imports; path && *path; path++)
    g_ptr_array_add (paths, (gpointer) resolve (*path, &piped));
  if (piped > 1)
    return mcx_usage_fail (error, "only one input can be '-'");
  g_object_set (client, "url", args->kms, "trk-file", trk, "ink-file", ink,
      "ca-file", args->ca_file, "client-cert", args->client_cert, "client-key",
      args->client_key, "user", args->user, "kms-uri", args->kms_uri, "timeout",
      (guint) args->timeout, "retries", (guint) args->retries, NULL);
  g_signal_connect (client, "warning", G_CALLBACK (on_warning), NULL);
  /* The property has no way to name the first second of 1970, or one before. */
  client->time = args->time;
  client->has_time = TRUE;
  if (!token_file)
    return mcx_kms_client_import (
        client, (const gchar *const *) paths->pdata, NULL, error);

  g_autoptr (McxTokens) tokens =
      mcx_token_file_load (token_file, NULL, FALSE, NULL, error);
  if (!tokens)
    return FALSE;
  client->token_file = token_file;
  client->token_user = tokens->user;
  return mcx_kms_client_provision (client, tokens->access_token, NULL, error);
}

static gboolean
run (gconstpointer arguments, McxOutput *output, GError **error)
{
  const ProvisionArguments *args = arguments;
  g_autoptr (McxKmsClient) client = mcx_kms_client_new (args->out);
  const McxKmsReport *report = &client->report;

  if (!check_usage (args, error) || !provision (args, client, error))
    return FALSE;
  mcx_output_string (output, "user", report->user, NULL);
  mcx_output_string (output, "kms", report->kms_uri, NULL);
  mcx_output_begin_list (output, "periods");
  for (guint i = 0; i < report->periods->len; i++)
    mcx_output_number (output, NULL,
        (gint64) g_array_index (report->periods, guint64, i), NULL);
  mcx_output_end (output);
  mcx_output_strings (
      output, "files", report->files->pdata, report->files->len);
  mcx_output_strings (
      output, "rolled-over", report->key_files->pdata, report->key_files->len);
  return TRUE;
}

const McxCommand mcxkey_provision = {
  .name = "provision",
  .summary = "get an identity from a KMS, or from its saved responses",
  .description =
      "Asks a KMS (TS 33.179 annex D) for its certificate, the user's keys for "
      "this key period and the next, and its partners' certificates. All is "
      "validated, and what the folder lacks is added. A failure leaves the "
      "identity as it was, so this is safe to run from a timer; running "
      "elements find the new keys.\n"
      "With --trk or --ink, requests are signed, responses must be, and "
      "wrapped keys are unwrapped. When the KMS sends a new key, that file is "
      "rewritten.\n"
      "--import does the same for saved responses, signed or not.",
  .examples = "mcxkey provision --kms https://kms.example.org --token-file "
              "token --out bob\n"
              "mcxkey provision --kms https://kms.example.org --token-file "
              "token --trk bob.trk --out bob\n"
              "mcxkey provision --import responses --trk bob.trk --out bob",
  .options = options,
  .arguments_size = sizeof (ProvisionArguments),
  .run = run,
};
