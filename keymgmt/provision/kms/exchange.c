/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "exchange.h"

#include <mcx/provision/mcx-login.h>
#include <string.h>

#include "base/input-limits.h"
#include "base/text.h"
#include "provision/xml/signature.h"

static gchar *
make_base (const gchar *url, GError **error)
{
  g_autofree gchar *base =
      g_strconcat (strstr (url, "://") ? "" : "https://", url, NULL);

  if (!mcx_http_check_url (base, error))
    return NULL;
  if (strpbrk (base, "?#"))
    return mcx_fail_null (error, MCX_ERROR_MALFORMED,
        "the KMS's URL cannot have a query or fragment; give its host, or its "
        "path up to " MCX_KMS_ROOT_PATH);
  for (gsize size = strlen (base); base[size - 1] == '/';)
    base[--size] = '\0';
  return g_strconcat (base,
      g_str_has_suffix (base, MCX_KMS_ROOT_PATH) ? "" : MCX_KMS_ROOT_PATH,
      NULL);
}

gboolean
mcx_exchange_init (McxExchange *exchange, const McxKmsClient *client,
    const gchar *token, GCancellable *cancellable, GError **error)
{
  if (!client->url)
    return mcx_fail (error, MCX_ERROR_MALFORMED, "give the KMS's URL");
  exchange->base = make_base (client->url, error);
  if (!exchange->base)
    return FALSE;
  g_uri_split (exchange->base, G_URI_FLAGS_PARSE_RELAXED, NULL, NULL,
      &exchange->kms_uri, NULL, NULL, NULL, NULL, NULL);
  exchange->token = g_strdup (token);
  /* A pipe cannot be read twice. */
  if (client->token_file &&
      g_file_test (client->token_file, G_FILE_TEST_IS_REGULAR))
    exchange->token_file = client->token_file;
  exchange->cancellable = cancellable;
  exchange->derived = TRUE;
  exchange->http = mcx_http_new (&client->http, cancellable, error);
  return exchange->http != NULL;
}

void
mcx_exchange_clear (McxExchange *exchange)
{
  g_clear_pointer (&exchange->http, mcx_http_free);
  g_clear_pointer (&exchange->token, mcx_secret_text_free);
  g_clear_error (&exchange->token_error);
  g_free (exchange->named);
  g_free (exchange->trk_id);
  g_free (exchange->base);
  g_free (exchange->account);
  g_free (exchange->kms_uri);
}

/* A SignedKmsRequest (D.3.4.2), under @key or its derivative. */
static GBytes *
write_request (const McxExchange *self, const gchar *url, const McxXpk *key,
    gboolean derived, GError **error)
{
  g_autoptr (McxXml) xml =
      mcx_xml_new (MCX_KMS_SIGNED_REQUEST, MCX_KMS_NAMESPACE);
  xmlNode *root = xmlDocGetRootElement (xml);
  xmlNode *request = mcx_xml_add (root, "KmsRequest", NULL);
  g_autofree gchar *now = mcx_time_format (g_get_real_time () / G_USEC_PER_SEC);
  g_auto (McxXpk) signer = { 0 };

  mcx_xml_set (root, "Id", MCX_KMS_SIGNED_ID);
  mcx_xml_set (request, "Version", "1.0.0");
  mcx_xml_add (request, "UserUri", self->account);
  mcx_xml_add (request, "KmsUri", self->kms_uri);
  mcx_xml_add (request, "Time", now);
  mcx_xml_add (request, "ClientReqUrl", url);
  /* TS 33.180 D.2.2. The base schemas admit it only in another namespace. */
  if (self->trk_id)
    xmlSetNs (mcx_xml_add (request, "TrK-ID", self->trk_id),
        xmlNewNs (
            request, BAD_CAST MCX_KMS_EXTENSION_NAMESPACE, BAD_CAST "se"));
  mcx_xpk_derive (
      key, MCX_XPK_INTEGRITY, derived ? self->account : NULL, &signer);
  return mcx_signature_add (root, &signer, error) ? mcx_xml_write_exact (xml)
                                                  : NULL;
}

/* Whether the token's file has another token, which is then ours. */
static gboolean
refresh_token (McxExchange *self)
{
  const gchar *file = g_steal_pointer (&self->token_file);

  g_autoptr (McxSecretText) fresh = file
      ? mcx_login_get_access_token (
            file, self->token, self->cancellable, &self->token_error)
      : NULL;

  if (!fresh || g_str_equal (fresh, self->token))
    return FALSE;
  mcx_secret_text_free (self->token);
  self->token = g_steal_pointer (&fresh);
  return TRUE;
}

/* @key is NULL for a request without the extension, which is empty. */
static McxHttpResponse *
post (McxExchange *self, const gchar *url, const McxXpk *key, gboolean derived,
    GError **error)
{
  g_autoptr (GBytes) body = key ? write_request (self, url, key, derived, error)
                                : g_bytes_new (NULL, 0);
  McxHttpResponse *reply = NULL;

  while (body && (!reply || (reply->status == 401 && refresh_token (self)))) {
    g_autoptr (McxSecretText) authorization =
        g_strconcat ("Bearer ", self->token, NULL);
    const McxHttpRequest request = { .url = url,
      .authorization = authorization,
      .content_type = key ? MCX_KMS_CONTENT_TYPE : NULL,
      .body = body,
      .limit = MCX_MAX_XML_SIZE,
      .repeatable = TRUE };

    g_clear_pointer (&reply, mcx_http_response_free);
    reply = mcx_http_send (self->http, &request, error);
    if (!reply)
      break;
  }
  return reply;
}

/* For an HTTP error or a KmsError. @response may be NULL. An error gives no
 * key, so it is shown even where it cannot be verified. */
static void
fail_as_told (McxExchange *self, const McxHttpResponse *reply, const gchar *url,
    McxResponse *response, GError **error)
{
  g_autoptr (GError) status = NULL;
  gboolean told = response && response->error;
  gboolean doubtful = response &&
      !mcx_extension_verify (self->extension, response, MCX_FROM_NETWORK, NULL);

  if (mcx_http_response_check (reply, url, &status))
    mcx_set_error (
        &status, MCX_ERROR_SERVER, "%s answered HTTP %u", url, reply->status);
  /* Not by a gateway or for load, and no redirect. */
  self->refused =
      reply->status / 100 != 3 && reply->status != 429 && reply->status <= 501;
  if (told &&
      (!self->account_known ||
          mcx_user_is (response->header.user, self->account)))
    self->named = g_strdup (response->header.user);

  g_autofree gchar *text =
      told ? mcx_response_describe_error (response, self->token) : NULL;
  mcx_set_error (error, status->code, "%s%s%s%s", status->message,
      told ? "; the KMS says " : "", told ? text : "",
      told && doubtful ? " (unverified)" : "");
}

static gboolean
check_kind (const McxResponse *response, McxKmsKind kind, GError **error)
{
  if (!response->element || (response->message && response->kind != kind))
    return mcx_fail (error, MCX_ERROR_MALFORMED,
        "%s: this is not the KmsResponse with a %s that was asked for",
        response->name, mcx_kms_kinds[kind].element);
  return response->message ||
      mcx_fail (error, MCX_ERROR_SERVER, "%s: the response has no %s",
          response->name, mcx_kms_kinds[kind].element);
}

static McxResponse *
try_once (McxExchange *self, McxKmsKind kind, const gchar *url,
    const McxXpk *key, gboolean derived, GError **error)
{
  g_autoptr (McxHttpResponse) reply = post (self, url, key, derived, error);
  g_autoptr (GError) cause = NULL;

  self->refused = FALSE;
  self->status = reply ? reply->status : 0;
  g_clear_pointer (&self->named, g_free);
  if (!reply)
    return NULL;

  g_autoptr (McxResponse) response =
      mcx_response_parse (reply->body, url, NULL, &cause);
  if (reply->status / 100 != 2 || (response && response->error)) {
    fail_as_told (self, reply, url, response, error);
    return NULL;
  }
  if (g_bytes_get_size (reply->body) == 0)
    return mcx_fail_null (error, MCX_ERROR_SERVER,
        "%s answered HTTP %u with nothing; is it a KMS?", url, reply->status);
  if (!response) {
    g_propagate_error (error, g_steal_pointer (&cause));
    return NULL;
  }
  return mcx_extension_verify (
             self->extension, response, MCX_FROM_NETWORK, error) &&
          check_kind (response, kind, error)
      ? g_steal_pointer (&response)
      : NULL;
}

void
mcx_refusal_add (GError **first, GError *next, const gchar *how)
{
  g_autoptr (GError) earlier = g_steal_pointer (first);
  g_autoptr (GError) later = next;
  const gchar *reason = strstr (later->message, " answered ");

  if (!earlier)
    *first = g_steal_pointer (&later);
  else if (strstr (earlier->message, reason ? reason : later->message))
    *first = g_steal_pointer (&earlier);
  else
    mcx_set_error (first, earlier->code, "%s; %s: %s", earlier->message, how,
        later->message);
}

/* A status that is about the URL does not change with the signature. */
static gboolean
may_sign_again (const McxExchange *self)
{
  return self->refused && self->status != 404 && self->status != 405 &&
      self->status != 501;
}

/* Each live key in the form that is likeliest, and then in the other, unless
 * the KMS has shown which it takes. */
static McxResponse *
try_signers (McxExchange *self, McxKmsKind kind, const gchar *url,
    const GArray *keys, GError **error)
{
  g_autoptr (GError) refusal = NULL;
  guint n_forms = self->account && !self->form_known ? 2 : 1;

  for (guint i = 0; i < keys->len * n_forms; i++) {
    gboolean derived = self->account && self->derived != (i % n_forms == 1);
    GError *cause = NULL;
    McxResponse *response = try_once (self, kind, url,
        &g_array_index (keys, McxXpk, i / n_forms), derived, &cause);

    if (response) {
      self->derived = derived;
      self->form_known = self->account != NULL;
      return response;
    }
    if (!self->refused)
      g_clear_error (&refusal);
    g_return_val_if_fail (cause, NULL);
    mcx_refusal_add (&refusal, cause, "signed in another way");
    if (!may_sign_again (self))
      break;
  }
  g_propagate_error (error, g_steal_pointer (&refusal));
  return NULL;
}

McxResponse *
mcx_exchange_ask (
    McxExchange *exchange, McxKmsKind kind, const gchar *tail, GError **error)
{
  g_autofree gchar *url =
      g_strconcat (exchange->base, "/", mcx_kms_kinds[kind].path, tail, NULL);
  g_autoptr (GArray) keys =
      mcx_extension_list_signers (exchange->extension, MCX_FROM_NETWORK);
  g_autoptr (GError) cause = NULL;

  if (keys->len == 0)
    return try_once (exchange, kind, url, NULL, FALSE, error);
  g_free (exchange->trk_id);
  exchange->trk_id = mcx_extension_name_trk (exchange->extension);

  McxResponse *response = try_signers (exchange, kind, url, keys, &cause);
  /* A refusal may tell whose the token is, and so which key to derive. */
  if (!response && exchange->named &&
      g_strcmp0 (exchange->named, exchange->account) != 0) {
    g_free (exchange->account);
    exchange->account = g_steal_pointer (&exchange->named);
    exchange->form_known = FALSE;
    g_clear_error (&cause);
    response = try_signers (exchange, kind, url, keys, &cause);
  }
  /* The KMS may not have kept that TrK, or may know no TrK-ID. */
  if (!response && exchange->trk_id && may_sign_again (exchange)) {
    g_clear_pointer (&exchange->trk_id, g_free);
    g_clear_error (&cause);
    response = try_signers (exchange, kind, url, keys, &cause);
  }
  if (response)
    return response;
  if (may_sign_again (exchange) && kind == MCX_KMS_INIT)
    mcx_set_error (error, cause->code, "%s; check the token%s", cause->message,
        exchange->account ? ", and the TrK or InK"
                          : " and the TrK or InK, and name the user");
  else
    g_propagate_error (error, g_steal_pointer (&cause));
  return NULL;
}
