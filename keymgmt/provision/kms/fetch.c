/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* mcx_kms_client_provision(), over the network (TS 33.179 7.2.3): the order of
 * the requests, and which failures a run can bear. */
#include <string.h>

#include "base/text.h"
#include "exchange.h"
#include "provision/login/jwt.h"
#include "provision/login/tokens.h"
#include "update.h"

/* Seconds. A Time without a zone may be local, and so off by half a day. */
#define MAX_RESPONSE_AGE 86400

typedef struct {
  McxKmsUpdate update;
  McxExchange exchange;
  gchar *user; /* whose keys are wanted; NULL until Init tells */
  gboolean bare; /* the KMS takes no URI and time */
  gint64 sent; /* the Time of the first KeyProv response */
} KmsFetch;

static void
fetch_clear (KmsFetch *self)
{
  mcx_exchange_clear (&self->exchange);
  mcx_kms_update_clear (&self->update);
  g_free (self->user);
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC (KmsFetch, fetch_clear)

static void
set_text (gchar **field, const gchar *text)
{
  g_free (*field);
  *field = g_strdup (text);
}

/* A token of someone else must not slip a second user into the identity. */
static gboolean
check_owner (const KmsFetch *self, GError **error)
{
  const McxKmsUpdate *update = &self->update;
  const GPtrArray *held = update->held->key_sets;
  const gchar *owner = mcx_identity_get_user (update->held);

  if (self->update.client->user || !self->user || held->len == 0 ||
      (owner ? mcx_user_is (owner, self->user)
             : mcx_kms_update_has_user (update, self->user)))
    return TRUE;
  return mcx_fail (error, MCX_ERROR_RECIPIENT,
      "the token is for %s, and %s holds the keys of %s; choose another "
      "folder, or name the user whose keys to add",
      self->user, update->client->identity,
      owner ? owner : ((const McxKeySet *) held->pdata[0])->user);
}

/* What is known before the KMS has said anything. */
static gboolean
set_known_names (KmsFetch *self, const gchar *token_user, GError **error)
{
  const McxKmsClient *client = self->update.client;
  const McxIdentity *held = self->update.held;
  const McxKeySet *last = held->key_sets->len
      ? held->key_sets->pdata[held->key_sets->len - 1]
      : NULL;
  McxExchange *exchange = &self->exchange;

  if (token_user && !mcx_text_check_uri_size (strlen (token_user), error))
    return FALSE;
  self->user = g_strdup (client->user ? client->user : token_user);
  if (!self->user)
    self->user = g_strdup (mcx_identity_get_user (held));
  exchange->extension = self->update.extension;
  exchange->account = g_strdup (token_user ? token_user : self->user);
  exchange->account_known = token_user != NULL;
  mcx_extension_add_user (exchange->extension, exchange->account);
  if (client->kms_uri || last)
    set_text (&exchange->kms_uri,
        client->kms_uri ? client->kms_uri : last->certificate->kms_uri);
  return check_owner (self, error);
}

static McxResponse *
ask (KmsFetch *self, McxKmsKind kind, const gchar *tail, GError **error)
{
  McxExchange *exchange = &self->exchange;
  g_autoptr (McxResponse) response =
      mcx_exchange_ask (exchange, kind, tail, error);

  if (!response)
    return NULL;
  /* A response has no nonce, so only its date can show a replay. */
  gint64 sent = response->header.sent;
  if (response->verified && sent != G_MININT64 &&
      sent < g_get_real_time () / G_USEC_PER_SEC - MAX_RESPONSE_AGE)
    mcx_kms_client_warn (self->update.client,
        "%s: the response is over a day old; it may be a replay that hides a "
        "revocation, so check the clocks and any proxy",
        response->name);

  const gchar *named = response->header.user;
  if (!named || mcx_user_is (named, exchange->account) ||
      mcx_user_is (named, self->user) || !exchange->account_known)
    return g_steal_pointer (&response);
  return mcx_fail_null (error, MCX_ERROR_RECIPIENT,
      "%s: the response is for %s, and the request was from %s; check the "
      "token, and the user that was named",
      response->name, named, exchange->account);
}

static gboolean
fetch_init (KmsFetch *self, GError **error)
{
  McxExchange *exchange = &self->exchange;
  g_autoptr (McxResponse) response = ask (self, MCX_KMS_INIT, "", error);

  if (!response ||
      !mcx_kms_update_add_certificates (&self->update, response, error))
    return FALSE;
  set_text (&exchange->kms_uri, self->update.home->kms_uri);
  /* A name that only a refusal gave is not authentic, and is dropped here. */
  if (!exchange->account_known) {
    const gchar *account =
        response->header.user ? response->header.user : self->user;

    /* The form of signature that worked may have been for another name. */
    exchange->form_known &= g_strcmp0 (exchange->account, account) == 0;
    set_text (&exchange->account, account);
    mcx_extension_add_user (exchange->extension, account);
  }
  exchange->account_known = exchange->account != NULL;
  if (!self->user)
    self->user = g_strdup (exchange->account);
  if (!self->user)
    return mcx_fail (error, MCX_ERROR_RECIPIENT,
        "neither the token nor the KMS names the user; name one");
  return check_owner (self, error);
}

static McxResponse *
ask_for_time (KmsFetch *self, gint64 time, GError **error)
{
  g_autofree gchar *ntp = mcx_kms_time_format (time);
  g_autofree gchar *user = g_uri_escape_string (self->user, NULL, FALSE);
  g_autofree gchar *tail = g_strconcat ("/", user, "/", ntp, NULL);

  return ask (self, MCX_KMS_KEY_PROV, tail, error);
}

static gboolean
add_key_sets (KmsFetch *self, McxResponse *response, GError **error)
{
  return mcx_kms_update_add_key_sets (&self->update, response,
             self->update.home->kms_uri, self->user, self->exchange.account,
             error) &&
      mcx_response_check_recipient (response, self->user, error);
}

/* The URI and time are optional in D.2, and some KMSs do not know them. */
static gboolean
fetch_present (KmsFetch *self, GError **error)
{
  g_autoptr (GError) refusal = NULL;
  g_autoptr (McxResponse) response =
      ask_for_time (self, self->update.client->time, &refusal);

  self->bare =
      !response && self->exchange.refused && self->exchange.status != 401;
  if (self->bare) {
    GError *cause = NULL;

    response = ask (self, MCX_KMS_KEY_PROV, "", &cause);
    if (cause && !self->exchange.refused)
      g_clear_error (&refusal);
    if (cause)
      mcx_refusal_add (&refusal, cause, "without a user and time");
  }
  if (!response) {
    g_propagate_error (error, g_steal_pointer (&refusal));
    return FALSE;
  }
  self->sent = response->header.sent;
  if (add_key_sets (self, response, error))
    return TRUE;
  if (refusal)
    mcx_prefix_error (error, "%s; without a user and time: ", refusal->message);
  return FALSE;
}

static const McxKeySet *
find_received (const KmsFetch *self, gint64 time)
{
  return mcx_kms_update_find_received (&self->update, self->user, time);
}

/* The first second of the key period after that of @time, as this KMS counts,
 * since a KMS may issue keys only so far ahead. -1 where no URL can name it. */
static gint64
find_next_period (const KmsFetch *self, gint64 time)
{
  const McxKeySet *known = find_received (self, MCX_KMS_ANY_TIME);
  const McxKeySet assumed = { .period = mcx_certificate_period_at (
                                  self->update.home, time) };
  const McxKeySet *set = known ? known : &assumed;
  guint64 number = mcx_key_set_period_at (set, time).number;
  gint64 early = time;
  gint64 late = time + (gint64) MIN (set->period.length, G_MAXUINT32);

  while (late - early > 1) {
    gint64 middle = early + (late - early) / 2;

    *(mcx_key_set_period_at (set, middle).number == number ? &early : &late) =
        middle;
  }
  g_autofree gchar *ntp = mcx_kms_time_format (late);
  return ntp ? late : -1;
}

/* Makes @cause a warning if the KMS only gave no answer to use. What is not
 * authentic or valid fails the run. */
static gboolean
warn_or_fail (KmsFetch *self, GError *cause, const gchar *lack, GError **error)
{
  if (!g_error_matches (cause, MCX_ERROR, MCX_ERROR_SERVER) &&
      !g_error_matches (cause, MCX_ERROR, MCX_ERROR_TOKEN) &&
      !g_error_matches (cause, MCX_ERROR, MCX_ERROR_NETWORK)) {
    g_propagate_error (error, g_error_copy (cause));
    return FALSE;
  }
  mcx_kms_client_warn (self->update.client, "%s: %s", lack, cause->message);
  return TRUE;
}

static gboolean
fetch_next (KmsFetch *self, GError **error)
{
  static const gchar lack[] = "no keys for the next key period";
  gint64 time = find_next_period (self, self->update.client->time);
  g_autoptr (GError) cause = NULL;

  if (time < 0 || find_received (self, time))
    return TRUE;
  if (!self->bare) {
    g_autoptr (McxResponse) response = ask_for_time (self, time, &cause);

    if (!response)
      return warn_or_fail (self, cause, lack, error);
    if (!add_key_sets (self, response, error))
      return FALSE;
  }
  g_autofree gchar *start = mcx_time_format (time);
  if (!find_received (self, time))
    mcx_kms_client_warn (self->update.client,
        "%s: the KMS %s; run again once that begins, at %s", lack,
        self->bare ? "takes no time in a request" : "sent none", start);
  return TRUE;
}

static gboolean
fetch_partners (KmsFetch *self, GError **error)
{
  g_autoptr (GError) cause = NULL;
  g_autoptr (McxResponse) response = ask (self, MCX_KMS_CERT_CACHE, "", &cause);

  return response
      ? mcx_kms_update_add_certificates (&self->update, response, error)
      : warn_or_fail (self, cause, "no partners' certificates", error);
}

/* Keys that fit the KMS's clock, and not ours, show that one of the two is
 * wrong. Keys that fit both show a KMS that ignores the time asked for. */
static gboolean
check_identity (const McxIdentity *identity, gpointer data, GError **error)
{
  const KmsFetch *self = data;
  const gchar *proved = self->update.client->report.user;
  const gchar *user = proved ? proved : self->user;
  gint64 now = g_get_real_time () / G_USEC_PER_SEC;
  g_autoptr (GError) cause = NULL;

  if (identity->key_sets->len == 0)
    return mcx_fail (error, MCX_ERROR_IDENTITY,
        "the KMS sent no key set for %s that is not revoked; ask its operator",
        user);
  if (mcx_identity_find_key_set (
          identity, user, self->update.client->time, &cause))
    return TRUE;

  const McxKeySet *timely =
      self->sent != G_MININT64 ? find_received (self, self->sent) : NULL;
  if (!timely ||
      !mcx_identity_find_key_set (identity, user, self->sent, NULL) ||
      (timely == find_received (self, now) &&
          mcx_identity_find_key_set (identity, user, now, NULL)))
    return mcx_fail (error, MCX_ERROR_IDENTITY,
        "the KMS sent no usable key set: %s", cause->message);

  g_autofree gchar *theirs = mcx_time_format (self->sent);
  g_autofree gchar *ours = mcx_time_format (now);
  mcx_kms_client_warn (self->update.client,
      "the clocks disagree: the keys are for the KMS's time, %s, and not for "
      "this machine's, %s; set the clock that is wrong",
      theirs, ours);
  return TRUE;
}

static gboolean
fetch (McxKmsClient *client, const gchar *token, GCancellable *cancellable,
    GError **error)
{
  g_autoptr (json_t) claims = mcx_jwt_peek (token);
  const gchar *token_user = client->token_file
      ? client->token_user
      : mcx_json_get_string (claims, "mcptt_id");
  g_auto (KmsFetch) self = { 0 };
  g_autofree gchar *ntp = mcx_kms_time_format (client->time);

  if (!ntp)
    return mcx_fail (error, MCX_ERROR_LIMIT,
        "keys can only be asked for a time from 1970 to February 2104");
  if (!mcx_exchange_init (&self.exchange, client, token, cancellable, error) ||
      !mcx_kms_update_open (&self.update, client, cancellable, error))
    return FALSE;
  if (set_known_names (&self, token_user, error) && fetch_init (&self, error) &&
      fetch_present (&self, error) && fetch_next (&self, error) &&
      fetch_partners (&self, error) &&
      mcx_kms_update_commit (&self.update, check_identity, &self, error))
    return TRUE;
  if (self.exchange.token_error)
    mcx_kms_client_warn (client, "there is no fresh token: %s",
        self.exchange.token_error->message);
  mcx_kms_update_commit_revocations (&self.update);
  return FALSE;
}

gboolean
mcx_kms_client_provision (McxKmsClient *client, const gchar *access_token,
    GCancellable *cancellable, GError **error)
{
  g_return_val_if_fail (MCX_IS_KMS_CLIENT (client) && access_token, FALSE);
  g_return_val_if_fail (error == NULL || *error == NULL, FALSE);

  if (!mcx_token_is_sound (access_token))
    return mcx_fail (error, MCX_ERROR_TOKEN,
        "the access token is empty, or holds white space or a control "
        "character; give the token alone");
  mcx_kms_client_begin (client);
  gboolean done = fetch (client, access_token, cancellable, error);
  mcx_kms_client_end (client);
  return done;
}
