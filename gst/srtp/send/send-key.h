/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The key that a sender protects one kind of traffic under, and what follows
 * from it. All zero is a choice that is still to be made. */
#pragma once

#include "srtp/streams.h"

typedef struct {
  McxKey *key; /* NULL before the choice, and where it failed */
  GError *error; /* why it failed */
  McxStreamId id; /* but for the SSRC */
  const gchar *user; /* or NULL; lives as long as the key and the scope */
  McxChoice choice; /* its results, until a packet goes under the key */

  gchar *warned; /* the warning of the last choice that was sent under */
  McxKey *audience; /* whom the packets so far have reached, or NULL */
} McxSendKey;

/* Chooses, unless that is done, and returns whether there is a key. @media is
 * as in McxChoice. */
gboolean mcx_send_key_choose (McxSendKey *send, McxKeyring *keyring,
    const McxScope *scope, McxTraffic traffic, McxKey *media);

/* Notes that a packet went under the key: later choices stay with its audience.
 * Sets @warning where the user should know of the move to this key. */
void mcx_send_key_commit (McxSendKey *send, McxKeyring *keyring,
    const McxScope *scope, GError **warning);

/* Lets go of the key, so that the choice is made again. */
void mcx_send_key_reopen (McxSendKey *send);

/* The same, and forgets the audience. */
void mcx_send_key_clear (McxSendKey *send);
