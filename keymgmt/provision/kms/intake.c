/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "intake.h"

#include <string.h>

#include "base/input-limits.h"
#include "base/text.h"
#include "identity/certificate.h"
#include "identity/key-set.h"
#include "key-set-reader.h"

gboolean
mcx_intake_open (McxIntake *intake, const McxKmsSettings *settings,
    McxKmsReport *report, GCancellable *cancellable, GError **error)
{
  intake->settings = settings;
  intake->report = report;
  if (!settings->out || !*settings->out)
    return mcx_fail (
        error, MCX_ERROR_FILE, "name the identity's folder with --out");
  if (settings->user &&
      !mcx_text_check_uri_size (strlen (settings->user), error))
    return FALSE;
  intake->folder = mcx_folder_open (settings->out, cancellable, error);
  if (intake->folder)
    intake->extension = mcx_extension_open (settings->trk, settings->ink,
        settings->out, report, cancellable, error);
  if (intake->extension)
    intake->holdings = mcx_holdings_read (settings->out, report, error);
  if (!intake->holdings)
    return FALSE;
  mcx_extension_add_user (intake->extension, settings->user);
  return TRUE;
}

void
mcx_intake_clear (McxIntake *intake)
{
  g_clear_pointer (&intake->holdings, mcx_holdings_free);
  g_clear_pointer (&intake->extension, mcx_extension_free);
  g_clear_pointer (&intake->folder, mcx_folder_close);
}

/* Whether other keys than those of @certificate go by its name, and its own do
 * not. */
static gboolean
is_rival (
    const McxIntake *self, const McxCertificate *certificate, gboolean of_root)
{
  g_autoptr (GPtrArray) known = mcx_holdings_list_certificates (
      self->holdings, certificate->kms_uri, of_root);

  for (guint i = 0; i < known->len; i++)
    if (mcx_certificate_has_keys_of (known->pdata[i], certificate))
      return FALSE;
  return known->len > 0;
}

/* Takes *@certificate unless it is a copy, and returns the one that is kept. */
static const McxCertificate *
keep (McxIntake *self, McxCertificate **certificate, GError **error)
{
  GPtrArray *received = self->holdings->certificates;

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
take_root (McxIntake *self, McxCertificate **certificate, GError **error)
{
  const gchar *wanted = self->settings->kms_uri;
  const gchar *kms_uri = (*certificate)->kms_uri;

  if (wanted && !g_str_equal (wanted, kms_uri))
    return mcx_fail (error, MCX_ERROR_KMS,
        "this is the KMS %s, and --kms-uri asks for %s", kms_uri, wanted);
  if (is_rival (self, *certificate, FALSE))
    return mcx_fail (error, MCX_ERROR_KMS,
        "the certificate of %s has other keys than the one that %s has under "
        "that name; if that KMS was really set up anew, use a new folder",
        kms_uri, self->settings->out);
  (*certificate)->external = FALSE;
  self->home = keep (self, certificate, error);
  return self->home != NULL;
}

/* Of a root, a cache can only say that it is revoked. */
static gboolean
take_partner (McxIntake *self, McxCertificate **certificate, GError **error)
{
  const gchar *kms_uri = (*certificate)->kms_uri;
  g_autoptr (GPtrArray) roots =
      mcx_holdings_list_certificates (self->holdings, kms_uri, TRUE);

  if (is_rival (self, *certificate, TRUE)) {
    mcx_kms_report_warn (self->report,
        "a partner's certificate is left out: it has the name of the root "
        "KMS %s, and other keys",
        kms_uri);
    return TRUE;
  }
  if (roots->len > 0 && !(*certificate)->validity.revoked)
    return TRUE;
  if (is_rival (self, *certificate, FALSE))
    mcx_kms_report_warn (self->report,
        "the partner KMS %s has a second certificate, with other keys",
        kms_uri);
  (*certificate)->external = TRUE;
  return keep (self, certificate, error) != NULL;
}

static gboolean
take_certificate (McxIntake *self, const McxResponse *response,
    const xmlNode *element, gboolean *has_root, GError **error)
{
  g_autoptr (GError) cause = NULL;
  g_autoptr (McxCertificate) certificate =
      mcx_certificate_read (element, &cause);
  gboolean may_be_root = response->kind == MCX_KMS_INIT && !*has_root;

  /* A partner that this release cannot work with is no fault of the KMS. */
  if (!may_be_root && g_error_matches (cause, MCX_ERROR, MCX_ERROR_KMS)) {
    mcx_kms_report_warn (
        self->report, "%s: %s", response->name, cause->message);
    return TRUE;
  }
  if (!certificate) {
    g_propagate_error (error, g_steal_pointer (&cause));
    return FALSE;
  }
  if (!may_be_root || certificate->external)
    return take_partner (self, &certificate, error);
  *has_root = TRUE;
  return take_root (self, &certificate, error);
}

gboolean
mcx_intake_take_certificates (
    McxIntake *intake, const McxResponse *response, GError **error)
{
  gboolean ok = TRUE, has_root = FALSE;

  /* The signature on a SignedKmsCertificate is not checked: annex D does not
   * say under which key. The response vouches for it. */
  for (const xmlNode *item = response->message->children; ok && item;
       item = item->next) {
    if (mcx_xml_is (item, "SignedKmsCertificate"))
      ok = take_certificate (intake, response,
          mcx_xml_child (item, "KmsCertificate"), &has_root, error);
    else if (mcx_xml_is (item, "KmsCertificate"))
      ok = take_certificate (intake, response, item, &has_root, error);
  }
  if (ok && !has_root && response->kind == MCX_KMS_INIT && response->element)
    ok = mcx_fail (error, MCX_ERROR_KMS, "the KmsInit has no root certificate");
  if (!ok)
    mcx_prefix_error (error, "%s: ", response->name);
  return ok;
}

/* Makes @claim name what @set has proved. */
static void
settle (McxRawKeySet *claim, const McxKeySet *set)
{
  g_free (claim->user);
  claim->user = g_strdup (set->user);
  claim->number = set->period.number;
  claim->has_user_id = TRUE;
  memcpy (claim->user_id, set->uid, sizeof set->uid);
}

/* A revocation needs no keys, as long as it tells which key set is meant. */
static gboolean
is_revocation (
    const McxIntake *self, McxRawKeySet *claim, const GPtrArray *roots)
{
  const GPtrArray *held = self->holdings->held->key_sets;
  gboolean has_issuer = FALSE;

  if (!claim->validity.revoked)
    return FALSE;
  for (guint i = 0; claim->has_user_id && i < held->len; i++) {
    const McxKeySet *set = held->pdata[i];

    if (memcmp (set->uid, claim->user_id, sizeof set->uid) == 0)
      settle (claim, set);
  }
  for (guint i = 0; i < roots->len; i++)
    has_issuer |= g_str_equal (
        ((const McxCertificate *) roots->pdata[i])->kms_uri, claim->kms_uri);
  return has_issuer && claim->number != MCX_NO_PERIOD_NUMBER;
}

typedef struct {
  McxResponse *response;
  const GPtrArray *roots;
  const gchar *user;
  const gchar *account;
  gboolean found; /* a key set of that user */
} Delivery;

/* A revocation stands for the user's key set only where the user has others. */
static void
note_user (McxIntake *self, Delivery *delivery, const McxRawKeySet *claim)
{
  McxResponse *response = delivery->response;

  if (delivery->user && !mcx_user_is (claim->user, delivery->user)) {
    if (!response->stranger)
      response->stranger = g_strdup (claim->user);
  } else if (!claim->validity.revoked) {
    delivery->found = TRUE;
    mcx_kms_report_key_set (
        self->report, claim->user, claim->kms_uri, claim->number);
  } else {
    delivery->found |= mcx_holdings_has_user (self->holdings, claim->user) ||
        mcx_holdings_has_received (self->holdings, claim->user);
  }
}

static gboolean
take_key_set (
    McxIntake *self, Delivery *delivery, xmlNode *element, GError **error)
{
  g_autoptr (GError) cause = NULL;
  g_autoptr (McxRawKeySet) claim =
      mcx_raw_key_set_new (delivery->response->name);
  g_autoptr (McxKeySet) set = mcx_key_set_read (claim, element,
      delivery->response, self->extension, delivery->roots, &cause);

  if (set) {
    settle (claim, set);
  } else if (!is_revocation (self, claim, delivery->roots)) {
    g_autofree gchar *what = mcx_raw_key_set_describe (claim);

    g_propagate_error (error, g_steal_pointer (&cause));
    mcx_prefix_error (error, "%s: %s is refused: ", claim->origin, what);
    return FALSE;
  }
  if (claim->validity.revoked)
    g_clear_pointer (&set, mcx_key_set_free);
  note_user (self, delivery, claim);

  const gchar *account = delivery->account ? delivery->account : claim->user;
  mcx_holdings_add_grant (self->holdings, g_steal_pointer (&claim),
      g_steal_pointer (&set), account);
  return TRUE;
}

gboolean
mcx_intake_take_key_sets (McxIntake *intake, McxResponse *response,
    const gchar *kms_uri, const gchar *user, const gchar *account,
    GError **error)
{
  g_autoptr (GPtrArray) roots =
      mcx_holdings_list_certificates (intake->holdings, kms_uri, TRUE);
  Delivery delivery = { response, roots, user, account };
  gboolean ok = TRUE;
  guint count = 0;

  /* It goes on after a bad key set, since a revocation may follow. */
  for (xmlNode *element = mcx_xml_child (response->message, "KmsKeySet");
       element && count++ < MCX_MAX_KEY_SETS;
       element = mcx_xml_next (element, "KmsKeySet"))
    ok &= take_key_set (intake, &delivery, element, ok ? error : NULL);

  if (delivery.found)
    g_clear_pointer (&response->stranger, g_free);
  if (ok && count > MCX_MAX_KEY_SETS)
    return mcx_fail (error, MCX_ERROR_LIMIT,
        "%s has more than the limit of %u key sets", response->name,
        MCX_MAX_KEY_SETS);
  return ok;
}
