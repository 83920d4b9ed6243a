/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Opens I_MESSAGEs, and hands keys to a keyring when they are due. */
#pragma once

#include "identity/identity.h"
#include "keyring/keyring-private.h"

typedef struct McxKeySupply McxKeySupply;

/* Takes @identity, which may be NULL. The others must outlive the result. Each
 * refusal adds to *@n_refused, and the first few get a warning. */
McxKeySupply *mcxprobe_supply_new (McxKeyring *keyring, const McxScope *scope,
    McxIdentity *identity, guint *n_refused);
void mcxprobe_supply_free (McxKeySupply *supply);

/* Before the clock starts: keeps @key, or the keys of the messages in @content,
 * until they are due. @name is for warnings. */
void mcxprobe_supply_plan_key (McxKeySupply *supply, McxKey *key);
MCX_CHECKED gboolean mcxprobe_supply_plan_messages (
    McxKeySupply *supply, McxReader content, const gchar *name, GError **error);

/* As mcxprobe_keys_set_time(). */
gboolean mcxprobe_supply_advance (McxKeySupply *supply, gint64 now);

/* Takes the messages of @sip at once. Returns whether a new one was taken. */
gboolean mcxprobe_supply_take_sip (McxKeySupply *supply, McxReader sip);
