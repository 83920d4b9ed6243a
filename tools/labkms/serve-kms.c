/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "serve-kms.h"

#include <string.h>

#include "base/text.h"
#include "cli/console.h"
#include "lab-response.h"
#include "serve-request.h"

#define MAX_DESCRIPTION_SIZE 300

/* Without the query, where some clients put their token (RFC 6750 2.3). */
static gchar *
get_path (const McxLabRequest *request)
{
  const gchar *target = request->http->target;

  return g_strndup (target, strcspn (target, "?#"));
}

static gchar *
get_url (const McxLabRequest *request)
{
  g_autofree gchar *path = get_path (request);
  const gchar *host = request->http->host;

  if (request->url)
    return g_strdup (request->url);
  if (!host || *path != '/')
    return g_steal_pointer (&path);
  return g_strconcat (request->service->scheme, "://", host, path, NULL);
}

static McxXml *
start_response (
    const McxLabRequest *request, gboolean to_be_signed, xmlNode **response)
{
  g_autofree gchar *url = get_url (request);
  const McxLabHeading heading = { request->user, request->now, url,
    to_be_signed };

  return mcx_lab_response_new (request->service->kms, &heading, response);
}

static gboolean
add_message (const McxLabRequest *request, xmlNode *response, GError **error)
{
  const McxLabService *service = request->service;
  const McxChannel *channel = request->channel;

  if (request->route.kind == MCX_KMS_CERT_CACHE) {
    mcx_lab_response_add_cert_cache (response, service->partners);
    return TRUE;
  }
  xmlNode *message = request->route.kind == MCX_KMS_INIT
      ? mcx_lab_response_add_init (response, service->kms)
      : mcx_lab_response_add_key_prov (response, service->kms, request->user,
            request->period, channel ? mcx_channel_write_key : NULL, channel,
            error);
  return message && (!channel || mcx_channel_offer (channel, message, error));
}

/* A client begins each run with an Init, which so gets one new TrK. */
static GBytes *
serve (const McxLabRequest *request, GError **error)
{
  McxChannel *channel = request->channel;
  gboolean renew = request->route.kind == MCX_KMS_INIT;
  xmlNode *response;
  g_autoptr (McxXml) xml = start_response (request, channel != NULL, &response);

  if ((channel && !mcx_channel_advance (channel, renew, error)) ||
      !add_message (request, response, error))
    return NULL;
  return channel ? mcx_channel_sign (channel, xml, error) : mcx_xml_write (xml);
}

static void
log_request (const McxLabRequest *request, guint status, const gchar *outcome)
{
  g_autofree gchar *when = mcx_time_format (request->now);
  g_autofree gchar *path = get_path (request);

  mcx_console_warn ("%s %u %.16s %.200s %s: %s", when, status,
      request->http->method, path, request->user ? request->user : "-",
      outcome);
}

/* RFC 6750 3, whose description is ASCII without quotes or backslashes. */
static gchar *
make_challenge (const McxLabRefusal *refusal, const gchar *reason)
{
  if (!refusal->bearer_error)
    return refusal->status == 401 || refusal->status == 403
        ? g_strdup ("Bearer realm=\"kms\"")
        : NULL;

  g_autofree gchar *text = g_strndup (reason, MAX_DESCRIPTION_SIZE);
  for (gchar *c = text; *c; c++)
    if (!g_ascii_isprint (*c) || *c == '"' || *c == '\\')
      *c = *c == '"' ? '\'' : '?';
  return g_strdup_printf (
      "Bearer realm=\"kms\", error=\"%s\", error_description=\"%s\"",
      refusal->bearer_error, text);
}

/* A fault of our own names our files, so only the log tells of it. */
static void
refuse (const McxLabRequest *request, const McxLabRefusal *refusal,
    const gchar *reason, McxServerReply *reply)
{
  xmlNode *response;
  g_autoptr (McxXml) xml = start_response (request, FALSE, &response);

  mcx_lab_response_add_error (response, refusal->status,
      refusal->status == 500 ? "the KMS has failed; its log says why" : reason);
  *reply = (McxServerReply){ refusal->status, MCX_KMS_CONTENT_TYPE,
    .allow = refusal->status == 405 ? "POST" : NULL,
    .challenge = make_challenge (refusal, reason),
    .body = mcx_xml_write (xml) };
  log_request (request, refusal->status, reason);
}

void
mcx_lab_service_answer (const McxLabService *service,
    const McxServerRequest *http, gint64 now, McxServerReply *reply)
{
  static const McxLabRefusal failure = { 500 };
  g_auto (McxLabRequest) request = { service, http, now };
  g_autoptr (GError) error = NULL;
  const McxLabRefusal *refusal = mcx_lab_request_check (&request, &error);
  GBytes *body = refusal ? NULL : serve (&request, &error);

  if (!body) {
    refuse (&request, refusal ? refusal : &failure, error->message, reply);
    return;
  }
  *reply = (McxServerReply){ 200, MCX_KMS_CONTENT_TYPE, .body = body };
  log_request (
      &request, 200, request.channel ? "served under a TrK" : "served");
}

void
mcx_lab_service_refuse (const McxLabService *service,
    const McxServerRequest *http, const gchar *reason, gint64 now,
    McxServerReply *reply)
{
  refuse (&(McxLabRequest){ service, http, now },
      &(McxLabRefusal){ reply->status }, reason, reply);
}

void
mcx_lab_service_clear (McxLabService *service)
{
  g_clear_pointer (&service->kms, mcx_lab_kms_free);
  g_clear_pointer (&service->partners, g_ptr_array_unref);
  g_clear_pointer (&service->gate, mcx_gate_free);
}
