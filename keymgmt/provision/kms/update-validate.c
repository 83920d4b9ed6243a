/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Which certificates and key sets of a response an identity accepts. */
#include <string.h>

#include "base/input-limits.h"
#include "base/text.h"
#include "identity/certificate.h"
#include "identity/key-set.h"
#include "provision/xml/encryption.h"
#include "update.h"

typedef enum {
  RSK,
  SSK,
  PVT,
  N_KEYS,
} UserKeyKind;

static const struct {
  const gchar *name;
  const gchar *wrapped_name; /* in the schema of D.3.4.2 */
  gsize size;
} fields[N_KEYS] = {
  [RSK] = { "UserDecryptKey", "EncUserDecryptKey", MCX_SAKKE_POINT_SIZE },
  [SSK] = { "UserSigningKeySSK", "EncUserSigningKeySSK",
      MCX_ECCSI_SCALAR_SIZE },
  [PVT] = { "UserPubTokenPVT", "EncUserPubTokenPVT", MCX_ECCSI_POINT_SIZE },
};

/* Replaces a wrapped key by its first bytes in hex, and sets *@plain. */
static gboolean
unwrap_field (xmlNode *element, UserKeyKind key, const McxResponse *response,
    McxExtension *extension, GBytes **plain, GError **error)
{
  g_autofree gchar *user = mcx_xml_text (mcx_xml_child (element, "UserUri"));
  xmlNode *field = mcx_xml_child (element, fields[key].wrapped_name);

  if (!field)
    field = mcx_xml_child (element, fields[key].name);
  if (!field || !mcx_key_is_wrapped (field))
    return TRUE;
  if (user && !mcx_text_check_uri_size (strlen (user), error))
    return FALSE;
  *plain = mcx_extension_unwrap (extension, response, field, user, error);
  if (!*plain)
    return FALSE;

  McxReader bytes = mcx_reader_from_bytes (*plain);
  xmlUnlinkNode (field);
  xmlFreeNode (field);
  mcx_field_add_hex (element, fields[key].name, bytes.data,
      MIN (bytes.size, fields[key].size));
  return TRUE;
}

/* An SSK is an integer, which some KMSs wrap with a sign byte or without its
 * leading zeros. Padding ends in its own length, and then gives the true size.
 * An SSK with no padding may end in such a byte too, so only validation tells.
 * FALSE where this reading is not possible, or is no other. */
static gboolean
read_padded_ssk (GBytes *plain, guint8 ssk[MCX_ECCSI_SCALAR_SIZE])
{
  McxReader value = mcx_reader_from_bytes (plain);
  guint8 padding =
      value.size > MCX_KMS_MAX_PADDING ? value.data[value.size - 1] : 0;
  guint8 leading;

  value.size -= padding <= MCX_KMS_MAX_PADDING ? padding : 0;
  if (value.size == MCX_ECCSI_SCALAR_SIZE)
    return FALSE;
  while (value.size > MCX_ECCSI_SCALAR_SIZE)
    if (!mcx_reader_take_u8 (&value, &leading) || leading != 0)
      return FALSE;
  memset (ssk, 0, MCX_ECCSI_SCALAR_SIZE);
  memcpy (ssk + MCX_ECCSI_SCALAR_SIZE - value.size, value.data, value.size);
  return TRUE;
}

static McxKeySet *
validate (McxRawKeySet *raw, GBytes *wrapped_ssk, const GPtrArray *roots,
    GError **error)
{
  g_autoptr (GPtrArray) issuers = g_ptr_array_new ();
  g_autoptr (GError) cause = NULL;

  for (guint i = 0; i < roots->len; i++) {
    McxCertificate *root = roots->pdata[i];

    if (g_str_equal (root->kms_uri, raw->kms_uri))
      g_ptr_array_add (issuers, root);
  }
  McxKeySet *set = mcx_raw_key_set_validate (raw, issuers, &cause);
  if (!set && wrapped_ssk && read_padded_ssk (wrapped_ssk, raw->eccsi.ssk))
    set = mcx_raw_key_set_validate (raw, issuers, NULL);
  if (!set)
    g_propagate_error (error, g_steal_pointer (&cause));
  return set;
}

/* Reads @element into a new @raw, and validates it against @roots, the
 * McxCertificates that may have issued it. Wrapped keys are unwrapped in the
 * tree. On failure @raw keeps what was read, as far as the keys. */
static McxKeySet *
read_key_set (McxRawKeySet *raw, xmlNode *element, const McxResponse *response,
    McxExtension *extension, const GPtrArray *roots, GError **error)
{
  g_autoptr (GBytes) rsk = NULL;
  g_autoptr (GBytes) ssk = NULL;
  g_autoptr (GBytes) pvt = NULL;
  gboolean unwrapped =
      unwrap_field (element, RSK, response, extension, &rsk, error) &&
      unwrap_field (element, SSK, response, extension, &ssk, error) &&
      unwrap_field (element, PVT, response, extension, &pvt, error);

  if (!mcx_raw_key_set_read (
          raw, element, &response->header, unwrapped ? error : NULL) ||
      !unwrapped)
    return NULL;
  if (!rsk || !ssk)
    mcx_extension_note_clear (extension, response);
  return validate (raw, ssk, roots, error);
}

/* The certificates of @kms_uri (NULL: of any KMS), received and then held; with
 * @roots_only, none of a partner. */
static GPtrArray *
list_certificates (
    const McxKmsUpdate *update, const gchar *kms_uri, gboolean roots_only)
{
  const GPtrArray *const lists[] = { update->certificates,
    update->held->certificates };
  GPtrArray *found = g_ptr_array_new ();

  for (gsize list = 0; list < G_N_ELEMENTS (lists); list++) {
    for (guint i = 0; i < lists[list]->len; i++) {
      McxCertificate *each = lists[list]->pdata[i];

      if ((!kms_uri || g_str_equal (each->kms_uri, kms_uri)) &&
          !(roots_only && each->external))
        g_ptr_array_add (found, each);
    }
  }
  return found;
}

gboolean
mcx_kms_update_has_user (const McxKmsUpdate *update, const gchar *user)
{
  const GPtrArray *sets = update->held->key_sets;

  for (guint i = 0; i < sets->len; i++)
    if (mcx_user_is (((const McxKeySet *) sets->pdata[i])->user, user))
      return TRUE;
  return FALSE;
}

const McxKeySet *
mcx_kms_update_find_received (
    const McxKmsUpdate *update, const gchar *user, gint64 time)
{
  for (guint i = 0; i < update->key_sets->len; i++) {
    const McxReceivedKeySet *received = update->key_sets->pdata[i];
    const McxKeySet *set = received->set;

    if (set && mcx_user_is (set->user, user) &&
        (time == MCX_KMS_ANY_TIME ||
            set->period.number == mcx_key_set_period_at (set, time).number))
      return set;
  }
  return NULL;
}

/* Takes @raw and @set. Copies of one key set are merged. */
static void
add_received (McxKmsUpdate *update, McxRawKeySet *raw, McxKeySet *set,
    const gchar *account)
{
  for (guint i = 0; i < update->key_sets->len; i++) {
    McxReceivedKeySet *other = update->key_sets->pdata[i];

    if (!other->set == !set && other->raw->number == raw->number &&
        g_str_equal (other->raw->user, raw->user) &&
        g_str_equal (other->raw->kms_uri, raw->kms_uri) &&
        (!set || mcx_key_set_is_duplicate (set, other->set))) {
      mcx_validity_merge (&other->raw->validity, &raw->validity);
      mcx_raw_key_set_free (raw);
      g_clear_pointer (&set, mcx_key_set_free);
      return;
    }
  }
  const McxReceivedKeySet received = { raw, set, g_strdup (account) };
  g_ptr_array_add (update->key_sets, g_memdup2 (&received, sizeof received));
}

/* Whether other keys than those of @certificate go by its name, and its own do
 * not. */
static gboolean
has_other_keys (const McxKmsUpdate *self, const McxCertificate *certificate,
    gboolean of_root)
{
  g_autoptr (GPtrArray) known =
      list_certificates (self, certificate->kms_uri, of_root);

  for (guint i = 0; i < known->len; i++)
    if (mcx_certificate_has_keys_of (known->pdata[i], certificate))
      return FALSE;
  return known->len > 0;
}

/* Takes *@certificate unless it is a copy, and returns the one that is kept. */
static const McxCertificate *
keep_certificate (
    McxKmsUpdate *self, McxCertificate **certificate, GError **error)
{
  GPtrArray *received = self->certificates;

  for (guint i = 0; i < received->len; i++) {
    McxCertificate *other = received->pdata[i];

    if (g_str_equal (other->kms_uri, (*certificate)->kms_uri) &&
        mcx_certificate_merge (other, *certificate))
      return other;
  }
  if (received->len == MCX_MAX_KEY_SETS)
    return mcx_fail_null (error, MCX_ERROR_LIMIT,
        "there are more than the limit of %u certificates", MCX_MAX_KEY_SETS);
  if (!mcx_certificate_open (*certificate, error))
    return NULL;
  g_ptr_array_add (received, *certificate);
  return g_steal_pointer (certificate);
}

/* A KMS has one root certificate for good (D.3.1.1). */
static gboolean
add_root (McxKmsUpdate *self, McxCertificate **certificate, GError **error)
{
  const gchar *wanted = self->client->kms_uri;
  const gchar *kms_uri = (*certificate)->kms_uri;

  if (wanted && !g_str_equal (wanted, kms_uri))
    return mcx_fail (error, MCX_ERROR_KMS,
        "this is the KMS %s, and the KMS URI that was asked for is %s", kms_uri,
        wanted);
  if (has_other_keys (self, *certificate, FALSE))
    return mcx_fail (error, MCX_ERROR_KMS,
        "the certificate of %s has other keys than the one that %s has under "
        "that name; if that KMS was really set up anew, use a new folder",
        kms_uri, self->client->identity);
  (*certificate)->external = FALSE;
  self->home = keep_certificate (self, certificate, error);
  return self->home != NULL;
}

/* Of a root, a cache can only say that it is revoked. */
static gboolean
add_partner (McxKmsUpdate *self, McxCertificate **certificate, GError **error)
{
  const gchar *kms_uri = (*certificate)->kms_uri;
  g_autoptr (GPtrArray) roots = list_certificates (self, kms_uri, TRUE);

  if (has_other_keys (self, *certificate, TRUE)) {
    mcx_kms_client_warn (self->client,
        "a partner's certificate is left out: it has the name of the root "
        "KMS %s, and other keys",
        kms_uri);
    return TRUE;
  }
  if (roots->len > 0 && !(*certificate)->validity.revoked)
    return TRUE;
  if (has_other_keys (self, *certificate, FALSE))
    mcx_kms_client_warn (self->client,
        "the partner KMS %s has a second certificate, with other keys",
        kms_uri);
  (*certificate)->external = TRUE;
  return keep_certificate (self, certificate, error) != NULL;
}

static gboolean
add_certificate (McxKmsUpdate *self, const McxResponse *response,
    const xmlNode *element, gboolean *has_root, GError **error)
{
  g_autoptr (GError) cause = NULL;
  g_autoptr (McxCertificate) certificate =
      mcx_certificate_read (element, &cause);
  gboolean may_be_root = response->kind == MCX_KMS_INIT && !*has_root;

  /* A partner that this release cannot work with is no fault of the KMS. */
  if (!may_be_root && g_error_matches (cause, MCX_ERROR, MCX_ERROR_KMS)) {
    mcx_kms_client_warn (
        self->client, "%s: %s", response->name, cause->message);
    return TRUE;
  }
  if (!certificate) {
    g_propagate_error (error, g_steal_pointer (&cause));
    return FALSE;
  }
  if (!may_be_root || certificate->external)
    return add_partner (self, &certificate, error);
  *has_root = TRUE;
  return add_root (self, &certificate, error);
}

gboolean
mcx_kms_update_add_certificates (
    McxKmsUpdate *update, const McxResponse *response, GError **error)
{
  gboolean ok = TRUE, has_root = FALSE;

  /* The signature on a SignedKmsCertificate is not checked: annex D does not
   * say under which key. It is as authentic as the response. */
  for (const xmlNode *item = response->message->children; ok && item;
       item = item->next) {
    if (mcx_xml_is (item, "SignedKmsCertificate"))
      ok = add_certificate (update, response,
          mcx_xml_child (item, "KmsCertificate"), &has_root, error);
    else if (mcx_xml_is (item, "KmsCertificate"))
      ok = add_certificate (update, response, item, &has_root, error);
  }
  if (ok && !has_root && response->kind == MCX_KMS_INIT && response->element)
    ok = mcx_fail (error, MCX_ERROR_KMS, "the KmsInit has no root certificate");
  if (!ok)
    mcx_prefix_error (error, "%s: ", response->name);
  return ok;
}

/* Makes @raw name what @set has proved. */
static void
set_proved_names (McxRawKeySet *raw, const McxKeySet *set)
{
  g_free (raw->user);
  raw->user = g_strdup (set->user);
  raw->number = set->period.number;
  raw->has_user_id = TRUE;
  memcpy (raw->user_id, set->uid, sizeof set->uid);
}

/* A revocation needs no keys, as long as it tells which key set is meant. */
static gboolean
is_revocation (
    const McxKmsUpdate *self, McxRawKeySet *raw, const GPtrArray *roots)
{
  const GPtrArray *held = self->held->key_sets;
  gboolean has_issuer = FALSE;

  if (!raw->validity.revoked)
    return FALSE;
  for (guint i = 0; raw->has_user_id && i < held->len; i++) {
    const McxKeySet *set = held->pdata[i];

    if (memcmp (set->uid, raw->user_id, sizeof set->uid) == 0)
      set_proved_names (raw, set);
  }
  for (guint i = 0; i < roots->len; i++)
    has_issuer |= g_str_equal (
        ((const McxCertificate *) roots->pdata[i])->kms_uri, raw->kms_uri);
  return has_issuer && raw->number != MCX_NO_PERIOD_NUMBER;
}

typedef struct {
  McxResponse *response;
  const GPtrArray *roots;
  const gchar *user;
  const gchar *account;
  gboolean found; /* a key set of that user */
} KeyProv;

/* A revocation stands for the user's key set only where the user has others. */
static void
note_user (McxKmsUpdate *self, KeyProv *key_prov, const McxRawKeySet *raw)
{
  McxResponse *response = key_prov->response;

  if (key_prov->user && !mcx_user_is (raw->user, key_prov->user)) {
    if (!response->other_user)
      response->other_user = g_strdup (raw->user);
  } else if (!raw->validity.revoked) {
    key_prov->found = TRUE;
    mcx_kms_client_report_key_set (
        self->client, raw->user, raw->kms_uri, raw->number);
  } else {
    key_prov->found |= mcx_kms_update_has_user (self, raw->user) ||
        mcx_kms_update_find_received (self, raw->user, MCX_KMS_ANY_TIME);
  }
}

static gboolean
add_key_set (
    McxKmsUpdate *self, KeyProv *key_prov, xmlNode *element, GError **error)
{
  g_autoptr (GError) cause = NULL;
  g_autoptr (McxRawKeySet) raw = mcx_raw_key_set_new (key_prov->response->name);
  g_autoptr (McxKeySet) set = read_key_set (raw, element, key_prov->response,
      self->extension, key_prov->roots, &cause);

  if (set) {
    set_proved_names (raw, set);
  } else if (!is_revocation (self, raw, key_prov->roots)) {
    g_autofree gchar *what = mcx_raw_key_set_describe (raw);

    g_propagate_error (error, g_steal_pointer (&cause));
    mcx_prefix_error (error, "%s: %s is refused: ", raw->origin, what);
    return FALSE;
  }
  if (raw->validity.revoked)
    g_clear_pointer (&set, mcx_key_set_free);
  note_user (self, key_prov, raw);

  const gchar *account = key_prov->account ? key_prov->account : raw->user;
  add_received (self, g_steal_pointer (&raw), g_steal_pointer (&set), account);
  return TRUE;
}

gboolean
mcx_kms_update_add_key_sets (McxKmsUpdate *update, McxResponse *response,
    const gchar *kms_uri, const gchar *user, const gchar *account,
    GError **error)
{
  g_autoptr (GPtrArray) roots = list_certificates (update, kms_uri, TRUE);
  KeyProv key_prov = { response, roots, user, account };
  gboolean ok = TRUE;
  guint count = 0;

  /* It goes on after a bad key set, since a revocation may follow. */
  for (xmlNode *element = mcx_xml_child (response->message, "KmsKeySet");
       element && count++ < MCX_MAX_KEY_SETS;
       element = mcx_xml_next (element, "KmsKeySet"))
    ok &= add_key_set (update, &key_prov, element, ok ? error : NULL);

  if (key_prov.found)
    g_clear_pointer (&response->other_user, g_free);
  if (ok && count > MCX_MAX_KEY_SETS)
    return mcx_fail (error, MCX_ERROR_LIMIT,
        "%s has more than the limit of %u key sets", response->name,
        MCX_MAX_KEY_SETS);
  return ok;
}
