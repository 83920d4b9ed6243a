/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Which of an identity's key sets a message is for. No cryptography but hashes
 * is spent here. */
#pragma once

#include "message-fields.h"

typedef struct {
  const McxKeySet *key_set;
  gboolean to_self; /* it is the initiator's, for SAKKE-to-self */
  /* The message names another key period, or spells the URI otherwise. Only
   * the signature and SAKKE can show that this key set was meant. */
  gboolean guess;
} McxRecipientMatch;

/* The McxRecipientMatch to try, which are few: first those that the message
 * names, then guesses. */
GArray *mcx_recipient_find (
    const McxMessageFields *fields, const McxIdentity *identity);

/* Fails with recipient: whose message it is, or which key period is missing.
 * @lacks_key_set tells the second from the first. */
gboolean mcx_recipient_refuse (const McxMessageFields *fields,
    const McxIdentity *identity, gboolean *lacks_key_set, GError **error);

/* Decides what @fields leave open about the parties, by our @identity. This
 * only picks what is to be proved: the signature and SAKKE still have to hold
 * for the result. */
void mcx_recipient_resolve_parties (
    McxMessageFields *fields, const McxIdentity *identity, GPtrArray *notes);
