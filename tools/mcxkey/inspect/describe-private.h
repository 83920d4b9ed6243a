/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What the files behind describe.h share. */
#pragma once

#include "describe.h"

/* A number, with its name in the registry @names as its meaning. */
void mcx_describe_number (
    McxOutput *output, const gchar *name, McxNames names, guint8 number);

/* Bytes, in hex. */
void mcx_describe_bytes (McxOutput *output, const gchar *name, McxReader bytes);

/* The same, with what they are. */
void mcx_describe_part (McxOutput *output, const gchar *name, McxReader bytes,
    const gchar *meaning);

/* The data of extension 7; FALSE, with nothing added, for an unknown shape. */
MCX_CHECKED gboolean mcx_describe_parameters (
    McxReader data, guint32 csb_id, McxOutput *output);

/* The fields of @payload that follow its type, into the open record. */
void mcx_describe_payload (
    const McxPayload *payload, guint32 csb_id, McxOutput *output);
