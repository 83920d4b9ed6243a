/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The PCK that mcxkeyenc makes to begin a private call (TS 33.179 7.4.2), or to
 * be the first to answer one (TS 33.180 7.2.4.2). */
#include "encoder.h"

/* Takes over @offer, which may be NULL. The key of the offer before it goes, or
 * a later call to that peer would find it, and make no offer of its own.
 * Where @judged is given, only that offer is withdrawn, and not one that
 * another thread has made since. Returns whether anything changed. */
static gboolean
replace_offer (
    GstMcxKeyEnc *self, gchar *offer, guint32 id, const guint32 *judged)
{
  g_mutex_lock (&self->parent.lock);
  if (!offer && judged && *judged != self->offer_id) {
    g_mutex_unlock (&self->parent.lock);
    return FALSE;
  }
  g_autofree gchar *old_offer = self->offer;
  guint32 old_id = self->offer_id;
  g_autoptr (McxKeyring) keyring =
      old_offer ? g_object_ref (self->parent.keyring) : NULL;
  self->offer = offer;
  self->offer_id = id;
  g_mutex_unlock (&self->parent.lock);

  if (!offer && !old_offer)
    return FALSE;
  gst_mcx_pad_outdate_caps (&self->parent);
  if (keyring)
    mcx_keyring_remove_key (keyring, old_id);
  return TRUE;
}

void
gst_mcx_key_enc_withdraw_offer (GstMcxKeyEnc *self)
{
  replace_offer (self, NULL, 0, NULL);
}

void
gst_mcx_key_enc_end_call (GstMcxKeyEnc *self)
{
  g_mutex_lock (&self->parent.lock);
  gboolean is_kept =
      g_strcmp0 (self->offer, self->parent.settings.mikey.value) == 0;
  if (self->offer && !is_kept)
    GST_CAT_WARNING_OBJECT (gst_mcx_key_enc_debug, self,
        "this start ends the call under PCK %08x; to keep a call over a stop, "
        "set mikey to its offer",
        self->offer_id);
  g_mutex_unlock (&self->parent.lock);

  if (!is_kept)
    gst_mcx_key_enc_withdraw_offer (self);
}

static gboolean
offer_stands (GstMcxKeyEnc *self, McxKeyring *keyring, const McxScope *scope,
    guint32 *judged)
{
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&self->parent.lock);
  McxKeyState state;
  g_autoptr (McxKey) key = self->offer
      ? mcx_keyring_find (
            keyring, scope, self->offer_id, MCX_TRAFFIC_RTP, &state)
      : NULL;

  *judged = self->offer_id;
  return key != NULL;
}

static gboolean
needs_offer (McxKeyring *keyring, const McxScope *scope)
{
  g_autoptr (GError) error = NULL;
  g_auto (McxChoice) choice = { MCX_TRAFFIC_RTP };
  McxRole maker =
      scope->first_to_answer ? MCX_ROLE_RESPONDER : MCX_ROLE_INITIATOR;

  /* A new PCK would be outside a scope that names a key or a group. */
  if (scope->role != maker || !scope->peer || scope->group ||
      scope->key_id >= 0)
    return FALSE;
  g_autoptr (McxKey) key = mcx_keyring_choose (keyring, scope, &choice, &error);
  return !key && g_error_matches (error, MCX_ERROR, MCX_ERROR_NO_KEY);
}

gboolean
gst_mcx_key_enc_update_offer (GstMcxKeyEnc *self, McxKeyring *keyring,
    const McxScope *scope, GError **error)
{
  guint32 id = 0, judged;

  if (offer_stands (self, keyring, scope, &judged))
    return TRUE;

  gboolean needed = needs_offer (keyring, scope);
  gchar *offer =
      needed ? mcx_keyring_make_offer (keyring, scope, &id, error) : NULL;
  gboolean failed = needed && !offer;
  if (replace_offer (self, offer, id, &judged))
    g_object_notify (G_OBJECT (self), "offer");
  if (failed)
    mcx_prefix_error (error, "cannot make a PCK for peer %s: ", scope->peer);
  return !failed;
}
