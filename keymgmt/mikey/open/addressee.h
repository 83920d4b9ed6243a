/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Which of an identity's key sets a message is for. No cryptography but hashes
 * is spent here. */
#pragma once

#include "claims.h"
#include "identity/identity.h"

typedef struct {
  const McxKeySet *key_set;
  gboolean to_self; /* it is the initiator's, for SAKKE-to-self */
  /* The message names another key period, or spells the URI otherwise. Only
   * the signature and SAKKE can show that this key set was meant. */
  gboolean guess;
} McxAddressee;

/* The McxAddressee to try, which are few: first those that the message names,
 * then guesses. */
GArray *mcx_addressees_find (
    const McxClaims *claims, const McxIdentity *identity);

/* Fails with recipient: whose message it is, or which key period is missing.
 * @lacks_key_set tells the second from the first. */
gboolean mcx_addressee_refuse (const McxClaims *claims,
    const McxIdentity *identity, gboolean *lacks_key_set, GError **error);

/* The key set with this @uid, or NULL. */
const McxKeySet *mcx_key_set_by_uid (
    const McxIdentity *identity, const guint8 uid[MCX_UID_SIZE]);
