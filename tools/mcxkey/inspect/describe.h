/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Every field of an I_MESSAGE, in the order sent, with its meaning. */
#pragma once

#include "cli/output.h"
#include "mikey/codec/message.h"
#include "mikey/key-data.h"

/* Adds header and payloads to the open record, as far as they were parsed.
 * Nothing is added where not even the header's fixed fields were. */
void mcx_describe_message (const McxMessage *message, McxOutput *output);

/* The fields revoked, activation, expiry, text and groups. */
void mcx_describe_key_parameters (const McxKeyData *key, McxOutput *output);
