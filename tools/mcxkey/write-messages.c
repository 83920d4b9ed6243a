/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "write-messages.h"

#include <glib/gstdio.h>
#include <string.h>
#include <unistd.h>

#include "base/file.h"
#include "base/input-limits.h"
#include "base/text.h"
#include "cli/progress.h"
#include "identity/xml.h"
#include "issuer/recipients.h"

#define GROUP_NAMESPACE "urn:oma:xml:poc:list-service"
#define GKTP_NAMESPACE "urn:3gpp:ns:mcpttGKTP:1.0"

/* What may stand in a file's name, on a file system that ignores case too. */
#define NAME_CHARACTERS G_CSET_a_2_z G_CSET_DIGITS "@._-"
#define MAX_NAME_SIZE 100U
#define NAME_HASH_DIGITS 16

enum {
  FORMAT_BASE64,
  FORMAT_BINARY,
  FORMAT_SDP,
  FORMAT_GKTP,
};

const gchar *
mcxkey_format_choice (guint index)
{
  static const gchar *const names[] = { "base64", "binary", "sdp", "gktp",
    NULL };

  return names[index];
}

const gchar *
mcxkey_layout_choice (guint index)
{
  return index <= MCX_LAYOUT_NONE ? mcx_layout_name (index) : NULL;
}

GStrv
mcxkey_read_recipients (GStrv to, const gchar *to_file, GError **error)
{
  g_auto (GStrv) uris = NULL;

  if (g_strcmp0 (to_file, "-") == 0) {
    const gchar *name = "standard input";
    g_autoptr (GBytes) list =
        mcx_file_read_fd (STDIN_FILENO, name, MCX_MAX_LIST_SIZE, error);

    uris = list ? mcx_recipients_parse (to, list, name, error) : NULL;
  } else {
    uris = mcx_recipients_read (to, to_file, error);
  }
  if (uris && !*uris)
    return (mcx_usage_fail (error, "--to or --to-file must name a recipient"),
        NULL);
  return g_steal_pointer (&uris);
}

void
mcxkey_print_warnings (const GPtrArray *warnings)
{
  for (guint i = 0; i < warnings->len; i++)
    mcx_console_warn ("warning: %s", (const gchar *) warnings->pdata[i]);
}

static GBytes *
pack_list (gint64 format, GBytes *const *messages, guint count)
{
  GString *content = g_string_new (NULL);

  for (guint i = 0; i < count; i++) {
    McxReader bytes = mcx_reader_from_bytes (messages[i]);
    g_autofree gchar *base64 = g_base64_encode (bytes.data, bytes.size);

    if (format != FORMAT_BINARY)
      g_string_append_printf (content, "%s%s\n",
          format == FORMAT_SDP ? "a=key-mgmt:mikey " : "", base64);
    else
      g_string_append_len (
          content, (const gchar *) bytes.data, (gssize) bytes.size);
  }
  return g_string_free_to_bytes (content);
}

/* TS 24.481 7.7 */
static GBytes *
pack_gktp (const gchar *list_name, const gchar *group, GBytes *const *messages,
    guint count)
{
  g_autoptr (McxXml) xml = mcx_xml_new ("group", GROUP_NAMESPACE);
  xmlNode *root = xmlDocGetRootElement (xml);
  xmlNode *service = mcx_xml_add (root, "list-service", NULL);
  xmlNode *lists = mcx_xml_add (service, "GKTPs", NULL);

  if (group)
    mcx_xml_set (service, "uri", group);
  xmlSetNs (lists, xmlNewNs (root, BAD_CAST GKTP_NAMESPACE, BAD_CAST "mgktp"));

  xmlNode *list = mcx_xml_add (lists, list_name, NULL);
  for (guint i = 0; i < count; i++) {
    McxReader bytes = mcx_reader_from_bytes (messages[i]);
    g_autofree gchar *hex = mcx_hex_encode (bytes.data, bytes.size);
    g_autofree gchar *id = g_strdup_printf ("%u", i + 1);

    mcx_xml_set (mcx_xml_add (list, "GKTP", hex), "id", id);
  }
  return mcx_xml_write (xml);
}

/* One file's content, of the @count @messages of @key. */
static GBytes *
pack (gint64 format, const McxKeyData *key, GBytes *const *messages,
    guint count, GError **error)
{
  gboolean gmk = MCX_KEY_ID_TYPE (key->id) == MCX_KEY_TYPE_GMK;

  if (format != FORMAT_GKTP)
    return pack_list (format, messages, count);
  if (!gmk && MCX_KEY_ID_TYPE (key->id) != MCX_KEY_TYPE_MKFC)
    return (mcx_usage_fail (error,
                "--format gktp carries a GMK or an MKFC, and no %s",
                mcx_key_type_info (key->id)->name),
        NULL);

  g_autoptr (GBytes) document = pack_gktp (
      gmk ? "GMK-GKTPs" : "MKFC-GKTPs", key->groups[0], messages, count);
  if (g_bytes_get_size (document) > MCX_MAX_XML_SIZE)
    return mcx_fail_null (error, MCX_ERROR_LIMIT,
        "the GKTP document would pass the limit of %u bytes; --out DIR writes "
        "one for each recipient",
        MCX_MAX_XML_SIZE);
  return g_steal_pointer (&document);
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

/* The path of each recipient's file. */
static GPtrArray *
make_paths (const McxSendArguments *args, const McxKeyData *key,
    GStrv recipients, GError **error)
{
  g_autoptr (GPtrArray) paths = g_ptr_array_new_with_free_func (g_free);

  for (; *recipients; recipients++) {
    g_autofree gchar *name = make_file_name (*recipients, key);
    gchar *path = g_build_filename (args->out, name, NULL);
    GStatBuf status;

    g_ptr_array_add (paths, path);
    if (!args->force && g_lstat (path, &status) == 0)
      return mcx_fail_null (error, MCX_ERROR_FILE,
          "%s exists, so nothing was written; --force replaces it", path);
  }
  return g_steal_pointer (&paths);
}

/* Warns where a tenth of the room is left, or too little to revoke these. It
 * never refuses: a running element reads a folder of any size. */
static void
warn_of_full_folder (const gchar *folder, const GPtrArray *paths)
{
  g_autoptr (GPtrArray) files = mcx_file_list (folder, NULL);
  guint count = files ? files->len : 0;

  for (guint i = 0; i < paths->len; i++)
    count += !g_file_test (paths->pdata[i], G_FILE_TEST_EXISTS);
  if (count + MAX (paths->len, MCX_MAX_FOLDER_FILES / 10) >
      MCX_MAX_FOLDER_FILES)
    mcx_console_warn ("warning: %s will hold %u files, and no element starts "
                      "on a folder of more than %u; remove the messages of "
                      "keys that have ended, or give each member a folder",
        folder, count, MCX_MAX_FOLDER_FILES);
}

static gboolean
check_can_print (gint64 format, const McxOutput *output, GError **error)
{
  if (mcx_output_has_flag (output, MCX_OUTPUT_JSON))
    return format == FORMAT_BASE64 ||
        mcx_usage_fail (error,
            "--json with --out - lists the messages in base64; for another "
            "--format, give --out a folder");
  return format != FORMAT_BINARY || !isatty (STDOUT_FILENO) ||
      mcx_usage_fail (error,
          "--format binary is not for a terminal; redirect it, or give --out "
          "a folder");
}

static void
for_each_with_progress (GPtrArray *items, GFunc func, gpointer user_data)
{
  mcx_progress_for_each ("sealing", items, func, user_data);
}

/* What each file is to hold, with @each of the messages in it. */
static GPtrArray *
pack_all (gint64 format, const McxKeyData *key, const GPtrArray *messages,
    guint each, GError **error)
{
  g_autoptr (GPtrArray) contents =
      g_ptr_array_new_with_free_func ((GDestroyNotify) g_bytes_unref);

  for (guint i = 0; i < messages->len; i += each) {
    GBytes *content =
        pack (format, key, (GBytes **) messages->pdata + i, each, error);

    if (!content)
      return NULL;
    g_ptr_array_add (contents, content);
  }
  return g_steal_pointer (&contents);
}

static void
report_key (const McxKeyData *key, McxOutput *output)
{
  mcx_output_string (output, "type", mcx_key_type_info (key->id)->nick, NULL);
  mcx_output_id (output, "key-id", key->id);
  mcx_output_secret (output, "key", key->secret.bytes, MCX_SECRET_SIZE);
  mcx_output_hex (output, "rand", key->rand, key->rand_size);
}

/* Under --json the @messages are listed, and else their @content is printed. */
static gboolean
print_messages (const GPtrArray *messages, GBytes *content, McxOutput *output,
    GError **error)
{
  if (!mcx_output_has_flag (output, MCX_OUTPUT_JSON)) {
    McxReader bytes = mcx_reader_from_bytes (content);

    mcx_output_step_aside (output);
    return fwrite (bytes.data, 1, bytes.size, stdout) == bytes.size ||
        mcx_file_fail ("write", "standard output", error);
  }
  mcx_output_begin_list (output, "messages");
  for (guint i = 0; i < messages->len; i++) {
    McxReader bytes = mcx_reader_from_bytes (messages->pdata[i]);
    g_autofree gchar *base64 = g_base64_encode (bytes.data, bytes.size);

    mcx_output_string (output, NULL, base64, NULL);
  }
  mcx_output_end (output);
  return TRUE;
}

/* After a failure too, @output lists the files that now hold the key. */
static gboolean
write_files (const McxSendArguments *args, const GPtrArray *paths,
    const GPtrArray *contents, McxOutput *output, GError **error)
{
  gboolean written = TRUE;

  mcx_output_begin_list (output, "files");
  for (guint i = 0; written && i < paths->len; i++) {
    McxReader content = mcx_reader_from_bytes (contents->pdata[i]);

    written = mcx_file_write (paths->pdata[i], content.data, content.size,
        args->force ? MCX_FILE_REPLACE : 0, error);
    if (written)
      mcx_output_string (output, NULL, paths->pdata[i], NULL);
  }
  mcx_output_end (output);
  return written;
}

gboolean
mcxkey_send_key (const McxSendArguments *args, const McxKeyData *key,
    const McxIdentity *identity, GStrv recipients, gint64 time,
    McxOutput *output, GError **error)
{
  const McxSealOptions options = {
    .signer = args->user ? args->user : key->owner,
    .recipient_kms = args->to_kms,
    .time = time,
    .service = (McxService) args->service,
    .layout = (McxLayout) args->layout,
    .hide_identities = args->hide_identities,
    .to_self = args->to_self,
    .explicit_policy = args->explicit_policy,
  };
  gboolean to_files = !g_str_equal (args->out, "-"), lost;
  g_autoptr (GPtrArray) paths =
      to_files ? make_paths (args, key, recipients, error) : NULL;

  if (to_files ? !paths : !check_can_print (args->format, output, error))
    return FALSE;

  g_autoptr (GPtrArray) messages = mcx_issuer_seal (
      key, identity, &options, recipients, for_each_with_progress, error);
  if (!messages)
    return FALSE;

  g_autoptr (GPtrArray) contents = pack_all (
      args->format, key, messages, to_files ? 1 : messages->len, error);
  if (!contents ||
      !mcx_issued_keep (
          args->identity[0], key, identity, &options, recipients, &lost, error))
    return FALSE;
  if (lost)
    mcx_console_warn (
        "warning: the identity is no writable folder and keeps no "
        "copy of this key; to be able to revoke it, use --to-self");
  if (to_files && g_mkdir_with_parents (args->out, 0777) != 0)
    return mcx_file_fail ("make the folder", args->out, error);
  report_key (key, output);
  if (!to_files)
    return print_messages (messages, contents->pdata[0], output, error);
  warn_of_full_folder (args->out, paths);
  return write_files (args, paths, contents, output, error);
}
