/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "loader.h"

#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "base/file.h"
#include "base/input-limits.h"
#include "base/text.h"
#include "certificate.h"
#include "key-set.h"

#define PROBLEMS_IN_AN_ERROR 3U

struct McxLoader {
  McxIdentity *identity;
  GHashTable *by_kms; /* KMS URI -> GPtrArray of the identity's certificates */
  GPtrArray *origins; /* where each of the identity's certificates was read */
  GPtrArray *raw_sets; /* McxRawKeySet, in the order read */
  GHashTable *by_digest; /* GBytes -> one of raw_sets */
  GHashTable *revoked; /* the names of key sets that are said to be revoked */
  GHashTable *accounts; /* the URIs to which key sets were sent */
  GError *limit; /* once set, nothing more is read */
};

/* Gathering what documents say, each thing once and within the limits. */

McxLoader *
mcx_loader_new (void)
{
  McxLoader *self = g_new0 (McxLoader, 1);

  self->identity = mcx_identity_new ();
  self->by_kms = g_hash_table_new_full (
      g_str_hash, g_str_equal, g_free, (GDestroyNotify) g_ptr_array_unref);
  self->origins = g_ptr_array_new_with_free_func (g_free);
  self->raw_sets =
      g_ptr_array_new_with_free_func ((GDestroyNotify) mcx_raw_key_set_free);
  self->by_digest = g_hash_table_new_full (
      g_bytes_hash, g_bytes_equal, (GDestroyNotify) g_bytes_unref, NULL);
  self->revoked = g_hash_table_new_full (g_str_hash, g_str_equal, g_free, NULL);
  self->accounts =
      g_hash_table_new_full (g_str_hash, g_str_equal, g_free, NULL);
  return self;
}

void
mcx_loader_free (McxLoader *loader)
{
  g_clear_error (&loader->limit);
  g_hash_table_unref (loader->accounts);
  g_hash_table_unref (loader->revoked);
  g_hash_table_unref (loader->by_digest);
  g_ptr_array_unref (loader->raw_sets);
  g_ptr_array_unref (loader->origins);
  g_hash_table_unref (loader->by_kms);
  mcx_identity_unref (loader->identity);
  g_free (loader);
}

/* Passing a limit refuses the whole identity, since what was left out could be
 * a revocation. */
static gboolean
has_room (McxLoader *self, guint count, guint limit, const gchar *what)
{
  if (count >= limit && !self->limit)
    mcx_set_error (&self->limit, MCX_ERROR_LIMIT,
        "holds more than the limit of %u %s", limit, what);
  return self->limit == NULL;
}

/* Records a problem, made printable. */
G_GNUC_PRINTF (2, 3)
static void
report (McxLoader *loader, const gchar *format, ...)
{
  GPtrArray *problems = loader->identity->problems;
  va_list args;

  if (!has_room (loader, problems->len, MCX_MAX_KEY_SETS,
          "refused files, certificates and key sets"))
    return;
  va_start (args, format);
  g_ptr_array_add (problems, mcx_text_format_printable (format, args));
  va_end (args);
}

static void
add_certificate (McxLoader *self, const xmlNode *element, const gchar *origin)
{
  g_autoptr (GError) error = NULL;
  g_autoptr (McxCertificate) certificate =
      mcx_certificate_read (element, &error);

  if (!certificate) {
    if (g_error_matches (error, MCX_ERROR, MCX_ERROR_LIMIT))
      mcx_set_error (&self->limit, MCX_ERROR_LIMIT, "is past a limit: %s: %s",
          origin, error->message);
    report (self, "%s: %s", origin, error->message);
    return;
  }
  GPtrArray *all = self->identity->certificates;
  GPtrArray *known = g_hash_table_lookup (self->by_kms, certificate->kms_uri);
  gboolean is_copy = FALSE;
  for (guint i = 0; known && i < known->len; i++)
    is_copy |= mcx_certificate_merge (known->pdata[i], certificate);
  if (is_copy || !has_room (self, all->len, MCX_MAX_KEY_SETS, "certificates") ||
      !has_room (self, known ? known->len : 0, MCX_MAX_KMS_CERTIFICATES,
          "certificates of one KMS"))
    return;
  if (!known) {
    known = g_ptr_array_new ();
    g_hash_table_insert (self->by_kms, g_strdup (certificate->kms_uri), known);
  }
  g_ptr_array_add (known, certificate);
  g_ptr_array_add (self->origins, g_strdup (origin));
  g_ptr_array_add (all, g_steal_pointer (&certificate));
}

/* XML cannot hold the separator, so no two key sets share a name. */
static gchar *
name_key_set (const gchar *kms_uri, const gchar *user, guint64 number)
{
  return g_strdup_printf (
      "%s\001%s\001%" G_GUINT64_FORMAT, kms_uri, user, number);
}

static void
refuse (McxLoader *loader, const McxRawKeySet *raw, const GError *error)
{
  g_autofree gchar *what = mcx_raw_key_set_describe (raw);

  report (loader, "%s: %s is refused: %s", raw->origin, what, error->message);
}

gboolean
mcx_loader_knows_revocation (const McxLoader *loader, const McxRawKeySet *raw)
{
  g_autofree gchar *name = name_key_set (raw->kms_uri, raw->user, raw->number);

  return g_hash_table_contains (loader->revoked, name);
}

guint
mcx_loader_count_key_sets (const McxLoader *loader)
{
  return loader->raw_sets->len;
}

/* It says all that it is meant to, so its lack of keys is no problem. */
static gboolean
is_bare_revocation (const McxRawKeySet *raw, const xmlNode *element)
{
  return raw->validity.revoked && raw->number != MCX_NO_PERIOD_NUMBER &&
      !mcx_xml_child (element, "UserDecryptKey");
}

static void
add_key_set (McxLoader *self, const xmlNode *element,
    const McxResponseHeader *header, const gchar *origin)
{
  g_autoptr (GError) error = NULL;
  g_autoptr (McxRawKeySet) raw = mcx_raw_key_set_new (origin);
  gboolean whole = mcx_raw_key_set_read (raw, element, header, &error);

  /* A revocation holds even where the keys in it are left out or wrapped. */
  if (raw->validity.revoked)
    g_hash_table_add (
        self->revoked, name_key_set (raw->kms_uri, raw->user, raw->number));
  if (!whole) {
    if (!is_bare_revocation (raw, element))
      refuse (self, raw, error);
    return;
  }
  if (g_hash_table_size (self->accounts) < MCX_MAX_KEY_SETS)
    g_hash_table_add (
        self->accounts, g_strdup (header->user ? header->user : raw->user));

  g_autoptr (GBytes) digest = mcx_raw_key_set_digest (raw);
  McxRawKeySet *known = g_hash_table_lookup (self->by_digest, digest);
  if (known) {
    mcx_validity_merge (&known->validity, &raw->validity);
  } else if (has_room (
                 self, self->raw_sets->len, MCX_MAX_KEY_SETS, "key sets")) {
    g_hash_table_insert (self->by_digest, g_steal_pointer (&digest), raw);
    g_ptr_array_add (self->raw_sets, g_steal_pointer (&raw));
  }
}

static void
add_kms_error (McxLoader *self, const xmlNode *element, const gchar *origin)
{
  g_autofree gchar *code = mcx_xml_text (mcx_xml_child (element, "ErrorCode"));
  g_autofree gchar *text = mcx_xml_text (mcx_xml_child (element, "ErrorMsg"));

  report (self, "%s: the KMS answered with error %.20s: %.200s", origin,
      code ? code : "?", text ? text : "no reason given");
}

/* FALSE where @element is none of ours. */
static gboolean
add_element (McxLoader *self, xmlNode *element, const McxResponseHeader *header,
    const gchar *name)
{
  g_autofree gchar *origin =
      g_strdup_printf ("%s: line %ld", name, xmlGetLineNo (element));

  if (mcx_xml_is (element, "KmsCertificate")) {
    add_certificate (self, element, origin);
  } else if (mcx_xml_is (element, "KmsKeySet")) {
    add_key_set (self, element, header, origin);
  } else if (mcx_xml_is (element, "KmsError")) {
    add_kms_error (self, element, origin);
  } else {
    return FALSE;
  }
  return TRUE;
}

/* A Signature does not sign its own content, so nothing is taken from one. */
static gboolean
add_tree (McxLoader *self, xmlNode *element, const McxResponseHeader *header,
    const gchar *name)
{
  g_auto (McxResponseHeader) own = { 0 };
  gboolean found = FALSE;

  if (mcx_xml_is (element, "Signature"))
    return FALSE;
  if (self->limit || add_element (self, element, header, name))
    return TRUE;
  if (mcx_xml_is (element, "KmsResponse")) {
    mcx_response_header_read (&own, element);
    header = &own;
  }
  for (xmlNode *child = xmlFirstElementChild (element); child;
       child = xmlNextElementSibling (child))
    found |= add_tree (self, child, header, name);
  return found;
}

gboolean
mcx_loader_add (McxLoader *loader, xmlNode *element, const gchar *name)
{
  const McxResponseHeader none = { .sent = G_MININT64 };

  return add_tree (loader, element, &none, name);
}

/* Validating all that was gathered, which makes it an identity. */

static void
open_certificates (McxLoader *self)
{
  GPtrArray *all = self->identity->certificates;
  guint kept = 0;

  for (guint i = 0; i < self->origins->len && !self->limit; i++) {
    McxCertificate *certificate = all->pdata[kept];
    g_autoptr (GError) error = NULL;

    if (mcx_certificate_open (certificate, &error)) {
      kept++;
      continue;
    }
    report (self, "%s: %s", (const gchar *) self->origins->pdata[i],
        error->message);
    g_ptr_array_remove (
        g_hash_table_lookup (self->by_kms, certificate->kms_uri), certificate);
    g_ptr_array_remove_index (all, kept);
  }
}

/* A key set shows the form of its KMS; its own certificate comes first. */
static void
learn_form (const GPtrArray *certificates, const McxKeySet *set)
{
  for (guint i = 0; i < certificates->len; i++) {
    McxCertificate *certificate = certificates->pdata[i];

    if (!certificate->form_known || certificate == set->certificate)
      certificate->form = set->form;
    certificate->form_known = TRUE;
  }
}

static McxKeySet *
find_duplicate (const GPtrArray *key_sets, const McxKeySet *set)
{
  for (guint i = 0; i < key_sets->len; i++) {
    McxKeySet *other = key_sets->pdata[i];

    if (mcx_key_set_is_duplicate (set, other))
      return other;
  }
  return NULL;
}

/* A revocation may name the key set as it is written, or as it was proved. */
static gboolean
is_revoked (
    const McxLoader *self, const McxRawKeySet *raw, const McxKeySet *set)
{
  g_autofree gchar *written =
      name_key_set (raw->kms_uri, raw->user, raw->number);
  g_autofree gchar *proved =
      name_key_set (raw->kms_uri, set->user, set->period.number);

  return g_hash_table_contains (self->revoked, proved) ||
      (raw->number != MCX_NO_PERIOD_NUMBER &&
          g_hash_table_contains (self->revoked, written));
}

static void
validate_key_set (McxLoader *self, const McxRawKeySet *raw)
{
  g_autoptr (GError) error = NULL;
  const GPtrArray *certificates =
      g_hash_table_lookup (self->by_kms, raw->kms_uri);
  g_autoptr (McxKeySet) set =
      mcx_raw_key_set_validate (raw, certificates, &error);

  if (!set) {
    refuse (self, raw, error);
    return;
  }
  set->validity.revoked |= is_revoked (self, raw, set);
  learn_form (certificates, set);

  McxKeySet *duplicate = find_duplicate (self->identity->key_sets, set);
  if (duplicate)
    mcx_validity_merge (&duplicate->validity, &set->validity);
  else
    g_ptr_array_add (self->identity->key_sets, g_steal_pointer (&set));
}

static gint
compare_key_sets (gconstpointer a, gconstpointer b)
{
  const McxKeySet *left = *(McxKeySet *const *) a;
  const McxKeySet *right = *(McxKeySet *const *) b;
  gint order = strcmp (left->user, right->user);

  return order ? order
               : (left->period.number > right->period.number) -
          (left->period.number < right->period.number);
}

/* @uri as a key set spells it, or NULL where none is for that user. */
static const gchar *
find_user (const GPtrArray *key_sets, const gchar *uri)
{
  g_autofree gchar *respelled = mcx_uri_respell (uri);
  const gchar *found = NULL;

  for (guint i = 0; i < key_sets->len; i++) {
    const gchar *user = ((const McxKeySet *) key_sets->pdata[i])->user;

    if (g_str_equal (user, uri))
      return user;
    if (g_strcmp0 (user, respelled) == 0)
      found = user;
  }
  return found;
}

/* For key sets that are sorted, and at least one. */
static const gchar *
find_default_user (const McxLoader *self)
{
  const GPtrArray *sets = self->identity->key_sets;
  const McxKeySet *first = sets->pdata[0], *last = sets->pdata[sets->len - 1];
  const gchar *account = NULL;
  GHashTableIter iter;
  gpointer uri;

  if (g_str_equal (first->user, last->user))
    return first->user;
  g_hash_table_iter_init (&iter, self->accounts);
  while (g_hash_table_iter_next (&iter, &uri, NULL)) {
    const gchar *user = find_user (sets, uri);

    if (!user || (account && !g_str_equal (account, user)))
      return NULL;
    account = user;
  }
  return account;
}

McxIdentity *
mcx_loader_finish (McxLoader *loader, const gchar *sources, GError **error)
{
  McxIdentity *identity = loader->identity;

  open_certificates (loader);
  for (guint i = 0; i < loader->raw_sets->len && !loader->limit; i++)
    validate_key_set (loader, loader->raw_sets->pdata[i]);
  if (loader->limit)
    return mcx_fail_null (
        error, MCX_ERROR_LIMIT, "%s %s", sources, loader->limit->message);
  g_ptr_array_sort (identity->key_sets, compare_key_sets);
  if (identity->key_sets->len > 0)
    identity->user = find_default_user (loader);
  return mcx_identity_ref (identity);
}

/* Fails also with identity, where no key set is valid. */
static McxIdentity *
finish_with_key_set (McxLoader *loader, const gchar *sources, GError **error)
{
  g_autoptr (McxIdentity) identity = mcx_loader_finish (loader, sources, error);

  if (!identity || identity->key_sets->len > 0)
    return g_steal_pointer (&identity);

  const GPtrArray *problems = identity->problems;
  g_autoptr (GString) text = g_string_new (NULL);
  guint shown = MIN (problems->len, PROBLEMS_IN_AN_ERROR);

  for (guint i = 0; i < shown; i++)
    g_string_append_printf (
        text, "%s%s", i ? ". " : "", (const gchar *) problems->pdata[i]);
  if (problems->len > shown)
    g_string_append_printf (text, " (and %u more)", problems->len - shown);
  return mcx_fail_null (error, MCX_ERROR_IDENTITY,
      "%s holds no valid key set: %s", sources,
      shown ? text->str : "it needs the KMS's Init and KeyProv responses");
}

/* Where identities come from: files, folders and memory. */

/* What the user named must be a KMS document; what only lies in a folder that
 * the user named may be anything. */
typedef enum {
  NAMED,
  IN_FOLDER,
} DocumentOrigin;

static void
add_document (
    McxLoader *loader, GBytes *bytes, const gchar *name, DocumentOrigin source)
{
  g_autoptr (GError) error = NULL;
  McxReader content = mcx_reader_from_bytes (bytes);

  if (source == IN_FOLDER && !mcx_xml_sniff (content))
    return;
  g_autoptr (McxXml) xml = mcx_xml_parse (content, &error);
  if (!xml)
    report (loader, "%s: %s", name, error->message);
  else if (!mcx_loader_add (loader, xmlDocGetRootElement (xml), name) &&
      source == NAMED)
    report (loader, "%s has no KmsCertificate or KmsKeySet", name);
}

gboolean
mcx_xml_sniff_file (const gchar *path)
{
  guint8 head[256];
  int fd = open (path, O_RDONLY | O_CLOEXEC | O_NOCTTY | O_NONBLOCK);

  if (fd < 0)
    return TRUE;
  gssize size = read (fd, head, sizeof head);
  close (fd);
  gboolean is_xml =
      size < 0 || mcx_xml_sniff ((McxReader){ head, (gsize) size });
  mcx_wipe (head, sizeof head);
  return is_xml;
}

static gboolean
add_folder (McxLoader *loader, const gchar *folder, GError **error)
{
  g_autoptr (GPtrArray) paths = mcx_file_list (folder, error);

  for (guint i = 0; paths && i < paths->len; i++) {
    const gchar *path = paths->pdata[i];
    g_autoptr (GError) cause = NULL;
    g_autoptr (GBytes) bytes =
        mcx_file_read_regular (path, MCX_MAX_XML_SIZE, &cause);

    if (bytes)
      add_document (loader, bytes, path, IN_FOLDER);
    else if (mcx_xml_sniff_file (path))
      report (loader, "%s", cause->message);
  }
  return paths != NULL;
}

gboolean
mcx_loader_add_path (McxLoader *loader, const gchar *path, GError **error)
{
  if (g_file_test (path, G_FILE_TEST_IS_DIR))
    return add_folder (loader, path, error);

  g_autoptr (GBytes) bytes = mcx_file_read (path, MCX_MAX_XML_SIZE, error);
  if (bytes)
    add_document (loader, bytes, path, NAMED);
  return bytes != NULL;
}

McxIdentity *
mcx_identity_load (const gchar *const *paths, GError **error)
{
  g_autoptr (McxLoader) loader = mcx_loader_new ();
  g_autoptr (GString) sources = g_string_new ("the identity");

  for (gsize i = 0; paths[i]; i++) {
    if (!mcx_loader_add_path (loader, paths[i], error))
      return NULL;
    g_string_append_printf (sources, "%s%s", i ? ", " : " in ", paths[i]);
  }
  return finish_with_key_set (loader, sources->str, error);
}

McxIdentity *
mcx_identity_parse (GPtrArray *documents, GError **error)
{
  g_autoptr (McxLoader) loader = mcx_loader_new ();

  for (guint i = 0; i < documents->len; i++) {
    g_autofree gchar *name = g_strdup_printf ("document %u", i + 1);

    add_document (loader, documents->pdata[i], name, NAMED);
  }
  return finish_with_key_set (loader, "the identity", error);
}
