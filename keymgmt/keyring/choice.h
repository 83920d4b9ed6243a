/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Which key a sender uses. */
#pragma once

#include "store.h"

typedef struct {
  const McxScope *scope;
  const gchar *const *signers; /* the scope's, or else the keyring's */
  McxTraffic traffic;
  const McxKey *previous;
  McxKey *media;
} McxChoice;

/* As mcx_keyring_choose(), but the result is borrowed. */
MCX_CHECKED McxKey *mcx_store_choose (
    const McxStore *store, const McxChoice *choice, GError **error);
