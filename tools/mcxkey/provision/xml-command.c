/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* mcxkey xml encrypt, decrypt, sign and verify. */
#include "base/file.h"
#include "base/input-limits.h"
#include "base/text.h"
#include "cli/command.h"
#include "cli/input.h"
#include "keyring/key-private.h"
#include "mcxkey/mcxkey.h"
#include "mcxkey/read-messages.h"
#include "provision/xml/encryption.h"
#include "provision/xml/protect.h"

typedef struct {
  gchar *file;
  gchar *key;
  GStrv mikey;
  GStrv identity;
  gchar *key_id;
  GStrv trusted_signers;
  GStrv trusted_servers;
  gchar *user;
  gchar *out;
  gboolean force;
  GStrv elements;
  GStrv attributes;
  gchar *domain;
  gchar *content_id;
  gchar *signatures;
} XmlArguments;

typedef struct {
  McxKey *key;
  GBytes *document;
  GBytes *signatures; /* NULL without --signatures */
} XmlInput;

static McxKey *
open_key (const XmlArguments *args, GError **error)
{
  g_auto (McxFoundKey) found = { 0 };
  guint32 id = 0;

  if (args->key_id && !mcx_key_id_parse (args->key_id, &id, NULL))
    return (mcx_usage_fail (error, "--key-id takes eight hex digits"), NULL);

  g_autoptr (McxIdentity) identity = mcx_input_identity (args->identity, error);
  McxKeySearch search = { identity, args->identity[0],
    .key_id = args->key_id ? (gint64) id : -1, args->trusted_signers,
    args->trusted_servers };
  if (!identity || !mcxkey_find_key (args->mikey, search, &found, error))
    return NULL;
  return mcx_key_new_take (&found.key);
}

static McxKey *
read_key (const XmlArguments *args, GError **error)
{
  gboolean of_message = args->mikey || args->identity || args->key_id ||
      args->trusted_signers || args->trusted_servers;

  if (args->key && !of_message)
    return mcx_input_key_any_rand (args->key, error);
  if (!args->key && args->mikey && args->identity)
    return open_key (args, error);
  mcx_usage_fail (error, "give either --key, or --mikey with --identity");
  return NULL;
}

/* Reads what @args name into a zeroed @input. */
static gboolean
input_read (XmlInput *input, const XmlArguments *args, GError **error)
{
  input->key = read_key (args, error);
  if (input->key)
    input->document = mcx_input_read (args->file, MCX_MAX_XML_SIZE, error);
  if (input->document && args->signatures)
    input->signatures =
        mcx_input_read (args->signatures, MCX_MAX_XML_SIZE, error);
  return input->document && (input->signatures || !args->signatures);
}

static void
input_clear (XmlInput *input)
{
  g_clear_pointer (&input->key, mcx_key_unref);
  g_clear_pointer (&input->document, g_bytes_unref);
  g_clear_pointer (&input->signatures, g_bytes_unref);
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC (XmlInput, input_clear)

/* Writes @result to --out, or to standard output, from which @output then steps
 * aside. A @secret file has the mode 0600. */
static gboolean
write_result (const XmlArguments *args, GBytes *result, gboolean secret,
    McxOutput *output, GError **error)
{
  McxReader bytes = mcx_reader_from_bytes (result);

  if (args->out && !g_str_equal (args->out, "-"))
    return mcx_file_write (args->out, bytes.data, bytes.size,
        (secret ? MCX_FILE_SECRET : 0) | (args->force ? MCX_FILE_REPLACE : 0),
        error);
  mcx_output_step_aside (output);
  return mcx_file_write_all (fileno (stdout), bytes.data, bytes.size) ||
      mcx_file_fail ("write", "standard output", error);
}

#define FIELD(name) offsetof (XmlArguments, name)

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
report (const McxKey *key, McxXmlKeyCounts counts, McxOutput *output)
{
  static const gchar *const keyings[][2] = {
    { "direct", "the key itself" },
    { "derived", "the user's key of F.1.4" },
    { "both", "the user's key of F.1.4, and the key itself" },
  };
  const gchar *const *keying =
      keyings[!counts.derived ? 0 : 1 + !!counts.direct];

  mcx_output_string (
      output, "type", mcx_key_type_info (key->data.id)->nick, NULL);
  mcx_output_id (output, "key-id", key->data.id);
  mcx_output_string (output, "signer", mcx_key_get_signer (key),
      mcx_key_get_signer (key) ? "of the key's message" : "not known");
  mcx_output_string (output, "keying", keying[0], keying[1]);
}

/* @result is NULL where @error is set. */
static gboolean
send_result (const XmlArguments *args, const McxKey *key, GBytes *result,
    McxOutput *output, GError **error)
{
  if (!result || !write_result (args, result, FALSE, output, error))
    return FALSE;
  report (key, (McxXmlKeyCounts){ .derived = args->user != NULL }, output);
  return TRUE;
}

static gboolean
run_encrypt (gconstpointer arguments, McxOutput *output, GError **error)
{
  const XmlArguments *args = arguments;
  g_auto (XmlInput) input = { 0 };
  g_autoptr (GError) cause = NULL;

  if (!args->elements && !args->attributes)
    return mcx_usage_fail (
        error, "--element or --attribute must say what to encrypt");
  if (!mcx_encrypted_uri_check_domain (args->domain, &cause))
    return mcx_usage_fail (error, "--domain: %s", cause->message);
  if (!input_read (&input, args, error))
    return FALSE;

  g_autoptr (GBytes) result =
      mcx_xml_encrypt (input.document, (const gchar *const *) args->elements,
          (const gchar *const *) args->attributes, args->domain, input.key,
          args->user, error);
  return send_result (args, input.key, result, output, error);
}

static gboolean
run_decrypt (gconstpointer arguments, McxOutput *output, GError **error)
{
  const XmlArguments *args = arguments;
  g_auto (XmlInput) input = { 0 };
  McxXmlKeyCounts counts = { 0 };

  if (!input_read (&input, args, error))
    return FALSE;

  g_autoptr (GBytes) result = mcx_xml_decrypt_counted (
      input.document, input.key, args->user, &counts, error);
  if (!result)
    return FALSE;
  if (counts.derived + counts.direct == 0)
    return mcx_fail (error, MCX_ERROR_MALFORMED,
        "nothing in the document is encrypted; it can be read as it is");
  if (!write_result (args, result, TRUE, output, error))
    return FALSE;
  report (input.key, counts, output);
  mcx_output_number (output, "parts", counts.derived + counts.direct, NULL);
  return TRUE;
}

static gboolean
run_sign (gconstpointer arguments, McxOutput *output, GError **error)
{
  const XmlArguments *args = arguments;
  g_auto (XmlInput) input = { 0 };

  if (args->signatures && !args->content_id)
    return mcx_usage_fail (error, "--signatures needs --content-id");
  if (!input_read (&input, args, error))
    return FALSE;

  g_autoptr (GBytes) result = mcx_xml_sign (input.document, args->content_id,
      input.signatures, input.key, args->user, error);
  return send_result (args, input.key, result, output, error);
}

static gboolean
run_verify (gconstpointer arguments, McxOutput *output, GError **error)
{
  const XmlArguments *args = arguments;
  g_auto (XmlInput) input = { 0 };
  McxXmlKeyCounts counts = { 0 };

  if (!args->signatures != !args->content_id)
    return mcx_usage_fail (error, "--signatures and --content-id go together");
  if (!input_read (&input, args, error) ||
      !mcx_xml_verify_counted (input.document, args->content_id,
          input.signatures, input.key, args->user, &counts, error))
    return FALSE;
  mcx_output_boolean (output, "verified", TRUE);
  report (input.key, counts, output);
  return TRUE;
}

static const McxOption encrypt_options[] = {
  INPUT_OPTIONS,
  { "element", "NAME", MCX_OPTION_URIS, FIELD (elements),
      "the elements whose content is encrypted" },
  { "attribute", "NAME", MCX_OPTION_URIS, FIELD (attributes),
      "the URI attributes that are encrypted: NAME, or ELEMENT@NAME" },
  { "domain", "DOMAIN", MCX_OPTION_TEXT, FIELD (domain),
      "the domain of encrypted URIs", .fallback = MCX_ENCRYPTED_URI_DOMAIN },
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
  .arguments_size = sizeof (XmlArguments),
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
  .arguments_size = sizeof (XmlArguments),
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
  .arguments_size = sizeof (XmlArguments),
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
  .arguments_size = sizeof (XmlArguments),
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
