/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The SRTP policy of a message (RFC 3830 6.10.1, RFC 4771 4, RFC 7714 14.3). */
#pragma once

#include "message.h"

typedef struct {
  guint8 type; /* an McxSpType */
  McxReader bytes; /* the value as sent */
  guint64 value; /* G_MAXUINT64 where it is empty or longer than 8 bytes */
} McxPolicyParam;

/* Takes one parameter from the data of an SP payload. */
MCX_CHECKED gboolean mcx_policy_param_take (
    McxReader *reader, McxPolicyParam *param);

/* The name of the value where the type has named values, or else NULL. */
const gchar *mcx_policy_param_value_name (const McxPolicyParam *param);

/* Fails with policy unless @message asks for PRF-HMAC-SHA-256 and for
 * AEAD_AES_128_GCM as the profiles of TS 33.179 annex E have it. Sets @roc_rate
 * (0: no ROC is carried) where there is an SP payload, and else leaves it. */
MCX_CHECKED gboolean mcx_policy_read (const McxMessage *message,
    guint16 *roc_rate, GPtrArray *notes, GError **error);

/* Writes the data of an SP payload: with RCCm3, unless @roc_rate is 0. */
void mcx_policy_put (McxWriter *writer, guint16 roc_rate);
