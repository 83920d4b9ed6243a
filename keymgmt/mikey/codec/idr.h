/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The users and KMSs that IDR payloads name (RFC 6043 6.6, TS 33.179 E.7).
 * @what is for messages: "initiator". Each fails with malformed or limit. */
#pragma once

#include "message.h"
#include "mikey/key-data.h"

/* Sets the uri of @party, or its uid where @idr holds a hashed identity. */
MCX_CHECKED gboolean mcx_idr_read_user (const McxPayload *idr,
    const gchar *what, McxParty *party, GPtrArray *notes, GError **error);

/* Sets the kms_uri of @party, and kms_nul in its period, unless @idr is NULL.
 */
MCX_CHECKED gboolean mcx_idr_read_kms (const McxPayload *idr, const gchar *what,
    McxParty *party, GPtrArray *notes, GError **error);
