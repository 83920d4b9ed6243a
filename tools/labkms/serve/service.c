/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A request to the lab KMS, and all that it must pass before it is served. */
#include "service.h"

#include <string.h>

#include "base/text-reader.h"
#include "base/text.h"
#include "cli/console.h"
#include "identity/fields.h"
#include "identity/uri.h"
#include "provision/xml/signature.h"

#define ROOT MCX_KMS_ROOT_PATH "/"

#define MAX_DESCRIPTION_SIZE 300

/* The first three are given; the checks fill in the rest as they pass. */
typedef struct {
  const McxLabService *service;
  const McxServerRequest *http;
  gint64 now;

  McxLabRoute route;
  McxSecretText *token;
  json_t *claims;
  gchar *user; /* the token's, and the only one that is served */
  McxLabExtension *extension; /* NULL where the KMS uses no TrKs */
  McxXml *body; /* NULL where it is empty */
  xmlNode *element; /* its KmsRequest */
  gchar *url; /* its ClientReqUrl, once that is known to be signed and ours */
  guint64 period; /* that a KeyProv asks for */
} KmsRequest;

typedef struct {
  guint status;
  const gchar *bearer_error; /* of RFC 6750 3.1, or NULL */
} KmsRefusal;

static gboolean
read_key_prov (McxLabRoute *route, GStrv operands, GError **error)
{
  route->user = g_strdup (operands[0]);
  route->has_time = operands[1] != NULL;
  if (route->has_time && !mcx_kms_time_parse (operands[1], &route->time))
    return mcx_fail (error, MCX_ERROR_MALFORMED,
        "the time in the path must be an NTP timestamp of 16 hex digits, after "
        "a URI in which each / is %%2F");
  return mcx_lab_kms_check_uri (route->user, "the URI in the path", error);
}

static gboolean
read_cert_cache (McxLabRoute *route, GStrv operands, GError **error)
{
  return g_ascii_string_to_unsigned (
             operands[0], 10, 0, G_MAXUINT64, NULL, NULL) ||
      mcx_fail (error, MCX_ERROR_MALFORMED,
          "what follows certcache must be the number of a cache");
}

static const struct {
  guint max_operands;
  gboolean (*read) (McxLabRoute *route, GStrv operands, GError **error);
} kinds[MCX_KMS_N_KINDS] = {
  [MCX_KMS_KEY_PROV] = { 2, read_key_prov },
  [MCX_KMS_CERT_CACHE] = { 1, read_cert_cache },
};

/* The segments below the root, still escaped; NULL where there are none. */
static GStrv
split_path (const gchar *url)
{
  g_autofree gchar *path = NULL;

  if (!g_uri_split (url, G_URI_FLAGS_ENCODED | G_URI_FLAGS_PARSE_RELAXED, NULL,
          NULL, NULL, NULL, &path, NULL, NULL, NULL))
    return NULL;
  if (g_str_has_suffix (path, "/"))
    path[strlen (path) - 1] = '\0';
  return g_str_has_prefix (path, ROOT) && path[strlen (ROOT)]
      ? g_strsplit (path + strlen (ROOT), "/", -1)
      : NULL;
}

static McxKmsKind
find_kind (GStrv segments)
{
  for (guint i = 0; segments && i < G_N_ELEMENTS (kinds); i++)
    if (g_str_equal (segments[0], mcx_kms_kinds[i].path) &&
        g_strv_length (segments + 1) <= kinds[i].max_operands)
      return i;
  return MCX_KMS_N_KINDS;
}

gboolean
mcx_lab_route_parse (const gchar *url, McxLabRoute *route, GError **error)
{
  route->segments = split_path (url);
  route->kind = find_kind (route->segments);
  if (route->kind == MCX_KMS_N_KINDS)
    return mcx_fail (error, MCX_ERROR_MALFORMED,
        "there is no such path; under " ROOT " are init, "
        "keyprov[/URI[/TIME]] and certcache[/NUMBER]");

  GStrv operands = route->segments + 1;
  for (GStrv operand = operands; *operand; operand++) {
    gchar *plain = g_uri_unescape_string (*operand, NULL);

    if (!plain)
      return mcx_fail (error, MCX_ERROR_MALFORMED,
          "the path has %%00, or a %% without two hex digits");
    g_free (*operand);
    *operand = plain;
  }
  return !*operands || kinds[route->kind].read (route, operands, error);
}

/* Whether @url has the path of @route, however either is escaped. */
static gboolean
route_is_at (const McxLabRoute *route, const gchar *url)
{
  g_auto (McxLabRoute) other = { 0 };

  return mcx_lab_route_parse (url, &other, NULL) &&
      g_strv_equal ((const gchar *const *) route->segments,
          (const gchar *const *) other.segments);
}

void
mcx_lab_route_clear (McxLabRoute *route)
{
  g_clear_pointer (&route->user, g_free);
  g_clear_pointer (&route->segments, g_strfreev);
}

static gboolean
find_route (KmsRequest *request, GError **error)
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
check_method (KmsRequest *request, GError **error)
{
  return g_str_equal (request->http->method, "POST") ||
      mcx_fail (error, MCX_ERROR_MALFORMED, "a KMS takes only POST");
}

static gboolean
read_route (KmsRequest *request, GError **error)
{
  return mcx_lab_route_parse (request->http->target, &request->route, error);
}

static gboolean
find_token (KmsRequest *request, GError **error)
{
  request->token = mcx_bearer_find (request->http->authorization);
  return request->token ||
      mcx_fail (error, MCX_ERROR_TOKEN,
          "there is no access token; send one as Authorization: Bearer");
}

static gboolean
verify_token (KmsRequest *request, GError **error)
{
  request->claims = mcx_token_verifier_verify (
      request->service->verifier, request->token, request->now, error);
  return request->claims != NULL;
}

static gboolean
check_named_user (const KmsRequest *request, const gchar *named, GError **error)
{
  return !named || g_str_equal (named, request->user) ||
      mcx_fail (error, MCX_ERROR_RECIPIENT,
          "the token is for %s, and gets nothing for %s", request->user, named);
}

static gboolean
find_user (KmsRequest *request, GError **error)
{
  request->user = mcx_claims_get_key_user (request->claims, error);
  return request->user &&
      check_named_user (request, request->route.user, error);
}

static gboolean
check_domain (KmsRequest *request, GError **error)
{
  GStrv domains = mcx_lab_kms_get_certificate (request->service->kms)->domains;

  return !*domains || mcx_uri_match_domains (request->user, domains) > 0 ||
      mcx_fail (error, MCX_ERROR_KMS,
          "%s is in none of this KMS's domains; ask the KMS of that domain",
          request->user);
}

static gboolean
open_channel (KmsRequest *request, GError **error)
{
  return mcx_lab_extension_open (
      &request->service->extension, request->user, &request->extension, error);
}

static gboolean
read_body (KmsRequest *request, GError **error)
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
check_signature (KmsRequest *request, GError **error)
{
  xmlNode *signature = request->body
      ? mcx_signature_find (xmlDocGetRootElement (request->body))
      : NULL;

  if (request->extension)
    return mcx_lab_extension_verify (
        request->extension, signature, request->element, error);
  if (!signature && !request->service->extension.folder)
    return TRUE;

  g_autofree gchar *name = mcx_lab_extension_name_file (request->user, ".trk");
  return mcx_fail (error, MCX_ERROR_NO_KEY,
      "the KMS has no TrK for this user; it looks for %s in its --trk-dir",
      name);
}

static gboolean
check_body_user (KmsRequest *request, GError **error)
{
  g_autofree gchar *named = NULL;

  if (!request->extension && !mcx_xml_child (request->element, "UserUri"))
    return TRUE;
  return mcx_field_read_uri (request->element, "UserUri", &named, error) &&
      check_named_user (request, named, error);
}

/* Or else one signature would do for any request, at any time. */
static gboolean
check_binding (KmsRequest *request, GError **error)
{
  gint64 time = 0;

  if (!request->extension)
    return TRUE;

  g_autofree gchar *url =
      mcx_xml_text (mcx_xml_child (request->element, "ClientReqUrl"));
  if (!url || !route_is_at (&request->route, url))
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
find_period (KmsRequest *request, GError **error)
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
  gboolean (*passes) (KmsRequest *request, GError **error);
  KmsRefusal refusal;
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

/* NULL where @request may be served; else how to refuse it, with @error. */
static const KmsRefusal *
request_check (KmsRequest *request, GError **error)
{
  for (gsize i = 0; i < G_N_ELEMENTS (checks); i++)
    if (!checks[i].passes (request, error))
      return &checks[i].refusal;
  return NULL;
}

static void
request_clear (KmsRequest *request)
{
  mcx_lab_route_clear (&request->route);
  g_clear_pointer (&request->token, mcx_secret_text_free);
  g_clear_pointer (&request->claims, json_decref);
  g_clear_pointer (&request->extension, mcx_lab_extension_free);
  g_clear_pointer (&request->body, mcx_xml_free);
  g_clear_pointer (&request->user, g_free);
  g_clear_pointer (&request->url, g_free);
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC (KmsRequest, request_clear)

/* Without the query, where some clients put their token (RFC 6750 2.3). */
static gchar *
get_path (const KmsRequest *request)
{
  const gchar *target = request->http->target;

  return g_strndup (target, strcspn (target, "?#"));
}

static gchar *
get_url (const KmsRequest *request)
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
    const KmsRequest *request, gboolean to_be_signed, xmlNode **response)
{
  g_autofree gchar *url = get_url (request);
  const McxLabHeading heading = { request->user, request->now, url,
    to_be_signed };

  return mcx_lab_response_new (request->service->kms, &heading, response);
}

static gboolean
add_message (const KmsRequest *request, xmlNode *response, GError **error)
{
  const McxLabService *service = request->service;
  const McxLabExtension *extension = request->extension;

  if (request->route.kind == MCX_KMS_CERT_CACHE) {
    mcx_lab_response_add_cert_cache (response, service->partners);
    return TRUE;
  }
  xmlNode *message = request->route.kind == MCX_KMS_INIT
      ? mcx_lab_response_add_init (response, service->kms)
      : mcx_lab_response_add_key_prov (response, service->kms, request->user,
            request->period, extension ? mcx_lab_extension_write_key : NULL,
            extension, error);
  return message &&
      (!extension || mcx_lab_extension_offer (extension, message, error));
}

/* A client begins each run with an Init, which so gets one new TrK. */
static GBytes *
serve (const KmsRequest *request, GError **error)
{
  McxLabExtension *extension = request->extension;
  gboolean renew = request->route.kind == MCX_KMS_INIT;
  xmlNode *response;
  g_autoptr (McxXml) xml =
      start_response (request, extension != NULL, &response);

  if ((extension && !mcx_lab_extension_advance (extension, renew, error)) ||
      !add_message (request, response, error))
    return NULL;
  return extension ? mcx_lab_extension_sign (extension, xml, error)
                   : mcx_xml_write (xml);
}

static void
log_request (const KmsRequest *request, guint status, const gchar *outcome)
{
  g_autofree gchar *when = mcx_time_format (request->now);
  g_autofree gchar *path = get_path (request);

  mcx_console_warn ("%s %u %.16s %.200s %s: %s", when, status,
      request->http->method, path, request->user ? request->user : "-",
      outcome);
}

/* RFC 6750 3, whose description is ASCII without quotes or backslashes. */
static gchar *
make_challenge (const KmsRefusal *refusal, const gchar *reason)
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
refuse (const KmsRequest *request, const KmsRefusal *refusal,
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
mcx_lab_service_answer (
    const McxServerRequest *http, McxServerReply *reply, gpointer service)
{
  static const KmsRefusal failure = { 500 };
  g_auto (KmsRequest) request = { service, http,
    g_get_real_time () / G_USEC_PER_SEC };
  g_autoptr (GError) error = NULL;
  const KmsRefusal *refusal = request_check (&request, &error);
  GBytes *body = refusal ? NULL : serve (&request, &error);

  if (!body) {
    refuse (&request, refusal ? refusal : &failure, error->message, reply);
    return;
  }
  *reply = (McxServerReply){ 200, MCX_KMS_CONTENT_TYPE, .body = body };
  log_request (
      &request, 200, request.extension ? "served under a TrK" : "served");
}

void
mcx_lab_service_refuse (const McxServerRequest *http, const gchar *reason,
    McxServerReply *reply, gpointer service)
{
  refuse (&(KmsRequest){ service, http, g_get_real_time () / G_USEC_PER_SEC },
      &(KmsRefusal){ reply->status }, reason, reply);
}

void
mcx_lab_service_clear (McxLabService *service)
{
  g_clear_pointer (&service->kms, mcx_lab_kms_free);
  g_clear_pointer (&service->partners, g_ptr_array_unref);
  g_clear_pointer (&service->verifier, mcx_token_verifier_free);
}
