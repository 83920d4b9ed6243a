/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What the files behind describe.h share. */
#pragma once

#include "describe.h"

/* A number, with its name in the registry @names as its meaning. */
void mcx_describe_number (
    McxOutput *output, const gchar *name, McxNames names, guint8 number);

/* Bytes, in hex. */
void mcx_describe_bytes (McxOutput *output, const gchar *name, McxReader bytes);

/* The fields of @payload that follow its type, into the open record. */
void mcx_describe_payload (const McxPayload *payload, McxOutput *output);
