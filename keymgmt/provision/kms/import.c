/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* mcx_kms_client_import(): saved responses, in any order. */
#include "base/file.h"
#include "base/input-limits.h"
#include "crypto/libcrypto.h"
#include "update.h"

/* In a folder, what is no KMS document is passed over. */
static gboolean
read_file (
    GPtrArray *responses, const gchar *path, gboolean in_folder, GError **error)
{
  g_autoptr (GError) cause = NULL;
  gboolean foreign = FALSE;
  g_autoptr (GBytes) bytes = in_folder
      ? mcx_file_read_regular (path, MCX_MAX_XML_SIZE, &cause)
      : mcx_file_read (path, MCX_MAX_XML_SIZE, &cause);
  McxResponse *response =
      bytes ? mcx_response_parse (bytes, path, &foreign, &cause) : NULL;

  if (response) {
    g_ptr_array_add (responses, response);
    return responses->len <= MCX_MAX_KEY_SETS ||
        mcx_fail (error, MCX_ERROR_LIMIT,
            "there are more than the limit of %u responses; import them in "
            "parts",
            MCX_MAX_KEY_SETS);
  }
  if (in_folder && (bytes ? foreign : !mcx_xml_sniff_file (path)))
    return TRUE;
  g_propagate_error (error, g_steal_pointer (&cause));
  return FALSE;
}

static gboolean
read_path (GPtrArray *responses, const gchar *path, GError **error)
{
  g_autoptr (GPtrArray) files = mcx_file_list (path, error);
  gboolean is_folder = g_file_test (path, G_FILE_TEST_IS_DIR);
  guint before = responses->len;

  if (!files)
    return FALSE;
  for (guint i = 0; i < files->len; i++)
    if (!read_file (responses, files->pdata[i], is_folder, error))
      return FALSE;
  return responses->len > before ||
      mcx_fail (error, MCX_ERROR_MALFORMED,
          "%s holds no KMS response; it needs the XML of Init and KeyProv",
          path);
}

static gint
compare_times (gconstpointer a, gconstpointer b)
{
  gint64 left = (*(McxResponse *const *) a)->header.sent;
  gint64 right = (*(McxResponse *const *) b)->header.sent;

  return (left > right) - (left < right);
}

/* A response may need a key that another brings, so this goes round for as long
 * as any opens. The oldest that does not open gives the error. */
static gboolean
verify_all (McxKmsUpdate *update, GPtrArray *responses,
    GCancellable *cancellable, GError **error)
{
  g_autoptr (GPtrArray) waiting = g_ptr_array_new ();
  g_autoptr (GError) cause = NULL;

  g_ptr_array_sort (responses, compare_times);
  g_ptr_array_extend (waiting, responses, NULL, NULL);
  for (guint before = G_MAXUINT; waiting->len > 0 && waiting->len < before;) {
    before = waiting->len;
    g_clear_error (&cause);
    for (guint i = 0; i < waiting->len;) {
      if (g_cancellable_set_error_if_cancelled (cancellable, error))
        return FALSE;
      if (mcx_extension_verify (update->extension, waiting->pdata[i],
              MCX_FROM_FILE, cause ? NULL : &cause))
        g_ptr_array_remove_index (waiting, i);
      else
        i++;
    }
  }
  if (cause)
    g_propagate_error (error, g_steal_pointer (&cause));
  return waiting->len == 0;
}

/* Whose keys are wanted: those that were asked for, by us or in that request.
 */
static const gchar *
find_user (const McxKmsUpdate *update, const McxResponse *response)
{
  return update->client->user ? update->client->user : response->header.user;
}

static gboolean
add_response (McxKmsUpdate *update, McxResponse *response, GError **error)
{
  const gchar *user = find_user (update, response);

  if (response->kind != MCX_KMS_KEY_PROV)
    return mcx_kms_update_add_certificates (update, response, error);
  return mcx_kms_update_add_key_sets (update, response, update->client->kms_uri,
      user, response->header.user ? response->header.user : user, error);
}

/* A pseudonym's key set may lie in another response than its account's. */
static gboolean
check_response (
    const McxKmsUpdate *update, const McxResponse *response, GError **error)
{
  const gchar *user = find_user (update, response);
  g_autofree gchar *text = mcx_response_describe_error (response, NULL);

  if (response->error)
    return mcx_fail (error, MCX_ERROR_SERVER,
        "%s: the KMS answered with %s; leave that file out", response->name,
        text);
  return (mcx_user_is (user, response->header.user) &&
             mcx_kms_update_find_received (update, user, MCX_KMS_ANY_TIME)) ||
      mcx_response_check_recipient (response, user, error);
}

static gboolean
add_all (McxKmsUpdate *update, const GPtrArray *responses, GError **error)
{
  for (guint kind = 0; kind < MCX_KMS_N_KINDS; kind++) {
    for (guint i = 0; i < responses->len; i++) {
      McxResponse *response = responses->pdata[i];

      if (response->message && !response->error && response->kind == kind &&
          !add_response (update, response, error))
        return FALSE;
    }
  }
  for (guint i = 0; i < responses->len; i++)
    if (!check_response (update, responses->pdata[i], error))
      return FALSE;
  return TRUE;
}

/* Old key sets still open old messages, so any will do. */
static gboolean
check_identity (const McxIdentity *identity, gpointer data, GError **error)
{
  const McxKmsUpdate *update = data;
  const gchar *user = update->client->report.user;
  g_autoptr (GError) cause = NULL;

  if (identity->key_sets->len == 0)
    return mcx_fail (error, MCX_ERROR_IDENTITY,
        "there is no key set to store in %s; import the KeyProv response "
        "together with these",
        update->client->identity);
  if (user &&
      !mcx_identity_find_key_set (identity, user, update->client->time, &cause))
    mcx_kms_client_warn (update->client, "%s", cause->message);
  return TRUE;
}

static gboolean
all_verified (const GPtrArray *responses)
{
  for (guint i = 0; i < responses->len; i++)
    if (!((const McxResponse *) responses->pdata[i])->verified)
      return FALSE;
  return TRUE;
}

static gboolean
import (McxKmsClient *client, const gchar *const *paths,
    GCancellable *cancellable, GError **error)
{
  g_autoptr (GPtrArray) responses =
      g_ptr_array_new_with_free_func ((GDestroyNotify) mcx_response_free);
  g_auto (McxKmsUpdate) update = { 0 };

  if (!mcx_openssl_check_current (error))
    return FALSE;
  for (gsize i = 0; paths[i]; i++)
    if (!read_path (responses, paths[i], error))
      return FALSE;
  if (!mcx_kms_update_open (&update, client, cancellable, error))
    return FALSE;
  if (verify_all (&update, responses, cancellable, error) &&
      add_all (&update, responses, error) &&
      mcx_kms_update_commit (&update, check_identity, &update, error))
    return TRUE;
  /* Anybody can write a revocation, so a refused import must be signed. */
  if (all_verified (responses))
    mcx_kms_update_commit_revocations (&update);
  return FALSE;
}

gboolean
mcx_kms_client_import (McxKmsClient *client, const gchar *const *paths,
    GCancellable *cancellable, GError **error)
{
  g_return_val_if_fail (MCX_IS_KMS_CLIENT (client) && paths, FALSE);
  g_return_val_if_fail (error == NULL || *error == NULL, FALSE);

  mcx_kms_client_begin (client);
  gboolean done = import (client, paths, cancellable, error);
  mcx_kms_client_end (client);
  return done;
}
