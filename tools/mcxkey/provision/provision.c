/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mcxkey/mcxkey.h"
#include "provision/kms/job.h"
#include "provision/login/token-file.h"

#define STANDARD_INPUT "/dev/stdin"

typedef struct {
  McxKmsSettings settings;
  const gchar *token_file;
  GStrv imports;
  gint64 timeout;
  gint64 retries;
} Arguments;

#define FIELD(name) offsetof (Arguments, name)

static const McxOption options[] = {
  { "kms", "URL", MCX_OPTION_TEXT, FIELD (settings.kms),
      "the KMS, with or without /keymanagement/identity/v1" },
  { "token-file", "FILE", MCX_OPTION_PATH, FIELD (token_file),
      "the file of mcxkey login, or one with a bare access token" },
  { "import", "PATH", MCX_OPTION_PATHS, FIELD (imports),
      "saved responses, as files or folders, in place of a KMS",
      .greedy = TRUE },
  { "out", "IDENTITY", MCX_OPTION_PATH, FIELD (settings.out),
      "the folder for the user's files; it is made if need be",
      .required = TRUE },
  { "trk", "FILE", MCX_OPTION_PATH, FIELD (settings.trk),
      "the transport key, as a line ID:KEY in hex; a new one replaces it" },
  { "ink", "FILE", MCX_OPTION_PATH, FIELD (settings.ink),
      "the integrity key, likewise, where the KMS signs with one" },
  { "ca-file", "FILE", MCX_OPTION_PATH, FIELD (settings.http.ca_file),
      "the CAs to trust in place of the system's, in PEM" },
  { "client-cert", "FILE", MCX_OPTION_PATH,
      FIELD (settings.http.client_cert_file), "a client certificate, in PEM" },
  { "client-key", "FILE", MCX_OPTION_PATH,
      FIELD (settings.http.client_key_file),
      "its key, unless that file holds it too" },
  { "user", "URI", MCX_OPTION_URI, FIELD (settings.user),
      "the user, pseudonym or group to get keys for, if not the token's user" },
  { "kms-uri", "URI", MCX_OPTION_URI, FIELD (settings.kms_uri),
      "the URI that the KMS's certificate must have" },
  { "time", "TIME", MCX_OPTION_TIME, FIELD (settings.time),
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
check_usage (const Arguments *args, GError **error)
{
  const McxKmsSettings *settings = &args->settings;
  const McxHttpSettings *http = &settings->http;

  if (g_str_equal (settings->out, "-"))
    return mcx_usage_fail (error, "--out takes a folder: keys are not printed");
  if (args->imports && (settings->kms || args->token_file))
    return mcx_usage_fail (
        error, "--import asks no KMS, so it takes no --kms or --token-file");
  if (!args->imports && (!settings->kms || !args->token_file))
    return mcx_usage_fail (
        error, "give --kms and --token-file, or else --import");
  if (http->client_key_file && !http->client_cert_file)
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

static gboolean
fetch (const McxKmsSettings *settings, const gchar *token_file,
    McxKmsReport *report, GError **error)
{
  g_autofree gchar *user = NULL;
  g_autoptr (McxSecretText) text =
      mcx_token_file_get_access (token_file, NULL, &user, NULL, error);
  /* A pipe cannot be read twice. */
  const McxAccessToken token = { text, user,
    g_file_test (token_file, G_FILE_TEST_IS_REGULAR) ? token_file : NULL };

  return text && mcx_kms_fetch (settings, &token, report, NULL, error);
}

static gboolean
provision (const Arguments *args, McxKmsReport *report, GError **error)
{
  McxKmsSettings settings = args->settings;
  g_autoptr (GPtrArray) paths = g_ptr_array_new_null_terminated (1, NULL, TRUE);
  guint piped = 0;
  const gchar *token_file = resolve (args->token_file, &piped);

  settings.trk = resolve (settings.trk, &piped);
  settings.ink = resolve (settings.ink, &piped);
  settings.http.timeout = (guint) args->timeout;
  settings.http.retries = (guint) args->retries;
  for (GStrv path = args->imports; path && *path; path++)
    g_ptr_array_add (paths, (gpointer) resolve (*path, &piped));
  if (piped > 1)
    return mcx_usage_fail (error, "only one input can be '-'");
  if (token_file)
    return fetch (&settings, token_file, report, error);
  return mcx_kms_import (
      &settings, (const gchar *const *) paths->pdata, report, NULL, error);
}

static gboolean
run (gconstpointer arguments, McxOutput *output, GError **error)
{
  g_autoptr (McxKmsReport) report = mcx_kms_report_new ();
  gboolean done =
      check_usage (arguments, error) && provision (arguments, report, error);

  for (guint i = 0; i < report->warnings->len; i++)
    mcx_console_warn (
        "warning: %s", (const gchar *) report->warnings->pdata[i]);
  if (!done)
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
  .arguments_size = sizeof (Arguments),
  .run = run,
};
