/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The key that a sender protects one kind of traffic under, and what follows
 * from it. All zero is a choice that is still to be made. */
#pragma once

#include "streams.h"

typedef struct {
  McxKey *key; /* NULL before the choice, and where it failed */
  GError *error; /* why it failed */
  McxStreamId id; /* but for the SSRC */
  const gchar *user; /* or NULL; lives as long as the key and the scope */

  McxKey *previous; /* wiped: the key last sent under, or NULL */
  gboolean is_previous; /* previous describes key */
} McxSendKey;

/* Chooses, unless that is done, and returns whether there is a key. @media is
 * as for mcx_keyring_choose(). */
gboolean mcx_send_key_choose (McxSendKey *choice, McxKeyring *keyring,
    const McxScope *scope, McxTraffic traffic, McxKey *media);

/* Notes that a packet went under the key: later choices stay with its group or
 * call. */
void mcx_send_key_commit (McxSendKey *choice);

/* Lets go of the key, so that the choice is made again. */
void mcx_send_key_reopen (McxSendKey *choice);

/* The same, and forgets the key last sent under. */
void mcx_send_key_clear (McxSendKey *choice);
