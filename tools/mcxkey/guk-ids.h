/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Members whose 28-bit User Salts are equal get one GUK-ID, and so one SRTP
 * master key (TS 33.179 7.3.6, F.1.3). Only a GMK has GUK-IDs. */
#pragma once

#include "mikey/key-data.h"

/* Each call is about the collisions of one of @recipients: with another, or
 * with one of the @members (may be NULL) who hold @key already. */

gboolean mcx_guk_ids_collide (const McxKeyData *key, GStrv recipients);

/* Fails with duplicate, and names the first two. */
MCX_CHECKED gboolean mcx_guk_ids_check (
    const McxKeyData *key, GStrv members, GStrv recipients, GError **error);

/* Names every pair on standard error, and then the risk and the @remedy. */
void mcx_guk_ids_warn (const McxKeyData *key, GStrv members, GStrv recipients,
    const gchar *remedy);
