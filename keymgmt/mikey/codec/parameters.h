/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Key parameters (TS 33.179 E.6, TS 33.180 E.6): the data of extension 7. */
#pragma once

#include "base/writer.h"
#include "mikey/key-data.h"

#define MCX_PARAMETERS_TIME_SIZE 5U

typedef enum {
  MCX_LAYOUT_REL14,
  MCX_LAYOUT_CONFORMANCE,
  MCX_LAYOUT_REL13,
  MCX_LAYOUT_NONE, /* no key parameters; refused where the key has some */
} McxLayout;

/* "rel14", "conformance", "rel13" or "none". */
const gchar *mcx_layout_name (McxLayout layout);

/* The protected payload around the parameters, as views of its bytes. */
typedef struct {
  McxLayout layout; /* as its shape suggests; only the tag can prove it */
  guint8 message_type;
  guint64 time; /* Unix seconds */
  McxReader payload_id; /* 4 bytes; 16 in rel13 */
  guint8 sequence;
  guint8 algorithm; /* 1: AES-128-GCM */
  McxReader iv;
  guint32 key_id; /* the CSB-ID */
  McxReader aad; /* all of the above */
  guint8 iei;
  guint16 length; /* as sent; it may leave out a content type */
  McxReader body; /* a content type in conformance; ciphertext | tag */
} McxEnvelope;

/* Whether @data is the old clear form: too short for a protected payload. */
MCX_CHECKED gboolean mcx_parameters_are_clear (McxReader data);

/* Needs no key. Fails with parameters. */
MCX_CHECKED gboolean mcx_envelope_parse (
    McxReader data, McxEnvelope *envelope, GError **error);

/* Reads @data, protected or in the old clear form, into the status, activation,
 * expiry, text and groups of @key. That is an initialised key, with its secret
 * unless @data is clear. Fails with parameters or limit. @notes may be NULL. */
MCX_CHECKED gboolean mcx_parameters_open (McxReader data, guint32 csb_id,
    McxKeyData *key, GPtrArray *notes, GError **error);

/* The same for what is inside the protection (table E.6.1-1). */
MCX_CHECKED gboolean mcx_parameters_parse (
    McxReader plain, McxKeyData *key, GPtrArray *notes, GError **error);

/* The same for the old clear form. */
MCX_CHECKED gboolean mcx_parameters_parse_clear (
    McxReader data, McxKeyData *key, GPtrArray *notes, GError **error);

/* Whether @key has nothing that only key parameters could say. */
MCX_CHECKED gboolean mcx_parameters_are_default (const McxKeyData *key);

/* What mcx_parameters_parse() reads. */
MCX_CHECKED GBytes *mcx_parameters_write (
    const McxKeyData *key, GError **error);

/* The parameters of @key, protected in @layout (not none) at Unix @seconds. */
MCX_CHECKED GBytes *mcx_parameters_seal (const McxKeyData *key, guint32 csb_id,
    McxLayout layout, gint64 seconds, GError **error);
