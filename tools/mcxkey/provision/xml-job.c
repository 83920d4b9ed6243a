/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "xml-job.h"

#include "base/file.h"
#include "base/input-limits.h"
#include "base/text.h"
#include "cli/input.h"
#include "mcxkey/read-messages.h"

static McxKey *
open_key (const McxXmlArguments *args, GError **error)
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
read_key (const McxXmlArguments *args, GError **error)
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

gboolean
mcx_xml_job_read (McxXmlJob *job, const McxXmlArguments *args, GError **error)
{
  job->key = read_key (args, error);
  if (job->key)
    job->document = mcx_input_read (args->file, MCX_MAX_XML_SIZE, error);
  if (job->document && args->signatures)
    job->signatures =
        mcx_input_read (args->signatures, MCX_MAX_XML_SIZE, error);
  return job->document && (job->signatures || !args->signatures);
}

void
mcx_xml_job_clear (McxXmlJob *job)
{
  g_clear_pointer (&job->key, mcx_key_unref);
  g_clear_pointer (&job->document, g_bytes_unref);
  g_clear_pointer (&job->signatures, g_bytes_unref);
}

gboolean
mcx_xml_job_write (const McxXmlArguments *args, GBytes *result, gboolean secret,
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
