/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* mcxkey xml encrypt, decrypt, sign and verify. */
#include "base/input-limits.h"
#include "mcxkey/mcxkey.h"
#include "provision/xml/protect.h"
#include "provision/xml/sealed-uri.h"
#include "xml-job.h"

#define FIELD(name) offsetof (McxXmlArguments, name)

/* clang-format off */
#define INPUT_OPTIONS \
  { NULL, "FILE", MCX_OPTION_PATH, FIELD (file), "the XML document, or -", \
      .required = TRUE }, \
  { "key", "ID:KEY", MCX_OPTION_TEXT, FIELD (key), \
      "the CSK or SPK in hex, with or without :RAND; - reads it from " \
      "standard input" }, \
  { "mikey", "FILE", MCX_OPTION_PATHS, FIELD (mikey), \
      "in place of --key, the message that carries the key" }, \
  { "identity", "PATH", MCX_OPTION_PATHS, FIELD (identity), \
      "the KMS XML file, or folder of them, that opens --mikey" }, \
  { "key-id", "ID", MCX_OPTION_TEXT, FIELD (key_id), \
      "the key, among several in --mikey" }, \
  { "trusted-signers", "URIS", MCX_OPTION_URIS, FIELD (trusted_signers), \
      "who may have issued an SPK in --mikey; also proves a hidden signer", \
      .max = MCX_MAX_SIGNERS }, \
  { "trusted-servers", "URIS", MCX_OPTION_URIS, FIELD (trusted_servers), \
      "who, beside the user, may have sent a CSK in --mikey (default: anyone)", \
      .max = MCX_MAX_SIGNERS }, \
  { "user", "URI", MCX_OPTION_URI, FIELD (user), \
      "the MC service ID for which keys are derived (F.1.4); without it, the " \
      "key itself is used" }
#define OUTPUT_OPTIONS \
  { "out", "FILE", MCX_OPTION_PATH, FIELD (out), \
      "where the result goes, in place of standard output" }, \
  { "force", NULL, MCX_OPTION_FLAG, FIELD (force), "replace --out if it exists" }
/* clang-format on */

#define EXAMPLE_KEY "csk=2a000001:000102030405060708090a0b0c0d0e0f\n"

static void
report (const McxKey *key, McxProtectTally tally, McxOutput *output)
{
  static const gchar *const keyings[][2] = {
    { "direct", "the key itself" },
    { "derived", "the user's key of F.1.4" },
    { "both", "the user's key of F.1.4, and the key itself" },
  };
  const gchar *const *keying = keyings[!tally.derived ? 0 : 1 + !!tally.direct];

  mcx_output_string (
      output, "type", mcx_key_type_info (key->data.id)->nick, NULL);
  mcx_output_id (output, "key-id", key->data.id);
  mcx_output_string (output, "signer", mcx_key_get_signer (key),
      mcx_key_get_signer (key) ? "of the key's message" : "not known");
  mcx_output_string (output, "keying", keying[0], keying[1]);
}

/* @result is NULL where @error is set. */
static gboolean
send_result (const McxXmlArguments *args, const McxKey *key, GBytes *result,
    McxOutput *output, GError **error)
{
  if (!result || !mcx_xml_job_write (args, result, FALSE, output, error))
    return FALSE;
  report (key, (McxProtectTally){ .derived = args->user != NULL }, output);
  return TRUE;
}

static gboolean
run_encrypt (gconstpointer arguments, McxOutput *output, GError **error)
{
  const McxXmlArguments *args = arguments;
  g_auto (McxXmlJob) job = { 0 };
  g_autoptr (GError) cause = NULL;

  if (!args->elements && !args->attributes)
    return mcx_usage_fail (
        error, "--element or --attribute must say what to encrypt");
  if (!mcx_sealed_uri_check_domain (args->domain, &cause))
    return mcx_usage_fail (error, "--domain: %s", cause->message);
  if (!mcx_xml_job_read (&job, args, error))
    return FALSE;

  g_autoptr (GBytes) result =
      mcx_xml_encrypt (job.document, (const gchar *const *) args->elements,
          (const gchar *const *) args->attributes, args->domain, job.key,
          args->user, error);
  return send_result (args, job.key, result, output, error);
}

static gboolean
run_decrypt (gconstpointer arguments, McxOutput *output, GError **error)
{
  const McxXmlArguments *args = arguments;
  g_auto (McxXmlJob) job = { 0 };
  McxProtectTally tally = { 0 };

  if (!mcx_xml_job_read (&job, args, error))
    return FALSE;

  g_autoptr (GBytes) result =
      mcx_protect_decrypt (job.document, job.key, args->user, &tally, error);
  if (!result)
    return FALSE;
  if (tally.derived + tally.direct == 0)
    return mcx_fail (error, MCX_ERROR_MALFORMED,
        "nothing in the document is encrypted; it can be read as it is");
  if (!mcx_xml_job_write (args, result, TRUE, output, error))
    return FALSE;
  report (job.key, tally, output);
  mcx_output_number (output, "parts", tally.derived + tally.direct, NULL);
  return TRUE;
}

static gboolean
run_sign (gconstpointer arguments, McxOutput *output, GError **error)
{
  const McxXmlArguments *args = arguments;
  g_auto (McxXmlJob) job = { 0 };

  if (args->signatures && !args->content_id)
    return mcx_usage_fail (error, "--signatures needs --content-id");
  if (!mcx_xml_job_read (&job, args, error))
    return FALSE;

  g_autoptr (GBytes) result = mcx_xml_sign (job.document, args->content_id,
      job.signatures, job.key, args->user, error);
  return send_result (args, job.key, result, output, error);
}

static gboolean
run_verify (gconstpointer arguments, McxOutput *output, GError **error)
{
  const McxXmlArguments *args = arguments;
  g_auto (McxXmlJob) job = { 0 };
  McxProtectTally tally = { 0 };

  if (!args->signatures != !args->content_id)
    return mcx_usage_fail (error, "--signatures and --content-id go together");
  if (!mcx_xml_job_read (&job, args, error) ||
      !mcx_protect_verify (job.document, args->content_id, job.signatures,
          job.key, args->user, &tally, error))
    return FALSE;
  mcx_output_boolean (output, "verified", TRUE);
  report (job.key, tally, output);
  return TRUE;
}

static const McxOption encrypt_options[] = {
  INPUT_OPTIONS,
  { "element", "NAME", MCX_OPTION_URIS, FIELD (elements),
      "the elements whose content is encrypted" },
  { "attribute", "NAME", MCX_OPTION_URIS, FIELD (attributes),
      "the URI attributes that are encrypted: NAME, or ELEMENT@NAME" },
  { "domain", "DOMAIN", MCX_OPTION_TEXT, FIELD (domain),
      "the domain of encrypted URIs", .fallback = MCX_SEALED_URI_DOMAIN },
  OUTPUT_OPTIONS,
  { 0 },
};

static const McxCommand encrypt_command = {
  .name = "encrypt",
  .summary = "encrypt element content and URI attributes",
  .description = "Encrypts all that has one of the names, in any namespace, "
                 "with AES-128-GCM (TS 33.179 9.3.4). A name that matches "
                 "nothing is an error.",
  .examples = EXAMPLE_KEY
  "echo '<list><entry uri=\"sip:bob@example.org\">Bob</entry></list>' |\n"
  "    mcxkey xml encrypt - --key $csk --element entry --attribute uri",
  .options = encrypt_options,
  .arguments_size = sizeof (McxXmlArguments),
  .run = run_encrypt,
};

static const McxOption decrypt_options[] = {
  INPUT_OPTIONS,
  OUTPUT_OPTIONS,
  { 0 },
};

static const McxCommand decrypt_command = {
  .name = "decrypt",
  .summary = "decrypt all that is encrypted",
  .description = "Decrypts every encrypted element and URI attribute. If any "
                 "does not open, or there is none, it writes nothing. With "
                 "--user it tries that user's key and then the key itself, and "
                 "says which fitted. It checks no signature.",
  .examples = EXAMPLE_KEY
  "echo '<id>Bob</id>' | mcxkey xml encrypt - --key $csk --element id |\n"
  "    mcxkey xml decrypt - --key $csk",
  .options = decrypt_options,
  .arguments_size = sizeof (McxXmlArguments),
  .run = run_decrypt,
};

static const McxOption sign_options[] = {
  INPUT_OPTIONS,
  { "content-id", "ID", MCX_OPTION_TEXT, FIELD (content_id),
      "the Content-ID of FILE, for a signature in a separate body" },
  { "signatures", "FILE", MCX_OPTION_PATH, FIELD (signatures),
      "a signatures body to add the signature to" },
  OUTPUT_OPTIONS,
  { 0 },
};

static const McxCommand sign_command = {
  .name = "sign",
  .summary = "sign a document with HMAC-SHA-256",
  .description = "Puts a signature into the document's root element. With "
                 "--content-id it signs the exact bytes of FILE as a MIME body "
                 "(TS 33.179 9.3.5), and the result is the separate body of "
                 "signatures.",
  .examples = EXAMPLE_KEY
  "echo '<id>Bob</id>' | mcxkey xml sign - --key $csk\n"
  "echo '<id>Bob</id>' | mcxkey xml sign - --key $csk --content-id id@example",
  .options = sign_options,
  .arguments_size = sizeof (McxXmlArguments),
  .run = run_sign,
};

static const McxOption verify_options[] = {
  INPUT_OPTIONS,
  { "content-id", "ID", MCX_OPTION_TEXT, FIELD (content_id),
      "the Content-ID of FILE, where its signature is in a separate body" },
  { "signatures", "FILE", MCX_OPTION_PATH, FIELD (signatures), "that body" },
  { 0 },
};

static const McxCommand verify_command = {
  .name = "verify",
  .summary = "check that a signature covers a whole document",
  .description = "Checks the signature in the document's root element, or the "
                 "one in --signatures that refers to --content-id. With --user "
                 "it tries that user's key and then the key itself, and says "
                 "which fitted.",
  .examples =
      EXAMPLE_KEY "echo '<id>Bob</id>' | mcxkey xml sign - --key $csk |\n"
                  "    mcxkey xml verify - --key $csk",
  .options = verify_options,
  .arguments_size = sizeof (McxXmlArguments),
  .run = run_verify,
};

static const McxCommand *const commands[] = {
  &encrypt_command,
  &decrypt_command,
  &sign_command,
  &verify_command,
  NULL,
};

const McxCommand mcxkey_xml = {
  .name = "xml",
  .summary = "encrypt, decrypt, sign and verify XML under a CSK or SPK",
  .description = "Protects the XML of SIP bodies (TS 33.179 9.3). A sender "
                 "encrypts and then signs; a receiver verifies and then "
                 "decrypts. Where the document goes to standard output, the "
                 "report goes to standard error.",
  .examples = EXAMPLE_KEY
  "echo '<id>Bob</id>' | mcxkey xml encrypt - --key $csk --element id |\n"
  "    mcxkey xml sign - --key $csk",
  .commands = commands,
};
