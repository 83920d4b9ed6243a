/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "signer-trust.h"

#include "base/text.h"
#include "identity/identity.h"

static const gchar *
find_name (const gchar *const *uris, const McxParty *party)
{
  for (; uris && *uris; uris++)
    if (mcx_party_is (party, *uris))
      return *uris;
  return NULL;
}

gboolean
mcx_trust_fits_peer (const gchar *peer, const McxKeyData *key)
{
  return !peer || MCX_KEY_ID_TYPE (key->id) != MCX_KEY_TYPE_PCK ||
      mcx_party_is (&key->initiator, peer) ||
      mcx_party_is (&key->responder, peer);
}

static void
name_party (const McxTrust *trust, McxParty *party)
{
  const gchar *const peers[] = { trust->peer, NULL };
  const gchar *const *lists[] = { trust->signers, trust->servers, peers };

  for (gsize i = 0; i < G_N_ELEMENTS (lists) && !party->uri; i++)
    party->uri = g_strdup (find_name (lists[i], party));
}

/* RFC 3830 5.3. A stored group key is rightly old; a call's key is not. */
static gboolean
check_age (const McxTrust *trust, const McxKeyData *key, GError **error)
{
  const McxKeyTypeInfo *type = mcx_key_type_info (key->id);
  gint64 created = key->created / G_USEC_PER_SEC;
  gint64 age = trust->now - created;

  if (!type->any_signer || trust->max_age == 0 || ABS (age) <= trust->max_age)
    return TRUE;
  g_autofree gchar *date = mcx_time_format (created);
  return mcx_fail (error, MCX_ERROR_STALE,
      "%s %08x is stale: its message is dated %s, %" G_GINT64_FORMAT
      " s %s, and max-message-age is %" G_GINT64_FORMAT
      " s; check both clocks, or set it to 0 for a saved message",
      type->name, key->id, date, ABS (age), age > 0 ? "ago" : "ahead",
      trust->max_age);
}

/* The URI of @signer, where one of @signers differs from it only by "sip:". */
static gchar *
find_respelled (const gchar *const *signers, const McxParty *signer)
{
  for (; signers && *signers; signers++) {
    g_autofree gchar *other = mcx_uri_respell (*signers);

    if (mcx_party_is (signer, other))
      return g_steal_pointer (&other);
  }
  return NULL;
}

/* A GMK is not named by its ID, which is hidden until it is decapsulated. */
void
mcx_trust_explain (const McxTrust *trust, const McxKeyData *key, GError **error)
{
  const McxKeyTypeInfo *type = mcx_key_type_info (key->id);
  const McxParty *party = &key->initiator;
  g_autofree gchar *signer = mcx_party_describe (party);
  g_autofree gchar *respelled = find_respelled (trust->signers, party);
  gboolean by_server = mcx_rules_may_issue (
      &(McxTrust){ .servers = (const gchar *[]){ MCX_ANY_SIGNER, NULL } }, key,
      NULL);
  gboolean is_set = (trust->signers && *trust->signers) ||
      (by_server && trust->servers && *trust->servers);

  if (!respelled)
    respelled = find_respelled (trust->servers, party);
  if (trust->fault)
    mcx_set_error (error, MCX_ERROR_LIMIT,
        "the %s is signed by %s, and the keyring trusts nobody since its %s; "
        "set a shorter list",
        type->name, signer, trust->fault);
  else if (!mcx_rules_is_listed (trust, party) &&
      (find_name (trust->signers, party) || find_name (trust->servers, party) ||
          (party->uri && !mcx_party_may_be (party, party->uri))))
    mcx_set_error (error, MCX_ERROR_UNTRUSTED,
        "the %s is signed as %s with a key of the partner KMS %s, which does "
        "not speak for that name; if that KMS does serve this domain, its "
        "certificate needs a KmsDomainList that says so",
        type->name, signer, party->kms_uri);
  else if (mcx_rules_is_listed (trust, party))
    mcx_set_error (error, MCX_ERROR_UNTRUSTED,
        "the %s is signed by %s, who may not issue it: %s", type->name, signer,
        find_name (trust->signers, party)
            ? "the keyring limits that signer to other groups"
            : "that needs trusted-signers, and not trusted-servers");
  else if (respelled)
    mcx_set_error (error, MCX_ERROR_UNTRUSTED,
        "the %s is signed by %s, who is not in trusted-signers: \"sip:\" is "
        "part of a name, so spell it there as it is signed",
        type->name, respelled);
  else
    mcx_set_error (error, MCX_ERROR_UNTRUSTED,
        "the %s is signed by %s, who is not in trusted-signers%s%s", type->name,
        signer, by_server ? " or trusted-servers" : "",
        is_set ? "" : " (it is not set)");
}

gboolean
mcx_trust_check (const McxTrust *trust, const McxKeyData *key, GError **error)
{
  if (!mcx_rules_may_issue (trust, key, NULL)) {
    mcx_trust_explain (trust, key, error);
    return FALSE;
  }
  if (mcx_trust_fits_peer (trust->peer, key))
    return check_age (trust, key, error);

  g_autofree gchar *signer = mcx_party_describe (&key->initiator);
  return mcx_fail (error, MCX_ERROR_UNTRUSTED,
      "PCK %08x is signed by %s and is for no call with the peer %s", key->id,
      signer, trust->peer);
}

void
mcx_trust_name_parties (const McxTrust *trust, McxKeyData *key)
{
  name_party (trust, &key->initiator);
  name_party (trust, &key->responder);
}

gboolean
mcx_trust_admit (McxKeyData *key, gpointer user_data, GError **error)
{
  const McxTrust *trust = user_data;

  mcx_trust_name_parties (trust, key);
  if (MCX_KEY_ID_TYPE (key->id) != MCX_KEY_TYPE_CSK || !trust->servers ||
      mcx_party_may_be (&key->initiator, trust->peer) ||
      mcx_rules_knows_csk_signer (trust, key, key->owner))
    return mcx_trust_check (trust, key, error);
  mcx_trust_explain (trust, key, error);
  return FALSE;
}

gboolean
mcx_trust_check_groups (
    const McxTrust *trust, const McxKey *key, GError **error)
{
  /* A revocation is judged by the groups of the key that it ends. */
  if (key->data.revoked || mcx_rules_trusts (trust, key))
    return TRUE;
  mcx_trust_explain (trust, &key->data, error);
  return FALSE;
}
