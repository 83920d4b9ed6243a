/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "holdings.h"

#include <unistd.h>

#include "base/file.h"
#include "base/input-limits.h"
#include "identity/certificate.h"
#include "identity/key-set.h"
#include "news.h"
#include "response.h"

#define NEWS_NAME "a new file"
#define NEARLY_FULL (MCX_MAX_KEY_SETS / 10 * 9)

static void
grant_free (gpointer data)
{
  McxGrant *grant = data;

  mcx_raw_key_set_free (grant->claim);
  g_clear_pointer (&grant->set, mcx_key_set_free);
  g_free (grant->account);
  g_free (grant);
}

McxHoldings *
mcx_holdings_read (const gchar *folder, McxKmsReport *report, GError **error)
{
  g_autoptr (McxHoldings) self = g_new0 (McxHoldings, 1);

  self->folder = g_strdup (folder);
  self->report = report;
  self->certificates =
      g_ptr_array_new_with_free_func ((GDestroyNotify) mcx_certificate_free);
  self->grants = g_ptr_array_new_with_free_func (grant_free);
  self->loader = mcx_loader_new ();
  if (mcx_loader_add_path (self->loader, folder, error))
    self->held = mcx_loader_finish (self->loader, folder, error);
  if (!self->held)
    return NULL;
  for (guint i = 0; i < self->held->problems->len; i++)
    mcx_kms_report_warn (
        report, "%s", (const gchar *) self->held->problems->pdata[i]);

  guint count = mcx_loader_count_key_sets (self->loader);
  if (count >= NEARLY_FULL)
    mcx_kms_report_warn (report,
        "%s holds %u of at most %u key sets, and will take no new ones at that "
        "limit; move the oldest keyprov files out of it",
        folder, count, MCX_MAX_KEY_SETS);
  return g_steal_pointer (&self);
}

void
mcx_holdings_free (McxHoldings *holdings)
{
  g_ptr_array_unref (holdings->grants);
  g_ptr_array_unref (holdings->certificates);
  g_clear_pointer (&holdings->held, mcx_identity_unref);
  mcx_loader_free (holdings->loader);
  g_free (holdings->folder);
  g_free (holdings);
}

GPtrArray *
mcx_holdings_list_certificates (
    const McxHoldings *holdings, const gchar *kms_uri, gboolean roots_only)
{
  const GPtrArray *const lists[] = { holdings->certificates,
    holdings->held->certificates };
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
mcx_holdings_has_user (const McxHoldings *holdings, const gchar *user)
{
  const GPtrArray *sets = holdings->held->key_sets;

  for (guint i = 0; i < sets->len; i++)
    if (mcx_user_is (((const McxKeySet *) sets->pdata[i])->user, user))
      return TRUE;
  return FALSE;
}

gboolean
mcx_holdings_has_received (const McxHoldings *holdings, const gchar *user)
{
  for (guint i = 0; i < holdings->grants->len; i++) {
    const McxGrant *grant = holdings->grants->pdata[i];

    if (grant->set && mcx_user_is (grant->set->user, user))
      return TRUE;
  }
  return FALSE;
}

void
mcx_holdings_add_grant (McxHoldings *holdings, McxRawKeySet *claim,
    McxKeySet *set, const gchar *account)
{
  McxGrant *grant =
      g_memdup2 (&(McxGrant){ claim, set, g_strdup (account) }, sizeof *grant);

  for (guint i = 0; i < holdings->grants->len; i++) {
    McxGrant *other = holdings->grants->pdata[i];

    if (!other->set == !set && other->claim->number == claim->number &&
        g_str_equal (other->claim->user, claim->user) &&
        g_str_equal (other->claim->kms_uri, claim->kms_uri) &&
        (!set || mcx_key_set_is_duplicate (set, other->set))) {
      mcx_validity_merge (&other->claim->validity, &claim->validity);
      grant_free (grant);
      return;
    }
  }
  g_ptr_array_add (holdings->grants, grant);
}

static McxIdentity *
load_with (const McxHoldings *self, const GPtrArray *news, GError **error)
{
  if (news->len == 0)
    return mcx_identity_ref (self->held);

  g_autoptr (McxLoader) loader = mcx_loader_new ();
  if (!mcx_loader_add_path (loader, self->folder, error))
    return NULL;
  for (guint i = 0; i < news->len; i++) {
    const McxNews *item = news->pdata[i];
    g_autoptr (McxXml) xml =
        mcx_xml_parse (mcx_reader_from_bytes (item->content), error);

    if (!xml)
      return NULL;
    mcx_loader_add (loader, xmlDocGetRootElement (xml), NEWS_NAME);
  }
  return mcx_loader_finish (loader, self->folder, error);
}

/* What was valid as it came must be so as it is written. */
static gboolean
check_problems (const McxIdentity *identity, GError **error)
{
  for (guint i = 0; i < identity->problems->len; i++) {
    const gchar *problem = identity->problems->pdata[i];

    if (g_str_has_prefix (problem, NEWS_NAME))
      return mcx_fail (error, MCX_ERROR_IDENTITY,
          "the keys cannot be stored as they came: %s", problem);
  }
  return TRUE;
}

/* A renewal says all that the one before it said. It takes that one's name, so
 * that a reader meets one of the two. */
static gchar *
write_one (const McxHoldings *self, const McxNews *item, GError **error)
{
  if (item->kind != MCX_NEWS_RENEWAL)
    return mcx_file_add_xml (self->folder, item->stem, item->content, error);

  g_autofree gchar *base = g_build_filename (self->folder, item->stem, NULL);
  g_autofree gchar *path = g_strconcat (base, ".xml", NULL);
  McxReader content = mcx_reader_from_bytes (item->content);
  return mcx_file_write (path, content.data, content.size,
             MCX_FILE_SECRET | MCX_FILE_DURABLE | MCX_FILE_REPLACE, error)
      ? g_steal_pointer (&path)
      : NULL;
}

static McxNewsKind
kind_at (const GPtrArray *news, guint index)
{
  return ((const McxNews *) news->pdata[index])->kind;
}

/* A failure takes back what was added. A renewal has no way back, and stays. */
static gboolean
write_all (McxHoldings *self, const GPtrArray *news, GError **error)
{
  g_autoptr (GPtrArray) paths = g_ptr_array_new_with_free_func (g_free);

  for (guint i = 0; i < news->len; i++) {
    gchar *path = write_one (self, news->pdata[i], error);

    if (!path) {
      while (i-- > 0)
        if (kind_at (news, i) != MCX_NEWS_RENEWAL)
          unlink (paths->pdata[i]);
      return FALSE;
    }
    g_ptr_array_add (paths, path);
  }
  for (guint i = 0; i < news->len; i++)
    if (kind_at (news, i) == MCX_NEWS_REVOCATION)
      mcx_kms_report_warn (self->report, "a revocation is stored in %s",
          (const gchar *) paths->pdata[i]);
  g_ptr_array_extend_and_steal (self->report->files, g_steal_pointer (&paths));
  return TRUE;
}

gboolean
mcx_holdings_commit (McxHoldings *holdings, McxIdentityCheck check,
    gpointer data, GError **error)
{
  g_autoptr (GPtrArray) news = mcx_news_list (holdings);
  g_autoptr (McxIdentity) identity = load_with (holdings, news, error);

  if (!identity || !check_problems (identity, error) ||
      !check (identity, data, error) || !write_all (holdings, news, error))
    return FALSE;
  if (news->len > 0 && !mcx_identity_get_user (identity))
    mcx_kms_report_warn (holdings->report,
        "%s holds the keys of several users; whatever signs or sends with it "
        "must name its user",
        holdings->folder);
  return TRUE;
}

void
mcx_holdings_commit_revocations (McxHoldings *holdings)
{
  g_autoptr (GError) error = NULL;

  for (guint i = holdings->grants->len; i > 0; i--) {
    const McxGrant *grant = holdings->grants->pdata[i - 1];

    if (!mcx_holdings_has_user (holdings, grant->claim->user))
      g_ptr_array_remove_index (holdings->grants, i - 1);
  }

  g_autoptr (GPtrArray) news = mcx_news_list (holdings);
  for (guint i = news->len; i > 0; i--)
    if (kind_at (news, i - 1) != MCX_NEWS_REVOCATION)
      g_ptr_array_remove_index (news, i - 1);
  if (news->len == 0 || holdings->held->key_sets->len == 0)
    return;
  if (!write_all (holdings, news, &error))
    mcx_kms_report_warn (holdings->report,
        "the KMS's revocations are not stored: %s", error->message);
}
