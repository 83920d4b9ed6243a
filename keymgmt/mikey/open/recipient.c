/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "recipient.h"

#include <string.h>

#include "base/text.h"

/* Which of the private-use roles is which is not agreed, so the one that holds
 * our UID is the responder. The signature still has to prove the other. */
static void
resolve_roles (
    McxMessageFields *fields, const McxIdentity *identity, GPtrArray *notes)
{
  McxParty *initiator = &fields->initiator;
  McxParty *responder = &fields->responder;
  guint8 uid[MCX_UID_SIZE];

  if (!fields->private_roles || fields->sakke_to_self || initiator->uri ||
      responder->uri || mcx_identity_find_uid (identity, responder->uid) ||
      !mcx_identity_find_uid (identity, initiator->uid))
    return;
  memcpy (uid, initiator->uid, sizeof uid);
  memcpy (initiator->uid, responder->uid, sizeof uid);
  memcpy (responder->uid, uid, sizeof uid);
  mcx_note (notes, "roles 240 and 241 are read the other way round");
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
resolve_alias (
    McxMessageFields *fields, const McxIdentity *identity, GPtrArray *notes)
{
  McxParty *initiator = &fields->initiator;
  McxParty *responder = &fields->responder;
  const McxKeySet *own =
      responder->uri ? NULL : mcx_identity_find_uid (identity, responder->uid);

  if (!own || !responder->kms_uri || fields->shared_kms_role ||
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
resolve_kms_role (
    McxMessageFields *fields, const McxIdentity *identity, GPtrArray *notes)
{
  McxParty *initiator = &fields->initiator;
  McxParty *responder = &fields->responder;

  if (!fields->shared_kms_role || fields->sakke_to_self ||
      mcx_identity_has_issuer (identity, responder->kms_uri, NULL) ||
      !is_known_kms (identity, responder->kms_uri))
    return;
  if (!mcx_identity_has_issuer (identity, initiator->kms_uri, NULL) &&
      !g_str_equal (initiator->kms_uri, responder->kms_uri))
    return;
  mcx_note (notes, "%s is read as the initiator's KMS", responder->kms_uri);
  g_free (initiator->kms_uri);
  initiator->kms_uri = g_steal_pointer (&responder->kms_uri);
  initiator->period.kms_nul = responder->period.kms_nul;
}

void
mcx_recipient_resolve_parties (
    McxMessageFields *fields, const McxIdentity *identity, GPtrArray *notes)
{
  resolve_roles (fields, identity, notes);
  resolve_alias (fields, identity, notes);
  resolve_kms_role (fields, identity, notes);
}

/* Whether @party, which is not hidden, is the user of @key_set in either
 * spelling. */
static gboolean
names_user (const McxParty *party, const McxKeySet *key_set)
{
  return g_str_equal (
             mcx_uri_skip_sip (key_set->user), mcx_uri_skip_sip (party->uri)) &&
      (!party->kms_uri ||
          g_str_equal (party->kms_uri, key_set->certificate->kms_uri));
}

static void
add_match (
    GArray *found, const McxKeySet *key_set, gboolean to_self, gboolean guess)
{
  McxRecipientMatch match = { key_set, to_self, guess };

  if (key_set && guess)
    g_array_append_val (found, match);
  else if (key_set)
    g_array_prepend_val (found, match);
}

/* For a URI, the key set for the timestamp and those next to it: a sender may
 * go on with its keys past their period, or begin early (RFC 6509 3.3). */
static void
find_party (const McxMessageFields *fields, gboolean to_self,
    const McxIdentity *identity, GArray *found)
{
  const McxParty *party = to_self ? &fields->initiator : &fields->responder;
  const McxKeySet *named =
      party->uri ? NULL : mcx_identity_find_uid (identity, party->uid);
  const McxKeySet *respelled = NULL;
  const McxKeySet *earlier = NULL;
  const McxKeySet *later = NULL;

  for (guint i = 0; party->uri && i < identity->key_sets->len; i++) {
    const McxKeySet *key_set = identity->key_sets->pdata[i];

    if (!names_user (party, key_set))
      continue;

    guint64 due = mcx_key_set_period_at (key_set, fields->seconds).number;
    if (key_set->period.number < due)
      earlier = key_set;
    else if (key_set->period.number > due)
      later = later ? later : key_set;
    else if (g_str_equal (key_set->user, party->uri))
      named = key_set;
    else
      respelled = key_set;
  }
  add_match (found, named, to_self, FALSE);
  add_match (found, respelled, to_self, TRUE);
  add_match (found, earlier, to_self, TRUE);
  add_match (found, later, to_self, TRUE);
}

GArray *
mcx_recipient_find (const McxMessageFields *fields, const McxIdentity *identity)
{
  GArray *found = g_array_new (FALSE, FALSE, sizeof (McxRecipientMatch));

  /* In this order, a named responder ends up first. */
  if (fields->sakke_to_self)
    find_party (fields, TRUE, identity, found);
  find_party (fields, FALSE, identity, found);
  return found;
}

/* Key sets are sorted by user, then by period. */
static gboolean
is_newest_of_certificate (const GPtrArray *key_sets, guint index)
{
  const McxKeySet *key_set = key_sets->pdata[index];

  for (guint i = index + 1; i < key_sets->len; i++) {
    const McxKeySet *later = key_sets->pdata[i];

    if (!g_str_equal (later->user, key_set->user))
      break;
    if (later->certificate == key_set->certificate)
      return FALSE;
  }
  return TRUE;
}

/* Whether the user of @newest has a key set of its KMS to use at @seconds. */
static gboolean
has_key_set_at (
    const McxIdentity *identity, const McxKeySet *newest, gint64 seconds)
{
  for (guint i = 0; i < identity->key_sets->len; i++) {
    const McxKeySet *set = identity->key_sets->pdata[i];

    if (g_str_equal (set->user, newest->user) &&
        g_str_equal (set->certificate->kms_uri, newest->certificate->kms_uri) &&
        set->period.number == mcx_key_set_period_at (set, seconds).number &&
        mcx_validity_holds (&set->validity, seconds))
      return TRUE;
  }
  return FALSE;
}

/* Whether @party is the user of @newest in a key period that the identity
 * lacks, and the @number of that period. A UID of a period that it holds would
 * have been found. A UID also has the true KMS in it, whatever name is sent. */
static gboolean
lacks_period (const McxParty *party, const McxIdentity *identity,
    const McxKeySet *newest, gint64 seconds, guint64 *number)
{
  McxKeyPeriod period = mcx_key_set_period_at (newest, seconds);
  /* A sender may be early or late with its keys (RFC 6509 3.3). */
  const guint64 numbers[] = { period.number, period.number + 1,
    period.number - 1 };

  *number = period.number;
  if (party->uri)
    return names_user (party, newest) &&
        !has_key_set_at (identity, newest, seconds);
  for (gsize i = 0; i < G_N_ELEMENTS (numbers); i++) {
    guint8 uid[MCX_UID_SIZE];

    *number = period.number = numbers[i];
    mcx_kdf_uid (newest->user, newest->certificate->kms_uri, &period, uid);
    if (memcmp (uid, party->uid, sizeof uid) == 0)
      return TRUE;
  }
  return FALSE;
}

/* The newest key set of the user who lacks the one of period @number that the
 * message is for, or NULL. */
static const McxKeySet *
find_lacking_user (const McxMessageFields *fields, const McxIdentity *identity,
    guint64 *number)
{
  const McxParty *initiator = &fields->initiator;
  const McxParty *responder = &fields->responder;
  gboolean either = fields->sakke_to_self ||
      (fields->private_roles && !initiator->uri && !responder->uri);

  for (guint i = identity->key_sets->len; i-- > 0;) {
    const McxKeySet *set = identity->key_sets->pdata[i];

    if (is_newest_of_certificate (identity->key_sets, i) &&
        (lacks_period (responder, identity, set, fields->seconds, number) ||
            (either &&
                lacks_period (
                    initiator, identity, set, fields->seconds, number))))
      return set;
  }
  return NULL;
}

gboolean
mcx_recipient_refuse (const McxMessageFields *fields,
    const McxIdentity *identity, gboolean *lacks_key_set, GError **error)
{
  const McxParty *responder = &fields->responder;
  guint64 number = 0;
  const McxKeySet *newest = find_lacking_user (fields, identity, &number);

  *lacks_key_set = newest != NULL;
  if (newest) {
    g_autofree gchar *date = mcx_time_format (fields->seconds);

    return mcx_fail (error, MCX_ERROR_RECIPIENT,
        "the message is for %s in key period %" G_GUINT64_FORMAT " (it is "
        "dated %s), which the identity lacks (its newest is %" G_GUINT64_FORMAT
        "); get that key set from %s",
        newest->user, number, date, newest->period.number,
        newest->certificate->kms_uri);
  }

  const McxKeySet *first = identity->key_sets->pdata[0];
  const gchar *user = identity->user;
  g_autofree gchar *whose = mcx_party_describe (responder);
  gboolean add_kms = responder->uri && responder->kms_uri;
  return mcx_fail (error, MCX_ERROR_RECIPIENT,
      "the message is for %s%s%s, but the identity is that of %s of %s%s; use "
      "the recipient's identity, or ask for a message of your own",
      whose, add_kms ? " of " : "", add_kms ? responder->kms_uri : "",
      user ? user : first->user, first->certificate->kms_uri,
      user ? "" : " and others");
}
