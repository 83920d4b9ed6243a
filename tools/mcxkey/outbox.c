/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "outbox.h"

#include <glib/gstdio.h>
#include <string.h>
#include <unistd.h>

#include "base/file.h"
#include "base/input-limits.h"
#include "cli/progress.h"
#include "issued.h"

/* What may stand in a file's name, on a file system that ignores case too. */
#define NAME_CHARACTERS G_CSET_a_2_z G_CSET_DIGITS "@._-"
#define MAX_NAME_SIZE 100U
#define NAME_HASH_DIGITS 16

typedef struct {
  McxSealOptions options;
  gchar *path;
  GBytes *message; /* NULL until it is sealed */
  GError *error;
} Letter;

static void
letter_free (gpointer data)
{
  Letter *letter = data;

  g_free (letter->path);
  g_clear_pointer (&letter->message, g_bytes_unref);
  g_clear_error (&letter->error);
  g_free (letter);
}

/* "bob@example.org-0df9bc39.mikey" for sip:bob@example.org. Where the URI
 * cannot be read back from the name, "+" and its hash keep names apart. */
static gchar *
make_file_name (const gchar *uri, const McxKeyData *key)
{
  const gchar *mark = key->revoked ? "-revoked" : "";
  gboolean sip = g_str_has_prefix (uri, "sip:");
  const gchar *rest = sip ? uri + strlen ("sip:") : uri;
  g_autofree gchar *start = g_strndup (rest, MAX_NAME_SIZE);
  g_autofree gchar *name = g_ascii_strdown (start, -1);

  g_strcanon (name, NAME_CHARACTERS, '_');
  /* Neither a hidden file nor one that looks like an option. */
  if (name[0] == '.' || name[0] == '-')
    name[0] = '_';
  if (sip && *name && g_str_equal (name, rest))
    return g_strdup_printf ("%s-%08x%s.mikey", name, key->id, mark);

  g_autofree gchar *hash =
      g_compute_checksum_for_string (G_CHECKSUM_SHA256, uri, -1);
  return g_strdup_printf (
      "%s+%.*s-%08x%s.mikey", name, NAME_HASH_DIGITS, hash, key->id, mark);
}

static McxSealOptions
get_seal_options (const McxOutbox *outbox)
{
  const McxSendArguments *args = outbox->args;

  return (McxSealOptions){
    .signer = outbox->signer,
    .recipient_kms = args->to_kms,
    .time = outbox->time,
    .service = (McxService) args->service,
    .layout = (McxLayout) args->layout,
    .hide_identities = args->hide_identities,
    .to_self = args->to_self,
    .explicit_policy = args->explicit_policy,
  };
}

static GPtrArray *
address_letters (const McxOutbox *outbox)
{
  GPtrArray *letters = g_ptr_array_new_with_free_func (letter_free);

  for (guint i = 0; outbox->recipients[i]; i++) {
    Letter *letter = g_new0 (Letter, 1);
    g_autofree gchar *name =
        make_file_name (outbox->recipients[i], outbox->key);

    letter->path = g_build_filename (outbox->args->out, name, NULL);
    letter->options = get_seal_options (outbox);
    letter->options.recipient = outbox->recipients[i];
    /* No two messages of an initiator share a timestamp (RFC 3830 5.2). */
    letter->options.time += i;
    g_ptr_array_add (letters, letter);
  }
  return letters;
}

static gboolean
check_paths_are_free (const GPtrArray *letters, GError **error)
{
  for (guint i = 0; i < letters->len; i++) {
    const Letter *letter = letters->pdata[i];
    GStatBuf status;

    if (g_lstat (letter->path, &status) == 0)
      return mcx_fail (error, MCX_ERROR_FILE,
          "%s exists, so nothing was written; --force replaces it",
          letter->path);
  }
  return TRUE;
}

/* Warns where a tenth of the room is left, or too little to revoke these. It
 * never refuses: a running element reads a folder of any size. */
static void
warn_of_full_folder (const gchar *folder, const GPtrArray *letters)
{
  g_autoptr (GPtrArray) files = mcx_file_list (folder, NULL);
  guint count = files ? files->len : 0;

  for (guint i = 0; i < letters->len; i++)
    count += !g_file_test (
        ((const Letter *) letters->pdata[i])->path, G_FILE_TEST_EXISTS);
  if (count + MAX (letters->len, MCX_MAX_FOLDER_FILES / 10) >
      MCX_MAX_FOLDER_FILES)
    mcx_console_warn ("warning: %s will hold %u files, and no element starts "
                      "on a folder of more than %u; remove the messages of "
                      "keys that have ended, or give each member a folder",
        folder, count, MCX_MAX_FOLDER_FILES);
}

static void
seal_letter (gpointer data, gpointer user_data)
{
  Letter *letter = data;
  const McxOutbox *outbox = user_data;

  letter->message = mcx_message_seal (
      outbox->key, outbox->identity, &letter->options, &letter->error);
}

static gboolean
seal_letters (const McxOutbox *outbox, GPtrArray *letters, GError **error)
{
  mcx_progress_for_each ("sealing", letters, seal_letter, (gpointer) outbox);
  for (guint i = 0; i < letters->len; i++) {
    Letter *letter = letters->pdata[i];

    if (letter->error) {
      g_propagate_error (error, g_steal_pointer (&letter->error));
      mcx_prefix_error (error, "for %s: ", letter->options.recipient);
      return FALSE;
    }
  }
  return TRUE;
}

/* What each file is to hold; for standard output, one content with all. */
static GPtrArray *
pack_letters (const McxOutbox *outbox, const GPtrArray *letters,
    gboolean to_files, GError **error)
{
  g_autoptr (GPtrArray) contents =
      g_ptr_array_new_with_free_func ((GDestroyNotify) g_bytes_unref);
  g_autofree GBytes **messages = g_new (GBytes *, letters->len);
  guint each = to_files ? 1 : letters->len;

  for (guint i = 0; i < letters->len; i++)
    messages[i] = ((const Letter *) letters->pdata[i])->message;
  for (guint i = 0; i < letters->len; i += each) {
    GBytes *content = mcx_format_pack (
        (guint) outbox->args->format, outbox->key, messages + i, each, error);

    if (!content)
      return NULL;
    g_ptr_array_add (contents, content);
  }
  return g_steal_pointer (&contents);
}

static gboolean
check_can_print (guint format, const McxOutput *output, GError **error)
{
  if (mcx_output_has_flag (output, MCX_OUTPUT_JSON))
    return g_str_equal (mcx_format_choice (format), "base64") ||
        mcx_usage_fail (error,
            "--json with --out - lists the messages in base64; for another "
            "--format, give --out a folder");
  return mcx_format_is_text (format) || !isatty (STDOUT_FILENO) ||
      mcx_usage_fail (error,
          "--format binary is not for a terminal; redirect it, or give --out "
          "a folder");
}

static void
list_letters (const GPtrArray *letters, McxOutput *output)
{
  mcx_output_begin_list (output, "messages");
  for (guint i = 0; i < letters->len; i++) {
    const Letter *letter = letters->pdata[i];
    McxReader bytes = mcx_reader_from_bytes (letter->message);
    g_autofree gchar *base64 = g_base64_encode (bytes.data, bytes.size);

    mcx_output_string (output, NULL, base64, NULL);
  }
  mcx_output_end (output);
}

static gboolean
print_content (GBytes *content, McxOutput *output, GError **error)
{
  McxReader bytes = mcx_reader_from_bytes (content);

  mcx_output_step_aside (output);
  return fwrite (bytes.data, 1, bytes.size, stdout) == bytes.size ||
      mcx_file_fail ("write", "standard output", error);
}

/* After a failure too, @output lists the files that now hold the key. */
static gboolean
write_letters (const McxOutbox *outbox, const GPtrArray *letters,
    const GPtrArray *contents, McxOutput *output, GError **error)
{
  gboolean written = TRUE;

  mcx_output_begin_list (output, "files");
  for (guint i = 0; written && i < letters->len; i++) {
    const Letter *letter = letters->pdata[i];
    McxReader content = mcx_reader_from_bytes (contents->pdata[i]);

    written = mcx_file_write (letter->path, content.data, content.size,
        outbox->args->force ? MCX_FILE_REPLACE : 0, error);
    if (written)
      mcx_output_string (output, NULL, letter->path, NULL);
  }
  mcx_output_end (output);
  return written;
}

/* An identity that its owner has made read-only stays as it is, also for root.
 */
static gboolean
is_writable (const gchar *folder)
{
  GStatBuf status;

  return g_stat (folder, &status) == 0 && (status.st_mode & S_IWUSR) &&
      g_access (folder, W_OK) == 0;
}

static gboolean
keep_copy (const McxOutbox *outbox, GError **error)
{
  g_autofree gchar *folder = mcx_issued_get_folder (outbox->args->identity);
  McxSealOptions options = get_seal_options (outbox);

  if (mcx_key_type_info (outbox->key->id)->any_signer)
    return TRUE;
  if (folder && is_writable (outbox->args->identity[0]))
    return mcx_issued_keep (folder, outbox->key, outbox->identity, &options,
        outbox->recipients, error);
  if (!options.to_self && !outbox->key->revoked)
    mcx_console_warn (
        "warning: the identity is no writable folder and keeps no "
        "copy of this key; to be able to revoke it, use --to-self");
  return TRUE;
}

gboolean
mcx_outbox_send (const McxOutbox *outbox, McxOutput *output, GError **error)
{
  const McxKeyData *key = outbox->key;
  gboolean to_files = !g_str_equal (outbox->args->out, "-");
  g_autoptr (GPtrArray) letters = address_letters (outbox);

  if (to_files && !outbox->args->force &&
      !check_paths_are_free (letters, error))
    return FALSE;
  if (!to_files &&
      !check_can_print ((guint) outbox->args->format, output, error))
    return FALSE;
  if (!seal_letters (outbox, letters, error))
    return FALSE;

  g_autoptr (GPtrArray) contents =
      pack_letters (outbox, letters, to_files, error);
  if (!contents || !keep_copy (outbox, error))
    return FALSE;
  if (to_files && g_mkdir_with_parents (outbox->args->out, 0777) != 0)
    return mcx_file_fail ("make the folder", outbox->args->out, error);
  if (to_files)
    warn_of_full_folder (outbox->args->out, letters);

  mcx_output_string (output, "type", mcx_key_type_info (key->id)->nick, NULL);
  mcx_output_id (output, "key-id", key->id);
  mcx_output_secret (output, "key", key->secret.bytes, MCX_SECRET_SIZE);
  mcx_output_hex (output, "rand", key->rand, key->rand_size);
  if (to_files)
    return write_letters (outbox, letters, contents, output, error);
  if (!mcx_output_has_flag (output, MCX_OUTPUT_JSON))
    return print_content (contents->pdata[0], output, error);
  list_letters (letters, output);
  return TRUE;
}
