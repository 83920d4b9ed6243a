/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "kms-commands.h"
#include "lab-kms.h"

typedef struct {
  gchar *folder;
  gchar *uri;
  GStrv domains;
  gint64 period;
  gint64 offset;
  gboolean gateway;
} KmsInitArguments;

#define FIELD(name) offsetof (KmsInitArguments, name)

static const McxOption options[] = {
  { NULL, "KMSDIR", MCX_OPTION_PATH, FIELD (folder),
      "the folder for the KMS; it is made if need be", .required = TRUE },
  { "uri", "URI", MCX_OPTION_URI, FIELD (uri), "the name of the KMS",
      .required = TRUE },
  { "domain", "DOMAIN", MCX_OPTION_URIS, FIELD (domains),
      "a domain of its users, by which partners find their KMS" },
  { "period", "SECONDS", MCX_OPTION_NUMBER, FIELD (period),
      "the length of a key period; by default 30 days", .min = 1,
      .max = G_MAXINT64 },
  { "offset", "SECONDS", MCX_OPTION_NUMBER, FIELD (offset),
      "when key period 0 began, counted from 1900; less than the period",
      .fallback = "0", .max = G_MAXINT64 },
  { "security-gateway", NULL, MCX_OPTION_FLAG, FIELD (gateway),
      "mark its certificate as that of a security gateway" },
  { 0 },
};

static gboolean
run (gconstpointer arguments, McxOutput *output, GError **error)
{
  const KmsInitArguments *args = arguments;
  gint64 period = args->period == MCX_OPTION_UNSET ? MCX_LAB_KMS_DEFAULT_PERIOD
                                                   : args->period;

  /* TS 33.179 F.2.1 */
  if (args->offset >= period)
    return mcx_usage_fail (error, "--offset must be less than the period");

  g_autoptr (McxLabKms) kms =
      mcx_lab_kms_new (args->uri, period, args->offset, error);
  if (!kms)
    return FALSE;
  mcx_lab_kms_set_gateway (kms, args->gateway);
  if ((args->domains && !mcx_lab_kms_set_domains (kms, args->domains, error)) ||
      !mcx_lab_kms_save (kms, args->folder, error))
    return FALSE;
  mcx_output_string (output, "kms", args->uri, NULL);
  mcx_output_string (output, "folder", args->folder, NULL);
  mcx_output_number (output, "period", period, "seconds");
  mcx_output_number (output, "offset", args->offset, "seconds");
  return TRUE;
}

const McxCommand mcxkey_kms_init = {
  .name = "init",
  .summary = "make a KMS for labs",
  .description =
      "Makes a KMS for labs, with new master secrets. Whoever can read KMSDIR "
      "can act as any of its users. A KMS that is already there is never "
      "replaced.",
  .examples = "mcxkey kms init kms --uri kms.example.org\n"
              "mcxkey kms init hourly --uri kms.example.net --period 3600",
  .options = options,
  .arguments_size = sizeof (KmsInitArguments),
  .run = run,
};
