/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Opens an identity's folder, and adds files to it: clear annex D responses,
 * written afresh from what was validated, and only for what the folder lacks.
 */
#include <errno.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/file.h"
#include "base/input-limits.h"
#include "base/text.h"
#include "identity/certificate.h"
#include "key-file.h"
#include "protocol.h"
#include "update.h"

#define NEGLIGIBLE_SHARE 16

#define NEW_FILE_NAME "a new file"
#define NEARLY_FULL (MCX_MAX_KEY_SETS / 10 * 9)

typedef enum {
  NEW_ADDITION,
  NEW_REVOCATION,
  NEW_RENEWAL, /* wider dates; it replaces the file of its stem */
} NewFileKind;

typedef struct {
  NewFileKind kind;
  gchar *stem; /* of the file's name */
  GBytes *content;
} NewFile;

static void
new_file_free (gpointer data)
{
  NewFile *file = data;

  g_free (file->stem);
  g_bytes_unref (file->content);
  g_free (file);
}

/* A response with an empty *@message, addressed as @received was, or for NULL
 * as the run's first. That gives the identity its default user. */
static McxXml *
start_response (const McxKmsUpdate *self, McxKmsKind kind,
    const McxReceivedKeySet *received, xmlNode **message)
{
  const GPtrArray *key_sets = self->key_sets;
  const McxReceivedKeySet *model =
      received || key_sets->len == 0 ? received : key_sets->pdata[0];
  McxXml *xml = mcx_xml_new ("KmsResponse", MCX_KMS_NAMESPACE);
  xmlNode *root = xmlDocGetRootElement (xml);
  g_autofree gchar *now = mcx_time_format (g_get_real_time () / G_USEC_PER_SEC);
  g_autofree gchar *url =
      g_strconcat (MCX_KMS_ROOT_PATH "/", mcx_kms_kinds[kind].path, NULL);

  mcx_xml_set (root, "Version", "1.0.0");
  mcx_xml_add (root, "KmsUri", model ? model->raw->kms_uri : NULL);
  mcx_xml_add (root, "UserUri", model ? model->account : NULL);
  mcx_xml_add (root, "Time", now);
  mcx_xml_add (root, "ClientReqUrl", url);
  *message = mcx_xml_add (mcx_xml_add (root, "KmsMessage", NULL),
      mcx_kms_kinds[kind].element, NULL);
  mcx_xml_set (*message, "Version", "1.0.0");
  return xml;
}

static void
add_file (McxKmsUpdate *self, NewFileKind kind, const gchar *stem, McxXml *xml)
{
  const NewFile file = { kind, g_strdup (stem), mcx_xml_write (xml) };

  g_ptr_array_add (self->files, g_memdup2 (&file, sizeof file));
}

/* Named after what it renews, so that a KMS whose dates move on with each
 * response costs one file, not one a run. */
static gchar *
name_renewal (const guint8 *subject, gsize size)
{
  g_autofree gchar *hash =
      g_compute_checksum_for_data (G_CHECKSUM_SHA256, subject, size);

  return g_strdup_printf ("renewal-%.16s", hash);
}

/* Some KMSs count ValidTo from the time of the response. An end that has moved
 * by a small share of the time that is left can wait for a later run. */
static gboolean
is_wider (const McxValidity *validity, const McxValidity *held)
{
  gint64 now = g_get_real_time () / G_USEC_PER_SEC;

  return validity->from < held->from ||
      (validity->to > held->to &&
          validity->to - MAX (held->to - now, 0) / NEGLIGIBLE_SHARE > held->to);
}

static const McxCertificate *
find_held_certificate (
    const McxKmsUpdate *self, const McxCertificate *certificate)
{
  const GPtrArray *held = self->held->certificates;

  for (guint i = 0; i < held->len; i++) {
    const McxCertificate *each = held->pdata[i];

    if (g_str_equal (each->kms_uri, certificate->kms_uri) &&
        mcx_certificate_has_keys_of (each, certificate) &&
        each->period_length == certificate->period_length &&
        each->period_offset == certificate->period_offset)
      return each;
  }
  return NULL;
}

static void
add_certificate (McxKmsUpdate *self, const McxCertificate *certificate,
    NewFileKind kind, const gchar *stem)
{
  xmlNode *message;
  g_autoptr (McxXml) xml = start_response (self,
      certificate->external ? MCX_KMS_CERT_CACHE : MCX_KMS_INIT, NULL,
      &message);

  mcx_certificate_write (certificate, certificate->external, message);
  add_file (self, kind, stem, xml);
}

/* What @certificate says beyond @held, its copy in the folder. */
static void
amend_certificate (McxKmsUpdate *self, const McxCertificate *certificate,
    const McxCertificate *held)
{
  McxCertificate merged = *held;

  if (held->validity.revoked)
    return;
  mcx_validity_merge (&merged.validity, &certificate->validity);
  merged.external = held->external && certificate->external;
  merged.gateway = held->gateway || certificate->gateway;
  if (!held->domains[0])
    merged.domains = certificate->domains;
  else if (!g_strv_equal ((const gchar *const *) held->domains,
               (const gchar *const *) certificate->domains))
    mcx_kms_client_warn (self->client,
        "the KmsDomainList of %s has changed, and the earlier one stays; to "
        "take the new one, remove that certificate from %s and run again",
        held->kms_uri, self->client->identity);

  g_autofree gchar *keys = mcx_hex_encode (held->kpak, sizeof held->kpak);
  g_autofree gchar *subject = g_strdup_printf (
      "%s %s %" G_GUINT64_FORMAT, held->kms_uri, keys, held->period_length);
  g_autofree gchar *stem = name_renewal ((guint8 *) subject, strlen (subject));
  if (merged.validity.revoked)
    add_certificate (self, &merged, NEW_REVOCATION, "revoked-certificate");
  else if (is_wider (&merged.validity, &held->validity) ||
      merged.external != held->external || merged.gateway != held->gateway ||
      (merged.domains[0] && !held->domains[0]))
    add_certificate (self, &merged, NEW_RENEWAL, stem);
}

static void
add_certificates (McxKmsUpdate *self)
{
  const GPtrArray *received = self->certificates;
  xmlNode *partners;
  g_autoptr (McxXml) cache =
      start_response (self, MCX_KMS_CERT_CACHE, NULL, &partners);

  for (guint i = 0; i < received->len; i++) {
    const McxCertificate *certificate = received->pdata[i];
    const McxCertificate *held = find_held_certificate (self, certificate);

    if (held)
      amend_certificate (self, certificate, held);
    else if (certificate->external)
      mcx_certificate_write (certificate, TRUE, partners);
    else
      add_certificate (self, certificate, NEW_ADDITION, "init");
  }
  if (partners->children)
    add_file (self, NEW_ADDITION, "certcache", cache);
}

static void
add_key_set (McxKmsUpdate *self, const McxReceivedKeySet *received,
    const McxValidity *validity, NewFileKind kind, const gchar *stem)
{
  const McxRawKeySet *raw = received->raw;
  xmlNode *message;
  g_autoptr (McxXml) xml =
      start_response (self, MCX_KMS_KEY_PROV, received, &message);
  xmlNode *set = mcx_xml_add (message, "KmsKeySet", NULL);

  mcx_xml_set (set, "Version", "1.1.0");
  mcx_xml_add (set, "KmsUri", raw->kms_uri);
  mcx_xml_add (set, "UserUri", raw->user);
  if (raw->has_user_id)
    mcx_field_add_hex (set, "UserID", raw->user_id, sizeof raw->user_id);
  mcx_field_add_dates (set, validity);
  mcx_field_add_number (set, "KeyPeriodNo", raw->number);
  if (kind == NEW_REVOCATION) {
    mcx_xml_add (set, "Revoked", "true");
  } else {
    const McxEccsiKey *key = &raw->eccsi;

    mcx_field_add_hex (set, "UserDecryptKey", raw->rsk, sizeof raw->rsk);
    mcx_field_add_hex (set, "UserSigningKeySSK", key->ssk, sizeof key->ssk);
    mcx_field_add_hex (set, "UserPubTokenPVT", key->pvt, sizeof key->pvt);
  }
  add_file (self, kind, stem, xml);
}

static void
add_received (McxKmsUpdate *self, const McxReceivedKeySet *received)
{
  const McxRawKeySet *raw = received->raw;
  const GPtrArray *sets = self->held->key_sets;
  const McxKeySet *held = NULL;
  McxValidity validity = raw->validity;
  g_autofree gchar *stem = g_strdup_printf ("%s-%" G_GUINT64_FORMAT,
      received->set ? "keyprov" : "revoked", raw->number);

  if (mcx_loader_knows_revocation (self->loader, raw))
    return;
  for (guint i = 0; received->set && !held && i < sets->len; i++)
    if (mcx_key_set_is_duplicate (received->set, sets->pdata[i]))
      held = sets->pdata[i];
  if (!held) {
    add_key_set (self, received, &validity,
        received->set ? NEW_ADDITION : NEW_REVOCATION, stem);
  } else if (!held->validity.revoked && is_wider (&validity, &held->validity)) {
    g_autofree gchar *renewal = name_renewal (raw->rsk, sizeof raw->rsk);

    mcx_validity_merge (&validity, &held->validity);
    add_key_set (self, received, &validity, NEW_RENEWAL, renewal);
  }
}

/* Fills the files of @self afresh. */
static void
list_new_files (McxKmsUpdate *self)
{
  g_ptr_array_set_size (self->files, 0);
  add_certificates (self);
  /* Revocations first, so that no reader meets their key sets without them. */
  for (gboolean with_keys = FALSE; with_keys <= TRUE; with_keys++) {
    for (guint i = 0; i < self->key_sets->len; i++) {
      const McxReceivedKeySet *received = self->key_sets->pdata[i];

      if ((received->set != NULL) == with_keys)
        add_received (self, received);
    }
  }
}

/* FALSE leaves the cause in errno. */
static gboolean
make_folder (McxKmsUpdate *self, const gchar *path)
{
  g_autofree gchar *parent = g_path_get_dirname (path);
  struct stat info;

  if (stat (path, &info) == 0) {
    errno = ENOTDIR;
    return S_ISDIR (info.st_mode);
  }
  if (errno != ENOENT || g_str_equal (parent, path) ||
      !make_folder (self, parent))
    return FALSE;
  if (mkdir (path, 0700) != 0)
    return errno == EEXIST && g_file_test (path, G_FILE_TEST_IS_DIR);
  g_ptr_array_add (self->made, g_strdup (path));
  /* A parent that may be written and not read cannot be synced. */
  return mcx_file_sync_folder (parent) || errno == EACCES;
}

static void
received_free (gpointer data)
{
  McxReceivedKeySet *received = data;

  mcx_raw_key_set_free (received->raw);
  g_clear_pointer (&received->set, mcx_key_set_free);
  g_free (received->account);
  g_free (received);
}

static gboolean
lock_folder (McxKmsUpdate *self, GCancellable *cancellable, GError **error)
{
  const gchar *path = self->client->identity;

  /* A run that failed may have removed the folder while this one waited. */
  while (self->lock < 0) {
    if (!make_folder (self, path))
      return mcx_file_fail ("make the folder", path, error);
    if (!mcx_path_lock (path, &self->lock, cancellable, error))
      return FALSE;
    if (self->lock < 0 && errno != ENOENT)
      return mcx_file_fail ("open the folder", path, error);
  }
  return TRUE;
}

static gboolean
read_folder (McxKmsUpdate *self, GError **error)
{
  const gchar *folder = self->client->identity;

  self->loader = mcx_loader_new ();
  if (mcx_loader_add_path (self->loader, folder, error))
    self->held = mcx_loader_finish (self->loader, folder, error);
  if (!self->held)
    return FALSE;
  for (guint i = 0; i < self->held->problems->len; i++)
    mcx_kms_client_warn (
        self->client, "%s", (const gchar *) self->held->problems->pdata[i]);

  guint count = mcx_loader_count_key_sets (self->loader);
  if (count >= NEARLY_FULL)
    mcx_kms_client_warn (self->client,
        "%s holds %u of at most %u key sets, and will take no new ones at that "
        "limit; move the oldest keyprov files out of it",
        folder, count, MCX_MAX_KEY_SETS);
  return TRUE;
}

gboolean
mcx_kms_update_open (McxKmsUpdate *update, McxKmsClient *client,
    GCancellable *cancellable, GError **error)
{
  *update = (McxKmsUpdate){ client, .lock = -1,
    .made = g_ptr_array_new_with_free_func (g_free),
    .certificates =
        g_ptr_array_new_with_free_func ((GDestroyNotify) mcx_certificate_free),
    .key_sets = g_ptr_array_new_with_free_func (received_free),
    .files = g_ptr_array_new_with_free_func (new_file_free) };
  if (!client->identity || !*client->identity)
    return mcx_fail (error, MCX_ERROR_FILE, "name the identity's folder");
  if ((client->user &&
          !mcx_text_check_uri_size (strlen (client->user), error)) ||
      !lock_folder (update, cancellable, error))
    return FALSE;
  update->extension = mcx_extension_open (client, cancellable, error);
  if (!update->extension)
    return FALSE;
  mcx_extension_add_user (update->extension, client->user);
  return read_folder (update, error);
}

void
mcx_kms_update_clear (McxKmsUpdate *update)
{
  if (!update->client)
    return;
  g_ptr_array_unref (update->files);
  g_ptr_array_unref (update->key_sets);
  g_ptr_array_unref (update->certificates);
  g_clear_pointer (&update->held, mcx_identity_unref);
  g_clear_pointer (&update->loader, mcx_loader_free);
  g_clear_pointer (&update->extension, mcx_extension_free);
  for (guint i = update->made->len; update->lock >= 0 && i > 0; i--)
    rmdir (update->made->pdata[i - 1]);
  if (update->lock >= 0)
    close (update->lock);
  g_ptr_array_unref (update->made);
}

static McxIdentity *
load_with_new_files (const McxKmsUpdate *self, GError **error)
{
  if (self->files->len == 0)
    return mcx_identity_ref (self->held);

  g_autoptr (McxLoader) loader = mcx_loader_new ();
  if (!mcx_loader_add_path (loader, self->client->identity, error))
    return NULL;
  for (guint i = 0; i < self->files->len; i++) {
    const NewFile *item = self->files->pdata[i];
    g_autoptr (McxXml) xml =
        mcx_xml_parse (mcx_reader_from_bytes (item->content), error);

    if (!xml)
      return NULL;
    mcx_loader_add (loader, xmlDocGetRootElement (xml), NEW_FILE_NAME);
  }
  return mcx_loader_finish (loader, self->client->identity, error);
}

/* What was valid as it came must be so as it is written. */
static gboolean
check_problems (const McxIdentity *identity, GError **error)
{
  for (guint i = 0; i < identity->problems->len; i++) {
    const gchar *problem = identity->problems->pdata[i];

    if (g_str_has_prefix (problem, NEW_FILE_NAME))
      return mcx_fail (error, MCX_ERROR_IDENTITY,
          "the keys cannot be stored as they came: %s", problem);
  }
  return TRUE;
}

/* A renewal says all that the one before it said. It takes that one's name, so
 * that a reader meets one of the two. */
static gchar *
write_one (const McxKmsUpdate *self, const NewFile *item, GError **error)
{
  if (item->kind != NEW_RENEWAL)
    return mcx_file_add_xml (
        self->client->identity, item->stem, item->content, error);

  g_autofree gchar *base =
      g_build_filename (self->client->identity, item->stem, NULL);
  g_autofree gchar *path = g_strconcat (base, ".xml", NULL);
  McxReader content = mcx_reader_from_bytes (item->content);
  return mcx_file_write (path, content.data, content.size,
             MCX_FILE_SECRET | MCX_FILE_DURABLE | MCX_FILE_REPLACE, error)
      ? g_steal_pointer (&path)
      : NULL;
}

static NewFileKind
kind_at (const GPtrArray *files, guint index)
{
  return ((const NewFile *) files->pdata[index])->kind;
}

/* A failure takes back what was added. A renewal has no way back, and stays. */
static gboolean
write_all (McxKmsUpdate *self, GError **error)
{
  const GPtrArray *files = self->files;
  g_autoptr (GPtrArray) paths = g_ptr_array_new_with_free_func (g_free);

  for (guint i = 0; i < files->len; i++) {
    gchar *path = write_one (self, files->pdata[i], error);

    if (!path) {
      while (i-- > 0)
        if (kind_at (files, i) != NEW_RENEWAL)
          unlink (paths->pdata[i]);
      return FALSE;
    }
    g_ptr_array_add (paths, path);
  }
  for (guint i = 0; i < files->len; i++)
    if (kind_at (files, i) == NEW_REVOCATION)
      mcx_kms_client_warn (self->client, "a revocation is stored in %s",
          (const gchar *) paths->pdata[i]);
  g_ptr_array_extend_and_steal (
      self->client->report.files, g_steal_pointer (&paths));
  return TRUE;
}

gboolean
mcx_kms_update_commit (
    McxKmsUpdate *update, McxIdentityCheck check, gpointer data, GError **error)
{
  list_new_files (update);

  g_autoptr (McxIdentity) identity = load_with_new_files (update, error);
  if (!identity || !check_problems (identity, error) ||
      !check (identity, data, error) || !write_all (update, error))
    return FALSE;
  if (update->files->len > 0 && !mcx_identity_get_user (identity))
    mcx_kms_client_warn (update->client,
        "%s holds the keys of several users; whatever signs or sends with it "
        "must name its user",
        update->client->identity);
  return TRUE;
}

void
mcx_kms_update_commit_revocations (McxKmsUpdate *update)
{
  GPtrArray *files = update->files;
  g_autoptr (GError) error = NULL;

  for (guint i = update->key_sets->len; i > 0; i--) {
    const McxReceivedKeySet *received = update->key_sets->pdata[i - 1];

    if (!mcx_kms_update_has_user (update, received->raw->user))
      g_ptr_array_remove_index (update->key_sets, i - 1);
  }

  list_new_files (update);
  for (guint i = files->len; i > 0; i--)
    if (kind_at (files, i - 1) != NEW_REVOCATION)
      g_ptr_array_remove_index (files, i - 1);
  if (files->len == 0 || update->held->key_sets->len == 0)
    return;
  if (!write_all (update, &error))
    mcx_kms_client_warn (update->client,
        "the KMS's revocations are not stored: %s", error->message);
}
