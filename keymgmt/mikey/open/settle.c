/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "settle.h"

#include <string.h>

#include "mikey/codec/notes.h"

/* Which of the private-use roles is which is not settled, so the one that holds
 * our UID is the responder. The signature still has to prove the other. */
static void
settle_roles (McxClaims *claims, const McxIdentity *identity, GPtrArray *notes)
{
  McxParty *initiator = &claims->initiator;
  McxParty *responder = &claims->responder;
  guint8 uid[MCX_UID_SIZE];

  if (!claims->private_roles || claims->sakke_to_self || initiator->uri ||
      responder->uri || mcx_key_set_by_uid (identity, responder->uid) ||
      !mcx_key_set_by_uid (identity, initiator->uid))
    return;
  memcpy (uid, initiator->uid, sizeof uid);
  memcpy (initiator->uid, responder->uid, sizeof uid);
  memcpy (responder->uid, uid, sizeof uid);
  mcx_note (notes, "roles 240 and 241 are read the other way round");
}

static gboolean
is_our_kms (const McxIdentity *identity, const gchar *kms_uri)
{
  for (guint i = 0; i < identity->key_sets->len; i++) {
    const McxKeySet *key_set = identity->key_sets->pdata[i];

    if (g_str_equal (key_set->certificate->kms_uri, kms_uri))
      return TRUE;
  }
  return FALSE;
}

static gboolean
is_known_kms (const McxIdentity *identity, const gchar *kms_uri)
{
  for (guint i = 0; i < identity->certificates->len; i++) {
    const McxCertificate *certificate = identity->certificates->pdata[i];

    if (g_str_equal (certificate->kms_uri, kms_uri))
      return TRUE;
  }
  return FALSE;
}

/* Old senders put the name of their community where the KMS belongs. The UID
 * has the true KMS in it, and so shows what that name stands for. */
static void
settle_alias (McxClaims *claims, const McxIdentity *identity, GPtrArray *notes)
{
  McxParty *initiator = &claims->initiator;
  McxParty *responder = &claims->responder;
  const McxKeySet *own =
      responder->uri ? NULL : mcx_key_set_by_uid (identity, responder->uid);

  if (!own || !responder->kms_uri || claims->shared_kms_role ||
      g_strcmp0 (initiator->kms_uri, responder->kms_uri) != 0 ||
      is_known_kms (identity, responder->kms_uri))
    return;
  mcx_note (notes, "the message calls the KMS %s by the name %s",
      own->certificate->kms_uri, responder->kms_uri);
  g_clear_pointer (&initiator->kms_uri, g_free);
  g_clear_pointer (&responder->kms_uri, g_free);
}

/* A partner's KMS under role 3 is the initiator's, wherever it stands. */
static void
settle_kms_role (
    McxClaims *claims, const McxIdentity *identity, GPtrArray *notes)
{
  McxParty *initiator = &claims->initiator;
  McxParty *responder = &claims->responder;

  if (!claims->shared_kms_role || claims->sakke_to_self ||
      is_our_kms (identity, responder->kms_uri) ||
      !is_known_kms (identity, responder->kms_uri))
    return;
  if (!is_our_kms (identity, initiator->kms_uri) &&
      !g_str_equal (initiator->kms_uri, responder->kms_uri))
    return;
  mcx_note (notes, "%s is read as the initiator's KMS", responder->kms_uri);
  g_free (initiator->kms_uri);
  initiator->kms_uri = g_steal_pointer (&responder->kms_uri);
  initiator->period.kms_nul = responder->period.kms_nul;
}

void
mcx_claims_settle (
    McxClaims *claims, const McxIdentity *identity, GPtrArray *notes)
{
  settle_roles (claims, identity, notes);
  settle_alias (claims, identity, notes);
  settle_kms_role (claims, identity, notes);
}
