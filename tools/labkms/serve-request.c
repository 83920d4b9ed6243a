/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "serve-request.h"

#include "base/text-reader.h"
#include "base/text.h"
#include "identity/fields.h"
#include "identity/uri.h"
#include "provision/xml/signature.h"

static gboolean
find_route (McxLabRequest *request, GError **error)
{
  g_auto (McxLabRoute) route = { 0 };
  g_autoptr (GError) cause = NULL;

  if (mcx_lab_route_parse (request->http->target, &route, &cause) ||
      route.kind != MCX_KMS_N_KINDS)
    return TRUE;
  g_propagate_error (error, g_steal_pointer (&cause));
  return FALSE;
}

static gboolean
check_method (McxLabRequest *request, GError **error)
{
  return g_str_equal (request->http->method, "POST") ||
      mcx_fail (error, MCX_ERROR_MALFORMED, "a KMS takes only POST");
}

static gboolean
read_route (McxLabRequest *request, GError **error)
{
  return mcx_lab_route_parse (request->http->target, &request->route, error);
}

static gboolean
find_token (McxLabRequest *request, GError **error)
{
  request->token = mcx_bearer_find (request->http->authorization);
  return request->token ||
      mcx_fail (error, MCX_ERROR_TOKEN,
          "there is no access token; send one as Authorization: Bearer");
}

static gboolean
verify_token (McxLabRequest *request, GError **error)
{
  request->claims = mcx_gate_verify (
      request->service->gate, request->token, request->now, error);
  return request->claims != NULL;
}

static gboolean
check_named_user (
    const McxLabRequest *request, const gchar *named, GError **error)
{
  return !named || g_str_equal (named, request->user) ||
      mcx_fail (error, MCX_ERROR_RECIPIENT,
          "the token is for %s, and gets nothing for %s", request->user, named);
}

static gboolean
find_user (McxLabRequest *request, GError **error)
{
  request->user = mcx_claims_get_key_user (request->claims, error);
  return request->user &&
      check_named_user (request, request->route.user, error);
}

static gboolean
check_domain (McxLabRequest *request, GError **error)
{
  GStrv domains = mcx_lab_kms_get_certificate (request->service->kms)->domains;

  return !*domains || mcx_uri_match_domains (request->user, domains) > 0 ||
      mcx_fail (error, MCX_ERROR_KMS,
          "%s is in none of this KMS's domains; ask the KMS of that domain",
          request->user);
}

static gboolean
open_channel (McxLabRequest *request, GError **error)
{
  return mcx_channel_open (
      &request->service->channel, request->user, &request->channel, error);
}

static gboolean
read_body (McxLabRequest *request, GError **error)
{
  McxText text = mcx_text_from_bytes (request->http->body, 1);

  if (mcx_text_size (mcx_text_trim (text)) == 0)
    return TRUE;
  request->body = mcx_xml_parse (mcx_text_to_reader (text), error);
  if (!request->body) {
    mcx_prefix_error (error, "the body must be empty, or a KmsRequest: ");
    return FALSE;
  }
  xmlNode *root = xmlDocGetRootElement (request->body);
  xmlNode *element = mcx_xml_is (root, MCX_KMS_SIGNED_REQUEST)
      ? mcx_xml_child (root, "KmsRequest")
      : root;
  if (!element || !mcx_xml_is (element, "KmsRequest") ||
      mcx_xml_next (element, "KmsRequest"))
    return mcx_fail (error, MCX_ERROR_MALFORMED,
        "the body must be empty, or one KmsRequest, signed or not");
  request->element = element;
  return TRUE;
}

/* Bare keys go out only where neither side counts on wrapped ones: the KMS has
 * no folder of TrKs, and the client does not sign. */
static gboolean
check_signature (McxLabRequest *request, GError **error)
{
  xmlNode *signature = request->body
      ? mcx_signature_find (xmlDocGetRootElement (request->body))
      : NULL;

  if (request->channel)
    return mcx_channel_verify (
        request->channel, signature, request->element, error);
  if (!signature && !request->service->channel.folder)
    return TRUE;

  g_autofree gchar *name = mcx_channel_name_file (request->user, ".trk");
  return mcx_fail (error, MCX_ERROR_NO_KEY,
      "the KMS has no TrK for this user; it looks for %s in its --trk-dir",
      name);
}

static gboolean
check_body_user (McxLabRequest *request, GError **error)
{
  g_autofree gchar *named = NULL;

  if (!request->channel && !mcx_xml_child (request->element, "UserUri"))
    return TRUE;
  return mcx_field_read_uri (request->element, "UserUri", &named, error) &&
      check_named_user (request, named, error);
}

/* Or else one signature would do for any request, at any time. */
static gboolean
check_binding (McxLabRequest *request, GError **error)
{
  gint64 time = 0;

  if (!request->channel)
    return TRUE;

  g_autofree gchar *url =
      mcx_xml_text (mcx_xml_child (request->element, "ClientReqUrl"));
  if (!url || !mcx_lab_route_is_at (&request->route, url))
    return mcx_fail (error, MCX_ERROR_SIGNATURE,
        "the signed ClientReqUrl does not have the path that was asked for");
  if (!mcx_field_read_time (request->element, "Time", &time, error))
    return FALSE;
  if (ABS (time - request->now) > MCX_LAB_MAX_REQUEST_AGE) {
    g_autofree gchar *now = mcx_time_format (request->now);

    return mcx_fail (error, MCX_ERROR_STALE,
        "the request's Time must be within %d s of the KMS's, %s; check both "
        "clocks",
        MCX_LAB_MAX_REQUEST_AGE, now);
  }
  request->url = g_steal_pointer (&url);
  return TRUE;
}

static gboolean
find_period (McxLabRequest *request, GError **error)
{
  const McxLabService *service = request->service;
  const McxCertificate *own = mcx_lab_kms_get_certificate (service->kms);
  gint64 time = request->route.has_time ? request->route.time : request->now;
  guint64 present = mcx_certificate_period_at (own, request->now).number;
  guint64 asked = mcx_certificate_period_at (own, time).number;

  request->period = asked;
  if (MAX (asked, present) - MIN (asked, present) <= service->period_window)
    return TRUE;

  g_autofree gchar *when = mcx_time_format (time);
  return mcx_fail (error, MCX_ERROR_POLICY,
      "%s is more than %" G_GUINT64_FORMAT
      " key periods from now, which is the KMS's --period-window",
      when, service->period_window);
}

/* Each may count on all those before it. None changes a file. */
static const struct {
  gboolean (*passes) (McxLabRequest *request, GError **error);
  McxLabRefusal refusal;
} checks[] = {
  { find_route, { 404 } },
  { check_method, { 405 } },
  { read_route, { 400 } },
  { find_token, { 401 } },
  { verify_token, { 401, "invalid_token" } },
  { find_user, { 403, "insufficient_scope" } },
  { check_domain, { 403 } },
  { open_channel, { 500 } },
  { read_body, { 400 } },
  { check_signature, { 403 } },
  { check_body_user, { 403 } },
  { check_binding, { 403 } },
  { find_period, { 403 } },
};

const McxLabRefusal *
mcx_lab_request_check (McxLabRequest *request, GError **error)
{
  for (gsize i = 0; i < G_N_ELEMENTS (checks); i++)
    if (!checks[i].passes (request, error))
      return &checks[i].refusal;
  return NULL;
}

void
mcx_lab_request_clear (McxLabRequest *request)
{
  mcx_lab_route_clear (&request->route);
  g_clear_pointer (&request->token, mcx_secret_text_free);
  g_clear_pointer (&request->claims, json_object_unref);
  g_clear_pointer (&request->channel, mcx_channel_free);
  g_clear_pointer (&request->body, mcx_xml_free);
  g_clear_pointer (&request->user, g_free);
  g_clear_pointer (&request->url, g_free);
}
