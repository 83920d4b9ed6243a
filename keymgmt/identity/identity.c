/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What a loaded identity answers. */
#include "identity.h"

#include <string.h>

#include "base/text.h"
#include "certificate.h"
#include "key-set.h"

#define PERIODS_IN_AN_ERROR 8U

McxIdentity *
mcx_identity_new (void)
{
  McxIdentity *identity = g_atomic_rc_box_new0 (McxIdentity);

  identity->certificates =
      g_ptr_array_new_with_free_func ((GDestroyNotify) mcx_certificate_free);
  identity->key_sets =
      g_ptr_array_new_with_free_func ((GDestroyNotify) mcx_key_set_free);
  identity->problems = g_ptr_array_new_with_free_func (g_free);
  return identity;
}

McxIdentity *
mcx_identity_ref (McxIdentity *identity)
{
  return g_atomic_rc_box_acquire (identity);
}

static void
identity_clear (gpointer data)
{
  McxIdentity *identity = data;

  g_ptr_array_unref (identity->problems);
  g_ptr_array_unref (identity->key_sets);
  g_ptr_array_unref (identity->certificates);
}

void
mcx_identity_unref (McxIdentity *identity)
{
  g_atomic_rc_box_release_full (identity, identity_clear);
}

static const McxKeySet *
key_set_at (const McxIdentity *identity, guint index)
{
  return identity->key_sets->pdata[index];
}

const gchar *
mcx_identity_get_user (const McxIdentity *identity)
{
  return identity->user;
}

static gboolean
is_for_time (const McxKeySet *set, gint64 time)
{
  return set->period.number == mcx_key_set_period_at (set, time).number;
}

static gboolean
is_in_use (
    const McxIdentity *identity, const McxCertificate *certificate, gint64 time)
{
  for (guint i = 0; i < identity->key_sets->len; i++) {
    const McxKeySet *set = key_set_at (identity, i);

    if (set->certificate == certificate && is_for_time (set, time))
      return TRUE;
  }
  return FALSE;
}

/* Of a KMS's certificates: a valid one, then one that our own keys for @time
 * were issued under, then the newer. */
static gboolean
is_better (const McxIdentity *identity, const McxCertificate *a,
    const McxCertificate *b, gint64 time)
{
  gboolean valid = mcx_validity_holds (&a->validity, time);
  if (valid != mcx_validity_holds (&b->validity, time))
    return valid;

  gboolean in_use = is_in_use (identity, a, time);
  if (in_use != is_in_use (identity, b, time))
    return in_use;
  return a->validity.from > b->validity.from;
}

const McxCertificate *
mcx_identity_find_certificate (const McxIdentity *identity,
    const gchar *kms_uri, gint64 time, GError **error)
{
  const McxCertificate *best = NULL;

  for (guint i = 0; i < identity->certificates->len; i++) {
    const McxCertificate *each = identity->certificates->pdata[i];

    if (g_str_equal (each->kms_uri, kms_uri) &&
        (!best || is_better (identity, each, best, time)))
      best = each;
  }
  if (!best)
    return mcx_fail_null (error, MCX_ERROR_KMS,
        "the identity has no certificate of KMS %s; add a CertCache or Init "
        "response that holds it",
        kms_uri);
  return mcx_certificate_check_validity (best, time, MCX_ERROR_KMS, error)
      ? best
      : NULL;
}

/* @held is the key sets of one user, none of which is for @time. */
static void
fail_for_period (const GPtrArray *held, gint64 time, GError **error)
{
  const McxKeySet *last = held->pdata[held->len - 1];
  guint first = held->len - MIN (held->len, PERIODS_IN_AN_ERROR);
  g_autoptr (GString) numbers = g_string_new (first ? "..., " : "");
  g_autofree gchar *when = mcx_time_format (time);

  for (guint i = first; i < held->len; i++) {
    const McxKeySet *set = held->pdata[i];

    g_string_append_printf (numbers, "%s%" G_GUINT64_FORMAT,
        i > first ? ", " : "", set->period.number);
  }
  mcx_set_error (error, MCX_ERROR_IDENTITY,
      "%s needs the key set for key period %" G_GUINT64_FORMAT
      " (%s), and the identity holds only %s; get it from KMS %s",
      last->user, mcx_key_set_period_at (last, time).number, when, numbers->str,
      last->certificate->kms_uri);
}

const McxKeySet *
mcx_identity_find_key_set (
    const McxIdentity *identity, const gchar *user, gint64 time, GError **error)
{
  g_autoptr (GPtrArray) held = g_ptr_array_new ();
  g_autoptr (GError) unusable = NULL;
  const gchar *wanted = user ? user : identity->user;
  const gchar *first = key_set_at (identity, 0)->user;

  if (!wanted)
    return mcx_fail_null (error, MCX_ERROR_IDENTITY,
        "the identity has several users, such as %s and %s; name one", first,
        key_set_at (identity, identity->key_sets->len - 1)->user);
  for (guint i = 0; i < identity->key_sets->len; i++) {
    McxKeySet *set = identity->key_sets->pdata[i];

    if (!g_str_equal (set->user, wanted))
      continue;
    GError **first_fault = unusable ? NULL : &unusable;
    if (is_for_time (set, time) &&
        mcx_key_set_check_validity (set, time, first_fault) &&
        mcx_certificate_check_validity (
            set->certificate, time, MCX_ERROR_IDENTITY, first_fault))
      return set;
    g_ptr_array_add (held, set);
  }
  if (unusable)
    g_propagate_error (error, g_steal_pointer (&unusable));
  else if (held->len > 0)
    fail_for_period (held, time, error);
  else
    mcx_set_error (error, MCX_ERROR_IDENTITY,
        "the identity has no key set of %s; it has one of %s", wanted,
        identity->user ? identity->user : first);
  return NULL;
}

gboolean
mcx_identity_has_issuer (
    const McxIdentity *identity, const gchar *kms_uri, const gchar *user)
{
  for (guint i = 0; i < identity->key_sets->len; i++) {
    const McxKeySet *set = key_set_at (identity, i);

    if (g_str_equal (set->certificate->kms_uri, kms_uri) &&
        (!user || g_str_equal (set->user, user)))
      return TRUE;
  }
  return FALSE;
}

const McxKeySet *
mcx_identity_find_uid (
    const McxIdentity *identity, const guint8 uid[MCX_UID_SIZE])
{
  for (guint i = 0; i < identity->key_sets->len; i++) {
    const McxKeySet *key_set = identity->key_sets->pdata[i];

    if (memcmp (key_set->uid, uid, MCX_UID_SIZE) == 0)
      return key_set;
  }
  return NULL;
}
